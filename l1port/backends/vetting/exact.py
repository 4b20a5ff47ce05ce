"""What the homotopy says of a problem, as a yardstick for other backends."""

from __future__ import annotations

import numpy as np

from l1port.backends.registry import solve
from l1port.homotopy.solver import solve_path
from l1port.model.answers.solution import Solution
from l1port.model.arrays import Floats
from l1port.model.errors import SolverError
from l1port.model.posing.problem import Problem

EXACT = "homotopy"


def start_of_grid(problem: Problem) -> float:
    """tau0, or where that is 0 or unknown, a tau at which loss and penalty are alike."""
    try:
        tau0 = float(solve_path(problem, tau_min=np.finfo(float).max).taus[0])
    except SolverError:  # the comparison itself will report it
        tau0 = 0.0
    if tau0 > 0:
        return tau0
    column = np.linalg.norm(problem.design.lengths()) / np.sqrt(len(problem.assets))
    fit = max(np.linalg.norm(problem.y), column if problem.a.any() else 0.0)
    return float(column * fit / (problem.steepness.max() or 1.0)) or 1.0


def exact_answer(problem: Problem, taus: Floats) -> Solution:
    """The homotopy's weights, or NaN throughout if it fails."""
    try:
        return solve(problem, taus)
    except SolverError as error:
        unknown = np.full((len(taus), len(problem.assets)), np.nan)
        return Solution(taus, unknown, native_status=str(error))
