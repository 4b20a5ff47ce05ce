"""A backend in a loose file: l1port compare --backends mine.py:Mine"""

import l1port
from l1port.types import Floats


class Mine:
    name = "mine"

    def __init__(self, solver: str = "cvxpy") -> None:
        self.solver = solver

    def solve(self, problem: l1port.Problem, taus: Floats) -> l1port.Solution:
        weights = l1port.solve(problem, taus, self.solver).weights  # your solver goes here
        return l1port.Solution(taus, weights)
