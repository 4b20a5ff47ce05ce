"""The backends of one comparison, each with its options and a name of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from l1port.backends.protocol import Backend
from l1port.backends.registry import accuracy_option, canonical_name, resolve
from l1port.model.errors import InputError

Entry = tuple[str | Backend, dict[str, Any]]


def entrants(
    backends: Sequence[str | Backend],
    reference: str | Backend,
    accuracy: float | None,
    options: Mapping[str, Any],
) -> dict[str, Entry]:
    """Each backend with its options under a name of its own, the reference first."""
    instances = [backend for backend in backends if not isinstance(backend, str)]
    if isinstance(reference, str):
        named = (b for b in instances if resolve(b).name.lower() == reference.lower())
        reference = reference if reference in backends else next(named, reference)
    if not all(isinstance(given, Mapping) for given in options.values()):
        raise InputError("options must map backend names to their options, as in {'osqp': {...}}.")
    native: dict[Any, Any] = {canonical_name(name): dict(given) for name, given in options.items()}
    entries: dict[str, Entry] = {}
    seen: list[Any] = []
    for backend in [reference, *backends]:
        name, own = resolve(backend).name, {}
        identity = canonical_name(backend) if isinstance(backend, str) else id(backend)
        if identity in seen:
            continue
        seen.append(identity)
        if isinstance(backend, str):
            name = name if name.lower() == identity else backend.strip()
            own = accuracy_option(backend, accuracy) | native.pop(identity, {})
            resolve(backend, **own)
        twins = (name if copy == 1 else f"{name} #{copy}" for copy in range(1, len(seen) + 1))
        entries[next(twin for twin in twins if twin not in entries)] = backend, own
    if native:
        raise InputError(f"options names {', '.join(native)}, which is not compared by name here.")
    return entries
