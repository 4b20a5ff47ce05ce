"""What a cell is. Every stage asks here, and the answers are kept, so a cell is parsed once."""

from __future__ import annotations

from functools import lru_cache

from l1port.readers.cells.dates import is_date
from l1port.readers.cells.numbers import Cell, is_gap, is_number, text_of

# The shapes of a cell. A row is BLANK, TEXT, or NUMBER when it holds any number or date.
BLANK, TEXT, NUMBER, DATE = " ", "t", "n", "d"


@lru_cache(maxsize=2**14)
def shape_of(cell: Cell) -> str:
    if is_number(cell):
        return NUMBER
    if is_gap(cell):
        return BLANK
    return DATE if is_date(text_of(cell)) else TEXT
