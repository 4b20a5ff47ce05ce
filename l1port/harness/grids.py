"""The taus on which backends are compared, and the exact answer there."""

from __future__ import annotations

from typing import Any

import numpy as np

from l1port.backends.registry import solve
from l1port.homotopy.solver import solve_path
from l1port.model.arrays import Floats, frozen, tau_grid, whole_number
from l1port.model.errors import InputError, SolverError
from l1port.model.problem import Problem
from l1port.model.solution import Solution

TOP, BOTTOM = 1.05, 1e-3  # the ends of a logarithmic grid, as multiples of tau0
# A comparison keeps several copies of every backend's weights, and a finding for each tau.
MOST_TAUS, MOST_WEIGHTS = 100_000, 10**8


def start_of_grid(problem: Problem) -> float:
    """tau0, or where that is 0 or unknown, a tau at which loss and penalty are alike."""
    try:
        tau0 = float(solve_path(problem, tau_min=np.finfo(float).max).taus[0])
    except SolverError:  # the comparison itself will report it
        tau0 = 0.0
    if tau0 > 0:
        return tau0
    column = np.linalg.norm(problem._design.lengths()) / np.sqrt(len(problem.assets))
    fit = max(np.linalg.norm(problem.y), column if problem.a.any() else 0.0)
    return float(column * fit / (problem.costs.max() or 1.0)) or 1.0


def log_grid(tau0: float, count: int) -> Floats:
    """From just above tau0 down three decades. A single tau lies halfway."""
    if count == 1:
        return frozen(np.array([tau0 * np.sqrt(TOP * BOTTOM)]))
    return frozen(tau0 * np.geomspace(TOP, BOTTOM, count))


def make_grid(problem: Problem, taus: Any) -> Floats:
    """From a count, the word "path" for the breakpoints and midpoints, or the values."""
    if isinstance(taus, str):
        if taus.lower() != "path":
            raise InputError(f"taus must be a count, a list of values or 'path', not {taus!r}.")
        knots = solve_path(problem).taus
        return frozen(np.unique(np.concatenate([knots, (knots[1:] + knots[:-1]) / 2]))[::-1].copy())
    counted = isinstance(taus, int | np.integer)
    most = min(MOST_TAUS, max(MOST_WEIGHTS // len(problem.assets), 1000))
    if counted and whole_number(taus, "The number of taus", 1) > most:
        raise InputError(
            f"{taus:,} taus are too many: the limit for this many assets is {most:,}. "
            "The grid 'path' checks every breakpoint with far fewer."
        )
    tau0 = start_of_grid(problem)  # which also raises if the problem is infeasible
    if counted:
        return log_grid(tau0, int(taus))
    return tau_grid(taus)


def exact_answer(problem: Problem, taus: Floats) -> Solution:
    """The homotopy's weights, or NaN throughout if it fails."""
    try:
        return solve(problem, taus)
    except SolverError as error:
        unknown = np.full((len(taus), len(problem.assets)), np.nan)
        return Solution(taus, unknown, native_status=str(error))
