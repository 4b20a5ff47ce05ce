"""Backends as text: lists with commas, and set-ups such as `osqp[rho=1.0,max_iter=500]`."""

from __future__ import annotations

import contextlib
import re
from typing import Any

from l1port.model.errors import InputError

_SET_UP = re.compile(r"(.+?)\s*\[([^\[\]]*)\]", re.DOTALL)
_WORDS = {"true": True, "false": False, "none": None}


def option_value(text: str) -> Any:
    """A number, a flag, None, or else text, which quotes can force."""
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        return text[1:-1]
    with contextlib.suppress(ValueError):
        return int(text)
    try:
        number = float(text)
    except ValueError:
        return _WORDS.get(text.lower(), text)
    # A solver takes an int where it wants a float, but not 1e3 as a count of iterations.
    is_count = "e" in text.lower() and number.is_integer() and abs(number) <= 2**53
    return int(number) if is_count else number


def split_names(names: str) -> list[str]:
    """The backends in a list with commas. Those between square brackets belong to a set-up."""
    return [name.strip() for name in re.split(r",(?![^\[]*\])", names) if name.strip()]


def split_set_up(name: str) -> tuple[str, dict[str, Any]]:
    """The backend itself, and the options in any brackets after it."""
    if "=" not in name or not (match := _SET_UP.fullmatch(name.strip())):
        return name.strip(), {}
    options = {}
    for text in filter(str.strip, re.findall(r"""(?:"[^"]*"|'[^']*'|[^,])+""", match[2])):
        option, _, value = (part.strip() for part in text.partition("="))
        if not (option.isidentifier() and value) or option in options:
            raise InputError(
                f"Cannot read {text.strip()!r} in {name!r}. Give each option once, as NAME=VALUE."
            )
        options[option] = option_value(value)
    return match[1], options


def with_set_up(backend: str, options: dict[str, Any]) -> str:
    """The reverse of `split_set_up`, in one spelling."""

    def text(value: Any) -> str:
        plain = isinstance(value, str) and "," not in value and option_value(value) == value
        return value if plain else repr(value)

    inside = ",".join(f"{name}={text(options[name])}" for name in sorted(options))
    return f"{backend}[{inside}]" if options else backend
