"""Whether the machine was busy while something was timed."""

from __future__ import annotations

import os
import time
from pathlib import Path
from typing import NamedTuple

_LOST = 0.1  # of the wall clock, spent waiting for a core
_CROWDED = 0.75  # of the other cores, in use: they share caches, and often more, with ours
_TICKS = 0.02  # seconds; the system counts in hundredths
# Windows does not count the CPU time of a child. A process that computed for less than this share
# of the wall clock is there taken to have waited for one.
_COUNTS_CHILDREN, _WAITING = os.name != "nt", 0.5


class Load(NamedTuple):
    """Seconds over some stretch of time. Only Linux tells the last two."""

    wall: float = 0.0
    own: float = 0.0  # CPU time of this process and its children
    others: float | None = None  # CPU time of all other processes
    stolen: float = 0.0  # per core, by the host of a virtual machine
    cores: int = 1

    def plus(self, more: Load) -> Load:
        others = None if more.others is None else (self.others or 0.0) + more.others
        wall, own, stolen = self.wall + more.wall, self.own + more.own, self.stolen + more.stolen
        return Load(wall, own, others, stolen, more.cores)

    def since(self, start: Load) -> Load:
        others = None if start.others is None else -start.others
        return self.plus(Load(-start.wall, -start.own, others, -start.stolen, self.cores))

    def of_one_worker(self) -> Load:
        """As another process saw it that computed all the while, on one core."""
        others = None if self.others is None else self.others + self.own - self.wall
        return self._replace(own=self.wall, others=others)

    def was_busy(self, alone: bool = True) -> bool:
        """Unless the run is `alone`, work on the other cores is expected, and is no evidence."""
        lost = self.wall - self.own
        if self.others is not None:
            if alone and self.others > _CROWDED * max(self.cores - 1, 1) * self.wall + _TICKS:
                return True
            lost = min(lost, self.others)  # a solver may also wait for a disk or a server
        elif not _COUNTS_CHILDREN and self.own < _WAITING * self.wall:
            return False
        return max(lost, self.stolen) > _LOST * self.wall + _TICKS


def load_so_far() -> Load:
    """The clocks now, for `Load.since`."""
    spent, cores = os.times(), os.cpu_count() or 1
    own = time.process_time() + spent.children_user + spent.children_system
    try:
        with Path("/proc/stat").open() as lines:
            user, nice, system, _, _, hard, soft, stolen = map(int, next(lines).split()[1:9])
    except (OSError, ValueError, StopIteration):
        return Load(time.perf_counter(), own, cores=cores)
    tick = 1 / os.sysconf("SC_CLK_TCK")
    others = (user + nice + system + hard + soft) * tick - own
    return Load(time.perf_counter(), own, others, stolen * tick / cores, cores)
