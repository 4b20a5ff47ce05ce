"""Smaller forms of a problem's loss, for the kernel's variants."""

from __future__ import annotations

import numpy as np

from l1port.homotopy.merged_rows import Ranges
from l1port.model.arrays import Floats, Ints, frozen
from l1port.model.posing.design import Design, triangle
from l1port.model.posing.problem import Problem

# An entry of a diagonal amplifies rounding by the inverse square of its share of the column.
_WEAK = 1e-3


def products(p: Problem, owner: Ints) -> tuple[Floats, Floats]:
    """R'R, and R'y followed by y'y. The last columns repeat those that `owner` names."""
    dense, diagonal = p.design
    if len(owner):
        which = np.append(np.arange(own := len(p.costs) - len(owner)), owner)
        gram = Design(dense[:, :own]).gram().take(which, axis=0).take(which, axis=1)
        gram[np.diag_indices_from(gram)] += 0.0 if diagonal is None else diagonal**2
    else:
        gram = p.design.gram()
    return frozen(gram), frozen(np.append(p.design.pull(p.y), p.y @ p.y))


def one_period(lengths: Floats, y: Floats) -> tuple[Floats, Floats]:
    """An R and y with the same lengths, which is all that fitting the constraints needs."""
    return frozen(lengths[None]), frozen(np.array([np.sqrt(y @ y)]))


def compressed(p: Problem) -> tuple[Floats, Floats]:
    """R and y with the same products and no more periods than columns, where that saves time."""
    R = p.design.plain()
    return (R, p.y) if len(p.y) < 4 * len(p.costs) else triangle(R, p.y)


def weak_assets(p: Problem) -> np.ndarray:
    """Those whose entry of the diagonal must be a row of its own."""
    d = p.design.diagonal
    return np.flatnonzero(() if d is None else (d > 0) & (d < _WEAK * p.design.lengths()))


def low_rank(
    p: Problem, ranges: Ranges, weights: Floats
) -> tuple[Floats, Floats, Floats, Floats, int]:
    """M and b without the diagonal; it and its part of y; and the periods."""
    (dense, diagonal), weak = p.design, weak_assets(p)
    assets, rows, periods = len(p.costs), len(ranges.widths), len(dense) + len(weak)
    n, width = assets + rows, (periods + rows + 7) // 8 * 8
    space = np.zeros(n * width + 8)
    M = space[-(space.ctypes.data // 8) % 8 :][: n * width].reshape(n, width)  # on a cache line
    b, d, z = np.zeros(width), np.zeros(n), np.zeros(n)
    M[:assets, : len(dense)], d[:assets] = dense.T, diagonal
    b[: len(dense)], z[:assets] = p.design.split(p.y)
    own = len(dense) + np.arange(len(weak))
    M[weak, own], b[own] = d[weak], z[weak]
    d[weak] = z[weak] = 0.0
    M[:assets, periods : periods + rows] = np.vstack([p.A, ranges.G]).T * weights[:rows]
    M[assets:, periods : periods + rows] = np.eye(rows)
    b[periods : periods + rows] = np.concatenate([p.a, ranges.h]) * weights[:rows]
    return M, b, d, z, periods
