"""Keeping solvers' chatter out of stdout, where results go."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections.abc import Iterator
from typing import Any

_lock = threading.Lock()
_quiet_threads: list[int] = []


class _Filter:
    """Stands in for stdout, and drops what the threads inside `quiet` write."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        return len(text) if threading.get_ident() in _quiet_threads else self.stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextlib.contextmanager
def quiet(wanted: bool = True) -> Iterator[None]:
    """OSQP's polishing prints even when told not to. Other threads keep their stdout."""
    if not wanted:
        yield
        return
    with _lock:
        if not isinstance(sys.stdout, _Filter):
            sys.stdout = _Filter(sys.stdout)
        _quiet_threads.append(threading.get_ident())
    try:
        yield
    finally:
        with _lock:
            _quiet_threads.remove(threading.get_ident())
            if not _quiet_threads and isinstance(sys.stdout, _Filter):
                sys.stdout = sys.stdout.stream
