"""Where independent tasks run: here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import multiprocessing
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from typing import Any, TypeVar

import cloudpickle

from l1port.model.arrays import whole_number
from l1port.model.errors import InputError, SolverError

T = TypeVar("T")
_MOST_ON_WINDOWS = 61  # processes in a pool
_BATCHES_PER_JOB, _BATCHES_ON_DASK = 8, 256


def check_placement(jobs: int, scheduler: str | None) -> None:
    if whole_number(jobs, "jobs", 1) > 1 and scheduler is not None:
        raise InputError("Give either jobs or a scheduler, not both.")


@contextlib.contextmanager
def _quiet_reconnects() -> Iterator[None]:
    """Closing a client that has lost its scheduler cancels its retries, and Dask logs that."""

    def is_news(record: logging.LogRecord) -> bool:
        return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))

    log = logging.getLogger("distributed.client")
    log.addFilter(is_news)
    try:
        yield
    finally:
        log.removeFilter(is_news)


@contextlib.contextmanager
def dask_client(scheduler: str, advice: str) -> Iterator[Any]:
    """`advice` says what to do if the cluster fails on the way."""
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError(
            'A scheduler needs l1port\'s extra "dask": pip install ".[dask]" in its folder.'
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the Dask scheduler at {scheduler}: {error}") from error
    with _quiet_reconnects(), client:
        try:
            yield client
        except KilledWorker as error:
            raise SolverError(f"A task killed every Dask worker that ran it. {advice}") from error
        except Exception as error:
            # What is raised depends on the call that the loss interrupts.
            cut_off = isinstance(error, CommClosedError | CancelledError)
            if client.status == "running" and not cut_off:
                raise
            raise SolverError(f"Lost the Dask scheduler at {scheduler}. {advice}") from error


def _each(task: Callable[[Any], T], batch: Sequence[Any]) -> list[T]:
    return [task(item) for item in batch]


def _each_packed(task: bytes, batch: Sequence[Any]) -> list[Any]:
    return _each(cloudpickle.loads(task), batch)


def _batches(items: Sequence[Any], most: int) -> list[Sequence[Any]]:
    size = max(-(-len(items) // most), 1)
    return [items[first : first + size] for first in range(0, len(items), size)]


def _on_dask(client: Any, task: Callable[[Any], T], items: Sequence[Any]) -> list[list[T]]:
    """The task is sent once, as a result: unlike scattered data, that outlives a lost worker."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(partial, task, pure=False)
    batches = _batches(items, _BATCHES_ON_DASK)
    return client.gather(client.map(_each, [shared] * len(batches), batches, pure=False))


def map_tasks(
    task: Callable[[Any], T], items: Sequence[Any], jobs: int, scheduler: str | None
) -> list[T]:
    """`task` of each item, in order. Large data belong in `task`, which is not sent per item."""
    check_placement(jobs, scheduler)
    if scheduler is not None:
        with dask_client(scheduler, "Nothing was saved; run it again.") as client:
            return [result for batch in _on_dask(client, task, items) for result in batch]
    if jobs == 1:
        return _each(task, items)
    jobs = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        try:
            packed = partial(_each_packed, cloudpickle.dumps(task))  # which may hold a lambda
            done = pool.map(packed, _batches(items, _BATCHES_PER_JOB * jobs))
            return [result for batch in done for result in batch]
        except BrokenProcessPool as error:
            raise SolverError(
                "A worker process crashed. Run it with one job to see why; a script also needs "
                'the guard `if __name__ == "__main__":`.'
            ) from error
