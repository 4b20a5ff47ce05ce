"""Rows of group limits to the inequalities G w <= h."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from l1port.model.errors import InputError
from l1port.model.posing.groups import group_rows
from l1port.readers import vocabulary as words
from l1port.readers.cells.numbers import text_of
from l1port.readers.containers.files import USUAL, File, Spelling
from l1port.readers.meaning.bounds import SURELY_NO_WEIGHT
from l1port.readers.messages import listing, quote, reading, warn
from l1port.readers.tables.columns import name_column
from l1port.readers.tables.records import Records, open_rows, to_records

_COLUMNS = {
    "group": re.compile(r"(group|sector|industry|country|region)s?([ _]?name)?", re.I),
    "assets": re.compile(rf"members?|constituents?|{words.ASSET.pattern}", re.I),
    "min": words.named("floor"),
    "max": words.named("cap"),
}
_KNOWN = re.compile("|".join(pattern.pattern for pattern in _COLUMNS.values()), re.I)


@dataclass
class _Group:
    row: int
    members: set[str] = field(default_factory=set)
    limits: dict[str, tuple[float, int]] = field(default_factory=dict)
    """The value and the row of "min" and "max"."""


def _members(cell: str, assets: set[str], marks: str = ";,\n| ") -> list[str]:
    """Split a list at its strongest mark first, and no further than to `assets`, in lower case."""
    name = text_of(cell)
    if name.lower() in assets or not marks:
        return [name] if name else []
    parts = cell.replace("\xa0", " ").split(marks[0])
    found = [member for part in parts for member in _members(part, assets, marks[1:])]
    return [name] if marks == " " and name and assets.isdisjoint(map(str.lower, found)) else found


def _find_columns(records: Records, assets: list[str]) -> dict[str, int]:
    found = {role: records.find(pattern) for role, pattern in _COLUMNS.items()}
    if not (found["group"] and found["assets"] and (found["min"] or found["max"])):
        raise InputError(
            "Group limits need a header with the columns group, asset (or assets), and min or max. "
            f"Found {listing(filter(None, records.header)) or 'no header'}."
        )
    texts = {column: records.texts(column) for column in found["assets"]}
    key = name_column(records.header, texts, assets)
    if key is not None and set(assets).intersection(texts[key]):
        found["assets"] = [key]
    for role, columns in found.items():
        exact = [c for c in columns if records.header[c].lower().rstrip("s") == role.rstrip("s")]
        found[role] = exact if exact and role in ("group", "assets") else columns
        if len(found[role]) > 1:
            names = listing(records.header[column] for column in found[role])
            raise InputError(f"Columns {names} could each be {role!r}. Keep one.")
    chosen = {role: columns[0] for role, columns in found.items() if columns}
    if unused := [n for at, n in enumerate(records.header) if n and at not in chosen.values()]:
        warn(f"Left out the columns {listing(unused)}.")
    return chosen


def _collect(records: Records, assets: list[str]) -> dict[str, _Group]:
    columns = _find_columns(records, assets)
    known, lowered = set(assets), set(map(str.lower, assets))
    sides = [side for side in ("min", "max") if side in columns]
    limits = records.numbers([columns[side] for side in sides], gaps=True)
    # An unquoted list in the last column spills into the unnamed ones after it.
    first = columns["assets"]
    stop = first + 1 if any(records.header[first + 1 :]) else None
    groups: dict[str, _Group] = {}
    name = ""
    for (row, cells), *values in zip(records.rows.items(), *limits, strict=True):
        if stop and any(text_of(c) for c, n in zip(cells, records.header, strict=True) if not n):
            raise InputError(f"Row {row} has a cell under no name. Quote its list of assets.")
        name = text_of(cells[columns["group"]]) or name  # A merged cell is empty below its top.
        if not name:
            raise InputError(f"Row {row} names no group. Fill it in.")
        group = groups.setdefault(name, _Group(row))
        lists = (cell if isinstance(cell, str) else text_of(cell) for cell in cells[first:stop])
        members = [member for cell in lists for member in _members(cell, lowered)]
        if not known.issuperset(members):
            members = words.matched(members, assets, quietly=True)
        if unknown := [member for member in members if member not in known]:
            raise InputError(
                f"Row {row}: group {quote(name)} has unknown assets {listing(unknown)}. "
                f"The assets are {listing(sorted(assets))}."
            )
        group.members.update(members)
        for side, value in zip(sides, values, strict=True):
            if not math.isnan(value) and group.limits.setdefault(side, (value, row))[0] != value:
                earlier, earlier_row = group.limits[side]
                raise InputError(
                    f"Group {quote(name)} has {side} {earlier:g} in row {earlier_row} "
                    f"but {value:g} in row {row}. Keep one."
                )
    return groups


def _check(name: str, group: _Group) -> None:
    if not group.members:
        raise InputError(f"Row {group.row}: group {quote(name)} has no assets. List them.")
    low, low_row = group.limits.get("min", (-math.inf, 0))
    high, high_row = group.limits.get("max", (math.inf, 0))
    if low > high:
        raise InputError(
            f"Group {quote(name)} has min {low:g} (row {low_row}) "
            f"above max {high:g} (row {high_row}). Correct one."
        )
    if not group.limits:
        warn(f"Left out group {quote(name)} (row {group.row}), which has no limit.")
    for value, row in group.limits.values():
        if abs(value) >= SURELY_NO_WEIGHT:
            advice = f"For per cent, write {value:g}%."
            warn(f"Row {row}: the limit {value:g} means {value:.0%}. {advice}")


def _inequalities(records: Records, assets: list[str]) -> tuple[pd.DataFrame, pd.Series]:
    names, groups = [*map(str, assets)], {}
    for name, group in _collect(records, names).items():
        _check(name, group)
        if limits := {side: value for side, (value, _) in group.limits.items()}:
            groups[name] = {"assets": group.members, **limits}
    if not (rows := group_rows(groups, names)):
        raise InputError("No group has a min or a max.")
    G, h = zip(*rows.values(), strict=True)
    return pd.DataFrame(G, [*rows], assets), pd.Series(h, [*rows])


def read_group_limits(
    file: File, assets: Iterable[str], *, spelling: Spelling = USUAL
) -> tuple[pd.DataFrame, pd.Series]:
    """Read limits on the total weight of groups of `assets`, as G and h in G w <= h.

    The columns are group, min or max or both, and asset (one a row) or assets (a list in a cell).
    """
    with reading(file):
        rows, separator = open_rows(file, None, spelling.encoding, "limits")
        return _inequalities(to_records(rows, separator, spelling.decimal, _KNOWN), list(assets))
