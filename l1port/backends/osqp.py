"""OSQP through its own API: factorised once, then only the linear term changes."""

from __future__ import annotations

from typing import Any

import osqp

from l1port.backends.options import checked_accuracy, checked_choice, options_of, try_options
from l1port.backends.programme import FORMULATIONS, choose, programme
from l1port.backends.protocol import ACCURACY
from l1port.backends.quiet import quiet
from l1port.backends.scaled import Point, Scaled
from l1port.model import solution
from l1port.model.arrays import Floats
from l1port.model.problem import Problem

_STATUS = {
    1: solution.SOLVED,
    2: solution.INACCURATE,
    3: solution.INFEASIBLE,
    4: solution.INFEASIBLE,
    7: solution.ITERATION_LIMIT,
    8: solution.TIME_LIMIT,
}
INTERRUPTED = 10


def osqp_settings(accuracy: float) -> dict[str, Any]:
    """The relative tolerance is tighter, since far above tau0 it is relative to the penalty."""
    return {
        "eps_abs": accuracy * 1e-3,
        "eps_rel": accuracy * 3e-4,
        "eps_prim_inf": 1e-9,
        "eps_dual_inf": 1e-14,  # the objective is never unbounded
        "max_iter": 100_000,
        "polishing": True,
        "polish_refine_iter": 10,
    }


class Osqp:
    name = "osqp"

    def __init__(
        self, accuracy: float = ACCURACY, formulation: str = "auto", **native: Any
    ) -> None:
        with options_of(self.name):
            self.formulation = checked_choice(formulation, "formulation", FORMULATIONS)
            self.settings = {"verbose": False} | osqp_settings(checked_accuracy(accuracy))
            try_options(self.name, native, self._solve)
        self.native = native

    def solve(self, problem: Problem, taus: Floats) -> solution.Solution:
        return self._solve(problem, taus, self.native)

    def _solve(self, problem: Problem, taus: Floats, native: dict[str, Any]) -> solution.Solution:
        scaled, settings = Scaled(problem), self.settings | native
        qp = programme(scaled, *choose(self.formulation, scaled, "OSQP"))
        solver = osqp.OSQP()
        first = qp.q + scaled.t(taus).max() * qp.penalty  # OSQP scales the objective by it

        def solve_at(t: float) -> Point:
            solver.update(q=qp.q + t * qp.penalty)  # also clears the last status
            result = solver.solve(raise_error=False)
            if result.info.status_val == INTERRUPTED:
                raise KeyboardInterrupt
            status = _STATUS.get(result.info.status_val, solution.FAILED)
            if status in (solution.INFEASIBLE, solution.FAILED):  # leaves nothing to start from
                solver.warm_start(x=0 * qp.q, y=0 * qp.rows.sum(axis=1).A1)
                return Point(status, result.info.status)
            return Point(
                status, result.info.status, qp.trades @ result.x, result.y[: len(scaled.sides)]
            )

        with quiet(not settings["verbose"]):
            try:
                solver.setup(qp.P, first, qp.rows, qp.low, qp.high, **settings)
            except osqp.OSQPException as error:
                failure = Point(solution.FAILED, f"setup error {error}")
                return scaled.sweep(taus, lambda t: failure)
            return scaled.sweep(taus, solve_at)
