"""Any of CVXPY's solvers, on one model that is compiled once with tau as a parameter."""

from __future__ import annotations

import functools
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from l1port.backends.osqp import INTERRUPTED, osqp_settings
from l1port.backends.programme import FORMULATIONS, choose
from l1port.backends.protocol import ACCURACY, checked_accuracy, checked_choice
from l1port.backends.quiet import quiet
from l1port.backends.scaled import Point, Scaled
from l1port.model import solution
from l1port.model.arrays import Floats
from l1port.model.errors import InputError, UnsupportedError
from l1port.model.problem import Problem

_LINEAR_ONLY = {"CBC", "GLOP", "GLPK", "GLPK_MI", "PDLP", "SCIPY"}
_BAD_OPTION = (TypeError, ValueError, AttributeError)
_STATUS = {
    cp.OPTIMAL: solution.SOLVED,
    cp.OPTIMAL_INACCURATE: solution.INACCURATE,
    cp.INFEASIBLE: solution.INFEASIBLE,
    cp.INFEASIBLE_INACCURATE: solution.INFEASIBLE,
    cp.USER_LIMIT: solution.ITERATION_LIMIT,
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


def _model(
    s: Scaled, t: cp.Parameter, gram: bool, split: bool
) -> tuple[cp.Problem, Any, list[Any]]:
    """The model, its trades, and the constraints that carry the multipliers."""
    n, m = len(s.costs), s.equalities
    x: Any = cp.Variable(n)
    penalty = s.costs[s.costs > 0] @ cp.abs(x[s.costs > 0]) if s.costs.any() else 0.0
    if split:
        bought, sold = cp.Variable(n, nonneg=True), cp.Variable(n, nonneg=True)
        x, penalty = bought - sold, s.costs @ (bought + sold)
    if gram:
        loss = cp.quad_form(x, s.R.T @ s.R, assume_PSD=True) - 2 * (s.y @ s.R) @ x
    else:
        loss = cp.sum_squares(s.R @ x - s.y)
    rows = [s.C[:m] @ x == s.sides[:m]] if m else []
    rows += [s.C[m:] @ x <= s.sides[m:]] if m < len(s.sides) else []
    bounds = [
        sign * x[np.isfinite(bound)] <= sign * bound[np.isfinite(bound)]
        for sign, bound in ((-1, s.lower), (1, s.upper))
        if np.isfinite(bound).any()
    ]
    return cp.Problem(cp.Minimize(loss + t * penalty), rows + bounds), x, rows


def _pass_on_interrupt(model: cp.Problem) -> None:
    """OSQP catches Ctrl-C itself, and CVXPY reports that as an ordinary failure."""
    cached = getattr(model, "_solver_cache", {}).get("OSQP")
    if cached and cached[-1].info.status_val == INTERRUPTED:
        raise KeyboardInterrupt


class Cvxpy:
    def __init__(
        self,
        solver: str = "clarabel",
        /,
        accuracy: float = ACCURACY,
        formulation: str = "auto",
        **native: Any,
    ) -> None:
        self.name, self.solver = f"cvxpy:{solver}", solver.upper()
        self.formulation = checked_choice(formulation, "formulation", FORMULATIONS)
        self.settings = _settings(solver, checked_accuracy(accuracy)) | native
        self.native = native

    @staticmethod
    @functools.cache
    def solvers() -> list[str]:
        return sorted(name.lower() for name in set(cp.installed_solvers()) - _LINEAR_ONLY)

    def solve(self, problem: Problem, taus: Floats) -> solution.Solution:
        scaled, t = Scaled(problem), cp.Parameter(nonneg=True, value=1.0)
        model, x, rows = _model(scaled, t, *choose(self.formulation, scaled, self.solver))
        try:
            model.get_problem_data(self.solver, enforce_dpp=True)
        except cp.SolverError as error:
            raise UnsupportedError(f"{self.name} cannot take this problem: {error}") from error

        def solve_at(value: float) -> Point:
            t.value = value
            try:
                # The settings go with every call, or CVXPY turns polishing off after the first.
                model.solve(
                    solver=self.solver, enforce_dpp=True, **{"warm_start": True} | self.settings
                )
            except (cp.SolverError, *_BAD_OPTION) as error:
                _pass_on_interrupt(model)
                if not isinstance(error.__context__ or error, _BAD_OPTION):
                    return Point(solution.FAILED, str(error))
                if not self.native:
                    raise
                raise InputError(
                    f"{self.name} refuses the options {self.native}: {error}"
                ) from error
            status = _STATUS.get(model.status, solution.FAILED)
            if model.status == cp.USER_LIMIT and self._ran_out_of_time(model):
                status = solution.TIME_LIMIT
            duals = [row.dual_value for row in rows]
            known = rows and all(dual is not None for dual in duals)
            return Point(status, model.status, x.value, np.concatenate(duals) if known else None)

        with warnings.catch_warnings(), quiet(not self.settings.get("verbose")):
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the status says so
            return scaled.sweep(taus, solve_at)

    def _ran_out_of_time(self, model: cp.Problem) -> bool:
        limit = self.settings.get("time_limit", self.settings.get("time_limit_secs"))
        most = self.settings.get("max_iter", self.settings.get("max_iters", np.inf))
        return limit is not None and (model.solver_stats.num_iters or 0) < most
