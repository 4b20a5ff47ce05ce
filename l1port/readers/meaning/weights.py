"""Read weights that another program wrote: a row for each tau, or a single portfolio."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from l1port.model.answers.solution import Solution
from l1port.model.arrays import Floats, one_tau
from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.cells.numbers import Cell, DecimalMark, is_gap, is_number, is_word, text_of
from l1port.readers.containers.files import USUAL, File, Spelling
from l1port.readers.meaning.by_asset import by_name, open_list, open_records
from l1port.readers.messages import assume, listing, quote, reading, warn
from l1port.readers.tables.columns import column_for, is_label
from l1port.readers.tables.records import Records, Rows, open_rows, refuse_duplicates, without_notes


def _owners(given: list[str], assets: list[str]) -> list[str]:
    """The asset that each of the `given` names stands for."""
    names = words.matched(given, assets)
    unknown = sorted(set(names) - set(assets))
    # Numbers that are also some assets' names may be names.
    foreign = set(given).isdisjoint(assets) or words.is_numbering(assets)
    if unknown and (not any(given) or (foreign and words.is_numbering(given, latest=2))):
        if len(given) != len(assets):
            raise InputError(
                f"There are {len(given)} weights beside tau, and the problem has {len(assets)} "
                "assets. Write a row for each tau: tau, then every asset's weight."
            )
        order = listing(assets, 3)
        assume(f"No weight is named after an asset, so they are taken in order: {order}.")
        return assets
    refuse_duplicates(names, range(2, len(names) + 2), "asset", "column")
    if unknown:
        absent = sorted(set(assets) - set(names))
        lacking = f"No column has the weights of {listing(absent)}. " if absent else ""
        raise InputError(f"{lacking}The problem has no asset {listing(unknown)}.")
    return names


def _is_header(cells: list[Cell]) -> bool:
    """A row with words, or with the numbers that pandas gives to columns."""
    texts = [*filter(None, map(text_of, cells))]
    numbered = len(cells) > 2 and words.is_numbering(texts) and texts[0] == "0" != texts[-1]
    return numbered or any(map(is_word, cells))


def _records(rows: Rows, separator: str, decimal: DecimalMark, count: int) -> Records:
    """The table from its header on. A row with nothing but its tau is no title."""
    starts = (row for row, cells in rows.items() if len(cells) > 1 or is_number(cells[0]))
    first = next(starts, min(rows))
    with_tau = (row for row in rows if any(text_of(cell).lower() == "tau" for cell in rows[row]))
    top = next(with_tau, None)
    if top is None and _is_header(rows[first]):
        top = first
    header = [] if top is None else [text_of(cell) for cell in rows[top]]
    body = {row: cells for row, cells in rows.items() if row > (top or first - 1)}
    figures = {row: cells for row, cells in body.items() if any(map(is_number, cells))}
    body = dict(sorted((without_notes(body) | figures).items()))
    if not body:
        raise InputError("The table has no rows under its header.")
    width = max(map(len, body.values()))
    if header and width == len(header) + 1 == min(map(len, body.values())):
        header = ["", *header]  # R's write.table leaves out the name of its row names
    if header and width > len(header):
        row = max(body, key=lambda row: len(body[row]))
        raise InputError(f"Row {row} has {width} cells under a header of {len(header)}.")
    header = header or [""] * (width if width > 1 or 0 <= len(body) - count < 2 else count + 1)
    return Records(header, body, separator, decimal)


def _is_remark(name: str, texts: list[str]) -> bool:
    """A counter, or words such as a solver's status."""
    worded = not any(map(is_number, texts)) and not all(map(is_gap, texts))
    return worded or is_label(name, texts)


def _tau_column(records: Records, assets: list[str]) -> tuple[int, dict[int, str]]:
    """Where tau is, and the names of the columns of weights."""
    header, known = records.header, set(words.matched(assets, records.header, quietly=True))
    columns = {
        at: name
        for at, name in enumerate(header)
        if not any(header) or name in known or not _is_remark(name, records.texts(at))
    }
    named = [at for at in columns if header[at] == "tau"]
    named += [at for at in columns if header[at].lower() == "tau"]
    if not header[0] and any(header) and (named or len(columns) > len(assets) + 1):
        columns.pop(0, None)  # the names of the rows
    tau = named[0] if named else next(iter(columns), 0)
    if not named:
        if words.is_numbering([*columns.values()]):
            columns = dict.fromkeys(columns, "")
        elif header[tau]:
            raise InputError(
                f"No column is named 'tau'; the first is {quote(header[tau])}. Name the one that "
                "holds the tau of |y - R w|^2 + tau * sum(costs * |w - holdings|)."
            )
        assume("No column is named 'tau', so the first is taken for it.")
    return tau, {at: name for at, name in columns.items() if at != tau}


def _by_tau(records: Records, assets: list[str]) -> tuple[Floats, Floats]:
    tau, columns = _tau_column(records, assets)
    places = dict(zip(_owners([*columns.values()], assets), columns, strict=True))
    if absent := [name for name in assets if name not in places]:
        raise InputError(f"No column has the weights of {listing(absent)}.")
    (taus,) = records.written([tau], gaps=False)
    for row, value in zip(records.rows, taus, strict=True):
        if value < 0:
            raise InputError(f"Row {row}: tau is {value:g}, and must not be negative.")
    return np.array(taus), np.array(records.written([places[name] for name in assets])).T


def _portfolio(file: File, assets: list[str], spelling: Spelling) -> Floats:
    records = open_list(file, "weights", spelling, len(assets))
    records = records or open_records(file, "weights", None, spelling, assets)
    (given,) = by_name(records, [column_for(records, "weights")], "weights", assets, gaps=True)
    if words.is_numbering([*given.index]) and len(given) != len(assets):
        raise InputError(f"There are {len(given)} weights without names, for {len(assets)} assets.")
    given = given.set_axis(_owners([*given.index], assets))
    if absent := [name for name in assets if name not in given]:
        rows, _ = open_rows(file, None, spelling.encoding, "weights")
        seen = words.matched((text_of(cells[0]) for cells in rows.values()), absent, quietly=True)
        if set(seen) & set(absent):  # a name with no weight beside it passes for a title
            return given.reindex(assets).to_numpy()
        warn(f"Took the weights of {listing(absent)}, which it does not list, as 0.")
    return given.reindex(assets, fill_value=0.0).to_numpy()


def read_weights(
    file: File, assets: Sequence[Hashable], *, tau: float | None = None, spelling: Spelling = USUAL
) -> Solution:
    """Read a column `tau` and one per asset, or the portfolio at `tau`. A gap is a failed solve."""
    names, tau = [text_of(str(a)) for a in assets], None if tau is None else one_tau(tau, "--tau")
    with reading(file):
        rows, separator = open_rows(file, None, spelling.encoding, "weights")
        has_taus = any("tau" in cells and len(cells) > 2 for cells in rows.values())
        try:
            if tau is None or has_taus:
                records = _records(rows, separator, spelling.decimal, len(names))
                taus, weights = _by_tau(records, names)
            else:
                taus, weights = np.array([tau]), _portfolio(file, names, spelling)[None]
        except InputError as error:
            if tau is None and not has_taus:
                raise InputError(f"{error} If it is one portfolio, add --tau X.") from None
            raise
        if tau is not None and not np.allclose(taus, tau, rtol=1e-9, atol=0):
            raise InputError("It has a column 'tau' with other values. Leave out --tau.")
        status = np.where(np.isnan(weights).any(axis=1), "a weight is missing", "given").tolist()
        return Solution(taus, weights, native_status=status, assets=assets)
