"""DAQP on the split x = p - n, with proximal steps where its Hessian is singular."""

from __future__ import annotations

from typing import Any

import daqp
import numpy as np

from l1port.backends.options import (
    check_names,
    checked_accuracy,
    checked_kinds,
    options_of,
    try_options,
)
from l1port.backends.programme import row_floors, split_bounds
from l1port.backends.protocol import ACCURACY
from l1port.backends.scaled import Point, Scaled
from l1port.model import solution
from l1port.model.arrays import Floats
from l1port.model.problem import Problem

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


class Daqp:
    name = "daqp"

    def __init__(self, accuracy: float = ACCURACY, **native: Any) -> None:
        with options_of(self.name):
            accuracy, defaults = checked_accuracy(accuracy), daqp.Model().settings
            tolerances = {"primal_tol": accuracy * 1e-3, "eta_prox": accuracy * 1e-5}
            self.settings = tolerances | {"iter_limit": 100_000}
            check_names(native, defaults)
            self.native = checked_kinds(native, defaults)
            try_options(self.name, self.native, self._solve)

    def solve(self, problem: Problem, taus: Floats) -> solution.Solution:
        return self._solve(problem, taus, self.native)

    def _solve(self, problem: Problem, taus: Floats, native: dict[str, Any]) -> solution.Solution:
        s = Scaled(problem)
        n, gram, pull = len(s.costs), 2 * s.R.T @ s.R, 2 * s.y @ s.R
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
        model.settings = ({"eps_prox": 0.0} if definite else {}) | self.settings | native
        ready, _ = model.setup(
            np.block([[gram, cross], [cross, gram]]),
            q + s.t(taus).max() * penalty,
            np.hstack([s.C, -s.C]),
            np.minimum(high, 1e30),
            np.maximum(low, -1e30),
            sense,
        )

        def solve_at(t: float) -> Point:
            flag = ready
            if ready >= 0:
                model.update(f=q + t * penalty)
                z, _, flag, info = model.solve()
                if flag > 0:
                    return Point(
                        *_STATUS.get(flag, _STATUS[2]), z[:n] - z[n:], info["lam"][2 * n :]
                    )
            return Point(*_STATUS.get(flag, (solution.FAILED, f"exit flag {flag}")))

        return s.sweep(taus, solve_at)
