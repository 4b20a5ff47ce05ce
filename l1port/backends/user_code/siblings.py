"""The modules that lie beside a user's file."""

from __future__ import annotations

import contextlib
import pkgutil
import re
import site
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder, all_suffixes
from pathlib import Path
from typing import Any


def add_to_path(folder: Path) -> None:
    """At the end, so that a user's osqp.py does not take the place of OSQP."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def _is_installed(name: str) -> bool:
    places = [*site.getsitepackages(), site.getusersitepackages()]
    return name in (*sys.stdlib_module_names, "l1port") or bool(PathFinder.find_spec(name, places))


def _siblings(folder: Path) -> dict[str, ModuleSpec]:
    """The folder's modules and packages, but for those that an installed one hides."""
    names = (module.name for module in pkgutil.iter_modules([str(folder)]))
    return {
        name: spec
        for name in names
        if name != "__main__"
        and not _is_installed(name)
        and (spec := PathFinder.find_spec(name, [str(folder)]))
    }


class _Finder:
    def __init__(self, specs: dict[str, ModuleSpec]) -> None:
        self.specs = specs

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return self.specs.get(name)


@contextlib.contextmanager
def siblings_first(file: Path) -> Iterator[None]:
    """Let `file` import its own neighbours, even where another folder's have the same names.

    Otherwise new/mine.py would silently run on the helper.py of old/mine.py.
    """
    add_to_path(file.parent)
    specs = {name: spec for name, spec in _siblings(file.parent).items() if name != file.stem}
    taken = {
        name
        for name in specs.keys() & sys.modules.keys()
        if getattr(sys.modules[name], "__file__", None) != specs[name].origin
    }

    def take_out() -> dict[str, Any]:
        names = [name for name in list(sys.modules) if name.partition(".")[0] in taken]
        return {name: sys.modules.pop(name) for name in names}

    finder, others = _Finder(specs), take_out()
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        take_out()
        sys.modules.update(others)


def _files(spec: ModuleSpec) -> list[Path]:
    origin = Path(spec.origin or "")
    if spec.submodule_search_locations is None:
        return [origin]
    return sorted(f for f in origin.parent.rglob("*") if f.name.endswith(tuple(all_suffixes())))


def code_of(file: Path, folder: Path, package: str) -> list[bytes]:
    """The contents of `file`, of its `package`, and of each module in `folder` that those name."""
    unnamed, files, contents = _siblings(folder), [file], []
    if package and (spec := PathFinder.find_spec(package, [str(folder)])) and spec.origin:
        files += _files(spec)
    while files:
        contents.append(files.pop(0).read_bytes())
        words = {word.decode() for word in re.findall(rb"\w+", contents[-1])}
        for name in sorted(words & unnamed.keys()):
            files += _files(unnamed.pop(name))
    return contents
