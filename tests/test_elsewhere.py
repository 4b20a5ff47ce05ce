"""What `docs/other-tools.md` says that tau is elsewhere."""

import cvxpy as cp
import numpy as np
import pytest

import l1port
from l1port.harness.synthetic import factor_returns

T, N, TAU = 50, 8, 0.01
R, HELD = factor_returns(T, N), np.linspace(0, 2 / N, N)
Y = R @ HELD + 0.01 * np.sin(np.arange(T))
TIGHT = {"solver": "CLARABEL", "tol_gap_abs": 1e-14, "tol_gap_rel": 1e-14, "tol_feas": 1e-13}


def assert_ours(weights, problem, tau):
    ours, doubled = l1port.solve(problem, [tau, 2 * tau]).weights
    np.testing.assert_allclose(weights, ours, atol=1e-6)
    assert abs(weights - doubled).max() > 1e-3


def test_the_paper_scales_returns_by_twelve():
    tau = l1port.solve_path(l1port.markowitz(R)).taus[0] / 3
    yearly = l1port.solve(l1port.markowitz(12 * R), [144 * tau]).weights[0]
    assert_ours(yearly, l1port.markowitz(R), tau)


def test_scikit_learns_alpha():
    lasso = pytest.importorskip("sklearn.linear_model").Lasso
    fitted = lasso(alpha=TAU / (2 * T), fit_intercept=False, tol=1e-12, max_iter=10**5).fit(R, Y)
    assert_ours(fitted.coef_, l1port.Problem(R, Y), TAU)


@pytest.mark.parametrize("share", [1, 1 / 2, 1 / T])
def test_a_cvxpy_objective(share):
    w = cp.Variable(N)
    objective = share * cp.sum_squares(Y - R @ w) + share * TAU * cp.norm1(w)
    cp.Problem(cp.Minimize(objective)).solve(**TIGHT)
    assert_ours(w.value, l1port.Problem(R, Y), TAU)


@pytest.mark.parametrize("from_returns", [False, True])
def test_a_fee_at_a_risk_aversion(from_returns):
    S, mean, fee, aversion, w = np.cov(R.T, ddof=0), R.mean(axis=0), 10e-4, 5, cp.Variable(N)
    utility = mean @ w - aversion / 2 * cp.quad_form(w, S) - fee * cp.norm1(w - HELD)
    target = [mean @ w == mean @ HELD] * from_returns
    cp.Problem(cp.Maximize(utility), [cp.sum(w) == 1, *target]).solve(**TIGHT)
    if from_returns:
        assert_ours(w.value, l1port.adjustment(R, HELD), 2 * T * fee / aversion)
    else:
        problem = l1port.mean_variance(S, mean, risk_aversion=aversion, holdings=HELD)
        assert_ours(w.value, problem, 2 * fee / aversion)
