"""The backends of a benchmark run, in a form that other processes can build."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from l1port.backends.loose import fingerprint
from l1port.backends.protocol import ACCURACY
from l1port.backends.registry import accuracy_option, loose_place, resolve, spelling
from l1port.harness.entrants import loose_label, options_by_backend


class Runner(NamedTuple):
    backend: str  # the canonical name
    options: dict[str, Any]
    code: str  # a loose backend's fingerprint
    takes_accuracy: bool

    def options_at(self, accuracy: float) -> dict[str, Any]:
        return ({"accuracy": accuracy} if self.takes_accuracy else {}) | self.options

    def key(self) -> dict[str, Any]:
        """What determines its rows, beside its name. A plain backend adds nothing."""
        parts = {"options": self.options, "code": self.code}
        return {name: part for name, part in parts.items() if part}


def line_up(backends: Sequence[str], options: Mapping[str, Any]) -> dict[str, Runner]:
    """By the name in the results. Options are tried here, before anything runs."""
    typed = {spelling(backend): backend for backend in reversed(backends)}
    runners, names = [], []
    for backend, own in options_by_backend(backends, options).items():
        place = loose_place(backend)
        code = fingerprint(place) if place else ""
        runner = Runner(backend, own, code, bool(accuracy_option(backend, ACCURACY)))
        # An installed plug-in with no options is left to the workers, which may have its licence.
        built = resolve(typed[backend], **runner.options_at(ACCURACY)) if place or own else None
        runners.append(runner)
        names.append(built.name if built is not None and place else backend)
    return {
        loose_label(typed[runner.backend], name, names) if runner.code else name: runner
        for name, runner in zip(names, runners, strict=True)
    }
