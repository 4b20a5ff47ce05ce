"""Saved results: one JSON file per row, named after all that determines it."""

from __future__ import annotations

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from l1port.model.errors import InputError
from l1port.model.files import json_text, write_atomically

FORMAT = "l1port-bench-row"
VERSION = 1
Row = dict[str, Any]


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
        file = self.folder / f"{key}.json"
        try:
            row = json.loads(file.read_bytes())
            found = row["format"], row["version"]
        except FileNotFoundError:
            return None
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{file} is not a saved row ({error}); delete it to run it again."
            ) from error
        if found != (FORMAT, VERSION):
            raise InputError(
                f"{file} has format {found[0]} {found[1]}, not {FORMAT} {VERSION}; upgrade l1port."
            )
        return row
