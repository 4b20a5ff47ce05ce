"""A grid of cells, the form that every container is brought to."""

from __future__ import annotations

import csv
import io
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from l1port.data.dates import is_date
from l1port.data.messages import check_size, option, quote
from l1port.data.numbers import GAPS, Cell, is_gap, is_number, text_of
from l1port.model.errors import InputError

# The shapes of a cell. A row is BLANK, TEXT, or NUMBER when it holds any number or date.
BLANK, TEXT, NUMBER, DATE = " ", "t", "n", "d"

_QUOTED = re.compile(r'"[^"]*"')
_GARBLED = re.compile(r"[^\0-\x7f]{3}|\\x[89]")
_CSV_OPTIONS = {
    "index_col": False,
    "keep_default_na": False,
    "na_values": sorted({"NaN", *GAPS, *map(str.upper, GAPS), *map(str.title, GAPS)}),
    "skipinitialspace": True,
}
_CELLS_AT_ONCE = 500_000


def shape_of(cell: Cell) -> str:
    if is_number(cell):
        return NUMBER
    if is_gap(cell):
        return BLANK
    return DATE if is_date(text_of(cell)) else TEXT


def _count(line: str, mark: str) -> int:
    if len(line) < 4000:
        return line.count(mark)
    # Several times faster than str.count on a long line.
    return int(np.count_nonzero(np.frombuffer(line.encode(), np.uint8) == ord(mark)))


def split_line(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    try:
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"Cannot split a line into cells: {error}. Check its quotes.") from error


class Sheet:
    """Rows of cells, counted from 0. Messages add 1, to match an editor or a spreadsheet."""

    def __init__(self, name: str, rows: Sequence[Sequence[Cell]], separator: str = "") -> None:
        self.name = name
        self.rows = rows
        self.separator = separator
        self.guessed_encoding = False

    def cells(self, row: int) -> Sequence[Cell]:
        return self.rows[row]

    def with_rows(self, rows: Sequence[Sequence[Cell]]) -> Sheet:
        sheet = Sheet(self.name, rows, self.separator)
        sheet.guessed_encoding = self.guessed_encoding
        return sheet

    def check_legible(self, names: Iterable[str]) -> None:
        """Refuse names in another script, which a wrong code page turns into runs of accents."""
        for name in filter(_GARBLED.search, names if self.guessed_encoding else ()):
            raise InputError(
                f"The name {quote(name)} is neither UTF-8 nor Western European text. "
                f"Name its code page, such as cp1251, cp932 or gbk, with {option('encoding')}."
            )

    def texts(self, row: int) -> list[str]:
        return [text_of(cell) for cell in self.cells(row)]

    def cell(self, row: int, column: int) -> Cell:
        cells = self.cells(row)
        return cells[column] if column < len(cells) else ""

    def width(self, row: int) -> int:
        return len(self.rows[row])

    def shape(self, row: int) -> str:
        cells = self.cells(row)
        if any(shape_of(cell) in (NUMBER, DATE) for cell in cells):
            return NUMBER
        if all(re.fullmatch(r"|[-=_]{3,}", text_of(cell)) for cell in cells):
            return BLANK
        return NUMBER if len(cells) > 1 and all(map(is_gap, cells)) else TEXT

    def matrix(self, rows: Sequence[int], first: int, mark: str) -> NDArray[np.float64] | None:
        """A short cut for when every cell from column `first` on is a plain number or a gap."""
        return None

    def frame(self, rows: Sequence[int], columns: Sequence[int], mark: str) -> pd.DataFrame:
        """The cells, with those that are plainly numbers under `mark` possibly read already."""
        width = max(columns) + 1
        padded = ([*cells, *[""] * (width - len(cells))] for cells in map(self.cells, rows))
        picked = [[cells[column] for column in columns] for cells in padded]
        return pd.DataFrame(picked, columns=columns)


class _LineStream(io.TextIOBase):
    """Lines as a file, without the copy that joining them all would make."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._lines = iter(lines)

    def read(self, size: int | None = -1) -> str:
        return "".join(line + "\n" for line in islice(self._lines, 20))


class TextSheet(Sheet):
    """Lines that are split only on demand, so that pandas can read a large body at full speed."""

    def __init__(self, name: str, lines: list[str], separator: str) -> None:
        super().__init__(name, lines, separator)
        self.lines = lines
        self._widths = [0] * len(lines)
        edge, mark = re.escape(separator), "[.]" if separator == "," else "[.,]"
        self._plain = re.compile(rf"(?:^|{edge}) {{0,20}}-?\d+(?:{mark}\d+)?%?(?:{edge}|$)")

    def cells(self, row: int) -> Sequence[Cell]:
        return split_line(self.lines[row], self.separator)

    def cell(self, row: int, column: int) -> Cell:
        if len(self.lines[row]) <= 400:
            return super().cell(row, column)
        start = split_line(self.lines[row][:400], self.separator)
        return start[column] if column < len(start) - 1 else super().cell(row, column)

    def width(self, row: int) -> int:
        if not self._widths[row]:
            line = self.lines[row]
            end = line.rfind('"') + 1
            line = _QUOTED.sub("", line[:end]) + line[end:] if end else line
            self._widths[row] = _count(line, self.separator) + 1
        return self._widths[row]

    def shape(self, row: int) -> str:
        line = self.lines[row]
        plain = self._plain.search(line, 0, 400)
        if plain and plain.end() < 400 and line.count('"', 0, plain.end()) % 2 == 0:
            return NUMBER
        return super().shape(row) if line else BLANK

    def matrix(self, rows: Sequence[int], first: int, mark: str) -> NDArray[np.float64] | None:
        # Read as one long column, the cells land in the matrix without a frame of many columns.
        widths = set(map(self.width, rows))
        if len(widths) > 1 or first >= min(widths):
            return None
        matrix = np.empty((len(rows), widths.pop() - first))
        step = _CELLS_AT_ONCE // matrix.shape[1] + 1

        def fill(start: int) -> None:
            lines = (self.lines[row] for row in rows[start : start + step])
            tails = [line.split(self.separator, first)[-1].encode() for line in lines]
            cells = pd.read_csv(
                io.BytesIO(self.separator.encode().join([b"cell", *tails, b""])),
                lineterminator=self.separator,
                sep="\x1f",
                skip_blank_lines=False,
                dtype=float,
                decimal=mark,
                **_CSV_OPTIONS,
            ).to_numpy()
            if np.isinf(cells).any():
                raise ValueError("not finite")
            matrix[start : start + step] = cells.reshape(len(tails), matrix.shape[1])

        try:
            with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
                list(pool.map(fill, range(0, len(rows), step)))
        except ValueError:
            return None
        return matrix

    def frame(self, rows: Sequence[int], columns: Sequence[int], mark: str) -> pd.DataFrame:
        # Spare separators on the first line tell pandas how wide the widest row is.
        width = max(max(columns) + 1, self.width(rows[0]))
        lines = [self.separator * width, *(self.lines[row] for row in rows)]
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                frame = pd.read_csv(
                    _LineStream(lines),
                    sep=self.separator,
                    decimal=mark,
                    header=0,
                    names=range(width + 1),
                    usecols=columns,
                    **_CSV_OPTIONS,
                )
        except (ValueError, OverflowError):
            return super().frame(rows, columns, mark)
        # A stray quote makes pandas join lines.
        return frame if len(frame) == len(rows) else super().frame(rows, columns, mark)


def without_margin(sheet: Sheet, margin: int) -> Sheet:
    return sheet.with_rows([sheet.cells(row)[margin:] for row in range(len(sheet.rows))])


def transposed(sheet: Sheet, rows: Sequence[int]) -> Sheet:
    width = max(map(sheet.width, rows))
    check_size(rows=len(rows), columns=width)
    padded = [[*cells, *[""] * (width - len(cells))] for cells in map(sheet.cells, rows)]
    return sheet.with_rows(list(zip(*padded, strict=False)))
