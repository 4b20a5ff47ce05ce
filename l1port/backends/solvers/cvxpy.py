"""Any of CVXPY's solvers, on one model that is compiled once with tau as a parameter."""

from __future__ import annotations

import functools
import inspect
import warnings
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.qp_solvers.daqp_qpif import DAQP

from l1port.backends.set_up.options import (
    ACCURACY,
    Rival,
    check_names,
    checked_choice,
    checked_kinds,
)
from l1port.backends.set_up.programme import FORMULATIONS, choose
from l1port.backends.set_up.quiet import quiet
from l1port.backends.set_up.scaled import Point, Scaled
from l1port.backends.solvers.osqp import osqp_settings, osqp_settled, osqp_stages
from l1port.model.answers import solution
from l1port.model.arrays import Floats
from l1port.model.errors import UnsupportedError
from l1port.model.posing.cvxpy_model import pose
from l1port.model.posing.design import Design
from l1port.model.posing.problem import Problem

_LINEAR_ONLY = {"CBC", "GLOP", "GLPK", "GLPK_MI", "PDLP", "SCIPY"}
# The options that CVXPY keeps for itself, with their defaults.
_OWN_OPTIONS = {"solver_verbose": False, "use_quad_obj": True} | {
    name: parameter.default
    for name, parameter in inspect.signature(cp.Problem._solve).parameters.items()  # noqa: SLF001
    if parameter.default is not parameter.empty
}
_STATUS = {
    cp.OPTIMAL: solution.SOLVED,
    cp.OPTIMAL_INACCURATE: solution.INACCURATE,
    cp.INFEASIBLE: solution.INFEASIBLE,
    cp.INFEASIBLE_INACCURATE: solution.INFEASIBLE,
    cp.USER_LIMIT: solution.ITERATION_LIMIT,
}
# CVXPY has one status for every limit, and takes a Ctrl-C that the solver caught for a failure.
# The solver's own words tell them apart.
_WORDS: dict[str, Callable[[Any], Any]] = {
    "CLARABEL": lambda result: result.status,
    "ECOS": lambda result: result["info"]["infostring"],
    "HIGHS": lambda result: result["model_status"],
    "OSQP": lambda result: result.info.status,
    "SCS": lambda result: result["info"]["status"],
}


def _settings(solver: str, accuracy: float) -> dict[str, Any]:
    """An interior point misses a weight that is just zero by about the square root of its gap."""
    gap = max(accuracy**2 / 10, 1e-15)
    known: dict[str, dict[str, Any]] = {
        "osqp": osqp_settings(accuracy),
        "clarabel": {
            "tol_gap_abs": gap,
            "tol_gap_rel": gap / 10,  # far above tau0 the objective is mostly a constant
            "tol_feas": max(gap, 1e-12),
            "max_threads": 1,
        },
        "scs": {"eps_abs": accuracy * 1e-4, "eps_rel": accuracy * 1e-4, "max_iters": 200_000},
        "highs": {"qp_regularization_value": accuracy * 1e-6, "qp_iteration_limit": 100_000},
        "ecos": {"abstol": gap, "reltol": gap, "feastol": max(gap, 1e-12)},
        "piqp": {
            "eps_abs": accuracy * 1e-4,
            "eps_duality_gap_abs": gap,
            "eps_duality_gap_rel": gap,
        },
        "daqp": {"primal_tol": accuracy * 1e-3},
    }
    return known.get(solver, {})


class _Model(cp.Problem):
    """Keeps the solver's own words for its last result, which CVXPY discards."""

    words: str | None = None

    def unpack_results(self, solution: Any, chain: Any, inverse_data: Any) -> None:
        read = _WORDS.get(chain.solver.name())
        self.words = str(read(solution)) if read else ""
        if "interrupt" in self.words.lower():
            raise KeyboardInterrupt
        super().unpack_results(solution, chain, inverse_data)


def _status(model: _Model, settings: dict[str, Any]) -> str:
    status = _STATUS.get(model.status, solution.FAILED)
    if status in (solution.SOLVED, solution.INACCURATE):
        return status
    if model.status == cp.USER_LIMIT and not model.words:  # only the clock can tell
        limit = settings.get("time_limit", settings.get("time_limit_secs", np.inf))
        return solution.TIME_LIMIT if (model.solver_stats.solve_time or 0) >= limit else status
    return _limit(model.words or "") or status


def _limit(words: str) -> str | None:
    """The limit that stopped a solver. It overrules SCS, which then guesses at infeasibility."""
    if "time" in words.lower():
        return solution.TIME_LIMIT
    return solution.ITERATION_LIMIT if "iter" in words.lower() else None


class Cvxpy(Rival):
    supports_all_terms = True

    def __init__(
        self, solver: str = "clarabel", /, accuracy: float = ACCURACY, **options: Any
    ) -> None:
        self.name, self.solver = f"cvxpy:{solver}", solver.upper()
        super().__init__(accuracy, **options)

    def configure(self, formulation: str = "auto", **native: Any) -> dict[str, Any]:
        self.formulation = checked_choice(formulation, "formulation", FORMULATIONS)
        self.settings = {"warm_start": True} | _settings(self.solver.lower(), self.accuracy)
        if self.solver == "DAQP":  # CVXPY drops other names, and DAQP fractions, in silence
            check_names(native.keys() - _OWN_OPTIONS.keys(), DAQP.ALLOWED_SOLVER_OPTS)
            native = checked_kinds(native, {"iter_limit": 0, "cycle_tol": 0})
        return checked_kinds(native, _OWN_OPTIONS)

    @staticmethod
    @functools.cache
    def solvers() -> list[str]:
        return sorted(name.lower() for name in set(cp.installed_solvers()) - _LINEAR_ONLY)

    def run(self, problem: Problem, taus: Floats, native: dict[str, Any]) -> solution.Solution:
        settings = self.settings | native
        scaled, t = Scaled(problem, taus=taus), cp.Parameter(nonneg=True, value=1.0)
        (dense, diagonal), size = problem.design, scaled.column_size
        design = Design(dense / size, None if diagonal is None else diagonal / size)
        p = scaled.posed.with_parts(design=design, y=problem.y / (size * scaled.unit))
        objective, limits, w = pose(p, t, *choose(self.formulation, scaled, self.solver))
        model = _Model(objective, limits)
        rows = limits[: bool(len(p.a)) + bool(len(p.h)) + len(p.caps)]
        try:
            model.get_problem_data(self.solver, enforce_dpp=True)
        except cp.SolverError as error:
            raise UnsupportedError(f"{self.name} cannot take this problem: {error}") from error

        stages = osqp_stages(settings, native, len(taus)) if self.solver == "OSQP" else [{}]

        def solve_at(value: float) -> Point:
            t.value = value
            try:
                for stage in stages:
                    model.words = None
                    # The settings go with every call, or CVXPY turns polishing off after the first.
                    model.solve(solver=self.solver, enforce_dpp=True, **settings | stage)
                    result: Any = model.solver_stats.extra_stats
                    if not stage or osqp_settled(result.info, settings):
                        break
            except (cp.SolverError, ValueError) as error:
                # CVXPY raises ValueError for a result whose status it does not know.
                if isinstance(error, ValueError) and model.words is None:
                    raise
                return Point(
                    _limit(model.words or "") or solution.FAILED, model.words or str(error)
                )
            status = _status(model, settings)
            duals = [row.dual_value for row in rows]
            known = rows and all(dual is not None for dual in duals)
            x = None if w.value is None else w.value - p.holdings
            return Point(status, model.status, x, np.hstack(duals) if known else None)

        with warnings.catch_warnings(), quiet(not settings.get("verbose")):
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the status says so
            return scaled.sweep(taus, solve_at)
