"""Today's prices, and a book's worth at them."""

from __future__ import annotations

from typing import Any

import pandas as pd

from l1port.model import arrays
from l1port.model.errors import InputError
from l1port.model.labels import label_text
from l1port.readers import vocabulary as words
from l1port.readers.containers.files import File, Spelling
from l1port.readers.meaning.by_asset import by_name, open_records
from l1port.readers.meaning.returns import read_window
from l1port.readers.messages import assume, listing, quote, reading
from l1port.readers.tables.columns import numeric_columns, only_column

# A price that differs from the book's own by this factor is in another unit, or before a split.
_ANOTHER_UNIT = 1.9


def read_prices(file: File, spelling: Spelling) -> pd.Series:
    """From a list with a price for each asset, or from the last row of a table through time."""
    try:
        with reading(file):
            records = open_records(file, "prices", None, spelling)
            names = numeric_columns(records)
            named = [at for at in names if words.named("close").fullmatch(names[at])]
            return by_name(records, [only_column(records, named, "prices")], "prices", gaps=True)[0]
    except InputError as as_list:
        try:
            options: dict[str, Any] = {"kind": "prices", "missing": "keep", **spelling._asdict()}
            table = read_window(file, **options, with_prices=True)
        except InputError as as_table:
            raise InputError(f"As a list of prices, {as_list} As a table, {as_table}") from None
        if table.index.dtype.kind != "M" and any(map(words.named("close").fullmatch, table)):
            raise  # it is a list after all
    with reading(file):
        assume(f"Took the prices of {label_text(table.index[-1])}.")
    return pd.Series(table.attrs["prices"], dtype=float)


def revalued(shares: pd.Series, money: pd.Series, prices: Any, cash: list[str]) -> pd.Series:
    """Each position's worth. Cash, and what has no count or no price, keeps the file's."""
    if not hasattr(given := arrays.latest(prices, "prices"), "keys"):
        raise InputError("prices must name their assets, as a Series or a mapping does.")
    given = pd.Series(given)
    given = pd.Series(
        arrays.floats(given, "prices"), words.matched(map(str, given.index), shares.index)
    )
    if twice := arrays.repeated(given.index.tolist()):
        raise InputError(f"There are two prices for {listing(twice)}.")
    worth = shares * given.where(given > 0).reindex(shares.index)
    ratio = (worth / money).where(money != 0)
    if (is_far := (ratio > _ANOTHER_UNIT) | (ratio < 1 / _ANOTHER_UNIT)).any():
        name = ratio.index[is_far][0]
        raise InputError(
            f"At the price given, {quote(name)} is worth {worth[name]:,.2f}, but this file says "
            f"{money[name]:,.2f}. Check for a split, a contract's size or another currency."
        )
    worth = worth.fillna(money).fillna(shares.where(shares.index.isin(cash) | (shares == 0)))
    if worth.isna().any():
        raise InputError(f"No price is given for {listing(worth.index[worth.isna()])}.")
    assume("Valued the shares at the prices given.")
    return worth
