"""What a backend is."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, Protocol, runtime_checkable

from l1port.model.arrays import Floats, number
from l1port.model.errors import InputError
from l1port.model.problem import Problem
from l1port.model.solution import Solution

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


def checked_accuracy(accuracy: float) -> float:
    """The error in the weights to aim for, which each backend translates into its own options."""
    if not 0 < number(accuracy, "accuracy") < 1:
        raise InputError(f"accuracy must lie between 0 and 1, but is {accuracy:g}.")
    return float(accuracy)


def checked_options(function: Callable[..., Any], options: dict[str, Any]) -> dict[str, Any]:
    if unknown := options.keys() - inspect.signature(function).parameters.keys():
        raise InputError(f"{function.__name__} has no option {', '.join(sorted(unknown))}.")
    return options


def checked_choice(value: str, name: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
    return value
