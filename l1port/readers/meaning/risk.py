"""Read a risk model's number for each asset: means, volatilities and specific risk."""

from __future__ import annotations

from collections.abc import Collection

import pandas as pd

from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.containers.files import USUAL, File, Spelling
from l1port.readers.meaning.by_asset import Universe, by_name, for_assets, open_list, open_records
from l1port.readers.messages import assume, quote, reading, warn
from l1port.readers.tables.columns import column_for
from l1port.readers.tables.records import Records

_NOUNS = {"means": "mean", "volatilities": "volatility"}


def measure(name: str) -> str:
    """Which of the two a column's name says that it holds, if either."""
    said = words.senses(name)
    if "variance" in said:
        return "variances"
    return "volatilities" if "volatility" in said or words.says_percent(name) else ""


def _check_measure(name: str, what: str) -> None:
    said = measure(name)
    if not said or what.endswith(said):
        return
    flag = "--specific-variance" if said == "variances" else "--specific-volatility"
    if said == "variances" or "risk" not in name.lower() or words.says_percent(name):
        raise InputError(f"{quote(name)} names {said}, so give the file as {flag}.")
    warn(f"Took {quote(name)} as variances. If they are standard deviations, use {flag}.")


def _is_squared(records: Records, column: int, kind: str) -> bool:
    """Whether a column of variances says per cent squared. A mere % may mean that too."""
    name = records.header[column]
    if words.PERCENT_SQUARED.search(name):
        return True
    if not words.says_percent(name) or records.has_signs(column):
        return False
    if kind == "auto":
        raise InputError(
            f"Under {quote(name)}, 4 may be a variance of 0.0004 or of 0.04. "
            "Give --kind percent for the first, which is per cent squared, or --kind decimal."
        )
    return kind == "percent"


def read_by_asset(
    file: File,
    what: str,
    universe: Universe | None = None,
    *,
    taken: Collection[str] = (),
    kind: str = "auto",
    spelling: Spelling = USUAL,
) -> pd.Series:
    """`what` is one of MEANINGS, in a column that is not `taken`.

    ``attrs["stated"]`` says whether the file gave its unit, which has then been applied.
    """
    with reading(file):
        known = universe.known if universe else ()
        records = open_list(file, what, spelling, len(known))
        records = records or open_records(file, what, None, spelling, known)
        column = column_for(records, what, taken)
        name, noun = records.header[column], _NOUNS.get(what, "specific risk")
        if what.startswith("specific"):
            _check_measure(name, what)
        if squared := what.endswith("variances") and _is_squared(records, column, kind):
            assume(f"Read {quote(name)} in per cent squared.")
            records.header[column] = "variance"
        if universe:
            (values,) = for_assets(records, [column], noun, universe)
        else:
            (values,) = by_name(records, [column], what)
        if what != "means" and (values < 0).any():
            asset = (values < 0).idxmax()
            raise InputError(f"The {noun} of {quote(asset)} is negative. Correct it.")
        values = values / (1e4 if squared else 1)
        values.attrs["stated"] = squared or records.states_unit(column)
        return values
