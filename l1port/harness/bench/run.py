"""Planning a suite, skipping what is saved, and placing the rest on workers."""

from __future__ import annotations

import json
import os
import queue
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from functools import partial
from typing import Any
from uuid import uuid4

from l1port.backends.registry import BUILT_IN, available_backends
from l1port.harness.bench.lineup import line_up
from l1port.harness.bench.measure import BASELINE, Task, measure
from l1port.harness.bench.rows import Row, RowStore, row_key
from l1port.harness.bench.suites import Case
from l1port.harness.bench.worker import Worker
from l1port.harness.comparison import DEFAULT_BACKENDS
from l1port.harness.environment import versions
from l1port.harness.executor import check_placement, dask_client
from l1port.model.arrays import positive
from l1port.model.files import json_text
from l1port.model.storage import content_key

_RESUME = "The rows saved so far are kept; run the command again to resume."


@dataclass(frozen=True)
class BenchRun:
    cases: Sequence[Case]
    backends: list[str]
    rows: list[Row]
    resumed: int  # rows that an earlier run had saved
    settings: dict[str, Any]


def default_backends() -> list[str]:
    """Every built-in backend that is installed, with CVXPY on OSQP and on Clarabel."""
    return list(
        dict.fromkeys([*DEFAULT_BACKENDS, *(n for n in available_backends() if n in BUILT_IN)])
    )


def _run_locally(tasks: list[Task], jobs: int, keep: Callable[[Row], None]) -> None:
    """Each of `jobs` threads supervises one process, and does little else."""
    workers, idle = [Worker() for _ in range(jobs)], queue.SimpleQueue[Worker]()
    for worker in workers:
        idle.put(worker)

    def work(task: Task) -> None:
        worker = idle.get()
        try:
            measure(task, worker, keep)
        finally:
            idle.put(worker)

    pool = ThreadPoolExecutor(jobs)
    try:
        for future in as_completed([pool.submit(work, task) for task in tasks]):
            future.result()
    finally:
        for worker in workers:
            worker.abandon()
        pool.shutdown(cancel_futures=True)
        for worker in workers:
            worker.stop()


def _dask_task(task: Task, rows: Any) -> None:
    worker = Worker()
    try:
        measure(task, worker, lambda row: rows.put(json_text(row, indent=None)))
    finally:
        worker.stop()


def _run_on_dask(tasks: list[Task], scheduler: str, keep: Callable[[Row], None]) -> None:
    """Rows come back through a queue as they finish, so the workers need no shared disk."""
    with dask_client(scheduler, _RESUME) as client:
        from distributed import Queue

        rows = Queue(client=client)
        futures = [
            client.submit(partial(_dask_task, task), rows, key=f"l1port-{uuid4().hex}")
            for task in tasks
        ]
        while True:
            finished = all(future.done() for future in futures)
            for text in rows.get(batch=True):
                keep(json.loads(text))
            if finished:
                break
            time.sleep(0.2)
        client.gather(futures)


def run_bench(
    cases: Sequence[Case],
    folder: str | os.PathLike[str],
    backends: Sequence[str] | None = None,
    *,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    time_budget: float = 0.5,
    time_limit: float = 60.0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[Row, int, int], None] = lambda *_: None,
) -> BenchRun:
    """Measure every row that `folder` does not hold yet."""
    check_placement(jobs, scheduler)
    limits = {
        "time_budget": positive(time_budget, "time_budget"),
        "time_limit": positive(time_limit, "time_limit"),
    }
    chosen = default_backends() if backends is None else backends
    runners = line_up([BASELINE, *chosen], options or {})
    store, planned, tasks = RowStore(folder), [], []
    seen: set[str] = set()
    for case in cases:
        content = content_key(case.build())
        wanted: dict[tuple[int, float], dict[str, str]] = {}
        for count, accuracy in case.settings:
            for name, runner in runners.items():
                key = row_key(
                    problem=content,
                    taus=count,
                    accuracy=accuracy,
                    backend=name,
                    versions=versions(),
                    **limits,
                    **runner.key(),
                )
                planned.append((key, case))
                if key not in seen and store.load(key) is None:
                    wanted.setdefault((count, accuracy), {})[name] = key
                seen.add(key)
        if wanted:
            tasks.append(Task(case, runners, wanted, time_budget, time_limit, case is cases[0]))
    missing = sum(len(keys) for task in tasks for keys in task.wanted.values())
    finished: set[str] = set()
    one_at_a_time = threading.Lock()

    def keep(row: Row) -> None:
        with one_at_a_time:
            if row["key"] not in finished:  # Dask runs a lost worker's tasks again, from the start
                store.save(row)
                finished.add(row["key"])
                progress(row, len(finished), missing)

    if scheduler is None:
        _run_locally(tasks, jobs, keep)
    else:
        _run_on_dask(tasks, scheduler, keep)
    # A saved row may have been made under another name: the content is what counts.
    rows = [
        (store.load(key) or {}) | {"problem": case.name, "group": case.group}
        for key, case in planned
    ]
    return BenchRun(
        cases,
        list(runners),
        rows,
        len(seen) - missing,
        limits | {"jobs": jobs, "dask": scheduler is not None},
    )
