"""The rows above a table's body, to a name and perhaps a field for each column."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.cells.kinds import NUMBER
from l1port.readers.cells.numbers import is_number
from l1port.readers.containers.grid import padded
from l1port.readers.messages import assume, quote, warn
from l1port.readers.tables.finding import Table, extent
from l1port.readers.vocabulary import names_periods

_JOINT = re.compile(r"[._ :|/-]+|(?=\()")


@dataclass
class Header:
    """`names` is empty when the table has no header, and `fields` unless it has two levels."""

    names: list[str]
    fields: list[str]
    PLAIN = "value"  # the field of a column that is named by its asset alone

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""


def _header_rows(table: Table) -> list[list[str]]:
    """The candidates, nearest the body first, each padded to the table's width."""
    rows: list[list[str]] = []
    for row in table.above[:-7:-1]:
        texts = ["" if words.UNNAMED.fullmatch(text) else text for text in table.sheet.texts(row)]
        if all(re.fullmatch("<[A-Z]+>", text) for text in texts):
            texts = [text[1:-1] for text in texts]  # Stooq's <DATE>,<CLOSE>.
        if {*texts} >= {*words.LETTERS} and "b" not in texts:
            texts = [words.LETTERS.get(text, text) for text in texts]
        if not any(map(str.isalnum, "".join(texts))) and len(set("".join(texts))) < 3:
            continue  # A rule of dashes, or a row of per-cent signs.
        lone = not any(texts[1:])
        filled = [text for text in texts if text]
        index_alone = len(filled) == 1 and names_periods(filled[0])
        if index_alone and not rows and table.width > (1 if lone else 2):
            continue  # The line on which pandas names the index.
        if lone and rows:
            break
        if lone and table.width > 2:
            continue
        if table.is_header(row) or (rows and extent(texts) > 1):
            rows.append(_aligned(table, texts, row))
    # Split at spaces, the words of a title would pass for names.
    return rows[:1] if table.sheet.separator == " " else rows


def _aligned(table: Table, texts: list[str], row: int) -> list[str]:
    """R and French's text files give the column of dates no field in the header."""
    ragged = len(texts) < table.sheet.widths(table.body[:1])[0]
    labelled = names_periods(texts[0]) and not words.ALSO_ASSETS.fullmatch(texts[0])
    if extent(texts) == table.width - 1 and texts[0] and not labelled:
        counted = all(str(cell).strip().isdecimal() for cell in table.sampled(0))
        if table.mostly_dates(0) or (ragged and (counted or table.shapes[0] != NUMBER)):
            assume(f"Row {row + 1} is one name short, so {quote(texts[0])} names column 2.")
            texts = ["", *texts]
    return padded(texts, table.width)


def _as_fields(texts: list[str]) -> float:
    """The share of a row's names that are known fields, or 0 if it is no row of fields.

    Where many are unknown, they show by coming round again.
    """
    names = [text for text in texts[1:] if text and not names_periods(text)]
    kinds = [words.field_of(name) for name in set(names)]
    if not any(kind in words.USEFUL for kind in kinds):
        repeated = None not in kinds and len(kinds) < len(names)
        return float(repeated and all(map(words.NO_PRICE.search, names)))
    share = 1 - kinds.count(None) / len(kinds)
    return share if share > 0.5 or 2 * len(kinds) <= len(names) else 0.0


def _filled_right(texts: list[str]) -> list[str]:
    """Repeat each merged cell over the columns that it spans."""
    filled = texts[:1]
    for text in texts[1:]:
        filled.append(text or filled[-1])
    return filled


def _cuts(name: str) -> list[tuple[str, str]]:
    """The ways to take a flattened name such as AAPL.Close or ('Close', 'AAPL') as two."""
    if pair := re.fullmatch(r"\('(.*)', '(.*)'\)", name):
        cuts = [(pair[1], pair[2])]
    else:
        cuts = [(name[: j.start()], name[j.end() :]) for j in _JOINT.finditer(name[:80])]
    return [(a, b) for cut in cuts for a, b in (cut, cut[::-1]) if a and b]


def _split(name: str) -> tuple[str, str] | None:
    """The asset and a known field."""
    known = [(asset, field) for asset, field in _cuts(name) if words.field_of(field)]
    return max(known, key=lambda split: len(split[1]), default=None)


def _unflattened(names: list[str]) -> Header | None:
    """Two levels from names such as "AAPL Close". Beside those, "AAPL Foo" is a field too."""
    if "" in names[1 : extent(names)] or any(map(words.field_of, names[1:])):
        return None
    splits = {name: split for name in names[1:] if _JOINT.search(name) and (split := _split(name))}
    counts = Counter([asset for asset, _ in splits.values()] + names[1:])
    unknown = [cut for name in names[1:] if splits and name not in splits for cut in _cuts(name)]
    suffixes = Counter(field for asset, field in unknown if counts[asset])
    counts.update(asset for asset, field in unknown if counts[asset] and suffixes[field] > 1)
    sure = {
        asset
        for asset, field in splits.values()
        if counts[asset] > 1 and not words.ALSO_NO_FIELD.fullmatch(field.title())
    }
    kinds = {words.field_of(field) for _, field in splits.values()}
    useful = kinds & set(words.USEFUL[:-1])
    whole = len(splits) == extent(names) - 1 and useful
    styled = not useful and any(map(words.STYLE.fullmatch, names))
    if styled or not ((whole and len(kinds) > 1) or sure):
        return None

    def parts(name: str) -> tuple[str, str]:
        if name in splits and (whole or counts[splits[name][0]] > 1):
            return splits[name]
        owned = [(asset, field) for asset, field in _cuts(name) if asset in sure]
        return (name, Header.PLAIN) if name in sure or not owned else owned[-1]

    assets, fields = zip(*map(parts, names[1:]), strict=True)
    return Header([names[0], *assets], ["", *fields])


def _over_pairs(names: list[str], fields: list[str]) -> list[str]:
    """Each series has its own column of dates, and its name over any column of the series."""
    starts = [column for column, field in enumerate(fields) if field and names_periods(field)]
    spread = [""] * len(fields)
    for start, stop in zip(starts, [*starts[1:], len(fields)], strict=True):
        name = next(filter(None, names[start:stop]), "")
        spread[start + 1 : stop] = [name if field else "" for field in fields[start + 1 : stop]]
        spread[start] = fields[start]
    return spread


def _tickers(names: list[str]) -> list[str]:
    """A terminal's names without their market, as long as that keeps them apart."""
    short = [words.MARKET_SECTOR.sub("", name) for name in names]
    if short == names or len(set(short)) < len(set(names)):
        return names
    long, ticker = next(pair for pair in zip(names, short, strict=True) if pair[0] != pair[1])
    assume(f"Named the assets by their tickers, such as {quote(ticker)} for {quote(long)}.")
    return short


def read_header(table: Table) -> Header:
    rows = _header_rows(table)
    if not rows:
        return Header([], [])
    fields = max(filter(_as_fields, rows), key=_as_fields, default=None)
    others = [texts for texts in rows if texts is not fields]
    # A terminal spells out its fields in a row of their own.
    plain = [texts for texts in others if not (_as_fields(texts) > 0.5 and _repeats(texts))]
    if fields and sum(bool(text) and names_periods(text) for text in fields) > 1:
        for names in (_over_pairs(texts, fields) for texts in plain):
            if all(name or not field for name, field in zip(names, fields, strict=True)):
                return Header(_tickers(names), fields)
    elif fields and not any(map(names_periods, fields[1:])):
        # A second level starts in the second column, over a corner that is empty or names it.
        for names in plain:
            corner = not names[0] or words.ASSET.fullmatch(names[0]) or names_periods(names[0])
            if len(names) > 1 and names[1] and (_repeats(fields) or (corner and _one_asset(names))):
                names = _tickers(names) if len(plain) < len(others) else names
                end = max(extent(names), extent(fields))
                return Header(_filled_right(names[:end]), _filled_right(fields[:end]))
    names = fields if fields and _fitness(fields)[0] else max(rows, key=_fitness)
    return _unflattened(names) or Header(names, [])


def _repeats(texts: list[str]) -> bool:
    return len({*_filled_right(texts)[1:]}) < len(texts) - 1


def _one_asset(names: list[str]) -> bool:
    asset = len({*filter(None, names[1:])}) == 1
    return asset and (not names[0] or all(names) or names[0].lower() == "ticker")


def _fitness(texts: list[str]) -> tuple[bool, bool, int, bool]:
    """Names cover the columns and differ from each other, unlike titles, units or currencies."""
    names = [text for text in texts[1:] if text]
    return (
        2 * len(names) >= len(texts) - 1,
        len(set(names)) > 1 or len(texts) < 3 or names_periods(texts[0]),
        names_periods(texts[0]) + len(set(names)),
        not all(map(is_number, names)),
    )


def checked_width(table: Table, header: Header) -> int:
    """The width of the widest row, after refusing rows whose cells may have slipped."""
    widths = table.sheet.widths(table.body)
    needed = extent(header.names) or table.width
    short = np.flatnonzero(widths < needed).tolist()
    if short:
        # Some writers drop the empty cells that end a row: those before a listing or after it.
        count = len(short)
        at_an_end = short[-1] == count - 1 or short[0] == len(widths) - count
        if not (1 < count < len(widths) and at_an_end) or table.sheet.separator == " ":
            raise InputError(
                f"Row {table.body[short[0]] + 1} has {widths[short[0]]} cells where the table has "
                f"{needed} columns. Give it a cell for each column, empty for a gap."
            )
        warn(f"{count} rows end early, from row {table.body[short[0]] + 1}: read as gaps.")
    return max(int(widths.max()), needed)
