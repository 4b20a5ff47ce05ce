"""Fees, drift and carry against accounts worked out by hand."""

import numpy as np
import pandas as pd
import pytest

import l1port
from l1port.harness.synthetic import factor_market

# Two periods to train on, then two windows of two. B has a gap in the last period but one.
RETURNS = pd.DataFrame(
    {"A": [0.01, 0.03, 0.2, 0.0, 0.1, 0.0], "B": [0.02, -0.01, -0.2, 0.1, np.nan, 0.5]}
)
FEES = {"A": 0.01, "B": 0.02}
# Both windows want 1/2 and 1/2, which after +20% and -20% has drifted to 0.6 and 0.4.
# Traded back, the next period earns 5% and leaves 10/21 and 11/21. A's 10% then leaves the reverse.
BACK = [0.0, 0.05 - 0.03 * 0.1, 0.05 - 0.03 / 42, 0.25 - 0.03 / 42]
# Left to drift, it earns 4% and leaves 15/26 and 11/26. The last one starts from 11/21 and 10/21.
DRIFTING = [0.0, 0.04, 0.05 - 0.03 / 13, 0.5 * 10 / 21]


def run(rule, **options):
    return l1port.backtest(RETURNS, {"mine": rule}, train=2, hold=2, fees=FEES, **options)


@pytest.mark.parametrize("carry", [False, True])
@pytest.mark.parametrize(("drift", "net"), [(False, BACK), (True, DRIFTING)])
def test_net_returns(drift, net, carry):
    books = []

    def halves(path):
        books.append(path.problem.holdings)
        return l1port.Portfolio(path.problem, 0.0, np.array([0.5, 0.5]))

    result = run(halves, drift=drift, carry=carry)
    np.testing.assert_allclose(result.returns.mine, net, atol=1e-15)
    gross = [0.0, 0.04, 0.05, 5 / 21] if drift else [0.0, 0.05, 0.05, 0.25]
    np.testing.assert_allclose(result.gross_returns.mine, gross, atol=1e-15)
    drifted = [15 / 26, 11 / 26] if drift else [10 / 21, 11 / 21]
    np.testing.assert_allclose(books, [[0, 0], drifted if carry else [0, 0]])
    assert result.turnover.mine.iloc[1] == pytest.approx(2 / 13 if drift else carry / 21)
    row = result.summary().iloc[0]
    assert (row["mean"], row.gross_mean) == pytest.approx((np.mean(net), np.mean(gross)))


def test_equal_weight_pays_too():
    np.testing.assert_allclose(
        run("tau:0", drift=True).returns["equal-weight"], DRIFTING, atol=1e-15
    )
    # It holds only A through the gap: from 10/21 and 11/21 to 1 and 0, and then back to halves.
    back = [*BACK[:2], 0.1 - 0.03 * 11 / 21, 0.25 - 0.03 / 2]
    np.testing.assert_allclose(run("tau:0").returns["equal-weight"], back, atol=1e-15)


def test_an_asset_that_is_left_out_is_sold_for_a_fee():
    returns = pd.DataFrame({"A": [0.01, 0.03, 0.0, 0.0, 0.1], "B": [0.02, -0.01, 0.0, np.nan, 0.3]})
    result = l1port.backtest(returns, "tau:0", train=2, hold=2, fees=FEES, drift=True, carry=True)
    np.testing.assert_allclose(result.returns["tau:0"], [0, 0, 0.1 - 0.03 / 2], atol=1e-15)


def test_the_worst_drawdown():
    returns = pd.DataFrame({"A": [0.0, 0.1, -0.1, 0.5, -0.2, -0.5, 0.1]})
    assert l1port.backtest(returns, train=2, hold=9).summary().drawdown[0] == pytest.approx(0.6)


def test_carry_lets_a_cap_hold_turnover_exactly():
    history, options = (
        factor_market(80, 10),
        {"train": 30, "hold": 10, "drift": True, "carry": True},
    )
    result = l1port.backtest(history, ["turnover:0.3", "tau:0"], index="S1", **options)
    np.testing.assert_allclose(result.turnover["turnover:0.3"][1:], 0.3)
    assert result.turnover["tau:0"].min() > 0.3


@pytest.mark.slow
@pytest.mark.parametrize("drift", [False, True])
@pytest.mark.parametrize("carry", [False, True])
def test_later_returns_change_no_earlier_weights(drift, carry):
    history = factor_market(50, 8)
    changed = history.copy()
    changed.iloc[34:] = factor_market(16, 8, seed=1).to_numpy()
    changed.iloc[34, 0] = np.nan
    rules = ["cv", "cv:sparsest", "sparsify:3", "tau:0.01", "gross:1.3"]
    options = {
        "train": 20,
        "hold": 7,
        "fees": 0.01,
        "drift": drift,
        "carry": carry,
        "unmet": "skip",
    }
    before, after = (l1port.backtest(data, rules, **options) for data in (history, changed))
    for name, weights in before.weights.items():
        pd.testing.assert_frame_equal(weights[:3], after.weights[name][:3], check_exact=True)
        assert name == "equal-weight" or not weights.equals(after.weights[name])
    pd.testing.assert_frame_equal(before.returns[:14], after.returns[:14], check_exact=True)


@pytest.mark.parametrize("fees", [-0.001, 10, {"A": 0.01}])
def test_bad_fees(fees):
    with pytest.raises(l1port.InputError, match="fees"):
        l1port.backtest(RETURNS, train=2, fees=fees)


def test_a_limit_on_trading_without_carry_draws_a_notice(caplog):
    for carry in True, False:
        l1port.backtest(factor_market(30, 5), "turnover:2", train=20, carry=carry)
        assert ("add --carry" in caplog.text) != carry


def test_windows_too_short_to_validate_are_refused_and_not_skipped():
    with pytest.raises(l1port.InputError, match="Rule cv needs train of at least 10, not 8"):
        l1port.backtest(factor_market(30, 5), "cv", train=8, unmet="skip")
