"""What a backend is."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

from l1port.model.answers.solution import Solution
from l1port.model.arrays import Floats
from l1port.model.posing.problem import Problem

ACCURACY = 1e-6


@runtime_checkable
class Backend(Protocol):
    """Anything with a `name` that solves a problem on a grid of taus.

    `solve` gets the taus as a read-only array in the caller's order, and keeps nothing between
    calls. It raises `UnsupportedError` for a problem that it cannot take; setting
    ``supports_limits = False`` does that for every problem with bounds or inequalities.
    """

    @property
    def name(self) -> str: ...

    def solve(self, problem: Problem, taus: Floats) -> Solution: ...
