"""Backends and problems that are named by their place: `mine.py:Mine` or `package.module:Mine`."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib
import os
import sys
from collections.abc import Iterator, Mapping
from importlib import util
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from l1port.backends.user_code.faults import one_line, standing_for
from l1port.backends.user_code.siblings import add_to_path, code_of, siblings_first
from l1port.model.errors import InputError


class Place(NamedTuple):
    module: str  # a file, or a dotted name
    attribute: str

    @property
    def is_file(self) -> bool:
        return self.module.lower().endswith(".py") or "/" in self.module or "\\" in self.module

    @property
    def file(self) -> str:
        return os.path.abspath(os.path.expanduser(self.module))

    def spelling(self) -> str:
        """The same from whichever directory."""
        return f"{self.file if self.is_file else self.module}:{self.attribute}"


def place_of(name: str) -> Place | None:
    """What `name` points to, if it has the form of a place. The attribute may be empty."""
    module, _, attribute = name.strip().rpartition(":")
    if (whole := Place(name.strip(), "")).is_file and Place(attribute, "").is_file:
        return whole  # any colon is a drive's
    place = Place(module, attribute)
    return place if place.is_file or all(map(str.isidentifier, module.split("."))) else None


@contextlib.contextmanager
def _importing(what: str) -> Iterator[None]:
    try:
        with contextlib.redirect_stdout(sys.stderr):  # stdout is for results
            yield
    except (Exception, SystemExit) as error:
        advice = ' Put its script under `if __name__ == "__main__":`.'
        words = f"Importing {what} raised {one_line(error)}"
        words += f".{advice}" * isinstance(error, SystemExit)
        raise standing_for(error, InputError(words)) from error


def _module_name(file: Path) -> str:
    """The file's stem, where `import` would find this file by it and has not yet done so."""
    if file.stem.isidentifier() and file.stem not in sys.modules:
        found = util.find_spec(file.stem)
        if found and found.origin and Path(found.origin) == file:
            return file.stem
    return f"_l1port_file_{hashlib.sha256(os.fsencode(file)).hexdigest()[:12]}"


@functools.cache
def _run_file(path: str, version: tuple[int, int]) -> ModuleType:
    """Once for each `version`, so that a session that outlives an edit sees it."""
    file = Path(path)
    importlib.invalidate_caches()
    with siblings_first(file), _importing(path):
        name = _module_name(file)
        spec = util.spec_from_file_location(name, file, loader=SourceFileLoader(name, path))
        assert spec is not None
        module = sys.modules[name] = util.module_from_spec(spec)  # dataclasses look it up there
        try:
            # Not from cached bytecode, which misses an edit within the same second.
            exec(compile(file.read_bytes(), path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return module


def _from_file(place: Place) -> ModuleType:
    path = place.file
    if not os.path.isfile(path):
        near = sorted(file.name for file in Path(path).parent.glob("*.py"))
        hint = f" Python files there: {', '.join(near[:20])}." * bool(near)
        raise InputError(f"There is no file {path}.{hint}")
    status = os.stat(path)
    return _run_file(path, (status.st_mtime_ns, status.st_size))


def _from_module(name: str) -> ModuleType:
    if name in sys.modules:
        return sys.modules[name]
    importlib.invalidate_caches()
    if util.find_spec(name.partition(".")[0]) is None:
        add_to_path(Path.cwd())  # which `python -m` has on the path, and a console script has not
    with _importing(name):
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if not f"{name}.".startswith(f"{error.name}."):
                raise
    raise InputError(f"There is no module {name}, installed or in the current directory.")


def _module(place: Place) -> ModuleType:
    return _from_file(place) if place.is_file else _from_module(place.module)


def _candidates(module: ModuleType) -> list[str]:
    """What has a method `solve`, or else the module's own functions, which may be factories."""
    public = {name: value for name, value in vars(module).items() if not name.startswith("_")}
    solvers = [
        name
        for name, value in public.items()
        if hasattr(value, "solve")
        and not isinstance(value, ModuleType)
        and not getattr(value, "__module__", "").startswith("l1port.")
    ]
    return solvers or [
        name
        for name, value in public.items()
        if callable(value) and getattr(value, "__module__", "") == module.__name__
    ]


def load(place: Place) -> Any:
    """The class, factory or instance at a place."""
    module = _module(place)
    with contextlib.suppress(AttributeError):
        return functools.reduce(getattr, place.attribute.split("."), module)
    cause = (
        f"{place.module} has no {place.attribute}."
        if place.attribute
        else f"Say which backend in {place.module} to run, after a colon."
    )
    found = ", ".join(f"{place.module}:{name}" for name in _candidates(module))
    advice = f"Candidates: {found}." if found else "Nothing in it has solve(problem, taus)."
    raise InputError(f"{cause} {advice}")


def load_problems(name: str) -> Mapping[str, Any]:
    """The mapping at a place such as mine.py:PROBLEMS, or that a function there returns."""
    if (place := place_of(name)) is None:
        raise InputError(f"--problems takes FILE.py:NAME or package.module:NAME, not {name!r}.")
    module = _module(place)
    if not hasattr(module, place.attribute):
        own = (n for n, v in vars(module).items() if isinstance(v, Mapping | FunctionType))
        found = ", ".join(f"{place.module}:{n}" for n in own if n[0] != "_") or "none"
        raise InputError(f"{name} names no problems. Candidates: {found}.")
    problems = getattr(module, place.attribute)
    try:
        problems = problems() if callable(problems) else problems
    except (Exception, SystemExit) as error:
        raise standing_for(error, InputError(f"{name} raised {one_line(error)}.")) from error
    if not (isinstance(problems, Mapping) and problems):
        raise InputError(
            f"{name} gives {'an empty ' * isinstance(problems, Mapping)}{type(problems).__name__}, "
            "not a mapping from names to problems, such as {'book': problem}."
        )
    return problems


def fingerprint(place: Place) -> str:
    """A digest that changes with the backend's code, and not with where that lies."""
    digest, module = hashlib.sha256(place.attribute.encode()), _module(place)
    if module.__file__ and (file := Path(module.__file__)).is_file():
        depth = 0 if place.is_file else place.module.count(".") + hasattr(module, "__path__")
        package = "" if place.is_file else place.module.partition(".")[0]
        for content in code_of(file, file.parents[depth], package):
            digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()
