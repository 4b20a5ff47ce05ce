"""Running backends on one grid, and what came of it."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from l1port.backends.vetting.exact import EXACT, exact_answer
from l1port.backends.vetting.hearing import GOOD, worst
from l1port.backends.vetting.slips import likely_slip
from l1port.harness.entrants import entrants, listed_backends
from l1port.harness.grids import make_grid
from l1port.harness.judging.verdicts import Findings, judge, largest_difference
from l1port.harness.timing.deadline import deadline
from l1port.harness.timing.environment import THREADS, describe
from l1port.harness.timing.race import Race, Timing, Trial, Turn, no_answer, take_turn
from l1port.homotopy.solver import load_kernel
from l1port.model.answers.solution import FAILED, Solution
from l1port.model.arrays import Floats, number, positive
from l1port.model.errors import InputError
from l1port.model.posing.problem import Problem, check_problem
from l1port.types import BackendLike, Taus

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_BACKENDS = ("homotopy", "osqp", "cvxpy:osqp", "cvxpy:clarabel")


class Details(NamedTuple):
    """The evidence behind a `Comparison`. Each attribute is a dictionary by backend name.

    Attributes
    ----------
    findings : a record for each tau, whose fields are the columns of `Comparison.to_frame`
    tracebacks : where a backend's own code raised an error, if it did
    spellings : the text that the backend was asked for by, such as "mine.py:Mine"
    doubts : why a time is not to be trusted: "few repeats", "wide spread" or "busy machine"
    """

    findings: Findings
    tracebacks: dict[str, str]
    spellings: dict[str, str]
    doubts: dict[str, str]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns: whether the backends agree, and how long each took.

    Print it for a table and a conclusion. It is true if it is `ok`. Its dictionaries are keyed by
    backend name.

    Attributes
    ----------
    problem : the problem that was solved
    taus : the grid that every backend was given
    reference : the name of the backend that the others are measured against
    solutions : each backend's answer, as a `Solution`
    timings : a `Timing` for each backend that answered
    errors : why a backend gave no answer at all
    skipped : why a backend could not take the problem
    settings : the tolerance, accuracy, time limits and options of the run
    environment : the hardware and the versions of packages
    """

    problem: Problem
    taus: Floats
    reference: str
    solutions: dict[str, Solution]
    timings: dict[str, Timing]
    errors: dict[str, str]
    skipped: dict[str, str]
    settings: dict[str, Any]
    environment: dict[str, Any]
    _findings: Findings
    _tracebacks: dict[str, str] = field(default_factory=dict)
    _spellings: dict[str, str] = field(default_factory=dict)
    _doubts: dict[str, str] = field(default_factory=dict)

    @property
    def details(self) -> Details:
        """The figures at each tau, any tracebacks, and any doubts about the times."""
        return Details(self._findings, self._tracebacks, self._spellings, self._doubts)

    @property
    def verdicts(self) -> dict[str, tuple[str, ...]]:
        """For each backend, its verdict at each tau.

        The good ones are "agrees" and "equivalent", which is another optimum that is as good. The
        others are "undecided", "inaccurate", "reference-wrong" and "failed".
        """
        return {name: tuple(f.verdict for f in found) for name, found in self._findings.items()}

    @property
    def ok(self) -> bool:
        """Whether at least two backends ran, and every verdict is `agrees` or `equivalent`."""
        verdicts = self.verdicts.values()
        return len(verdicts) > 1 and all(verdict in GOOD for row in verdicts for verdict in row)

    def __bool__(self) -> bool:
        return self.ok

    @property
    def baseline(self) -> str:
        """Whose time the others are divided by: the homotopy's, or else the reference's."""
        return "homotopy" if "homotopy" in self.timings else self.reference

    @cached_property
    def slips(self) -> dict[str, str]:
        """For a backend that is off, any common mistake that explains it, such as a halved tau."""
        slips = {
            name: likely_slip(self.problem, self.solutions[name], min(f.tolerance for f in found))
            for name, found in self._findings.items()
            if name != EXACT and any(f.verdict not in GOOD for f in found)
        }
        return {name: words for name, words in slips.items() if words}

    def to_frame(self) -> pd.DataFrame:
        """A row per backend and tau: the verdict and the figures behind it."""
        import pandas as pd

        return pd.DataFrame([finding for found in self._findings.values() for finding in found])

    def rows(self) -> list[dict[str, Any]]:
        """The rows of `summary` as dictionaries."""
        unknown = Timing(np.nan, np.nan, np.nan, np.nan, 0)
        base = self.timings.get(self.baseline, unknown).total
        rows = []
        for name in dict.fromkeys([*self._findings, *self.skipped]):
            found, timing = self._findings.get(name, []), self.timings.get(name, unknown)
            row = {
                "backend": name,
                "verdict": "skipped" if name in self.skipped else worst(f.verdict for f in found),
                "good_taus": sum(f.verdict in GOOD for f in found),
                "weight_difference": largest_difference(found) if found else np.nan,
                "time": timing.total,
                "setup_time": timing.setup,
                "solve_time": timing.solve,
                "spread": timing.spread,
                "repeats": timing.repeats,
                "ratio": timing.total / base,
                "note": self.errors.get(name) or self.skipped.get(name, ""),
            }
            rows.append(row)
        return rows

    def summary(self) -> pd.DataFrame:
        """A row per backend: its worst verdict and weight difference, its time, and the ratio."""
        import pandas as pd

        return pd.DataFrame(self.rows())

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the report as HTML and Markdown, and the results as CSV and JSON, into `folder`.

        After a disagreement the problem is saved too, and the report says how to replay it.
        """
        from l1port.report.comparison.page import save_comparison

        save_comparison(self, folder)

    def __repr__(self) -> str:
        from l1port.report.comparison.page import comparison_text

        return comparison_text(self)


def _environment() -> dict[str, Any]:
    with threadpool_limits(THREADS):
        return describe()


def _judged(
    problem: Problem, solutions: dict[str, Solution], reference: str, tolerance: float | None
) -> tuple[Findings, dict[str, Any]]:
    """The findings, and the settings that say what tolerance they used."""
    findings = judge(problem, solutions, reference, tolerance)
    if findings.remark:
        logging.getLogger("l1port").warning("%s", findings.remark)
    least = min(finding.tolerance for finding in findings[reference])
    return findings, {"tolerance": least, "tolerance_given": tolerance is not None}


def compare(
    problem: Problem,
    backends: Iterable[BackendLike] | BackendLike | None = None,
    taus: Taus | Literal["path"] = 20,
    *,
    reference: BackendLike = "homotopy",
    tolerance: float | None = None,
    accuracy: float | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    time_budget: float = 0.5,
    time_limit: float | None = 300.0,
    progress: Callable[[str], None] | None = None,
) -> Comparison:
    """Check that several backends give the same weights on one problem, and time them.

    All get the same taus and one thread. Use `benchmark` for many problems.

    Parameters
    ----------
    problem : what to solve
    backends : names or instances; by default homotopy, osqp, cvxpy:osqp and cvxpy:clarabel
    taus : how many taus, or which
        A whole number spreads that many over three decades, down from where the weights start to
        move. A list gives the values. "path" takes every breakpoint of the path, and the midpoints.
    reference : the backend that the others are measured against; it joins them if need be
    tolerance : the largest difference in a weight that counts as agreement
        A number is absolute. The default is 1e-6 of the weights' scale, which is the budget if
        there is one.
    accuracy : the error in the weights to aim for, passed to each named backend that takes it
    options : by backend name, what `solve` would take as keywords, as in {"osqp": {"rho": 1.0}}
    time_budget : seconds of timed repeats per backend; each gets at least one
    time_limit : seconds for one run of one backend, after which it has failed; None for no limit
    progress : a function that is called with a few words before each run

    Returns
    -------
    Comparison
        A backend that disagrees, fails or raises is recorded there, and stops nothing.
    """
    check_problem(problem)
    tolerance = None if tolerance is None else positive(tolerance, "tolerance")
    if number(time_budget, "time_budget") < 0:
        raise InputError(f"time_budget must not be negative, but is {time_budget:g}.")
    time_limit = None if time_limit is None else positive(time_limit, "time_limit")
    chosen = DEFAULT_BACKENDS if backends is None else listed_backends(backends)
    entries = entrants(chosen, reference, accuracy, options or {})
    load_kernel(problem)  # compiling is no part of any backend's time limit
    grid = make_grid(problem, taus)

    def turn(name: str, seconds: float) -> Turn:
        limit = None if time_limit is None else time_limit + seconds
        with threadpool_limits(THREADS), deadline(limit):  # anew, for libraries loaded meanwhile
            return take_turn(problem, grid, *entries[name], seconds)

    trials = [Trial(name) for name in entries]
    race = Race(problem, grid, turn, time_budget, progress or (lambda _: None))
    list(race.run(trials))
    first = trials[0]
    first.solution = first.solution or no_answer(problem, grid, FAILED, first.skipped)
    solutions = {trial.name: trial.solution for trial in trials if trial.solution}
    findings, settings = _judged(problem, solutions, first.name, tolerance)
    settings |= {
        "accuracy": accuracy,
        "time_budget": float(time_budget),
        "time_limit": time_limit,
    }
    return Comparison(
        problem=problem,
        taus=grid,
        reference=first.name,
        solutions=solutions,
        timings={trial.name: timing for trial in trials if (timing := trial.timing)},
        errors={trial.name: trial.error for trial in trials if trial.error},
        skipped={trial.name: trial.skipped for trial in trials if trial.skipped},
        settings=settings | {"options": {name: own for name, (_, own) in entries.items() if own}},
        environment=_environment(),
        _findings=findings,
        _tracebacks={trial.name: trial.traceback for trial in trials if trial.traceback},
        _spellings={name: given for name, (given, _) in entries.items() if isinstance(given, str)},
        _doubts={trial.name: doubt for trial in trials if (doubt := trial.doubt())},
    )


def judge_given(
    problem: Problem, file: str, given: Solution, tolerance: float | None
) -> Comparison:
    """Compare the weights from `file` with the homotopy's. Nothing is timed."""
    tolerance = None if tolerance is None else positive(tolerance, "tolerance")
    name = f"{file} (given)" if file == EXACT else file
    solutions = {EXACT: exact_answer(problem, given.taus), name: given}
    findings, settings = _judged(problem, solutions, EXACT, tolerance)
    settings["weights"] = file
    return Comparison(
        problem, given.taus, EXACT, solutions, {}, {}, {}, settings, _environment(), findings
    )
