"""No input is lost, and no limit ends in a traceback."""

import io
import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from typer.testing import CliRunner

import l1port
from l1port.cli import app
from l1port.model.files import protecting, write_atomically
from tests.support import ROOT

RETURNS, HOLDINGS = (ROOT / "docs/examples" / name for name in ("returns.csv", "holdings.csv"))
VENDORS = ROOT / "tests/readers/vendors"


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)))


@pytest.mark.parametrize("out", [".", "new/..", "link", "{folder}"])
@pytest.mark.parametrize(
    ("source", "name", "words"),
    [
        (RETURNS, "returns.csv", ["backtest", "{}", "--train", 24]),
        (HOLDINGS, "weights.csv", ["path", RETURNS, "--holdings", "{}"]),
        (HOLDINGS, "portfolio.csv", ["path", RETURNS, "--costs", "{}"]),
        (RETURNS, "comparison.csv", ["compare", "{}"]),
        (HOLDINGS, "comparison.csv", ["certify", RETURNS, "--weights", "{}"]),
        (RETURNS, "results.csv", ["bench", "{}"]),
        (RETURNS, "tables.csv", ["reproduce", "--ff48", "{}"]),
    ],
)
def test_no_command_writes_over_an_input(tmp_path, monkeypatch, source, name, words, out):
    monkeypatch.chdir(tmp_path)
    shutil.copy(source, name)
    os.symlink(".", "link")
    os.symlink(name, "alias")
    for given in name, "alias":
        done = run(*(str(w).format(given) for w in words), "--out", out.format(folder=tmp_path))
        assert (done.exit_code, done.stdout) == (2, "")
        assert f"would replace the input {given}" in done.stderr
    assert sorted(os.listdir()) == sorted([name, "alias", "link"])
    assert (tmp_path / name).read_bytes() == source.read_bytes()


def test_an_undeclared_result_spares_an_input_too(tmp_path):
    file = write_atomically(tmp_path / "mine", "kept")
    with protecting([file]), pytest.raises(l1port.InputError, match="would replace"):
        write_atomically(file, "lost")
    assert file.read_text() == "kept"


def _path(out, stdout):
    words = [sys.executable, "-m", "l1port", "path", RETURNS, "--out", out]
    return subprocess.run(words, stdout=stdout, stderr=subprocess.PIPE, text=True)


@pytest.mark.slow
def test_results_are_written_when_stdout_is_closed(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = _path(tmp_path, writer)
    os.close(writer)
    assert done.returncode == 0
    assert "Error" not in done.stderr
    assert (tmp_path / "weights.csv").exists()


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_stdout_is_an_error(tmp_path):
    with open("/dev/full", "w") as full:
        done = _path(tmp_path, full)
    assert done.returncode == 2
    assert done.stderr.endswith("Cannot write to standard output: No space left on device.\n")
    assert (tmp_path / "weights.csv").exists()


def test_too_many_taus():
    done = run("compare", "--taus", 100_000_000)
    assert done.exit_code == 2
    assert "100,000,000 taus are too many" in done.stderr


@pytest.mark.parametrize("shape", [(10**6, 10**6), (10**30, 2), (0, 10**12), (-1, 4)])
def test_an_absurd_shape_in_a_saved_problem(tmp_path, problem, shape):
    problem.save(tmp_path / "good.npz")
    claim = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(claim, header)
    with (
        zipfile.ZipFile(tmp_path / "good.npz") as good,
        zipfile.ZipFile(tmp_path / "bad.npz", "w") as bad,
    ):
        for name in good.namelist():
            bad.writestr(name, claim.getvalue() if name == "R.npy" else good.read(name))
    done = run("path", tmp_path / "bad.npz")
    assert done.exit_code == 2
    assert f"R claims the shape {shape}" in done.stderr


@pytest.mark.parametrize("cell", ["0.01,", "name;", "1 "])
def test_a_line_of_a_million_columns(tmp_path, cell):
    (tmp_path / "wide.csv").write_text(cell * 10**6)
    done = run("path", tmp_path / "wide.csv")
    assert done.exit_code == 2
    assert "limit of 200,000 columns" in done.stderr


def test_a_brokers_book_beside_a_file_for_each_ticker():
    files, book = sorted((VENDORS / "one-each").iterdir()), VENDORS / "book-with-cash.csv"
    done = run("path", *files, "--holdings", book, "--exclude", "CHARLIE", "--trades", 0)
    assert done.exit_code == 0
    assert "ALFA.csv and 3 more" in done.stderr
    assert "3 assets (0 short), 0 trades" in done.stdout
    assert "net exposure 0.98" in done.stdout
