"""Which columns of a table say when, and the index that they give."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from l1port.model.arrays import Ints
from l1port.model.errors import InputError
from l1port.model.labels import label_text
from l1port.readers import vocabulary as words
from l1port.readers.cells.dates import DateOrder, is_date, month_number, parse_dates
from l1port.readers.cells.kinds import DATE, NUMBER, TEXT
from l1port.readers.cells.numbers import is_gap, text_of
from l1port.readers.containers.grid import factorized, first_rows
from l1port.readers.messages import assume, listing, quote, warn
from l1port.readers.tables.finding import Table
from l1port.readers.tables.headers import Header

_CALENDAR: Sequence[str] = ("year", "month", "day")
_COUNT = re.compile(r"(\D{0,12}?)(-?\d{1,9})(?:[.,]0+)?")


def counts_in(texts: Sequence[str]) -> list[int] | None:
    """The numbers in labels such as 1, 2, 3 or "Week 1", "Week 2"."""
    found = [match for text in texts if (match := _COUNT.fullmatch(text))]
    if len(found) < len(texts) or len({match[1] for match in found}) > 1:
        return None
    if re.search(r"[.,$(\xa3\xa5\u20ac]$", found[0][1].strip()):
        return None
    return [int(match[2]) for match in found]


def is_steady(counts: list[int] | None) -> bool:
    """Whether the numbers move one way in near-equal steps, as no price does for long."""
    if counts is None or len(counts) < 3:
        return False
    steps = np.diff(counts) * np.sign(counts[-1] - counts[0])
    return bool(steps.min() > 0 and steps.max() - steps.min() <= 4)


def _holds_dates(table: Table, header: Header, column: int) -> bool:
    """Whether a column holds dates. Numbers need a name or a pattern that prices would lack."""
    name = header.name(column)
    if table.shape(column) == DATE:
        return True
    is_corner = bool(header.names) and not name
    named = is_corner or (words.names_periods(name) and not words.ALSO_ASSETS.fullmatch(name))
    texts = [text for cell in table.sampled(column) if (text := text_of(cell))] or [""]
    if table.mostly_dates(column):
        return named or _step_like_dates(table.column(column))
    if named and words.DATE.fullmatch(name) and not _is_counter(table, header, column, below=1700):
        serials = sum(bool(re.fullmatch(r"\d{4,}([.,]\d+)?", text)) for text in texts)
        return 2 * serials > len(texts) or name.lower() == "date"
    day_numbers = len(table.body) > 5 and all(re.fullmatch(r"[2-6]\d{4}", text) for text in texts)
    distinct = len(set(texts)) == len(texts)
    return day_numbers and distinct and is_steady(counts_in(table.column(column)))


def _step_like_dates(texts: list[str]) -> bool:
    """Tell 2020, 202001 and 2020.01 as dates from the same figures as prices."""
    distinct = set(texts)
    if all(re.fullmatch(r"\d\d\.\d{4}|\d{4}\.\d\d", text) for text in texts):
        pairs = [sorted(map(int, text.split("."))) for text in texts]
        steps = set(np.diff([12 * year + month for month, year in pairs]))
        return len(texts) > 12 and steps in ({1}, {-1})
    if all(len(text) == 4 and text.isdecimal() for text in texts):
        return len(texts) > 2 and set(np.diff([int(text) for text in texts])) in ({1}, {-1})
    compact = [text for text in distinct if re.match(r"\d{6}|\d{3}[., ]\d{3}$", text)]
    return sum(map(is_date, compact)) > max(1, 0.9 * len(distinct) - 1)


def _is_counter(table: Table, header: Header, column: int, below: float = np.inf) -> bool:
    sampled = counts_in([text_of(cell) for cell in table.sampled(column)])
    if sampled is None or max(sampled) >= below:
        return False
    name = header.name(column)
    if column == 0 and (table.shape(0) == TEXT or (header.names and not name)):
        return len(set(sampled)) > 1
    named = words.names_periods(name)
    if named and len(name) > 1 and name.lower() not in ("index", "id") and not name.isupper():
        return True
    if not (named or min(sampled) in (0, 1) or (column == 0 and len(table.body) >= 12)):
        return False
    if abs(sampled[-1] - sampled[0]) != len(table.body) - 1:
        return False
    counts = counts_in(table.column(column))
    return counts is not None and set(np.diff(counts)) in ({1}, {-1})


def _calendar_columns(header: Header) -> dict[str, int]:
    names = [name.lower() for name in header.names[:6]]
    parts = {part: names.index(part) for part in _CALENDAR if part in names}
    return parts if {"year", "month"} <= parts.keys() else {}


def read_periods(
    table: Table, header: Header, dates: DateOrder
) -> tuple[dict[int, pd.Index], set[int]]:
    """The date or number of each row, by the column that gives it, and the columns that label rows.

    Series pasted side by side each bring their own dates, and have NaT in the rows that they lack.
    """
    candidates = [
        column
        for column in range(table.width)
        if column < len(table.shapes)
        or column == table.width - 1
        or words.DATE.fullmatch(header.name(column))
        or table.shapes.count(DATE) > 1
    ]
    dated = [column for column in candidates if _holds_dates(table, header, column)]
    counters = [c for c in candidates if c not in dated and _is_counter(table, header, c)]
    parts = _calendar_columns(header)
    if parts and not {*dated} - {parts["year"]}:
        texts = list(map(date_text, *map(table.column, parts.values())))
        return {0: _dates(table, *factorized(texts), dates)}, {*parts.values(), *counters}
    if dated:
        if len(own := _calendars(table, header, dated, counters)) > 1:
            return _side_by_side(table, own, dates), {*dated, *counters}
        dated.sort(key=lambda column: _rank(table, header, column))
        if others := [header.name(c) or c + 1 for c in dated[1:] + counters]:
            assume(f"Columns {listing(others)} also label the periods, so they are not assets.")
        return {dated[0]: _dates(table, *table.coded(dated[0]), dates)}, {*dated, *counters}
    if counters:
        return {counters[0]: _numbered(table, header, counters[0])}, set(counters)
    if header.names and not header.name(0) and table.shape(0) == NUMBER:
        raise InputError("The first column has no name, and holds neither dates nor a count.")
    return {}, set()


def _dates(table: Table, codes: Ints, texts: list[str], order: DateOrder) -> pd.Index:
    return parse_dates(texts, [table.body[at] for at in first_rows(codes)], order)[codes]


def date_text(year: str, month: str, *day: str) -> str:
    return "-".join([year, str(month_number(month.lower()) or month), *day])


def _rank(table: Table, header: Header, column: int) -> tuple[bool, int]:
    """The periods are the fullest and finest dates. Others are of events, such as a listing."""
    texts = [text_of(cell) for cell in table.sampled(column)]
    name = header.name(column).lower()
    is_own = name in ("date", "datadate") or (name.endswith("caldt") and len(set(texts)) > 1)
    return not (is_own and all(texts)), -len(set(filter(None, texts)))


def _calendars(table: Table, header: Header, dated: list[int], counters: list[int]) -> list[int]:
    """The columns of dates that belong to a series each. A quote's other dates are of events."""
    if len(dated) < 2:
        return []
    labels = dated + counters
    values = [c for c in range(table.width) if c not in labels and table.shape(c) == NUMBER]
    if not header.fields and len({words.field_of(header.name(c)) for c in values} - {None}) > 1:
        return []
    own: list[int] = []
    for column in dated:
        texts = [text for text in table.column(column) if not is_gap(text)] if values else []
        is_apart = not own or any(own[-1] < value < column for value in values)
        if is_apart and len(set(texts)) > max(0.75 * len(texts), 1):
            own.append(column)
    return own


def _side_by_side(table: Table, columns: list[int], dates: DateOrder) -> dict[int, pd.Index]:
    """All the dates are read at once, so that day and month have one order."""
    cells = np.array([table.column(column) for column in columns], dtype=object)
    filled = ~np.vectorize(is_gap)(cells)
    rows = np.broadcast_to(table.body, cells.shape)[filled]
    stamps = parse_dates(cells[filled].tolist(), rows.tolist(), dates).to_numpy()
    found = np.full(cells.shape, np.datetime64("NaT"), stamps.dtype)
    found[filled] = stamps
    return {column: pd.DatetimeIndex(own) for column, own in zip(columns, found, strict=True)}


def _numbered(table: Table, header: Header, column: int) -> pd.Index:
    texts = table.column(column)
    counts = counts_in(texts)
    if counts is None:
        at = next((at for at, text in enumerate(texts) if not counts_in([texts[0], text])), 0)
        raise InputError(f"{quote(texts[at])} in row {table.body[at] + 1} is not a period number.")
    name = quote(header.name(column)) if header.name(column) else str(column + 1)
    assume(f"Column {name} counts the periods, so it is not an asset.")
    return pd.Index(counts, name="period")


def without_times(index: pd.Index, assets: Ints | None = None) -> pd.Index:
    """Drop the time of day, unless the data are intraday."""
    if not isinstance(index, pd.DatetimeIndex):
        return index
    days = index.normalize()
    if not days.equals(index):
        repeats = pd.DataFrame({"day": days, "asset": assets}).duplicated()
        days = index if repeats.mean() > 0.25 else days
    return days.rename("Date")


def duplicate(table: Table, first: int, second: int, period: object, asset: str = "") -> InputError:
    """The refusal for two places in the table's body that are for the same period."""
    noun = "date" if isinstance(period, pd.Timestamp) else "period"
    whose = f" for {quote(asset)}" if asset else ""
    return InputError(
        f"Duplicate {noun} {label_text(period)}{whose}, in rows "
        f"{table.body[first] + 1} and {table.body[second] + 1}. Remove one of them."
    )


def days_per_period(index: pd.Index) -> float | None:
    """The usual step of a sorted index, or None when it has no dates."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return None
    return (index[1:] - index[:-1]).median() / pd.Timedelta(days=1)


def warn_of_holes(index: pd.Index) -> None:
    """Point out periods that have no row. Weekends and holidays are not holes."""
    usual = days_per_period(index)
    if usual is None:
        steps = np.diff(index.to_numpy())
        holes = np.flatnonzero(steps > 1.5 * np.median(steps)) if len(steps) else steps
    else:
        days = (index[1:] - index[:-1]) / pd.Timedelta(days=1)
        holes = np.flatnonzero(days > max(1.75 * usual, 12))
    if len(holes):
        before, after = (label_text(index[holes[0] + side]) for side in (0, 1))
        more = f", and in {len(holes) - 1} more places" if len(holes) > 1 else ""
        warn(f"Periods seem to be missing between {before} and {after}{more}.")
