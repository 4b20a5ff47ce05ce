"""The values of a long table, which has a row for each period and asset."""

from __future__ import annotations

import numpy as np
import pandas as pd

from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.cells.numbers import DecimalMark, is_number
from l1port.readers.containers.grid import Coded
from l1port.readers.messages import assume, check_size, listing, option, warn
from l1port.readers.tables.finding import Table
from l1port.readers.tables.headers import Header
from l1port.readers.tables.periods import duplicate
from l1port.readers.tables.roles import Wanted, best_field, is_no_asset, no_useful_field
from l1port.readers.tables.values import Values, read_values


def value_column(
    table: Table, header: Header, columns: list[int], wanted: Wanted
) -> tuple[int, str | None]:
    """The column to read, and the kind of its field."""
    names = {
        column: header.name(column)
        for column in columns
        if any(map(is_number, table.sampled(column))) or words.field_of(header.name(column))
    } or {column: header.name(column) for column in columns}
    found, kind = best_field(names, wanted)
    found = found or [c for c, name in names.items() if not wanted.drops(name)]
    if not found:
        raise InputError("The table is long, but has no column of values.")
    if len(found) > 1:
        raise InputError(
            f"The table is long, and any of {listing(header.name(c) or c + 1 for c in found)} "
            f"could hold its values. Name that column with {option('field')}."
        )
    if wanted.field_name is None and is_no_asset(names[found[0]].lower()):
        raise no_useful_field([names[found[0]]])
    return found[0], kind


def read_field(
    table: Table, header: Header, column: int, kind: str | None, decimal: DecimalMark
) -> Values:
    """One column of a long table or a quote, with its vendor's codes and corrections applied."""
    crsp = any(map(words.CRSP.fullmatch, header.names))

    def read(column: int, coded: bool = False) -> Values:
        name = header.name(column) or str(column + 1)
        values = read_values(table, {column: name}, decimal, words.CRSP_LETTERS if coded else ())
        values.coded = coded
        codes = np.isin(values.matrix, words.CRSP_NUMBERS) if coded else np.False_
        if codes.any() and not (values.matrix[~codes] < -1).any():  # so they are no per cent
            assume(f"Read CRSP's codes for a missing return as gaps ({codes.sum():,} cells).")
            values.matrix[codes] = np.nan
        return values

    def beside(role: str) -> list[int]:
        return [at for at, name in enumerate(header.names) if words.field_of(name) == role][:1]

    values = read(column, crsp and kind not in words.PRICES)
    if kind == "close":
        if crsp and (values.matrix < 0).any():
            assume("Read CRSP's negative prices, which are means of bid and ask, as positive.")
            values.matrix = abs(values.matrix)
        for role, power in ("divisor", -1), ("multiplier", 1):
            for other in beside(role):
                assume(f"Adjusted the prices by {listing([header.names[other]])}.")
                factors = read(other).matrix
                values.matrix *= np.where(factors > 0, factors, np.nan) ** power
    for other in beside("delisting"):
        last = read(other, True).matrix
        # The returns in CRSP's current files, such as MthRet, hold the delisting already.
        if kind == "return" and header.name(column).lower() == "ret":
            values.delisting = last
        elif np.nan_to_num(last).any() and header.name(column).lower()[3:] != "ret":
            warn(f"The delisting returns in {listing([header.names[other]])} are not applied.")
    return values


def pivoted(
    table: Table, values: Values, rows: np.ndarray, periods: pd.Index, owners: Coded
) -> Values:
    """`rows` holds each row's place in `periods`. A row that says the same again is harmless."""
    shape = len(periods), len(owners.texts)
    check_size(rows=shape[0], columns=shape[1])
    places = rows * shape[1] + owners.codes
    source = np.full(shape[0] * shape[1], -1)
    source[places[::-1]] = np.arange(len(places))[::-1]
    first, own = source[places], values.matrix[:, 0]
    if (again := first != np.arange(len(places))).any():
        differs = (own != own[first]) & ~(np.isnan(own) & np.isnan(own[first]))
        if differs.any():
            row = int(differs.argmax())
            asset = owners.texts[owners.codes[row]]
            raise duplicate(table, first[row], row, periods[rows[row]], asset)
        assume(f"Left out {again.sum():,} row(s) that repeat an asset's value for a period.")
    return values.taken(source.reshape(shape), 0)
