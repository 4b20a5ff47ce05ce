"""The problem in CVXPY's terms, for the backend `cvxpy` and for users to build on."""

from __future__ import annotations

from typing import Any

import cvxpy as cp
import numpy as np

from l1port.model.posing.problem import Problem


def pose(
    p: Problem, tau: cp.Parameter, gram: bool = False, split: bool = False
) -> tuple[cp.Minimize, list[Any], Any]:
    """The objective but for a constant, the constraints and the weights, in the problem's units.

    The constraints are A, G, the caps and the bounds, in that order, where it has them.
    """
    n, both_ways = len(p.costs), (p.costs + p.sell_costs) / 2
    w: Any = cp.Variable(n, name="w")
    trades, paid, lent = w - p.holdings if p.holdings.any() else w, both_ways > 0, p.short_costs > 0
    # One absolute value and a linear term take half as many variables as pos and neg.
    penalty = both_ways[paid] @ cp.abs(trades[paid]) if paid.any() else 0.0
    if split:
        bought, sold = cp.Variable(n, nonneg=True), cp.Variable(n, nonneg=True)
        w, penalty = p.holdings + bought - sold, both_ways @ (bought + sold)
    if (tilt := (p.costs - p.sell_costs) / 2).any() or p.reward.any():
        penalty += (tilt - p.reward) @ w - tilt @ p.holdings
    if lent.any():
        penalty += p.short_costs[lent] @ cp.neg(w[lent])
    if gram:
        loss = cp.quad_form(w, p.design.gram(), assume_PSD=True) - 2 * p.design.pull(p.y) @ w
    else:
        (dense, diagonal), (y, z) = p.design, p.design.split(p.y)
        loss = cp.sum_squares(dense @ w - y)
        if diagonal is not None:
            loss += diagonal**2 @ cp.square(w) - 2 * (diagonal * z) @ w
    rows = [p.A @ w == p.a] if len(p.a) else []
    rows += [p.G @ w <= p.h] if len(p.h) else []
    rows += [cp.norm1(w - cap.level) <= cap.most for cap in p.caps]
    rows += [
        sign * w[np.isfinite(bound)] <= sign * bound[np.isfinite(bound)]
        for sign, bound in ((-1, p.lower), (1, p.upper))
        if np.isfinite(bound).any()
    ]
    return cp.Minimize(loss + tau * penalty), rows, w


def whole_model(p: Problem) -> tuple[cp.Problem, cp.Variable, cp.Parameter]:
    """With the constant, so that its value is the problem's objective."""
    tau, own = cp.Parameter(nonneg=True, name="tau"), p.design.split(p.y)[1]
    objective, rows, w = pose(p, tau)
    return cp.Problem(cp.Minimize(objective.expr + own @ own), rows), w, tau
