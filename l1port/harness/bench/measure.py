"""One problem's rows, all measured in one worker."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from l1port.backends.registry import is_built_in
from l1port.harness.bench.lineup import Runner
from l1port.harness.bench.rows import Row
from l1port.harness.bench.suites import Case
from l1port.harness.bench.worker import Worker
from l1port.harness.grids import log_grid
from l1port.harness.timing import Race, Trial, Turn
from l1port.harness.verdicts import EQUIVALENT, GOOD, INACCURATE, judge, largest_difference, worst
from l1port.model.arrays import Floats
from l1port.model.problem import Problem
from l1port.model.solution import SOLVED

BASELINE = "homotopy"


class Task(NamedTuple):
    case: Case
    runners: dict[str, Runner]
    wanted: dict[tuple[int, float], dict[str, str]]  # by setting, the key of each backend's row
    time_budget: float
    time_limit: float
    keep_weights: bool  # at the case's first setting, for the report's picture


def _figures(problem: Problem, trial: Trial, baseline: Trial, accuracy: float) -> Row:
    """Verdicts are at the accuracy that was asked for. It and errors are shares of the scale."""
    if trial.solution is None or baseline.solution is None:
        return {"verdict": "skipped", "note": trial.skipped}
    solutions = {BASELINE: baseline.solution, trial.name: trial.solution}
    found = [
        f._replace(weight_difference=f.weight_difference * accuracy / f.tolerance)
        for f in judge(problem, solutions, BASELINE, None, share=accuracy)[trial.name]
    ]
    row: Row = {
        "verdict": worst(f.verdict for f in found),
        "note": trial.error,
        "certified": sum(f.certified for f in found),
        "good": sum(f.verdict in GOOD for f in found),
        "claimed": sum(f.status == SOLVED for f in found),
        "untrue": sum(f.status == SOLVED and f.verdict == INACCURATE for f in found),
        # Where the optimum is not unique, a difference from the homotopy's weights is no error.
        "error": largest_difference(
            f._replace(weight_difference=0.0) if f.verdict == EQUIVALENT else f for f in found
        ),
        "errors": [float(f"{f.weight_difference:.2g}") for f in found],
    }
    if timing := trial.timing:
        row |= {
            "time": timing.total,
            "setup_time": timing.setup,
            "spread": timing.spread,
            "repeats": timing.repeats,
        }
        if base := baseline.timing:
            row["ratio"] = timing.total / base.total
    return row


def _race(
    task: Task,
    worker: Worker,
    problem: Problem,
    taus: Floats,
    accuracy: float,
    emit: Callable[[Row], None],
) -> None:
    """The homotopy always runs, so that ratios come from interleaved runs, also on resuming."""
    keys = task.wanted[len(taus), accuracy]
    memory: dict[str, float | None] = {}

    def turn(name: str, seconds: float) -> Turn:
        backend, options = task.runners[name].backend, task.runners[name].options_at(accuracy)
        limit = task.time_limit + seconds
        worker.call(problem, None, "prepare", backend, options)
        if name in memory:
            return worker.call(problem, limit, "turn", taus, backend, options, seconds)
        result, memory[name] = worker.call(problem, limit, "warm_up", taus, backend, options)
        return result

    trials = [Trial(name) for name in dict.fromkeys([BASELINE, *keys])]
    shared: dict[str, Any] = worker.call(problem, None, "describe")
    for trial in Race(problem, taus, turn, task.time_budget).run(trials):
        if trial.name in keys:
            row: Row = {
                "key": keys[trial.name],
                "problem": task.case.name,
                "group": task.case.group,
            }
            row |= {"periods": len(problem.y), "assets": len(problem.assets), "taus": len(taus)}
            row |= {
                "backend": trial.name,
                "accuracy": accuracy,
                "memory_mb": memory.get(trial.name),
            }
            row |= _figures(problem, trial, trials[0], accuracy) | shared
            row |= {"grid": taus, "finished": datetime.datetime.now(datetime.UTC).isoformat()}
            runner = task.runners[trial.name]
            if runner.options:
                row["options"] = runner.options
            if trial.traceback and not is_built_in(runner.backend):
                row["traceback"] = trial.traceback
            if (
                task.keep_weights
                and trial.solution
                and (len(taus), accuracy) == task.case.settings[0]
            ):
                row["weights"] = np.round(trial.solution.weights, 6)
            emit(row)


def measure(task: Task, worker: Worker, emit: Callable[[Row], None]) -> None:
    problem = task.case.build()
    tau0 = worker.call(problem, None, "tau0")
    for count, accuracy in task.wanted:
        _race(task, worker, problem, log_grid(tau0, count), accuracy, emit)
