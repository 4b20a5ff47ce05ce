"""The header and rows of a small table that is keyed by names rather than by periods."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.cells.kinds import NUMBER
from l1port.readers.cells.numbers import (
    Cell,
    DecimalMark,
    Number,
    choose_mark,
    is_amount,
    is_gap,
    is_number,
    not_a_number,
    parse_number,
    text_of,
    under_either_mark,
)
from l1port.readers.containers.files import File, open_sheets
from l1port.readers.containers.grid import padded
from l1port.readers.messages import assume, check_choice, listing, option, quote, warn
from l1port.readers.tables.finding import extent, match_title

Rows = dict[int, list[Cell]]
"""Cells by their row number in the file."""


@dataclass
class Records:
    """`header` is all empty when the table has none, and every row is made as long as it."""

    header: list[str]
    rows: Rows
    separator: str
    decimal: DecimalMark
    unit: str = "row"  # "column" where the table was turned

    def __post_init__(self) -> None:
        self.rows = {row: padded(cells, len(self.header)) for row, cells in self.rows.items()}

    def find(self, pattern: re.Pattern[str]) -> list[int]:
        return [at for at, name in enumerate(self.header) if pattern.fullmatch(name)]

    def texts(self, column: int) -> list[str]:
        return [text_of(cells[column]) for cells in self.rows.values()]

    def numbers(self, columns: Sequence[int], *, gaps: bool = False) -> list[list[float]]:
        """A list for each column, with the per-cent signs of its cells or its name applied."""
        parsed = self._parsed(columns, gaps)
        return [self._scaled(*pair) for pair in zip(columns, parsed, strict=True)]

    def written(self, columns: Sequence[int], *, gaps: bool = True) -> list[list[float]]:
        """The same, whatever unit the columns' names may seem to give."""
        return [[n.value for n in column.values()] for column in self._parsed(columns, gaps)]

    def has_signs(self, column: int) -> bool:
        return any(number.percent for number in self._either_way(column))

    def states_unit(self, column: int) -> bool:
        """Whether the cells or the name settle the unit, so that `numbers` gives decimals."""
        said = "decimal" in self.header[column].lower()
        return said or self.has_signs(column) or self._divisor(column) > 1

    def _either_way(self, column: int) -> list[Number]:
        numbers = (under_either_mark(cells[column]) for cells in self.rows.values())
        return [number for number in numbers if number and not math.isnan(number.value)]

    def _parsed(self, columns: Sequence[int], gaps: bool) -> list[dict[int, Number]]:
        cells = (row[column] for row in self.rows.values() for column in columns)
        mark = choose_mark(cells, self.decimal, self.separator)
        return [{row: self._cell(row, at, mark, gaps) for row in self.rows} for at in columns]

    def _cell(self, row: int, column: int, mark: str, gaps: bool) -> Number:
        name, cells = self.header[column] or str(column + 1), self.rows[row]
        number = parse_number(cells[column], mark)
        if number is None:
            raise not_a_number(cells[column], row, name)
        if math.isnan(number.value) and not gaps:
            label = next(filter(None, map(text_of, cells)))
            raise InputError(
                f"Row {row} ({quote(label)}) has no value in column {quote(name)}. Fill it in."
            )
        return number

    def _scaled(self, column: int, numbers: dict[int, Number]) -> list[float]:
        name, divisor = self.header[column] or str(column + 1), self._divisor(column)
        bare = {row: n.value for row, n in numbers.items() if not n.percent and abs(n.value) > 0}
        if bare and divisor > 1:
            unit = "per cent" if divisor == 100 else "basis points"
            assume(f"Read {quote(name)} in {unit}, as its name says.")
        elif bare and words.says_percent(name):
            warn(f"Read {quote(name)} as decimals (0.01 is 1%), as no value in it is above 1.")
        elif any(number.percent for number in numbers.values()):
            for row, value in bare.items():
                if abs(value) > 1:
                    raise InputError(
                        f"Row {row}, column {quote(name)}: {value:g} lacks the per-cent sign "
                        "of the other rows. Add it, or write a decimal."
                    )
        return [n.value if n.percent else n.value / divisor for n in numbers.values()]

    def _divisor(self, column: int) -> int:
        """What a column's name says. But a workbook stores a cell that shows 25% as 0.25."""
        if words.BASIS_POINTS.search(name := self.header[column]):
            return 10_000
        if not words.says_percent(name):
            return 1
        limits = self.find(words.named("floor", "cap"))  # which share their unit
        alike = [at for at in limits if column in limits and words.says_percent(self.header[at])]
        bare = [n.value for at in alike or [column] for n in self._either_way(at) if not n.percent]
        is_book = words.senses(name) <= {"weight", "money", "holding", "benchmark"}
        doubtful = not self.separator or (is_book and abs(sum(bare) - 1) < 1e-3)
        return 1 if doubtful and max(map(abs, bare), default=0) <= 1 else 100


def open_rows(file: File, table: str | None, encoding: str | None, about: str) -> tuple[Rows, str]:
    """The rows with content, and the separator. A sheet named like `about` is the default."""
    sheets = [sheet for sheet in open_sheets(file, encoding) if table or NUMBER in sheet.shapes()]
    if not sheets:
        raise InputError(f"Found no numbers. Expected a table of {about}.")
    names = [sheet.name for sheet in sheets]
    if table is not None:
        sheet = sheets[match_title(names, table)]
    else:
        sheet = min(sheets, key=lambda sheet: about.lower()[:4] not in sheet.name.lower())
        if others := [name for name in names if name != sheet.name]:
            warn(f"Read {quote(sheet.name)}. {option('table')} chooses another: {listing(others)}.")
    rows = {row + 1: list(sheet.cells(row)) for row in range(len(sheet.rows))}
    rows = {row: cells[: extent(cells)] for row, cells in rows.items() if extent(cells)}
    rows = {row: cells for row, cells in rows.items() if not _is_decoration(cells)}
    sheet.check_legible(text_of(c) for cells in rows.values() if len(cells) > 1 for c in cells)
    if not rows:
        raise InputError(f"{quote(sheet.name)} is empty. Expected a table of {about}.")
    margin = min(next(at for at, c in enumerate(cells) if text_of(c)) for cells in rows.values())
    return {row: cells[margin:] for row, cells in rows.items()}, sheet.separator


def _is_decoration(cells: list[Cell]) -> bool:
    """A comment, a rule of dashes or a code fence."""
    return bool(re.fullmatch(r"# .*|[-=_* ]+|```.*", " ".join(map(text_of, cells))))


def _header_row(rows: Rows, known: re.Pattern[str]) -> int | None:
    """The row with the most `known` column names, or else the last row of words above numbers."""
    scores = {}
    for row, cells in list(rows.items())[:50]:
        texts = [text_of(cell) for cell in cells]
        count = sum(bool(known.fullmatch(text)) for text in texts)
        # COST,1 is a holding, but scenario,7203,exposure is a header.
        needed = 2 if any(map(is_number, texts)) else 1
        if len(texts) > 1 and count >= needed and not any(map(is_amount, texts)):
            scores[row] = (count, len(texts))
    if scores:
        return max(scores, key=scores.__getitem__)
    above = None
    for row, cells in rows.items():
        if len(cells) > 1 and any(map(is_number, cells)):
            worded = not text_of(cells[0]) or any(known.fullmatch(text_of(c)) for c in cells[1:])
            labels = worded or words.ASSET.fullmatch(text_of(cells[0]))
            return row if labels and above is None and not any(map(is_amount, cells)) else above
        # A first name whose value is missing or faulty is no header.
        under_corner = above == row - 1 and not text_of(rows[row - 1][0]) and text_of(cells[0])
        above = above if under_corner or all(map(is_gap, cells[1:])) else row
    return above


def without_notes(rows: Rows) -> Rows:
    """Drop the titles and footers, but not a first or last name that merely lacks its value."""
    numeric = [row for row, cells in rows.items() if len(cells) > 1 and any(map(is_number, cells))]

    def is_note(row: int, cells: list[Cell]) -> bool:
        label = text_of(cells[0])
        if ":" in label and (label.endswith(":") or ": " in label):
            return not any(map(is_amount, cells))
        if not numeric or numeric[0] <= row <= numeric[-1] or any(map(is_number, cells[1:])):
            return False
        set_apart = row > numeric[-1] and any(r not in rows for r in range(numeric[-1], row))
        return set_apart or len(label.split()) > (2 if len(cells) == 1 else 3)

    notes = {row: cells for row, cells in rows.items() if is_note(row, cells)}
    if notes:
        assume(f"Took {listing((text_of(cells[0]) for cells in notes.values()), 3)} as notes.")
    return {row: cells for row, cells in rows.items() if row not in notes}


def _opens_table(cells: list[Cell], known: re.Pattern[str]) -> bool:
    """A lone cell is a title, unless it looks like a ticker that lacks its value."""
    label = text_of(cells[0])
    return len(cells) > 1 or bool(re.fullmatch("[A-Z.]{1,6}", label) and not known.fullmatch(label))


def to_records(rows: Rows, separator: str, decimal: DecimalMark, known: re.Pattern[str]) -> Records:
    check_choice("decimal", decimal, DecimalMark)
    top = _header_row(rows, known)
    header = [text_of(cell) for cell in rows[top]] if top else []
    if top is None:
        top = next((row - 1 for row, cells in rows.items() if _opens_table(cells, known)), 0)
    body = {row: cells for row, cells in rows.items() if row > top}
    units = [text_of(cell) for cell in next(iter(body.values()), [])]
    if header and len(units) > 1 and not units[0] and not any(map(is_number, units)):
        del body[min(body)]
        header = [
            f"{name} %" if "%" in units[at : at + 1] else name for at, name in enumerate(header)
        ]
    body = without_notes({r: c for r, c in body.items() if [*map(text_of, c)] != header})
    if not body:
        raise InputError("The table has no rows under its header.")
    if header and all(len(cells) == len(header) + 1 for cells in body.values()):
        labelled = not any(is_amount(cells[0]) for cells in body.values())
        if labelled and not words.ASSET.fullmatch(header[0]) and _starts_with_numbers(body):
            header = ["", *header]
    width = len(header) or len(next(iter(body.values())))
    for row, cells in body.items():
        if len(cells) > width and any(map(is_number, cells[width:])) and width > 1:
            raise InputError(
                f"Row {row} has {len(cells)} cells where the table has {width} columns. "
                "Quote any cell that holds the separator."
            )
    width = max(width, *map(len, body.values()))
    header = ["" if words.UNNAMED.fullmatch(name) else name for name in header]
    return Records(padded(header, width), body, separator, decimal)


def _starts_with_numbers(body: Rows) -> bool:
    """Whether long rows come from row names, as R writes them, and not from unquoted commas."""
    return any(is_amount(cells[-1]) for cells in body.values())


def refuse_duplicates(names: Sequence[str], places: Iterable[int], what: str, unit: str) -> None:
    seen: dict[str, int] = {}
    for name, place in zip(names, places, strict=True):
        if not name:
            raise InputError(f"The {what} in {unit} {place} has no name. Fill it in.")
        if seen.setdefault(name, place) != place:
            raise InputError(
                f"Duplicate {what} {quote(name)}, in {unit}s {seen[name]} and {place}. "
                "Rename or remove one."
            )
