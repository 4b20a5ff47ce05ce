import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import l1port
from l1port.cli import app

FACTORS = "--loadings B.csv --factor-covariance F.csv"


def run(line):
    return CliRunner().invoke(app, line.split())


@pytest.fixture(
    params=[["ALFA", "TOTAL", "NA", "C"], [7203, 6758, 1925, 9984]], ids=["text", "codes"]
)
def model(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, rng = request.param, np.random.default_rng(1)
    B = pd.DataFrame(rng.normal(1, 0.4, (4, 2)), names, ["Value", "Beta"])
    F = pd.DataFrame([[0.04, 0.01], [0.01, 0.02]], B.columns, B.columns)
    specific, mean = (
        pd.Series([0.04, 0.09, 0.0, 0.01], names),
        pd.Series([0.05, 0.08, 0.03, 0.06], names),
    )
    S = B @ F @ B.T + np.diag(specific)
    files = {"B": B, "across": B.T, "F": F, "S": S, "lower": S.where(np.tri(4, dtype=bool))}
    files |= {"var": specific.rename("variance"), "vol": specific**0.5, "mean": mean[::-1]}
    for name, table in files.items():
        table.to_csv(f"{name}.csv")
    S.to_csv("header.csv", index=False)
    return S, mean


@pytest.mark.parametrize(
    "source",
    [
        "--covariance S.csv",
        "--covariance lower.csv",
        "--covariance header.csv",
        f"{FACTORS} --specific-variance var.csv",
        f"{FACTORS.replace('B.csv', 'across.csv')} --specific-volatility vol.csv",
    ],
)
def test_a_market_neutral_book(model, source):
    S, mean = model
    done = run(f"path {source} --means mean.csv --risk-aversion 4 --budget 0 --tau 0 --json")
    assert done.exit_code == 0, done.output
    found = json.loads(done.stdout)
    w = l1port.solve(l1port.mean_variance(S, mean, risk_aversion=4, budget=0), [0]).weights[0]
    weights = {row["asset"]: row["weight"] for row in found["positions"]}
    assert weights == pytest.approx(dict(zip(map(str, S), w, strict=True)))
    assert (found["risk"], found["expected_return"]) == pytest.approx(
        ((w @ S @ w) ** 0.5, mean @ w)
    )


def test_path_then_certify_and_compare(model):
    problem = f"{FACTORS} --specific-variance var.csv --means mean.csv --target-return 0.07"
    assert "The expected return is 0.07." in run(f"path {problem} --tau 0 --out out").stdout
    for line in (
        f"certify {problem} --weights out/weights.csv",
        f"compare {problem} --backends osqp --taus 2 --time-budget 0.01",
    ):
        done = run(line)
        assert done.exit_code == 0
        assert "the expected return is 0.07 per period" in done.stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Give a FILE, or a risk model"),
        (FACTORS, "Give either --covariance, or --loadings"),
        (f"{FACTORS} --specific-volatility var.csv", "give the file as --specific-variance"),
        ("--covariance B.csv", "this is 4 by 2"),
        (
            "--covariance S.csv --target-return 0.1",
            "--target-return cannot be used without --means",
        ),
        ("--covariance S.csv --track ALFA", "--track cannot be used with a risk model"),
        ("S.csv --means mean.csv", "--means cannot be used with a FILE"),
    ],
)
def test_refusals(model, line, message):
    done = run(f"path {line}")
    assert done.exit_code == 2
    assert message in done.stderr
