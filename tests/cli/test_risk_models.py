import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import l1port
from l1port.cli import app
from l1port.readers.meaning.matrices import read_matrix
from l1port.readers.meaning.risk import read_by_asset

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


@pytest.mark.parametrize(
    ("text", "what", "expected"),
    [
        ("ticker,Specific variance (%^2)\nA,400\nB,900", "variances", [0.04, 0.09]),
        ("ticker,specific_var,specific_vol\nA,.04,.2\nB,.09,.3", "variances", [0.04, 0.09]),
        ("ticker,specific_var,specific_vol\nA,.04,.2\nB,.09,.3", "volatilities", [0.2, 0.3]),
        ("ticker,TotalRisk,SpecRisk\nA,.3,.2\nB,.4,.3", "volatilities", [0.2, 0.3]),
        ("ticker,SpecVar,SpecVol\nA,.04,.2\nB,.09,.3", "volatilities", [0.2, 0.3]),
        ("vol (%)\n20\n30", "volatilities", [0.2, 0.3]),
        (".2,.3,.1", "volatilities", [0.2, 0.3, 0.1]),
    ],
)
def test_specific_risk_as_vendors_write_it(tmp_path, text, what, expected):
    (file := tmp_path / "own.csv").write_text(text)
    assert read_by_asset(file, f"specific {what}").tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "ticker,name,beta,size\nA,Alfa,1.1,.2\nB,Bravo,.9,0\nC,Charlie,1,.1",
        ",,,\n,,beta,size\n,A,1.1,.2\n,B,.9,0\n,C,1,.1",
    ],
)
def test_loadings_with_descriptions_or_a_margin(tmp_path, text):
    (file := tmp_path / "B.csv").write_text(text)
    assert read_matrix(file, symmetric=False).to_dict() == {
        "beta": {"A": 1.1, "B": 0.9, "C": 1},
        "size": {"A": 0.2, "B": 0, "C": 0.1},
    }


def test_files_without_names(model):
    S, mean = model
    np.savetxt("S.txt", S)
    np.savetxt("mean.txt", mean)
    goal = "--risk-aversion 4 --tau 0"
    named = run(f"path --covariance S.csv --means mean.csv {goal}").stdout
    unnamed = run(f"path --covariance S.txt --means mean.txt {goal}").stdout
    assert unnamed.splitlines()[-1] == named.splitlines()[-1]
    assert "in every file" in run(f"path --covariance S.csv --means mean.txt {goal}").stderr


def test_parts_in_different_units(model):
    line = f"path {FACTORS} --specific-variance var.csv --tau 0"
    assert "same units" not in run(line).stderr
    Path("F.csv").write_text(",Value,Beta\nValue,400,100\nBeta,100,200")
    assert "same units" in run(line).stderr
