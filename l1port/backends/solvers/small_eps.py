"""The paper's approximation: the equalities join the loss, with weight 1 / epsilon."""

from __future__ import annotations

import numpy as np

from l1port.backends.set_up.options import ACCURACY, checked_accuracy, options_of
from l1port.backends.set_up.scaled import Scaled
from l1port.homotopy.solver import trace_grid
from l1port.model.answers.solution import FAILED, Solution
from l1port.model.arrays import Floats, frozen, positive
from l1port.model.errors import InputError
from l1port.model.posing.design import Design
from l1port.model.posing.problem import Problem

# Below this the returns are smaller than the rounding in the rows that stand for the equalities.
_LEAST_EPSILON = 1e-32


def checked_epsilon(epsilon: float | None, default: float) -> float:
    if epsilon is None:
        return default
    if positive(epsilon, "epsilon") < _LEAST_EPSILON:
        raise InputError(f"epsilon must be at least {_LEAST_EPSILON:g}, but is {epsilon}.")
    return float(epsilon)


class SmallEps:
    """Its error is proportional to `epsilon`, which is relative to the scaled rows and columns."""

    name = "small-eps"

    def __init__(self, accuracy: float = ACCURACY, epsilon: float | None = None) -> None:
        with options_of(self.name):
            self.accuracy = checked_accuracy(accuracy)
            self.epsilon = checked_epsilon(epsilon, self.accuracy * 1e-3)

    def solve(self, problem: Problem, taus: Floats) -> Solution:
        p, scaled = problem, Scaled(problem)
        weight = scaled.column_size / (np.sqrt(self.epsilon) * scaled.row_sizes[: len(p.a)])
        dense, diagonal = p.design
        design = Design(frozen(np.vstack([dense, weight[:, None] * p.A])), diagonal)
        y = np.insert(p.y, len(dense), weight * p.a)
        relaxed = p.without_equalities().with_parts(design=design, y=y)
        weights, _ = trace_grid(relaxed, taus)
        return scaled.approximate(taus, weights, self.accuracy, None, FAILED)
