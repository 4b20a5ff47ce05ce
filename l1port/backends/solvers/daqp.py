"""DAQP on the dual, or on the split x = p - n, with proximal steps where a Hessian is singular."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import daqp
import numpy as np
from scipy.linalg import lapack

from l1port.backends.protocol import ACCURACY
from l1port.backends.set_up.options import (
    checked_accuracy,
    checked_choice,
    checked_options,
    options_of,
    try_options,
)
from l1port.backends.set_up.programme import row_floors, split_bounds
from l1port.backends.set_up.scaled import Point, Scaled
from l1port.model.answers import solution
from l1port.model.arrays import Floats
from l1port.model.errors import UnsupportedError
from l1port.model.posing.design import triangle
from l1port.model.posing.problem import Problem

_FORMULATIONS = ("auto", "primal", "dual")
_EQUALITY = 5
_STATUS = {
    1: (solution.SOLVED, "optimal"),
    2: (solution.INACCURATE, "soft optimal"),
    -1: (solution.INFEASIBLE, "infeasible"),
    -2: (solution.FAILED, "cycling"),
    -3: (solution.FAILED, "unbounded"),
    -4: (solution.ITERATION_LIMIT, "iteration limit"),
    -5: (solution.FAILED, "non-convex"),
    -6: (solution.INFEASIBLE, "inconsistent equalities"),
    -7: (solution.TIME_LIMIT, "time limit"),
}


def _stopped(flag: int) -> Point:
    return Point(*_STATUS.get(flag, (solution.FAILED, f"exit flag {flag}")))


def _primal(s: Scaled, first: float, settings: dict[str, Any]) -> Callable[[float], Point]:
    """Set up the split problem at t = `first`, and give the function that solves it at any t."""
    n, gram, pull = len(s.costs), 2 * s.gram, 2 * s.pull
    q, penalty = np.concatenate([-pull, pull]), np.tile(s.costs, 2)
    low, high = split_bounds(s)
    low, high = np.concatenate([low, row_floors(s)]), np.concatenate([high, s.sides])
    sense = np.zeros(len(low), np.intc)
    sense[2 * n : 2 * n + s.equalities] = _EQUALITY
    # A cost on p * n, which is zero at the optimum, makes the Hessian definite if `gram` is.
    spectrum = np.linalg.eigvalsh(gram) if n <= len(s.y) else np.zeros(1)
    definite = spectrum[0] > 1e-8 * spectrum[-1]
    cross = definite * spectrum[0] * np.eye(n) - gram
    model = daqp.Model()
    model.settings = ({"eps_prox": 0.0} if definite else {}) | settings
    ready, _ = model.setup(
        np.block([[gram, cross], [cross, gram]]),
        q + first * penalty,
        np.hstack([s.C, -s.C]),
        np.minimum(high, 1e30),
        np.maximum(low, -1e30),
        sense,
    )

    def solve_at(t: float) -> Point:
        if ready < 0:
            return _stopped(ready)
        model.update(f=q + t * penalty)
        z, _, flag, info = model.solve()
        if flag <= 0:
            return _stopped(flag)
        return Point(*_STATUS.get(flag, _STATUS[2]), z[:n] - z[n:], info["lam"][2 * n :])

    return solve_at


def _fewest_rows(s: Scaled) -> tuple[Floats, Floats]:
    """R and y, or for tall data a square pair with the same loss but for a constant."""
    if len(s.y) <= len(s.costs):
        return s.R, s.y
    factor, failed = lapack.dpotrf(s.gram)
    if not failed and factor.diagonal().min() > 1e-3 * factor.diagonal().max():
        return factor, lapack.dtrtrs(factor, s.pull, trans=1)[0]
    R, y = triangle(s.R, s.y)  # slower, and safe at any rank
    return R[:-1], y[:-1]


def _dual(s: Scaled, first: float, settings: dict[str, Any]) -> Callable[[float], Point]:
    """Minimise |u|^2 / 4 - y'u - sides'v with |R'u + C'v| <= t * costs. Its multipliers are x."""
    R, y = _fewest_rows(s)
    model = daqp.Model()
    # Only v needs proximal steps. A smaller weight on them loses digits, and is no faster.
    model.settings = {"eps_prox": -1e-3 if s.equalities else 0.0} | settings
    ready, _ = model.setup(
        np.diag(np.repeat([0.5, 0.0], [len(y), s.equalities])),
        -np.concatenate([y, s.sides]),
        np.ascontiguousarray(np.concatenate([R, s.C]).T),
        first * s.costs,
        -first * s.costs,
        np.zeros(len(s.costs), np.intc),
    )

    def solve_at(t: float) -> Point:
        if ready < 0:
            return _stopped(ready)
        bound = t * s.costs
        model.update(bupper=bound, blower=-bound)
        z, _, flag, info = model.solve()
        if flag <= 0:
            return _stopped(flag)
        return Point(*_STATUS.get(flag, _STATUS[2]), info["lam"], -z[len(y) :])

    return solve_at


def _equalities_conflict(s: Scaled) -> bool:
    """The dual is then unbounded, which proximal steps do not notice. The primal says so."""
    if not s.equalities:
        return False
    return bool(abs(s.C @ np.linalg.lstsq(s.C, s.sides)[0] - s.sides).max() > 1e-9)


class Daqp:
    name = "daqp"

    def __init__(
        self, accuracy: float = ACCURACY, formulation: str = "auto", **native: Any
    ) -> None:
        with options_of(self.name):
            self.formulation = checked_choice(formulation, "formulation", _FORMULATIONS)
            accuracy, defaults = checked_accuracy(accuracy), daqp.Model().settings
            tolerances = {"primal_tol": accuracy * 1e-3, "eta_prox": accuracy * 1e-5}
            self.settings = tolerances | {"iter_limit": 100_000}
            self.native = checked_options(native, defaults)
            try_options(self.name, self.native, self._solve)

    def solve(self, problem: Problem, taus: Floats) -> solution.Solution:
        return self._solve(problem, taus, self.native)

    def _solve(self, problem: Problem, taus: Floats, native: dict[str, Any]) -> solution.Solution:
        dual = self.formulation == "dual"
        if dual and problem.has_limits:
            raise UnsupportedError(f"{self.name} does not support limits on the dual.")
        if self.formulation == "auto":  # the dual cannot do without its own proximal steps
            dual = not problem.has_limits and "eps_prox" not in native
        s = Scaled(problem, with_gram=not dual or len(problem.y) > len(problem.costs))
        set_up = _dual if dual and not _equalities_conflict(s) else _primal
        return s.sweep(taus, set_up(s, s.t(taus).max(), self.settings | native))
