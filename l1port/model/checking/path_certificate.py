"""Certifying a whole path, with its own multipliers and exact zeros."""

from __future__ import annotations

import numpy as np

from l1port.model.answers.breakpoints import Breakpoints
from l1port.model.arrays import positive
from l1port.model.checking.certificate import Certificate, Conditions
from l1port.model.posing.problem import Problem


def ray_errors(
    conditions: Conditions, points: Breakpoints, tolerance: float
) -> tuple[float, float]:
    """The infeasibility and the imbalance above tau0, where all changes at a steady rate.

    The rates must meet the conditions by themselves, with no y and no limit in their way.
    """
    c, p, W, prices = conditions, conditions.problem, points.dense(0, 1), points.prices[None]
    ray = 0 * W if points.ray is None else points.ray[None]
    rises = c.totals(ray) - c.totals(0 * W)
    rises[:, c.linear :] = abs(ray).sum()
    rises /= np.maximum(abs(ray).max() * abs(c.C).sum(axis=1), 1e-300)
    blocked = (np.isfinite(np.where(ray > 0, p.upper, p.lower)) & (ray != 0)).any()
    breach = max(np.where(c.unequal, rises, abs(rises)).max(initial=0.0), float(blocked))
    idle = c.unequal & ((c.room(W) > tolerance) | (prices < 0) | (rises < -tolerance))
    (low, high), (far_low, far_high) = c.slopes(W), c.slopes(W + 1e200 * np.sign(ray))
    slopes = np.maximum(low, far_low), np.minimum(high, far_high)
    scale = np.full(W.shape, p.steepness.max() + abs(prices[0]) @ c.scales.row_entry)
    pull = -2 * p.design.pull(p.design.times(ray))
    scale += 2e-3 * c.scales.column * (abs(ray) * c.scales.column).max()  # its rounding
    return breach, float(c.imbalance(1.0, pull, np.where(idle, 0.0, prices), slopes, scale)[0])


def certify_path(problem: Problem, points: Breakpoints, tolerance: float) -> Certificate:
    """The conditions are linear along a segment, so it holds if both ends do with its slopes."""
    late = points.dense(max(len(points.taus) - 2, 0), len(points.taus))
    hint = abs(late).max() or abs(points.at(points.taus[0] + 1.0)[0]).max()
    conditions, tolerance = Conditions(problem, hint), positive(tolerance, "tolerance")
    found = [np.array([[np.inf, *ray_errors(conditions, points, tolerance)]])]
    for span, W in points.blocks(overlap=1):
        taus, nu = points.taus[span], points.multipliers[span]
        if span.start == 0:  # the foot of the ray
            top = taus[0] * (1 if points.ray is None else 2)
            above = zip((top, *points.at(top)), (taus, W, nu), strict=True)
            taus, W, nu = (np.concatenate([[first], rest]) for first, rest in above)
        if len(taus) < 2:
            continue
        low, high = conditions.slopes(W)
        slopes = np.maximum(low[:, :-1], low[:, 1:]), np.minimum(high[:, :-1], high[:, 1:])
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
