"""The backends of a benchmark run, in a form that other processes can build."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from importlib import metadata, resources
from typing import Any, NamedTuple

from l1port.backends.protocol import ACCURACY
from l1port.backends.registry import (
    BUILT_IN,
    GROUP,
    accuracy_option,
    loose_place,
    resolve,
    spelling,
)
from l1port.backends.user_code.loose import Place, fingerprint
from l1port.harness.entrants import loose_label, options_by_backend

HOMOTOPY = "homotopy"
OWN_KERNEL = (HOMOTOPY, "small-eps")  # and so no peers


class Runner(NamedTuple):
    backend: str  # the canonical name
    options: dict[str, Any]
    code: str  # changes with the backend's code, and with a plug-in's version
    takes_accuracy: bool

    def options_at(self, accuracy: float) -> dict[str, Any]:
        return ({"accuracy": accuracy} if self.takes_accuracy else {}) | self.options

    def key(self) -> dict[str, Any]:
        """What determines its rows, beside its name."""
        parts = {"options": self.options, "code": self.code}
        return {name: part for name, part in parts.items() if part}


def _code(backend: str) -> str:
    if place := loose_place(backend):
        return fingerprint(place)
    if built_in := BUILT_IN.get(backend.partition(":")[0]):
        file = resources.files("l1port.backends.solvers") / f"{built_in.place.partition(':')[0]}.py"
        return hashlib.sha256(file.read_bytes()).hexdigest()
    for entry in metadata.entry_points(group=GROUP):
        if entry.name.lower() == backend:
            release = f"{entry.dist.name} {entry.dist.version} " if entry.dist else ""
            return release + fingerprint(Place(entry.module, entry.attr or ""))
    return ""


def line_up(backends: Sequence[str], options: Mapping[str, Any]) -> dict[str, Runner]:
    """By the name in the results. Options are tried here, before anything runs."""
    typed = {spelling(backend): backend for backend in reversed(backends)}
    runners, names = [], []
    for backend, own in options_by_backend(backends, options).items():
        place = loose_place(backend)
        takes_accuracy = bool(accuracy_option(backend, ACCURACY))
        runner = Runner(backend, own, _code(backend), takes_accuracy)
        # An installed plug-in with no options is left to the workers, which may have its licence.
        built = resolve(typed[backend], **runner.options_at(ACCURACY)) if place or own else None
        runners.append(runner)
        names.append(built.name if built is not None and place else backend)
    return {
        loose_label(typed[runner.backend], name, names)
        if loose_place(runner.backend)
        else name: runner
        for name, runner in zip(names, runners, strict=True)
    }
