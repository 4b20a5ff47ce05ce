"""Timing backends side by side: a warm-up each, then interleaved repeats within a budget."""

from __future__ import annotations

import gc
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from l1port.backends.registry import resolve
from l1port.backends.solving import solve
from l1port.backends.user_code.faults import one_line, own_traceback
from l1port.harness.timing.load import Load, load_so_far
from l1port.model.answers.solution import FAILED, TIME_LIMIT, Solution
from l1port.model.arrays import Floats
from l1port.model.checking.certificate import TOLERANCE, Conditions
from l1port.model.errors import UnsupportedError
from l1port.model.posing.design import Design
from l1port.model.posing.problem import Problem
from l1port.types import BackendLike

SLICE = 0.02  # seconds: a fast backend repeats for this long before the next one's turn
MOST_ROUNDS = 9
FEWEST_REPEATS = 3  # for a time to be trusted
_WIDE = 0.4  # of the median: an interquartile range beyond it shows a disturbance
BUSY, FEW_REPEATS, WIDE_SPREAD = "busy machine", "few repeats", "wide spread"
_SAME = 1e-12  # of the largest weight: two runs that differ by less gave one answer


class OutOfTime(BaseException):
    """Not an Exception, so that a backend's own handlers let it through."""


class Timing(NamedTuple):
    """How long one backend took for the whole grid of taus, in seconds by the wall clock.

    Attributes
    ----------
    total : the median time of a run, which builds the `Problem` and solves it
    setup : the median time before the solving began
    solve : the median time of the solving itself
    spread : the interquartile range of the runs' total times, or NaN if there was only one
    repeats : the number of timed runs
    """

    total: float
    setup: float
    solve: float
    spread: float
    repeats: int


def doubt_about(total: float, spread: float, repeats: int, busy: bool = False) -> str:
    """Why a time is not to be trusted, or "" if it is."""
    if busy:
        return BUSY
    if repeats < FEWEST_REPEATS:
        return FEW_REPEATS
    return WIDE_SPREAD if spread > _WIDE * total else ""


class Turn(NamedTuple):
    """Consecutive runs of one backend: the last answer, and each run's set-up and total time."""

    solution: Solution
    times: list[tuple[float, float]]
    load: Load = Load()


def _arguments(p: Problem) -> dict[str, Any]:
    """What a user would pass to build this problem."""
    given: dict[str, object] = {"A": len(p.a), "a": len(p.a), "G": len(p.h), "h": len(p.h)}
    given |= {"costs": (p.costs != 1).any(), "holdings": p.holdings.any()}
    given |= {"lower": np.isfinite(p.lower).any(), "upper": np.isfinite(p.upper).any()}
    loss: dict[str, Any] = {"R": p.design.dense, "y": p.y[: len(p.design.dense)]}
    loss |= {name: term for name, term in p.terms._asdict().items() if term is not None}
    return loss | {name: getattr(p, name) for name, needed in given.items() if needed}


def take_turn(
    problem: Problem, taus: Floats, backend: BackendLike, options: dict[str, Any], seconds: float
) -> Turn:
    """Time the public call. Each run builds a new problem, and a new backend if it has a name."""
    arguments = _arguments(problem)
    labels = {"assets": problem.assets, "wording": problem.wording._replace(own_target=False)}
    times, collecting = [], gc.isenabled()
    gc.disable()  # or one backend would pay for another's garbage
    try:
        before = load_so_far()
        end = time.perf_counter() + seconds
        while True:
            started = time.perf_counter()
            fresh = Problem(**arguments)
            fresh.__dict__.update(labels)
            if (diagonal := problem.design.diagonal) is not None:
                fresh = fresh.with_parts(design=Design(fresh.R, diagonal), y=problem.y)
            solution = solve(fresh, taus, resolve(backend, **options))
            stopped = time.perf_counter()
            times.append((stopped - started - (solution.solve_time or 0.0), stopped - started))
            if stopped >= end:
                return Turn(solution, times, load_so_far().since(before))
    finally:
        if collecting:
            gc.enable()


@dataclass(eq=False)
class Trial:
    """All that one backend did. It has a `solution` unless it was skipped."""

    name: str
    solution: Solution | None = None
    skipped: str = ""
    error: str = ""
    traceback: str = ""
    times: list[tuple[float, float]] = field(default_factory=list)
    load: Load = field(default_factory=Load)  # during `times`
    warm_up: Turn | None = None

    def doubt(self, alone: bool = True) -> str:
        if (timing := self.timing) is None:
            return ""
        return doubt_about(timing.total, timing.spread, timing.repeats, self.load.was_busy(alone))

    @property
    def timing(self) -> Timing | None:
        if not self.times:
            return None
        setup, total = np.array(self.times).T
        low, middle, high = np.percentile(total, [25, 50, 75]).tolist()
        spread = high - low if len(total) > 1 else np.nan
        return Timing(
            middle, float(np.median(setup)), float(np.median(total - setup)), spread, len(total)
        )


def no_answer(problem: Problem, taus: Floats, status: str, words: str) -> Solution:
    weights = np.full((len(taus), len(problem.assets)), np.nan)
    return Solution(taus, weights, status, native_status=words, assets=problem.assets)


@dataclass(eq=False)
class Race:
    """`turn(name, seconds)` runs a backend, here or elsewhere, and raises whatever it raised."""

    problem: Problem
    taus: Floats
    turn: Callable[[str, float], Turn]
    budget: float  # seconds of timed runs per backend; each gets `fewest` runs whatever they take
    progress: Callable[[str], None] = lambda _: None
    fewest: Callable[[Trial], int] = lambda _: 1  # with 0, the warm-up serves as the only run

    def _attempt(self, trial: Trial, timed: bool) -> None:
        try:
            turn = self.turn(trial.name, min(SLICE, self.budget) if timed else 0.0)
        except UnsupportedError as error:
            trial.solution, trial.skipped, trial.times = None, str(error), []
        except OutOfTime as error:
            self._fail(trial, TIME_LIMIT, str(error))
        except (KeyboardInterrupt, GeneratorExit):
            raise
        except BaseException as error:  # sys.exit and a Rust panic are not Exceptions
            self._fail(trial, FAILED, one_line(error))
            trial.traceback = own_traceback(error)
        else:
            if trial.solution is None:
                trial.solution, trial.warm_up = turn.solution, turn
            else:
                trial.solution = self._worse(trial.solution, turn.solution)
                trial.times += turn.times
                trial.load = trial.load.plus(turn.load)

    def _worse(self, first: Solution, again: Solution) -> Solution:
        """Where a repeat gives another answer, the one further from optimal is judged."""
        noise = _SAME * np.nan_to_num(abs(first.weights)).max(axis=1, keepdims=True)
        differ = ~np.isclose(first.weights, again.weights, 0, noise, equal_nan=True)
        if not differ.any():
            return first
        conditions = Conditions(self.problem)

        def flaw(solution: Solution, i: int) -> float:
            found, _ = conditions.examine(self.taus[i], solution.weights[i], TOLERANCE / 10)
            return max(found.infeasibility, found.optimality)

        rows = [
            max(first, again, key=partial(flaw, i=i)) if row.any() else first
            for i, row in enumerate(differ)
        ]
        return Solution(
            self.taus,
            np.array([row.reached()[i] for i, row in enumerate(rows)]),
            [row.status[i] for i, row in enumerate(rows)],
            native_status=[row.native_status[i] for i, row in enumerate(rows)],
            assets=first.assets,
        )

    def _fail(self, trial: Trial, status: str, words: str) -> None:
        trial.solution = no_answer(self.problem, self.taus, status, words)
        trial.error, trial.times = words, []

    def run(self, trials: Sequence[Trial]) -> Iterator[Trial]:
        """Fill in the trials, and yield each as it finishes. The first stays in to the end."""
        running = []
        for trial in trials:
            self.progress(f"{trial.name}: warm-up")
            self._attempt(trial, timed=False)
            if trial.error or trial.skipped:
                yield trial
            else:
                running.append(trial)
        for trial in [trial for trial in running if not self.fewest(trial)]:
            assert trial.warm_up is not None
            trial.times, trial.load = trial.warm_up.times, trial.warm_up.load
        for round_ in range(1, MOST_ROUNDS + 1):
            for trial in running:
                if round_ > 1 or not trial.times:
                    self.progress(f"{trial.name}: timing, round {round_}")
                    self._attempt(trial, timed=True)
            done = [t for t in running if round_ == MOST_ROUNDS or self._has_finished(t)]
            if trials[0] in done and trials[0].times and len(done) < len(running):
                done.remove(trials[0])
            running = [trial for trial in running if trial not in done]
            yield from done

    def _has_finished(self, trial: Trial) -> bool:
        spent = sum(total for _, total in trial.times)
        return not trial.times or (spent >= self.budget and len(trial.times) >= self.fewest(trial))
