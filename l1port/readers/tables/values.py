"""Columns of a table to a matrix of floats."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from l1port.model.arrays import Floats, Ints
from l1port.readers.cells.numbers import (
    Cell,
    DecimalMark,
    Number,
    choose_mark,
    not_a_number,
    parse_number,
)
from l1port.readers.messages import check_size
from l1port.readers.tables.finding import Table

_ROWS_FOR_MARK = 20_000  # and one in a thousand after those


@dataclass
class Values:
    """`percent` marks the cells that had a per-cent sign, which `matrix` has applied."""

    matrix: Floats
    percent: NDArray[np.bool_]
    currency: bool
    delisting: Floats | None = None  # returns to compound with, in the same unit
    coded: bool = False  # whether the vendor marks its gaps, so that an empty period is meant

    def taken(self, rows: Ints, columns: Any) -> Values:
        """The cells at `[rows, columns]`, with a gap for row -1. `rows` is a matrix."""
        present = rows >= 0

        def take(matrix: Any, gap: Any) -> Any:
            return np.where(present, matrix[rows, columns], gap)

        last = None if self.delisting is None else take(self.delisting, np.nan)
        matrix, percent = take(self.matrix, np.nan), take(self.percent, False)
        return replace(self, matrix=matrix, percent=percent, delisting=last)


def _cells(table: Table, columns: Sequence[int]) -> Iterator[Cell]:
    for row in [*table.body[:_ROWS_FOR_MARK], *table.body[_ROWS_FOR_MARK::1000]]:
        cells = table.sheet.cells(row)
        yield from (cells[column] for column in columns if column < len(cells))


def read_values(
    table: Table, names: dict[int, str], decimal: DecimalMark, gaps: Sequence[str] = ()
) -> Values:
    """The numbers in the columns that `names` lists in rising order, with NaN for any `gaps`."""
    sheet, columns = table.sheet, list(names)
    check_size(rows=len(table.body), columns=len(columns))
    mark = choose_mark(_cells(table, columns), decimal, sheet.separator)
    matrix = sheet.matrix(table.body, columns[0], mark)
    if matrix is None or columns[-1] - columns[0] >= matrix.shape[1]:
        return _cell_by_cell(table, names, mark, gaps)
    if len(columns) < matrix.shape[1]:
        matrix = matrix[:, np.subtract(columns, columns[0])]
    return Values(matrix, np.zeros(matrix.shape, dtype=bool), currency=False)


def _cell_by_cell(table: Table, names: dict[int, str], mark: str, gaps: Sequence[str]) -> Values:
    """Parse the columns that hold anything but plain numbers."""
    sheet, columns = table.sheet, list(names)
    frame = sheet.frame(table.body, columns, mark, gaps)
    plain = np.array([dtype.kind in "fiu" for dtype in frame.dtypes])
    matrix = np.zeros(frame.shape, order="F")
    matrix[:, plain] = frame.loc[:, plain].to_numpy(dtype=float)
    values = Values(matrix, np.zeros(frame.shape, dtype=bool, order="F"), currency=False)

    @lru_cache(maxsize=2**17)
    def parse(cell: Cell) -> Number | None:
        return parse_number("" if cell in gaps else cell, mark)

    for place in np.flatnonzero(~plain | np.isinf(matrix).any(axis=0)):
        column = columns[place]
        cells = frame[column].to_numpy(dtype=object, na_value=np.nan).tolist()
        numbers = [parse(cell if isinstance(cell, float) else str(cell)) for cell in cells]
        if None in numbers:
            row = table.body[numbers.index(None)]
            raise not_a_number(sheet.cell(row, column), row + 1, names[column])
        matrix[:, place], values.percent[:, place], currency = zip(*numbers, strict=True)
        values.currency |= any(currency)
    return values
