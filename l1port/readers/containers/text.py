"""Bytes to lines: the encoding, the line ends and the separator."""

from __future__ import annotations

import codecs
import re
from itertools import pairwise
from typing import BinaryIO

import numpy as np

from l1port.model.errors import InputError
from l1port.readers.cells.kinds import DATE, NUMBER, shape_of
from l1port.readers.containers.delimited import Lines, TextSheet, split_line
from l1port.readers.containers.grid import Sheet
from l1port.readers.messages import assume, check_size, option, quote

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


def _as_utf8(data: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """Also whether the encoding is a guess. A byte-order mark outranks `encoding`."""
    encoding = _evident_encoding(data[:2000]) or encoding
    try:
        if encoding is None and data.isascii():
            return data, False
        return data.decode(encoding or "utf-8").encode(), False
    except LookupError as error:
        raise InputError(f"Unknown encoding {quote(encoding)} in {option('encoding')}.") from error
    except UnicodeError as error:
        if encoding:
            advice = f"Check {option('encoding')}."
            raise InputError(f"The text is not valid {encoding}. {advice}") from error
        return _decode_code_page(data).encode(), True


def _decode_code_page(data: bytes) -> str:
    """Windows-1252, or UTF-8 with a few bytes of it pasted in."""
    text = data.decode(errors="surrogateescape")
    if len(_UNDECODED.findall(text, 0, _SAMPLE)) >= len(_DECODED.findall(text, 0, _SAMPLE)):
        return data.decode("cp1252", errors="backslashreplace")
    return _UNDECODED.sub(
        lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", errors="backslashreplace"), text
    )


def read_text(name: str, stream: BinaryIO, encoding: str | None) -> Sheet:
    data, guessed = _as_utf8(stream.read(), encoding)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n") if b"\r\r\n" in data[:100_000] else data
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\0\x1a")
    if _MARKUP.match(data[:900].decode(errors="ignore")):
        raise InputError("This is not a table. Save it as CSV, text, xlsx or Parquet.")
    if (zero := data.find(b"\0")) >= 0:
        row = data.count(b"\n", 0, zero) + 1
        raise InputError(f"Row {row} has a zero byte: this is not text. Save it as CSV or xlsx.")
    if guessed:
        assume(f"Read the text as Windows-1252; {option('encoding')} overrules it.")
    sheet = text_sheet(name, data)
    sheet.guessed_encoding = guessed
    return sheet


def _join_quoted(lines: Lines) -> None:
    """Move the rest of each cell that spans lines up to its first line. Row numbers stay."""
    odd = np.flatnonzero(lines.unbalanced()).tolist() if len(lines.quotes) else []
    for first, last in pairwise(odd):
        opens = re.search(r'(?:^|[\t;|,]) ?"(?:[^"]|"")*$', lines[first])
        near = last - first < _LONGEST_CELL_IN_LINES
        if opens and near and re.match(r'(?:[^"]|"")*"(?:$|[\t;|,])', lines[last]):
            lines.ends[first : last + 1] = lines.starts[first + 1 : last + 1] = lines.ends[last]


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


def _is_wrapped(line: str) -> bool:
    """Whether a line is one quoted cell, as after a spreadsheet failed to split it."""
    return len(line) > 2 and line[0] == line[-1] == '"' and '"' not in line[1:-1].replace('""', "")


def text_sheet(name: str, data: bytes) -> Sheet:
    lines = Lines(data)
    _join_quoted(lines)
    if declared := re.fullmatch(r'"?sep=([\t;|,])"?[\t;, ]*', lines[0], re.I):
        lines.starts[0] = lines.ends[0]
        return TextSheet(name, lines, declared[1])
    filled = np.flatnonzero(lines.ends > lines.starts)
    split = len(filled) > 1 and any(mark in lines[filled[0]] for mark in ",;\t")
    if split and all(_is_wrapped(lines[row]) for row in filled):
        inner = (lines[row][1:-1].replace('""', '"') for row in range(len(lines)))
        return text_sheet(name, "\n".join(inner).encode())
    rows = [*filled[:20], *filled[20 :: len(filled) // 20 + 1]]
    sample = [lines.start_of(row, 300).replace("\n", " ") for row in rows]
    separator = max(
        _SEPARATORS, key=lambda mark: (_score(sample, mark), any(mark in line for line in sample))
    )
    if separator != " ":
        return TextSheet(name, lines, separator)
    check_size(cells=data.count(b" ") // 4)
    cells = [split_line(lines[row], " ") for row in range(len(lines))]
    check_size(columns=max(map(len, cells)))
    return Sheet(name, cells, " ")
