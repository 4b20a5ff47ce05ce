"""The homotopy as Python sees it: a problem in, a path or a clear error out."""

from __future__ import annotations

import logging

import numpy as np

from l1port.homotopy.driver import conflict, load_kernel, run
from l1port.homotopy.kernel.status import DRIFTED, INFEASIBLE, RUNNING, STALLED
from l1port.model.answers.breakpoints import WHOLE_EVERY, Breakpoints
from l1port.model.answers.path import Path
from l1port.model.arrays import Floats, one_tau, whole_number
from l1port.model.checking.conflict import explain_conflict
from l1port.model.errors import SolverError
from l1port.model.posing.problem import Problem, check_problem

__all__ = ["load_kernel", "path_until", "solve_path", "trace_grid"]

_CAUSES = {
    STALLED: "rounding keeps it from getting past a tie",
    DRIFTED: "its residuals grew beyond repair",
}


def path_until(problem: Problem, tau_min: float, max_assets: int) -> Path:
    traced = run(problem, tau_min, max_assets)
    taus, multipliers, starts, columns, values = traced.record
    points, rows = traced.points, len(traced.ranges.widths)
    if traced.status == INFEASIBLE:
        raise explain_conflict(problem, traced.prices(), conflict)
    if traced.status == DRIFTED:  # keep what came before the last sound check
        points = int((taus[:points] >= 2 * traced.scalars["t_checked"]).sum())
    advice = "Check the data's scaling, and please report it with the file from Problem.save."
    if points == 0:
        raise SolverError(
            f"The homotopy could not find its start: {_CAUSES[traced.status]}. {advice}"
        )
    breakpoints = Breakpoints(
        taus=taus[:points],
        multipliers=traced.ranges.spread(multipliers[: points * rows].reshape(points, rows)),
        prices=traced.prices(),
        base=np.clip(problem.holdings, problem.lower, problem.upper),
        starts=starts[: points + 1],
        columns=columns[: starts[points]],
        values=values[: starts[points]],
        whole_every=WHOLE_EVERY,
    )
    path = Path(problem, breakpoints.down_to(tau_min), solve_path)
    if traced.status != RUNNING:
        tau = float(path.taus[-1])
        raise SolverError(
            f"The homotopy stopped at tau = {tau:.6g}: {_CAUSES[traced.status]}. "
            f"This error's `path` is valid down to there. {advice}",
            tau,
            path,
        )
    if traced.is_dwarfed and not path.verify():
        raise SolverError(
            "The homotopy cannot be exact here: a part of y that no portfolio can fit is so large "
            "that its rounding hides the rest. With risk_aversion on a singular covariance, take a "
            "larger ridge."
        )
    return path


def solve_path(problem: Problem, *, tau_min: float = 0.0, max_assets: int | None = None) -> Path:
    """The exact solution for every tau from infinity down to `tau_min`.

    With `max_assets`, the path stops before its first segment with more non-zero weights than
    that. It always includes its start.

    Raises
    ------
    InfeasibleError
        If no portfolio meets the constraints.
    SolverError
        If rounding stops the path. The error carries the valid part.

    Examples
    --------
    >>> solve_path(Problem([[1.0, 0.0], [0.0, 1.0]], [2.0, 1.0])).taus
    array([4., 2., 0.])
    """
    check_problem(problem)
    tau_min, most = one_tau(tau_min, "tau_min"), len(problem.assets)
    if max_assets is not None:
        most = min(most, whole_number(max_assets, "max_assets", 1))
    path = path_until(problem, tau_min, most)
    if max_assets is not None and (held := path.at(path.taus[0]).n_assets) > most:
        message = "The path starts with %d assets, more than max_assets = %d, so it ends there."
        logging.getLogger("l1port").warning(message, held, most)
    return path


def trace_grid(problem: Problem, taus: Floats) -> tuple[Floats, Floats]:
    """The weights and multipliers at `taus`, a read-only array, from one path to the smallest."""
    traced = run(problem, 0.0, len(problem.costs), taus)
    if traced.status != RUNNING or traced.is_dwarfed:  # go again, to examine the breakpoints
        path_until(problem, float(taus.min()), len(problem.assets))
    if traced.status != RUNNING:
        raise SolverError(f"The homotopy stopped: {_CAUSES[traced.status]}.")
    return traced.weights, traced.ranges.spread(traced.multipliers)
