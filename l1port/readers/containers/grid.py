"""A grid of cells, the form that every container is brought to."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from l1port.model.arrays import Floats, Ints
from l1port.model.errors import InputError
from l1port.readers.cells.kinds import BLANK, DATE, NUMBER, TEXT, shape_of
from l1port.readers.cells.numbers import Cell, is_gap, text_of
from l1port.readers.messages import check_size, option, quote

_GARBLED = re.compile(r"[^\0-\x7f]{3}|\\x[89]")


class Coded(NamedTuple):
    """A column as its distinct `texts`, and each row's place among them."""

    codes: Ints
    texts: list[str]


def factorized(texts: Sequence[str]) -> Coded:
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    return Coded(codes, list(distinct))


def first_rows(codes: Ints) -> list[int]:
    """Where each code first appears, among codes that are numbered in that order."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1)).tolist()


def padded(cells: Sequence[Any], width: int) -> list[Any]:
    """With empty cells added up to `width`. A longer row stays whole."""
    return [*cells, *[""] * (width - len(cells))]


@dataclass(eq=False)
class Sheet:
    """Rows of cells, counted from 0. Messages add 1, to match an editor or a spreadsheet."""

    name: str
    rows: Any
    separator: str = ""  # empty for a workbook or Parquet
    guessed_encoding: bool = False

    def cells(self, row: int) -> Sequence[Cell]:
        return self.rows[row]

    def with_rows(self, rows: Sequence[Sequence[Cell]]) -> Sheet:
        return Sheet(self.name, rows, self.separator, self.guessed_encoding)

    def check_legible(self, names: Iterable[str]) -> None:
        """Refuse names in another script, which a wrong code page turns into runs of accents."""
        if self.guessed_encoding and (name := next(filter(_GARBLED.search, names), None)):
            raise InputError(
                f"The name {quote(name)} is neither UTF-8 nor Western European text. "
                f"Name its code page, such as cp1251, cp932 or gbk, with {option('encoding')}."
            )

    def texts(self, row: int) -> list[str]:
        return [text_of(cell) for cell in self.cells(row)]

    def cell(self, row: int, column: int) -> Cell:
        cells = self.cells(row)
        return cells[column] if column < len(cells) else ""

    def widths(self, rows: Sequence[int]) -> Ints:
        return np.array([len(self.rows[row]) for row in rows])

    def coded(self, rows: Sequence[int], column: int) -> Coded:
        return factorized([text_of(self.cell(row, column)) for row in rows])

    def shapes(self) -> str:
        """A letter for each row."""
        return "".join(map(self.shape, range(len(self.rows))))

    def shape(self, row: int) -> str:
        cells = self.cells(row)
        if any(shape_of(cell) in (NUMBER, DATE) for cell in cells):
            return NUMBER
        if all(re.fullmatch(r"|[-=_]{3,}", text_of(cell)) for cell in cells):
            return BLANK
        return NUMBER if len(cells) > 1 and all(map(is_gap, cells)) else TEXT

    def matrix(self, rows: Sequence[int], first: int, mark: str) -> Floats | None:
        """A short cut for when every cell from column `first` on is a plain number or a gap."""
        return None

    def frame(
        self, rows: Sequence[int], columns: Sequence[int], mark: str, gaps: Sequence[str] = ()
    ) -> pd.DataFrame:
        """The cells. Plain numbers under `mark`, and gaps such as `gaps`, may be read already."""
        width = max(columns) + 1
        whole = (padded(self.cells(row), width) for row in rows)
        picked = [[cells[column] for column in columns] for cells in whole]
        return pd.DataFrame(picked, columns=columns)


def without_margin(sheet: Sheet, margin: int) -> Sheet:
    return sheet.with_rows([sheet.cells(row)[margin:] for row in range(len(sheet.rows))])


def transposed(sheet: Sheet, rows: Sequence[int]) -> Sheet:
    width = int(sheet.widths(rows).max())
    check_size(rows=len(rows), columns=width)
    whole = [padded(sheet.cells(row), width) for row in rows]
    return sheet.with_rows(list(zip(*whole, strict=False)))
