"""Planning a suite, skipping what is saved, and placing the rest on workers."""

from __future__ import annotations

import json
import logging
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

from threadpoolctl import threadpool_limits

from l1port.backends.registry import BUILT_IN, available_backends
from l1port.bench.cases import Case
from l1port.bench.lineup import HOMOTOPY, Runner, line_up
from l1port.bench.measure import Task, measure
from l1port.bench.repeats import worth_keeping
from l1port.bench.rows import Row, RowStore, row_key
from l1port.bench.worker import Worker
from l1port.harness.comparison import DEFAULT_BACKENDS
from l1port.harness.timing.environment import THREADS, describe, identity
from l1port.model.arrays import positive
from l1port.model.files import json_text
from l1port.model.posing.storage import content_key
from l1port.study.executor import check_placement, dask_client
from l1port.types import BackendLike

_RESUME = "The rows saved so far are kept; run the command again to resume."


@dataclass(frozen=True)
class BenchRun:
    cases: Sequence[Case]
    backends: list[str]
    rows: list[Row]
    resumed: int  # rows that an earlier run had saved
    settings: dict[str, Any]
    runners: dict[str, Runner]


def default_backends() -> list[str]:
    """Every built-in backend that is installed, with CVXPY on OSQP and on Clarabel."""
    installed = [name for name in available_backends() if name in BUILT_IN]
    return list(dict.fromkeys([*DEFAULT_BACKENDS, *installed]))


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


def _machines(scheduler: str | None) -> list[dict[str, Any]]:
    """The kinds of machine that the run will use, with their versions."""
    if scheduler is None:
        return [identity(describe())]
    with dask_client(scheduler, _RESUME) as client:
        client.wait_for_workers(1)
        found = [identity(described) for described in client.run(describe).values()]
    kinds = {json.dumps(machine, sort_keys=True): machine for machine in found}
    return [kinds[text] for text in sorted(kinds)]


def _resumable(store: RowStore, keys: dict[str, str], machines: list[dict[str, Any]]) -> list[Row]:
    """Of the rows of one problem and setting, those that need not be measured again."""
    rows = []
    for name, key in keys.items():
        if (row := store.load(key)) is None:
            continue
        if identity(row) in machines:
            rows.append(row | {"key": key, "backend": name})
        else:
            words = "Row %s is from other hardware or versions; it is measured again."
            logging.getLogger("l1port").warning(words, key)
    return worth_keeping(rows)


def run_bench(
    cases: Sequence[Case],
    folder: str | os.PathLike[str],
    backends: Sequence[BackendLike] | None = None,
    *,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    time_budget: float = 0.5,
    time_limit: float = 60.0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[Row, int, int], None] | None = None,
) -> BenchRun:
    """Measure every row that `folder` does not hold yet, or holds with a doubtful time."""
    check_placement(jobs, scheduler)
    limits = {
        "time_budget": positive(time_budget, "time_budget"),
        "time_limit": positive(time_limit, "time_limit"),
    }
    chosen = default_backends() if backends is None else backends
    runners = line_up([HOMOTOPY, *chosen], options or {})
    store, machines = RowStore(folder), _machines(scheduler)
    alone = jobs == 1 and scheduler is None
    planned: list[tuple[str, Case]] = []
    tasks: list[Task] = []
    seen: set[str] = set()
    for case in cases:
        content = content_key(case.build())
        limit = time_limit * case.patience
        task = Task(case, content, runners, {}, {}, time_budget, limit, case is cases[0], alone)
        for setting in case.settings:
            shared = {"problem": content, "setting": setting, "machines": machines} | limits
            shared |= case.key()
            keys = {name: row_key(backend=name, **shared, **r.key()) for name, r in runners.items()}
            planned += [(key, case) for key in keys.values()]
            new = {name: key for name, key in keys.items() if key not in seen}
            seen.update(keys.values())
            task.saved[setting] = _resumable(store, new, machines)
            kept = {row["key"] for row in task.saved[setting]}
            if wanted := {name: key for name, key in new.items() if key not in kept}:
                task.wanted[setting] = wanted
        if task.wanted:
            tasks.append(task)
    missing = sum(len(keys) for task in tasks for keys in task.wanted.values())
    finished: set[str] = set()
    one_at_a_time = threading.Lock()

    def keep(row: Row) -> None:
        with one_at_a_time:
            if row["key"] not in finished:  # Dask runs a lost worker's tasks again, from the start
                store.save(row)
                finished.add(row["key"])
                if progress:
                    progress(row, len(finished), missing)

    if scheduler is None:
        with threadpool_limits(THREADS):  # or threads that judged an answer spin during a timing
            _run_locally(tasks, jobs, keep)
    else:
        _run_on_dask(tasks, scheduler, keep)
    # A saved row may have been made under another name: the content is what counts.
    rows = [
        (store.load(key) or {}) | {"problem": case.name, "group": case.group}
        for key, case in planned
    ]
    settings = limits | {"jobs": jobs, "dask": scheduler is not None}
    return BenchRun(cases, list(runners), rows, len(seen) - missing, settings, runners)
