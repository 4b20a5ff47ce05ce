"""One tau after another, each from the answer at the last."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from l1port.model.answers.solution import FAILED, SOLVED, Solution
from l1port.model.arrays import Floats
from l1port.model.posing.problem import Problem
from l1port.newton.form import Form, Point
from l1port.newton.guesses import Accelerated, Proximal
from l1port.newton.pivots import Pivots

_MANY_ROWS = 400  # of R, from which the dual of a tall or square one is too large
_MOST_FREE = 4000  # assets in a dense system
_ROUNDS = 6
_STEADY = 0.03  # a guess is worth finishing once this share of the pieces that move is new


class Newton:
    def __init__(self, problem: Problem) -> None:
        self.form = Form(problem)
        self.pivots = Pivots(self.form)
        self.last = Point(self.form.pieces.base, np.zeros(len(self.form.sides)))
        self.is_warm = False

    @cached_property
    def method(self) -> Proximal | Accelerated:
        rows, assets = self.form.problem.design.dense.shape
        return (Accelerated if min(rows, assets) >= _MANY_ROWS and rows >= assets else Proximal)(
            self.form
        )

    def _states(self, w: Floats) -> np.ndarray:
        z = self.form.along(w)
        return (z > 0) * 1 + (z >= self.form.width)

    def solve(self, t: float) -> Point | None:
        """The optimum, or None if a bounded effort does not find it."""
        form, (dense, diagonal) = self.form, self.form.problem.design
        most_free = min(_MOST_FREE, len(form.problem.y) + len(form.sides) + 50)
        # Without constraints, pivoting can start from nothing where few assets move.
        if diagonal is None and (self.is_warm or not len(form.sides)):
            few = most_free if self.is_warm else min(dense.shape) // 3
            if found := self.pivots.finish(t, self.last, _ROUNDS + 2, few):
                return found
        before, wait = None, 0
        for guess in self.method.guesses(t, self.last.w):
            if not np.isfinite(guess.w).all():
                break
            if diagonal is not None and form.is_optimal(t, guess, form.gradient(guess.w)):
                return guess
            states, wait = self._states(guess.w), wait - 1
            if (
                before is not None
                and wait <= 0
                and (states != before).sum() <= 2 + _STEADY * (states == 1).sum()
            ):
                if found := self.pivots.finish(t, guess, _ROUNDS, most_free):
                    return found
                wait = 8 * isinstance(self.method, Accelerated)
            before = states
        del self.method  # whose state is no place to start from
        return None


def solve_grid(problem: Problem, taus: Floats, persistent: bool = True) -> Solution:
    """`solved` only where the optimality conditions hold on the data; otherwise `failed`.

    Unless it is `persistent`, it gives up on the other taus at its first failure.
    """
    newton = Newton(problem)
    weights = np.full((len(taus), len(problem.costs)), np.nan)
    multipliers = np.full((len(taus), len(newton.form.sides)), np.nan)
    status = [FAILED] * len(taus)
    with np.errstate(all="ignore"):  # an attempt may overflow, and then fails the check
        for i in np.argsort(-taus, kind="stable").tolist():
            try:
                found = newton.solve(taus[i] / 2)
            except np.linalg.LinAlgError:
                found = None
            if found is not None:
                newton.last, newton.is_warm, status[i] = found, True, SOLVED
                weights[i], multipliers[i] = found.w, 2 * found.prices * newton.form.units
            elif not persistent:
                break
    words = tuple("optimal" if word == SOLVED else "no optimum was found" for word in status)
    return Solution.unchecked(
        taus=taus,
        weights=weights,
        status=tuple(status),
        native_status=words,
        multipliers=multipliers,
    )
