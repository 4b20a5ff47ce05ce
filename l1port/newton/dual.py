"""Newton's method on the dual, for a loss that is low rank plus a positive diagonal.

Given the factors' residuals and the prices, each piece's move follows by itself. What is left is a
small concave problem in those, which is quadratic while no piece starts or stops moving.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.linalg import lapack

from l1port.model.arrays import Floats
from l1port.newton.form import Form, Point

_MOST_STEPS, _MOST_TRIALS, _MOST_SIGN_ROUNDS = 60, 30, 8
# The prices are damped by between these shares of the curvature that one free asset gives them.
_LEAST_DAMPING, _MOST_DAMPING = 1e-11, 3.0


def _solve_definite(matrix: Floats, sides: Floats) -> Any:
    if not len(sides):
        return sides
    _, x, failed = lapack.dposv(matrix, sides)
    return np.linalg.lstsq(matrix, sides)[0] if failed else x


class Dual:
    """Minimises (|B w|^2 + diagonal . w^2) / 2 - pull . w + t * penalty, under the constraints."""

    def __init__(self, form: Form, B: Floats) -> None:
        self.form, self.factors = form, len(B)
        self.M = np.vstack([B, form.rows])
        self.v = np.append(B @ form.pieces.base, np.zeros(len(form.sides)))  # B w, and the prices
        self.pairs = len(B) + form.opposite_rows()
        self.signed = np.append(np.zeros(len(B), bool), form.unequal)

    def use(self, diagonal: Floats) -> None:
        self.diagonal, self.inverse = diagonal, 1 / diagonal[self.form.pieces.owner]
        self.damping = _MOST_DAMPING / 10 if self.signed.any() else _LEAST_DAMPING
        self.root, size = np.sqrt(self.inverse), len(self.v)
        self.unit = self.form.typical**2 / float(np.median(diagonal))
        self.sum, self.counted = np.zeros((size, size)), np.zeros(len(self.inverse), bool)

    def _products(self, which: np.ndarray) -> Floats:
        p = self.form.pieces
        columns = self.M.take(p.owner[which], axis=1)
        if len(self.form.caps):
            columns = np.vstack([columns, self.form.caps[:, which] * p.direction[which]])
        columns *= self.root[which]
        return columns @ columns.T

    def _curvature(self, free: np.ndarray) -> Floats:
        """From the last one, if few pieces have changed."""
        changed = np.flatnonzero(free != self.counted)
        if len(changed) >= np.count_nonzero(free):
            self.sum = self._products(np.flatnonzero(free))
        elif len(changed):
            self.sum += self._products(changed[free[changed]])
            self.sum -= self._products(changed[~free[changed]])
        self.counted, H = free, self.sum.copy()
        diagonal = np.einsum("ii->i", H)
        diagonal[: self.factors] += 1.0
        diagonal[self.factors :] += self.damping * self.unit + 1e-13 * abs(diagonal[self.factors :])
        return H

    def _by_piece(self, v: Floats) -> Floats:
        p, count = self.form.pieces, len(self.M)
        slopes = p.direction * (v[:count] @ self.M)[p.owner]
        return self.inverse * (
            slopes + v[count:] @ self.form.caps if len(self.form.caps) else slopes
        )

    def _direction(self, H: Floats, rise: Floats) -> Floats:
        """Newton's step, as far as the prices of inequalities may stay positive."""
        v, signed = self.v, self.signed
        if not signed.any():
            return _solve_definite(H, rise)

        def aim(held: np.ndarray) -> Floats:
            step, kept = -v * held, np.flatnonzero(~held)
            step[kept] = _solve_definite(H.take(kept, 0).take(kept, 1), (rise - H @ step)[kept])
            return step

        held = idle = signed & (v == 0) & (rise <= 0)
        for _ in range(_MOST_SIGN_ROUNDS):  # change every wrong guess of which prices are 0
            step = aim(held)
            before, held = held, signed & np.where(held, rise - H @ step <= 0, v + step < 0)
            if np.array_equal(before, held):
                return step
        # That can cycle. Stopping at each price that reaches 0 is slower, but always rises.
        step, held = np.zeros(len(v)), idle
        while len(low := np.flatnonzero(signed & (v + (end := aim(held)) < 0))):
            shares = (v + step)[low] / (step - end)[low]
            step += shares.min() * (end - step)
            held[low[shares.argmin()]] = True
        return end

    def _length(self, wish: Floats, z: Floats, shift: Floats, rate: float, bend: float) -> float:
        """The share of a step at which the dual stops rising. Its slope is piecewise linear."""
        width, weight = self.form.width, shift / self.inverse
        low, high, share, before = 0.0, 1.0, 1.0, weight @ z
        for _ in range(_MOST_TRIALS):
            moved = wish - share * shift
            slope = (
                rate
                - share * bend
                + weight @ (ends := np.minimum(np.maximum(moved, 0.0), width))
                - before
            )
            if abs(slope) <= 0.1 * rate or (share == 1.0 and slope > 0):
                return share
            low, high = (share, high) if slope > 0 else (low, share)
            share += slope / (bend + weight @ (shift * (ends == moved)) + 1e-300)
            if not low < share < high:
                share = np.sqrt(low * high) if low else high / 16
        return low

    def _adapt_damping(self, share: float, steady: bool) -> None:
        """Less after a whole step, and more after a short one."""
        change = 0.0 if steady else 0.1 if share == 1 else 1.0 if share > 0.3 else 10.0
        least = _LEAST_DAMPING if share > 0.3 else 0.01
        self.damping = min(max(change * self.damping, least), _MOST_DAMPING)

    def solve(self, t: float, pull: Floats, roughly: float = 0.0) -> Point:
        """From the last answer's `v`. It stops if a step gains only `roughly` the most."""
        form, p, f = self.form, self.form.pieces, self.factors
        at_zero = (
            p.direction * (pull[p.owner] * self.inverse - p.start) - t * p.slope * self.inverse
        )
        settled, first = False, 0.0
        for steps in range(_MOST_STEPS + 1):
            wish = at_zero - self._by_piece(self.v)
            z = np.minimum(np.maximum(wish, 0.0), form.width)
            free = (wish > 0) & (wish < form.width)
            if steps == _MOST_STEPS or settled:
                break
            w = p.base + np.bincount(p.owner, p.direction * z, len(p.base))
            rise = np.concatenate([self.M[:f] @ w - self.v[:f], form.excess(w)])
            step = self._direction(self._curvature(free), rise)
            if not (rate := float(step @ rise)) > 0:
                break
            shift = self._by_piece(step)
            share = self._length(wish, z, shift, rate, float(step[:f] @ step[:f]))
            self.v = self.v + share * step
            self.v[self.pairs] -= self.v[self.pairs].min(axis=0)  # one side of a range pays at most
            # A whole step that leaves every piece in its state ends at the optimum, unless damped.
            after = wish - shift
            changed = ((after > 0) != (wish > 0)) | ((after < form.width) != (wish < form.width))
            steady = share == 1 and not changed.any()
            settled = steady and self.damping == _LEAST_DAMPING
            if self.signed.any():
                self._adapt_damping(share, steady)
            first = max(first, share * rate)
            settled |= share == 0 or rate <= roughly * first
        return Point(form.weights(z), self.v[f:].copy())
