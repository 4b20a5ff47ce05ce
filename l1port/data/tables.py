"""Read holdings, costs, scenarios and group limits."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable

import pandas as pd

from l1port.data import groups, words
from l1port.data.messages import assume, listing, quote, reading, warn
from l1port.data.numbers import Cell, DecimalMark, is_amount, is_gap, is_number, text_of
from l1port.data.records import Records, Rows, open_rows, refuse_duplicates, to_records
from l1port.model.errors import InputError


def _holding(stems: str) -> re.Pattern[str]:
    return re.compile(rf"(.*[\W_])?({stems})s?([\W_].*)?", re.IGNORECASE)


_WEIGHTS = [_holding("weight|weighting|gewicht|poids"), _holding("holding|allocation|position")]
_COSTS = [_holding("cost|kosten"), _holding("fee|spread|commission")]
_VALUE = re.compile("|".join(p.pattern for p in _WEIGHTS + _COSTS), re.IGNORECASE)
_ASSET_VALUES = re.compile(f"{_VALUE.pattern}|{words.ASSET.pattern}", re.IGNORECASE)
_SCENARIO = re.compile(r"(scenario|state|case)s?([ _]?(id|name|no\.?))?|name|id|date|#|", re.I)
_SCENARIOS = re.compile(r"scenarios?|exposure|prob(ability|abilities)?", re.IGNORECASE)


def read_asset_values(
    file: str | os.PathLike[str],
    what: str = "holdings",
    *,
    table: str | None = None,
    decimal: DecimalMark = "auto",
    encoding: str | None = None,
) -> pd.Series:
    """Read one number for each asset, from two columns or two rows.

    `what` is "holdings" or "costs": it words the messages, and picks the column of a wider table.
    """
    with reading(file):
        rows, separator = open_rows(file, table, encoding, what)
        turned = _turned(rows)
        records = to_records(turned or rows, separator, decimal, _ASSET_VALUES)
        value = _value_column(records, what)
        key = _name_column(records, value, what)
        _drop_total(records, key, value)
        names = records.texts(key)
        refuse_duplicates(names, records.rows, "asset", "column" if turned else "row")
        return pd.Series(records.numbers([value])[0], index=names, name=what, dtype=float)


def _turned(rows: Rows) -> Rows | None:
    """A row of names over a row of values, as two columns. None for any other layout."""
    wide = [cells for cells in rows.values() if len(cells) > 1] or list(rows.values())
    last = max((at for at, cells in enumerate(wide) if any(map(is_number, cells))), default=0)
    if last == 0 or any(is_number(cell) for cells in wide[: last - 1] for cell in cells):
        return None
    names, values = wide[last - 1], wide[last]
    headed = any(
        len(cells) >= len(names) and _names_a_value(cells[-1]) for cells in wide[: last - 1]
    )
    if headed or any(is_number(name) and len(text_of(name)) < 3 for name in names):
        return None
    corner, label = text_of(names[0]), values[0]
    has_header = words.ASSET.fullmatch(corner) and not _VALUE.fullmatch(text_of(label))
    if any(map(is_amount, names)) or (has_header and any(map(_names_a_value, names[1:]))):
        return None
    if 2 * sum(is_number(cell) or is_gap(cell) for cell in values[1:]) < len(values) - 1:
        return None
    if len(names) == 2 and not is_amount(label):
        coded = is_number(names[1]) or not is_number(label) or has_header or not corner
        if coded and not (_names_a_value(label) and not is_number(names[1])):
            return None
    if len(values) == len(names) + 1 and not is_number(label):
        names, corner = ["", *names], ""
    if len(values) > len(names):
        raise InputError(f"There are {len(names)} names over {len(values)} values. Match them up.")
    pairs = [list(pair) for pair in zip(names, values + [""] * len(names), strict=False)]
    if not corner or words.ASSET.fullmatch(corner) or not (is_number(label) or is_gap(label)):
        pairs[0] = ["asset", label if _names_a_value(label) else "value"]
    return dict(enumerate(pairs, 1))


def _names_a_value(cell: Cell) -> bool:
    return bool(_VALUE.fullmatch(text_of(cell)))


def _value_column(records: Records, what: str) -> int:
    columns = range(len(records.header))
    numeric = [column for column in columns if any(map(is_number, records.texts(column)))]
    costs = "cost" in what.lower()
    for pattern in _COSTS if costs else _WEIGHTS:
        named = [column for column in records.find(pattern) if column in numeric]
        if len(named) == 1:
            if len(numeric) > 1:
                assume(f"Took the {what} from column {quote(records.header[named[0]])}.")
            return named[0]
        if named:
            break
    if len(columns) == 2 and numeric:
        return max(numeric, key=lambda c: (any(map(is_amount, records.texts(c))), c))
    if len(columns) < 2 or not numeric:
        raise InputError(f"Expected the {what} as two columns or two rows: names, then numbers.")
    raise InputError(
        f"Cannot tell which of {listing(records.header[c] or c + 1 for c in columns)} holds the "
        f"{what}. Name exactly one column {'cost' if costs else 'weight'!r}."
    )


def _name_column(records: Records, value: int, what: str) -> int:
    others = [column for column in range(len(records.header)) if column != value]
    named = [column for column in records.find(words.ASSET) if column != value]
    named.sort(key=lambda column: not re.match("asset|tic|sym", records.header[column], re.I))
    worded = [column for column in others if not all(map(is_number, records.texts(column)))]
    found = named or worded or [c for c in others if not any(map(is_amount, records.texts(c)))]
    if not found:
        raise InputError(f"The {what} have no column of asset names. Add one, named 'asset'.")
    return found[0]


def _drop_total(records: Records, key: int, value: int) -> None:
    """Drop a last row that adds up the others. TOTAL and SUM are also the names of companies."""
    last = max(records.rows)
    name = text_of(records.rows[last][key])
    if len(records.rows) > 2 and (not name or words.SUMMARY.fullmatch(name)):
        *parts, total = records.numbers([value], gaps=True)[0]
        if math.isclose(math.fsum(parts), total, rel_tol=5e-3, abs_tol=1e-9):
            warn(f"Left out row {last}, {quote(name)}, which is the sum of the others.")
            del records.rows[last]


def read_scenarios(
    file: str | os.PathLike[str],
    *,
    table: str | None = None,
    decimal: DecimalMark = "auto",
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table with a row for each scenario and no gaps. Its first column may name the rows."""
    with reading(file):
        records = to_records(*open_rows(file, table, encoding, "scenarios"), decimal, _SCENARIOS)
        if not any(records.header):
            raise InputError("The scenarios have no header. Add a row that names each column.")
        filled = [c for c, name in enumerate(records.header) if name or any(records.texts(c))]
        worded = [column for column in filled if _is_worded(records.texts(column))]
        named = [column for column in records.find(_SCENARIO) if column in (0, *worded)]
        key = next(iter(named + [column for column in worded if column == 0]), None)
        index = _scenario_names(records, key)
        notes = [c for c in worded if c != key and not any(map(is_number, records.texts(c)))]
        if notes:
            warn(f"Left out columns with no numbers: {listing(records.header[c] for c in notes)}.")
        columns = [column for column in filled if column != key and column not in notes]
        if not columns:
            raise InputError("The scenarios have no column of numbers.")
        names = [records.header[column] for column in columns]
        refuse_duplicates(names, (column + 1 for column in columns), "asset", "column")
        values = dict(zip(names, records.numbers(columns), strict=True))
        return pd.DataFrame(values, index=index.rename("scenario"), dtype=float)


def _is_worded(texts: list[str]) -> bool:
    return 2 * sum(not (is_number(text) or is_gap(text)) for text in texts) > len(texts)


def _scenario_names(records: Records, column: int | None) -> pd.Index:
    """The names in `column`, after dropping a last row of totals, or else 1, 2, 3."""
    if column is None:
        return pd.RangeIndex(1, len(records.rows) + 1)
    names = records.texts(column)
    if len(names) > 1 and re.fullmatch("total|sum|mean|average", names[-1], re.I):
        warn(f"Left out the last row, {quote(names.pop())}, which is not a scenario.")
        records.rows.popitem()
    refuse_duplicates(names, records.rows, "scenario", "row")
    return pd.Index(names)


def read_group_limits(
    file: str | os.PathLike[str],
    assets: Iterable[str],
    *,
    table: str | None = None,
    decimal: DecimalMark = "auto",
    encoding: str | None = None,
) -> tuple[pd.DataFrame, pd.Series]:
    """Read limits on the total weight of groups of `assets`, as G and h in G w <= h.

    The columns are group, min or max or both, and asset (one a row) or assets (a list in a cell).
    """
    with reading(file):
        rows, separator = open_rows(file, table, encoding, "limits")
        return groups.inequalities(to_records(rows, separator, decimal, groups.KNOWN), list(assets))
