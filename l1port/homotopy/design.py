"""The problem's arrays in the kernel's form."""

from __future__ import annotations

import numpy as np

from l1port.homotopy.state import Penalty, matrix
from l1port.homotopy.unit import allocating, routine
from l1port.homotopy.vectors import dot, fill
from l1port.model.arrays import Floats

TILE = 8  # one cache line


@routine
def transpose_into(M: Floats, first: int, source: Floats) -> None:
    rows, assets = source.shape
    for corner in range(0, assets, 32 * TILE):
        for top in range(0, rows, TILE):
            block = source[top : top + TILE]
            for j in range(corner, min(corner + 32 * TILE, assets)):
                column = M[j, first + top :]
                for i in range(len(block)):
                    column[i] = block[i, j]


@routine
def column_sizes(M: Floats, y: Floats, sizes: Floats) -> float:
    """Set `sizes` to the log2 of each column's length, and return the mean length.

    A short column counts as a typical one. Otherwise a row on it alone would weigh so little that
    a real breach of it would look like rounding.
    """
    assets, total, logs = len(sizes), 0.0, 0.0
    for j in range(assets):
        sizes[j] = np.sqrt(dot(M[j], M[j], len(y)))
        total += sizes[j]
    mean = total / assets if total > 0.0 else np.sqrt(dot(y, y, len(y)))
    mean = mean if mean > 0.0 else 1.0
    for j in range(assets):
        sizes[j] = np.log2(max(sizes[j], 0.01 * mean))
        logs += sizes[j]
    for j in range(assets):
        sizes[j] = max(sizes[j], logs / assets)
    return mean


@routine
def balance(M: Floats, sizes: Floats, row: int) -> float:
    """Scale a constraint row to the size of R's columns, by a power of two: nothing rounds."""
    largest = logs = 0.0
    count = 0
    for j in range(len(sizes)):
        largest = max(largest, abs(M[j, row]))
    for j in range(len(sizes)):
        if abs(M[j, row]) > 1e-6 * largest:
            logs += sizes[j] - np.log2(abs(M[j, row]))
            count += 1
    weight = 2.0 ** np.floor(logs / count + 0.5) if count else 0.0
    for j in range(len(sizes)):
        M[j, row] *= weight
    return weight


@allocating
def stack(
    M: Floats, R: Floats, y: Floats, A: Floats, a: Floats, G: Floats, h: Floats
) -> tuple[Floats, Floats]:
    """Fill M with the columns of [R; A; G] and the slacks'; return b and the row weights."""
    periods, assets = R.shape
    rows, width = len(a) + len(h), M.shape[1]
    b, weights, sizes = np.empty(width), np.empty(rows), np.empty(assets)
    transpose_into(M, 0, R)
    for j in range(assets):
        fill(M[j, periods:], 0.0, width - periods)
    typical = column_sizes(M, y, sizes)
    transpose_into(M, periods, A)
    transpose_into(M, periods + len(a), G)
    fill(b, 0.0, width)
    for i in range(periods):
        b[i] = y[i]
    for i in range(rows):
        side = a[i] if i < len(a) else h[i - len(a)]
        weights[i] = balance(M, sizes, periods + i)
        if weights[i] == 0.0:  # a row of zeros takes its scale from its right side
            weights[i] = typical / abs(side) if side != 0.0 else 1.0
        b[periods + i] = weights[i] * side
        fill(M[assets + i], 0.0, width)
        M[assets + i, periods + i] = 1.0
    return b, weights


@allocating
def true_penalty(
    M: Floats,
    sides: Floats,
    periods: int,
    equalities: int,
    limits: tuple[Floats, Floats, Floats, Floats],
) -> Penalty:
    """The assets' penalty, then the slacks': free of cost, and fixed at 0 for an equality."""
    lower, holdings, upper, costs = limits
    n, assets = len(M), len(costs)
    table = matrix(4, n)
    p = Penalty(table[0], table[1], table[2], table[3])
    for j in range(assets):
        p.lower[j], p.upper[j], p.cost[j] = lower[j], upper[j], costs[j]
        p.kink[j] = min(max(holdings[j], lower[j]), upper[j])
    for i in range(n - assets):
        j = assets + i
        p.lower[j] = p.kink[j] = p.upper[j] = p.cost[j] = 0.0
        if i >= equalities:
            room = sides[i]
            for asset in range(assets):
                room -= M[asset, periods + i] * p.kink[asset]
            p.kink[j], p.upper[j] = max(room, 0.0), np.inf
    return p
