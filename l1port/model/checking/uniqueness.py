"""Telling a second optimum from an inaccurate answer."""

from __future__ import annotations

import numpy as np

from l1port.model.arrays import Floats
from l1port.model.checking.certificate import Conditions

_RANK = 1e-9  # relative singular values below this are zero, as in the homotopy
_FLAT = 1e-8  # and so is a penalty that changes by less than this per unit of the move


def _neutral_part(matrix: Floats, penalty: Floats, move: Floats) -> Floats:
    """The part of `move` that `matrix` maps to zero, and along which the penalty is flat."""
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[lengths == 0] = 1.0
    _, values, basis = np.linalg.svd(matrix / lengths, full_matrices=False)
    seen = basis[values > _RANK * values.max()] * lengths
    if len(seen) == len(move):
        return 0 * move
    seen = np.linalg.qr(seen.T)[0]
    move, slope = (vector - seen @ (vector @ seen) for vector in (move, penalty))
    if np.linalg.norm(slope) <= _FLAT:
        return move
    return move - slope * (slope @ move) / (slope @ slope)


def is_other_optimum(
    conditions: Conditions, tau: float, reference: Floats, weights: Floats, tolerance: float
) -> bool:
    """Whether `weights` is within `tolerance` of a point that is exactly as good as `reference`.

    A small change of fit is no proof, since weak directions have that too. The point is built from
    the reference by a move that changes neither the fit, nor the penalty, nor a binding row, and
    that crosses no kink or bound. The caps are convex, so the move keeps them if its end does.
    """
    p, move = conditions.problem, weights - reference
    middle, free = reference + move / 2, move != 0
    low, high = np.minimum(p.lower, reference), np.maximum(p.upper, reference)
    for kink, bend in (p.holdings, p.costs + p.sell_costs), (0.0, p.short_costs):
        paid = (bend > 0) & (tau > 0)
        signs = np.sign(middle - kink) * paid
        if (signs * (reference - kink) < -tolerance).any():
            return False
        low = np.where(signs > 0, np.maximum(low, np.minimum(kink, reference)), low)
        high = np.where(signs < 0, np.minimum(high, np.maximum(kink, reference)), high)
        free &= ~paid | (signs != 0)
    if any(cap.total(weights) - cap.most > tolerance * np.count_nonzero(move) for cap in p.caps):
        return False
    linear = slice(conditions.linear)
    sizes = np.where(conditions.scales.row_entry > 0, conditions.scales.row_entry, 1.0)[linear]
    rows, binding = conditions.C[linear] / sizes[:, None], ~conditions.unequal[linear]
    room = np.maximum(conditions.sides[linear] / sizes - rows @ reference, 0.0)
    slopes = np.where(middle > p.holdings, p.costs, -p.sell_costs) - (middle < 0) * p.short_costs
    penalty = (slopes - p.reward) * (tau > 0) / (p.steepness.max() or 1.0)
    unit, rounding = float(np.median(conditions.scales.tied_column)) or 1.0, 1e-4 * tolerance
    if p.design.diagonal is not None:  # an asset with a risk of its own cannot move for nothing
        free &= p.design.diagonal <= _RANK * conditions.scales.column
    while free.any() and (abs(move[~free]) <= tolerance).all():
        neutral = np.zeros(len(move))
        kept = np.vstack([p.design.dense, unit * rows[binding]])
        neutral[free] = _neutral_part(kept[:, free], penalty[free], move[free])
        other = reference + neutral
        # What is at its limit in both answers may not cross it. What merely ends up there may,
        # since a slightly shorter move would do as well.
        crossed = ((other < low - rounding) | (other > high + rounding)) & (abs(move) <= tolerance)
        breached = ~binding & (rows @ neutral > room + rounding) & (abs(rows @ move) <= tolerance)
        if not crossed.any() and not breached.any():
            return bool(abs(weights - other).max() <= tolerance)
        free, binding = free & ~crossed, binding | breached
    return False
