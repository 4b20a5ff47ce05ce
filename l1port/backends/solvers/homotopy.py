"""The exact path, read at the grid."""

from __future__ import annotations

from l1port.backends.set_up.options import ACCURACY, checked_accuracy, options_of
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
        return solved(taus, *trace_grid(problem, taus))


def solved(taus: Floats, weights: Floats, nu: Floats | None, by: tuple[str, ...] = ()) -> Solution:
    """An exact answer with its multipliers. `by` names the method at each tau, if that varies."""
    status = (SOLVED,) * len(taus)
    return Solution.unchecked(
        taus=taus, weights=weights, status=status, native_status=by or status, multipliers=nu
    )
