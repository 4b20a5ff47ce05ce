"""Tables with a number for each asset: costs, and the positions of a book."""

from __future__ import annotations

import math
import os
import re

import pandas as pd

from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.cells.numbers import Cell, DecimalMark, is_amount, is_gap, is_number, text_of
from l1port.readers.messages import assume, listing, quote, reading, warn
from l1port.readers.tables.records import Records, Rows, open_rows, refuse_duplicates, to_records

_VALUE = words.named("weight", "holding", "cost", "fee")
_HEADINGS = re.compile(
    f"{_VALUE.pattern}|{words.ASSET.pattern}|{words.named('money', 'quantity').pattern}", re.I
)


def open_records(
    file: str | os.PathLike[str],
    what: str,
    table: str | None,
    decimal: DecimalMark,
    encoding: str | None,
) -> Records:
    """A table of two or more columns, or of two rows. `what` words the messages."""
    rows, separator = open_rows(file, table, encoding, what)
    turned = _turned(rows)
    records = to_records(turned or rows, separator, decimal, _HEADINGS)
    records.unit = "column" if turned else "row"
    return records


def by_name(records: Records, columns: list[int], what: str) -> list[pd.Series]:
    """The numbers in each of `columns`, by asset."""
    key = _name_column(records, columns, what)
    _drop_total(records, key, columns[0])
    names = records.texts(key)
    refuse_duplicates(names, records.rows, "asset", records.unit)
    return [pd.Series(found, names, float, what) for found in records.numbers(columns)]


def read_costs(
    file: str | os.PathLike[str],
    *,
    table: str | None = None,
    decimal: DecimalMark = "auto",
    encoding: str | None = None,
) -> pd.Series:
    with reading(file):
        records = open_records(file, "costs", table, decimal, encoding)
        named = columns_named(records, "cost") or columns_named(records, "fee")
        return by_name(records, [only_column(records, named, "costs")], "costs")[0]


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


def _numeric(records: Records) -> list[int]:
    return [c for c in range(len(records.header)) if any(map(is_number, records.texts(c)))]


def columns_named(records: Records, *roles: str) -> list[int]:
    """The columns of numbers with a name in any of these roles."""
    return [column for column in records.find(words.named(*roles)) if column in _numeric(records)]


def only_column(records: Records, named: list[int], what: str, advice: str = "") -> int:
    """The one that is `named` for the purpose, or the only one that could serve."""
    columns, numeric = range(len(records.header)), _numeric(records)
    if len(named) == 1:
        if len(numeric) > 1:
            assume(f"Took the {what} from column {quote(records.header[named[0]])}.")
        return named[0]
    if len(columns) == 2 and numeric:
        return max(numeric, key=lambda c: (any(map(is_amount, records.texts(c))), c))
    if len(columns) < 2 or not numeric:
        raise InputError(f"Expected the {what} as two columns or two rows: names, then numbers.")
    word = "weight" if what == "holdings" else what.removesuffix("s")
    raise InputError(
        f"Cannot tell which of {listing(records.header[c] or c + 1 for c in columns)} holds the "
        f"{what}. Name exactly one column {word!r}{advice}."
    )


def _name_column(records: Records, values: list[int], what: str) -> int:
    others = [column for column in range(len(records.header)) if column not in values]
    named = [column for column in records.find(words.ASSET) if column in others]
    named.sort(key=lambda column: not words.named("ticker").fullmatch(records.header[column]))
    worded = [column for column in others if not all(map(is_number, records.texts(column)))]
    found = named or worded or [c for c in others if not any(map(is_amount, records.texts(c)))]
    if not found:
        raise InputError(f"The {what} have no column of asset names. Add one, named 'asset'.")
    for cells in records.rows.values():  # cash has no ticker
        if is_gap(cells[found[0]]) and not text_of(cells[found[0]]).isalpha():
            cash = filter(words.named("cash").fullmatch, map(text_of, cells))
            cells[found[0]] = next(cash, cells[found[0]])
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
