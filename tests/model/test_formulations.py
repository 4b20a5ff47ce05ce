"""Each formulation against a CVXPY model written straight from the paper's formula."""

import cvxpy as cp
import numpy as np
import pytest

import l1port
from l1port.harness.synthetic import factor_returns
from l1port.model.posing.formulations import penalty_is_constant
from tests.support import quick_compare

DATA = 12 * factor_returns(30, 9)
R, INDEX, MU = DATA[:, 1:], DATA[:, 0], DATA[:, 1:].mean(axis=0)
SPREADS, HELD = np.linspace(0.5, 2, 8), np.linspace(-0.1, 0.3, 8)
P = np.arange(1, 31) / 465
w = cp.Variable(8)
COST = SPREADS @ cp.abs(w)
PAPER = {
    "markowitz": (
        lambda **o: l1port.markowitz(R, **o),
        cp.sum_squares(MU.mean() - R @ w),
        COST,
        [MU @ w == MU.mean(), cp.sum(w) == 1],
    ),
    "tracking": (
        lambda **o: l1port.tracking(R, INDEX, **o),
        cp.sum_squares(INDEX - R @ w),
        COST,
        [cp.sum(w) == 1],
    ),
    "tracking freely": (
        lambda **o: l1port.tracking(R, INDEX, budget=None, **o),
        cp.sum_squares(INDEX - R @ w),
        COST,
        [],
    ),
    "hedging": (
        lambda **o: l1port.hedging(R, INDEX, probabilities=P, **o),
        cp.sum_squares(np.diag(np.sqrt(P)) @ (INDEX + R @ w)),
        COST,
        [],
    ),
    "adjustment": (
        lambda **o: l1port.adjustment(R, HELD, **o),
        cp.sum_squares(MU @ HELD - R @ w),
        SPREADS @ cp.abs(w - HELD),
        [MU @ (w - HELD) == 0, cp.sum(w - HELD) == 0],
    ),
}


@pytest.mark.parametrize("limited", [False, True])
@pytest.mark.parametrize("name", PAPER)
def test_a_formulation_is_the_papers(name, limited):
    build, loss, cost, constraints = PAPER[name]
    limits = {"lower": -0.15, "upper": 0.28, "G": [[1, 1, 1, 0, 0, 0, 0, 0]], "h": [0.2]}
    problem = build(costs=SPREADS, **(limits if limited else {}))
    constraints = constraints + [w >= -0.15, w <= 0.28, cp.sum(w[:3]) <= 0.2] * limited
    path = l1port.solve_path(problem)
    for tau in path.taus[0] * np.array([1.5, 0.3, 0.02]):
        model = cp.Problem(cp.Minimize(loss + tau * cost), constraints)
        model.solve("CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-12, tol_feas=1e-12)
        portfolio = path.at(tau)
        np.testing.assert_allclose(portfolio.weights, w.value, atol=1e-6)
        assert (portfolio.loss, portfolio.cost) == pytest.approx(
            (float(loss.value), cost.value), abs=1e-5
        )
    assert quick_compare(problem, taus=6).ok


def test_an_adjustment_starts_with_no_trade():
    path = l1port.solve_path(l1port.adjustment(R, HELD))
    np.testing.assert_array_equal(path.weights[0], HELD)
    chosen = path.with_trades(3)
    assert np.count_nonzero(chosen.trades) == 3
    np.testing.assert_array_equal(chosen.trades, chosen.weights - HELD)


def test_hedging_reports_the_expected_square_as_its_loss_per_period():
    path = l1port.solve_path(l1port.hedging(R, INDEX))
    assert path.tradeoff().loss_per_period[0] == pytest.approx(np.mean(INDEX**2))


@pytest.mark.parametrize("probabilities", [2 * P, P - 0.01])
def test_probabilities_must_be_a_distribution(probabilities):
    with pytest.raises(l1port.InputError, match="probabilities"):
        l1port.hedging(R, INDEX, probabilities=probabilities)


def test_the_index_may_be_a_column(returns):
    assert l1port.tracking(returns, "S3").assets == tuple(returns.columns.drop("S3"))
    with pytest.raises(l1port.InputError, match="'Index' is not among the columns"):
        l1port.tracking(returns, "Index")


def test_prices_get_a_warning(returns):
    with pytest.warns(UserWarning, match="look like prices"):
        l1port.markowitz(100 * (1 + returns).cumprod())


def test_a_gap_is_named_as_the_callers_argument(returns):
    returns.iloc[1, 2] = np.nan
    with pytest.raises(l1port.InputError, match="returns is NaN at asset 'S3', period 2000-02-29"):
        l1port.markowitz(returns)


def test_without_shorts_tau_does_nothing():
    problem = l1port.markowitz(R, lower=0)
    assert penalty_is_constant(problem)
    assert l1port.solve_path(problem).taus.tolist() == [0]
    assert not penalty_is_constant(l1port.markowitz(R, lower=0, costs=SPREADS))
    assert not penalty_is_constant(l1port.markowitz(R, lower=-0.01))
