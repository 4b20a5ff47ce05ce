"""`--option BACKEND.NAME=VALUE`."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from l1port.backends.names import option_value, split_names
from l1port.model.errors import InputError

if TYPE_CHECKING:
    from l1port.types import Backend

# BACKEND may hold dots, as a file's name does, and VALUE may hold anything.
_OPTION = re.compile(r"((?:\[[^\]]*\]|[^\[])+?)\.([^.=:/\\]+)=(.*)", re.DOTALL)


def parse_options(given: list[str] | None) -> dict[str, dict[str, Any]]:
    """By backend as it was typed. Of two values for one option, the later counts."""
    options: dict[str, dict[str, Any]] = {}
    for text in given or []:
        match = _OPTION.fullmatch(text)
        backend, name, value = (part.strip() for part in match.groups()) if match else ("", "", "")
        if not (backend and name and value):
            raise InputError(
                f"--option takes BACKEND.NAME=VALUE, such as osqp.max_iter=500, not {text!r}."
            )
        options.setdefault(backend, {})[name] = option_value(value)
    return options


def one_backend(backend: str, given: list[str] | None) -> str | Backend:
    """The backend of a command that runs only one, with its options."""
    from l1port.backends.registry import canonical_name
    from l1port.backends.user_code.guarded import Guarded
    from l1port.harness.entrants import options_by_backend

    names = split_names(backend)
    if len(names) != 1:
        raise InputError(f"This command runs one backend, not {backend!r}; compare runs several.")
    name = canonical_name(names[0])
    guarded = Guarded(names[0], options_by_backend(names, parse_options(given))[name])
    return name if name == "homotopy" else guarded
