"""A table in any layout (wide, long, quotes, dates across) to periods by assets."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np
import pandas as pd

from l1port.data import words
from l1port.data.blocks import Table, extent
from l1port.data.dates import DateOrder, is_date
from l1port.data.headers import Header, checked_width, read_header
from l1port.data.messages import assume, check_size, listing, option, quote, warn
from l1port.data.numbers import DecimalMark, is_gap, is_number, text_of
from l1port.data.periods import period_label, read_periods, without_times
from l1port.data.sheets import BLANK, NUMBER, TEXT, shape_of, transposed, without_margin
from l1port.data.values import Values, read_values
from l1port.model.errors import InputError


@dataclass
class Panel:
    """Numbers as written, oldest first. `field` is a key of `words.FIELDS`, where one was named."""

    values: Values
    periods: pd.Index | None
    assets: list[str]
    field: str | None
    caption: str
    is_text: bool


def read_panel(table: Table, dates: DateOrder, decimal: DecimalMark) -> Panel:
    caption = "\n".join(" , ".join(table.sheet.texts(row)[:40]) for row in table.above)
    table = _dates_down(_flush_left(table))
    header = read_header(table)
    width = checked_width(table, header)
    periods, labels = read_periods(table, header, dates)
    columns = [column for column in range(width) if column not in labels]
    key = _asset_column(table, header, columns, periods)
    columns = _without_unnamed(table, header, [column for column in columns if column != key])
    if key is not None and periods is not None:
        column = _long_value_column(table, header, columns)
        values = read_values(table, {column: header.name(column) or str(column + 1)}, decimal)
        values, periods, assets = _pivoted(table, values, periods, key)
        field = words.field_of(header.name(column))
        return Panel(values, periods, assets, field, caption, bool(table.sheet.separator))
    names, field = _wide_columns(table, header, columns)
    values = read_values(table, names, decimal)
    if periods is None and table.body[-1] - table.body[0] >= len(table.body):
        assume("Skipped the empty rows in the table. With no dates, they do not count as periods.")
    if periods is not None:
        periods = without_times(periods)
        _refuse_repeats(table, pd.DataFrame({"period": periods}))
        if not periods.is_monotonic_increasing:
            order = periods.argsort()
            periods = periods[order]
            values = Values(values.matrix[order], values.percent[order], values.currency)
    return Panel(values, periods, list(names.values()), field, caption, bool(table.sheet.separator))


def _flush_left(table: Table) -> Table:
    """Drop the empty columns to the left of a table, though a title may stand in them."""
    rows = [*table.sample, *map(table.sheet.cells, table.above[-1:])]
    margin = min(next((at for at, c in enumerate(cells) if text_of(c)), 0) for cells in rows)
    if not margin or any(any(table.column(column)) for column in range(margin)):
        return table
    return Table(without_margin(table.sheet, margin), table.above, table.body)


def _dates_down(table: Table) -> Table:
    """Turn a table that has a row for each asset and a column for each date."""
    if table.dated and table.shapes[table.anchor] != NUMBER:
        return table
    for row in [*table.above[-1:], table.body[0]]:
        texts = table.sheet.texts(row)
        across = texts[1 : extent(texts)]
        if len(across) < 2 or not all(map(is_date, across)):
            continue
        if is_number(across[0]) and not (table.shapes[0] == TEXT and row in table.above):
            continue
        sheet = transposed(table.sheet, [row, *(other for other in table.body if other != row)])
        assume("The dates run across, so each row is an asset and row numbers count columns.")
        return Table(sheet, [0], list(range(1, len(across) + 1)))
    return table


def _without_unnamed(table: Table, header: Header, columns: list[int]) -> list[int]:
    """Drop empty margins and side notes. A number under no name means that cells have slipped."""
    kept = []
    for column in columns:
        if header.name(column) or (not header.names and table.shape(column) != BLANK):
            kept.append(column)
            continue
        texts = table.column(column)
        row = next((r for r, t in zip(table.body, texts, strict=True) if is_number(t)), None)
        if row is None:
            if not all(map(is_gap, texts)):
                warn(f"Left out column {column + 1}, which has no name and no numbers.")
        elif header.names or column >= table.width:
            raise InputError(
                f"Row {row + 1} has {quote(text_of(table.sheet.cell(row, column)))} in column "
                f"{column + 1}, which has no name. Name the column, or quote any number "
                "that holds the separator."
            )
        else:
            kept.append(column)
    return kept


def _is_text(table: Table, column: int) -> bool:
    """Whether a column holds only words. One with misspelt numbers is refused later instead."""
    if any(map(is_number, table.sampled(column))):
        return False
    texts = {text for text in table.column(column) if not is_gap(text)}
    figures = sum(bool(re.search(r"\d[.,]\d|^\W*\d+\W*$", text)) for text in texts)
    return 2 * figures < len(texts) and not any(map(is_number, texts))


def _asset_column(
    table: Table, header: Header, columns: list[int], periods: pd.Index | None
) -> int | None:
    """The column that names the asset of each row, in a long table."""
    if periods is None or header.fields or len(columns) < 2:
        return None
    columns = columns[:40]
    named = [c for c in columns if words.ASSET.fullmatch(header.name(c))]
    texts = [c for c in columns if TEXT in map(shape_of, table.sampled(c)) and _is_text(table, c)]
    if periods.duplicated().mean() < 0.25:
        has_field = any(words.field_of(header.name(column)) for column in columns)
        return next((column for column in named if column in texts and has_field), None)
    if not header.names and len(columns) == 2 and not texts:
        texts = [c for c in columns[:1] if all(text.isdecimal() for text in table.column(c))]
    named.sort(key=lambda column: not re.match("tic|sym", header.name(column), re.I))
    keys = named + [column for column in texts if column not in named]
    for column in keys[:4] if len(keys) > 1 else []:
        if not pd.MultiIndex.from_arrays([periods, table.column(column)]).has_duplicates:
            return column
    return next(iter(keys), None)


def _best_field(fields: dict[int, str]) -> tuple[list[int], str | None]:
    """The columns that hold the most useful field, and its key."""
    keys = {column: words.field_of(name) for column, name in fields.items()}
    for key in [*words.FIELDS][:-1]:
        if found := [column for column in fields if keys[column] == key]:
            name = min((fields[column] for column in found), key=lambda n: "clos" not in n.lower())
            if len(set(fields.values())) > 1:
                assume(f"Used {quote(name)} out of {listing(dict.fromkeys(fields.values()))}.")
            return [column for column in found if fields[column] == name], key
    return [], None


def _long_value_column(table: Table, header: Header, columns: list[int]) -> int:
    numeric = [c for c in columns if any(map(is_number, table.sampled(c)))] or columns
    found = _best_field({column: header.name(column) for column in numeric})[0] or numeric
    if not found:
        raise InputError("The table is long, but has no column of values.")
    if len(found) > 1:
        raise InputError(
            f"The table is long, and any of {listing(header.name(c) or c + 1 for c in found)} "
            "could hold its values. Name that column 'return' or 'price'."
        )
    return found[0]


def _refuse_repeats(table: Table, keys: pd.DataFrame) -> None:
    repeats = keys.duplicated().to_numpy()
    if repeats.any():
        second = int(repeats.argmax())
        first = int((keys == keys.iloc[second]).all(axis=1).to_numpy().argmax())
        period, *asset = keys.iloc[second]
        raise InputError(
            f"Duplicate {'date' if isinstance(period, pd.Timestamp) else 'period'} "
            f"{period_label(period)}{f' for {quote(asset[0])}' if asset else ''}, in rows "
            f"{table.body[first] + 1} and {table.body[second] + 1}. Remove one of them."
        )


def _pivoted(
    table: Table, values: Values, periods: pd.Index, key: int
) -> tuple[Values, pd.Index, list[str]]:
    names = table.column(key)
    if "" in names:
        raise InputError(f"Row {table.body[names.index('')] + 1} names no asset. Fill it in.")
    periods = without_times(periods, names)
    _refuse_repeats(table, pd.DataFrame({"period": periods, "asset": names}))
    rows, distinct = periods.factorize(sort=True)
    columns, assets = pd.factorize(np.array(names, dtype=object))
    table.sheet.check_legible(assets)
    _refuse_respellings(table, names, list(assets), rows, columns)
    check_size(rows=len(distinct), columns=len(assets))
    shape = (len(distinct), len(assets))
    wide = Values(np.full(shape, np.nan), np.zeros(shape, dtype=bool), values.currency)
    wide.matrix[rows, columns] = values.matrix[:, 0]
    wide.percent[rows, columns] = values.percent[:, 0]
    return wide, distinct.rename(periods.name), list(assets)


def _refuse_respellings(
    table: Table, names: list[str], assets: list[str], rows: np.ndarray, columns: np.ndarray
) -> None:
    """Names that differ only in case or punctuation, and never share a date, are one asset."""
    seen: dict[str, int] = {}
    for column, name in enumerate(assets):
        other = seen.setdefault(re.sub(r"\W", "", normalize("NFKC", name).casefold()), column)
        if other != column and not np.isin(rows[columns == column], rows[columns == other]).any():
            first, second = (
                f"{quote(spelling)} in row {table.body[names.index(spelling)] + 1}"
                for spelling in (assets[other], name)
            )
            raise InputError(f"{first} and {second} look like one asset. Spell them alike.")


def _is_quote(names: list[str]) -> bool:
    """Whether the columns describe one asset. LOW and OPEN alone are tickers."""
    fields = [words.field_of(name) for name in names]
    priced = "close" in fields or "adjusted" in fields
    traded = fields.count("other") >= 3 or "volume" in map(str.lower, names)
    return priced and (None not in fields or (traded and len(names) < 20))


def _wide_columns(
    table: Table, header: Header, columns: list[int]
) -> tuple[dict[int, str], str | None]:
    """The asset in each column to read, and the field that they hold."""
    field = None
    names = {column: header.name(column) for column in columns}
    if header.fields:
        found, field = _best_field({column: header.fields[column] for column in columns})
        found += _closes_without_adjusted(header, columns, found) if field == "adjusted" else []
        names = {column: names[column] for column in sorted(found)}
    elif _is_quote(list(names.values())):
        found, field = _best_field(names)
        names = dict.fromkeys(found, table.sheet.name)
    elif texts := [column for column in columns if _is_text(table, column)]:
        _leave_out_text(table, header, texts, first=texts[0] == 0 and len(columns) >= table.width)
        names = {column: name for column, name in names.items() if column not in texts}
    if not names:
        raise InputError(f"Found no column of returns or prices. Check {option('table')}.")
    if not header.names:
        assume("The table has no header, so its assets are named asset_1, asset_2 and so on.")
        names = {column: f"asset_{count}" for count, column in enumerate(names, 1)}
    table.sheet.check_legible(names.values())
    name, count = Counter(names.values()).most_common(1)[0]
    if count > 1:
        first, second, *_ = (column + 1 for column in names if names[column] == name)
        raise InputError(
            f"Duplicate asset {quote(name)}, in columns {first} and {second}. Rename or remove one."
        )
    return names, field


def _closes_without_adjusted(header: Header, columns: list[int], found: list[int]) -> list[int]:
    adjusted = {header.names[column] for column in found}
    return [
        column
        for column in columns
        if header.names[column] not in adjusted and words.field_of(header.fields[column]) == "close"
    ]


def _leave_out_text(table: Table, header: Header, columns: list[int], *, first: bool) -> None:
    if first:
        # Unread labels could be dates that run backwards, or assets, so the rows mean nothing yet.
        raise InputError(
            f"{quote(table.column(0)[0])} in row {table.body[0] + 1} is not a date or a period "
            "number. Write dates such as 2020-01-31 in the first column, or remove it."
        )
    warn(f"Left out columns with no numbers: {listing(header.name(c) or c + 1 for c in columns)}.")
