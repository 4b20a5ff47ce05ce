"""From a broker's file to orders, in Python and by command."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import l1port
from l1port import InputError
from l1port.cli import app
from tests.support import ROOT

BROKER, PRICES, RETURNS = (ROOT / f"docs/examples/{n}.csv" for n in ("broker", "prices", "returns"))
VENDORS = ROOT / "tests/readers/vendors"
TABLE = pd.read_csv(PRICES, index_col=0)
BOOK = pd.read_csv(BROKER, index_col=0)
SHARES = BOOK.Quantity[:-2]


def run(*arguments, code=0):
    done = CliRunner().invoke(
        app, [word for a in arguments for word in (a.split() if isinstance(a, str) else [str(a)])]
    )
    assert done.exit_code == code, done.output
    return done


def portfolio(before, after):
    names = list("ABCDE")[: len(before)]
    R = pd.DataFrame(np.eye(len(names)), columns=names)
    return l1port.solve_path(l1port.Problem(R, after, holdings=before)).at(0)


def test_orders_are_largest_first_and_in_money():
    orders = portfolio([0.5, 0.3, 0.2, 0.0], [0.1, 0.3, 0.3, 0.3]).orders(1000)
    assert list(orders.index) == ["A", "D", "C"]
    assert list(orders.side) == ["sell", "buy", "buy"]
    np.testing.assert_allclose(
        orders.iloc[:, 1:], [[500, 100, 400], [0, 300, 300], [200, 300, 100]]
    )
    assert list(portfolio([0.5], [0.5]).orders(10, [3.0])) == [*orders, "shares"]


def test_whole_shares_never_oversell_and_the_cash_adds_up(caplog):
    chosen = portfolio([0.106, 0.4999997, 0.1, -0.2, 0.0], [0.0, 0.0, -0.106, 0.0, 0.579])
    orders = chosen.orders(1000, dict.fromkeys("ABCDEZ", 10.0))
    assert orders.shares.to_dict() == {"E": 57, "B": 50, "C": 21, "D": 20, "A": 10}
    assert orders.attrs["cash"] == pytest.approx(9 - 6 + 4, abs=1e-3)
    assert "leaves 7.00 more in cash" in caplog.text


@pytest.mark.parametrize("prices", [{"A": 1.0}, {"A": 1.0, "B": 0.0}, [1.0, np.nan], [1.0]])
def test_each_trade_needs_a_price(prices):
    with pytest.raises(InputError, match="prices"):
        portfolio([0.5, 0.5], [0.4, 0.6]).orders(100, prices)


@pytest.mark.parametrize(
    ("name", "weights", "value"),
    [
        ("market-value", [0.5, 0.3, 0.2], 10_000),
        ("percent-of-account", [0.5, 0.3, 0.2], 10_000),
        ("with-cash", [0.49, 0.294, 0.196], None),
    ],
)
def test_read_holdings(name, weights, value):
    held = l1port.read_holdings(VENDORS / f"book-{name}.csv")
    assert held.to_dict() == pytest.approx(
        dict(zip(["ALFA", "BRAVO", "DELTA"], weights, strict=True))
    )
    assert held.attrs.get("value") == pytest.approx(value)


@pytest.mark.parametrize("name", ["market-value", "percent-of-account", "shares-only"])
def test_shares_are_valued_at_the_prices_given(name, tmp_path):
    file, prices = VENDORS / f"book-{name}.csv", {"ALFA": 100.0, "BRAVO": 50.0, "DELTA": 15.0}
    pd.Series(prices, name="Close").rename_axis("Ticker").to_csv(tmp_path / "list.csv")
    table = pd.DataFrame([prices, dict.fromkeys(prices, 7.0)], ["2024-01-03", "2024-01-02"])
    table.rename_axis("date").to_csv(tmp_path / "table.csv")
    for given in prices, table, tmp_path / "list.csv", tmp_path / "table.csv":
        held = l1port.read_holdings(file, prices=given)
        assert (held.tolist(), held.attrs) == (
            pytest.approx([0.4, 0.3, 0.3]),
            {"value": pytest.approx(10_000), "shares": {"ALFA": 40, "BRAVO": 60, "DELTA": 200}},
        )


def test_prices_that_cannot_be_right_or_are_missing():
    with pytest.raises(InputError, match=r"'ALFA' is worth 500,000\.00.*split"):
        l1port.read_holdings(VENDORS / "book-market-value.csv", prices={"ALFA": 12_500})
    with pytest.raises(InputError, match="No price is given for 'BRAVO', 'DELTA'"):
        l1port.read_holdings(VENDORS / "book-shares-only.csv", prices={"ALFA": 125})


@pytest.mark.parametrize("pick", ["path --tau 0 --target-return none", "frontier --min-risk"])
@pytest.mark.parametrize("fall", [None, 0.8])
def test_the_commands_write_orders_in_shares(pick, fall, tmp_path):
    last, (command, flags) = TABLE.iloc[-1] * (fall or 1), pick.split(" ", 1)
    last.rename("price").to_csv(tmp_path / "today.csv")
    source = [RETURNS, "--prices", tmp_path / "today.csv"] if fall else [PRICES]
    done = run(
        command, *source, flags, "--min-weight 0 --json --holdings", BROKER, "--out", tmp_path
    )
    orders, said = pd.read_csv(tmp_path / "orders.csv", index_col=0), json.loads(done.stdout)
    held = SHARES.reindex(last.index, fill_value=0)
    after = held.add(orders.shares * np.where(orders.side == "buy", 1, -1), fill_value=0)
    weights = pd.DataFrame(said["positions"]).set_index("asset").weight
    assert after.min() == 0
    assert (abs(after - weights * (held @ last + 2500) / last).dropna() < 1).all()
    assert said["cash"] == pytest.approx((held - after) @ last, abs=1e-6)
    assert orders.amount.is_monotonic_decreasing
    assert "whole shares leaves" in (tmp_path / "report.md").read_text()


def test_a_book_of_weights_needs_a_value_for_shares(tmp_path):
    book = ["--tau 0 --holdings", ROOT / "docs/examples/holdings.csv", "--out", tmp_path]
    assert "give --value" in run("path", PRICES, *book).stderr
    assert pd.read_csv(tmp_path / "orders.csv").amount.max() < 2
    run("path", PRICES, *book, "--value 1e6")
    assert pd.read_csv(tmp_path / "orders.csv").shares.max() > 100
    assert "for lack of a price" in run("path", RETURNS, *book, "--value 1e6").stderr
    assert (
        "tells its worth"
        in run("path", PRICES, "--tau 0 --value 5 --holdings", BROKER, code=2).stderr
    )


def test_a_least_position_by_command():
    found = json.loads(run("path", RETURNS, "--min-position 0.15 --assets 5 --json").stdout)
    best = l1port.sparsify(
        l1port.markowitz(l1port.read_returns(RETURNS)), assets=5, min_position=0.15
    )
    assert (found["proved"], found["bound"]) == (True, pytest.approx(best.loss))
    assert min(abs(row["weight"]) for row in found["positions"]) >= 0.15
    assert "--off-path may fit better" in run("path", RETURNS, "--assets 8").stderr
    assert "--min-weight 0" in run("path", RETURNS, "--min-position 0.1 --long-only", code=2).stderr


@pytest.mark.parametrize(
    "command",
    [
        "path --tau cv",
        "compare --taus 2 --time-budget 0",
        "backtest --train 24",
        "frontier",
        "path --track S1",
    ],
)
def test_every_command_takes_no_target(command):
    name, _, flags = command.partition(" ")
    run(name, RETURNS, flags, "--target-return none")


def test_a_rolling_least_variance():
    done = run("backtest", RETURNS, "--train 24 --rule tau:0 --target-return none --json")
    R, earned = l1port.read_returns(RETURNS), []
    for start in range(24, len(R), 12):
        w = np.linalg.solve(R[start - 24 : start].cov(), np.ones(12))
        earned += list(R[start : start + 12] @ w / w.sum())
    assert json.loads(done.stdout)["summary"][0]["mean"] == pytest.approx(np.mean(earned))


def test_a_master_file_of_bounds(tmp_path):
    file = tmp_path / "bounds.csv"
    file.write_text("asset,max\nS1,0.01\nGONE,0.2\n")
    assert "'GONE' are not needed" in run("path", RETURNS, "--tau 0 --bounds", file).stderr
    file.write_text("asset,max\nS1,0.01\nS22,0.2\n")
    assert "Is 'S22' meant to be 'S2'" in run("path", RETURNS, "--bounds", file, code=2).stderr


def orders_for(book, flags, tmp_path):
    (tmp_path / "book.csv").write_text(book)
    done = run("path", PRICES, flags, "--json --holdings", tmp_path / "book.csv")
    return pd.DataFrame(json.loads(done.stdout)["orders"]).set_index("asset"), done.stderr


def test_rounded_weights_change_no_price_and_no_count(tmp_path):
    book = "Symbol,Quantity,Value,Weight (%)\nS1,9800,998522,99.9\nS3,33,1421.31,0.1\n"
    flags = "--tau 0 --target-return none --columns S1,S3 --min-weight"
    bought = orders_for(book, f"{flags} 0.2", tmp_path)[0].loc["S3"]
    assert bought.shares == bought.amount // 43.07
    assert (
        orders_for(book, f"{flags} 0 --assets 1".replace("--tau 0", ""), tmp_path)[0].shares.S3
        == 33
    )


def test_a_negative_count_is_short(tmp_path):
    book = "Symbol,Quantity,Market Value\nS1,400,40756\nS3,-200,8614\n"
    orders, said = orders_for(book, "--tau 0 --min-weight 0 --target-return none", tmp_path)
    assert ("buy", pytest.approx(-8614)) == (orders.side.S3, orders.before.S3)
    assert "Took 'S3' as short" in said


def test_a_tracker_leaves_the_cash_alone(tmp_path):
    orders, _ = orders_for(BROKER.read_text(), "--track S12 --tau 0 --min-weight 0", tmp_path)
    assert (orders.after - orders.before).sum() == pytest.approx(0, abs=1e-6)


def test_counts_cap_sales_at_other_prices():
    held = l1port.read_holdings(BROKER)
    p = l1port.adjustment(l1port.read_returns(PRICES), held, "none", lower=0)
    chosen = l1port.solve_path(p).at(0)
    orders = chosen.orders(held.attrs["value"], 0.95 * TABLE, shares=held.attrs["shares"])
    gone = orders.shares[orders.after == 0]
    assert len(gone)
    assert gone.to_dict() == SHARES[gone.index].to_dict()


@pytest.mark.parametrize(
    "table",
    [
        TABLE.set_axis(pd.to_datetime(TABLE.index).strftime("%m/%d/%Y")),
        TABLE.reset_index(),
        TABLE[:0],
    ],
)
def test_no_row_of_prices_is_guessed(table):
    with pytest.raises(InputError, match="which row"):
        l1port.read_holdings(BROKER, prices=table)


def test_a_first_purchase(tmp_path):
    run("path", RETURNS, "--long-only --value 1e5 --prices", PRICES, "--out", tmp_path)
    orders = pd.read_csv(tmp_path / "orders.csv", index_col=0)
    assert 0.99e5 < orders.shares @ TABLE.iloc[-1][orders.index] <= 1e5


def test_a_default_budget_says_that_it_invests_the_cash(caplog):
    held, R = l1port.read_holdings(BROKER), l1port.read_returns(PRICES)
    l1port.frontier(R.cov(), R.mean(), holdings=held, budget=held.sum(), lower=0)
    l1port.adjustment(R, held)
    assert "invests" not in caplog.text
    l1port.frontier(R.cov(), R.mean(), holdings=held, lower=0)
    assert "invests the book's cash" in caplog.text


def test_prices_by_a_rising_count_of_periods():
    held = l1port.read_holdings(BROKER, prices=TABLE.reset_index(drop=True))
    assert held.attrs["value"] == pytest.approx(BOOK["Market Value"].sum())
