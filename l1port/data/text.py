"""Bytes to lines: the encoding, the line ends and the separator."""

from __future__ import annotations

import codecs
import re

from l1port.data.messages import assume, check_size, option, quote, warn
from l1port.data.sheets import DATE, NUMBER, Sheet, TextSheet, shape_of, split_line
from l1port.model.errors import InputError

_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)
# In order of preference: a comma also turns up inside numbers, and a space inside anything.
_SEPARATORS = "\t;|, "
_LONGEST_CELL_IN_LINES = 50


def _evident_encoding(data: bytes) -> str | None:
    for marks, name in _BYTE_ORDER_MARKS:
        if data.startswith(marks):
            return name
    even, odd = data[:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else None


def decode(data: bytes, encoding: str | None) -> str:
    """The text of a file. Its own byte-order mark outranks `encoding`."""
    encoding = _evident_encoding(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(f"Unknown encoding {quote(encoding)} in {option('encoding')}.") from error
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"The text is not valid {encoding} ({error}). Check {option('encoding')}."
            ) from error
        text = _decode_code_page(data)
    text = text.rstrip("\0\x1a")
    if "\0" in text or re.match(r"\s*(%PDF|<[!?]|<(html|table)|[{\[]\s*[\"{\[])", text, re.I):
        raise InputError("This is not a table. Save it as CSV, text, xlsx or Parquet.")
    return text


def _decode_code_page(data: bytes) -> str:
    if b"\0" not in data:
        # Western words have an accent here and there. Other scripts are high bytes throughout.
        tell = warn if re.search(rb"[\x80-\xff]{3}", data[:100_000]) else assume
        tell(
            "The text is not UTF-8, so it was read as Windows-1252. "
            f"If names look wrong, name the code page with {option('encoding')}."
        )
    return data.decode("cp1252", errors="backslashreplace")


def _join_quoted(lines: list[str]) -> None:
    """Move the rest of each cell that spans lines up to its first line. Row numbers stay."""
    for first, line in enumerate(lines):
        if '"' not in line or line.count('"') % 2 == 0:
            continue
        if not re.search(r'(?:^|[\t;|,]) ?"(?:[^"]|"")*$', line):
            continue
        for last in range(first + 1, min(first + _LONGEST_CELL_IN_LINES, len(lines))):
            if lines[last].count('"') % 2:
                if re.match(r'(?:[^"]|"")*"(?:$|[\t;|,])', lines[last]):
                    whole = "\n".join(lines[first : last + 1])
                    lines[first : last + 1] = [whole, *[""] * (last - first)]
                break


def _score(sample: list[str], separator: str) -> int:
    """How much of `sample` turns into numbers and dates, trebled if a header splits to match."""
    total = 0
    widths: set[int] = set()
    header_widths: set[int] = set()
    for line in sample:
        cells = split_line(line, separator)[:12]
        size = sum(len(cell.strip()) for cell in cells if shape_of(cell) in (NUMBER, DATE))
        total += size
        (widths if size else header_widths).add(len(cells))
    return total * (3 if separator != " " and (widths & header_widths) - {1} else 1)


def text_sheet(name: str, text: str) -> Sheet:
    if "\r" in text and "\n" not in text:
        text = text.replace("\r", "\n")
    if len(text) > 2 * 10**7:
        check_size(rows=text.count("\n"))
    lines = [line.rstrip("\r") for line in text.split("\n")]
    if any("\r" in line for line in lines):
        lines = "\n".join(lines).replace("\r", "\n").split("\n")
    _join_quoted(lines)
    if declared := re.fullmatch(r'"?sep=([\t;|,])"?[\t;, ]*', lines[0], re.I):
        return TextSheet(name, ["", *lines[1:]], declared[1])
    filled = [line for line in lines if line]
    sample = [line[:300] for line in filled[:20] + filled[20 :: len(filled) // 20 + 1]]
    separator = max(
        _SEPARATORS,
        key=lambda mark: (_score(sample, mark), any(mark in line for line in sample)),
    )
    if separator == " ":
        return Sheet(name, [split_line(line, " ") for line in lines], " ")
    if len(text) > 2 * 10**7:
        check_size(rows=1, columns=text.count(separator))
    return TextSheet(name, lines, separator)
