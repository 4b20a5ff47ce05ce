"""Read a risk model's parts: matrices with named rows and columns, and a number for each asset."""

from __future__ import annotations

import os
import re

import numpy as np
import pandas as pd

from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.cells.kinds import TEXT
from l1port.readers.cells.numbers import DecimalMark, is_amount, is_number, text_of
from l1port.readers.containers.files import open_sheets
from l1port.readers.containers.grid import Sheet
from l1port.readers.meaning.by_asset import by_name, only_column, open_records
from l1port.readers.messages import assume, listing, quote, reading, warn
from l1port.readers.tables.finding import Table, choose_table, extent
from l1port.readers.tables.records import Records, open_rows, refuse_duplicates
from l1port.readers.tables.values import read_values

File = str | os.PathLike[str]
_NAMES = {
    "means": re.compile(r".*(mean|return|alpha|forecast).*|mu", re.I),
    "specific variances": re.compile(r".*(specific|idio|residual|var).*", re.I),
    "specific volatilities": re.compile(r".*(specific|idio|residual|vol|risk|s(t?d|igma)).*", re.I),
}
_VARIANCE = re.compile(r"(\b|_|spec|idio|res)var(iances?)?(\b|_)", re.I)
_VOLATILITY = re.compile(
    r"(\b|_|spec|idio|res)(vol(atilit(y|ies))?|s(t?d(ev)?|igma)|deviations?)(\b|_)|%", re.I
)
_SPECIFIC = re.compile(r"spec|idio|resid", re.I)
_PERCENT_SQUARED = re.compile(r"(%|pct|per ?cent)[ _)]*((\^|\*\*)? ?2|²|sq(uared)?)", re.I)


def _without_margin(sheet: Sheet) -> Sheet:
    """A spreadsheet's empty first columns stay in a CSV file that is saved from it."""
    rows, margin = range(len(sheet.rows)), 0
    while margin < 20 and not any(text_of(sheet.cell(row, margin)) for row in rows):
        margin += 1
    return sheet.with_rows([sheet.cells(row)[margin:] for row in rows]) if margin else sheet


def _labels(table: Table) -> tuple[list[str], list[str], int]:
    """The names of the rows and of the columns, either of which may be none; the first column."""
    header = table.sheet.texts(table.above[-1]) if table.above else []
    header, width = header[: extent(header)], int(table.sheet.widths(table.body).max())
    width = max(table.width, min(width, len(header)))
    if len(header) < width - 1 or (len(header) == 1 and width > 2):  # a title
        header = []
    corner = len(header) == width and (not header[0] or words.ASSET.fullmatch(header[0]))
    named = bool(corner or len(header) == width - 1 > 0) or table.anchor > 0
    named = named and not any(map(is_amount, table.distinct(0)))
    first = int(named)
    while named and first < table.anchor and table.shapes[first] == TEXT and len(header) == width:
        first += 1
    if first > 1:
        warn(f"Left out {listing(header[1:first])}, where there are words and no numbers.")
    names = header[-(width - first) :] if header else [""] * (width - first)
    return table.column(0) if named else [], names, first


def read_matrix(
    file: File,
    *,
    symmetric: bool,
    table: str | None = None,
    decimal: DecimalMark = "auto",
    encoding: str | None = None,
) -> pd.DataFrame:
    """Loadings, or a `symmetric` matrix, of which one triangle and one set of names will do."""
    with reading(file):
        found = choose_table([*map(_without_margin, open_sheets(file, encoding))], table)
        if not text_of(found.sheet.cell(found.body[0], 0)) and len(found.body) > 1:
            found = Table(found.sheet, [found.body[0]], found.body[1:])  # codes such as 7203
        rows, names, first = _labels(found)
        labels = {first + at: name or str(first + at + 1) for at, name in enumerate(names)}
        matrix = read_values(found, labels, decimal).matrix
        if symmetric and len(matrix) != len(names):
            raise InputError(f"A covariance is square, but this is {len(matrix)} by {len(names)}.")
        names = names if any(names) else rows * symmetric
        rows = rows or names * symmetric
        refuse_duplicates(rows, [row + 1 for row in found.body[: len(rows)]], "name", "row")
        refuse_duplicates(names, [column + 1 for column in labels][: len(names)], "name", "column")
        if symmetric and rows == names and np.isnan(matrix).any():
            assume("Filled the empty cells from the other triangle.")
            matrix = np.where(np.isnan(matrix), matrix.T, matrix)
        for row, column in np.argwhere(np.isnan(matrix)).tolist():
            place = (
                f"Row {found.body[row] + 1} has no value in column {quote(labels[first + column])}"
            )
            raise InputError(f"{place}. Fill it in, with 0 for no exposure.")
        if symmetric and len(matrix) > 1 and (matrix.diagonal() == 1).all():
            warn("Every variance is 1, as in a correlation matrix. It was taken as a covariance.")
        noun = "asset" if symmetric else "factor"
        numbered = [f"{noun}_{at}" for at in range(1, matrix.shape[1] + 1)]
        assets = [f"asset_{at}" for at in range(1, len(matrix) + 1)]
        return pd.DataFrame(matrix, rows or assets, names or numbered)


def _measure(name: str) -> str:
    """Which of the two a column's name says that it holds, if either."""
    if _VARIANCE.search(name) or _PERCENT_SQUARED.search(name):
        return "variances"
    return "volatilities" * bool(_VOLATILITY.search(name))


def _specific_column(records: Records, what: str) -> int:
    """A vendor's file may also hold the total risk, or both measures."""
    found, names = records.find(_NAMES[what]), records.header
    found = [at for at in found if _SPECIFIC.search(names[at])] or found
    found = [at for at in found if what.endswith(_measure(names[at]))] or found
    column = only_column(records, found, "specific risks")
    if not what.endswith(said := _measure(names[column])):
        flag = "variance" if said == "variances" else "volatility"
        raise InputError(
            f"{quote(names[column])} names {said}, so give the file as --specific-{flag}."
        )
    return column


def _unnamed(file: File, what: str, decimal: DecimalMark, encoding: str | None) -> Records | None:
    """One column or one row of nothing but numbers, named as a matrix without names is."""
    rows, separator = open_rows(file, None, encoding, what)
    lines = list(rows.values())
    headed = len(lines) > 2 and not any(map(is_number, lines[0]))
    name = " ".join(map(text_of, lines.pop(0))) if headed else ""
    cells = [cell for line in lines for cell in line]
    if len(lines) not in (1, len(cells)) or not all(map(is_number, cells)):
        return None
    named = {at: [f"asset_{at}", cell] for at, cell in enumerate(cells, 1)}
    return Records(["asset", name], named, separator, decimal)


def read_by_asset(
    file: File, what: str, *, decimal: DecimalMark = "auto", encoding: str | None = None
) -> pd.Series:
    """`what` is one of the keys of _NAMES."""
    with reading(file):
        records = _unnamed(file, what, decimal, encoding)
        records = records or open_records(file, what, None, decimal, encoding)
        if what == "means":
            column = only_column(records, records.find(_NAMES[what]), what)
        else:
            column = _specific_column(records, what)
        name = records.header[column]
        if what == "means" or not _PERCENT_SQUARED.search(name):
            return by_name(records, [column], what)[0]
        assume(f"Read {quote(name)} in per cent squared, as its name says.")
        records.header[column] = _PERCENT_SQUARED.sub("", name)
        return by_name(records, [column], what)[0] / 1e4
