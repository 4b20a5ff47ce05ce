"""The direct method, at each tau."""

from __future__ import annotations

from l1port.backends.solvers.homotopy import Homotopy
from l1port.model.answers.solution import Solution
from l1port.model.arrays import Floats
from l1port.model.posing.problem import Problem
from l1port.newton.solver import solve_grid


class Newton(Homotopy):
    """Exact at any `accuracy`, or `failed`."""

    name = "newton"

    def solve(self, problem: Problem, taus: Floats) -> Solution:
        return solve_grid(problem, taus)
