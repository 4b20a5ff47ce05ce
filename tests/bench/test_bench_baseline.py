"""Saved rows, released and damaged ones too, and a run beside an earlier one."""

import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import l1port
from l1port.bench.baseline import changes_since, read_baseline
from l1port.bench.rows import read_row
from l1port.bench.suites import cases
from l1port.cli import app
from l1port.report.bench.baseline import verdict
from tests.bench.made_up import race

RELEASED = Path(__file__).parents[1] / "released"
TIMES = {"homotopy": 1.0, "osqp": 10.0, "daqp": 4.0}


def found(times, **changes):
    result = changes_since(race(TIMES), race(TIMES | times, **changes))
    return [(change.backend, change.kind) for change in result.found]


def test_only_ratios_within_a_run_count():
    assert found({name: 3 * time for name, time in TIMES.items()}) == []
    assert found({"homotopy": 1.2}) == []
    assert found({"homotopy": 2.0}) == [("homotopy", "slower")]
    assert found({"homotopy": 0.3}) == []
    assert found({"osqp": 30.0}) == [("osqp", "slower")]


def test_a_peers_own_change_is_not_blamed_on_the_homotopy():
    assert found({"daqp": 0.4}) == []
    for change in ({"code": "b"}, {"options": {"eps": 1}}, {"versions": {"osqp": "2"}}):
        times = {"homotopy": 1.0, "osqp": 10.0}
        result = changes_since(race(times), race(times | {"osqp": 2.0}, osqp=change))
        assert (result.regressed, result.undecided) == (False, 1)
        assert "could not be judged at 1" in verdict(result)


def test_noise_and_doubt_decide_nothing():
    assert found({"homotopy": 1.4}, homotopy={"spread": 0.55}) == []
    assert found({"homotopy": 5.0}, homotopy={"doubt": "busy machine"}) == []
    assert found({"homotopy": 5.0}, osqp={"repeats": 2}, daqp={"repeats": 1}) == []


def test_lost_accuracy_is_found():
    assert found({}, homotopy={"certified": 99}) == [("homotopy", "less accurate")]
    assert found({}, osqp={"error": 5e-7}, daqp={"error": 5e-10}) == [("osqp", "less accurate")]


def test_rows_are_matched_by_content_and_the_latest_counts():
    slow = race(TIMES | {"homotopy": 2.0})
    assert changes_since(race(TIMES), [row | {"problem": "renamed"} for row in slow]).regressed
    assert changes_since(race(TIMES), [row | {"content": "other"} for row in slow]).compared == 0
    assert not changes_since(race(TIMES) + slow, slow).regressed


def test_released_rows_still_open(tmp_path):
    rows = read_baseline(RELEASED, tmp_path, cases("smoke", {}))
    assert len(rows) == len(list((RELEASED / "rows").iterdir())) == 4


def test_any_damaged_field_is_noticed(tmp_path, caplog):
    rows, file = read_baseline(RELEASED, tmp_path, cases("smoke", {})), tmp_path / "row.json"
    row = rows[0]
    damaged = [row | {name: [{}]} for name in row] + [[], row | {"grid": [1.0] * 3}]
    damaged += [{k: v for k, v in row.items() if k != name} for name in row if name != "ratio"]
    for text in [*map(json.dumps, damaged), "", "{"]:
        caplog.clear()
        file.write_text(text)
        assert read_row(file, "it is measured again") is None, text
        assert "measured again" in caplog.text
    file.write_text(json.dumps({"format": row["format"], "version": 2}))
    with pytest.raises(l1port.InputError, match="upgrade"):
        read_row(file, "")


def bench(*words):
    return CliRunner().invoke(app, ["bench", *map(str, words)], catch_exceptions=False)


def test_a_useless_baseline_is_refused_before_anything_runs(tmp_path):
    out = tmp_path / "out"
    for words, complaint in [
        (["--baseline", tmp_path], "no saved rows"),
        (["--baseline", out / ".." / "out"], "same folder"),
        (["--baseline", RELEASED, "--suite", "hard"], "in common"),
        (["--only", "absent"], "synthetic 24 x 12"),
    ]:
        result = bench("--out", out, *words)
        assert (result.exit_code, complaint in result.stderr, out.exists()) == (2, True, False)


@pytest.mark.slow
def test_a_slower_homotopy_ends_with_exit_code_1(tmp_path):
    old, out = tmp_path / "old", tmp_path / "out"
    shutil.copytree(RELEASED / "rows", old / "rows")
    for file in (old / "rows").iterdir():
        row = json.loads(file.read_text())
        if row["backend"] != "homotopy":
            row |= {"backend": "mine", "ratio": 1e12, "repeats": 9, "spread": 0.0}
        file.write_text(json.dumps(row))
    (tmp_path / "mine.py").write_text(
        "import l1port\nclass Mine:\n    name = 'mine'\n    solve = staticmethod(l1port.solve)\n"
    )
    words = ["--only", "36x24", "--backends", tmp_path / "mine.py:Mine", "--baseline", old]
    result = bench("--out", out, *words, "--json")
    shown = json.loads(result.stdout)
    assert (result.exit_code, shown["ok"], len(shown["rows"])) == (1, False, 2)
    assert [(c["backend"], c["kind"]) for c in shown["baseline"]["changes"]] == [
        ("homotopy", "slower")
    ]
    assert [solve["backend"] for solve in shown["first_solves"]] == ["homotopy", "mine"]
    assert "slower than in the baseline at 1 of 1" in (out / "report.md").read_text()
