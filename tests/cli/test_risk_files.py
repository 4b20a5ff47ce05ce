"""The files of a risk model as people save them: names, columns, units, bounds and repair."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import l1port
from l1port.cli import app
from l1port.model.posing.risk import repaired
from l1port.readers.vocabulary import matched
from tests.support import ROOT

UTILITY, LEAST = [0.272, 0.508, 0.220], [0.139, 0.446, 0.240, 0.175]
AVERSE = "--risk-aversion 4"
FACTORS = "--factor-covariance factor-covariance-percent.csv --kind percent"
SPECIFIC = "--specific-volatility specific-percent.csv"
RETURNS = ROOT / "docs/examples/returns.csv"


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "risk", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def run(line, code=0, **files):
    """Each of `files` is written first, with | between its rows."""
    for name, text in files.items():
        Path(name).write_text(text.replace("|", "\n") + "\n")
    done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


def weights(line, **files):
    found = json.loads(run(f"path {line} --min-weight 0 --tau 0 --json", **files).stdout)
    return {row["asset"]: row["weight"] for row in found["positions"]}


def close(values, names=("Bonds", "Shares", "Gold")):
    return pytest.approx(dict(zip(names, values, strict=True)), abs=5e-4)


def refusal(line, **files):
    return run(f"path {line}", 2, **files).stderr


@pytest.mark.parametrize(
    "line",
    [
        "--covariance covariance.csv --means means.csv",
        "--covariance covariance-row-counter.csv --means means-beside-deviations.csv",
        "--covariance covariance-percent.csv --means means-percent.csv --kind percent",
        "--covariance covariance.csv --means means-percent.csv",
        "--covariance covariance.csv --means means-percent.csv --kind decimal",
        "--correlation correlation.csv --volatilities assumptions.csv --means assumptions.csv",
    ],
)
def test_the_utility(line):
    assert weights(f"{line} {AVERSE}") == close(UTILITY)


@pytest.mark.parametrize(
    "text",
    [
        "Asset,Bonds,Shares,Gold|Bonds,25,0,0|Shares,10,256,0|Gold,5,24,225",
        "Asset,Bonds,Shares,Gold|Bonds,25,10,5|Shares,0,256,24|Gold,0,0,225",
        "Asset,GOLD,BONDS,SHARES|Bonds,5,25,10|Shares,24,10,256|Gold,225,5,24",
        ",Bonds,Shares,Gold|0,25,10,5|1,10,256,24|2,5,24,225",
        ",V1,V2,V3|Bonds,25,10,5|Shares,10,256,24|Gold,5,24,225",
        "x,Bonds,Shares,Gold|ticker,,,|Bonds,25,10,5|Shares,10,256,24|Gold,5,24,225",
        ",0,1,2|Bonds,25,10,5|Shares,10,256,24|Gold,5,24,225",
        "Bonds,Shares,Gold,name|25,10,5,Bonds|10,256,24,Shares|5,24,225,Gold",
        "date,id,Bonds,Shares,Gold,ccy|20240628,Bonds,25,10,5,USD|20240628,Shares,10,256,24,USD|"
        "20240628,Gold,5,24,225,USD",
        "As of,x,Bonds,Shares,Gold|2024-06-28,Bonds,25,10,5|2024-06-28,Shares,10,256,24|"
        "2024-06-28,Gold,5,24,225",
        ",Bonds,Shares,Gold|Bonds,0.25%,0.1%,0.05%|Shares,0.1%,2.56%,0.24%|Gold,0.05%,0.24%,2.25%",
    ],
)
def test_layouts_of_a_covariance(text):
    line = f"--covariance S --means means-percent.csv --kind percent {AVERSE}"
    assert weights(line, S=text) == close(UTILITY)


@pytest.mark.parametrize(
    "text",
    [
        ",Ticker,Name,ExpReturn,Sharpe,As_Of|0,GOLD,Bullion,.05,.3,20240628|"
        "4,bonds,Gilts,.03,.6,20240628|7,Shares,World,.08,.5,20240628|9,Oil,Brent,,,20240628",
        "isin,name,value|XS1,Bonds,.03|XS2,Shares,.08|XS3,Gold,.05",
        "x,Historical Return,Expected Return,Return Vol|Bonds,1,3%,5|Shares,1,8%,9|Gold,1,5%,9",
        ",Bonds,Shares,Gold|mean,.03,.08,.05|std,.05,.16,.15",
        "Bonds,Shares,Gold|.03,.08,.05",
        "asset,mean_bps|Bonds,300|Shares,800|Gold,500",
    ],
)
def test_layouts_of_means(text):
    assert weights(f"--covariance covariance.csv --means m {AVERSE}", m=text) == close(UTILITY)


@pytest.mark.parametrize(
    ("S", "m"),
    [
        (",V1,V2,V3|1,25,10,5|2,10,256,24|3,5,24,225", ",x|1,3|2,8|3,5"),
        (",0,1,2|0,25,10,5|1,10,256,24|2,5,24,225", ",0|0,3.0|1,8.0|2,5.0"),
        ("0,1,2|25,10,5|10,256,24|5,24,225", "0|3|8|5"),
        (",7203,6758,130A|7203,25,10,5|6758,10,256,24|130A,5,24,225", "7203,3|6758,8|130A,5"),
        ("T,ID,MAX|25,10,5|10,256,24|5,24,225", "t,3|id,8|max,5"),
        (",T,ID,MU|T,25,10,5|ID,10,256,24|MU,5,24,225", "MU,5|T,3|ID,8"),
        (",X7203,BRK.B,NA.|7203,25,10,5|BRK-B,10,256,24|NA,5,24,225", "X7203,3|BRK/B,8|NA,5"),
    ],
)
def test_names_that_programs_make(S, m):
    found = weights(f"--covariance S --means m --kind percent {AVERSE}", S=S, m=m)
    assert sorted(found.values()) == pytest.approx(sorted(UTILITY), abs=5e-4)


def test_a_loose_match_pairs_only_one_with_one():
    assert matched(["abc", "ABC", "a.b"], ["ABC", "A-B", "A B"]) == ["abc", "ABC", "a.b"]
    assert matched(["A US Equity", "B"], ["A LN Equity", "B US Equity"]) == [
        "A US Equity",
        "B US Equity",
    ]


def test_one_sheet_in_per_cent_serves_every_option():
    sheet = (
        "Asset,Return,Risk,Min Weight,Max Weight,Benchmark,Weight,Bonds,Shares,Gold|"
        "Bonds,3,5,0,60,50,20,1,,|Shares,8,16,10,70,50,30,0.125,1,|Gold,5,15,0,10,0,50,0.0667,0.1,1"
    )
    line = "--correlation a --volatilities a --means a --kind percent"
    assert weights(f"{line} {AVERSE}", a=sheet) == close(UTILITY)
    assert weights(f"{line} --bounds a") == close([0.6, 0.3, 0.1])
    assert weights(f"{line} --benchmark a") == close([0.5, 0.5], ["Bonds", "Shares"])
    held = json.loads(run(f"path {line} --holdings a --tau 9 --json").stdout)["positions"]
    assert {row["asset"]: row["weight"] for row in held} == close([0.2, 0.3, 0.5])


def test_a_workbook_with_a_sheet_for_each_option():
    with pd.ExcelWriter("model.xlsx") as writer:
        for name in "means", "covariance":
            pd.read_csv(f"{name}.csv").to_excel(writer, sheet_name=name.title())
    assert weights(f"--covariance model.xlsx --means model.xlsx {AVERSE}") == close(UTILITY)


@pytest.mark.parametrize(
    "line",
    [
        f"--loadings loadings.csv {SPECIFIC}",
        f"--loadings loadings-with-text.csv {SPECIFIC}",
        "--loadings B --specific-volatility B",
        "--loadings B",
    ],
)
def test_a_factor_model_in_per_cent(line):
    B = (
        ",Date,Ticker,size_loading,Market_Loading,Total_Risk,Specific_Risk|"
        "0,20240628,ALFA,0.3,1.1,40,30|1,20240628,BRAVO,-0.5,0.9,30,20|"
        "2,20240628,CHARLIE,0.1,1,30,25|3,20240628,DELTA,0.8,0.7,40,35"
    )
    assert weights(f"{line} {FACTORS}", B=B) == close(LEAST, ["ALFA", "BRAVO", "CHARLIE", "DELTA"])


@pytest.mark.parametrize(
    "line",
    [
        f"--covariance covariance-percent.csv --means means-percent.csv {AVERSE}",
        f"--covariance covariance-percent.csv --means means.csv {AVERSE}",
        f"--covariance covariance-percent.csv --means bare {AVERSE}",
        "--covariance covariance-percent.csv --means bare --target-return 0.05",
        f"--covariance covariance.csv --means bare {AVERSE}",
        f"--covariance daily --means small {AVERSE}",
        "--covariance covariance.csv --bounds caps",
        f"--loadings loadings.csv --factor-covariance factor-covariance-percent.csv {SPECIFIC}",
    ],
)
def test_a_unit_is_never_guessed(line):
    files = {"bare": "Bonds,3|Shares,8|Gold,5", "caps": "asset,max|Bonds,60"}
    files |= {"daily": "A,B|0.5,0.1|0.1,0.8", "small": "asset,mean (%)|A,0.03|B,0.05"}
    assert "--kind percent" in refusal(line, **files)


def test_the_target_is_a_decimal_and_a_notice_comes_once():
    line = "--covariance covariance-percent.csv --means means-percent.csv --kind percent"
    done = run(f"path {line} --target-return 0.05 --tau 0 --json")
    assert json.loads(done.stdout)["expected_return"] == pytest.approx(0.05)
    assert done.stderr.count("in per cent, as its name says") == 1


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        ("--covariance f", ",A,B|A,.04,|B,,.09", "Row 2 has no value in column 'B'. Fill it in.\n"),
        ("--covariance f", ",A,B|A,.04,.01|C,.01,.09", "The columns 'B' have no row"),
        ("--covariance f", ",A,B,C|A,.04,.01,0|B,.01,.09,0", "this is 2 by 3"),
        (
            "--covariance covariance.csv --means f",
            "a,Std_of_Returns|Bonds,.1",
            "not hold the means",
        ),
        ("--covariance covariance.csv --bounds f", "a,max|Bondz,.1", "It has 'Bondz'"),
        ("--covariance covariance.csv --bounds f", "a,min,max|Gold,.2,.1", "min 0.2 above max 0.1"),
        ("--correlation covariance.csv --volatilities f", "", "0.0025 with itself"),
        (f"--loadings f {FACTORS} {SPECIFIC}", "a,Market,Size,Value|ALFA,1.1,.2,.3", "'Value'"),
    ],
)
def test_refusals(line, text, message):
    assert message in refusal(line, f=text)


@pytest.mark.parametrize(
    ("more", "text", "expected"),
    [
        ("--bounds assumptions.csv", "", [0.6, 0.3, 0.1]),
        ("--bounds assumptions.csv --max-weight 0.5", "", [0.5, 0.4, 0.1]),
        ("--bounds f", "ticker,Min (%),Max (%)|bonds,1,60|gold,0,10", [0.6, 0.3, 0.1]),
        ("--bounds f", "x,lower,upper|Bonds,,.6|Shares,-Inf,Inf|Gold,,.1|Oil,0,1", [0.6, 0.3, 0.1]),
        ("--groups f", "group,max,assets|G,0.6,BONDS|H,0.1,gold", [0.6, 0.3, 0.1]),
    ],
)
def test_bounds(more, text, expected):
    assert weights(f"--covariance covariance.csv {more}", f=text) == close(expected)


def test_bounds_on_returns_and_in_a_backtest():
    fixed = "asset,min,max|s2,0.3,0.3"
    assert weights(f"{RETURNS} --bounds f", f=fixed)["S2"] == pytest.approx(0.3)
    run(f"backtest {RETURNS} --bounds f --track S1 --train 24 --hold 24 --rule tau:0 --out out")
    held = pd.read_csv("out/weights.csv").query("strategy == 'tau:0'")
    assert held["S2"].tolist() == pytest.approx([0.3, 0.3])


def test_repair():
    assert "--repair" in refusal("--covariance covariance-pairwise.csv")
    assert "It moved by 21.2%" in run("path --covariance covariance-pairwise.csv --repair").stderr
    line = "--correlation C --volatilities v --means v2 --risk-aversion 4"
    files = {
        "C": ",A,B,C|A,1,1,0|B,1,1,1|C,0,1,1",
        "v": "A,.2|B,.1|C,.3",
        "v2": "A,.05|B,.04|C,.06",
    }
    assert "--repair" in refusal(line, **files)
    assert "went from 1 to 0.7607" in run(f"path {line} --repair").stderr
    line = f"--loadings loadings.csv --factor-covariance F --kind percent {SPECIFIC}"
    assert "--repair" in refusal(line, F=",Market,Size|Market,256,99|Size,99,36")
    assert "factor covariance was repaired" in run(f"path {line} --repair").stderr


def test_a_repair_gives_the_nearest_correlations():
    """The example of Higham (2002), beside cash."""
    sd = np.array([0.2, 0.1, 0.3])
    S = np.pad(np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1]]) * np.outer(sd, sd), (0, 1))
    near = repaired(S, "S", ("asset", range(4)))
    assert near.diagonal() == pytest.approx(S.diagonal(), rel=1e-14)
    assert (near[0, :3] / sd / sd[0]).tolist() == pytest.approx([1, 0.7607, 0.1573], abs=1e-4)
    assert np.linalg.eigvalsh(near[:3, :3])[0] > 0
    assert not near[3].any()


@pytest.mark.parametrize(
    "write",
    [
        lambda w: shutil.copy("r-weights.csv", "w"),
        lambda w: w[::-1].to_csv("w", header=False),
        lambda w: w.to_csv("w", index=False),
        lambda w: w.to_csv("w", index=False, header=False),
        lambda w: w.rename(0).to_csv("w", index=False),
        lambda w: w.set_axis([1, 2, 3, 4]).to_csv("w"),
        lambda w: w.reset_index().to_csv("w"),
        lambda w: w.to_frame().T.to_csv("w"),
        lambda w: w.rename({"CHAR-B": "CHAR.B"}).to_frame(1).T.to_csv("w"),
        lambda w: w.to_frame().T.to_csv("w", index=False),
        lambda w: w.to_frame().T.to_csv("w", index=False, header=False),
        lambda w: pd.DataFrame([w.tolist()]).to_csv("w"),
        lambda w: pd.DataFrame([w.tolist()]).to_csv("w", index=False),
        lambda w: pd.DataFrame([w.tolist()], [1], ["V1", "V2", "V3", "V4"]).to_csv("w"),
    ],
)
def test_certify_takes_one_portfolio(write):
    write(pd.read_csv("r-weights.csv", index_col=0)["x"])
    line = "certify --covariance r-covariance.csv --weights w"
    assert "agree" in run(f"{line} --tau 0").stdout
    assert "--tau" in run(line, 2).stderr


def test_one_portfolio_may_be_wrong_or_have_failed():
    line = "certify --covariance r-covariance.csv --weights w --tau 0"
    assert "inaccurate" in run(line, 1, w="0.25,0.25,0.25,0.25").stdout
    assert "failed" in run(line, 1, w="x|0.25|NA|0.25|0.25").stdout
    rest = "BRAVO,0.3|CHAR-B,0.3|DELTA,0.4"
    for start in ",x|ALFA,NA", "ALFA,NaN", "Alfa,":
        assert "a weight is missing" in run(line, 1, w=f"{start}|{rest}").stdout
    assert "as 0" in run(line, 1, w=rest).stderr


def test_a_hedge_is_validated():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(20, 3)), columns=["book", "A", "BP LN"])
    table["probability"] = p = rng.dirichlet(np.ones(20))
    table.set_axis(pd.RangeIndex(1, 21, name="scenario")).reset_index().to_csv("s.csv")
    found = l1port.cross_validate(
        table[["A", "BP LN"]], l1port.hedging, exposure=table["book"], probabilities=p
    )
    done = run("path s.csv --hedge book --tau cv --json")
    assert json.loads(done.stdout)["tau"] == pytest.approx(found.tau)
    assert "2 assets" in done.stderr
    few = run(f"path {ROOT}/docs/examples/scenarios.csv --hedge book --tau cv")
    assert "Out of sample" in few.stderr
