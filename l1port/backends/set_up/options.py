"""How a built-in backend takes and checks its options."""

from __future__ import annotations

import contextlib
import inspect
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from l1port.backends.set_up.quiet import quiet
from l1port.model.answers.solution import FAILED, INFEASIBLE, Solution
from l1port.model.arrays import Floats, number, tau_grid
from l1port.model.errors import InputError
from l1port.model.posing.problem import Problem

ACCURACY = 1e-6  # the error in the weights that a backend aims for by default
# An option with one of these words in its name cannot be negative. Not every solver checks.
_NEVER_NEGATIVE = {"tol", "limit", "iter", "iters", "soft", "subopt"}
# Options that passed their trial. Timed runs build a backend anew, and must not pay for another.
_accepted: set[tuple[str, str]] = set()


@contextlib.contextmanager
def options_of(backend: str) -> Iterator[None]:
    """Name the backend in any refusal of an option."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Backend {backend!r}: {error}") from None


def checked_accuracy(accuracy: float) -> float:
    """The error in the weights to aim for, which each backend translates into its own options."""
    if not 0 < number(accuracy, "accuracy") < 1:
        raise InputError(f"accuracy must lie between 0 and 1, but is {float(accuracy):g}.")
    return float(accuracy)


def checked_choice(value: str, name: str, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
    return value


def defaults_of(function: Callable[..., Any], *names: str) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters
    return {name: parameters[name].default for name in names}


def check_names(options: Collection[str], known: Collection[str]) -> None:
    if unknown := sorted(set(options) - set(known)):
        raise InputError(
            f"there is no option {', '.join(unknown)}. The solver's are {', '.join(sorted(known))}."
        )


def checked_kinds(options: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Each option as a flag, a whole number or a number, where its default is one."""
    return {name: _like(defaults.get(name), value, name) for name, value in options.items()}


def checked_options(options: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    check_names(options, defaults)
    return checked_kinds(options, defaults)


def _like(default: Any, value: Any, name: str) -> Any:
    is_number = isinstance(value, Real | np.bool_)
    if isinstance(default, bool):
        fits, kind = is_number and value in (0, 1), "True or False"
    elif isinstance(default, int):
        fits, kind = is_number and value % 1 == 0, "a whole number"
    elif isinstance(default, float):
        fits, kind = is_number, "a number"
    else:
        return value
    if not fits:
        raise InputError(f"{name} must be {kind}, not {value!r}.")
    return type(default)(value)


Attempt = Callable[[Problem, Floats, dict[str, Any]], Solution | None]


def try_options(backend: str, native: dict[str, Any], attempt: Attempt) -> None:
    """Refuse native options with which `attempt` raises, or fails on a trivial problem.

    Only a solver knows what it takes, and most say so no earlier than their first solve.
    """
    key = backend, repr(native)
    if not native or key in _accepted:
        return
    for name, value in native.items():
        if isinstance(value, float | np.floating) and np.isnan(value):
            raise InputError(f"{name} must not be NaN.")
        if isinstance(value, Real) and value < 0 and _NEVER_NEGATIVE & set(name.split("_")):
            raise InputError(f"{name} must not be negative, but is {value}.")
    if objection := _objection(attempt, native):
        alone = {name: _objection(attempt, {name: value}) for name, value in native.items()}
        at_fault = [name for name in native if alone[name] == objection] or list(native)
        given = ", ".join(f"{name}={native[name]!r}" for name in at_fault)
        raise InputError(f"the solver refuses {given}: {objection}")
    _accepted.add(key)


def _objection(attempt: Attempt, native: dict[str, Any]) -> str:
    """What the solver has against these options; empty if nothing."""
    R = [[2.0, 0.0, 0.5], [0.0, 1.0, 0.0], [0.5, 0.0, 1.5], [0.5, 0.5, 0.0]]
    problem = Problem(R, [1.0, 0.5, 0.5, 0.25], [[1.0, 1.0, 1.0]], [1.0])
    # Some solvers log from C, where `quiet` does not reach.
    silent = native | {"verbose": False} if native.get("verbose") is True else native
    with quiet() as printed, warnings.catch_warnings(action="ignore"):
        try:
            answer = attempt(problem, tau_grid([0.5, 0.1]), silent)
        except Exception as error:  # Clarabel raises the base class itself
            # A compiled solver's TypeError lists signatures, and its assertions say nothing.
            wrong_type = "incompatible function arguments" in str(error)
            words = "wrong type of value." if wrong_type else str(error) or "not a valid value."
        else:
            if answer is None or not {FAILED, INFEASIBLE} & set(answer.status):
                return ""
            words = f"a trivial problem then ends in: {answer.native_status[-1]}"
    # OSQP and SCS print the reason, and raise only a code.
    reasons = [line for line in "".join(printed).splitlines() if "error" in line.lower()]
    return (reasons[0] if reasons else words).strip().partition("\n")[0]


class Rival:
    """Another package's solver, whose own options are tried once when it is built.

    A subclass has a `name`, a method `configure` that takes the user's options and returns those
    that are the solver's own, and `run`, which solves with them.
    """

    name: str
    configure: Callable[..., dict[str, Any]]
    run: Callable[..., Solution]

    def __init__(self, accuracy: float = ACCURACY, **options: Any) -> None:
        with options_of(self.name):
            self.accuracy = checked_accuracy(accuracy)
            self.native = self.configure(**options)
            try_options(self.name, self.native, self.attempt)

    def attempt(self, problem: Problem, taus: Floats, native: dict[str, Any]) -> Solution | None:
        return self.run(problem, taus, native)

    def solve(self, problem: Problem, taus: Floats) -> Solution:
        return self.run(problem, taus, self.native)
