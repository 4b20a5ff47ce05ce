"""What the homotopy says of a problem, as a yardstick: its answer, and the weights' scale."""

from __future__ import annotations

import numpy as np

from l1port.backends.solving import solve
from l1port.homotopy.solver import solve_path
from l1port.model.answers.solution import Solution
from l1port.model.arrays import Floats
from l1port.model.checking.certificate import Conditions, doubt_about
from l1port.model.errors import SolverError
from l1port.model.posing.problem import Problem

EXACT = "homotopy"
# Beyond this many budgets in one asset, the budget says little about the size of the weights.
_LEVERAGE = 100.0
# A size below this share of another is what rounding left of zero.
_NIL = 1e-12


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


def weight_scale(conditions: Conditions, exact: Floats) -> Floats:
    """The scale for each row of `exact`, which holds the optimal weights, or NaN where unknown.

    It is the budget. Without one it is the gross exposure of the holdings or of the optimum. Since
    that can be zero at a large tau, the optimum at a tenth of tau0 counts at every tau.
    """
    p, least = conditions.problem, conditions.scales.least_weight
    sizes = abs(np.nan_to_num(exact))
    largest = np.maximum(sizes.max(axis=1), abs(p.holdings).max())
    if (budget := abs(p.budget or 0.0)) > _NIL * max(least, largest.min()):
        return np.maximum(budget, largest / _LEVERAGE)
    early = abs(np.nan_to_num(exact_answer(p, np.array([start_of_grid(p) / 10])).weights)).sum()
    gross = np.maximum(sizes.sum(axis=1), max(early, abs(p.holdings).sum()))
    return np.where(gross > _NIL * least, gross, least or 1.0)


def remark_on(tolerance: float, scale: Floats) -> str:
    """A sentence on an absolute tolerance that tests nothing at this scale, or nothing."""
    for size in scale.min(), scale.max():
        if doubt := doubt_about(tolerance / size):
            return (
                f"The tolerance of {tolerance:g} is absolute. On weights of scale {size:.3g} it "
                f"{doubt}; leave it out to follow that scale."
            )
    return ""
