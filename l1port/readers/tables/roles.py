"""Which columns hold the values that are wanted, and whose they are."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.cells.numbers import is_gap, is_number, text_of
from l1port.readers.messages import assume, listing, option, quote, warn
from l1port.readers.tables.finding import Table
from l1port.readers.tables.headers import Header

_FIGURES = re.compile(r"\d[.,]\d|^\W*\d+\W*$")
_LOSS = re.compile(r"[-\u2212(][\d.,]")


@dataclass
class Wanted:
    """What the user said to read. `seen` collects the names on offer, from all the files."""

    columns: list[str] = field(default_factory=list)
    exclude: list[str] = field(default_factory=list)
    field_name: str | None = None
    identity: str | None = None
    seen: dict[str, None] = field(default_factory=dict)

    def keeps(self, asset: str) -> bool:
        return not self.drops(asset) and (not self.columns or self.chooses(asset))

    def chooses(self, name: str) -> bool:
        return name in self.columns or words.MARKET_SECTOR.sub("", name) in self.columns

    def drops(self, name: str) -> bool:
        self.seen[name] = None
        self.seen[ticker := words.MARKET_SECTOR.sub("", name)] = None
        return name in self.exclude or ticker in self.exclude

    def check_found(self) -> None:
        for name, given in ("columns", self.columns), ("exclude", self.exclude):
            if absent := [label for label in given if label not in self.seen]:
                offer = listing(filter(None, self.seen))
                raise InputError(f"No column {listing(absent)} for {option(name)}, among {offer}.")


def find_column(names: dict[int, str], wanted: str, flag: str) -> list[int]:
    """The columns that an option names, in any letter case."""
    if found := [c for c, name in names.items() if name.casefold() == wanted.casefold()]:
        return found
    offer = listing(filter(None, dict.fromkeys(names.values())))
    raise InputError(f"No column {quote(wanted)} for {option(flag)}, among {offer}.")


def best_field(fields: dict[int, str], wanted: Wanted) -> tuple[list[int], str | None]:
    """The columns that hold the most useful field, and its kind."""
    fields = {column: name for column, name in fields.items() if not wanted.drops(name)}
    if wanted.field_name is not None:
        return find_column(fields, wanted.field_name, "field"), words.field_of(wanted.field_name)
    kinds = {column: words.field_of(name) for column, name in fields.items()}
    for kind in words.USEFUL:
        if found := [column for column in fields if kinds[column] == kind]:
            name = min((fields[column] for column in found), key=_rank)
            if len(offer := dict.fromkeys(fields.values())) > 1:
                overrule = f"{option('field')} overrules it"
                assume(f"Used {quote(name)} out of {listing(offer)}; {overrule}.")
            return [column for column in found if fields[column] == name], kind
    return [], None


def _rank(name: str) -> tuple[bool, bool]:
    return "tot" not in name.lower(), "clos" not in name.lower()


def no_useful_field(names: Iterable[str]) -> InputError:
    return InputError(
        f"None of {listing(dict.fromkeys(names))} is known to hold returns or prices. "
        f"Name the one to read with {option('field')}."
    )


def is_no_asset(name: str, beside: Iterable[str] = ()) -> bool:
    """Whether a name is that of a field such as Volume, and hardly a ticker or a style."""
    if words.field_of(name) in (None, *words.USEFUL) or words.ALSO_NO_FIELD.fullmatch(name):
        return False
    return not (words.ALSO_STYLE.search(name) and any(map(words.STYLE.fullmatch, beside)))


def _is_quote(table: Table, columns: dict[int, str]) -> bool:
    """Whether the columns describe one asset. LOW and OPEN alone are tickers."""
    names = list(columns.values()) if len(columns) < 100 else []
    kinds = [words.field_of(name) for name in names]
    priced = any(kind in words.PRICES for kind in kinds)
    lone = sum(kind in words.USEFUL[:-1] for kind in kinds) == 1 and "other" in kinds
    if lone and "clos" not in "".join(names).lower():  # a NAV or Yield with losses is an asset
        known = (column for column, kind in zip(columns, kinds, strict=True) if kind)
        if all(any(_LOSS.match(text_of(cell)) for cell in table.sampled(c)) for c in known):
            return False
    if None not in kinds and any(kind in words.USEFUL[:-1] for kind in kinds):
        return priced or len(names) > 1
    coded = any(name.upper().startswith("PX_") and words.field_of(name) for name in names)
    traded = kinds.count("other") >= 3 and len(names) < 20
    fields = any(is_no_asset(name, () if priced else names) for name in names)
    return (priced or "return" in kinds) and (coded or (priced and traded) or fields)


def wide_columns(
    table: Table, header: Header, columns: list[int], wanted: Wanted
) -> tuple[dict[int, str], str | None]:
    """The asset in each column to read, and the kind of field that they hold."""
    names = {column: header.name(column) for column in columns}
    chosen = any(map(wanted.chooses, names.values()))
    if header.fields:
        found, kind = best_field({column: header.fields[column] for column in columns}, wanted)
        if not found:
            raise no_useful_field(header.fields[column] for column in columns)
        found += _assets_without_it(header, columns, found) if wanted.field_name is None else []
        names = {column: names[column] for column in sorted(found)}
    elif not chosen and (wanted.field_name is not None or _is_quote(table, names)):
        for column, name in names.items():
            if words.named("ticker").fullmatch(name) and len({*table.distinct(column)} - {""}) > 1:
                raise InputError(f"{quote(name)} lists several assets. Name a column 'date'.")
        found, kind = best_field(names, wanted)
        names = dict.fromkeys(found, table.sheet.name)
    else:
        names = _without_text(table, names, wanted if header.names else Wanted())
        kind = "log" if names and all(map(words.LOGARITHMIC.search, names.values())) else None
    if not header.names:
        assume("The table has no header, so its assets are named asset_1, asset_2 and so on.")
        names = {column: f"asset_{count}" for count, column in enumerate(names, 1)}
    if not (names or wanted.columns or wanted.exclude):
        raise InputError(f"Found no column of returns or prices. Check {option('table')}.")
    names = {column: name for column, name in names.items() if wanted.keeps(name)}
    table.sheet.check_legible(names.values())
    if len(counts := Counter(names.values())) < len(names):
        name = max(counts, key=counts.__getitem__)
        first, second, *_ = (column for column in names if names[column] == name)
        raise InputError(
            f"Duplicate asset {quote(header.name(first) or name)}, in columns {first + 1} and "
            f"{second + 1}. Rename or remove one."
        )
    return names, kind


def _assets_without_it(header: Header, columns: list[int], found: list[int]) -> list[int]:
    """Other prices stand in for an asset that lacks the chosen ones."""
    has = {header.names[column] for column in found}
    rest = [column for column in columns if header.names[column] not in has]
    priced = words.field_of(header.fields[found[0]]) in words.PRICES
    extra = [
        column
        for column in rest
        if header.fields[column] == header.PLAIN
        or (priced and words.field_of(header.fields[column]) in words.PRICES)
    ]
    if lost := {header.names[c] for c in rest} - {header.names[c] for c in extra}:
        warn(f"Left out {listing(sorted(lost))}, with no {quote(header.fields[found[0]])}.")
    return extra


def is_text(table: Table, column: int) -> bool:
    """Whether a column holds only words. One with misspelt numbers is refused later instead."""
    if any(map(is_number, table.sampled(column))):
        return False
    texts = {text for text in table.distinct(column) if not is_gap(text)}
    figures = sum(bool(_FIGURES.search(text)) for text in texts)
    return 2 * figures < len(texts) and not any(map(is_number, texts))


def _without_text(table: Table, names: dict[int, str], wanted: Wanted) -> dict[int, str]:
    unlabelled = len(names) >= table.width
    names = {column: name for column, name in names.items() if wanted.keeps(name)}
    texts = [column for column in names if is_text(table, column)]
    if 0 in texts and unlabelled:
        # Unread labels could be dates that run backwards, or assets, so the rows mean nothing yet.
        raise InputError(
            f"{quote(table.column(0)[0])} in row {table.body[0] + 1} is not a date or a period "
            "number. Write dates such as 2020-01-31 in the first column, or remove it."
        )
    if texts:
        warn(f"Left out columns with no numbers: {listing(names[c] or c + 1 for c in texts)}.")
    return {column: name for column, name in names.items() if column not in texts}
