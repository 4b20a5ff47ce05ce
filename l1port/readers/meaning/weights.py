"""Read weights that another program wrote: a row for each tau."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Sequence

import numpy as np

from l1port.model.errors import InputError
from l1port.model.solution import Solution
from l1port.readers.cells.numbers import DecimalMark, is_gap, is_number, text_of
from l1port.readers.messages import assume, listing, quote, reading
from l1port.readers.tables.records import Records, open_rows, refuse_duplicates

# What MATLAB, R, Julia and pandas call columns that have no names.
_NUMBERED = re.compile(r"(?:var|v|x|w|column|weights?)?[ ._]?(\d+)", re.IGNORECASE)


def _plain(name: str) -> str:
    """A name without what R and MATLAB do to make it an identifier."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]", "", name).lower())


def _by_name(header: list[str], assets: list[str]) -> list[int] | None:
    for spell in str, _plain:
        given, wanted = list(map(spell, header)), list(map(spell, assets))
        if len(set(wanted)) == len(wanted) and sorted(given) == sorted(wanted):
            place = {name: at for at, name in enumerate(given)}
            return [place[name] for name in wanted]
    return None


def _is_numbering(header: list[str]) -> bool:
    numbers = [int(found[1]) for name in header if (found := _NUMBERED.fullmatch(name))]
    return len(numbers) == len(header) and bool((np.diff(numbers) == 1).all())


def _asset_order(header: list[str], assets: Sequence[Hashable]) -> list[int]:
    """Each asset's place in `header`."""
    names = [text_of(str(asset)) for asset in assets]
    if (order := _by_name(header, names)) is not None:
        return order
    unknown = [name for name in header if name not in set(names)]
    # Numbers that are also some assets' names may be names, so only unlabelled assets allow them.
    foreign = isinstance(assets, range) or len(unknown) == len(header)
    if not any(header) or (foreign and _is_numbering(header)):
        if len(header) != len(names):
            raise InputError(
                f"There are {len(header)} columns of weights beside tau, and the problem has "
                f"{len(names)} assets. Write a row for each tau: tau, then every asset's weight."
            )
        assume(
            f"No column is named after an asset, so they are taken in order: {listing(names, 3)}."
        )
        return list(range(len(names)))
    refuse_duplicates(header, range(2, len(header) + 2), "asset", "column")
    absent = [name for name in names if name not in set(header)]
    faults = [f"No column has the weights of {listing(absent)}."] * bool(absent)
    faults += [f"The problem has no asset {listing(unknown)}."] * bool(unknown)
    raise InputError(" ".join(faults))


def _records(rows: dict[int, list], separator: str, decimal: DecimalMark) -> Records:
    """The table from its header on. Without a row that names tau, a first row of words is that."""
    first = next((row for row, cells in rows.items() if len(cells) > 1), min(rows))
    top = next((row for row, cells in rows.items() if "tau" in map(_lowered, cells)), None)
    if top is None and not all(is_number(cell) or is_gap(cell) for cell in rows[first]):
        top = first
    header = [] if top is None else [text_of(cell) for cell in rows[top]]
    body = {row: cells for row, cells in rows.items() if row > (top or first - 1)}
    if not body:
        raise InputError("The table has no rows under its header.")
    width = max(map(len, body.values()))
    if header and width == len(header) + 1 == min(map(len, body.values())):
        header = ["", *header]  # R's write.table leaves out the name of its row names
    if header and width > len(header):
        row = max(body, key=lambda row: len(body[row]))
        raise InputError(f"Row {row} has {width} cells under a header of {len(header)}.")
    header = header or [""] * width
    padded = {row: cells + [""] * (len(header) - len(cells)) for row, cells in body.items()}
    return Records(header, padded, separator, decimal)


def _lowered(cell: str | float) -> str:
    return text_of(cell).lower()


def read_weights(
    file: str | os.PathLike[str],
    assets: Sequence[Hashable],
    *,
    decimal: DecimalMark = "auto",
    encoding: str | None = None,
) -> Solution:
    """Read a column `tau` and one per asset. A row with a gap is a solve that failed."""
    with reading(file):
        records = _records(*open_rows(file, None, encoding, "weights"), decimal)
        header = records.header
        columns = [at for at, name in enumerate(header) if name or at or not any(header)]
        tau = next((at for at in columns if header[at] == "tau"), None)
        if tau is None:
            tau = next((at for at in columns if header[at].lower() == "tau"), columns[0])
        if header[tau].lower() != "tau":
            if any(header) and not _is_numbering([header[at] for at in columns]):
                raise InputError(
                    f"No column is named 'tau'; the first is {quote(header[tau])}. Name the one "
                    "that holds the tau of |y - R w|^2 + tau * sum(costs * |w - holdings|)."
                )
            assume("No column is named 'tau', so the first is taken for it.")
        columns.remove(tau)
        order = _asset_order([header[at] for at in columns], assets)
        (taus,) = records.numbers([tau])
        for row, value in zip(records.rows, taus, strict=True):
            if value < 0:
                raise InputError(f"Row {row}: tau is {value:g}, and must not be negative.")
        weights = np.array(records.numbers([columns[at] for at in order], gaps=True)).T
        words = np.where(np.isnan(weights).any(axis=1), "a weight is missing", "given").tolist()
        return Solution(np.array(taus), weights, native_status=words, assets=assets)
