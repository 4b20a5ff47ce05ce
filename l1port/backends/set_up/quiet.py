"""Keeping solvers' chatter out of stdout, where results go."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections.abc import Iterator
from typing import Any

_lock = threading.Lock()
_withheld: dict[int, list[str]] = {}  # by quiet thread


class _Filter:
    """Stands in for stdout, and withholds what the threads inside `quiet` write."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        if threading.get_ident() not in _withheld:
            return self.stream.write(text)
        _withheld[threading.get_ident()].append(text)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextlib.contextmanager
def quiet(wanted: bool = True) -> Iterator[list[str]]:
    """OSQP's polishing prints even when told not to. Other threads keep their stdout.

    Gives a list that fills with what was withheld.
    """
    thread = threading.get_ident()
    if not wanted or thread in _withheld:
        yield _withheld.get(thread, [])
        return
    with _lock:
        if not isinstance(sys.stdout, _Filter):
            sys.stdout = _Filter(sys.stdout)
        _withheld[thread] = []
    try:
        yield _withheld[thread]
    finally:
        with _lock:
            del _withheld[thread]
            if not _withheld and isinstance(sys.stdout, _Filter):
                sys.stdout = sys.stdout.stream
