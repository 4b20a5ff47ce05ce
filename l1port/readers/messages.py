"""How the readers speak: notices, the file's name in each message, and the size limits."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, get_args

from l1port.model.errors import InputError

# Twenty years of daily data on 2,000 assets are 10 million cells and about 0.2 GB.
MAX_BYTES = 10**9
MAX_CELLS = 10**8
MAX_ROWS = 2 * 10**7
MAX_COLUMNS = 200_000

_log = logging.getLogger("l1port")
_file: ContextVar[str] = ContextVar("file", default="")


@contextmanager
def reading(file: str | os.PathLike[str]) -> Iterator[None]:
    """Put the name of `file` before every notice and refusal raised inside."""
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not a {type(file).__name__}.")
    token = _file.set(os.path.basename(file) or os.fspath(file))
    try:
        yield
    except InputError as error:
        error.args = (f"{_file.get()}: {error}",)
        raise
    finally:
        _file.reset(token)


def _about_the_file(line: str) -> str:
    return f"{_file.get()}: {line}" if _file.get() else line


def assume(line: str) -> None:
    _log.info("%s", _about_the_file(line))


def warn(line: str) -> None:
    _log.warning("%s", _about_the_file(line))


def option(name: str, *values: str) -> str:
    """An option as both a command and a call spell it."""
    if "-" in name:  # only the commands have it
        return f"--{name}"
    if len(values) == 1:
        return f'--{name} {values[0]} ({name}="{values[0]}" in Python)'
    flags = " or ".join(f"--{name} {value}" for value in values) or f"--{name}"
    return f"{flags} ({name}= in Python)"


def quote(text: object) -> str:
    """The user's text on one short line, with control characters escaped."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(names: Iterable[object], most: int = 12) -> str:
    shown = [quote(name) for name in names]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def check_choice(name: str, value: str, choices: Any) -> None:
    """Refuse a `value` that the Literal type `choices` does not list."""
    if value not in get_args(choices):
        raise InputError(f"{name} must be one of {listing(get_args(choices))}, not {value!r}.")


def check_size(*, size: int = 0, rows: int = 0, columns: int = 1, cells: int = 0) -> None:
    for amount, limit, unit in (
        (size, MAX_BYTES, "bytes (once unpacked)"),
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (max(cells, rows * columns), MAX_CELLS, "cells"),
    ):
        if amount > limit:
            raise InputError(
                f"The file is over the size limit of {limit:,} {unit}. "
                "Save only the assets and periods that you need."
            )
