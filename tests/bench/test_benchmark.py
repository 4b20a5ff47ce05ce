"""A user's own problems and backends, from Python and from the command."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import l1port
from l1port.bench import summary
from l1port.cli import app
from l1port.report.bench.headline import advice_parts
from tests.bench.made_up import race
from tests.own_code import own_folder
from tests.support import ROOT

QUICK = {"grids": (4,), "time_budget": 0.001}


class Scaled:
    name = "Scaled"

    def __init__(self, factor=1.0):
        self.factor = factor

    def solve(self, problem, taus):
        return l1port.Solution(taus, self.factor * l1port.solve(problem, taus).weights)


@pytest.fixture(autouse=True)
def _no_first_solves(monkeypatch):
    monkeypatch.setattr("l1port.bench.benchmark.first_solves", lambda *_: [])


@pytest.mark.slow
def test_instances_set_ups_and_unseeded_functions_run_and_resume(problem, tmp_path):
    calls = []

    def unseeded():
        calls.append(1)
        return l1port.markowitz(np.random.default_rng().normal(0.01, 0.05, (12, 4)))

    def run(factor):
        backends = [Scaled(factor), Scaled, "osqp[max_iter=5]"]
        return l1port.benchmark({"a": problem, "b": unseeded}, backends, out=tmp_path, **QUICK)

    result = run(1.01)
    frame = result.to_frame()
    assert frame.backend[:4].tolist() == ["homotopy", "Scaled", "Scaled #2", "osqp[max_iter=5]"]
    assert frame.verdict.tolist() == ["agrees", "inaccurate", "agrees", "failed"] * 2
    assert frame.error[3] > 1e-4  # of the last iterates
    assert (result.ok, calls, len(result.plot().axes)) == (True, [1], 2)
    assert list(pd.read_csv(tmp_path / "results.csv")) == list(frame)
    assert "scaled" not in l1port.available_backends()
    again = run(1.0)
    assert (again.run.resumed, again.to_frame().verdict[1]) == (3, "agrees")


@pytest.mark.parametrize(
    ("faulty", "message"),
    [
        (lambda: 1 / 0, "function for problem 'bad' raised ZeroDivisionError"),
        (lambda: [], "returned list, not a Problem"),
        ("text", "'bad' is str, not a Problem"),
        (l1port.markowitz(np.eye(3, 2) / 9, upper=0.1), "has no answer to time. No portfolio"),
    ],
)
def test_a_faulty_problem_is_named(problem, faulty, message):
    with pytest.raises(l1port.InputError, match=message):
        l1port.benchmark({"good": problem, "bad": faulty}, [], **QUICK)


@pytest.mark.slow
def test_a_faulty_problem_costs_no_row(problem, tmp_path):
    with pytest.raises(l1port.InputError, match="'bad'"):
        l1port.benchmark({"bad": lambda: None, "good": problem}, [], out=tmp_path, **QUICK)
    assert pd.read_csv(tmp_path / "results.csv").problem.tolist() == ["good"]


@pytest.mark.slow
def test_own_problems_and_backends_reach_dask(problem, dask_scheduler):
    result = l1port.benchmark(
        {"a": lambda: problem}, Scaled(2.0), scheduler=dask_scheduler, **QUICK
    )
    assert result.to_frame().verdict.tolist() == ["agrees", "inaccurate"]


@pytest.mark.slow
def test_the_command_takes_every_kind_of_problem(problem, tmp_path):
    shutil.copytree(ROOT / "docs/examples", tmp_path / "in")
    words = (
        "bench saved.npz --problems in/mine.py:PROBLEMS --only saved --only rebal --only mean "
        "--covariance in/covariance.csv --max-weight 0.5 --backends in/mine.py:Mine[rho=0.2] "
        "--grid 3 --accuracy 1e-2,1e-6 --time-budget 0.001 --out out --json"
    )
    with own_folder(tmp_path):
        problem.save("saved.npz")
        result = CliRunner().invoke(app, words.split())
    assert result.exit_code == 0, result.output
    rows = pd.DataFrame(json.loads(result.stdout)["rows"])
    names = ["saved.npz", "rebalance", "Mean-variance problem on covariance.csv"]
    assert rows.problem.unique().tolist() == names
    assert rows.backend.unique().tolist() == ["homotopy", "mine[rho=0.2]"]
    assert (len(rows), set(rows.verdict)) == (12, {"agrees"})


def test_the_advice_goes_by_the_error_reached():
    rough = {"accuracy": 1e-2}
    rows = race(
        {"homotopy": 1.0, "quick": 3.0, "liar": 0.1}, liar={"verdict": "inaccurate", "error": 0.5}
    )
    rows += race({"homotopy": 1.0, "quick": 0.5}, homotopy=rough, quick=rough | {"error": 1e-3})
    _, table = advice_parts(summary.to_frame(rows))
    assert [row[1:] for row in table.rows] == [
        ["1e-02", "quick (500 ms)", "homotopy (1 s)"],
        ["1e-06", "homotopy (1 s)", "quick (3 s)"],
    ]
