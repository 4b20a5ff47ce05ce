"""Timing backends on many problems, and what came of it."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from l1port.backends.set_up.options import checked_accuracy
from l1port.bench import summary
from l1port.bench.baseline import Changes, changes_since, read_baseline
from l1port.bench.cases import Scratch, Settings, as_cases
from l1port.bench.first_solve import FirstSolve, first_solves
from l1port.bench.run import BenchRun, run_bench
from l1port.harness.entrants import listed_backends
from l1port.model.arrays import MOST_TAUS, whole_number
from l1port.model.errors import InputError
from l1port.model.posing.problem import Problem
from l1port.types import BackendLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# What the report says that it was made by.
COMMAND = ContextVar("command", default="l1port.benchmark, in Python")
_QUICK = 0.1  # seconds: with a smaller time budget, a first solve is measured once and not thrice


@dataclass(frozen=True, eq=False, repr=False)
class Benchmark:
    """What `benchmark` returns. Print it to see who is right, and who is fastest where.

    Attributes
    ----------
    first_solves : what the first solve in a fresh process costs, imports included
        Measured only with `out`, for the homotopy and each rival that is the fastest somewhere.
        Each record has the `backend`, that `time`, and the `steady_time` of later solves.
    changes : what got slower or less accurate since the `baseline`, or None without one
        Its `found` lists the changes, and `regressed` says whether any is the homotopy's.
    """

    run: BenchRun
    first_solves: Sequence[FirstSolve] = ()
    changes: Changes | None = None

    @property
    def ok(self) -> bool:
        """Whether the homotopy passed everywhere, and is no worse than in any baseline.

        A rival that fails is just a result.
        """
        return summary.is_sound(self.to_frame()) and not (self.changes and self.changes.regressed)

    def to_frame(self) -> pd.DataFrame:
        """A row per problem, grid, accuracy and backend, as in `results.csv`."""
        return summary.to_frame(self.run.rows)

    def summary(self) -> pd.DataFrame:
        """A row per backend and accuracy: how often it was right, its errors, its median ratio."""
        return summary.by_backend(self.to_frame())

    def plot(self) -> Figure:
        """Time against the error reached: a curve per backend, and a panel per problem."""
        import matplotlib.pyplot as plt

        from l1port.report.bench.plots import draw_curves

        return draw_curves(plt.figure(layout="constrained"), self.to_frame(), self.run.backends)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the report as HTML and Markdown, and every run as `results.csv`, into `folder`."""
        from l1port.report.bench.page import save_bench

        save_bench(self, folder, COMMAND.get())

    def __repr__(self) -> str:
        from l1port.report.bench.page import bench_text

        return bench_text(self)


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def checked_settings(grids: Iterable[int] | int, accuracies: Iterable[float] | float) -> Settings:
    """Short grids come first: a backend that runs out of time on one tau is spared the others."""
    counts = {whole_number(count, "A grid's number of taus", 1) for count in _several(grids)}
    levels = set(map(checked_accuracy, _several(accuracies)))
    if not (counts and levels) or max(counts) > MOST_TAUS:
        raise InputError(f"Give one or more accuracies, and grids of up to {MOST_TAUS:,} taus.")
    return tuple((count, level) for count in sorted(counts) for level in sorted(levels))


def benchmark(
    problems: Mapping[str, Problem | Callable[[], Problem]],
    backends: Sequence[BackendLike] | BackendLike | None = None,
    *,
    grids: Iterable[int] | int = (100,),
    accuracies: Iterable[float] | float = (1e-6,),
    out: str | os.PathLike[str] | None = None,
    baseline: str | os.PathLike[str] | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    time_budget: float = 0.5,
    time_limit: float = 60.0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[dict[str, Any], int, int], None] | None = None,
) -> Benchmark:
    """Find which backend is right and which is fastest, over many problems.

    Solvers run on one thread and in other processes, so one that hangs or crashes stops nothing.
    Each problem, grid, accuracy and backend makes one row of results. For a quick look at a single
    problem, use `compare`.

    Parameters
    ----------
    problems : by name, a `Problem` or a function that builds one
    backends : names, classes or instances; by default every built-in one that is installed
        The homotopy always runs, as the yardstick.
    grids : how many taus to solve for, as one count or several
        A grid spans three decades below tau0, where the weights start to move. A single tau lies
        at 0.03 tau0.
    accuracies : the errors in the weights to ask for and to judge at, as shares of their scale
    out : a folder for the report. Each row is saved there, and the same call resumes from them
    baseline : the `out` of an earlier run, to show what got slower or less accurate
    options : by backend name, what `solve` would take as keywords
    time_budget : seconds of timed repeats for each row
    time_limit : seconds for one run of one backend, after which it has failed
    jobs : how many problems to measure at once, each in a process on this machine
    scheduler : the address of a Dask scheduler, to measure on its workers instead
    progress : called with each finished row, how many are done, and how many there will be

    Returns
    -------
    Benchmark

    Raises
    ------
    InputError
        If a problem cannot be built. With `out`, the others are first measured and reported.
    """
    if not (isinstance(problems, Mapping) and {*map(type, problems)} == {str}):
        raise InputError("problems must map one or more names to problems, as in {'book': book}.")
    chosen = None if backends is None else listed_backends(backends)
    scratch = Scratch()
    cases, faults = as_cases(problems, checked_settings(grids, accuracies), scratch)
    if faults and (out is None or not cases):
        raise faults[0]
    for fault in faults:
        logging.getLogger("l1port").warning("%s The others are measured first.", fault)
    folder = scratch.folder if out is None else Path(out)
    earlier = None if baseline is None else read_baseline(Path(baseline), folder, cases)
    run = run_bench(
        cases,
        folder,
        chosen,
        options=options,
        time_budget=time_budget,
        time_limit=time_limit,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
    )
    first = [] if out is None else first_solves(run, folder, 1 if time_budget < _QUICK else 3)
    result = Benchmark(run, first, None if earlier is None else changes_since(earlier, run.rows))
    if out is not None:
        result.save(out)
    if faults:
        raise faults[0]
    return result
