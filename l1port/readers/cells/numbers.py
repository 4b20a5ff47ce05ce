"""One cell at a time: names, gaps and numbers in the spellings that people use."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from typing import Literal, NamedTuple

from l1port.model.errors import InputError
from l1port.readers.messages import assume, option, quote

# Text files hold only text. Workbooks and Parquet also hold floats, which need no decimal mark.
Cell = str | float
DecimalMark = Literal["auto", "point", "comma"]

GAPS = frozenset(
    {"", "-", "--", "---", "\u2013", "\u2014", "\u2212", ".", "..", "missing", "none", "null"}
    | {"na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "nd", "\\n", "#n/a n/a", "#na"}
    | {"#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#nv", "#n/d", "#n/b", "#wert!"}
)

CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[\u00a2-\u00a5\u20a0-\u20bf\u5143\u5186]|kr\.?|z\u0142|K\u010d|Fr\."
    r"|USD|EUR|GB[PpX]|JPY|CHF|CAD|AUD|NZD|HKD|SGD|CNY|INR|KRW|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR)"
)
_NUMBER = re.compile(
    rf"(?P<before>(?:[-+(% ]|{CURRENCY}){{0,6}})"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]{0,60}[0-9])?\.?)(?P<power>[eE][-+]?[0-9]{1,3})?"
    rf"(?P<after>(?:[-)% ]|bps?|{CURRENCY}){{0,6}})"
)
_PLAIN = re.compile(r" *-?[0-9]{1,18}([.,][0-9]+)?")
_SIGNS = re.compile(r"[-+]?|\(-?\)")
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}(?!,))"
        rf"(?:[{mark}]\d*)?"
    )
    for mark, group in (".,", ",.")
}
_LOOKALIKES = str.maketrans("\u2212\u2010\u2011\u2012\u2013\u2014\u2019", "------'")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060]")
# The two ways to keep a spreadsheet from interpreting text: '=1+1 and ="0050".
_PROTECTED = re.compile(r"""'(\s*=.*|[-+@\t\r].*)|="(.*)\"""", re.DOTALL)


class Number(NamedTuple):
    value: float
    """With any per-cent sign applied."""
    percent: bool = False
    currency: bool = False


def text_of(cell: Cell) -> str:
    """A cell as a name or a label: trimmed, on one line, and 7203 rather than 7203.0."""
    if not isinstance(cell, str):
        return "" if math.isnan(cell) else str(cell).removesuffix(".0")
    if cell.isalnum() and cell.isascii():
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).replace("\xa0", " ")
    text = cell.strip()
    if protected := _PROTECTED.fullmatch(text):
        text = (protected[1] or protected[2]).strip()
    return " ".join(text.split()) if "\n" in text else text


def is_gap(cell: Cell) -> bool:
    text = text_of(cell).lower()
    return text in GAPS or text.startswith("#n/a ") or text.strip("$\u20ac\xa3% ") in ("-", "nan")


def _parts(cell: str) -> re.Match[str] | None:
    text = text_of(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    return _NUMBER.fullmatch(text.removeprefix("'"))


def parse_number(cell: Cell, mark: str) -> Number | None:
    """The number in `cell` when `mark` is the decimal mark: NaN for a gap, None for other text."""
    if not isinstance(cell, str):
        return None if math.isinf(cell) else Number(cell)
    if mark == "." and "," not in cell and _PLAIN.fullmatch(cell):
        return Number(float(cell))
    parts = _parts(cell)
    if parts is None:
        return Number(math.nan) if is_gap(cell) else None
    if not _DIGITS[mark].fullmatch(parts["digits"]):
        return None
    whole, _, fraction = parts["digits"].partition(mark)
    if not whole.isdigit():
        whole = re.sub(r"\D", "", whole)
    around = parts["before"] + parts["after"]
    signs = "".join(letter for letter in around if letter in "-+()")
    if not _SIGNS.fullmatch(signs):
        return None
    shift = 2 if "%" in around else 4 if "bp" in around else 0
    power = int((parts["power"] or "e0")[1:]) - shift
    value = float(f"{'-' if signs.strip('+') else ''}{whole}.{fraction}e{power}")
    currency = not shift and bool(around.strip("-+() "))
    return None if math.isinf(value) else Number(value, bool(shift), currency)


def under_either_mark(cell: Cell) -> Number | None:
    """For a first look at a cell, before the table's decimal mark is known."""
    return parse_number(cell, ".") or parse_number(cell, ",")


def is_number(cell: Cell) -> bool:
    """Whether `cell` is a number under either decimal mark."""
    if isinstance(cell, str) and _PLAIN.fullmatch(cell):
        return True
    number = under_either_mark(cell)
    return number is not None and not math.isnan(number.value)


def is_amount(cell: Cell) -> bool:
    """Whether `cell` is a number that could not be a code such as 7203."""
    return is_number(cell) and not text_of(cell).isdecimal()


def is_word(cell: Cell) -> bool:
    """Whether `cell` could not stand in a column of numbers."""
    return not (is_number(cell) or is_gap(cell))


def choose_mark(cells: Iterable[Cell], decimal: DecimalMark, separator: str) -> str:
    """The decimal mark of a whole table, from its first cells that only one mark can read."""
    if decimal != "auto":
        return "." if decimal == "point" else ","
    votes: Counter[str] = Counter()
    doubtful = ""
    for cell in cells:
        if not isinstance(cell, str) or not ("." in cell or "," in cell):
            continue
        readings = {mark: number for mark in ".," if (number := parse_number(cell, mark))}
        if len(readings) == 1:
            votes.update(readings.keys())
        elif readings and readings["."].percent:
            votes["," if "," in cell else "."] += 1
        elif readings and not is_gap(cell):
            doubtful = doubtful or cell.strip()
        if votes.total() >= 200:
            break
    if votes:
        return votes.most_common(1)[0][0]
    return _customary_mark(doubtful, separator) if doubtful else "."


def _customary_mark(doubtful: str, separator: str) -> str:
    """The mark for a table whose only clues look like 1.234 or 1,234."""
    if "." in doubtful and separator != ";":
        return "."
    if "," in doubtful and separator in (",", ";"):
        mark, role = (",", "a decimal mark") if separator == ";" else (".", "a thousands separator")
        assume(f"Took the comma in {quote(doubtful)} as {role}; {option('decimal')} overrules it.")
        return mark
    raise InputError(
        f"Cannot tell whether {quote(doubtful)} has a decimal mark or a thousands separator. "
        f"Name the decimal mark with {option('decimal', 'point', 'comma')}."
    )


def not_a_number(cell: Cell, row: int, column: str) -> InputError:
    """The refusal for stray text in a column of numbers."""
    advice = "Correct the cell."
    if is_number(cell):
        advice = (
            "Its decimal mark is not the one in use: correct the cell, "
            f"or name the mark with {option('decimal', 'point', 'comma')}."
        )
    return InputError(
        f"Row {row}, column {quote(column)}: {quote(text_of(cell))} is not a number. {advice}"
    )
