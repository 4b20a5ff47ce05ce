"""The problems of a benchmark run: a suite's, or a user's own."""

from __future__ import annotations

import pickle
import shutil
import tempfile
import uuid
import weakref
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from l1port.backends.user_code.faults import one_line, standing_for
from l1port.backends.vetting.exact import start_of_grid
from l1port.model.errors import InfeasibleError, InputError
from l1port.model.posing.problem import Problem

ONE_TAU = 0.03  # of tau0: where a grid of one tau lies
OWN = "own"  # the group of a user's problems
Settings = tuple[tuple[int, float], ...]  # each a number of taus and an accuracy


class Case(NamedTuple):
    """A problem, as a recipe since some are large, and the settings to run it at."""

    name: str
    group: str
    build: Callable[[], Problem]
    settings: Settings
    depth: float = ONE_TAU
    patience: float = 1.0  # every backend gets this multiple of the run's time limit

    def key(self) -> dict[str, float]:
        """What determines its rows, beside the problem's numbers and the setting."""
        return {} if self.depth == ONE_TAU else {"depth": self.depth}


class Scratch:
    """A temporary folder that lasts for as long as anything refers to it."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="l1port-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)


class _Spooled:
    """A problem that waits on disk. Its function runs once, as it may be slow or unseeded."""

    def __init__(self, problem: Problem, scratch: Scratch) -> None:
        self.scratch, self.file = scratch, scratch.folder / uuid.uuid4().hex
        self.file.write_bytes(pickle.dumps(problem))

    def __call__(self) -> Problem:
        return pickle.loads(self.file.read_bytes())

    def __reduce__(self) -> tuple[Any, ...]:
        """Another machine gets the problem itself."""
        return partial, (pickle.loads, self.file.read_bytes())


def _built(name: str, given: object) -> Problem:
    try:
        problem = given() if callable(given) else given
    except (Exception, SystemExit) as error:
        fault = InputError(f"The function for problem {name!r} raised {one_line(error)}.")
        raise standing_for(error, fault) from error
    if not isinstance(problem, Problem):
        what = f"The function for problem {name!r} returned" if callable(given) else f"{name!r} is"
        raise InputError(f"{what} {type(problem).__name__}, not a Problem.")
    try:
        start_of_grid(problem)
    except (InfeasibleError, InputError) as error:
        raise InputError(f"Problem {name!r} has no answer to time. {error}") from error
    return problem


def as_cases(
    problems: Mapping[str, object], settings: Settings, scratch: Scratch
) -> tuple[list[Case], list[InputError]]:
    """Those that can be run, and what is wrong with the others. A suite's are cases already."""
    cases, faults = [], []
    for name, given in problems.items():
        try:
            if not isinstance(given, Case):
                given = Case(name, OWN, _Spooled(_built(name, given), scratch), settings)
            cases.append(given)
        except InputError as error:
            faults.append(error)
    return cases, faults


def only(problems: Mapping[str, Any], texts: Sequence[str]) -> dict[str, Any]:
    """Those whose name holds any of `texts`, whatever the capitals and spaces."""

    def holds(name: str, text: str) -> bool:
        return "".join(text.lower().split()) in "".join(str(name).lower().split())

    for text in texts:
        if not any(holds(name, text) for name in problems):
            names = "; ".join(map(str, problems))
            raise InputError(f"No problem has {text!r} in its name. There are: {names}.")
    return {n: one for n, one in problems.items() if not texts or any(holds(n, t) for t in texts)}
