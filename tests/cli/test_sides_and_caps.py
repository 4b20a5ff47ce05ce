import json

import numpy as np
import pytest
from typer.testing import CliRunner

import l1port
from l1port.cli import app
from l1port.harness.synthetic import factor_market
from l1port.readers.meaning.by_asset import Universe, read_costs
from tests.support import ROOT

RETURNS = factor_market(60, 3).set_axis(["Bonds", "Shares", "Gold"], axis=1)
BUY, SELL, HELD = [0.001, 0.001, 0.002], [0.004, 0.004, 0.002], [1.2, -0.4, 0.2]
BOOK = "r.csv --holdings held.csv --costs sides.csv --short-costs 30bps"


def run(line, code=0):
    done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


def weights(line):
    found = {p["asset"]: p["weight"] for p in json.loads(run(f"{line} --json").stdout)["positions"]}
    return [found.get(name, 0.0) for name in RETURNS]


@pytest.fixture(autouse=True)
def problem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RETURNS.to_csv("r.csv")
    (tmp_path / "sides.csv").write_text((ROOT / "tests/cli/risk/buy-sell-costs.csv").read_text())
    (tmp_path / "held.csv").write_text("asset,weight\nBonds,1.2\nShares,-0.4\nGold,0.2\n")
    problem = l1port.adjustment(RETURNS, HELD, costs=BUY, sell_costs=SELL, short_costs=0.003)
    problem.save("p.npz")
    return problem


@pytest.mark.parametrize("source", [BOOK, "p.npz"])
@pytest.mark.parametrize(("choice", "tau"), [("", 0), ("--off-path", 0), ("--tau 0.5", 0.5)])
def test_two_caps_are_constraints(problem, source, choice, tau):
    pytest.importorskip("cvxpy")
    from tests.wide_oracle import cvxpy_weights

    found = weights(f"path {source} --max-gross 1.79 --max-turnover 0.3 {choice}")
    np.testing.assert_allclose(found, cvxpy_weights(problem.within(1.79, 0.3), tau), atol=1e-6)


@pytest.mark.parametrize("source", [BOOK, "p.npz"])
def test_one_cap_picks_from_the_path(problem, source):
    expected = l1port.solve_path(problem).at_most(turnover=0.1).weights
    np.testing.assert_allclose(weights(f"path {source} --max-turnover 0.1"), expected)


def test_fees_by_side():
    flags = "--train 24 --rule tau:0 --fees sides.csv --short-fees 5bps --max-gross 1.6 --json"
    found = json.loads(run(f"backtest r.csv {flags}").stdout)["summary"][0]["mean"]
    options = {"fees": BUY, "sell_fees": SELL, "short_fees": 5e-4, "max_gross": 1.6}
    expected = l1port.backtest(RETURNS, "tau:0", train=24, **options).returns["tau:0"].mean()
    assert found == pytest.approx(expected)
    assert "twice" in run("backtest r.csv --fees sides.csv --sell-fees 0.01", 2).stderr


@pytest.mark.filterwarnings("always")
@pytest.mark.parametrize(
    "line",
    [
        "path",
        "path --tau cv --out out",
        "path --assets 3 --off-path",
        "compare --backends osqp --time-budget 0.01",
    ],
)
def test_a_low_target_is_said_once(line):
    assert run(f"{line} r.csv --target-return -0.01").stderr.count("too low") == 1


def test_a_ray_is_shown():
    problem = l1port.Problem(np.eye(2), [0.0, 0.0], reward=[3.0, 0.0])
    problem.save("ray.npz")
    assert "For each unit of tau: 0 +1." in run("path ray.npz --out out").stdout
    assert json.loads(run("path ray.npz --json").stdout)["ray"] == pytest.approx([1, 0])


@pytest.mark.parametrize(
    ("header", "side", "expected"),
    [
        ("Buy (bps),Sell,Borrow Fee", "buy", {"buy": 1e-4, "sell": 2, "short": 3}),
        ("Short-selling cost,SellCost,cost", "buy", {"short": 1, "sell": 2, "buy": 3}),
        ("cost,buy fee,sell fee", "buy", {"buy": 1}),
        ("Buy Price,Buy/Sell cost,Short Interest", "buy", {"buy": 2}),
        ("BUY,SELL,BORROW", "short", {"short": 3}),
        ("cost", "sell", {"sell": 1}),
        ("buy cost,cost", "buy", "Cannot tell"),
        ("buy,sell,sale cost", "buy", "Cannot tell"),
        ("SELL", "buy", "No column holds the buy"),
        ("borrow_cost", "buy", "No column holds the buy"),
        ("buy", "sell", "No column holds the sell"),
    ],
)
@pytest.mark.parametrize("across", [False, True])
def test_columns_by_side(tmp_path, header, side, expected, across):
    names = header.split(",")
    rows = [["asset", *names], *([a, *["1.0", "2.0", "3.0"][: len(names)]] for a in RETURNS)]
    rows = zip(*rows, strict=True) if across else rows
    (tmp_path / "c.csv").write_text("\n".join(map(",".join, rows)))
    universe = Universe(list(RETURNS), list(RETURNS))
    if isinstance(expected, str):
        with pytest.raises(l1port.InputError, match=expected):
            read_costs("c.csv", universe, side=side)
    else:
        found = read_costs("c.csv", universe, side=side)
        assert {side: costs["Gold"] for side, costs in found.items()} == expected
