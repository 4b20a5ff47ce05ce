"""Writing files so that nothing is lost and users' text stays text."""

from __future__ import annotations

import contextlib
import json
import logging
import math
import os
import uuid
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

from l1port.model.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_inputs: ContextVar[tuple[Path, ...]] = ContextVar("inputs", default=())


@contextlib.contextmanager
def protecting(inputs: Iterable[Path]) -> Iterator[None]:
    """Inside, nothing is written over these files."""
    token = _inputs.set(tuple(inputs))
    try:
        yield
    finally:
        _inputs.reset(token)


def refuse_inputs(target: Path) -> None:
    """The file system says which files are the same, through links and in any letter case."""
    for given in _inputs.get():
        try:
            same = target.samefile(given)
        except (OSError, ValueError):
            continue
        if same:
            raise InputError(
                f"The result {target.name} would replace the input {given}. "
                "Give --out another folder, or rename the input."
            )


def write_atomically(file: str | os.PathLike[str], content: str | bytes) -> Path:
    """Replace `file` in one step, so that a crash leaves either the old content or the new."""
    target = Path(file)
    refuse_inputs(target)
    draft = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error
    return target


def note_stale(*files: Path) -> None:
    """Point out files that this run does not write, and that could be taken for its results."""
    for file in filter(Path.exists, files):
        logging.getLogger("l1port").warning("%s is left from an earlier run.", file)


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and (cell.startswith(_FORMULA_STARTS) or cell.lstrip()[:1] == "="):
        return "'" + cell
    return cell


def csv_text(frame: pd.DataFrame) -> str:
    """The columns of `frame` as CSV, with an apostrophe before what a spreadsheet would run."""
    safe = frame.rename(columns=_as_text)
    for place, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "fiubM":
            safe.isetitem(place, safe.iloc[:, place].astype(object).map(_as_text))
    return safe.to_csv(index=False, lineterminator="\n")


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(value: Any, indent: int | None = 1) -> str:
    """Strict JSON: arrays become lists, and a number that is not finite becomes null."""
    return json.dumps(_plain(value), indent=indent, allow_nan=False, default=str) + "\n"
