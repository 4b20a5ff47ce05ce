import csv
import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import l1port
from l1port.backends import registry
from l1port.cli import app
from tests.support import AWKWARD_NAMES, FF48_TABLE, Altered, python, shared

QUICK = "--time-budget 0 --taus 4 --backends osqp"


def run(line, *files, code=0):
    result = CliRunner().invoke(app, [*line.split(), *map(str, files)], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def positions(line):
    return pd.DataFrame(json.loads(run(f"{line} --json").stdout)["positions"]).set_index("asset")


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch, returns):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_registered", {})
    returns.to_csv("r.csv")
    (tmp_path / "held.csv").write_text("asset,weight\nS1,0.6\nS2,0.4\n")
    (tmp_path / "costs.csv").write_text(
        "asset,cost\n" + "".join(f"S{j},{j}\n" for j in range(12, 0, -1))
    )
    (tmp_path / "groups.csv").write_text("group,max,asset\nTech,10%,S1\nTech,10%,S2\nTech,10%,S3\n")


def test_help_loads_no_numerical_library():
    done = python("-X", "importtime", "-m", "l1port", "--help")
    assert "compare" in done.stdout
    assert not any(f" {name}\n" in done.stderr for name in ("numpy", "pandas", "rich"))


def test_compare_without_a_file_is_labelled_synthetic():
    lines = run(f"compare {QUICK}").stdout.splitlines()
    assert "synthetic" in lines[0]
    assert [line.split()[:2] for line in lines[4:6]] == [
        ["homotopy", "reference"],
        ["osqp", "agrees"],
    ]


def test_compare_on_the_first_window():
    done = run(
        "compare --start 1971-07 --end 1976-06 --json --time-budget 0 --table",
        FF48_TABLE,
        shared("ff48"),
    )
    data = json.loads(done.stdout)
    assert (data["ok"], data["periods"], len(data["assets"]), len(data["points"])) == (
        True,
        60,
        48,
        80,
    )
    assert "per cent" in done.stderr


def test_a_disagreement_exits_1_and_replays(tmp_path):
    l1port.register_backend(Altered("off", lambda p, taus: (p, taus * 1.01)))
    first = run(
        "compare r.csv --backends off --taus 0.002,0.001 --max-weight 0.4 --out out --json", code=1
    )
    again = run(first.stderr.partition("Replay it with: l1port")[2] + " --json", code=1)
    assert json.loads(first.stdout)["points"] == json.loads(again.stdout)["points"]
    assert json.loads((tmp_path / "out/comparison.json").read_text())["version"] == 1
    run(f"compare out/problem.npz {QUICK} --out fine")
    assert not (tmp_path / "fine/problem.npz").exists()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("flags", "code"),
    [
        ("--time-limit 1e10", 0),
        ("--time-limit 1e-9", 1),
        ("--min-weight 0 --taus path", 0),
        ("--taus 1", 0),
    ],
)
def test_odd_comparisons_still_give_a_report(flags, code, tmp_path):
    assert "Warning" not in run(f"compare r.csv {QUICK} --out out {flags}", code=code).stderr
    assert (tmp_path / "out/report.html").exists()


def test_a_generic_backend_shows_no_phantom_positions():
    assert "0 assets" in run("path r.csv --track S1 --budget none --tau 100 --backend cvxpy").stdout


def test_a_stale_file_is_pointed_out():
    run("path r.csv --long-only --out out")
    assert "portfolio.csv is left from an earlier run" in run("path r.csv --out out").stderr


def test_backends():
    assert "cvxpy:clarabel" in run("backends").stdout
    assert json.loads(run("backends --json").stdout)["backends"][0]["name"] == "homotopy"


def test_path_prints_and_writes_the_breakpoints(problem, tmp_path):
    path = l1port.solve_path(problem)
    assert len(run("path r.csv --out out").stdout.splitlines()) == len(path) + 2
    np.testing.assert_allclose(
        pd.read_csv("out/weights.csv", index_col="tau"), path.weights, atol=1e-9
    )
    assert (tmp_path / "out/weights.png").read_bytes().startswith(b"\x89PNG")
    np.testing.assert_allclose(
        json.loads(run("path r.csv --json").stdout)["weights"], path.weights, atol=1e-9
    )


@pytest.mark.parametrize(
    ("flags", "build", "pick"),
    [
        ("--long-only", l1port.markowitz, lambda p: p.long_only()),
        (
            "--assets 8-9:sparsest --target-return 0.01",
            lambda r: l1port.markowitz(r, 0.01),
            lambda p: p.with_assets(8),
        ),
        (
            "--max-gross 1.2 --costs costs.csv",
            lambda r: l1port.markowitz(r, costs=range(1, 11)),
            lambda p: p.at_most(gross=1.2),
        ),
        ("--tau 0.001 --backend osqp --costs 2", l1port.markowitz, lambda p: p.at(0.002)),
        (
            "--trades 3 --holdings held.csv",
            lambda r: l1port.adjustment(r, {"S1": 0.6, "S2": 0.4}),
            lambda p: p.with_trades(3),
        ),
        ("--assets 9 --track S1", lambda r: l1port.tracking(r, "S1"), lambda p: p.with_assets(9)),
        (
            "--assets 2 --track S1 --min-weight 0",
            lambda r: l1port.tracking(r, "S1", lower=0),
            lambda p: l1port.sparsify(p.problem, assets=2),
        ),
        ("--assets 6 --off-path", l1port.markowitz, lambda p: l1port.sparsify(p.problem, assets=6)),
        ("--max-turnover 1.5", l1port.markowitz, lambda p: p.at_most(turnover=1.5)),
        ("--max-cost 1.5", l1port.markowitz, lambda p: p.at_most(cost=1.5)),
        ("--max-risk 0.04", l1port.markowitz, lambda p: p.at_most(risk=0.04)),
        (
            "--assets 1 --track S1 --budget none",
            lambda r: l1port.tracking(r, "S1", budget=None),
            lambda p: p.with_assets(1),
        ),
        (
            "--tau 0 --min-weight -0.05 --max-weight 0.3 --groups groups.csv",
            lambda r: l1port.markowitz(r, lower=-0.05, upper=0.3, G=[[1] * 3 + [0] * 7], h=[0.1]),
            lambda p: p.at(0),
        ),
    ],
)
def test_path_picks_what_the_library_does(returns, flags, build, pick):
    expected = pick(l1port.solve_path(build(returns))).to_series()
    found = positions(f"path r.csv {flags}").weight
    assert set(found.index[found != 0]) == set(expected.index[expected != 0])
    np.testing.assert_allclose(found, expected[found.index], atol=1e-7)


def test_hedging_from_a_scenario_table(tmp_path):
    (tmp_path / "s.csv").write_text(
        "scenario,probability,book,future,put\ndown,0.2,-10,-1,3\nflat,0.5,0,0,-1\nup,0.3,4,1,-1\n"
    )
    problem = l1port.hedging(
        [[-1, 3], [0, -1], [1, -1]], [-10, 0, 4], probabilities=[0.2, 0.5, 0.3]
    )
    found = positions("path s.csv --hedge book --tau 0.1").weight
    np.testing.assert_allclose(found[["future", "put"]], l1port.solve(problem, [0.1]).weights[0])
    run(f"compare s.csv --hedge book {QUICK}")


def test_a_20_stock_tracker():
    done = run(
        "path --track Index --assets 20 --min-weight 0 --effort 200",
        shared("sp457_weekly_prices.csv"),
    )
    assert sum(line.startswith("S") for line in done.stdout.splitlines()) == 20
    assert "tracking error" in done.stdout
    assert "net exposure 1," in done.stdout
    assert "Searching off the path" in done.stderr


def test_an_asset_with_a_gap_is_named_and_may_stay_in_a_group(returns):
    returns.iloc[3, 1] = np.nan
    returns.to_csv("r.csv")
    assert "'S2'" in run("path r.csv --groups groups.csv --costs costs.csv").stderr


@pytest.mark.parametrize(
    "line", ["path r.csv", f"compare r.csv {QUICK}", "backtest r.csv --train 20"]
)
def test_a_constant_penalty_is_pointed_out(line):
    assert "tau does nothing" in run(f"{line} --min-weight 0").stderr
    assert "tau does nothing" not in run(f"{line} --min-weight -0.1").stderr


def test_backtest(returns):
    data = json.loads(
        run(
            "backtest r.csv --train 12 --hold 6 --rule long-only,tau:0.01 --every 12 --json --out o"
        ).stdout
    )
    expected = l1port.backtest(returns, ["long-only", "tau:0.01"], train=12, hold=6).summary(12)
    np.testing.assert_allclose([row["sharpe"] for row in data["summary"]], expected.sharpe)
    assert pd.read_csv("o/weights.csv").shape == (9, 12)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("compare absent.csv", "absent.csv"),
        ("compare r.csv --start 2030", "empty"),
        ("compare r.csv --kind euros", "kind"),
        ("compare --backends nope", "Available: homotopy"),
        ("compare --taus x", "--taus"),
        ("compare --taus -3", "number of taus"),
        ("compare --start 1990", "without a FILE"),
        ("compare r.csv --out r.csv", "--out"),
        ("compare r.csv --max-weight 0.05 --taus 0.1,0.2", "upper bounds"),
        ("path r.csv --max-gross 0.5", "it offers"),
        ("path r.csv --assets 2 --track S1 --max-weight 0.2", "That takes at least 5"),
        ("path r.csv --assets 5 --long-only", "one way"),
        ("path r.csv --assets 5 --backend osqp", "Only a fixed tau"),
        ("path r.csv --tau -1", "negative"),
        ("path r.csv --track Nope", "'Nope'"),
        (
            "path r.csv --track S1 --target-return 0.1",
            "--target-return cannot be used with --track",
        ),
        ("path r.csv --costs held.csv", "held.csv"),
        ("path r.csv --min-weight 0 --groups groups.csv --max-weight 0.12", "Tech"),
        ("backtest r.csv", "lower train"),
        ("bench --start 1990 --out out", "without FILES"),
        ("reproduce", "--download"),
        ("reproduce --ff100 r.csv", "1971-07"),
        ("bench --suite paper --out out", "needs one or more files"),
        ("bench --suite all --out out", "smoke"),
    ],
)
def test_bad_input_exits_2_with_its_cause(line, words):
    done = run(line, code=2)
    assert words in done.stderr
    assert done.stdout == ""


def test_names_stay_text_in_every_output(returns, tmp_path):
    returns.iloc[:, :7].set_axis(AWKWARD_NAMES, axis=1).to_csv("r.csv")
    l1port.register_backend(Altered("<b>x</b>|[red]"))
    shown = run("path r.csv --tau 0 --out path").stdout
    assert all(name in shown for name in AWKWARD_NAMES[:-1])
    shown += run("path r.csv").stdout + run("backtest r.csv --train 20 --out test").stdout
    shown += run("compare r.csv --time-budget 0 --out page --backends <b>x</b>|[red]").stdout
    assert "<b>x</b>|[red]" in shown
    assert "\x1b" not in shown
    cells = [
        cell
        for file in tmp_path.glob("*/*.csv")
        for row in csv.reader(file.read_text().splitlines())
        for cell in row
    ]
    assert "'=1+1" in cells
    assert not any(cell.startswith("=") for cell in cells)
    html, markdown = ((tmp_path / f"page/report.{ending}").read_text() for ending in ("html", "md"))
    assert "<b>" not in html + markdown
    assert "&lt;b&gt;x&lt;/b&gt;|[red]" in html
    assert r"&lt;b&gt;x&lt;/b&gt;\|\[red\]" in markdown
