"""Read matrices with named rows and columns: covariances, correlations and loadings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from l1port.model.arrays import Floats
from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.cells.kinds import NUMBER, TEXT, shape_of
from l1port.readers.cells.numbers import is_amount, is_gap, text_of
from l1port.readers.containers.files import USUAL, File, Spelling, open_sheets
from l1port.readers.containers.grid import Sheet, without_margin
from l1port.readers.messages import assume, listing, quote, reading, warn
from l1port.readers.tables.columns import is_label, name_column
from l1port.readers.tables.finding import Table, choose_table, extent
from l1port.readers.tables.records import refuse_duplicates
from l1port.readers.tables.values import read_values


def _without_margin(sheet: Sheet) -> Sheet:
    """A spreadsheet's empty first columns stay in a CSV file that is saved from it."""
    rows, margin = range(len(sheet.rows)), 0
    while margin < 20 and not any(text_of(sheet.cell(row, margin)) for row in rows):
        margin += 1
    return without_margin(sheet, margin) if margin else sheet


def _open(file: File, about: str, title: str | None, encoding: str | None) -> Table:
    """Of several sheets, the default is one named like `about`."""
    sheets = open_sheets(file, encoding)
    sheets = [s for s in sheets if title is None and about in s.name.lower()] or sheets
    table = choose_table([*map(_without_margin, sheets)], title)
    first = table.sheet.texts(table.body[0])
    if len(table.body) > 1 and not first[0] and all(map(is_gap, first)):  # a row for units
        return Table(table.sheet, table.above, table.body[1:])
    if len(table.body) > 1 and not table.above and not any(map(is_amount, first)):
        coded = not first[0] and len(table.body) != table.width  # codes such as 7203
        if coded or (len(first) > 2 and words.is_numbering([*filter(None, first)])):
            return Table(table.sheet, [table.body[0]], table.body[1:])
    return table


def _header(table: Table) -> list[str]:
    """A name for each column, which may be empty."""
    above = [table.sheet.texts(row) for row in table.above[-2:]]
    header = above[-1] if above else []
    if len(above) == 2 and sum(map(bool, above[0])) > max(sum(map(bool, header)), 2):
        header = above[0]  # over units, or over the name that pandas gives to the rows
    header, width = header[: extent(header)], int(table.sheet.widths(table.body).max())
    width = max(table.width, min(width, len(header)))
    if len(header) < width - 1 or (len(header) == 1 and width > 2):  # a title
        return [""] * width
    return ["" if words.UNNAMED.fullmatch(name) else name for name in ["", *header][-width:]]


def _layout(table: Table, factors: Sequence[str] | None) -> tuple[list[str], dict[int, str]]:
    """The names of the rows, if any, and of the columns of numbers, by place."""
    header = _header(table)
    labels, figures = {}, {}
    for at, name in enumerate(header):
        texts = [*map(text_of, table.sampled(at))]
        if factors is None and len(header) == len(table.body):
            is_figure = table.shape(at) != TEXT  # even under a name such as T or ID
        else:
            is_figure = NUMBER in map(shape_of, texts) and table.shape(at) != TEXT
            is_figure &= name in (factors or ()) or not (any(header) and is_label(name, texts))
        if is_figure:
            figures[at] = name
        elif name or any(texts):
            labels[at] = table.column(at)
    key = name_column(header, labels, [*filter(None, figures.values())] if factors is None else [])
    rows = [] if key is None else labels.pop(key)
    if factors is None:  # an asset's column stays, whatever it holds
        figures |= {at: header[at] for at in labels if header[at] and header[at] in rows}
    if unused := [header[at] for at in labels if header[at] and at not in figures]:
        assume(f"Left out {listing(unused)}, where there are labels and no figures.")
    return rows, dict(sorted(figures.items()))


def _without_extras(columns: dict[int, str], wanted: Sequence[str]) -> dict[int, str]:
    """Leave out such as means and specific risk. Any other stranger stays, to be refused."""

    def is_extra(name: str) -> bool:
        """MU is an asset, and Value a factor."""
        return bool(words.senses(name) - {"money"}) and not (name.isupper() and len(name) < 5)

    names = words.matched(columns.values(), wanted, quietly=True, dressed=True)
    if not wanted or not set(wanted) <= set(names):
        return columns
    strangers = set(names) - set(wanted)
    if extras := [name for name in columns.values() if name in strangers and is_extra(name)]:
        warn(f"Took {listing(extras)} as no part of the matrix.")
    return {at: name for at, name in columns.items() if name not in extras}


def _aligned(rows: list[str], names: list[str]) -> tuple[list[str], list[str]]:
    """The rows and the columns of a square matrix, in one spelling. R rewrites only columns."""
    if not (rows and any(names)):
        return rows or names, rows or names
    if set(spelt := words.matched(names, rows, quietly=True)) == set(rows):
        return rows, spelt
    for numbered, named in (rows, names), (names, rows):
        if words.is_numbering(numbered):
            return named, named
    raise InputError(
        f"The columns {listing(name for name in spelt if name not in rows)} have no row, and the "
        f"rows {listing(name for name in rows if name not in spelt)} no column. Name them alike."
    )


def _mirrored(matrix: Floats) -> Floats:
    """The whole matrix, where one triangle is empty or all zeros."""
    upper = ~np.tri(len(matrix), dtype=bool)
    halves = [half for half in (upper, upper.T) if not np.nan_to_num(matrix[half]).any()]
    if len(halves) == 1 and (matrix[halves[0]] == 0).any():
        warn("One triangle holds only zeros, so it was filled from the other.")
        return np.where(halves[0], matrix.T, matrix)
    if np.isnan(matrix).any() and not np.isnan(np.fmax(matrix, matrix.T)).any():
        assume("Filled the empty cells from the other triangle.")
    return np.where(np.isnan(matrix), matrix.T, matrix)


def read_matrix(
    file: File,
    *,
    symmetric: bool,
    factors: Sequence[str] = (),
    about: str = "cov",
    table: str | None = None,
    spelling: Spelling = USUAL,
) -> pd.DataFrame:
    """Loadings on `factors`, or a `symmetric` matrix, of which a triangle and one set of names do.

    ``attrs["stated"]`` says whether the file gave its unit, which has then been applied.
    """
    with reading(file):
        found = _open(file, about, table, spelling.encoding)
        rows, columns = _layout(found, None if symmetric else factors)
        columns = _without_extras(columns, rows if symmetric else factors)
        if not columns or (symmetric and len(found.body) != len(columns)):
            shape = f"{len(found.body)} by {len(columns)}"
            expected = "square matrix" if symmetric else "matrix"
            raise InputError(f"Expected a {expected}, but this is {shape}.")
        places = {at: name or str(at + 1) for at, name in columns.items()}
        values, names = read_values(found, places, spelling.decimal), list(columns.values())
        refuse_duplicates(rows, [row + 1 for row in found.body[: len(rows)]], "entry", "row")
        if any(names):
            refuse_duplicates(names, [at + 1 for at in columns], "entry", "column")
        elif not (symmetric and rows):
            names = [f"{'asset' if symmetric else 'factor'}_{at + 1}" for at in range(len(names))]
        matrix, lines = values.matrix, np.array(found.body) + 1
        if symmetric:
            rows, names = _aligned(rows, names)
            order = pd.Index(rows).get_indexer(names)
            matrix, lines, rows = _mirrored(matrix[order]), lines[order], names
        if np.isnan(matrix).any():
            row, column = np.argwhere(np.isnan(matrix))[0]
            raise InputError(
                f"Row {lines[row]} has no value in column {quote([*places.values()][column])}. "
                f"Fill it in{'' if symmetric else ', with 0 for no exposure'}."
            )
        caption = " ".join(text for row in found.above for text in found.sheet.texts(row)[:2])
        if squared := symmetric and words.PERCENT_SQUARED.search(caption):
            assume("Read it in per cent squared, as its heading says.")
            matrix = matrix / 1e4
        frame = pd.DataFrame(matrix, rows or [f"asset_{at + 1}" for at in range(len(lines))], names)
        frame.attrs["stated"] = bool(squared or values.percent.any())
        return frame
