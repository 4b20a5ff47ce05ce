"""SPAMS's LARS on the paper's small-epsilon problem, stopped at the smallest tau."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import spams
from scipy.linalg import blas

from l1port.backends.set_up.options import ACCURACY, checked_accuracy, checked_options, options_of
from l1port.backends.set_up.scaled import Scaled
from l1port.backends.solvers.small_eps import checked_epsilon
from l1port.model.answers.solution import FAILED, ITERATION_LIMIT, Solution
from l1port.model.arrays import Floats
from l1port.model.errors import InputError, UnsupportedError
from l1port.model.posing.problem import Problem

# Each equality is a row 300 times as long as all of R. At 1,000 SPAMS can lose its way.
_EPSILON = 300.0**-2
_OPTIONS = {"gram": False, "cholesky": False, "max_length_path": 0}


def _heavy_rows(s: Scaled, length: float) -> tuple[Floats, Floats]:
    """The equalities as orthogonal rows of this length, without those that are redundant."""
    if not s.equalities:
        return s.C, s.sides
    U, sizes, rows = np.linalg.svd(s.C / s.costs, full_matrices=False)
    rank = np.count_nonzero(sizes > 1e-12 * sizes[0])
    return length * rows[:rank], length * (s.sides @ U)[:rank] / sizes[:rank]


class _Lasso:
    """Minimise |y - D x|^2 / 2 + lambda |x|, where SPAMS gets either D or Q = D'D and q = D'y."""

    def __init__(self, s: Scaled, with_gram: bool, epsilon: float, positive: bool) -> None:
        self.with_gram, self.positive, periods = with_gram, positive, len(s.y)
        if with_gram:
            gram, pull = s.per_cost(Spams.name)
            rows, sides = _heavy_rows(s, ((gram.trace() or 1.0) / epsilon) ** 0.5)
            # In place, and in Fortran's order, which a symmetric matrix has when transposed.
            self.Q = gram.T
            if len(rows):
                self.Q = blas.dgemm(1.0, rows.T, rows, 1.0, self.Q, overwrite_c=True)
            self.y, self.q = np.concatenate([s.y, sides]), pull + sides @ rows
        else:
            D = np.zeros((periods + s.equalities, len(s.costs)), order="F")
            np.multiply(s.problem.R, 1 / (s.column_size * s.costs), out=D[:periods])
            rows, sides = _heavy_rows(s, (float(np.linalg.norm(D)) or 1.0) / epsilon**0.5)
            self.y = np.zeros(len(D))
            D[periods:][: len(rows)], self.y[periods:][: len(rows)] = rows, sides
            self.y[:periods] = s.y
            self.D, self.q = D, self.y @ D

    def trace(self, last: float, whole: bool, **options: Any) -> tuple[Floats, Floats]:
        """The lambdas and weights of the `whole` path, or of its ends.

        The final lambda is exactly `last` only if SPAMS got there.
        """
        first, zero = self._strongest(self.q), np.zeros((1, len(self.q)))
        if first <= last:
            return np.array([last]), zero
        options |= {"Q": self.Q, "q": self.q[:, None]} if self.with_gram else {"D": self.D}
        options |= {"lambda1": last, "mode": 2, "pos": self.positive, "numThreads": 1}
        answer = spams.lasso(self.y[:, None], return_reg_path=whole, **options)
        if whole:
            path = answer[1].T
            path = path[: len(path) - path.any(axis=1)[::-1].argmax()]  # the rest is unused room
        else:
            path = np.concatenate([zero, answer.toarray().T])
        knots, x = self._lambdas(path), path[-1]
        knots[0] = first
        # Heavy rows leave rounding in a pull, and SPAMS adds a ridge of 1e-10 to the data.
        noise = (1e-13 * first + 1e-9) * max(1.0, abs(x).sum())
        pull = self.q - (self.Q @ x if self.with_gram else (self.D @ x) @ self.D)
        if abs(knots[-1] - last) <= noise and self._strongest(pull) <= last + noise:
            return np.maximum(np.minimum.accumulate(np.append(knots[:-1], last)), last), path
        kept = max(1, int(np.argmin(np.append(knots[:-1] > last, False))))
        return np.minimum.accumulate(knots[:kept]), path[:kept]

    def _strongest(self, pull: Floats) -> float:
        return float((pull if self.positive else abs(pull)).max())

    def _lambdas(self, path: Floats) -> Floats:
        """SPAMS leaves them out. Each is the pull on any weight that is not zero."""
        j = abs(path).argmax(axis=1)
        if self.with_gram:
            pushed = np.vecdot(self.Q.T[j], path)
        else:
            held, place = np.unique(j, return_inverse=True)
            pushed = np.vecdot((self.D[:, held].T @ self.D)[place], path)
        return abs(self.q[j] - pushed)


class Spams:
    name = "spams"

    def __init__(
        self, accuracy: float = ACCURACY, epsilon: float | None = None, **native: Any
    ) -> None:
        with options_of(self.name):
            self.accuracy = checked_accuracy(accuracy)
            self.epsilon = checked_epsilon(epsilon, _EPSILON)
            self.native = checked_options(native, _OPTIONS)
            if not 2 <= (steps := self.native.get("max_length_path", 2)) < 2**31:
                raise InputError(f"max_length_path must be from 2 to 2**31 - 1, but is {steps}.")

    def solve(self, problem: Problem, taus: Floats) -> Solution:
        p, only_buys = problem, problem.has_limits
        if only_buys and (len(p.h) or (p.lower != p.holdings).any() or np.isfinite(p.upper).any()):
            raise UnsupportedError(
                f"{self.name} does not support limits, but for lower bounds at the holdings."
            )
        # Given the data, SPAMS forms only the columns of the Gram matrix that it meets.
        few = len(taus) == 1 and len(p.costs) >= (6 if len(p.a) else 2) * len(p.y)
        with_gram = self.native.get("gram", not few)
        s = Scaled(p, with_gram)
        costs, lasso = s.positive_costs(self.name), _Lasso(s, with_gram, self.epsilon, only_buys)
        setup_time, last = time.perf_counter() - s.started, float(s.t(taus.min())) / 2
        # The other algorithm is up to twice as fast, and makes nonsense of heavy rows.
        cholesky = self.native.get("cholesky", bool(len(p.a)))
        # SPAMS clears room for the longest path allowed, so the first try allows a usual one.
        size, given = min(len(lasso.y), len(costs)), self.native.get("max_length_path")
        for steps in [given] if given else [3 * size + 20, 30 * size + 200]:
            knots, path = lasso.trace(last, len(taus) > 1, cholesky=cholesky, max_length_path=steps)
            if knots[-1] == last:
                break
        weights = s.read_path(taus, 2 * knots, path, costs)
        lost = ITERATION_LIMIT if given else FAILED
        return s.approximate(taus, weights, self.accuracy, setup_time, lost)
