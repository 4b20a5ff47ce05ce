"""One problem's rows, all measured in one worker."""

from __future__ import annotations

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from l1port.backends.registry import is_built_in
from l1port.backends.vetting.hearing import EQUIVALENT, GOOD, INACCURATE, worst
from l1port.bench.cases import Case
from l1port.bench.lineup import HOMOTOPY, Runner
from l1port.bench.repeats import fewest_repeats
from l1port.bench.rows import Row
from l1port.bench.suites import GROUPED
from l1port.bench.worker import Worker
from l1port.harness.grids import log_grid
from l1port.harness.judging.verdicts import judge, largest_difference
from l1port.harness.timing.load import load_so_far
from l1port.harness.timing.race import BUSY, OutOfTime, Race, Trial, Turn
from l1port.model.answers.solution import SOLVED, TIME_LIMIT
from l1port.model.arrays import Floats, frozen
from l1port.model.posing.problem import Problem


class Task(NamedTuple):
    case: Case
    content: str  # the digest of the problem's numbers
    runners: dict[str, Runner]
    wanted: dict[tuple[int, float], dict[str, str]]  # by setting, the key of each backend's row
    saved: dict[tuple[int, float], list[Row]]  # by setting, the rows that are kept
    time_budget: float
    time_limit: float
    keep_weights: bool  # at the case's first setting, for the report's picture
    alone: bool  # whether the run has no other task under way


def _figures(problem: Problem, trial: Trial, baseline: Trial, accuracy: float) -> Row:
    """Verdicts are at the accuracy that was asked for. It and errors are shares of the scale."""
    if trial.solution is None or baseline.solution is None:
        return {"verdict": "skipped", "note": trial.skipped}
    solutions = {HOMOTOPY: baseline.solution, trial.name: trial.solution}
    found = [
        f._replace(weight_difference=f.weight_difference * accuracy / f.tolerance)
        for f in judge(problem, solutions, HOMOTOPY, None, share=accuracy)[trial.name]
    ]
    return {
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


def _timed(trial: Trial, baseline: Trial, alone: bool) -> Row:
    if (timing := trial.timing) is None:
        return {}
    row: Row = {
        "time": timing.total,
        "setup_time": timing.setup,
        "spread": timing.spread,
        "repeats": timing.repeats,
        "doubt": trial.doubt(alone),
    }
    if base := baseline.timing:
        row["ratio"] = timing.total / base.total
        if not row["doubt"] and (doubt := baseline.doubt(alone)):
            row["doubt"] = f"{doubt} ({HOMOTOPY})"
    return row


def _row(task: Task, problem: Problem, trial: Trial, baseline: Trial, accuracy: float) -> Row:
    runner = task.runners[trial.name]
    row: Row = {
        "problem": task.case.name,
        "group": task.case.group,
        "content": task.content,
        "periods": len(problem.design.dense),
        "assets": len(problem.assets),
        "backend": trial.name,
        "accuracy": accuracy,
        **task.case.key(),
        "finished": datetime.datetime.now(datetime.UTC).isoformat(),
    }
    row |= runner.key() | _figures(problem, trial, baseline, accuracy)
    if trial.traceback and not is_built_in(runner.backend):
        row["traceback"] = trial.traceback
    return row | _timed(trial, baseline, task.alone)


def _race(
    task: Task,
    worker: Worker,
    problem: Problem,
    taus: Floats,
    accuracy: float,
    too_slow: set[str],
) -> Iterator[Row]:
    """The homotopy always runs, so that ratios come from interleaved runs, also on resuming."""
    setting = len(taus), accuracy
    keys = task.wanted[setting]
    memory: dict[str, float | None] = {}
    crowded_out: set[str] = set()  # out of time, but on a busy machine

    def turn(name: str, seconds: float) -> Turn:
        if name in too_slow:
            raise OutOfTime(f"Not run: one tau took over the time limit of {task.time_limit:g} s.")
        backend, options = task.runners[name].backend, task.runners[name].options_at(accuracy)
        limit = task.time_limit + seconds
        worker.call(problem, None, "prepare", task.runners[name], options)
        before = load_so_far()
        try:
            if name in memory:
                return worker.call(problem, limit, "turn", taus, backend, options, seconds)
            result, memory[name] = worker.call(problem, limit, "warm_up", taus, backend, options)
        except OutOfTime:
            if load_so_far().since(before).of_one_worker().was_busy(task.alone):
                crowded_out.add(name)
            if not is_built_in(backend):  # it may have left threads running
                worker.stop()
            raise
        return result

    trials = [Trial(name) for name in dict.fromkeys([HOMOTOPY, *keys])]
    built_in = {name for name, runner in task.runners.items() if is_built_in(runner.backend)}
    fewest = partial(fewest_repeats, trials=trials, saved=task.saved[setting], built_in=built_in)
    for trial in Race(problem, taus, turn, task.time_budget, fewest=fewest).run(trials):
        if trial.name not in keys:
            continue
        row = {"key": keys[trial.name]} | _row(task, problem, trial, trials[0], accuracy)
        row |= {"taus": len(taus), "grid": taus, "memory_mb": memory.get(trial.name)}
        if trial.solution and task.keep_weights and setting == task.case.settings[0]:
            row["weights"] = np.round(trial.solution.weights, 6)
        if trial.name == HOMOTOPY and trial.times and task.case.group == GROUPED:
            row["breakpoints"] = worker.call(problem, None, "breakpoints", taus.min())
        if trial.name in crowded_out:
            row["doubt"] = BUSY
        elif len(taus) == 1 and trial.name != HOMOTOPY and _ran_out_of_time(trial):
            too_slow.add(trial.name)
        yield row


def _ran_out_of_time(trial: Trial) -> bool:
    """In its warm-up. One that answered once is near the limit, and may well answer again."""
    return trial.warm_up is None and bool(trial.solution and TIME_LIMIT in trial.solution.status)


def measure(task: Task, worker: Worker, emit: Callable[[Row], None]) -> None:
    problem = task.case.build()
    tau0 = worker.call(problem, None, "tau0")
    too_slow: dict[float, set[str]] = defaultdict(set)  # by accuracy
    for count, accuracy in task.wanted:
        taus = frozen(np.array([task.case.depth * tau0])) if count == 1 else log_grid(tau0, count)
        described = worker.call(problem, None, "describe")
        for row in _race(task, worker, problem, taus, accuracy, too_slow[accuracy]):
            emit(row | described)
