"""A time limit on code that runs in this process."""

from __future__ import annotations

import contextlib
import signal
import threading
import time
from collections.abc import Iterator

from l1port.harness.timing.race import OutOfTime

LONGEST = 4e6  # seconds; the system's timers take no more


def out_of_time(seconds: float) -> OutOfTime:
    return OutOfTime(f"No answer within the time limit of {seconds:g} s.")


@contextlib.contextmanager
def deadline(seconds: float | None) -> Iterator[None]:
    """Raise OutOfTime once `seconds` have passed and control is back in Python.

    Without an alarm signal (on Windows, or outside the main thread) that is at the block's end.
    """
    if seconds is None:
        yield
        return

    def ring(*_: object) -> None:
        raise out_of_time(seconds)

    started = time.monotonic()
    with contextlib.ExitStack() as stack:
        if hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread():
            handler = signal.signal(signal.SIGALRM, ring)
            pending, interval = signal.setitimer(signal.ITIMER_REAL, min(seconds, LONGEST))

            @stack.callback
            def restore() -> None:
                signal.setitimer(signal.ITIMER_REAL, 0)
                signal.signal(signal.SIGALRM, handler)
                if pending:
                    left = max(pending - (time.monotonic() - started), 1e-6)
                    signal.setitimer(signal.ITIMER_REAL, left, interval)

        yield
    if time.monotonic() - started > seconds:
        ring()
