"""Saved results: one JSON file per row, named after all that determines it."""

from __future__ import annotations

import hashlib
import json
import logging
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from l1port.harness.timing.race import doubt_about
from l1port.model.errors import InputError
from l1port.model.files import json_text, write_atomically

FORMAT = "l1port-bench-row"
VERSION = 1
Row = dict[str, Any]


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_count(value: Any) -> bool:
    return type(value) is int and value >= 0


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _is_positive(value: Any) -> bool:
    return _is_number(value) and value > 0


def _is_figure(value: Any) -> bool:
    return value is None or _is_number(value)


def _is_mapping(value: Any) -> bool:
    return isinstance(value, dict)


def _list_of(check: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, list) and bool(value) and all(map(check, value))


_Checks = dict[str, Callable[[Any], bool]]
_ALWAYS: _Checks = {
    **dict.fromkeys(["key", "problem", "group", "backend", "verdict", "note"], _is_text),
    **dict.fromkeys(["periods", "assets", "taus"], _is_count),
    **dict.fromkeys(["hardware", "versions"], _is_mapping),
    "accuracy": _is_positive,
    "memory_mb": _is_figure,
    "grid": _list_of(_is_number),
    "finished": _is_text,
}
_UNLESS_SKIPPED: _Checks = {
    **dict.fromkeys(["certified", "good", "claimed", "untrue"], _is_count),
    "error": _is_figure,
    "errors": _list_of(_is_figure),
}
_IF_TIMED: _Checks = {
    "time": _is_positive,
    "setup_time": _is_number,
    "spread": _is_figure,
    "repeats": lambda value: _is_count(value) and value > 0,
}
_OPTIONAL: _Checks = {
    **dict.fromkeys(["traceback", "content", "code", "doubt"], _is_text),
    **dict.fromkeys(["ratio", "depth"], _is_positive),
    "options": _is_mapping,
    "breakpoints": _is_count,
    "weights": _list_of(_list_of(_is_figure)),
}


def _flaw(row: Row) -> str:
    """What keeps a saved row from being used, or "" if nothing does."""
    needed = dict(_ALWAYS)
    if row.get("verdict") != "skipped":
        needed |= _UNLESS_SKIPPED
        if "time" in row or not row.get("note"):  # a note says why there is no time
            needed |= _IF_TIMED
    for name, check in (_ALWAYS | _UNLESS_SKIPPED | _IF_TIMED | _OPTIONAL).items():
        if name in needed and name not in row:
            return f"it has no field {name}"
        if name in row and not check(row[name]):
            return f"its field {name} is not valid"
    for name in ("grid", "errors", "weights"):
        if name in row and len(row[name]) != row["taus"]:
            return f"its field {name} is not valid"
    if any(len(weights) != row["assets"] for weights in row.get("weights", [])):
        return "its field weights is not valid"
    return ""


def doubt_of(row: Row) -> str:
    """Why the row's time, ratio or time-out is not to be trusted. Older rows do not say."""
    if "repeats" not in row:
        return row.get("doubt", "")
    return row.get("doubt") or doubt_about(row["time"], row["spread"] or 0.0, row["repeats"])


def read_row(file: Path, otherwise: str) -> Row | None:
    """The row in `file`. If it is damaged, None and a notice that ends on `otherwise`."""
    try:
        row = json.loads(file.read_bytes())
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from error
    except ValueError:
        row = None
    if not (_is_mapping(row) and _is_text(row.get("format")) and _is_count(row.get("version"))):
        flaw = "it is not a saved row"
    elif (row["format"], row["version"]) != (FORMAT, VERSION):
        raise InputError(
            f"{file} has format {row['format']} {row['version']}, not {FORMAT} {VERSION}; "
            "upgrade l1port."
        )
    elif not (flaw := _flaw(row)):
        return row
    logging.getLogger("l1port").warning("%s cannot be used, as %s; %s.", file, flaw, otherwise)
    return None


def row_key(**content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:24]


class RowStore:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder) / "rows"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error

    def save(self, row: Row) -> None:
        text = json_text({"format": FORMAT, "version": VERSION} | row, indent=None)
        write_atomically(self.folder / f"{row['key']}.json", text)

    def load(self, key: str) -> Row | None:
        return read_row(self.folder / f"{key}.json", "it is measured again")
