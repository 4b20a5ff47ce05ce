"""`l1port frontier`, and its problem in the other commands."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import l1port
from l1port.cli import app
from tests.support import ROOT

MODEL = "--covariance covariance.csv --means means.csv --min-weight 0"
SINGULAR = "--covariance singular-covariance.csv --means singular-means.csv --min-weight 0"
PERCENT = "--covariance covariance-percent.csv --means means-percent.csv --min-weight 0"


@pytest.fixture(autouse=True)
def _among_the_files(monkeypatch):
    monkeypatch.chdir(Path(__file__).parent / "risk")


def run(words, *more):
    return CliRunner().invoke(app, [*words.split(), *map(str, more)])


def weights(result):
    assert result.exit_code == 0, result.output
    return {row["asset"]: row["weight"] for row in json.loads(result.stdout)["positions"]}


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (f"{MODEL} --max-sharpe", {"Bonds": 0.714, "Shares": 0.171, "Gold": 0.115}),
        (f"{MODEL} --max-risk 0.10", {"Bonds": 0.217, "Shares": 0.550, "Gold": 0.233}),
        (
            f"{PERCENT} --kind percent --max-risk 0.10",
            {"Bonds": 0.217, "Shares": 0.550, "Gold": 0.233},
        ),
        (f"{SINGULAR} --risk-aversion 4", {"A": 0.5625, "B": 0.4375}),
    ],
)
def test_known_picks(words, expected):
    assert weights(run(f"frontier {words} --json")) == pytest.approx(expected, abs=5e-4)


def test_fees_by_side_are_charged(tmp_path):
    (book := tmp_path / "book.csv").write_text("asset,weight\nBonds,0.5\nGold,0.5\n")
    result = run(
        f"frontier {MODEL} --fees buy-sell-costs.csv --min-return 0.06 --json --holdings", book
    )
    w = pd.Series(weights(result)).reindex(["Bonds", "Shares", "Gold"], fill_value=0).to_numpy()
    trades = w - [0.5, 0, 0.5]
    paid = np.maximum(trades * [0.001, 0.001, 0.002], -trades * [0.004, 0.004, 0.002]).sum()
    assert w @ [0.03, 0.08, 0.05] - paid == pytest.approx(0.06)


def test_returns_give_a_page_and_a_problem_that_others_can_check(tmp_path):
    file = ROOT / "docs/examples/returns.csv"
    result = run("frontier --max-gross 1.6 --fees 0.001 --json --out", tmp_path, file)
    returns = l1port.read_returns(file)
    curve = l1port.frontier(returns.cov(), returns.mean(), max_gross=1.6, fees=0.001)
    corners = pd.DataFrame(json.loads(result.stdout)["corners"])
    np.testing.assert_allclose(corners.iloc[:, :2], curve.to_frame().iloc[:, :2])
    assert len(pd.read_csv(tmp_path / "weights.csv")) == len(corners)
    assert (tmp_path / "report.html").read_text().count("<img") == 2
    quick = "compare --backends osqp --taus 4 --time-budget 0"
    assert run(quick, tmp_path / "problem.npz").exit_code == 0
    assert run(f"{quick} --frontier {MODEL}").exit_code == 0
    assert len(weights(run("frontier --max-sharpe --json", tmp_path / "problem.npz"))) > 1


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (f"path {MODEL} --max-risk 0.10", 0, "means go unused"),
        (f"path {SINGULAR} --risk-aversion 4", 2, "l1port frontier --risk-aversion"),
        (f"frontier {MODEL} --max-sharpe --risk-free 0.09", 2, "the most return is 0.08"),
        (f"frontier {MODEL} --max-sharpe --max-risk 0", 2, "in one way"),
        (f"frontier {MODEL} --costs 1", 2, "charges --fees"),
        (f"frontier {PERCENT} --max-risk 0.10", 2, "--kind"),
        ("frontier --covariance covariance.csv", 2, "needs --means"),
    ],
)
def test_what_it_says(words, code, message):
    result = run(words)
    assert result.exit_code == code
    assert message in result.stderr
