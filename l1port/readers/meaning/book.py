"""A list of positions to holdings. A column's unit counts as much as its name."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.cells.numbers import DecimalMark, is_gap, under_either_mark
from l1port.readers.containers.files import USUAL, File, Spelling
from l1port.readers.meaning.by_asset import by_name, open_records
from l1port.readers.meaning.prices import read_prices, revalued
from l1port.readers.messages import assume, check_choice, listing, option, quote, reading, warn
from l1port.readers.tables.columns import MEANINGS, is_label, numeric_columns, only_column
from l1port.readers.tables.records import Records
from l1port.readers.tables.roles import find_column
from l1port.types import Vector

Unit = Literal["auto", "as-is", "percent", "proportions"]
_COLUMN, _UNIT = "--holdings-column", "--holdings-unit"
# Whole numbers under "Position" that add up to less than this could well count shares.
_SURELY_MONEY = 100_000
_SURELY_NO_WEIGHTS = 10  # a gross exposure


class Book(NamedTuple):
    holdings: pd.Series
    cash: list[str]  # the names among them that stand for cash, unless there is such an asset
    value: float | None = None  # the money that a holding of 1 stands for, if the file tells
    prices: pd.Series | None = None  # what it takes a share to be worth, where it counts them
    shares: pd.Series | None = None  # and those counts

    def invested(self) -> list[str]:
        return [name for name, held in self.holdings.items() if held and name not in self.cash]

    def shares_among(self, assets: Sequence[Any]) -> dict[Any, float]:
        counts = pd.Series() if self.shares is None else self.shares
        names = words.matched(counts.index, assets, quietly=True)
        return {name: count for name, count in zip(names, counts, strict=True) if name in assets}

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
    prices: Any = None,
    spelling: Spelling = USUAL,
) -> Book:
    """Read weights or amounts of money. Market values beside other figures become proportions.

    `what` is "holdings" or "benchmark weights". Where `kind` says that the other files are in per
    cent, so are weights that add up to 100. With `prices`, counts of shares are valued at those.
    """
    check_choice(_UNIT, unit, Unit)
    with reading(file):
        records = open_records(file, what, table, spelling, known)
        columns = _columns(records, column, what)
        held, *quoted = by_name(records, columns, what, known)
        name, counts = records.header[columns[0]], _count_columns(records)
        if quoted:
            assume(f"Valued {quote(name)} at {quote(records.header[columns[1]])}.")
            held *= quoted[0]
        for side in records.find(words.named("side")):
            if any(short := [text.lower() in ("short", "s") for text in records.texts(side)]):
                assume(f"Took the sign of the short positions from {quote(records.header[side])}.")
                held[short] = -held[short].abs()
        if counts and any(short := (np.array(records.written(counts[:1])[0]) < 0) & (held > 0)):
            warn(f"Took {listing(held.index[short])} as short, by their negative counts.")
            held[short] *= -1
        cash = _cash(records, held)
        shares, money = _shares_and_money(records, held, columns, counts)
        if prices is not None and shares.notna().any():
            _refuse_currencies(records, "")
            held = money = revalued(shares, money, prices, cash)
            unit = "as-is" if unit == "as-is" else "proportions"
        elif columns == counts[:1] and unit != "auto":
            money = money * math.nan  # the holdings stay counts
        elif unit == "auto":
            unit = "proportions" if quoted else _unit(records, columns[0], held, what, kind)
            if unit == "proportions":
                _refuse_currencies(records, name)
        if unit == "proportions":
            if not held.sum() > 0.05 * held.abs().sum():
                raise InputError(
                    f"The positions add up to {held.sum():g}, too little to take weights from. "
                    f"Keep them in money with {_UNIT} as-is."
                )
            assume(f"Took weights from the total, {held.sum():,.10g}; {_UNIT} as-is keeps money.")
            held = held / held.sum()
        elif unit == "percent" and not _has(records, columns[0], "percent"):
            held = held / 100
        value = money.abs().sum() / (held[money.notna()].abs().sum() or math.inf)
        counted = shares[shares.notna() & ~shares.index.isin(cash)]
        if not value or (len(_currencies(records)) > 1 and unit != "proportions"):
            return Book(held, cash, shares=counted)
        return Book(
            held, cash, float(value), abs(money / shares)[shares * money != 0].dropna(), counted
        )


def read_holdings(
    file: File,
    *,
    prices: Vector | File | None = None,
    assets: Iterable[str] = (),
    column: str | None = None,
    unit: Unit = "auto",
    table: str | None = None,
    decimal: DecimalMark = "auto",
    encoding: str | None = None,
) -> pd.Series:
    """Read a broker's file or a list of weights, as the option `--holdings` does.

    Market values become weights. The money that a weight of 1 stands for is then in
    ``attrs["value"]``, and any counts of shares in ``attrs["shares"]``, for `Portfolio.orders`.
    Cash stays outside, unless it is among `assets`.

    Parameters
    ----------
    prices : by asset, a table whose latest row counts, or a file of either
        Counts of shares are valued at these, so orders at the same prices match what is held.
    assets : the problem's names, to which those in the file are matched
    column : the one to read, where that is not clear
    unit : take its numbers "as-is", as "percent", or as "proportions" of their total
    table, decimal, encoding : as in `read_returns`
    """
    check_choice("decimal", decimal, DecimalMark)
    spelt, known = Spelling(decimal, encoding), list(assets)
    given = read_prices(prices, spelt) if isinstance(prices, str | os.PathLike) else prices
    book = read_book(
        file, known=known, column=column, unit=unit, table=table, prices=given, spelling=spelt
    )
    held = book.among(known)
    held.attrs = {} if book.value is None else {"value": book.value}
    if cash := book.holdings[[name for name in book.cash if name not in known]].sum():
        held.attrs["cash"] = float(cash)
    if shares := book.shares_among(known or list(held.index)):
        held.attrs["shares"] = shares
    return held


def _shares_and_money(
    records: Records, held: pd.Series, read: list[int], counts: list[int]
) -> tuple[pd.Series, pd.Series]:
    """Each position's count and worth, or NaN. `held` came from the columns `read`."""

    def signed(columns: list[int]) -> pd.Series:
        sizes = records.written(columns[:1])[0] if columns else math.nan
        return pd.Series(np.copysign(sizes, held.to_numpy()), held.index)

    money = _money_columns(records)
    is_large = held.abs().sum() > _SURELY_NO_WEIGHTS and not _has(records, read[0], "percent")
    is_money = is_large and read[0] not in counts and abs(held.sum() - 100) >= 1
    if len(read) > 1 or read[0] in money or is_money:
        return signed(counts), held.copy()
    if money:
        return signed(counts), signed(money)
    return signed(counts), signed(counts) * signed(_named(records, "close")).abs()


def _money_columns(records: Records) -> list[int]:
    """Market values come before other amounts."""
    found = _named(records, "money")
    return sorted(found, key=lambda at: not re.search("market|mkt", records.header[at], re.I))


def _count_columns(records: Records) -> list[int]:
    others = _named(records, "weight", "money")
    positions = [c for c in _named(records, "holding") if "position" in records.header[c].lower()]
    whole = [c for c in positions if c not in others and _are_whole(records, c)]
    return _named(records, "quantity") or whole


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
    weight, quantity, holding, price = (
        _named(records, role) for role in ("weight", "quantity", "holding", "close")
    )
    money = _money_columns(records)
    holding = [column for column in holding if column not in weight + money]
    counts = [c for c in holding if "position" in records.header[c].lower()]
    parts = [
        c
        for c in holding
        if _has(records, c, "percent")
        or (c not in counts and not price and sum(map(abs, _filled(records, c))) <= 3)
    ]
    counts = _count_columns(records)
    if not (weight or parts or money) and len(counts) == len(price) == 1:
        return counts + price
    named = weight or parts or money[:1] or holding or quantity
    advice = f", or choose it with {_COLUMN}" * (what == "holdings")
    found = only_column(records, named, what, advice)
    if not named and found in _named(records, "close", "cost"):
        raise InputError(f"{quote(records.header[found])} is no holding. Insist with {_COLUMN}.")
    return [found]


def _currencies(records: Records) -> list[str]:
    columns = map(records.texts, records.find(words.named("currency")))
    found = (sorted({text for text in texts if not is_gap(text)}) for texts in columns)
    return max(found, key=len, default=[])


def _refuse_currencies(records: Records, name: str) -> None:
    is_converted = words.CURRENCY.search(name) or "base" in name.lower()
    if len(found := _currencies(records)) > 1 and not is_converted:
        raise InputError(
            f"The positions are in {listing(found)}. Choose values in one currency with "
            f"{_COLUMN}, and say that they are with {_UNIT} proportions."
        )


def _has(records: Records, column: int, sign: str) -> bool:
    """Whether a column's name or any of its cells shows a "percent" or a "currency" sign."""
    name = records.header[column]
    if words.says_percent(name) if sign == "percent" else words.CURRENCY.search(name):
        return True
    numbers = map(under_either_mark, records.texts(column))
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
            f"column of prices, market values or weights, give {option('prices')}, or take the "
            f"numbers with {_UNIT} as-is."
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
    if gross > _SURELY_NO_WEIGHTS:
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
