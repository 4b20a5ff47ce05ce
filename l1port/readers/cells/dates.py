"""A column of dates, with the order of day and month decided once for all of it."""

from __future__ import annotations

import calendar
import re
import unicodedata
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from l1port.model.errors import InputError
from l1port.readers.messages import assume, option, quote

DateOrder = Literal["auto", "day-first", "month-first"]

# English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_TIME = re.compile(
    r"(?:(?<=\d)t|,? )(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)?"
    r" ?(?:[a-z]{1,4})? ?(?:[-+]\d\d(?::?\d\d)?)?(?: ?\[?[a-z_]+/[a-z_]+\]?)?$"
    r"|(?<=-\d\d)(?:z|[-+]\d\d:\d\d)$"
)
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b"
)
_COMPACT = re.compile(r"((?:1[7-9]|2[01])\d\d)(\d\d)?(\d\d)?")
_FIRST_YEAR, _LAST_YEAR = 1700, 2199
_SERIALS = (
    (3e3, 8e4, (datetime(1899, 12, 30), 86400.0, "spreadsheet day numbers")),
    (1e8, 4e9, (datetime(1970, 1, 1), 1.0, "Unix time")),
    (2.2e11, 4e12, (datetime(1970, 1, 1), 1e-3, "Unix time")),
    (2.2e14, 4e15, (datetime(1970, 1, 1), 1e-6, "Unix time")),
    (2.2e17, 4e18, (datetime(1970, 1, 1), 1e-9, "Unix time")),
)


class AmbiguousDates(InputError):
    """Day first and month first both make sense. `readings` has the distinct dates of each."""

    readings: Sequence[list[datetime]] = ()


class _Fields(NamedTuple):
    """A date taken apart. With `unordered`, `month` and `day` are just its first two numbers."""

    year: int
    month: int
    day: int | None = None
    seconds: int = 0
    unordered: bool = False


@lru_cache(maxsize=256)
def month_number(word: str) -> int | None:
    """The month that a name, or three or more of its first letters, stands for."""
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def _calendar_fields(text: str) -> _Fields | None:
    # YYYYMM is a number to a spreadsheet, which may format it as one.
    if re.fullmatch(r"[12]\.\d+e\+?0?[57]", text):
        text = f"{float(text):.12g}"
    elif styled := re.fullmatch(r"(\d{6}|\d{8})[.,]0+|(\d{3}|\d\d[., ]\d{3})[., ]\d{3}", text):
        text = styled[1] or re.sub(r"\D", "", text)
        return _calendar_fields(text) if is_date(text) else None
    if compact := _COMPACT.fullmatch(text):
        year, month, day = compact.groups()
        return _Fields(int(year), int(month or 12), int(day) if day else None)
    if not re.fullmatch(r"[a-z0-9][-a-z0-9/.,' ]*", text):
        return None
    tokens = re.findall(r"[a-z]+|\d+", text)
    words = [token for token in tokens if token.isalpha()]
    shape = "".join(
        "w" if token.isalpha() else {1: "n", 2: "n", 4: "Y"}.get(len(token), "?")
        for token in tokens
    )
    n = [int(token) for token in tokens if token.isdigit()]
    if len(words) == 1 and (named := month_number(words[0])):
        if shape in ("wY", "Yw", "wn", "nw"):
            return _Fields(n[0], named)
        if shape == "Ywn":
            return _Fields(n[0], named, n[1])
        return _Fields(n[1], named, n[0]) if shape in ("nwY", "wnY", "nwn", "wnn") else None
    if words in (["q"], ["m"], ["w"]) and shape in ("Ywn", "wnY", "nwY"):
        count, year = sorted(n)
        if words == ["w"]:
            return _friday(year, count)
        return _Fields(year, count * (3 if words == ["q"] else 1))
    if "," in text:
        return None
    if shape == "Ynn":
        return _Fields(n[0], n[1], n[2])
    if shape in ("nnY", "nnn"):
        return _Fields(n[2], n[0], n[1], unordered=True)
    # 2020.5 and 1.2020 are numbers, so a point needs both digits of the month.
    if shape in ("Yn", "nY") and ("." not in text or len(text) == 7):
        return _Fields(max(n), min(n)) if _stamp(max(n), min(n), None, 0) else None
    return None


def _friday(year: int, week: int) -> _Fields | None:
    try:
        friday = date.fromisocalendar(year, week, 5)
    except ValueError:
        return None
    return _Fields(friday.year, friday.month, friday.day)


@lru_cache(maxsize=2**14)
def _fields(text: str) -> _Fields | None:
    if len(text) > 64 or re.fullmatch(r"[A-Za-z]*|[A-Za-z]{1,2}[0-9]{0,4}", text):
        return None
    if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", text):
        return _Fields(int(text[:4]), int(text[5:7]), int(text[8:]))
    if not text.isascii():
        text = re.sub("[\u2010-\u2015\u2212\u5e74\u6708\u65e5]", "-", text)
        text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    text = " ".join(text.lower().removeprefix("'").split())
    seconds = 0
    if time := _TIME.search(text):
        hour, minute, second = (int(part or 0) for part in time.groups()[:3])
        hour = hour % 12 + 12 * (time[4] == "pm") if time[4] else hour
        seconds, text = 3600 * hour + 60 * minute + second, text[: time.start()]
    fields = _calendar_fields(_FILLER.sub("", text))
    return fields and fields._replace(seconds=seconds)


def _stamp(year: int, month: int, day: int | None, seconds: int) -> datetime | None:
    if not (_FIRST_YEAR <= year <= _LAST_YEAR and 1 <= month <= 12):
        return None
    day = calendar.monthrange(year, month)[1] if day is None else day
    try:
        midnight = datetime(year, month, day)
    except ValueError:
        return None
    return midnight + timedelta(seconds=seconds) if seconds else midnight


def is_date(text: str) -> bool:
    """Whether `text` is spelled like a date. Years and YYYYMM count, though they are numbers."""
    fields = _fields(text)
    return fields is not None and (not text.isdecimal() or _stamp(*fields[:4]) is not None)


def _in_order(values: Sequence[datetime] | Sequence[int]) -> bool:
    return list(values) in (sorted(values), sorted(values, reverse=True))


def _full_years(years: list[int]) -> list[int]:
    """Give two-digit years the latest century that keeps a sorted column sorted and in the past."""
    horizon = date.today().year + 5
    if max(years) < 100:
        unwrapped = np.unwrap(years, period=100).astype(int).tolist()
        if _in_order(unwrapped):
            return [year + (horizon - max(unwrapped)) // 100 * 100 for year in unwrapped]
    return [year if year >= 100 else horizon - (horizon - year) % 100 for year in years]


def _read_as(order: str, column: list[_Fields]) -> list[datetime | None]:
    def arrange(fields: _Fields) -> _Fields:
        if not fields.unordered or order == "month-first":
            return fields
        if order == "day-first":
            return fields._replace(month=fields.day or 0, day=fields.month)
        return fields._replace(year=fields.month, month=fields.day or 0, day=fields.year)

    arranged = [arrange(fields) for fields in column]
    years = _full_years([fields.year for fields in arranged])
    return [_stamp(year, *fields[1:4]) for year, fields in zip(years, arranged, strict=True)]


def _unevenness(stamps: list[datetime]) -> float:
    steps = np.diff(sorted({stamp.toordinal() for stamp in stamps}))
    return steps.max() / steps.min() if len(steps) else 1.0


def _settle(valid: dict[str, list[datetime]], example: str) -> list[datetime]:
    """Choose among the orders that make every date valid."""
    year_first = valid.pop("year-first", None)
    if year_first and _in_order(year_first) and not any(map(_in_order, valid.values())):
        assume(f"Read dates such as {quote(example)} as year, month, day.")
        return year_first
    readings = list(valid.values())
    if readings[0] == readings[-1]:
        return readings[0]
    # The firsts of the months, read the wrong way, are twelve days of each January.
    even, uneven = sorted(valid, key=lambda order: _unevenness(valid[order]))
    if _unevenness(valid[even]) < 1.2 and _unevenness(valid[uneven]) > 20:
        overrule = f"for a file, {option('dates')} overrules it"
        assume(f"Read the dates {even}, which spaces them evenly; {overrule}.")
        return valid[even]
    error = AmbiguousDates(
        f"Cannot tell whether dates such as {quote(example)} put the day or the month first. "
        f"Say which with {option('dates', 'day-first', 'month-first')}."
    )
    error.readings = readings
    raise error


def serial_kind(least: float, most: float) -> tuple[datetime, float, str] | None:
    """What numbers in this range count from, the seconds in one, and what they are called."""
    return next((kind for low, high, kind in _SERIALS if low <= least and most <= high), None)


def _from_serials(texts: list[str]) -> list[datetime] | None:
    if not all(re.fullmatch(r"\d+([.,]\d+)?", t) for t in texts) or all(map(is_date, texts)):
        return None
    serials = [float(text.replace(",", ".")) for text in texts]
    if (kind := serial_kind(min(serials), max(serials))) is None:
        return None
    origin, seconds, name = kind
    assume(f"Read dates such as {texts[0]} as {name}.")
    return [origin + timedelta(seconds=round(serial * seconds)) for serial in serials]


def parse_dates(cells: Sequence[str], rows: Sequence[int], order: DateOrder) -> pd.DatetimeIndex:
    """The dates in `cells`, as the wall clock shows them. Months and years become their last day.

    `rows` holds the row of each cell, from 0, for messages.
    """
    codes, distinct = pd.factorize(np.array(cells, dtype=object))
    texts = list(distinct)
    return pd.DatetimeIndex(_from_serials(texts) or _from_texts(texts, cells, rows, order))[codes]


def _from_texts(
    texts: list[str], cells: Sequence[str], rows: Sequence[int], order: DateOrder
) -> list[datetime]:
    def place(position: int) -> str:
        return f"{quote(texts[position])} in row {rows[cells.index(texts[position])] + 1}"

    parsed = [_fields(text) for text in texts]
    if None in parsed:
        raise InputError(f"{place(parsed.index(None))} is not a date. Correct or remove the row.")
    column = [fields for fields in parsed if fields]
    whole_years = [len(text) == 4 for text in texts]
    if len(set(whole_years)) > 1:
        raise InputError(
            f"{place(whole_years.index(True))} is a whole year among shorter periods. "
            "Correct or remove the row."
        )
    orders = ["day-first", "month-first", "year-first"] if order == "auto" else [order]
    orders = orders if any(fields.unordered for fields in column) else orders[:1]
    readings = {name: _read_as(name, column) for name in orders}
    valid = {name: [*filter(None, found)] for name, found in readings.items() if None not in found}
    if valid.keys() - {"year-first"} or (valid and _in_order(valid["year-first"])):
        swappable = (t for t, f in zip(texts, column, strict=True) if f.month != f.day)
        return _settle(valid, next(swappable, texts[0]))
    faults = {name: readings[name].index(None) for name in orders[:2]}
    if not column[faults[orders[0]]].unordered or len({*faults.values()}) < len(faults):
        raise InputError(f"{place(faults[orders[0]])} is not a date. Correct or remove the row.")
    reasons = " and ".join(f"{place(at)} is not a {name} date" for name, at in faults.items())
    raise InputError(f"{reasons}. Write all dates in one order, and check {option('dates')}.")
