"""Windows that start from the last book."""

import numpy as np
import pytest

import l1port
from l1port.harness.synthetic import factor_market
from l1port.study.backtesting import windows

COSTS = np.repeat([1.0, 2.0], 5)


def drifted(weights, returns):
    value = weights * (1 + np.nan_to_num(returns)).prod(axis=0)
    return value / value.sum()


def with_a_sale(rule, **options):
    """The first window's largest asset has a gap before the second."""
    R = factor_market(50, 11).to_numpy(copy=True)
    options |= {"index": R[:, 10], "train": 30, "hold": 10, "drift": True, "carry": True}
    first = l1port.backtest(R[:, :10], {"r": "tau:1e9"}, **options).weights["r"].iloc[0]
    R[39, gone := first.argmax()] = np.nan
    result = l1port.backtest(R[:, :10], {"r": rule}, fees=0.01, **options)
    before, after = result.weights["r"].to_numpy()
    return result, drifted(before, R[30:40, :10]), after, gone, R


def at_most_a_turnover(path):
    return path.at_most(turnover=0.9) if path.problem.holdings.any() else path.at(1e9)


@pytest.mark.parametrize("ridge", [None, 1e-3])
@pytest.mark.parametrize(
    ("rule", "costs", "cap"),
    [("turnover:0.9", None, 0.9), (at_most_a_turnover, None, 0.9), ("cost:1.4", COSTS, 1.4)],
)
def test_a_forced_sale_counts_toward_a_cap(rule, costs, cap, ridge):
    cp = pytest.importorskip("cvxpy")
    result, book, after, gone, R = with_a_sale(rule, costs=costs, ridge=ridge)
    costs, traded = np.ones(10) if costs is None else costs, abs(after - book)
    assert (after[gone], book[gone] > 0.1) == (0, True)
    assert costs @ traded == pytest.approx(cap)
    assert result.turnover.r.iloc[1] == pytest.approx(traded.sum())
    assert (result.gross_returns - result.returns).r.iloc[10] == pytest.approx(0.01 * traded.sum())
    w = cp.Variable(10)
    loss = cp.sum_squares(np.nan_to_num(R[10:40, :10]) @ w - R[10:40, 10])
    limits = [cp.sum(w) == 1, w[gone] == 0, costs @ cp.abs(w - book) <= cap]
    cp.Problem(cp.Minimize(1e3 * (loss + (ridge or 0) * cp.sum_squares(w))), limits).solve(
        "CLARABEL"
    )
    np.testing.assert_allclose(after, w.value, atol=1e-5)


@pytest.mark.parametrize("rule", ["trades:7", "sparsify-trades:3"])
def test_a_forced_sale_is_one_of_the_trades(rule):
    _, book, after, gone, _ = with_a_sale(rule)
    assert (after[gone], after.sum()) == (0, pytest.approx(1))
    assert (abs(after - book) > 1e-12).sum() == int(rule[-1])


@pytest.mark.parametrize("rule", ["turnover:0.1", "cost:0.1", "trades:1", "sparsify-trades:1"])
def test_a_cap_that_the_sale_breaks_is_unmet(rule):
    with pytest.raises(l1port.L1PortError, match=r"before 40.*counts the sale of \d"):
        with_a_sale(rule)
    assert with_a_sale(rule, unmet="skip")[0].summary().periods[0] == 10


@pytest.mark.parametrize("rule", ["long-only", "shorts:0", "gross:1"])
def test_a_cap_on_positions_is_met_where_the_path_from_the_book_misses_it(rule):
    returns = l1port.read_returns("docs/examples/returns.csv")
    W = l1port.backtest(returns, rule, train=24, hold=6, carry=True).weights[rule]
    assert W.min().min() >= -1e-12
    best = l1port.solve(l1port.markowitz(returns[18:42], lower=0), [0.0], "cvxpy").weights[0]
    np.testing.assert_allclose(W.loc["2003-07-31"], best, atol=1e-5)


@pytest.fixture
def validated(monkeypatch):
    found, validate = [], windows.validate
    monkeypatch.setattr(windows, "validate", lambda *a: found.append(validate(*a)) or found[-1])
    return found


def tracked_market(periods):
    rng = np.random.default_rng(0)
    R = rng.normal(0, 0.04, (periods, 1)) + rng.normal(0, 0.05, (periods, 30))
    return R, R @ rng.dirichlet(np.ones(30)) + rng.normal(0, 0.008, periods)


def test_a_fold_starts_from_a_book_that_has_not_seen_its_test_periods(validated):
    R, y = tracked_market(60)
    result = l1port.backtest(R, "cv", index=y, train=20, hold=5, drift=True, carry=True)
    W, found, losses = result.weights["cv"], validated[-1], []
    for end, began in (45, 45), (47, 45), (49, 45), (51, 50), (53, 50):
        book = drifted(W.loc[began - 5].to_numpy(), R[began - 5 : began])
        path = l1port.solve_path(l1port.tracking(R[35:end], y[35:end], holdings=book))
        tried = np.array([path.at(tau * (end - 35) / 20).weights for tau in found.taus[:-1]])
        losses.append(((tried @ R[end : end + 2].T - y[end : end + 2]) ** 2).mean(axis=1))
    np.testing.assert_allclose(found.loss[:-1], np.mean(losses, axis=0))


def test_the_validated_loss_is_near_the_realised_one(validated):
    R, y = tracked_market(400)
    result = l1port.backtest(R, "cv", index=y, train=40, hold=10, carry=True)
    realised = ((result.returns.cv - y[40:]) ** 2).mean()
    assert np.mean([found.loss.min() for found in validated]) == pytest.approx(realised, rel=0.2)


@pytest.mark.slow
def test_dask_carries_the_same_books(dask_scheduler):
    rules = {"cv": "cv", "capped": "turnover:0.3", "own": lambda path: path.at(0.01)}
    here, there = (
        l1port.backtest(factor_market(50, 6), rules, index="S1", train=20, carry=True, scheduler=s)
        for s in (None, dask_scheduler)
    )
    np.testing.assert_allclose(there.returns, here.returns, atol=1e-14)
