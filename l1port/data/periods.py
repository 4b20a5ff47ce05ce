"""Which columns of a table say when, and the index that they give."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from l1port.data import words
from l1port.data.blocks import Table
from l1port.data.dates import DateOrder, is_date, month_number, parse_dates
from l1port.data.headers import Header
from l1port.data.messages import assume, listing, quote, warn
from l1port.data.numbers import is_gap, text_of
from l1port.data.sheets import DATE, NUMBER, TEXT
from l1port.model.errors import InputError

_COUNT = re.compile(r"(\D{0,12}?)(-?\d{1,9})(?:[.,]0+)?")


def _counts(texts: Sequence[str]) -> list[int] | None:
    """The numbers in labels such as 1, 2, 3 or "Week 1", "Week 2"."""
    found = [match for text in texts if (match := _COUNT.fullmatch(text))]
    if len(found) < len(texts) or len({match[1] for match in found}) > 1:
        return None
    if re.search(r"[.,$(\xa3\xa5\u20ac]$", found[0][1].strip()):
        return None
    return [int(match[2]) for match in found]


def _is_steady(counts: list[int] | None) -> bool:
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
    named = bool(words.DATE.fullmatch(name) or words.PERIOD.fullmatch(name))
    named = (named and not words.ALSO_ASSETS.fullmatch(name)) or (bool(header.names) and not name)
    texts = [text_of(cell) for cell in table.sampled(column)]
    if table.mostly_dates(column):
        return named or _step_like_dates(table.column(column))
    if named and words.DATE.fullmatch(name) and not _is_counter(table, header, column, below=1700):
        serials = sum(bool(re.fullmatch(r"\d{4,}([.,]\d+)?", text)) for text in texts)
        return 2 * serials > len(texts) or name.lower() == "date"
    day_numbers = len(table.body) > 5 and all(re.fullmatch(r"[2-6]\d{4}", text) for text in texts)
    return day_numbers and _is_steady(_counts(table.column(column)))


def _step_like_dates(texts: list[str]) -> bool:
    """Tell 2020, 202001 and 2020.01 as dates from the same figures as prices."""
    if all(re.fullmatch(r"\d\d\.\d{4}|\d{4}\.\d\d", text) for text in texts):
        pairs = [sorted(map(int, text.split("."))) for text in texts]
        steps = set(np.diff([12 * year + month for month, year in pairs]))
        return len(texts) > 12 and steps in ({1}, {-1})
    if all(len(text) == 4 and text.isdecimal() for text in texts):
        return len(texts) > 2 and set(np.diff([int(text) for text in texts])) in ({1}, {-1})
    compact = [text for text in set(texts) if re.match(r"\d{6}|\d{3}[., ]\d{3}$", text)]
    return sum(map(is_date, compact)) > max(1, 0.9 * len(set(texts)) - 1)


def _is_counter(table: Table, header: Header, column: int, below: float = np.inf) -> bool:
    sampled = _counts([text_of(cell) for cell in table.sampled(column)])
    if sampled is None or max(sampled) >= below:
        return False
    name = header.name(column)
    if column == 0 and (table.shape(0) == TEXT or (header.names and not name)):
        return len(set(sampled)) > 1
    named = words.PERIOD.fullmatch(name) or words.DATE.fullmatch(name)
    if named and len(name) > 1 and name.lower() != "index" and not name.isupper():
        return True
    if not (named or min(sampled) in (0, 1) or (column == 0 and len(table.body) >= 12)):
        return False
    counts = _counts(table.column(column))
    return counts is not None and set(np.diff(counts)) in ({1}, {-1})


def _calendar_columns(header: Header) -> dict[str, int]:
    names = [name.lower() for name in header.names[:6]]
    parts: dict[str, int] = {
        part: names.index(part) for part in ("year", "month", "day") if part in names
    }
    return parts if {"year", "month"} <= parts.keys() else {}


def read_periods(
    table: Table, header: Header, dates: DateOrder
) -> tuple[pd.Index | None, set[int]]:
    """The date or number of each row, if the table gives one, and the columns that label rows."""
    rows = [row + 1 for row in table.body]
    candidates = [
        column
        for column in range(table.width)
        if column < len(table.shapes)
        or column == table.width - 1
        or words.DATE.fullmatch(header.name(column))
    ]
    dated = [column for column in candidates if _holds_dates(table, header, column)]
    counters = [c for c in candidates if c not in dated and _is_counter(table, header, c)]
    parts = _calendar_columns(header)
    if parts and not {*dated} - {parts["year"]}:
        return parse_dates(_joined(table, parts), rows, dates), {*parts.values(), *counters}
    if dated:
        dated.sort(key=lambda column: -len(set(table.sampled(column))))
        cells = table.column(dated[0])
        _check_dates_agree(table, header, dated, cells)
        if others := [header.name(c) or c + 1 for c in dated[1:] + counters]:
            assume(f"Columns {listing(others)} also label the periods, so they are not assets.")
        return parse_dates(cells, rows, dates), {*dated, *counters}
    if counters:
        return _numbered(table, header, counters[0]), set(counters)
    if header.names and not header.name(0) and table.shape(0) == NUMBER:
        raise InputError("The first column has no name, and holds neither dates nor a count.")
    return None, set()


def _joined(table: Table, parts: dict[str, int]) -> list[str]:
    cells = zip(*map(table.column, parts.values()), strict=True)
    return ["-".join([y, str(month_number(m.lower()) or m), *day]) for y, m, *day in cells]


def _check_dates_agree(table: Table, header: Header, dated: list[int], cells: list[str]) -> None:
    """Series pasted side by side each bring their own dates, which need not line up."""
    for column in dated[1:]:
        if header.name(column) != header.name(dated[0]) or table.shape(column) != DATE:
            continue
        for row, first, other in zip(table.body, cells, table.column(column), strict=True):
            if other != first and not is_gap(other):
                raise InputError(
                    f"Row {row + 1} has two dates, {quote(first)} and {quote(other)}. "
                    "Line the series up on one column of dates."
                )


def _numbered(table: Table, header: Header, column: int) -> pd.Index:
    texts = table.column(column)
    counts = _counts(texts)
    if counts is None:
        at = next((at for at, text in enumerate(texts) if not _counts([texts[0], text])), 0)
        raise InputError(f"{quote(texts[at])} in row {table.body[at] + 1} is not a period number.")
    name = quote(header.name(column)) if header.name(column) else str(column + 1)
    assume(f"Column {name} counts the periods, so it is not an asset.")
    return pd.Index(counts, name="period")


def without_times(index: pd.Index, assets: Sequence[str] | None = None) -> pd.Index:
    """Drop the time of day, unless the data are intraday."""
    if not isinstance(index, pd.DatetimeIndex):
        return index
    days = index.normalize()
    if not days.equals(index):
        repeats = pd.DataFrame({"day": days, "asset": assets}).duplicated()
        days = index if repeats.mean() > 0.25 else days
    return days.rename("Date")


def period_label(period: object) -> str:
    return str(period).removesuffix(" 00:00:00")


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
        before, after = (period_label(index[holes[0] + side]) for side in (0, 1))
        more = f", and in {len(holes) - 1} more places" if len(holes) > 1 else ""
        warn(f"Periods seem to be missing between {before} and {after}{more}.")
