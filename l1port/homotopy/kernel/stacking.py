"""The problem's arrays in the kernel's form."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.homotopy.kernel.compiling import allocating, rare, routine
from l1port.homotopy.kernel.state import Penalty
from l1port.homotopy.kernel.vectors import add, dot, fill
from l1port.homotopy.kernel.workspace import matrix, new_penalty, padded, zeros
from l1port.model.arrays import Floats

TILE = 8  # one cache line


class Limits(NamedTuple):
    lower: Floats
    holdings: Floats
    upper: Floats
    costs: Floats
    ranges: Floats  # for each row, how far below its side it may lie
    slack_costs: Floats  # and the cost of each unit of that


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


@rare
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


@rare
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
    M: Floats, R: Floats, y: Floats, A: Floats, a: Floats, G: Floats, h: Floats, weights: Floats
) -> Floats:
    """Fill M with the columns of [R; A; G] and the slacks', and `weights`; return b."""
    periods, assets = R.shape
    rows, width = len(a) + len(h), M.shape[1]
    b, sizes = zeros(width), np.empty(assets)
    transpose_into(M, 0, R)
    for j in range(assets):
        fill(M[j, periods:], 0.0, width - periods)
    typical = column_sizes(M, y, sizes)
    transpose_into(M, periods, A)
    transpose_into(M, periods + len(a), G)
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
    return b


@allocating
def stack_products(
    M: Floats, RR: Floats, Ry: Floats, A: Floats, a: Floats, G: Floats, h: Floats, weights: Floats
) -> Floats:
    """Fill M with the products of those columns with each other; return R'y and the sides."""
    assets, rows, width = len(Ry), len(a) + len(h), M.shape[1]
    b = zeros(width)
    for i in range(rows):
        row, slack = A[i] if i < len(a) else G[i - len(a)], M[assets + i]
        fill(slack, 0.0, width)
        for j in range(assets):
            slack[j] = weights[i] * row[j]
        slack[assets + i] = 1.0
        b[assets + i] = weights[i] * (a[i] if i < len(a) else h[i - len(a)])
    for j in range(assets):
        b[j], products, given = Ry[j], M[j], RR[j]
        for i in range(assets):
            products[i] = given[i]
        fill(products[assets:], 0.0, width - assets)
        for slack_row in range(assets, assets + rows):
            if M[slack_row, j] != 0.0:
                add(products, M[slack_row, j], M[slack_row], width)
    return b


@allocating
def constraint_rows(M: Floats, b: Floats, periods: int, rows: int) -> Floats:
    """The constraints' part of each row of M, and then of b."""
    width = padded(rows)
    part = matrix(len(M) + 1, width)
    for j in range(len(M) + 1):
        source = M[j] if j < len(M) else b
        for i in range(width):
            part[j, i] = source[periods + i] if i < rows else 0.0
    return part


@allocating
def true_penalty(M: Floats, b: Floats, periods: int, limits: Limits, weights: Floats) -> Penalty:
    """The assets' penalty, then the slacks': between 0 and the row's range."""
    lower, holdings, upper, costs, ranges, slack_costs = limits
    n, assets = len(M), len(costs)
    p = new_penalty(n)
    for j in range(assets):
        p.lower[j], p.upper[j], p.cost[j] = lower[j], upper[j], costs[j]
        p.kink[j] = min(max(holdings[j], lower[j]), upper[j])
    for i in range(n - assets):
        j, room = assets + i, b[periods + i]
        for asset in range(assets if ranges[i] > 0.0 else 0):
            room -= M[asset, periods + i] * p.kink[asset]
        p.lower[j], p.upper[j], p.cost[j] = 0.0, weights[i] * ranges[i], slack_costs[i] / weights[i]
        p.kink[j] = min(max(room, 0.0), p.upper[j]) if p.cost[j] == 0.0 else 0.0
    return p
