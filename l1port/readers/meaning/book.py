"""A list of positions to holdings. A column's unit counts as much as its name."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import pandas as pd

from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.cells.numbers import is_gap, parse_number
from l1port.readers.containers.files import USUAL, File, Spelling
from l1port.readers.meaning.by_asset import by_name, open_records
from l1port.readers.messages import assume, check_choice, listing, quote, reading, warn
from l1port.readers.tables.columns import MEANINGS, is_label, numeric_columns, only_column
from l1port.readers.tables.records import Records
from l1port.readers.tables.roles import find_column

Unit = Literal["auto", "as-is", "percent", "proportions"]
_COLUMN, _UNIT = "--holdings-column", "--holdings-unit"
# Whole numbers under "Position" that add up to less than this could well count shares.
_SURELY_MONEY = 100_000


class Book(NamedTuple):
    holdings: pd.Series
    cash: list[str]  # the names among them that stand for cash, unless there is such an asset

    def invested(self) -> list[str]:
        return [name for name, held in self.holdings.items() if held and name not in self.cash]

    def among(self, assets: Sequence[str] | pd.Index) -> pd.Series:
        """The holdings to trade from: all but the cash for which `assets` has no column."""
        held = self.holdings.set_axis(words.matched(self.holdings.index, assets))
        if idle := [name for name in self.cash if name in held and name not in assets]:
            amount = held[idle].sum()
            warn(f"The cash ({listing(idle)}: {amount:.6g}) stays as it is, outside the problem.")
        return held[held != 0].drop(idle, errors="ignore")


def read_book(
    file: File,
    *,
    what: str = "holdings",
    known: Sequence[str] = (),
    column: str | None = None,
    unit: Unit = "auto",
    kind: str = "auto",
    table: str | None = None,
    spelling: Spelling = USUAL,
) -> Book:
    """Read weights or amounts of money. Market values beside other figures become proportions.

    `what` is "holdings" or "benchmark weights". Where `kind` says that the other files are in per
    cent, so are weights that add up to 100.
    """
    check_choice(_UNIT, unit, Unit)
    with reading(file):
        records = open_records(file, what, table, spelling, known)
        columns = _columns(records, column, what)
        held, *prices = by_name(records, columns, what, known)
        name = records.header[columns[0]]
        if prices:
            assume(f"Valued {quote(name)} at {quote(records.header[columns[1]])}.")
            held *= prices[0]
        for side in records.find(words.named("side")):
            if any(short := [text.lower() in ("short", "s") for text in records.texts(side)]):
                assume(f"Took the sign of the short positions from {quote(records.header[side])}.")
                held[short] = -held[short].abs()
        if unit == "auto":
            unit = "proportions" if prices else _unit(records, columns[0], held, what, kind)
            if unit == "proportions":
                _refuse_currencies(records, name)
        if unit == "proportions":
            if not held.sum() > 0.05 * held.abs().sum():
                raise InputError(
                    f"The positions add up to {held.sum():g}, too little to take weights from. "
                    f"Keep them in money with {_UNIT} as-is."
                )
            assume(f"Took weights from the total, {held.sum():,.10g}; {_UNIT} as-is keeps money.")
            held /= held.sum()
        elif unit == "percent" and not _has(records, columns[0], "percent"):
            held /= 100
        return Book(held, _cash(records, held))


def _named(records: Records, *roles: str) -> list[int]:
    """The columns of numbers with a name in any of these roles, but for limits and a benchmark."""
    names, fits = numeric_columns(records), words.named(*roles).fullmatch
    return [at for at, name in names.items() if fits(name) and MEANINGS["holdings"].allows(name)]


def _columns(records: Records, wanted: str | None, what: str) -> list[int]:
    """The column of holdings, or those of quantities and prices."""
    if wanted is not None:
        return find_column(dict(enumerate(records.header)), wanted, "holdings-column")[:1]
    if what != "holdings" and (named := MEANINGS[what].among(numeric_columns(records))):
        return [only_column(records, named, what)]
    weight, money, quantity, holding, price = (
        _named(records, role) for role in ("weight", "money", "quantity", "holding", "close")
    )
    holding = [column for column in holding if column not in weight + money]
    counts = [c for c in holding if "position" in records.header[c].lower()]
    parts = [
        c
        for c in holding
        if _has(records, c, "percent")
        or (c not in counts and not price and sum(map(abs, _filled(records, c))) <= 3)
    ]
    counts = quantity or [column for column in counts if _are_whole(records, column)]
    money.sort(key=lambda column: not re.search("market|mkt", records.header[column], re.I))
    if not (weight or parts or money) and len(counts) == len(price) == 1:
        return counts + price
    named = weight or parts or money[:1] or holding or quantity
    advice = f", or choose it with {_COLUMN}" * (what == "holdings")
    found = only_column(records, named, what, advice)
    if not named and found in _named(records, "close", "cost"):
        raise InputError(f"{quote(records.header[found])} is no holding. Insist with {_COLUMN}.")
    return [found]


def _refuse_currencies(records: Records, name: str) -> None:
    for column in records.find(words.named("currency")):
        found = sorted({text for text in records.texts(column) if not is_gap(text)})
        if len(found) > 1 and not (words.CURRENCY.search(name) or "base" in name.lower()):
            raise InputError(
                f"The positions are in {listing(found)}. Choose values in one currency with "
                f"{_COLUMN}, and say that they are with {_UNIT} proportions."
            )


def _has(records: Records, column: int, sign: str) -> bool:
    """Whether a column's name or any of its cells shows a "percent" or a "currency" sign."""
    name = records.header[column]
    if words.says_percent(name) if sign == "percent" else words.CURRENCY.search(name):
        return True
    numbers = (parse_number(t, ".") or parse_number(t, ",") for t in records.texts(column))
    return any(getattr(number, sign) for number in numbers if number)


def _filled(records: Records, column: int) -> list[float]:
    return [value for value in records.written([column])[0] if not math.isnan(value)]


def _are_whole(records: Records, column: int) -> bool:
    signed = _has(records, column, "percent") or _has(records, column, "currency")
    return not signed and all(value.is_integer() for value in _filled(records, column))


def _unit(records: Records, column: int, held: pd.Series, what: str, kind: str) -> Unit:
    name, gross = records.header[column], held.abs().sum()
    if _has(records, column, "percent"):
        return "as-is"  # the sign has been applied
    is_position = "position" in name.lower() and not words.named("money", "weight").fullmatch(name)
    counts = is_position and 3 < gross < _SURELY_MONEY and _are_whole(records, column)
    if counts or words.named("quantity").fullmatch(name):
        raise InputError(
            f"{quote(name)} seems to count shares, which are no weights without prices. Add a "
            f"column of prices, market values or weights, or take the numbers with {_UNIT} as-is."
        )
    numeric = [c for c, n in numeric_columns(records).items() if not is_label(n, records.texts(c))]
    if words.named("holding").fullmatch(name):  # the user's own book, perhaps with its costs
        numeric = [column, *_named(records, "quantity", "close")]
    if words.named("money").fullmatch(name) and len(numeric) > 1:
        return "proportions"
    if abs(held.sum() - 100) < 1 and not _has(records, column, "currency"):
        if kind == "percent" and (what != "holdings" or "weight" in words.senses(name)):
            assume(f"Read the {what} in per cent, as --kind says.")
            return "percent"
        advice = f"Say which with {_UNIT} percent or {_UNIT} as-is."
        raise InputError(
            f"The {what} add up to {held.sum():g}, as per cent would, but nothing says so. "
            + (advice if what == "holdings" else "Add (%) to their name, or give --kind percent.")
        )
    if gross > 10:
        warn(f"Took the {what} as money, {held.sum():,.10g} in all; {_UNIT} overrules it.")
    return "as-is"


def _cash(records: Records, held: pd.Series) -> list[str]:
    """Rows named like cash, or so classed in another column. "Cash America Inc" is a company."""
    classed = re.compile(r"cash( (and|&|and/or) .*| equivalents?)?|.*money market.*", re.I)
    columns = [records.texts(column) for column in range(len(records.header))]
    # Cash or Margin is the type of an account, and so is Cash in every row.
    columns = [c for c in columns if "Margin" not in c and set(c) - {"Cash", ""}]
    return [
        name
        for name, *texts in zip(held.index, *columns, strict=True)
        if words.named("cash").fullmatch(name) or any(map(classed.fullmatch, texts))
    ]
