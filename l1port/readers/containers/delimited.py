"""Delimited text as a grid. A line is split only on demand, and many lines are handled at once."""

from __future__ import annotations

import csv
import io
import os
import re
import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from l1port.model.arrays import Floats, Ints
from l1port.model.errors import InputError
from l1port.readers.cells.kinds import BLANK, NUMBER
from l1port.readers.cells.numbers import GAPS, Cell, text_of
from l1port.readers.containers.grid import Coded, Sheet, factorized, first_rows
from l1port.readers.messages import check_size

_CSV_OPTIONS = {"index_col": False, "keep_default_na": False, "skipinitialspace": True}
_GAPS = sorted({"NaN", *GAPS, *map(str.upper, GAPS), *map(str.title, GAPS)})
_CELLS_AT_ONCE = 500_000
_SHORT = 400  # characters that show what a line is
_WIDE = 2000  # bytes in an average line
_QUOTED = re.compile(rb'"[^"]*"')
_PIECE = 2**19
MANY_LINES, _EDGE = 1000, 100


def split_line(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    try:
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"Cannot split a line into cells: {error}. Check its quotes.") from error


class Lines:
    """UTF-8 text, with the place of each line and each quotation mark."""

    def __init__(self, data: bytes) -> None:
        self.data = data if len(data) >= 8 else data.ljust(8, b"\n")  # see `TextSheet.coded`
        self.bytes = np.frombuffer(self.data, np.uint8)
        self.quotes, ends = self.find('"'), self.find("\n")
        self.ends = ends if self.data.endswith(b"\n") else np.append(ends, len(self.data))
        self.starts = np.append(0, self.ends[:-1] + 1)

    def find(self, mark: str) -> Ints:
        """Piece by piece, which stays in the processor's cache."""
        if mark.encode() not in self.data:
            return np.zeros(0, np.int64)
        found, count = [], 0
        for start in range(0, len(self.data), _PIECE):
            found.append(np.flatnonzero(self.bytes[start : start + _PIECE] == ord(mark)) + start)
            count += len(found[-1])
            check_size(rows=count if mark == "\n" else 0, cells=count // (2 if mark == '"' else 1))
        return np.concatenate(found)

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, row: int | np.integer) -> str:
        return self.data[self.starts[row] : self.ends[row]].decode()

    def start_of(self, row: int, length: int) -> str:
        start = self.starts[row]
        return self.data[start : min(start + length, self.ends[row])].decode(errors="ignore")

    def unbalanced(self) -> Any:
        """Which lines have an odd number of quotation marks."""
        return (self.quotes.searchsorted(self.ends) - self.quotes.searchsorted(self.starts)) % 2 > 0


def _places(rows: Sequence[int]) -> Any:
    return slice(rows.start, rows.stop) if isinstance(rows, range) else rows


class TextSheet(Sheet):
    def __init__(self, name: str, lines: Lines, separator: str) -> None:
        super().__init__(name, lines, separator)
        self.lines = lines
        # Wide lines have too many separators to keep the places of.
        self._is_wide = len(lines.data) > _WIDE * len(lines)
        if self._is_wide:
            self._widths = np.array([self._count(row) + 1 for row in range(len(lines))])
            check_size(cells=int(self._widths.sum()))
        else:
            self._marks = self._unquoted(lines.find(separator))
            self._first = self._marks.searchsorted(lines.starts)
            self._widths = np.diff(self._first, append=len(self._marks)) + 1
        check_size(columns=int(self._widths.max()))
        edge, mark = re.escape(separator), "[.]" if separator == "," else "[.,]"
        self._plain = re.compile(rf"(?:^|{edge}) {{0,20}}-?\d+(?:{mark}\d+)?%?(?:{edge}|$)")

    def _unquoted(self, marks: Ints) -> Ints:
        lines, before = self.lines, self.lines.quotes.searchsorted
        if not len(lines.quotes):
            return marks
        line = lines.starts.searchsorted(marks, "right") - 1
        quoted = (before(marks) - before(lines.starts)[line]) % 2 > 0
        return marks[~quoted | lines.unbalanced()[line]]

    def _count(self, row: int) -> int:
        start, end = self.lines.starts[row], self.lines.ends[row]
        plain = max(self.lines.data.rfind(b'"', start, end) + 1, start)
        head = _QUOTED.sub(b"", self.lines.data[start:plain]).count(self.separator.encode())
        return head + int(np.count_nonzero(self.lines.bytes[plain:end] == ord(self.separator)))

    def cells(self, row: int) -> Sequence[Cell]:
        return split_line(self.lines[row], self.separator)

    def cell(self, row: int, column: int) -> Cell:
        start = split_line(self.lines.start_of(row, _SHORT), self.separator)
        return start[column] if column < len(start) - 1 else super().cell(row, column)

    def widths(self, rows: Sequence[int]) -> Ints:
        return self._widths[_places(rows)]

    def _span(self, rows: Any, column: int) -> tuple[Ints, Ints]:
        """Where this column's cells begin and end. A row that lacks it has an empty one."""
        first, widths, ends = self._first[rows], self._widths[rows], self.lines.ends[rows]
        starts = self.lines.starts[rows]
        if not len(self._marks):
            return starts, ends
        if column:
            starts = np.minimum(self._marks.take(first + (column - 1), mode="clip") + 1, ends)
            np.copyto(starts, ends, where=widths <= column)
        marks = self._marks.take(first + column, mode="clip")
        return starts, np.where(widths > column + 1, marks, ends)

    def shape(self, row: int) -> str:
        line = self.lines.start_of(row, _SHORT)
        plain = self._plain.search(line)
        if plain and plain.end() < _SHORT - 4 and line.count('"', 0, plain.end()) % 2 == 0:
            return NUMBER
        return super().shape(row) if line else BLANK

    def shapes(self) -> str:
        """Deep in a long table, a row of the usual width shows itself by a cell between digits."""
        count, text = len(self.lines), self.lines.bytes
        if count < MANY_LINES or self._is_wide:
            return super().shapes()
        letters, usual = np.full(count, b"?", "S1"), self._widths[count // 2]
        rows = np.arange(_EDGE, count - _EDGE)
        rows = rows[self._widths[rows] == usual]
        for column in range(min(usual, 40)):
            starts, ends = self._span(rows, column)
            starts = starts + (text[starts] == ord('"')) + (text[starts] == ord("-"))
            ends = ends - 1 - (text[ends - 1] == ord('"'))
            found = (text[starts] - ord("0") < 10) & (text[ends] - ord("0") < 10) & (starts <= ends)
            letters[rows[found]], rows = NUMBER, rows[~found]
            if not len(rows):
                break
        return re.sub(r"\?", lambda row: self.shape(row.start()), letters.tobytes().decode())

    def coded(self, rows: Sequence[int], column: int) -> Coded:
        """Cells are told apart by their bytes, eight at a time, and only one of each is read."""
        if len(rows) < MANY_LINES // 2 or self._is_wide:
            return super().coded(rows, column)
        starts, ends = self._span(_places(rows), column)
        if (longest := int((ends - starts).max())) > _SHORT:
            return super().coded(rows, column)
        # The eight bytes from each place in the text as one number, and masks that keep 0 to 8.
        eights = np.ndarray(len(self.lines.data) - 7, "<u8", self.lines.data, strides=1)
        masks = np.array([2 ** (8 * length) - 1 for length in range(9)], np.uint64)
        codes = np.zeros(len(rows), np.int64)
        for offset in range(0, longest, 8):
            wanted = starts + offset
            late = np.flatnonzero(wanted >= len(eights))  # within the text's last eight bytes
            part = eights[np.minimum(wanted, len(eights) - 1)]
            part[late] >>= (8 * (wanted[late] - len(eights) + 1)).astype(np.uint64)
            more, distinct = pd.factorize(part & masks.take(ends - starts - offset, mode="clip"))
            codes = pd.factorize(codes * len(distinct) + more)[0] if offset else more
        merged, texts = factorized([text_of(self.cell(rows[i], column)) for i in first_rows(codes)])
        return Coded(merged[codes], texts)

    def matrix(self, rows: Sequence[int], first: int, mark: str) -> Floats | None:
        # Read as one long column, the cells land in the matrix without a frame of many columns.
        widths = self.widths(rows)
        if np.ptp(widths) or widths[0] - first < (1 if len(rows) < MANY_LINES else 30):
            return None
        matrix, text = np.empty((len(rows), widths[0] - first)), memoryview(self.lines.data)
        starts, ends = self.lines.starts[_places(rows)].tolist(), self.lines.ends[_places(rows)]
        for _ in range(first):
            starts = [self.lines.data.find(self.separator.encode(), start) + 1 for start in starts]
        step = _CELLS_AT_ONCE // matrix.shape[1] + 1

        def fill(top: int) -> None:
            tails = [text[starts[row] : ends[row]] for row in range(len(rows))[top : top + step]]
            cells = pd.read_csv(
                io.BytesIO(self.separator.encode().join([b"cell", *tails, b""])),
                lineterminator=self.separator,
                sep="\x1f",
                skip_blank_lines=False,
                dtype=float,
                decimal=mark,
                na_values=_GAPS,
                **_CSV_OPTIONS,
            ).to_numpy()
            if np.isinf(cells).any():
                raise ValueError("not finite")
            matrix[top : top + step] = cells.reshape(len(tails), matrix.shape[1])

        try:
            with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
                list(pool.map(fill, range(0, len(rows), step)))
        except ValueError:
            return None
        return matrix

    def frame(
        self, rows: Sequence[int], columns: Sequence[int], mark: str, gaps: Sequence[str] = ()
    ) -> pd.DataFrame:
        starts, ends = self.lines.starts[_places(rows)], self.lines.ends[_places(rows)]
        breaks = np.flatnonzero(starts[1:] != ends[:-1] + 1)
        runs = zip(starts[np.append(0, breaks + 1)], ends[np.append(breaks, -1)], strict=True)
        # Spare separators on a first line tell pandas how wide the widest row is.
        width, text = max(max(columns) + 1, self.widths(rows).max()), memoryview(self.lines.data)
        body = b"\n".join([self.separator.encode() * width, *(text[a:b] for a, b in runs)])
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                frame = pd.read_csv(
                    io.BytesIO(body),
                    sep=self.separator,
                    decimal=mark,
                    header=0,
                    names=range(width + 1),
                    usecols=columns,
                    na_values=[*_GAPS, *gaps],
                    **_CSV_OPTIONS,
                )
        except (ValueError, OverflowError):
            return super().frame(rows, columns, mark)
        # A stray quote makes pandas join lines.
        return frame if len(frame) == len(rows) else super().frame(rows, columns, mark)
