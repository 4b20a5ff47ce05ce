"""A table in any layout (wide, long, quotes, side by side, dates across) to periods by assets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from l1port.model.errors import InputError
from l1port.model.posing.formulations import COVARIANCE_ADVICE
from l1port.readers.cells.dates import DateOrder, is_date
from l1port.readers.cells.kinds import BLANK, NUMBER, TEXT
from l1port.readers.cells.numbers import DecimalMark, is_gap, is_number, text_of
from l1port.readers.containers.grid import transposed, without_margin
from l1port.readers.messages import assume, quote, warn
from l1port.readers.tables import long
from l1port.readers.tables.finding import Table, extent
from l1port.readers.tables.headers import Header, checked_width, read_header
from l1port.readers.tables.identities import label_columns, owners
from l1port.readers.tables.periods import duplicate, read_periods, without_times
from l1port.readers.tables.roles import Wanted, wide_columns
from l1port.readers.tables.values import Values, read_values


@dataclass
class Panel:
    """Numbers as written, oldest first. `field` is one of `vocabulary.FIELDS`, if it was named."""

    values: Values
    periods: pd.Index | None
    assets: list[str]
    field: str | None
    caption: str  # what the titles and the header say of these numbers
    is_text: bool


def read_panel(
    table: Table, dates: DateOrder, decimal: DecimalMark, wanted: Wanted
) -> Panel | None:
    """None where nothing in the table is wanted."""
    lines = [table.sheet.texts(row)[:40] for row in table.above]
    table = _dates_down(_flush_left(table))
    header = read_header(table)
    _refuse_matrix(table, header)
    width = checked_width(table, header)
    calendars, labels = read_periods(table, header, dates)
    periods = next(iter(calendars.values()), None)
    columns = [column for column in range(width) if column not in labels]
    keys = label_columns(table, header, columns, periods, wanted) if len(calendars) < 2 else []
    columns = _without_unnamed(table, header, [column for column in columns if column not in keys])
    if keys and periods is not None:
        column, field = long.value_column(table, header, columns, wanted)
        rows, periods = without_times(periods, table.coded(keys[0]).codes).factorize(sort=True)
        periods = periods.rename("Date" if periods.dtype.kind == "M" else "period")
        whose, used = owners(table, header, keys, rows, wanted), [column]
        values = long.read_field(table, header, column, field, decimal)
        values = long.pivoted(table, values, rows, periods, whose)
        kept = [at for at, name in enumerate(whose.texts) if wanted.keeps(name)]
        if len(assets := [whose.texts[at] for at in kept]) < len(whose.texts):
            values = values.taken(np.arange(len(periods))[:, None], kept)
    else:
        names, field = wide_columns(table, header, columns, wanted)
        if not names:
            return None
        used, assets = list(names), list(names.values())
        if field and len(used) == 1 and not header.fields:
            values = long.read_field(table, header, used[0], field, decimal)
        else:
            values = read_values(table, names, decimal)
        if calendars:
            values, periods = _in_order(table, values, used, calendars)
        elif table.body[-1] - table.body[0] >= len(table.body):
            assume("Skipped the table's empty rows. With no dates, they do not count as periods.")
    # "Change %" says nothing about the column beside it.
    fields = header.fields or header.names
    unused = {fields[c] for c in columns if c < len(fields)} - {fields[c] for c in used if fields}
    caption = "\n".join(" , ".join(text for text in texts if text not in unused) for texts in lines)
    is_text = bool(table.sheet.separator)
    return Panel(values, periods, assets, field, caption, is_text) if assets else None


def _refuse_matrix(table: Table, header: Header) -> None:
    names = header.names[1 : extent(header.names)]
    if len(names) == len(table.body) > 1 and sorted(table.column(0)) == sorted(names):
        raise InputError(f"The rows have the names of the columns. {COVARIANCE_ADVICE}")


def _in_order(
    table: Table, values: Values, columns: list[int], calendars: dict[int, pd.Index]
) -> tuple[Values, pd.Index]:
    """Put each column on the periods of all, by the dates on its own side."""
    starts = list(calendars)
    dates_lead = starts[0] < columns[0] or starts[-1] < columns[-1]
    whose = np.clip(np.searchsorted(starts, columns) - dates_lead, 0, len(starts) - 1)
    own = {at: without_times(calendars[starts[at]]) for at in sorted(set(whose.tolist()))}
    first, *others = own.values()
    periods = first.append(others).dropna().unique().sort_values()
    if len(own) == 1 and periods.equals(first):
        return values, first
    source = np.full((len(periods), len(starts)), -1)
    for at, index in own.items():
        dated = np.flatnonzero(index.notna())
        if (repeated := index.duplicated() & index.notna()).any():
            row = int(repeated.argmax())
            raise duplicate(table, int(np.argmax(index == index[row])), row, index[row])
        undated = index.isna() & ~np.isnan(values.matrix[:, whose == at]).all(axis=1)
        if undated.any():
            row = table.first_row(undated)
            raise InputError(f"Row {row + 1} lacks a date in column {starts[at] + 1}.")
        source[periods.get_indexer(index[dated]), at] = dated
    if len(own) > 1:
        assume("Each series has its own dates, and they were joined by date.")
    return values.taken(source[:, whose], np.arange(len(columns))), periods


def _flush_left(table: Table) -> Table:
    """Drop the empty columns to the left of a table, though a title may stand in them."""
    rows = [*table.sample, *map(table.sheet.cells, table.above[-1:])]
    margin = min(next((at for at, c in enumerate(cells) if text_of(c)), 0) for cells in rows)
    if not margin or any(any(table.distinct(column)) for column in range(margin)):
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
        codes, texts = table.coded(column)
        number = next((at for at, text in enumerate(texts) if is_number(text)), None)
        row = None if number is None else table.first_row(codes == number)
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
