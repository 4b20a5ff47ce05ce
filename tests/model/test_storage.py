import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import l1port
from l1port.model.posing.problem import ARRAYS
from tests.support import ROOT


def rewritten(file, name, content):
    with zipfile.ZipFile(file) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    with zipfile.ZipFile(file, "w") as archive:
        for member, old in members.items():
            archive.writestr(member, content(old) if member == name else old)


@pytest.mark.parametrize("names", [None, ["=1+1", 7203, ("a", 1)]])
def test_a_problem_comes_back_whole(tmp_path, names):
    R = np.random.default_rng(0).normal(size=(4, 3))
    R = R if names is None else pd.DataFrame(R, columns=names)
    G = pd.DataFrame([[1.0, 0, 1]], ["tech"], names)
    p = l1port.adjustment(R, [0.2, 0.3, 0.5], costs=[0, 1, 2], upper=[np.inf, 1, 1], G=G, h=[0.9])
    p.save(tmp_path / "any name")
    q = l1port.Problem.load(tmp_path / "any name")
    for name in ARRAYS:
        np.testing.assert_array_equal(getattr(q, name), getattr(p, name))
    assert (q.assets, q.wording) == (p.assets, p.wording)
    assert [file.name for file in tmp_path.iterdir()] == ["any name"]


def test_a_file_of_version_1_still_opens():
    p = l1port.Problem.load(ROOT / "tests/model/problem-v1.npz")
    assert p.assets == ("A", "B")
    assert (p.R.tolist(), p.y.tolist(), p.A.tolist(), p.a.tolist()) == (
        [[1, 0], [0, 2]],
        [1, 1],
        [[1, 1]],
        [1],
    )
    assert (p.costs.tolist(), p.holdings.tolist(), p.G.tolist(), p.h.tolist()) == (
        [1, 2],
        [0.5, 0],
        [[1, -1]],
        [0.25],
    )
    assert (p.lower.tolist(), p.upper.tolist()) == ([-np.inf, 0], [3, 3])


def test_a_later_version_is_refused(tmp_path, problem):
    problem.save(tmp_path / "p")
    rewritten(
        tmp_path / "p", "l1port.json", lambda old: json.dumps(json.loads(old) | {"version": 4})
    )
    with pytest.raises(l1port.InputError, match=r"version 4.*upgrade"):
        l1port.Problem.load(tmp_path / "p")


def test_a_pickled_array_is_never_loaded(tmp_path, problem):
    problem.save(tmp_path / "p")
    np.save(pickled := io.BytesIO(), problem.y.astype(object), allow_pickle=True)
    rewritten(tmp_path / "p", "y.npy", lambda _: pickled.getvalue())
    with pytest.raises(l1port.InputError, match="allow_pickle"):
        l1port.Problem.load(tmp_path / "p")


def test_damaged_and_missing_files_are_named(tmp_path, problem):
    problem.save(tmp_path / "p")
    (tmp_path / "cut").write_bytes((tmp_path / "p").read_bytes()[:500])
    for name in "cut", "absent":
        with pytest.raises(l1port.InputError, match=name):
            l1port.Problem.load(tmp_path / name)


def test_a_failed_write_keeps_the_old_file(tmp_path, problem, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "p").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(l1port.InputError, match="No space left"):
        problem.save(tmp_path / "p")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
