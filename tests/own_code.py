"""Backends as their authors would write them, in loose files."""

import contextlib
import sys
from pathlib import Path

import pytest

from l1port.backends import registry

MINE = """
from __future__ import annotations
from dataclasses import dataclass
import l1port

@dataclass
class Mine:
    scale: float = 1.0
    backend: str = "a"
    problem: str = "b"
    taus: str = "c"
    name = "mine"

    def __post_init__(self):
        if self.scale <= 0:
            raise ValueError("scale must be positive")

    def solve(self, problem, taus):
        if (self.backend, self.problem, self.taus) not in (("a", "b", "c"), ("x", "y", "z")):
            raise KeyError("some options were lost")
        return l1port.Solution(taus, self.scale * l1port.solve(problem, taus).weights)

def make(scale=1.0):
    return Mine(scale)

ready = Mine()

class Awkward(Exception):
    def __init__(self, first, second):  # which does not survive pickling
        super().__init__(first + second)

class Raises:
    name = "raises"

    def solve(self, problem, taus):
        return self.step()

    def step(self):
        raise Awkward("no \\x1b[31mluck", "\\nat all")

if __name__ == "__main__":
    raise SystemExit("ran as a script")
"""


def write(name, source=MINE):
    file = Path(name)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(source)
    return file


@contextlib.contextmanager
def own_folder(folder):
    """Work in `folder`, which holds mine.py, and afterwards forget what was imported from it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(sys, "path", [place for place in sys.path if place])
        patch.setattr(registry, "_registered", {})
        write("mine.py")
        yield
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(folder)):
            del sys.modules[name]
