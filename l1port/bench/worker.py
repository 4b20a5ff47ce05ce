"""A process that runs solvers, so that one which hangs or crashes takes nothing else along.

`Worker` is the supervisor's end. `serve` runs in the process; the two talk over its own pipes.
"""

from __future__ import annotations

import contextlib
import ctypes
import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from threadpoolctl import threadpool_limits

from l1port.backends.registry import resolve
from l1port.backends.user_code.faults import one_line, standing_for
from l1port.backends.vetting.exact import start_of_grid
from l1port.bench.lineup import HOMOTOPY, Runner
from l1port.harness.timing.deadline import LONGEST, deadline, out_of_time
from l1port.harness.timing.environment import THREADS, describe
from l1port.harness.timing.race import OutOfTime, Turn, take_turn
from l1port.homotopy.solver import load_kernel, solve_path
from l1port.model.arrays import Floats
from l1port.model.errors import SolverError, UnsupportedError
from l1port.model.posing.problem import Problem

_START_UP = 600.0  # seconds for imports, compiling and building a problem
# Seconds past the time limit for a solver to come back to Python, where an alarm stops it. That
# saves starting a process, and importing and loading everything again.
_GRACE = 0.7
# Otherwise glibc returns large temporaries to the system, and a solver written in NumPy spends much
# of its time on page faults, or not, depending on what ran before it.
_KEEP_FREED_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(1 << 30),
}
_GONE = ("gone", None)


def _read(stream: IO[bytes], inbox: queue.SimpleQueue[Any], at_end: Callable[[], object]) -> None:
    with stream, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(stream))
    at_end()


def solver_environment() -> dict[str, str]:
    """The variables of a process that runs solvers."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    environment |= {f"{pool}_NUM_THREADS": str(THREADS) for pool in ("OMP", "OPENBLAS", "MKL")}
    return environment


class Worker:
    """Starts its process when needed, and again after killing it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._problem: Problem | None = None
        self._abandoned = False

    def _start(self) -> subprocess.Popen[bytes]:
        if self._abandoned:
            raise KeyboardInterrupt
        environment = solver_environment() | _KEEP_FREED_MEMORY
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
        )
        replies = self._replies = queue.SimpleQueue[Any]()
        arguments = (process.stdout, replies, lambda: replies.put(_GONE))
        threading.Thread(target=_read, args=arguments, daemon=True).start()
        return process

    def stop(self) -> int | None:
        process, self._process, self._problem = self._process, None, None
        if process is None or process.stdin is None:
            return None
        process.kill()
        with contextlib.suppress(OSError):
            process.stdin.close()
        return process.wait()

    def abandon(self) -> None:
        """From another thread: end the process, and with it the task that uses this worker."""
        self._abandoned = True
        if process := self._process:
            process.kill()

    def _call(self, limit: float, method: str, *arguments: Any) -> Any:
        process = self._process = self._process or self._start()
        assert process.stdin is not None
        # The reader reports a process that has gone. Its pipe is broken, or on Windows invalid.
        with contextlib.suppress(OSError):
            pickle.dump((limit, method, arguments), process.stdin)
            process.stdin.flush()
        try:
            kind, value = self._replies.get(timeout=min(limit + _GRACE, LONGEST))
        except queue.Empty:
            self.stop()
            raise out_of_time(limit) from None
        if kind == "gone":
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(2)
            code = self.stop()
            if self._abandoned:
                raise KeyboardInterrupt
            raise SolverError(f"The process crashed, with exit code {code}.")
        if kind == "raised":
            raise value
        return value

    def call(self, problem: Problem, limit: float | None, method: str, *arguments: Any) -> Any:
        """Call a method of `Session` on `problem`, and stop it after `limit` seconds."""
        if self._problem is not problem:
            self._call(_START_UP, "load", problem)
            self._problem = problem
        return self._call(limit or _START_UP, method, *arguments)


def _memory(field: str) -> float:
    """Linux's count, in MB."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def _reset_peak_memory() -> float | None:
    gc.collect()
    with contextlib.suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)  # or the solver would reuse freed pages unseen
    try:
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return None
    return _memory("VmRSS")


class Session:
    """What the process can be asked to do."""

    def __init__(self) -> None:
        self.prepared: set[str] = set()

    def load(self, problem: Problem) -> None:
        self.problem = problem
        self.prepare(Runner(HOMOTOPY, {}, "", False), {})
        load_kernel(problem)

    def prepare(self, runner: Runner, options: dict[str, Any]) -> None:
        """Import a backend outside its time limit, and hold its libraries to the thread count."""
        if runner.backend not in self.prepared:
            runner.install()
            resolve(runner.backend, **options)
            threadpool_limits(THREADS)
            self.prepared.add(runner.backend)

    def describe(self) -> dict[str, Any]:
        return describe()

    def tau0(self) -> float:
        return start_of_grid(self.problem)

    def breakpoints(self, tau_min: float) -> int:
        return len(solve_path(self.problem, tau_min=tau_min))

    def turn(self, taus: Floats, backend: str, options: dict[str, Any], seconds: float) -> Turn:
        return take_turn(self.problem, taus, backend, options, seconds)

    def warm_up(
        self, taus: Floats, backend: str, options: dict[str, Any]
    ) -> tuple[Turn, float | None]:
        """An untimed run, and how far it raised the resident memory."""
        before = _reset_peak_memory()
        turn = self.turn(taus, backend, options, 0.0)
        return turn, None if before is None else max(_memory("VmHWM") - before, 0.0)


def _limit_memory() -> None:
    """A solver that asks for more than half of the machine gets an error, and spares the rest."""
    with contextlib.suppress(ImportError, AttributeError, OSError, ValueError):
        import resource

        half = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
        resource.setrlimit(
            resource.RLIMIT_DATA, (half, resource.getrlimit(resource.RLIMIT_DATA)[1])
        )


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the supervisor's business
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever a solver prints stays out of the replies
    _limit_memory()
    inbox, session = queue.SimpleQueue[Any](), Session()
    threading.Thread(target=_read, args=(requests, inbox, lambda: os._exit(0)), daemon=True).start()
    while True:
        limit, method, arguments = inbox.get()
        try:
            with deadline(limit):
                result = getattr(session, method)(*arguments)
            reply = pickle.dumps(("done", result))
        except OutOfTime as error:
            reply = pickle.dumps(("raised", error))
        except UnsupportedError as error:
            reply = pickle.dumps(("raised", UnsupportedError(str(error))))
        except (Exception, SystemExit) as error:
            # As text, since a solver's own errors need not survive pickling.
            reply = pickle.dumps(("raised", standing_for(error, SolverError(one_line(error)))))
        replies.write(reply)
        replies.flush()
