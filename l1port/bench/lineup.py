"""The backends of a benchmark run, in a form that other processes can build."""

from __future__ import annotations

import hashlib
import itertools
import pickle
import re
from collections.abc import Collection, Mapping, Sequence
from importlib import metadata, resources
from typing import Any, NamedTuple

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
from l1port.backends.user_code.loose import Place, fingerprint
from l1port.bench.shipping import pack
from l1port.harness.entrants import full_name, loose_label, options_by_backend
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


def _runner(backend: str, options: dict[str, Any]) -> Runner:
    takes_accuracy, source = bool(accuracy_option(backend, ACCURACY)), registered(backend)
    packed, code = (b"", _code(backend)) if source is None else pack(backend, source)
    return Runner(backend, options, code, takes_accuracy, packed)


def _named(backend: Any, taken: Collection[str]) -> str:
    """Register an instance or a class, under a name that the run does not have yet."""
    name = getattr(backend, "name", None)
    name = name if isinstance(name, str) else resolve(backend).name
    name = re.sub(r"[,\[\]]", " ", f"own {name}" if is_built_in(name) else name).strip()
    twins = (name if copy == 1 else f"{name} #{copy}" for copy in itertools.count(1))
    name = next(twin for twin in twins if spelling(twin) not in taken)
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
    return {
        loose_label(typed[r.backend], name, names) if loose_place(r.backend) else name: r
        for name, r in zip(names, runners, strict=True)
    }
