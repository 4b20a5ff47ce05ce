"""One tau after another, each from the answer at the last."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from l1port.model.answers.solution import FAILED, SOLVED, Solution
from l1port.model.arrays import Floats
from l1port.model.posing.problem import Problem
from l1port.newton.form import DUST, Form, Point
from l1port.newton.guesses import Accelerated, Proximal
from l1port.newton.pivots import CLEAR, Pivots

_MANY_ROWS = 400  # of R, from which the dual of a tall or square one is too large
_MOST_FREE = 4000  # assets in a dense system
_ROUNDS = 6
_HUGE = 1e3  # at this leverage, a near tie between assets hides a large error
_TIE = 100.0  # a slope within so many times its slack may be zero
_STEADY = 0.03  # a guess is worth finishing once this share of the pieces that move is new


def _is_regular(gram: Floats, least: Floats | float) -> bool:
    """Whether vectors with these products are clearly independent, and of about `least` or more."""
    factor, failed = lapack.dpotrf(gram, clean=False)
    return not failed and all(factor.diagonal() ** 2 >= CLEAR * np.maximum(gram.diagonal(), least))


class Newton:
    def __init__(self, problem: Problem) -> None:
        self.form = Form(problem)
        self.pivots = Pivots(self.form)
        self.last = self.cold = Point(self.form.pieces.base, np.zeros(len(self.form.sides)))
        self.is_warm = False

    @cached_property
    def method(self) -> Proximal | Accelerated:
        rows, assets = self.form.problem.design.dense.shape
        return Accelerated(self.form) if rows >= assets >= _MANY_ROWS else Proximal(self.form)

    def solve(self, t: float) -> Point | None:
        """The optimum, or None if a bounded effort does not find it."""
        form, found = self.form, self._search(t)
        if found is None and self.is_warm:  # the prices at a far larger tau are a poor start
            self.last, self.is_warm = self.cold, False
            found = self._search(t)
        if found is None or (form.leverage(t, found.w) > _HUGE and not self.is_unique(t, found)):
            return None
        if form.has_dust(found.w):
            tidy = Point(form.tidied(found.w, DUST), found.prices)
            found = tidy if form.is_optimal(t, tidy) else found
        self.last, self.is_warm = found, True
        return found

    def is_unique(self, t: float, point: Point) -> bool:
        """Whether the test leaves no room for other weights or other prices."""
        form, owner, (fine, rounding) = self.form, self.form.pieces.owner, self.form.slack(t, point)
        slopes = form.slopes(t, form.gradient(point.w), point.prices)
        tied = (abs(slopes) <= _TIE * (fine + rounding)) & (form.width > 0)
        if (rounding > _TIE * fine)[tied].any():  # a huge tau drowns the loss
            return False
        # Dependent rows share their price in many ways, and can hide a slight conflict.
        binding = form.excess(point.w) >= -_TIE * form.row_slack(t, point.w)
        C = form.rows_on(np.flatnonzero(form.states(point.w) == 1), binding)
        if not _is_regular(C @ C.T, form.typical**2) or form.has_dust(point.w):
            return False
        # A riskless mix of tied assets is another optimum, or a reward without limit.
        assets = np.unique(owner[tied & form.weak[owner]])
        A = form.rows[: form.equalities, assets]
        return len(assets) <= _MOST_FREE and _is_regular(
            self.pivots.gram(assets) + A.T @ A, form.stiffness[assets]
        )

    def _search(self, t: float) -> Point | None:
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
            if diagonal is not None and form.is_optimal(t, guess):
                return guess
            states, wait = form.states(guess.w), wait - 1
            few_changes = 2 + _STEADY * (states == 1).sum()
            if before is not None and wait <= 0 and (states != before).sum() <= few_changes:
                if found := self.pivots.finish(t, guess, _ROUNDS, most_free):
                    return found
                wait = 8 * isinstance(self.method, Accelerated)  # whose steps are the cheaper
            before = states
        del self.method  # whose state is no place to start from
        return None


def solve_grid(problem: Problem, taus: Floats, strict: bool = False) -> Solution:
    """`solved` only where the optimality conditions hold on the data; otherwise `failed`.

    If `strict`, an optimum counts only if it is unique, and finding none ends the work.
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
            if strict and found is None:
                break
            if found is not None and (not strict or newton.is_unique(taus[i] / 2, found)):
                weights[i], multipliers[i] = found.w, 2 * found.prices * newton.form.units
                status[i] = SOLVED
    words = tuple("optimal" if word == SOLVED else "no optimum was found" for word in status)
    return Solution.unchecked(
        taus=taus,
        weights=weights,
        status=tuple(status),
        native_status=words,
        multipliers=multipliers,
    )
