import json
import shlex

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import l1port
from l1port.cli import app

TAUS = [0.01, 0.003, 0.0001]
NAMES = ["BRK-B", "7203", "A B", *(f"S{j}" for j in range(7))]


def run(line, code=0):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@pytest.fixture
def table(tmp_path, monkeypatch, returns):
    """Makes the weights at `factor` times the taus that it states."""
    monkeypatch.chdir(tmp_path)
    returns.set_axis(NAMES, axis=1).to_csv("r.csv")
    problem = l1port.markowitz(l1port.read_returns("r.csv"))

    def make(factor=1.0):
        frame = l1port.solve(problem, factor * np.array(TAUS)).to_frame()
        return frame.set_axis(pd.Index(TAUS, name="tau")).reset_index()

    return make


def test_it_passes_what_path_wrote(table):
    run("path r.csv --max-weight 0.3 --out out")
    assert "agree" in run("certify r.csv --max-weight 0.3 --weights out/weights.csv").stdout
    assert "inaccurate" in run("certify r.csv --weights out/weights.csv", code=1).stdout


@pytest.mark.parametrize(
    "write",
    [
        lambda f: f.iloc[:, ::-1].to_csv("w.csv", index=False),
        lambda f: f.to_csv("w.csv", index=False, header=False),
        lambda f: f.to_csv("w.csv", index=False, header=[f"Var{j + 1}" for j in range(11)]),
        lambda f: f.to_csv("w.csv", index=False, header=["tau", *(f"x{j}" for j in range(10))]),
        lambda f: f.to_csv("w.csv", header=["tau", "BRK.B", "X7203", "A.B", *NAMES[3:]], quoting=2),
        lambda f: f.to_csv("w.csv", sep=";", decimal=","),
        lambda f: f.to_csv("w.csv", sep=" ", index_label=False, quoting=2),
        lambda f: f.to_csv("w.csv", index=False, header=["tau", *(f"V{j + 2}" for j in range(10))]),
        lambda f: f.assign(status="solved").to_csv("w.csv"),
        lambda f: pd.DataFrame(f.to_numpy()).to_csv("w.csv", index=False),
        lambda f: pd.DataFrame(f.to_numpy()).to_csv("w.csv"),
        lambda f: pd.DataFrame(f.to_numpy()[:, 1:], TAUS).to_csv("w.csv"),
    ],
    ids=[
        *("reordered", "writematrix", "writetable", "Julia", "write.csv", "csv2", "write.table"),
        *("cbind", "a status", "pandas", "pandas with a counter", "pandas by tau"),
    ],
)
def test_it_reads_what_other_programs_write(table, write):
    write(table())
    data = json.loads(run("certify r.csv --weights w.csv --json").stdout)
    assert (data["format"], data["ok"], data["taus"]) == ("l1port-comparison", True, TAUS)


def test_a_slip_is_named_and_the_report_replays(table, tmp_path):
    table(2).to_csv("w.csv", index=False)
    first = run("certify r.csv --weights w.csv --out out", code=1)
    assert "right at twice the tau" in first.stdout
    assert "right at twice the tau" in (tmp_path / "out/report.html").read_text()
    again = run("certify out/problem.npz --weights w.csv", code=1)
    assert again.stdout.splitlines()[1:] == first.stdout.splitlines()[1:]


def test_too_few_digits_are_named(table):
    table().to_csv("w.csv", index=False, float_format="%.4g")
    assert "only 4 digits" in run("certify r.csv --weights w.csv", code=1).stdout
    run("certify r.csv --weights w.csv --tolerance 1e-3")


def test_a_gap_fails_its_tau_alone(table):
    frame = table()
    frame.iloc[1, 3] = np.nan
    frame.to_csv("w.csv", index=False, na_rep="NA")
    points = json.loads(run("certify r.csv --weights w.csv --json", code=1).stdout)["points"]
    assert [point["verdict"] for point in points[3:]] == ["agrees", "failed", "agrees"]


@pytest.mark.parametrize("failed", [2, 3])
def test_leading_rows_with_only_a_tau_are_failures(table, failed):
    frame = table()
    frame.iloc[:failed, 1:] = np.nan
    frame.to_csv("w.csv", index=False, header=False)
    points = json.loads(run("certify r.csv --weights w.csv --json", code=1).stdout)["points"]
    assert [point["verdict"] for point in points[3:]] == (["failed"] * failed + ["agrees"])[:3]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda f: f.drop(columns="S3"), "No column has the weights of 'S3'"),
        (lambda f: f.assign(S9=0.0), "no asset 'S9'"),
        (lambda f: f.rename(columns={"tau": "lambda"}), "No column is named 'tau'"),
        (lambda f: f.assign(tau=-1.0), "Row 2: tau is -1"),
        (lambda f: f.assign(S1="x"), "'S1'"),
    ],
)
def test_a_faulty_file_exits_2(table, spoil, words):
    spoil(table()).to_csv("w.csv", index=False)
    assert words in run("certify r.csv --weights w.csv", code=2).stderr
