"""When each row is, from labels that were given in Python and not in a file."""

from __future__ import annotations

import re
from datetime import date

import numpy as np
import pandas as pd

from l1port.readers import vocabulary as words
from l1port.readers.cells.dates import is_date, parse_dates, serial_kind
from l1port.readers.tables.periods import counts_in, date_text, is_steady

_INSTANT = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.]*(?:Z|[-+][\d:]+)?")
_WEEK_START = re.compile(r"^\d{4}-\d\d-\d\d/")  # of a weekly Period as text
_LEVELS = ("year", "quarter", "month", "week", "day")


def read_times(labels: pd.Index) -> pd.Index | None:
    """Dates, with NaT for a label that is none; or else numbers; or None if they are neither."""
    if isinstance(labels, pd.RangeIndex) and labels.step == 1 and labels.name is None:
        return labels  # row numbers, even where they pass 2000
    name = str(labels.name)
    if labels.dtype.kind == "O" and labels.nlevels == 1:
        labels = pd.Index(labels.tolist())  # finds the type of tuples, categories and objects
    if isinstance(labels, pd.MultiIndex):
        return _from_levels(labels)
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if isinstance(labels, pd.DatetimeIndex | pd.TimedeltaIndex):
        return labels
    texts = [_WEEK_START.sub("", str(label).strip()) for label in labels]
    numbers = pd.to_numeric(pd.Index(texts), errors="coerce")
    if len(texts) and np.isfinite(numbers).all() and not re.fullmatch(r"\d\d\.\d{4}", texts[0]):
        return _from_numbers(numbers, name)
    return _from_texts(texts)


def _from_texts(texts: list[str]) -> pd.Index | None:
    # Within a day, fractions of a second matter, and so do offsets where the clock goes back.
    if all(map(_INSTANT.fullmatch, texts)) and len({text[:10] for text in texts}) < len(texts):
        return pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    rows = [row for row, text in enumerate(texts) if is_date(text)]
    if 2 * len(rows) > len(texts):
        dates = parse_dates([texts[row] for row in rows], rows, "auto")
        return pd.DatetimeIndex(pd.Series(dates, rows).reindex(range(len(texts))))
    counts = counts_in(texts) if texts else None
    return None if counts is None else pd.Index(counts)


def _from_numbers(numbers: pd.Index, name: str) -> pd.Index:
    """As in a file, numbers are dates only under such a name, or in a pattern that dates have."""
    whole, rising = (numbers % 1 == 0).all(), np.unique(numbers)
    texts = [f"{number:.{0 if whole else 2}f}" for number in numbers]
    named = bool(words.DATE.fullmatch(name)) or name.lower() == "year"
    if not whole:
        dated = np.allclose(numbers.round(2), numbers, 0, 1e-9) and all(map(is_date, texts))
    elif all(map(is_date, texts)):
        years = (np.diff(rising) == 1).all() and rising[-1] <= date.today().year
        dated = named or years or rising[0] > 9999
    else:
        day_numbers = is_steady(rising.tolist()) and rising[0] >= 2e4
        likely = named or day_numbers or rising[0] >= 1e8
        dated = likely and serial_kind(rising[0], rising[-1]) is not None
    return parse_dates(texts, range(len(texts)), "auto") if dated else numbers


def _from_levels(labels: pd.MultiIndex) -> pd.Index | None:
    """One level that tells the rows apart, or a year and its parts."""
    levels = [labels.get_level_values(at) for at in range(labels.nlevels)]
    for level in levels:
        if level.is_unique and isinstance(times := read_times(level), pd.DatetimeIndex):
            return times
    levels = [level for level in levels if level.dtype.kind != "O" or level.nunique() > 1]
    if len(levels) < 2:
        return read_times(levels[0]) if levels else None
    texts = _spelt_out(levels)
    if all(map(is_date, texts)) and len({*texts}) == len({*labels}):
        return _from_texts(texts)
    numbered = all(level.dtype.kind in "iuf" for level in levels)
    return pd.Index(labels.argsort().argsort()) if numbered else None


def _spelt_out(levels: list[pd.Index]) -> list[str]:
    """Such as 2001-3, 2001-q1 or 2001-w10. Without names, the values tell which part is which."""
    named = {str(level.name).lower(): level for level in levels}
    if "year" in named and len(known := [name for name in _LEVELS if name in named]) > 1:
        levels = [named[name] for name in known if name != "quarter" or "month" not in named]
    levels = sorted(levels, key=lambda level: not re.fullmatch(r"\d{4}(\.0)?", str(level[0])))
    numbered = all(level.dtype.kind in "iu" for level in levels)
    if numbered and len(levels) > 2 and ((levels[2] + 2) // 3 == levels[1]).all():
        del levels[1]  # the quarters of the months that follow
    year, part, *day = ([str(cell).removesuffix(".0") for cell in level] for level in levels[:3])
    if not day and all(map(str.isdecimal, part)):
        name, most = str(levels[1].name).lower(), max(map(int, part))
        if name == "week" or most > 12:
            part = [f"w{cell}" for cell in part]
        elif name == "quarter" or (name != "month" and most == 4 and len(set(year)) > 1):
            part = [f"q{cell}" for cell in part]
    return list(map(date_text, year, part, *day))
