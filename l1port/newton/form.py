"""The problem as the method sees it, and the test that an answer must pass.

    minimise  |y - R w|^2 / 2 + t * penalty(w),  with t = tau / 2

The prices are the multipliers of the rows and then of the caps, each scaled to the columns of R.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.model.arrays import Floats
from l1port.model.posing.pieces import cut
from l1port.model.posing.problem import Problem

# An answer meets the optimality conditions to this share of their terms. That is a hundred times
# finer than is promised, since a near tie can hide a large error in the weights.
TOLERANCE = 1e-11
# The penalty and the prices can dwarf the loss and cancel. Only their rounding is forgiven.
_ROUNDING = 2e-14
_LEVERAGE = 30.0  # weights beyond so many times the usual do not widen the tolerance
_WEAK = 1e-3  # a specific risk below this share of its column is too weak to divide by
DUST = 1e-11  # a move of this share of the book may be what rounding left of a tie
_BLOCK = 100_000  # entries


class Point(NamedTuple):
    w: Floats
    prices: Floats


def _blocks(dense: Floats) -> list[tuple[int, Floats]]:
    """Its rows in blocks that fit a cache, without the zeros of a triangular root."""
    size, found = max(_BLOCK // dense.shape[1], 64), []
    for top in range(0, len(dense), size):
        block = dense[top : top + size]
        first = 0 if top >= dense.shape[1] or block[0, 0] or block[:, :top].any() else top
        found.append((first, block[:, first:]))
    return found


class Form:
    def __init__(self, p: Problem) -> None:
        self.problem, self.pieces, self.equalities = p, cut(p), len(p.a)
        self.width, self._blocks = self.pieces.width, _blocks(p.design.dense)
        diagonal, (y, own) = p.design.diagonal, p.design.split(p.y)
        diagonal = 0 * own if diagonal is None else diagonal
        self.specific, squares, self.pull = diagonal**2, diagonal**2, diagonal * own  # pull is R'y
        for first, block in self._blocks:
            squares[first:] += np.einsum("ij,ij->j", block, block)
            self.pull[first:] += y[: len(block)] @ block
            y = y[len(block) :]
        self.lengths = np.sqrt(squares)
        self.typical = float(self.lengths.mean()) or 1.0
        self.stiffness = np.maximum(self.lengths, 0.1 * self.typical) ** 2  # by asset, never 0
        self.weak = self.specific < _WEAK**2 * self.stiffness
        self._latest = 0 * own, -self.pull  # weights, and the gradient there
        rows = np.vstack([p.A, p.G])
        sizes = np.append(abs(rows).max(axis=1), np.ones(len(p.caps)))
        self.units = self.typical / np.where(sizes > 0, sizes, 1.0)  # the factor on each row
        self._entries = self.typical * (sizes > 0)  # each row's largest, once scaled
        self.rows, self.caps = rows * self.units[: len(rows), None], self.pieces.caps * self.typical
        sides = np.concatenate([p.a, p.h, [cap.most for cap in p.caps]])
        self.sides = sides * self.units
        self.unequal = np.arange(len(sides)) >= self.equalities
        forced = np.where(self.unequal, -self.sides, abs(self.sides)).max(initial=0.0)
        drawn = abs(self.pull).max() / self.typical
        self._largest_base = abs(self.pieces.base).max()
        self.usual = max(self._largest_base, max(forced, drawn) / self.typical)  # a weight
        self.gain = -self.pieces.slope.min(initial=0.0) / self.typical**2

    def opposite_rows(self) -> np.ndarray:
        """Two rows of indices: inequalities that cap and floor the same sum, and do not cross."""
        known = {(row + 0.0).tobytes(): i for i, row in enumerate(self.rows) if self.unequal[i]}
        pairs = [(i, known.get((0.0 - self.rows[i]).tobytes(), -1)) for i in known.values()]
        pairs = [(i, j) for i, j in pairs if i < j and self.sides[i] + self.sides[j] >= 0]
        return np.array(pairs, int).reshape(-1, 2).T

    def dense_products(self, W: Floats) -> Floats:
        """W R'R for the dense rows of R. Each block is read from memory once, and used twice."""
        total = np.zeros(W.shape)
        for first, block in self._blocks:
            total[..., first:] += (W[..., first:] @ block.T) @ block
        return total

    def gradient(self, w: Floats) -> Floats:
        """Of the loss. It is often asked for twice running."""
        if not np.array_equal(w, self._latest[0]):
            self._latest = w.copy(), self.dense_products(w) + self.specific * w - self.pull
        return self._latest[1]

    def excess(self, w: Floats) -> Floats:
        """Each row's and cap's left side, less its right."""
        totals = [self.typical * cap.total(w) for cap in self.problem.caps]
        return np.concatenate([self.rows @ w, totals]) - self.sides

    def slopes(self, t: float, gradient: Floats, prices: Floats) -> Floats:
        """Of the Lagrangian along each piece, given the loss's gradient."""
        pieces, count = self.pieces, len(self.rows)
        by_asset = gradient + prices[:count] @ self.rows
        return (
            pieces.direction * by_asset[pieces.owner]
            + t * pieces.slope
            + prices[count:] @ self.caps
        )

    def rows_on(self, pieces: np.ndarray, which: np.ndarray) -> Floats:
        """These rows and caps, per unit of weight added on each of these pieces."""
        p, count = self.pieces, len(self.rows)
        caps = self.caps[which[count:]].take(pieces, 1) * p.direction[pieces]
        return np.vstack([self.rows[which[:count]].take(p.owner[pieces], 1), caps])

    def along(self, w: Floats) -> Floats:
        """How far past the start of each piece its asset is."""
        return self.pieces.direction * (w[self.pieces.owner] - self.pieces.start)

    def weights(self, z: Floats) -> Floats:
        """From the move on each piece. An outer piece comes later, and has the last word."""
        p, moved = self.pieces, np.flatnonzero(z > 0)
        inside = p.start[moved] + p.direction[moved] * z[moved]
        w = p.base.copy()
        w[p.owner[moved]] = np.where(z[moved] >= self.width[moved], p.end[moved], inside)
        return w

    def states(self, w: Floats) -> np.ndarray:
        """By piece: 0 at its start, 1 if it is free, and 2 at its end."""
        z = self.along(w)
        return np.where(z >= self.width, 2, z > 0)

    def tidied(self, w: Floats, share: float = 1e-14) -> Floats:
        """Within its bounds, and exactly at any cut or bound within that share of the book."""
        z, near = self.along(w), share * max(abs(w).max(), self._largest_base)
        return self.weights(np.where(z <= near, 0.0, np.where(z >= self.width - near, np.inf, z)))

    def has_dust(self, w: Floats) -> bool:
        z = self.along(w)
        gaps = np.minimum(z, self.width - z)
        return bool(((gaps > 0) & (gaps <= DUST * max(abs(w).max(), self._largest_base))).any())

    def leverage(self, t: float, w: Floats) -> float:
        return float(abs(w).max() / max(self.usual, t * self.gain, 1e-300))

    def _sizes(self, t: float, w: Floats) -> Floats:
        """Huge weights would meet a tolerance that they set, so they do not count in full."""
        most = _LEVERAGE * max(self.usual, t * self.gain)
        return np.minimum(np.maximum(abs(w), abs(self.pieces.base)), most)

    def row_slack(self, t: float, w: Floats) -> Floats:
        """What each row and cap may be off by."""
        return TOLERANCE * (self._entries * self._sizes(t, w).max() + 0.01 * abs(self.sides))

    def slack(self, t: float, point: Point) -> tuple[Floats, Floats]:
        """By piece, what its slope may be off by: for the loss's terms, and for rounding."""
        (w, prices), penalty = point, t * abs(self.pieces.slope)
        lengths = np.maximum(self.lengths, self.typical * bool(len(prices)))
        terms = lengths * (self._sizes(t, w) * lengths).max() + abs(self.pull)
        cancelling = penalty + min(self.typical * abs(prices).sum(), 1e3 * penalty.max())
        return TOLERANCE * terms[self.pieces.owner], _ROUNDING * cancelling

    def is_optimal(self, t: float, point: Point) -> bool:
        """The rows hold, only those that bind have a price, and no piece gains by moving."""
        (w, prices), excess = point, self.excess(point.w)
        loose = self.unequal & (prices == 0)
        if not (np.where(loose, excess, abs(excess)) <= self.row_slack(t, w)).all():
            return False
        slopes, z = self.slopes(t, self.gradient(w), prices), self.along(w)
        gains = np.maximum(np.where(z > 0, slopes, 0), np.where(z < self.width, -slopes, 0))
        slack = np.add(*self.slack(t, point))
        # Huge prices on dependent rows can cancel here, and not in exact arithmetic.
        legible = 1e-16 * (self._entries @ abs(prices)) <= 10 * slack.max()
        return bool((gains <= slack).all() and legible and (prices[self.unequal] >= 0).all())
