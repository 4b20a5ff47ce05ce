"""What the labels of periods say about time."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np
import pandas as pd

from l1port.model.arrays import Ints, listed, quoted
from l1port.model.errors import InputError
from l1port.model.frames import as_pandas
from l1port.readers.cells.dates import AmbiguousDates
from l1port.readers.tables.times import read_times

# A period's name, the least and the most days in it, and how many make a year.
_PERIODS = (
    ("day", 1, 1, 252),
    ("week", 6, 8, 52),
    ("month", 28, 33, 12),
    ("quarter", 88, 94, 4),
    ("year", 360, 370, 1),
)
_FIRST_YEAR = 1700  # smaller numbers may be those of rows that have been sorted since
_CONVERT = "Convert the labels with pd.to_datetime(labels, format=...)."
_log = logging.getLogger("l1port")


def as_dates(periods: pd.Index) -> pd.DatetimeIndex | None:
    """The dates, where the labels leave no doubt about them."""
    try:
        times = read_times(periods)
    except InputError:
        return None
    return times if isinstance(times, pd.DatetimeIndex) else None


def _times(periods: pd.Index, name: str) -> pd.Index | None:
    """As `read_times`. Dates that can be read in two ways may stay unread if they are sorted."""
    try:
        return read_times(periods)
    except AmbiguousDates as error:
        doubt = (
            f"Cannot tell whether the labels of {name}, {listed(periods.tolist(), 3)}, put the day "
            "or the month first"
        )
        if not (periods.is_unique and any(dates == sorted(dates) for dates in error.readings)):
            raise InputError(
                f"{doubt}, and neither way do they run from oldest to newest. {_CONVERT}"
            ) from None
        _log.warning("%s, so they give no dates or yearly figures. %s", doubt, _CONVERT)
        return None
    except InputError as error:
        raise InputError(f"In the labels of {name}: {str(error).partition('. ')[0]}.") from None


def checked_times(periods: pd.Index, name: str = "returns") -> pd.Index:
    """The periods' dates, or else their positions, once they are known to be oldest first."""
    times, positions = _times(periods, name), pd.RangeIndex(len(periods))
    if times is None:
        return positions
    rows, dated = np.flatnonzero(times.notna()), isinstance(times, pd.DatetimeIndex)
    if len(rows) < len(times):
        _log.warning(
            "Row %d of %s has no date, and stays in place.", times.isna().argmax() + 1, name
        )
    if len(back := np.flatnonzero(times[rows[1:]] <= times[rows[:-1]])):
        place = f"{quoted(periods[rows[back[0] + 1]])} follows {quoted(periods[rows[back[0]]])}"
        falls = len(back) == len(rows) - 1 and times.is_unique
        if dated or (falls and (times.dtype.kind == "m" or times.min() >= _FIRST_YEAR)):
            raise InputError(
                f"{name} must run from oldest to newest, with no date twice, but {place}; "
                "sort them first."
            )
        message = "In %s, %s. Those labels are no dates, so the rows count as oldest first."
        _log.warning(message, name, place)
    return times if dated else positions


def oldest_first(periods: pd.Index, name: str) -> Ints:
    """The rows by date, or as they stand if the labels are no dates."""
    if (dates := as_dates(periods)) is not None and not dates.hasnans:
        return dates.argsort(kind="stable")
    checked_times(periods, name)
    return np.arange(len(periods))


def period_length(dates: pd.Index | None) -> tuple[str, int | None]:
    """What one period is called, and how many make a year where the dates show it."""
    if isinstance(dates, pd.DatetimeIndex) and len(dates := dates.dropna().sort_values()) > 2:
        days = round((dates[1:] - dates[:-1]).median() / pd.Timedelta(days=1), 1)
        for name, least, most, count in _PERIODS:
            if least <= days <= most:
                every_day = name == "day" and (dates.day_of_week.nunique() == 7)
                return name, 365 if every_day else count
    return "period", None


def _spans(periods: pd.Index) -> pd.Index | None:
    """The day, month and so on that each label stands for, on its own clock."""
    if (dates := as_dates(periods)) is None or (per := period_length(dates)[0]) == "period":
        return dates
    return dates.tz_localize(None).to_period(per[0].upper())


def relabelled(series: Any, name: str, periods: pd.Index | range) -> Any:
    """`series` under the returns' labels, where it spells the same periods in another way.

    Beside returns with no labels it goes by position, so its own dates must be in order.
    """
    given = as_pandas(series, name)
    if not isinstance(given, pd.Series | pd.DataFrame):
        return series
    if isinstance(periods, range):
        checked_times(given.index, name)
    elif set(given.index) != set(periods):
        ours, theirs = _spans(periods), _spans(given.index)
        if ours is not None and theirs is not None and ours.is_unique:
            known = dict(zip(ours, periods, strict=True))
            labels = [known.get(*pair) for pair in zip(theirs, given.index, strict=True)]
            return given.set_axis(pd.Index(labels, tupleize_cols=False))
    return series
