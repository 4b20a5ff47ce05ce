"""Telling a second optimum from an inaccurate answer."""

from __future__ import annotations

import numpy as np

from l1port.model.arrays import Floats
from l1port.model.certificate import Conditions

_RANK = 1e-9  # relative singular values below this are zero, as in the homotopy


def _null_part(matrix: Floats, move: Floats) -> Floats:
    """The part of `move` that `matrix` maps to zero."""
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[lengths == 0] = 1.0
    _, values, basis = np.linalg.svd(matrix / lengths, full_matrices=False)
    seen = basis[values > _RANK * values.max()] * lengths
    if len(seen) == len(move):
        return 0 * move
    seen = np.linalg.qr(seen.T)[0]
    return move - seen @ (move @ seen)


def is_other_optimum(
    conditions: Conditions, tau: float, reference: Floats, weights: Floats, tolerance: float
) -> bool:
    """Whether `weights` is within `tolerance` of a point that is exactly as good as `reference`.

    A small change of fit is no proof, since weak directions have that too. The point is built from
    the reference by a move that changes neither the fit, nor the penalty, nor a binding row, and
    that crosses no kink or bound.
    """
    p, move = conditions.problem, weights - reference
    paid = (p.costs > 0) & (tau > 0)
    signs = np.sign(reference + move / 2 - p.holdings) * paid
    if (signs * (reference - p.holdings) < -tolerance).any():
        return False
    low = np.minimum(np.where(signs > 0, np.maximum(p.holdings, p.lower), p.lower), reference)
    high = np.maximum(np.where(signs < 0, np.minimum(p.holdings, p.upper), p.upper), reference)
    room = np.maximum(conditions.sides - conditions.C @ reference, 0.0)
    rows = conditions.C / np.where(conditions.row_size > 0, conditions.row_size, 1.0)[:, None]
    penalty = signs * p.costs / (p.costs.max() or 1.0)
    unit, rounding = float(np.median(conditions.reach)) or 1.0, 1e-4 * tolerance
    free, binding = (move != 0) & (~paid | (signs != 0)), ~conditions.unequal
    while free.any() and (abs(move[~free]) <= tolerance).all():
        neutral = np.zeros(len(move))
        kept = np.vstack([p.R, unit * rows[binding], unit * penalty])
        neutral[free] = _null_part(kept[:, free], move[free])
        other = reference + neutral
        crossed = (other < low - rounding) | (other > high + rounding)
        breached = ~binding & (conditions.C @ neutral > room + rounding * conditions.row_size)
        if not crossed.any() and not breached.any():
            return bool(abs(weights - other).max() <= tolerance)
        # Hold first what hardly moves: its noise may be all that pushes the others across.
        slight = crossed & (abs(move) <= tolerance)
        if not slight.any() and not breached.any():
            return bool(
                abs(weights - other).max() <= tolerance and abs(move).max() > 10 * tolerance
            )
        free, binding = free & ~slight, binding | breached
    return False
