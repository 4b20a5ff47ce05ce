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
_LEVERAGE = 30.0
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
        squares, self.pull = (
            (0 * own, 0 * own) if diagonal is None else (diagonal**2, diagonal * own)
        )
        for first, block in self._blocks:
            squares[first:] += np.einsum("ij,ij->j", block, block)
            self.pull[first:] += y[: len(block)] @ block
            y = y[len(block) :]
        self.lengths = np.sqrt(squares)
        self.typical = float(self.lengths.mean()) or 1.0
        rows = np.vstack([p.A, p.G])
        sizes = np.append(abs(rows).max(axis=1), np.ones(len(p.caps)))
        self.units = self.typical / np.where(sizes > 0, sizes, 1.0)  # the factor on each row
        self.rows, self.caps = rows * self.units[: len(rows), None], self.pieces.caps * self.typical
        sides = np.concatenate([p.a, p.h, [cap.most for cap in p.caps]])
        self.sides = sides * self.units
        self.unequal = np.arange(len(sides)) >= self.equalities
        forced = np.where(self.unequal, -self.sides, abs(self.sides)).max(initial=0.0)
        drawn = abs(self.pull).max() / self.typical
        self.usual = max(abs(self.pieces.base).max(), max(forced, drawn) / self.typical)  # a weight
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
        diagonal = self.problem.design.diagonal
        shared = self.dense_products(w) if w.any() else w
        return shared - self.pull if diagonal is None else shared + diagonal**2 * w - self.pull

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

    def tidied(self, w: Floats) -> Floats:
        """Within its bounds, and exactly at a cut or a bound if it is there but for rounding."""
        z, near = self.along(w), 1e-14 * max(abs(w).max(), abs(self.pieces.base).max())
        return self.weights(np.where(z <= near, 0.0, np.where(z >= self.width - near, np.inf, z)))

    def is_optimal(self, t: float, point: Point, gradient: Floats) -> bool:
        (w, prices), p = point, self.pieces
        # Huge weights meet any tolerance that they set themselves, so they do not count in full.
        sizes = np.minimum(
            np.maximum(abs(w), abs(p.base)), _LEVERAGE * max(self.usual, t * self.gain)
        )
        book, excess = sizes.max(), self.excess(w)
        allowed = TOLERANCE * (self.typical * book + 0.01 * abs(self.sides))
        loose = self.unequal & (prices == 0)
        if not (np.where(loose, excess, abs(excess)) <= allowed).all():
            return False
        slopes, z = self.slopes(t, gradient, prices), self.along(w)
        gains = np.maximum(np.where(z > 0, slopes, 0), np.where(z < self.width, -slopes, 0))
        lengths = np.maximum(self.lengths, self.typical * bool(len(prices)))
        terms = lengths * (sizes * lengths).max() + abs(self.pull)
        cancelling = t * abs(p.slope) + min(
            self.typical * abs(prices).sum(), 1e3 * t * abs(p.slope).max()
        )
        sound = (gains <= TOLERANCE * terms[p.owner] + _ROUNDING * cancelling).all()
        return bool(sound and (prices[self.unequal] >= 0).all())
