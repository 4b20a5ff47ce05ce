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
    heads = [row for row, cells in rows.items() if any(map(_HEADINGS.fullmatch, map(str, cells)))]
    for head in heads[1:]:
        if any(map(words.named("ledger").fullmatch, map(text_of, rows.get(head, ())))):
            assume(f"Left out the transactions, from row {head}.")
            rows = {row: cells for row, cells in rows.items() if row < head}
    turned = _turned(rows)
    records = to_records(turned or rows, separator, decimal, _HEADINGS)
    records.unit = "column" if turned else "row"
    return records


def by_name(records: Records, columns: list[int], what: str) -> list[pd.Series]:
    """The numbers in each of `columns`, by asset."""
    key = _name_column(records, columns, what)
    _drop_totals(records, key, columns[0])
    currency = records.find(words.named("currency"))
    for cells in records.rows.values():  # cash has no ticker
        if is_gap(cells[key]) and not text_of(cells[key]).isalpha():
            texts = (text_of(cell) for at, cell in enumerate(cells) if at not in currency)
            cells[key] = next(filter(words.named("cash").fullmatch, texts), cells[key])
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
    return found[0]


def _drop_totals(records: Records, key: int, value: int) -> None:
    """Drop headings, and rows that add up others. TOTAL and SUM are also the names of companies."""
    values = dict(zip(records.rows, records.numbers([value], gaps=True)[0], strict=True))
    texts = {row: [text_of(c) for c in cells if text_of(c)] for row, cells in records.rows.items()}
    names = dict(zip(values, records.texts(key), strict=True))
    sums = {row for row, name in names.items() if not name or words.SUMMARY.fullmatch(name)}
    whole = sum(v for row, v in values.items() if row not in sums and not math.isnan(v))
    fullest, last = max(map(len, texts.values())), max(values)
    weighed = words.named("weight").fullmatch(records.header[value])
    part = 0.0
    for row, number in values.items():
        label = names[row] or "".join(texts[row][:1])
        if math.isnan(number):
            heading = words.named("section", "cash").fullmatch(label)
            idle = heading and (weighed or not any(map(is_number, texts[row])))
            drop = fullest > 2 and (idle or "total" in label.lower().split())
        else:
            drop = row in sums and len(values) > 2 and (row == last or len(texts[row]) < fullest)
            totals = part, whole
            drop = drop and any(math.isclose(t, number, rel_tol=5e-3, abs_tol=1e-9) for t in totals)
        part = 0.0 if drop else part + number
        if drop:
            what = "has no value" if math.isnan(number) else "is the sum of the others"
            warn(f"Left out row {row}, {quote(label)}, which {what}.")
            del records.rows[row]
