"""Where independent tasks run: here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from l1port.model.arrays import whole_number
from l1port.model.errors import InputError

T = TypeVar("T")


def check_placement(jobs: int, scheduler: str | None) -> None:
    if whole_number(jobs, "jobs", 1) > 1 and scheduler is not None:
        raise InputError("Give either jobs or a scheduler, not both.")


@contextlib.contextmanager
def dask_client(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs l1port\'s extra "dask": pip install ".[dask]" in its folder.'
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the Dask scheduler at {scheduler}: {error}") from error
    with client:
        yield client


def map_tasks(
    task: Callable[[Any], T], items: Iterable[Any], jobs: int, scheduler: str | None
) -> list[T]:
    """`task` of each item, in order."""
    check_placement(jobs, scheduler)
    if scheduler is not None:
        with dask_client(scheduler) as client:
            return client.gather(client.map(task, list(items), pure=False))
    if jobs == 1:
        return [task(item) for item in items]
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(task, items))
