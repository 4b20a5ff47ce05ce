"""The exact path, read at the grid."""

from __future__ import annotations

from l1port.backends.protocol import ACCURACY
from l1port.backends.set_up.options import checked_accuracy, options_of
from l1port.homotopy.solver import trace_grid
from l1port.model.answers.solution import SOLVED, Solution
from l1port.model.arrays import Floats
from l1port.model.posing.problem import Problem


class Homotopy:
    """Exact at any `accuracy`. It has no separate set-up, and raises if it cannot finish."""

    name = "homotopy"
    supports_all_terms = True

    def __init__(self, accuracy: float = ACCURACY) -> None:
        if accuracy is not ACCURACY:
            with options_of(self.name):
                checked_accuracy(accuracy)

    def solve(self, problem: Problem, taus: Floats) -> Solution:
        weights, multipliers = trace_grid(problem, taus)
        status = (SOLVED,) * len(taus)
        return Solution.unchecked(
            taus=taus, weights=weights, status=status, native_status=status, multipliers=multipliers
        )
