"""The rows above a table's body, to a name and perhaps a field for each column."""

from __future__ import annotations

import re
from dataclasses import dataclass

from l1port.data import words
from l1port.data.blocks import Table, extent
from l1port.data.messages import assume, quote, warn
from l1port.data.numbers import is_number
from l1port.data.sheets import NUMBER
from l1port.model.errors import InputError

_JOINT = re.compile(r"[._ :|/-]+")


@dataclass
class Header:
    """`names` is empty when the table has no header, and `fields` unless it has two levels."""

    names: list[str]
    fields: list[str]

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""


def _header_rows(table: Table) -> list[list[str]]:
    """The candidates, nearest the body first, each padded to the table's width."""
    rows: list[list[str]] = []
    for row in table.above[:-7:-1]:
        texts = ["" if words.UNNAMED.fullmatch(text) else text for text in table.sheet.texts(row)]
        if all(re.fullmatch("<[A-Z]+>", text) for text in texts):
            texts = [text[1:-1] for text in texts]  # Stooq's <DATE>,<CLOSE>.
        if not any(map(str.isalnum, "".join(texts))) and len(set("".join(texts))) < 3:
            continue  # A rule of dashes, or a row of per-cent signs.
        lone = not any(texts[1:])
        filled = [text for text in texts if text]
        if len(filled) == 1 and table.width > 1 + (not lone) and not rows and _is_label(filled[0]):
            continue  # The line on which pandas names the index.
        if lone and (rows or table.width > 2):
            if rows:
                break
            continue
        if table.is_header(row) or (rows and extent(texts) > 1):
            rows.append(_aligned(table, texts, row))
    # Split at spaces, the words of a title would pass for names.
    return rows[:1] if table.sheet.separator == " " else rows


def _is_label(name: str) -> bool:
    return bool(words.DATE.fullmatch(name) or words.PERIOD.fullmatch(name))


def _aligned(table: Table, texts: list[str], row: int) -> list[str]:
    """R and French's text files give the column of dates no field in the header."""
    ragged = len(texts) < table.sheet.width(table.body[0])
    labelled = _is_label(texts[0]) and not words.ALSO_ASSETS.fullmatch(texts[0])
    if extent(texts) == table.width - 1 and texts[0] and not labelled:
        counted = all(str(cell).strip().isdecimal() for cell in table.sampled(0))
        if table.mostly_dates(0) or (ragged and (counted or table.shapes[0] != NUMBER)):
            assume(f"Row {row + 1} is one name short, so {quote(texts[0])} names column 2.")
            texts = ["", *texts]
    return texts + [""] * (table.width - len(texts))


def _is_field_row(texts: list[str]) -> bool:
    fields = [words.field_of(text) for text in set(texts[1:]) if text]
    return any(f not in (None, "other") for f in fields) and 2 * fields.count(None) < len(fields)


def _filled_right(texts: list[str]) -> list[str]:
    """Repeat each merged cell over the columns that it spans."""
    filled = texts[:1]
    for text in texts[1:]:
        filled.append(text or filled[-1])
    return filled


def _split_field(name: str) -> tuple[str, str] | None:
    """The asset and the field in a flattened name such as AAPL.Close or ('Close', 'AAPL')."""
    if pair := re.fullmatch(r"\('(.*)', '(.*)'\)", name):
        cuts = [(pair[1], pair[2])]
    else:
        cuts = [(name[: j.start()], name[j.end() :]) for j in _JOINT.finditer(name[:80])]
    splits = [(a, b) for cut in cuts for a, b in (cut, cut[::-1]) if a and words.field_of(b)]
    return max(splits, key=lambda split: len(split[1]), default=None)


def _unflattened(names: list[str]) -> Header | None:
    splits = []
    for name in filter(None, names[1:]):
        if words.field_of(name) or not (split := _split_field(name)):
            return None
        splits.append(split)
    if len({words.field_of(field) for _, field in splits}) < 2 or "" in names[1 : extent(names)]:
        return None
    return Header([names[0], *(a for a, _ in splits)], ["", *(field for _, field in splits)])


def read_header(table: Table) -> Header:
    rows = _header_rows(table)
    if not rows:
        return Header([], [])
    fields = next(filter(_is_field_row, rows), None)
    others = [texts for texts in rows if texts is not fields]
    if fields and not any(map(_is_label, fields[1:])):
        # A second level starts in the second column, over a corner that is empty or names it.
        for names in others:
            corner = not names[0] or words.ASSET.fullmatch(names[0]) or _is_label(names[0])
            repeats = len({*_filled_right(fields)[1:]}) < len(fields) - 1
            if len(names) > 1 and names[1] and (repeats or (corner and _one_asset(names))):
                return Header(_filled_right(names), _filled_right(fields))
    names = fields if fields and _fitness(fields)[0] else max(rows, key=_fitness)
    return _unflattened(names) or Header(names, [])


def _one_asset(names: list[str]) -> bool:
    asset = len({*filter(None, names[1:])}) == 1
    return asset and (not names[0] or all(names) or names[0].lower() == "ticker")


def _fitness(texts: list[str]) -> tuple[bool, bool, int, bool]:
    """Names cover the columns and differ from each other, unlike titles, units or currencies."""
    names = [text for text in texts[1:] if text]
    return (
        2 * len(names) >= len(texts) - 1,
        len(set(names)) > 1 or len(texts) < 3 or _is_label(texts[0]),
        _is_label(texts[0]) + len(set(names)),
        not all(map(is_number, names)),
    )


def checked_width(table: Table, header: Header) -> int:
    """The width of the widest row, after refusing rows whose cells may have slipped."""
    widths = [table.sheet.width(row) for row in table.body]
    needed = extent(header.names) or table.width
    short = [at for at, width in enumerate(widths) if width < needed]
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
    return max(*widths, needed)
