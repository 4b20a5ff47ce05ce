"""Modules under the names that earlier releases gave them, which pickles still use."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_FOLDERS = {
    "model.posing": "design formulations mean_variance problem risk",
    "model.answers": "breakpoints events path portfolio solution",
    "model.checking": "certificate",
    "harness.judging": "conformance verdicts",
    "study.backtesting": "results",
}
MOVED = {"l1port.study.backtest": "l1port.study.backtesting.run"} | {
    f"l1port.{folder.partition('.')[0]}.{name}": f"l1port.{folder}.{name}"
    for folder, names in _FOLDERS.items()
    for name in names.split()
}


class Finder:
    """Last on `sys.meta_path`, it answers an old name with the module that has taken its place."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
