"""Finding multipliers for weights that came without any."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from l1port.model.arrays import Floats


def candidates(
    both: Sequence[Floats], low: Floats, high: Floats, signed: np.ndarray
) -> Iterator[Floats]:
    """Ever better `nu` for low <= -nu @ both[0] and -nu @ both[1] <= high; nu >= 0 where `signed`.

    The two sets of rows differ only where a cap bends. The first guess is by least squares on the
    entries with no choice. The others cost a linear programme.
    """
    lengths = abs(both[0]).max(axis=1)
    rows, others = (side / lengths[:, None] for side in both)
    fixed = (low == high) & (rows == others).all(axis=0)
    guess = np.zeros(len(rows))
    if len(rows) and fixed.any():
        guess = np.linalg.lstsq(rows[:, fixed].T, -low[fixed], rcond=1e-12)[0]
    for attempt in range(4 if len(rows) else 1):
        if attempt:
            guess = _minimax(np.vstack([rows.T, -others.T]), np.append(-low, high), signed, guess)
        guess = np.where(signed, np.maximum(guess, 0.0), guess)
        yield guess / lengths


def _minimax(matrix: Floats, sides: Floats, signed: np.ndarray, guess: Floats) -> Floats:
    """Improve `guess` toward matrix @ guess <= sides, by an LP in the correction."""
    from scipy.optimize import linprog

    room = sides - matrix @ guess
    worst = -room.min()
    if not worst > 0:
        return guess
    kept = room < 1e15 * worst
    result = linprog(
        np.append(np.zeros(len(guess)), 1.0),
        A_ub=np.hstack([matrix[kept], -np.ones((kept.sum(), 1))]),
        b_ub=room[kept] / worst,
        bounds=[
            *((-g / worst if s else None, None) for g, s in zip(guess, signed, strict=True)),
            (0, None),
        ],
    )
    return guess if result.x is None else guess + worst * result.x[:-1]
