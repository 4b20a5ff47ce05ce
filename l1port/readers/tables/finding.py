"""Find the tables in a sheet, apart from their titles and footers, and choose one."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.cells.dates import is_date
from l1port.readers.cells.kinds import BLANK, DATE, NUMBER, TEXT, shape_of
from l1port.readers.cells.numbers import Cell, is_amount, is_number, text_of, under_either_mark
from l1port.readers.containers.grid import Coded, Sheet
from l1port.readers.messages import listing, option, quote, warn

_COLUMNS_TO_JUDGE = 24


@dataclass
class Table:
    """Rows of a sheet: `above` holds titles and headers, and `skipped` what else had content."""

    sheet: Sheet
    above: list[int]
    body: Sequence[int]
    skipped: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._columns: dict[int, Coded] = {}
        self.sample = [self.sheet.cells(row) for row in spread(self.body, 15)]
        self.width = max(map(extent, self.sample))
        self.shapes = [self.shape(column) for column in range(min(self.width, _COLUMNS_TO_JUDGE))]
        # The first column of values. Titles and footers give themselves away by text in it.
        self.anchor = next((at for at, s in enumerate(self.shapes) if s in (NUMBER, DATE)), 0)
        self.dated = self.mostly_dates(self.anchor)

    def sampled(self, column: int) -> list[Cell]:
        return [cells[column] if column < len(cells) else "" for cells in self.sample]

    def shape(self, column: int) -> str:
        shapes = [shape for shape in map(shape_of, self.sampled(column)[::-1]) if shape != BLANK]
        return Counter(shapes).most_common(1)[0][0] if shapes else BLANK

    def mostly_dates(self, column: int) -> bool:
        return 2 * sum(is_date(text_of(c)) for c in self.sampled(column)) >= len(self.sample)

    def coded(self, column: int) -> Coded:
        if column not in self._columns:
            self._columns[column] = self.sheet.coded(self.body, column)
        return self._columns[column]

    def distinct(self, column: int) -> list[str]:
        return self.coded(column).texts

    def column(self, column: int) -> list[str]:
        codes, texts = self.coded(column)
        return np.array(texts, dtype=object)[codes].tolist()

    def first_row(self, marked: np.ndarray) -> int:
        """The sheet's row for the first place in the body that is `marked`."""
        return self.body[int(np.argmax(marked))]

    def is_header(self, row: int) -> bool:
        """Whether a row above the body is spread over the columns, as no title is."""
        texts = self.sheet.texts(row)
        filled = sum(map(bool, texts))
        if extent(texts) < self.width - 1 or (filled == 1 and texts[0] and self.width > 2):
            return 2 * filled > self.width or (filled > 1 and not texts[0])
        return True

    @property
    def title(self) -> str:
        """The paragraph nearest above the header."""
        rows = list(self.above)
        while rows and any(self.sheet.texts(rows[-1])[1:]) and self.is_header(rows[-1]):
            rows.pop()
        start = max((at for at in range(1, len(rows)) if rows[at] > rows[at - 1] + 1), default=0)
        return " ".join(", ".join(filter(None, self.sheet.texts(row))) for row in rows[start:])


def spread(items: Sequence[int], count: int) -> list[int]:
    """About `count` of `items`, from the first to the last."""
    return sorted({*items[:: len(items) // count + 1], *items[-1:]})


def extent(cells: Sequence[Cell]) -> int:
    """The number of cells up to the last that is not empty."""
    return next((at for at in range(len(cells), 0, -1) if text_of(cells[at - 1])), 0)


def _are_codes(texts: list[str], below: Sequence[Cell]) -> bool:
    """Whether a row of whole numbers names the columns: 0, 1, 2 or tickers such as 7203."""
    texts = texts[: extent(texts)]
    if not all(text.isdecimal() and len(text) < 10 for text in texts):
        return False
    codes = [int(text) for text in texts]
    if len(codes) > 1 and codes[0] < 2 and codes == list(range(codes[0], codes[0] + len(codes))):
        return any(map(is_amount, below))
    numbers = [under_either_mark(cell) for cell in below]
    near = [n and 0.7 < n.value / (c or 1) < 1.4 for c, n in zip(codes, numbers, strict=False)]
    return min(map(len, texts), default=0) >= 4 and 2 * sum(map(bool, near)) <= len(near) - 1


def _is_heading(table: Table, at: int, has_header: bool) -> bool:
    """Whether a row with numbers or dates in it still belongs above the body."""
    row, next_row = table.body[at : at + 2]
    texts = table.sheet.texts(row)
    anchor = text_of(table.sheet.cell(row, table.anchor))
    if table.dated and is_date(anchor) and not (len(anchor) == 4 and not has_header):
        return False
    named = any(w.fullmatch(anchor) for w in (words.DATE, words.ASSET, words.SUMMARY))
    if any(map(is_amount, texts)):
        return table.dated and named
    if has_header:
        return table.dated and (named or not anchor)
    shapes = zip(map(shape_of, texts), table.shapes, strict=False)
    return (
        any(usual in (NUMBER, DATE) and own not in (usual, BLANK) for own, usual in shapes)
        or (not anchor and all(map(text_of, table.sampled(table.anchor)[1:])))
        or (table.anchor > 0 and all(map(is_date, texts[table.anchor : table.width])))
        or _are_codes(texts, table.sheet.cells(next_row))
    )


def _label(sheet: Sheet, row: int) -> str:
    return next(filter(None, sheet.texts(row)), "")


def _footer_start(table: Table) -> int:
    """Where the closing rows begin that have words in place of a date or a first number."""
    sheet, body = table.sheet, table.body

    def is_unlike(row: int) -> bool:
        shape = shape_of(sheet.cell(row, table.anchor))
        return shape == TEXT or (shape == BLANK and shape_of(_label(sheet, row)) == TEXT)

    start = len(body)
    while start > 1 and is_unlike(body[start - 1]):
        start -= 1
    for at in range(start, len(body)):
        row, label = body[at], _label(sheet, body[at])
        set_apart = row > body[at - 1] + 1 and (at < 2 or body[at - 1] == body[at - 2] + 1)
        numbers = sum(map(is_number, sheet.cells(row)))
        if set_apart or words.SUMMARY.fullmatch(label) or ":" in label or not numbers:
            return at
    return len(body)


def _trimmed(sheet: Sheet, above: list[int], rows: Sequence[int]) -> Table:
    table = Table(sheet, above, rows)
    has_header = bool(above) and table.is_header(above[-1])
    has_header = has_header and extent(sheet.cells(above[-1])) >= table.width
    stop, start = _footer_start(table), 0
    while start < min(stop - 1, 50) and _is_heading(table, start, has_header):
        has_header = extent(sheet.cells(rows[start])) >= table.width
        start += 1
    if (start, stop) == (0, len(rows)):
        return table
    totals = [row for row in rows[:start] if words.SUMMARY.fullmatch(sheet.texts(row)[0])]
    headings = [row for row in rows[:start] if row not in totals]
    return Table(sheet, above + headings, rows[start:stop], [*totals, *rows[stop:]])


def _absorb(table: Table, part: Table) -> bool:
    """Add `part` to `table`, unless the text between them starts another table."""
    sheet = table.sheet
    repeated = [sheet.texts(row) for row in table.above]
    between = [row for row in part.above if sheet.texts(row) not in repeated]
    unbroken = part.body[0] - table.body[-1] == len(part.above) + 1
    inner: list[int] = []
    if part.above and not between:
        pass  # The header is repeated, as on each page of a report.
    elif (part.width, part.anchor) != (table.width, table.anchor) and not (
        table.dated and part.dated and len(table.body) > 2 and len(part.above) == 1 and unbroken
    ):
        return False
    elif table.width > 1 and not any(any(sheet.texts(row)[1:]) for row in part.above):
        # A note is skipped. A line of figures that did not split stays, to be refused.
        for row in between:
            figures = len(re.findall(r"\d[.,]\d", sheet.texts(row)[0]))
            (inner if figures > 1 else table.skipped).append(row)
    elif unbroken and len(part.above) == 1 and (table.above or len(table.body) > 2):
        inner = between
    else:
        return False
    table.body = table.body if isinstance(table.body, list) else list(table.body)
    table.body += [*inner, *part.body]
    table.skipped += part.skipped
    return True


def _is_worded(texts: list[str]) -> bool:
    """Whether a row is a label followed by codes, as in "Ticker, 7203, 6758"."""
    shapes = [*map(shape_of, texts)]
    return shapes[0] != NUMBER and DATE not in shapes and not any(map(is_amount, texts))


def find_tables(sheet: Sheet) -> list[Table]:
    # A lone row of numbers over a row of text may be a header of codes.
    shapes = re.sub(
        f"{NUMBER}{TEXT}(?<!{NUMBER}{NUMBER}{TEXT})",
        lambda lone: 2 * TEXT if _is_worded(sheet.texts(lone.start())) else lone[0],
        sheet.shapes(),
    )
    tables: list[Table] = []
    done = 0
    for run in re.finditer(f"{NUMBER}[{NUMBER}{BLANK}]*", shapes):
        above = [row for row in range(done, run.start()) if shapes[row] == TEXT]
        unbroken = re.compile(f"{NUMBER}+").finditer(shapes, *run.span())
        spans = [range(*stretch.span()) for stretch in unbroken]
        part = _trimmed(sheet, above, spans[0] if len(spans) == 1 else list(chain(*spans)))
        if not (tables and _absorb(tables[-1], part)):
            tables.append(part)
        done = run.end()
    return [Table(sheet, table.above, table.body, table.skipped) for table in tables]


def match_title(titles: list[str], wanted: str) -> int:
    """The title that equals `wanted`, or else the one so numbered, or the first to hold it."""

    def plain(text: str) -> str:
        return " ".join(re.findall(r"\w+", text.casefold())) or text

    key = plain(str(wanted))
    for found in (
        [at for at, title in enumerate(titles) if key in map(plain, [title, *title.split(": ")])],
        [at for at in range(len(titles)) if key == str(at + 1)],
        [at for at, title in enumerate(titles) if key in plain(title)],
        [at for at, title in enumerate(titles) if {*key.split()} <= {*plain(title).split()}],
    ):
        if found:
            return found[0]
    raise InputError(
        f"No table matches {quote(wanted)}. "
        f"Give {option('table')} a part of one of these: {listing(titles)}."
    )


def holds_other_figures(table: Table) -> bool:
    """Whether the title says that the numbers are neither returns nor prices."""
    titles = (table.title, "" if table.sheet.separator else table.sheet.name)
    return any(words.NOT_RETURNS.search(t) and "return" not in t.lower()[-20:] for t in titles)


def choose_table(sheets: list[Sheet], wanted: str | None) -> Table:
    """The table that `wanted` names, or the first that looks like returns or prices."""
    found = [table for sheet in sheets for table in find_tables(sheet)]
    found = [table for table in found if NUMBER in table.shapes or table.width > len(table.shapes)]
    if not found:
        raise InputError("Found no table of numbers. Expected a row for each period.")
    # A line such as "Account, 1234" above the real table is no table of its own.
    found = [t for t in found if t.width > 2 or t.shapes[0] != TEXT] or found
    widest = max(table.width for table in found)
    tables = [t for t in found if len(t.body) > 2 or (t.width == widest and t.dated)] or found[::-1]
    names = [t.sheet.name if len(sheets) > 1 or not t.sheet.separator else "" for t in tables]
    titles = [
        ": ".join(filter(None, [name, t.title])) or t.sheet.name
        for name, t in zip(names, tables, strict=True)
    ]
    chosen = _likeliest(tables) if wanted is None else match_title(titles, wanted)
    table = tables[chosen]
    others = [t for at, t in enumerate(titles) if at != chosen and _could_mean(wanted, t)]
    if others:
        warn(
            f"Read the table {quote(titles[chosen])}. "
            f"{option('table')} chooses another: {listing(others)}."
        )
    if table.skipped:
        labels = (_label(table.sheet, row) for row in table.skipped)
        rows = ", ".join(str(row + 1) for row in table.skipped[:12])
        warn(f"Left out rows that are not periods ({rows}): {listing(labels)}.")
    return table


def _likeliest(tables: list[Table]) -> int:
    ranks = [(holds_other_figures(t), not t.dated, TEXT in t.shapes[: t.anchor]) for t in tables]
    return ranks.index(min(ranks))


def _could_mean(wanted: str | None, title: str) -> bool:
    asked, has = (set(re.findall(r"\w+", str(text or "").casefold())) for text in (wanted, title))
    return asked <= has or str(wanted).casefold() in title.casefold()
