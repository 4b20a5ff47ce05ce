"""The backends of a benchmark run, in a form that other processes can build."""

from __future__ import annotations

import hashlib
import pickle
import re
import sys
from collections.abc import Collection, Mapping, Sequence
from importlib import metadata, resources
from importlib.machinery import PathFinder
from typing import Any, NamedTuple

import cloudpickle

from l1port.backends.names import split_set_up
from l1port.backends.registry import (
    BUILT_IN,
    GROUP,
    accuracy_option,
    family,
    is_built_in,
    loose_place,
    register_backend,
    registered,
    resolve,
    spelling,
    temporary_names,
)
from l1port.backends.set_up.options import ACCURACY
from l1port.backends.user_code.faults import one_line
from l1port.backends.user_code.loose import Place, fingerprint
from l1port.harness.entrants import full_name, loose_label, numbered, options_by_backend
from l1port.model.errors import InputError
from l1port.types import BackendLike

HOMOTOPY, NEWTON, AUTO = "homotopy", "newton", "auto"


def is_peer(name: str) -> bool:
    """Whether a backend is somebody else's work, in whichever set-up."""
    return name.partition("[")[0].lower() not in (HOMOTOPY, NEWTON, AUTO, "small-eps")


class Runner(NamedTuple):
    backend: str  # the canonical name
    options: dict[str, Any]
    code: str  # changes with the backend's code, and with a plug-in's version
    takes_accuracy: bool
    packed: bytes = b""  # a backend that other processes cannot find by its name

    def install(self) -> None:
        """In such a process, before the backend is used."""
        if self.packed:
            register_backend(split_set_up(self.backend)[0], pickle.loads(self.packed), replace=True)

    def options_at(self, accuracy: float) -> dict[str, Any]:
        return ({"accuracy": accuracy} if self.takes_accuracy else {}) | self.options

    def key(self) -> dict[str, Any]:
        """What determines its rows, beside its name."""
        parts = {"options": self.options, "code": self.code}
        return {name: part for name, part in parts.items() if part}


def _code(backend: str) -> str:
    if place := loose_place(backend):
        return fingerprint(place)
    if is_built_in(backend):
        built_in = BUILT_IN[family(backend)]
        file = resources.files("l1port.backends.solvers") / f"{built_in.place.partition(':')[0]}.py"
        return hashlib.sha256(file.read_bytes()).hexdigest()
    for entry in metadata.entry_points(group=GROUP):
        if entry.name.lower() == split_set_up(backend)[0]:
            release = f"{entry.dist.name} {entry.dist.version} " if entry.dist else ""
            return release + fingerprint(Place(entry.module, entry.attr or ""))
    return ""


def _pack(name: str, backend: Any) -> tuple[bytes, str]:
    """A pickle of a backend that only this process has, and a digest of its code and state."""
    home = getattr(getattr(backend, "func", backend), "__module__", "__main__")
    module, package = sys.modules.get(home), home.partition(".")[0]
    importable = home != "__main__" and PathFinder.find_spec(package) is not None
    by_value = module is not None and not importable and package != "l1port"
    try:
        if by_value:
            cloudpickle.register_pickle_by_value(module)
        packed = cloudpickle.dumps(backend)
    except Exception as error:
        raise InputError(
            f"Backend {name!r} runs in another process, and cannot be sent there: "
            f"{one_line(error)}. Give its class, or its place as in mine.py:Mine."
        ) from error
    finally:
        if by_value:
            cloudpickle.unregister_pickle_by_value(module)
    # A class that is sent by value carries a random identifier.
    digest = hashlib.sha256(re.sub(rb"[0-9a-f]{32}", b"", packed)).hexdigest()
    return packed, digest + (fingerprint(Place(home, "")) if importable and module else "")


def _runner(backend: str, options: dict[str, Any]) -> Runner:
    takes_accuracy, source = bool(accuracy_option(backend, ACCURACY)), registered(backend)
    packed, code = (b"", _code(backend)) if source is None else _pack(backend, source)
    return Runner(backend, options, code, takes_accuracy, packed)


def _named(backend: Any, taken: Collection[str]) -> str:
    """Register an instance or a class, under a name that the run does not have yet."""
    name = getattr(backend, "name", None)
    name = name if isinstance(name, str) else resolve(backend).name
    name = re.sub(r"[,\[\]]", " ", f"own {name}" if is_built_in(name) else name).strip()
    name = next(twin for twin in numbered(name) if spelling(twin) not in taken)
    register_backend(name, backend, replace=True)
    return name


def line_up(backends: Sequence[BackendLike], options: Mapping[str, Any]) -> dict[str, Runner]:
    """By the name in the results. Options are tried here, before anything runs."""
    typed = {spelling(b): b for b in reversed(backends) if isinstance(b, str)}
    runners, names, given = [], [], []
    with temporary_names():
        for one in backends:
            given.append(name := one if isinstance(one, str) else _named(one, typed))
            typed.setdefault(spelling(name), name)
        for backend, own in options_by_backend(given, options).items():
            runners.append(runner := _runner(backend, own))
            place, as_typed = loose_place(backend), typed[backend].strip()
            # An installed plug-in with no options is left to the workers, which may have a licence.
            tried = place or own or runner.packed or "[" in backend
            name = full_name(as_typed, runner.options_at(ACCURACY)) if tried else backend
            names.append(name if place else as_typed if runner.packed or "[" in name else backend)
    lineup: dict[str, Runner] = {}
    for name, runner in zip(names, runners, strict=True):
        if loose_place(runner.backend):
            name = loose_label(typed[runner.backend], name, names)
        if not is_peer(name) and not is_built_in(runner.backend):  # a user's "auto" is not ours
            name = next(twin for twin in numbered(f"own {name}") if twin not in [*names, *lineup])
        lineup[name] = runner
    return lineup
