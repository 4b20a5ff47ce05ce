"""Bytes to lines: the encoding, the line ends and the separator."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterable
from itertools import islice
from typing import BinaryIO

from l1port.data.messages import MAX_CELLS, MAX_ROWS, assume, check_size, option, quote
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
_DECODED = re.compile("[\x80-\ud7ff]")
_SAMPLE = 10**7
_MARKUP = re.compile(r'\s*(%PDF|<[!?]|<(html|table)|[{\[]\s*["{\[])', re.IGNORECASE)
_UNDECODED = re.compile("[\udc80-\udcff]")


def _evident_encoding(data: bytes) -> str | None:
    for marks, name in _BYTE_ORDER_MARKS:
        if data.startswith(marks):
            return name
    even, odd = data[::2], data[1::2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else None


def _lines(stream: Iterable[str]) -> list[str]:
    lines = [line.rstrip("\r\n") for line in islice(stream, MAX_ROWS + 1)] or [""]
    returns = sum(line.count("\r") for line in lines if "\r" in line)
    check_size(rows=len(lines) + returns)
    return "\r".join(lines).split("\r") if returns else lines


def _decode(stream: BinaryIO, encoding: str | None) -> tuple[list[str], bool]:
    """The lines, and whether their encoding is a guess. A byte-order mark outranks `encoding`."""
    encoding = _evident_encoding(stream.read(2000)) or encoding
    stream.seek(0)
    try:
        text = io.TextIOWrapper(stream, encoding or "utf-8", newline="\n")
        try:
            return _lines(text), False
        finally:
            text.detach()
    except LookupError as error:
        raise InputError(f"Unknown encoding {quote(encoding)} in {option('encoding')}.") from error
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"The text is not valid {encoding}. Check {option('encoding')}."
            ) from error
        stream.seek(0)
        return _lines(_decode_code_page(stream.read()).split("\n", MAX_ROWS)), True


def _decode_code_page(data: bytes) -> str:
    """Windows-1252, or UTF-8 with a few bytes of it pasted in."""
    text = data.decode(errors="surrogateescape")
    if len(_UNDECODED.findall(text, 0, _SAMPLE)) >= len(_DECODED.findall(text, 0, _SAMPLE)):
        return data.decode("cp1252", errors="backslashreplace")
    return _UNDECODED.sub(
        lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", errors="backslashreplace"), text
    )


def _check_short_lines(stream: BinaryIO) -> None:
    """Count the lines before splitting them, if the start suggests that there are too many."""
    start = stream.read(2**16)
    if start.count(b"\n") * stream.seek(0, io.SEEK_END) > MAX_ROWS * len(start):
        stream.seek(0)
        check_size(rows=sum(chunk.count(b"\n") for chunk in iter(lambda: stream.read(2**22), b"")))
    stream.seek(0)


def read_text(name: str, stream: BinaryIO, encoding: str | None) -> Sheet:
    _check_short_lines(stream)
    lines, guessed = _decode(stream, encoding)
    lines[-1] = lines[-1].rstrip("\0\x1a")
    if _MARKUP.match("".join(line[:100] for line in lines[:9])):
        raise InputError("This is not a table. Save it as CSV, text, xlsx or Parquet.")
    for row in (row for row, line in enumerate(lines, 1) if "\0" in line):
        raise InputError(f"Row {row} has a zero byte: this is not text. Save it as CSV or xlsx.")
    if guessed:
        assume(f"Read the text as Windows-1252; {option('encoding')} overrules it.")
    sheet = text_sheet(name, lines)
    sheet.guessed_encoding = guessed
    return sheet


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
    # Lines such as 7203,1 are two cells, unless a lone header or a 0,5 shows one decimal comma.
    lone_header = any("," not in line for line in sample)
    if widths == {1} and not lone_header and not any(re.match(r"-?0,", line) for line in sample):
        return 0
    return total * (3 if separator != " " and (widths & header_widths) - {1} else 1)


def _are_wrapped(lines: list[str]) -> bool:
    """Whether each line is one quoted cell, as after a spreadsheet failed to split it."""
    wrapped = (
        len(line) > 2 and line[0] == line[-1] == '"' and '"' not in line[1:-1].replace('""', "")
        for line in lines
    )
    return len(lines) > 1 and all(wrapped) and any(mark in lines[0] for mark in ",;\t")


def text_sheet(name: str, lines: list[str]) -> Sheet:
    _join_quoted(lines)
    if declared := re.fullmatch(r'"?sep=([\t;|,])"?[\t;, ]*', lines[0], re.I):
        return TextSheet(name, ["", *lines[1:]], declared[1])
    filled = [line for line in lines if line]
    if _are_wrapped(filled):
        return text_sheet(name, [line[1:-1].replace('""', '"') for line in lines])
    sample = [
        line[:300].replace("\n", " ") for line in filled[:20] + filled[20 :: len(filled) // 20 + 1]
    ]
    separator = max(
        _SEPARATORS,
        key=lambda mark: (_score(sample, mark), any(mark in line for line in sample)),
    )
    if sum(map(len, filled)) > MAX_CELLS:
        check_size(rows=1, columns=sum(line.count(separator) for line in filled))
    if separator == " ":
        return Sheet(name, [split_line(line, " ") for line in lines], " ")
    return TextSheet(name, lines, separator)
