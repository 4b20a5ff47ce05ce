"""OSQP through its own API: factorised once, then only the linear term changes."""

from __future__ import annotations

from typing import Any

import osqp

from l1port.backends.set_up.options import ACCURACY, Rival, checked_choice
from l1port.backends.set_up.programme import FORMULATIONS, choose, programme
from l1port.backends.set_up.quiet import quiet
from l1port.backends.set_up.scaled import Point, Scaled
from l1port.model.answers import solution
from l1port.model.arrays import Floats
from l1port.model.posing.problem import Problem

_STATUS = {
    1: solution.SOLVED,
    2: solution.INACCURATE,
    3: solution.INFEASIBLE,
    4: solution.INFEASIBLE,
    7: solution.ITERATION_LIMIT,
    8: solution.TIME_LIMIT,
}
INTERRUPTED = 10
_STAGES = (1e-3, 1e-5, 1e-7, 1e-9)  # the first is OSQP's own default
_UNPOLISHED = 5e-5  # from this tolerance, a warm start gets there sooner than polishing does
# A user's tolerance or limit is meant for one solve at each tau, and so there is only one.
_ONE_STAGE = {"eps_abs", "eps_rel", "polishing", "polish", "max_iter", "time_limit"}


def osqp_settings(accuracy: float) -> dict[str, Any]:
    """The relative tolerance is tighter, since far above tau0 it is relative to the penalty."""
    refinements = 10 if accuracy <= ACCURACY else 3
    accuracy *= max(accuracy / ACCURACY, 1.0) ** 0.25  # the margin is thinner where less is asked
    return {
        "eps_abs": accuracy * 1e-3,
        "eps_rel": accuracy * 3e-4,
        "eps_prim_inf": 1e-9,
        "eps_dual_inf": 1e-14,  # the objective is bounded, unless a reward is riskless
        "max_iter": 100_000,
        "polishing": True,
        "polish_refine_iter": refinements,
    }


def osqp_stages(
    settings: dict[str, Any], native: dict[str, Any], taus: int
) -> list[dict[str, Any]]:
    """The tolerances to try in turn at each tau, since polishing often finishes a loose solve."""
    last = {name: settings[name] for name in ("eps_abs", "eps_rel")}
    if native.keys() & _ONE_STAGE:
        return [last]
    if last["eps_abs"] >= _UNPOLISHED and taus > 3:
        return [last | {"polishing": False}]
    looser = [eps for eps in _STAGES if eps > 2 * last["eps_abs"]]
    return [*({"eps_abs": eps, "eps_rel": 0.3 * eps} for eps in looser), last]


def osqp_settled(info: Any, settings: dict[str, Any]) -> bool:
    """Whether no tighter stage is needed. The residuals tell, where `status_polish` is stale."""
    return info.status_val != 1 or max(info.prim_res, info.dual_res) <= settings["eps_abs"]


class Osqp(Rival):
    name = "osqp"
    supports_all_terms = True

    def configure(self, formulation: str = "auto", **native: Any) -> dict[str, Any]:
        self.formulation = checked_choice(formulation, "formulation", FORMULATIONS)
        self.settings = {"verbose": False} | osqp_settings(self.accuracy)
        return native

    def run(self, problem: Problem, taus: Floats, native: dict[str, Any]) -> solution.Solution:
        scaled, settings = Scaled(problem, taus=taus), self.settings | native
        qp = programme(scaled, *choose(self.formulation, scaled, "OSQP", cold=len(taus) <= 3))
        solver, stages = osqp.OSQP(), osqp_stages(settings, native, len(taus))
        settings |= (in_force := dict(stages[-1]))
        first = qp.q + scaled.t(taus).max() * qp.penalty  # OSQP scales the objective by it

        def solve_at(t: float) -> Point:
            for tolerances in stages:
                if tolerances != in_force:
                    solver.update_settings(**tolerances)
                    in_force.update(tolerances)
                solver.update(q=qp.q + t * qp.penalty)  # also clears the last status
                result = solver.solve(raise_error=False)
                if osqp_settled(result.info, settings):
                    break
            if result.info.status_val == INTERRUPTED:
                raise KeyboardInterrupt
            status = _STATUS.get(result.info.status_val, solution.FAILED)
            if status in (solution.INFEASIBLE, solution.FAILED):  # leaves nothing to start from
                solver.warm_start(x=0 * qp.q, y=0 * qp.rows.sum(axis=1).A1)
                return Point(status, result.info.status)
            x, priced = qp.start + qp.trades @ result.x, len(scaled.sides) + sum(scaled.kept_caps)
            return Point(status, result.info.status, x, result.y[:priced])

        with quiet(not settings["verbose"]):
            try:
                solver.setup(qp.P, first, qp.rows, qp.low, qp.high, **settings)
            except osqp.OSQPException as error:
                failure = Point(solution.FAILED, f"setup error {error}")
                return scaled.sweep(taus, lambda t: failure)
            return scaled.sweep(taus, solve_at)
