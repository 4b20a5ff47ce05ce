"""Checks of a path with the wider terms, which share no code with the package's own."""

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog

import l1port


def points_of(path):
    """The breakpoints, the midpoints, and two points far up the ray."""
    taus = np.concatenate([path.taus, (path.taus[1:] + path.taus[:-1]) / 2])
    top = path.taus[0] or abs(path.problem.R).max() ** 2 / (path.problem.steepness.max() or 1)
    taus = np.append(taus, [3 * top, 50 * top])
    W, nu = map(np.array, zip(*map(path.points.at, taus), strict=True))
    return taus[:, None], W, nu


@np.errstate(over="ignore")
def kkt_error(p, path):
    """The worst relative breach of the conditions, with the path's own multipliers."""
    tau, W, nu = points_of(path)
    C, sides = np.vstack([p.A, p.G]), np.concatenate([p.a, p.h])
    prices = iter(nu[:, len(C) :].T[:, :, None])
    gross, turnover = (
        0.0 if cap is None else next(prices) for cap in (p.max_gross, p.max_turnover)
    )
    buy, sell = tau * p.costs + turnover, tau * p.sell_costs + turnover
    long, short = gross + 0 * W, tau * p.short_costs + gross
    low = np.where(p.holdings < W, buy, -sell) + np.where(W > 0, long, -short) - tau * p.reward
    high = np.where(p.holdings > W, -sell, buy) + np.where(W < 0, -short, long) - tau * p.reward
    low[p.lower == W], high[p.upper == W] = -np.inf, np.inf
    pull = 2 * (p.y - W @ p.R.T) @ p.R - nu[:, : len(C)] @ C
    book = np.maximum(abs(W).max(axis=1, keepdims=True), abs(np.r_[W[0], p.holdings]).max())
    book[book == 0] = 1.0
    terms = 2 * (abs(p.y) + np.maximum(abs(W), abs(p.holdings)) @ abs(p.R.T)) @ abs(p.R)
    size = np.maximum(terms, buy + sell + short + tau * abs(p.reward)).max(axis=1, keepdims=True)
    size = np.maximum(size, 2 * np.linalg.norm(p.y) * abs(p.R).max())
    if not p.y.any():  # the weights may end at zero, where only those above give them a size
        size = np.maximum(size, 1e-3 * book * abs(p.R).max() ** 2)
    size += 1e-300 if p.R.any() else 1e-12
    totals = [(abs(W), p.max_gross), (abs(W - p.holdings), p.max_turnover)]
    over = [(x.sum(axis=1) - cap) / len(p.costs) for x, cap in totals if cap is not None]
    excess = np.column_stack([(W @ C.T - sides) / (abs(C).sum(axis=1) + 1e-300), *over]) / book
    m = len(p.a)
    pressure = nu[:, m:] * np.append(abs(p.G).max(axis=1), np.ones(len(over))) / size
    breaches = [
        np.maximum(low - pull, pull - high) / size,
        np.maximum(p.lower - W, W - p.upper) / book,
        abs(excess[:, :m]),
        excess[:, m:],
        -pressure,
        np.minimum(pressure, -np.maximum(excess[:, m:], -1)),
    ]
    return max(breach.max(initial=0.0) for breach in breaches)


def riskless_gain(p):
    """The most that a move of unit size can gain, if no limit stops it and it has no risk."""
    _, values, basis = np.linalg.svd(p.R / np.maximum(np.linalg.norm(p.R, axis=0), 1e-300))
    risky = basis[: np.count_nonzero(values > 1e-6 * values.max())] * np.linalg.norm(p.R, axis=0)
    A, G = (
        x / np.maximum(abs(x).max(axis=1, keepdims=True), 1e-300)
        for x in (np.vstack([risky, p.A]), p.G)
    )
    slopes = np.append(p.costs - p.reward, p.sell_costs + p.short_costs + p.reward)
    bounds = [(0, float(open_)) for open_ in np.isinf(np.append(p.upper, p.lower))]
    rows = np.hstack([G, -G]), 0 * p.h, np.hstack([A, -A]), np.zeros(len(A))
    return -linprog(slopes / abs(slopes).max(), *rows, bounds).fun


def assert_exact_wide(p):
    """Returns the path, or None where the reward is rightly refused as riskless."""
    try:
        path = l1port.solve_path(p)
    except l1port.InputError:
        assert p.max_gross is p.max_turnover is None
        assert riskless_gain(p) > 1e-10
        return None
    assert path.taus[-1] == 0
    assert (np.diff(path.taus) < 0).all()
    assert kkt_error(p, path) <= 1e-8
    assert path.verify()
    return path


def cvxpy_weights(p, tau):
    """The problem as its documentation states it."""
    w = cp.Variable(len(p.costs))
    trades, low, high = w - p.holdings, np.isfinite(p.lower), np.isfinite(p.upper)
    penalty = p.costs @ cp.pos(trades) + p.sell_costs @ cp.neg(trades) + p.short_costs @ cp.neg(w)
    rows = [p.A @ w == p.a] * bool(len(p.a)) + [p.G @ w <= p.h] * bool(len(p.h))
    rows += [w[low] >= p.lower[low]] * bool(low.any()) + [w[high] <= p.upper[high]] * bool(
        high.any()
    )
    for x, cap in (w, p.max_gross), (trades, p.max_turnover):
        rows += [] if cap is None else [cp.norm1(x) <= cap]
    objective = cp.sum_squares(p.y - p.R @ w) + tau * (penalty - p.reward @ w)
    cp.Problem(cp.Minimize(objective), rows).solve(
        "CLARABEL", tol_gap_abs=1e-14, tol_gap_rel=1e-14, tol_feas=1e-13
    )
    return w.value
