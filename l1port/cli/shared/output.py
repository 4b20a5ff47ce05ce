"""Where a command's results go: the terminal, and a folder that holds none of its inputs."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TextIO

from l1port.model.errors import InputError
from l1port.model.files import json_text, refuse_inputs
from l1port.report.text import printable

_lost: list[OSError] = []  # why stdout could not be written


def _write(stream: TextIO | None, text: str) -> OSError | None:
    """A stream that fails must not stop the work, whose results may go to files as well."""
    if stream is None or stream.closed:
        return None
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        with contextlib.suppress(OSError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())  # or Python would try again as it exits
        return error
    return None


def notice(message: object) -> None:
    _write(sys.stderr, printable(message) + "\n")


def notice_lines(text: str) -> None:
    for line in text.split("\n") if text else []:
        notice(line)


def show(result: str | dict[str, Any]) -> None:
    """Print text, or a dictionary as JSON. A reader that has seen enough is no error."""
    error = _write(sys.stdout, result + "\n" if isinstance(result, str) else json_text(result))
    if error is not None and not isinstance(error, BrokenPipeError):
        _lost.append(error)


@contextlib.contextmanager
def checking_stdout() -> Iterator[None]:
    """Raise, once the rest of the work is done, if what was shown got lost."""
    try:
        yield
    finally:
        if _lost:
            cause = _lost[0].strerror or _lost[0]
            _lost.clear()
            raise InputError(f"Cannot write to standard output: {cause}.")


def check_folder(out: Path | None, names: Iterable[str]) -> None:
    """Find out before the work that the results, `names` or such patterns, have nowhere to go."""
    if out is None:
        return
    place = Path(os.path.realpath(out))  # new/.. leads somewhere only once `new` exists
    for name in names:
        for file in place.glob(name) if "*" in name else [place / name]:
            refuse_inputs(file)
    nearest = next(folder for folder in (place, *place.parents) if os.path.exists(folder))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        fault = "cannot be written" if nearest.is_dir() else "is not a folder"
        raise InputError(f"Cannot use {out} as the folder for --out: {nearest} {fault}.")
