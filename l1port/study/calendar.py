"""What the labels of periods say about time."""

from __future__ import annotations

import warnings

import pandas as pd

from l1port.model.errors import InputError

# A period's name, the least and the most days in it, and how many make a year.
_PERIODS = (
    ("day", 1, 1, 252),
    ("week", 6, 8, 52),
    ("month", 28, 33, 12),
    ("quarter", 88, 94, 4),
    ("year", 360, 370, 1),
)


def as_dates(periods: pd.Index) -> pd.DatetimeIndex | None:
    if isinstance(periods, pd.PeriodIndex):
        periods = periods.to_timestamp()
    elif periods.dtype.kind == "O":
        with warnings.catch_warnings(action="ignore"):  # dates as text, or as Python's own
            periods = pd.to_datetime(periods.astype(str), errors="coerce")
    return periods if isinstance(periods, pd.DatetimeIndex) and not periods.hasnans else None


def check_order(periods: pd.Index) -> None:
    dates = as_dates(periods)
    if dates is not None and not (dates.is_monotonic_increasing and dates.is_unique):
        raise InputError(
            "returns must run from oldest to newest, with no date twice; sort them first."
        )


def period_length(periods: pd.Index) -> tuple[str, int | None]:
    """What one period is called, and how many make a year where the dates show it."""
    if (dates := as_dates(periods)) is not None and len(dates) > 2:
        days = round((dates[1:] - dates[:-1]).median() / pd.Timedelta(days=1), 1)
        for name, least, most, count in _PERIODS:
            if least <= days <= most:
                every_day = name == "day" and (dates.day_of_week.nunique() == 7)
                return name, 365 if every_day else count
    return "period", None
