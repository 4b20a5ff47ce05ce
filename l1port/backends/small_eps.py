"""The paper's approximation: the equalities join the loss, with weight 1 / epsilon."""

from __future__ import annotations

import numpy as np

from l1port.backends.protocol import ACCURACY, checked_accuracy
from l1port.backends.scaled import Scaled
from l1port.homotopy.solver import trace_grid
from l1port.model.arrays import Floats, positive
from l1port.model.problem import Problem
from l1port.model.solution import INACCURATE, SOLVED, Solution


def statuses(scaled: Scaled, weights: Floats, accuracy: float) -> list[str]:
    """An approximate answer has not solved the problem where it misses the equalities."""
    p = scaled.problem
    allowed = accuracy * scaled.unit * scaled.row_sizes[: len(p.a)]
    missed = (abs(weights @ p.A.T - p.a) > allowed).any(axis=1)
    return np.where(missed, INACCURATE, SOLVED).tolist()


class SmallEps:
    """Its error is proportional to `epsilon`, which is relative to the scaled rows and columns."""

    name = "small-eps"

    def __init__(self, accuracy: float = ACCURACY, epsilon: float | None = None) -> None:
        self.accuracy = checked_accuracy(accuracy)
        self.epsilon = positive(accuracy * 1e-3 if epsilon is None else epsilon, "epsilon")

    def solve(self, problem: Problem, taus: Floats) -> Solution:
        p, scaled = problem, Scaled(problem)
        weight = scaled.column_size / (np.sqrt(self.epsilon) * scaled.row_sizes[: len(p.a)])
        R, y = np.vstack([p.R, weight[:, None] * p.A]), np.concatenate([p.y, weight * p.a])
        relaxed = p._without_equalities()._replace(R=R, y=y)
        weights, _ = trace_grid(relaxed, taus)
        return Solution(taus, weights, statuses(scaled, weights, self.accuracy))
