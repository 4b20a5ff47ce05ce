"""The frontier's picks, against CVXPY models of what each one means."""

import cvxpy as cp
import numpy as np
import pytest

import l1port
from tests.support import quick_compare, shared

KINDS = ["long-only", "130/30", "singular", "tied", "cash", "neutral", "unbounded", "benchmark"]


def market(kind, seed):
    """The root of a covariance, the means, and the options."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    X = rng.normal(0.02, 0.05, (5 if kind == "singular" else 14, 8))
    mean, held = rng.uniform(0.02, 0.12, 8), rng.dirichlet(np.ones(8))
    options = {"lower": 0.0, "upper": 0.6}
    if kind == "tied":
        mean = rng.choice([0.05, 0.1], 8)
    elif kind == "cash":
        X[:, 0], mean[0], options = 0.0, 0.01, {"lower": 0.0}
    elif kind == "130/30":
        options = {"max_gross": 1.6, "max_turnover": 1.0, "short_fees": 0.01, "sell_fees": 0.004}
    elif kind == "neutral":
        options, held = {"budget": 0.0, "max_gross": 2.0}, held - held[::-1]
    elif kind == "unbounded":
        options = {}
    elif kind == "benchmark":
        options["benchmark"] = np.full(8, 1 / 8)
    if seed % 2 or kind == "130/30":
        options |= {"fees": rng.uniform(0, 0.01, 8), "holdings": held}
    return X, mean, options


def model(X, mean, o):
    w, index, fees = cp.Variable(8), o.get("benchmark", np.zeros(8)), o.get("fees", 0.0)
    trades = w - o.get("holdings", 0.0)
    paid = cp.multiply(fees, cp.pos(trades)) + cp.multiply(o.get("sell_fees", fees), cp.neg(trades))
    net = mean @ (w - index) - cp.sum(paid) - o.get("short_fees", 0.0) * cp.sum(cp.neg(w))
    rows = [cp.sum(w) == o.get("budget", 1.0), w >= o.get("lower", -1e3), w <= o.get("upper", 1e3)]
    rows += [cp.norm1(w) <= o.get("max_gross", 1e3), cp.norm1(trades) <= o.get("max_turnover", 1e3)]
    return net, cp.norm2(X @ (w - index)), rows


def best(objective, rows):
    return cp.Problem(cp.Maximize(objective), rows).solve(
        "CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10
    )


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_picks(kind, seed):
    X, mean, options = market(kind, seed)
    curve = l1port.frontier(X.T @ X, mean, **options)
    net, risk, rows = model(X, mean, options)
    assert curve.path.verify()
    assert (curve.path.ray is not None) == (kind == "unbounded")
    foot, middle = curve.min_risk(), curve.at(risk_aversion=3)
    close = {"abs": 2e-7}
    assert foot.risk == pytest.approx(-best(-risk, rows), **close)
    utility = middle.expected_return - 1.5 * middle.risk**2
    assert utility == pytest.approx(best(net - 1.5 * cp.square(risk), rows), **close)
    for level in 0.7 * foot.risk + 0.3 * middle.risk, 1.0:
        picked = curve.at(risk=level)
        assert picked.risk <= level * (1 + 1e-12)
        assert picked.expected_return == pytest.approx(best(net, [*rows, risk <= level]), **close)
    wanted = (foot.expected_return + middle.expected_return) / 2
    picked = curve.at(expected_return=wanted)
    assert picked.expected_return == pytest.approx(wanted, abs=1e-14)
    assert picked.risk == pytest.approx(-best(-risk, [*rows, net >= wanted]), **close)
    # A ratio is the best exactly if no portfolio lies above its line.
    rate = 0.0 if kind in ("neutral", "benchmark") else 0.01
    picked = curve.max_sharpe(rate)
    ratio = (picked.expected_return - rate) / picked.risk
    assert best(net - ratio * risk, rows) == pytest.approx(rate, **close)


def test_the_or_librarys_frontier():
    words = shared("port1.txt").read_text().split()
    mean, sd = np.array(words[1:63], float).reshape(31, 2).T
    C = np.zeros((31, 31))
    for i, j, correlation in np.array(words[63:], float).reshape(-1, 3):
        C[int(i) - 1, int(j) - 1] = C[int(j) - 1, int(i) - 1] = correlation
    curve = l1port.frontier(C * np.outer(sd, sd), mean, lower=0)
    returns, variances = np.loadtxt(shared("portef1.txt")).T
    found = [curve.at(expected_return=wanted).risk ** 2 for wanted in returns]
    np.testing.assert_allclose(found, variances, rtol=0, atol=2e-9)
    assert len(found) == 2000


def test_a_pick_that_does_not_exist_says_what_is_on_offer():
    S, mean = np.diag([0.04, 0.01]), [0.08, 0.03]
    bounded, free = l1port.frontier(S, mean, lower=0), l1port.frontier(S, mean)
    cash = l1port.frontier(np.diag([0.04, 0.0]), mean, lower=0)
    for pick, message in [
        (lambda: bounded.at(risk=0.01), "the least is 0.0894"),
        (lambda: bounded.at(expected_return=0.09), "the most is 0.08, at a risk of 0.2"),
        (lambda: bounded.max_sharpe(0.08), "No portfolio beats the risk-free rate"),
        (lambda: free.max_sharpe(0.05), "only approaches 0.2236"),
        (lambda: cash.max_sharpe(), "no risk returns 0.03"),
        (lambda: bounded.at(), "exactly one"),
        (lambda: l1port.frontier(S, mean, sell_fees=-1), "sell_fees is -1"),
        (lambda: l1port.frontier(S, mean, fees=10), "10 basis points are 0.001"),
    ]:
        with pytest.raises(l1port.InputError, match=message):
            pick()


def test_a_factor_model_and_generic_solvers_give_the_same_frontier():
    rng = np.random.default_rng(0)
    B, own, mean = (
        rng.normal(0.5, 0.5, (160, 3)),
        rng.uniform(0.02, 0.1, 160),
        rng.normal(0.05, 0.02, 160),
    )
    options = {"fees": 0.002, "holdings": 1 / 160, "lower": -0.01, "upper": 0.05, "max_gross": 1.6}
    curve = l1port.frontier(l1port.FactorModel(B, 0.02 * np.eye(3), own), mean, **options)
    dense = l1port.frontier(0.02 * B @ B.T + np.diag(own), mean, **options)
    np.testing.assert_allclose(curve.max_sharpe().weights, dense.max_sharpe().weights, atol=1e-9)
    assert quick_compare(curve.path.problem, ["osqp", "cvxpy"], [2.0, 0.2, 0.02]).ok


def test_odd_arguments_are_taken_or_refused_clearly():
    X, mean, _ = market("unbounded", 0)
    curve = l1port.frontier(X.T @ X, mean, fees=None)
    assert not curve.to_frame().fees.any()
    for risk in np.array([0.1, 0.2]), 1e200:
        with pytest.raises(l1port.InputError, match="risk"):
            curve.at(risk=risk)
    with pytest.raises(l1port.InputError, match="no frontier's path"):
        l1port.Frontier(l1port.solve_path(l1port.mean_variance(X.T @ X, mean)))
    problem = l1port.frontier(X.T @ X, mean, lower=0).path.problem
    with pytest.raises(l1port.InputError, match="whole path"):
        l1port.Frontier(l1port.solve_path(problem, tau_min=0.01))


def test_caps_that_only_the_ray_meets():
    covariance, mean = [[0.01, 0.0126], [0.0126, 0.02]], [0.02, 0.05]
    path = l1port.frontier(covariance, mean, holdings=[-1.0, 2.0]).path
    assert len(path) == 1
    np.testing.assert_allclose(path.long_only().weights, [1, 0])
    np.testing.assert_allclose(path.at_most(gross=1.1).weights, [1.05, -0.05])
    np.testing.assert_allclose(path.at_most(turnover=0.2).weights, [-0.9, 1.9])
    np.testing.assert_allclose(path.at_most(risk=1.0, gross=1.1).weights, [-0.05, 1.05])
    np.testing.assert_allclose(path.at_most(risk=1.0, shorts=0).weights, [0, 1])


def test_max_assets_counts_the_ray(caplog):
    X, mean, _ = market("unbounded", 0)
    l1port.solve_path(l1port.frontier(X.T @ X, mean, budget=0).path.problem, max_assets=2)
    assert "starts with 8 assets" in caplog.text


def test_long_only_between_two_corners_with_shorts():
    curve = l1port.frontier([[0.01, 0.0126], [0.0126, 0.02]], [0.02, 0.05], lower=-1)
    assert curve.path.figures["shorts"].all()
    np.testing.assert_allclose(curve.path.long_only().weights, [1, 0])
