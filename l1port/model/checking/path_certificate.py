"""Certifying a whole path, with its own multipliers and exact zeros."""

from __future__ import annotations

import numpy as np

from l1port.model.answers.breakpoints import Breakpoints
from l1port.model.arrays import Floats, positive
from l1port.model.checking.certificate import Certificate, Conditions
from l1port.model.posing.problem import Problem


def _ray(conditions: Conditions, points: Breakpoints, tolerance: float) -> Floats:
    """Above tau0 only the multipliers move, at a rate that must balance the penalty by itself."""
    W, prices = points.dense(0, 1), points.prices[None]
    idle = conditions.unequal & ((conditions.room(W) > tolerance) | (prices < 0))
    scale = np.full(
        W.shape, conditions.problem.costs.max() + abs(prices[0]) @ conditions.scales.row_entry
    )
    error = conditions.imbalance(
        1.0, 0 * W, np.where(idle, 0.0, prices), conditions.slopes(W), scale
    )
    return np.array([[np.inf, 0.0, error[0]]])


def certify_path(problem: Problem, points: Breakpoints, tolerance: float) -> Certificate:
    """The conditions are linear along a segment, so it holds if both ends do with its slopes."""
    conditions, tolerance = Conditions(problem), positive(tolerance, "tolerance")
    found = [_ray(conditions, points, tolerance)]
    for span, W in points.blocks(overlap=1):
        taus, nu = points.taus[span], points.multipliers[span]
        if span.start == 0:  # the start once more, as the foot of the ray
            taus, W, nu = (np.concatenate([x[:1], x]) for x in (taus, W, nu))
        if len(taus) < 2:
            continue
        low, high = conditions.slopes(W)
        slopes = np.maximum(low[:-1], low[1:]), np.minimum(high[:-1], high[1:])
        loose = conditions.unequal & (conditions.room(W) > tolerance)
        idle = loose[:-1] | loose[1:]
        pull, scale = conditions.pull(W), conditions.scales.whole_gradient(W)
        infeasibility = conditions.infeasibility(W)
        for end in slice(None, -1), slice(1, None):
            valid = np.where(idle | (conditions.unequal & (nu[end] < 0)), 0.0, nu[end])
            errors = conditions.imbalance(taus[end, None], pull[end], valid, slopes, scale[end])
            found.append(np.column_stack([taus[end], infeasibility[end], errors]))
    table = np.nan_to_num(np.vstack(found), nan=np.inf, posinf=np.inf)
    tau = table[table[:, 1:].max(axis=1).argmax(), 0]
    return Certificate(float(tau), float(table[:, 1].max()), float(table[:, 2].max()), tolerance)
