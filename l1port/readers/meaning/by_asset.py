"""Tables with a row for each asset: how one is opened, and how its rows meet the assets."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import pandas as pd

from l1port.model.errors import InputError
from l1port.model.typos import likely_typo
from l1port.readers import vocabulary as words
from l1port.readers.cells.numbers import Cell, is_amount, is_gap, is_number, is_word, text_of
from l1port.readers.containers.files import USUAL, File, Spelling
from l1port.readers.messages import assume, listing, quote, reading, warn
from l1port.readers.tables.columns import columns_by_side, name_column, side_of
from l1port.readers.tables.records import Records, Rows, open_rows, refuse_duplicates, to_records

_VALUE = words.named("weight", "holding", "cost", "fee")
_FIGURES = words.named("money", "quantity", "floor", "cap")
_HEADINGS = re.compile(f"{_VALUE.pattern}|{words.ASSET.pattern}|{_FIGURES.pattern}", re.I)


class Universe(NamedTuple):
    assets: list[str]  # those of the problem
    known: list[str]  # and with them any that were left out of it


def open_records(
    file: File, what: str, table: str | None, spelling: Spelling, known: Sequence[str] = ()
) -> Records:
    """A table of two or more columns, of two rows, or with the `known` names across its top."""
    rows, separator = open_rows(file, table, spelling.encoding, what)
    heads = [row for row, cells in rows.items() if any(map(_HEADINGS.fullmatch, map(str, cells)))]
    for head in heads[1:]:
        if any(map(words.named("ledger").fullmatch, map(text_of, rows.get(head, ())))):
            assume(f"Left out the transactions, from row {head}.")
            rows = {row: cells for row, cells in rows.items() if row < head}
    turned = _turned(rows) or _across(rows, known)
    records = to_records(turned or rows, separator, spelling.decimal, _HEADINGS)
    records.unit = "column" if turned else "row"
    return records


def open_list(file: File, what: str, spelling: Spelling, count: int) -> Records | None:
    """One column or one row of nothing but numbers, named as a matrix without names is."""
    rows, separator = open_rows(file, None, spelling.encoding, what)
    lines, name = list(rows.values()), ""
    while len(lines) > 2 and all(map(is_word, lines[0])):
        name = " ".join(map(text_of, lines.pop(0)))
    if len(lines) == count + 1 and [*map(text_of, lines[0])] == ["0"]:
        del lines[0]  # what pandas calls a column with no name
    cells = [cell for line in lines for cell in line]
    if len(lines) not in (1, len(cells)) or any(map(is_word, cells)):
        return None
    if count and len(cells) != count:
        raise InputError(f"There are {len(cells)} {what} without names, for {count} assets.")
    named = {at: [f"asset_{at}", cell] for at, cell in enumerate(cells, 1)}
    return Records(["asset", name], named, separator, spelling.decimal)


def _key(records: Records, values: list[int], known: Sequence[str]) -> int:
    others = {at: records.texts(at) for at in range(len(records.header)) if at not in values}
    if (key := name_column(records.header, others, known)) is None:
        raise InputError("No column has the names of the assets. Add one, named 'asset'.")
    return key


def by_name(
    records: Records, columns: list[int], what: str, known: Sequence[str] = (), gaps: bool = False
) -> list[pd.Series]:
    """The numbers in each of `columns`, under the file's own names. Every row counts."""
    key = _key(records, columns, known)
    _drop_totals(records, key, columns[0], known)
    currency = records.find(words.named("currency"))
    for cells in records.rows.values():  # cash has no ticker
        if is_gap(cells[key]) and not text_of(cells[key]).isalpha():
            texts = (text_of(cell) for at, cell in enumerate(cells) if at not in currency)
            cells[key] = next(filter(words.named("cash").fullmatch, texts), cells[key])
    names = records.texts(key)
    refuse_duplicates(names, records.rows, "asset", records.unit)
    return [pd.Series(found, names, float, what) for found in records.numbers(columns, gaps=gaps)]


def for_assets(
    records: Records, columns: list[int], noun: str, universe: Universe, gaps: bool = False
) -> list[pd.Series]:
    """The same for the assets alone. A table may name more, or with `gaps` allowed, fewer."""
    assets, known = universe
    names = words.matched(records.texts(_key(records, columns, known)), known)
    wanted, given = set(assets), set(names)
    absent = [name for name in assets if name not in given]
    strangers = sorted(given - {"", *known})
    typo = likely_typo(strangers, absent)
    if absent and (not gaps or typo or (strangers and given.isdisjoint(known))):
        advice = f" It has {listing(strangers, 6)}, which the problem lacks." if strangers else ""
        advice += f" Is {quote(typo[0])} meant to be {quote(typo[1])}?" if typo else ""
        if words.is_numbering(names) != words.is_numbering(known):
            advice = " Name the assets in every file, or in none."
        advice += " An asset with no limit may have a row of empty cells." if gaps else ""
        raise InputError(f"no {noun} is given for {listing(absent)}.{advice}")
    if unused := [name for name in names if name not in wanted]:
        (warn if strangers and absent else assume)(f"{listing(unused)} are not needed.")
    kept = {row: name for row, name in zip(records.rows, names, strict=True) if name in wanted}
    refuse_duplicates([*kept.values()], kept, "asset", records.unit)
    records.rows = {row: records.rows[row] for row in kept}
    found = records.numbers(columns, gaps=gaps)
    return [pd.Series(values, [*kept.values()], float).reindex(assets) for values in found]


def read_costs(
    file: File,
    universe: Universe,
    *,
    what: str = "costs",
    side: str = "buy",
    spelling: Spelling = USUAL,
) -> dict[str, pd.Series]:
    """By side. `what` is "costs" or "fees", which matters where a table has both."""
    with reading(file):
        records = open_records(file, what, None, spelling, universe.known)
        columns = columns_by_side(records, what, side)
        found = for_assets(records, [*columns.values()], what.removesuffix("s"), universe)
        return dict(zip(columns, found, strict=True))


def _across(rows: Rows, known: Sequence[str]) -> Rows | None:
    """A row of names over several rows that each begin with what they hold, as columns."""
    names, *lines = [cells for cells in rows.values() if len(cells) > 1] or [[]]
    found = set(known).intersection(words.matched(map(text_of, names), known, quietly=True))
    if 2 * len(found) < max(len(names), 3) or not lines:
        return None
    labels = [cells[0] for cells in lines]
    if found.intersection(map(text_of, labels)) or not any(map(_names_a_value, labels)):
        return None
    names = ["asset", *(names if text_of(names[0]) in found else names[1:])]
    return dict(enumerate(map(list, zip_longest(names, *lines, fillvalue="")), 1))


def _turned(rows: Rows) -> Rows | None:
    """A row of names over a row of values, as two columns. None for any other layout."""
    wide = [cells for cells in rows.values() if len(cells) > 1] or list(rows.values())
    last = max((at for at, cells in enumerate(wide) if any(map(is_number, cells))), default=0)
    if last == 0:
        return None
    *above, names, values = wide[: last + 1]
    if any(is_number(cell) for cells in above for cell in cells):
        return None
    headed = any(len(cells) >= len(names) and _names_a_value(cells[-1]) for cells in above)
    numbered = len(names) > 2 and words.is_numbering([*filter(None, map(text_of, names))])
    if headed or (not numbered and any(is_number(n) and len(text_of(n)) < 3 for n in names)):
        return None
    corner, label = text_of(names[0]), values[0]
    has_header = words.ASSET.fullmatch(corner) and not _names_a_value(label)
    if any(map(is_amount, names)) or (has_header and any(map(_names_a_value, names[1:]))):
        return None
    if len(names) > 2 and all(words.senses(text_of(name)) for name in names[1:]):
        return None
    if 2 * sum(map(is_word, values[1:])) > len(values) - 1:
        return None
    if len(names) == 2 and not is_amount(label):
        coded = is_number(names[1]) or not is_number(label) or has_header or not corner
        if coded and not (_names_a_value(label) and not is_number(names[1])):
            return None
    if len(values) == len(names) + 1 and not is_number(label):
        names, corner = ["", *names], ""
    if len(values) > len(names):
        raise InputError(f"There are {len(names)} names over {len(values)} values. Match them up.")
    pairs = [list(pair) for pair in zip_longest(names, values, fillvalue="")]
    if not corner or words.ASSET.fullmatch(corner) or is_word(label):
        pairs[0] = ["asset", label if _names_a_value(label) or "%" in text_of(label) else "value"]
    return dict(enumerate(pairs, 1))


def _names_a_value(cell: Cell) -> bool:
    """MU and SD are tickers."""
    text = text_of(cell)
    return bool(
        _VALUE.fullmatch(text) or side_of(text) or (words.senses(text) and not text.isupper())
    )


def _drop_totals(records: Records, key: int, value: int, known: Sequence[str]) -> None:
    """Drop headings, and rows that add up others. TOTAL and SUM are also the names of companies."""
    values = dict(zip(records.rows, records.written([value])[0], strict=True))
    texts = {row: [text_of(c) for c in cells if text_of(c)] for row, cells in records.rows.items()}
    names = dict(zip(values, records.texts(key), strict=True))
    sums = {row for row, name in names.items() if not name or words.SUMMARY.fullmatch(name)}
    whole = sum(v for row, v in values.items() if row not in sums and not math.isnan(v))
    fullest, last = max(map(len, texts.values())), max(values)
    weighed = words.named("weight").fullmatch(records.header[value])
    part = 0.0
    for row, number in values.items():
        label = names[row] or "".join(texts[row][:1])
        if math.isnan(number):
            heading = words.named("section", "cash").fullmatch(label)
            idle = heading and (weighed or not any(map(is_number, texts[row])))
            drop = fullest > 2 and (idle or "total" in label.lower().split())
        else:
            drop = row in sums and len(values) > 2 and (row == last or len(texts[row]) < fullest)
            totals = part, whole
            drop = drop and any(math.isclose(t, number, rel_tol=5e-3, abs_tol=1e-9) for t in totals)
        drop = drop and names[row] not in known
        part = 0.0 if drop else part + number
        if drop:
            what = "has no value" if math.isnan(number) else "is the sum of the others"
            warn(f"Left out row {row}, {quote(label)}, which {what}.")
            del records.rows[row]
