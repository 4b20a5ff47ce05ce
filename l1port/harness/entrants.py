"""The backends of one comparison, each with its options and a name of its own."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from l1port.backends.names import split_names, split_set_up, with_set_up
from l1port.backends.registry import (
    accuracy_option,
    canonical_name,
    is_built_in,
    loose_place,
    own_name,
    resolve,
    spelling,
)
from l1port.model.errors import InputError
from l1port.types import BackendLike

Entry = tuple[BackendLike, dict[str, Any]]


def listed_backends(backends: Iterable[BackendLike] | BackendLike) -> list[BackendLike]:
    """From one backend, several, or names with commas between them."""
    if isinstance(backends, str):
        return list(split_names(backends))
    return list(backends) if isinstance(backends, Iterable) else [backends]


def numbered(name: str) -> Iterator[str]:
    """What to call backends that share a name: "mine", "mine #2", "mine #3" and so on."""
    return (name if copy == 1 else f"{name} #{copy}" for copy in itertools.count(1))


def _called(name: str, backends: Collection[str]) -> str | None:
    """The one of `backends`, by canonical name, that `name` spells or that calls itself so."""
    if spelling(name) in backends:
        return spelling(name)
    own = {b: with_set_up(own_name(b), split_set_up(b)[1]).lower() for b in backends}
    found = [backend for backend in backends if own[backend] == spelling(name).lower()]
    if len(found) > 1:
        raise InputError(f"Several backends are called {name}; write {' or '.join(found)}.")
    return found[0] if found else None


def options_by_backend(
    backends: Sequence[str], options: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """Each backend's options, under its canonical name."""
    if not isinstance(options, Mapping) or not all(
        isinstance(name, str) and isinstance(given, Mapping) for name, given in options.items()
    ):
        raise InputError("options must map backend names to their options, as in {'osqp': {...}}.")
    native: dict[str, dict[str, Any]] = {canonical_name(backend): {} for backend in backends}
    for name, given in options.items():
        if (backend := _called(name, native)) is None:
            running = ", ".join(dict.fromkeys(backends)) or "none"
            raise InputError(
                f"There are options for {name}, which is not run by name here. "
                f"Those that are: {running}."
            )
        native[backend] |= given
    return native


def loose_label(backend: str, name: str, names: Sequence[str]) -> str:
    """A loose backend goes by its own `name` and set-up, unless that could be taken for another's.

    `names` are the `full_name`s of all the backends in the run, with this one.
    """
    shared = [other.lower() for other in names].count(name.lower()) > 1
    return backend.strip() if shared or is_built_in(name) or name[:1] in "[ " else name


def full_name(backend: BackendLike, options: dict[str, Any]) -> str:
    """What it calls itself, with any set-up."""
    set_up = split_set_up(backend)[1] if isinstance(backend, str) else {}
    return with_set_up(resolve(backend, **options).name, set_up)


def _reference(reference: BackendLike, backends: Sequence[BackendLike]) -> BackendLike:
    """A name may be that which an instance or a loose backend gives itself."""
    if not isinstance(reference, str) or reference in backends:
        return reference
    for backend in backends:
        if not isinstance(backend, str) and resolve(backend).name.lower() == reference.lower():
            return backend
    if is_built_in(reference):
        return reference
    loose = {canonical_name(b): b for b in backends if isinstance(b, str) and loose_place(b)}
    return loose.get(_called(reference, loose) or "", reference)


def entrants(
    backends: Sequence[BackendLike],
    reference: BackendLike,
    accuracy: float | None,
    options: Mapping[str, Any],
) -> dict[str, Entry]:
    """Each backend with its options under a name of its own, the reference first."""
    everyone = [_reference(reference, backends), *backends]
    native = options_by_backend([b for b in everyone if isinstance(b, str)], options)
    distinct: dict[str | int, Entry] = {}
    for backend in everyone:
        if isinstance(backend, str):
            identity = canonical_name(backend)
            own = accuracy_option(backend, accuracy) | native[identity]
            distinct.setdefault(identity, (backend, own))
        else:
            distinct.setdefault(id(backend), (backend, {}))
    names = [full_name(backend, own) for backend, own in distinct.values()]
    entries: dict[str, Entry] = {}
    for name, (backend, own) in zip(names, distinct.values(), strict=True):
        if isinstance(backend, str) and loose_place(backend):
            name = loose_label(backend, name, names)
        elif isinstance(backend, str) and name.lower() != spelling(backend).lower():
            name = backend.strip()
        entries[next(twin for twin in numbered(name) if twin not in entries)] = backend, own
    return entries
