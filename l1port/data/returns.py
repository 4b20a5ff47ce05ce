"""Read returns as people save them.

The stages, in order: `containers` and `text` (bytes to sheets), `blocks` (sheets to one table),
`headers`, `periods`, `values` and `layouts` (a table to periods by assets), `units`, `window`.
"""

from __future__ import annotations

import os
from collections.abc import Iterable

import pandas as pd

from l1port.data.blocks import choose_table, find_tables, holds_other_figures
from l1port.data.containers import open_sheets
from l1port.data.dates import DateOrder
from l1port.data.layouts import read_panel
from l1port.data.messages import check_choice, option, quote, reading
from l1port.data.numbers import DecimalMark
from l1port.data.periods import warn_of_holes
from l1port.data.units import Kind, to_units, warn_of_extremes
from l1port.data.window import Bound, Missing, cut_window
from l1port.model.errors import InputError


def read_returns(
    file: str | os.PathLike[str],
    *,
    table: str | None = None,
    kind: Kind = "auto",
    dates: DateOrder = "auto",
    decimal: DecimalMark = "auto",
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read simple decimal returns, oldest first, with NaN for gaps.

    What was assumed or left out goes to the logger "l1port", at INFO and WARNING.

    Parameters
    ----------
    file
        CSV or other delimited text, a workbook, a zip of those, or Parquet.
    table
        Part of a table's title or a sheet's name. By default, the first table of returns.
    kind
        What the values are: "decimal", "percent", "prices" or "gross" (1.01 for 1%).
    dates
        "day-first" or "month-first", for dates such as 01/02/2020.
    decimal
        The decimal mark, "point" or "comma", for numbers such as 1,234.
    encoding
        The code page of text that is neither UTF-8 nor UTF-16. By default, Windows-1252.

    Returns
    -------
    DataFrame
        Periods by assets. The index holds naive dates, or period numbers if the file has no dates.

    Raises
    ------
    InputError
        If the file is faulty or ambiguous. The message names the place and the remedy.
    """
    return read_window(
        file,
        table=table,
        kind=kind,
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        missing="keep",
    )


def read_window(
    file: str | os.PathLike[str],
    *,
    table: str | None = None,
    kind: Kind = "auto",
    dates: DateOrder = "auto",
    decimal: DecimalMark = "auto",
    encoding: str | None = None,
    start: Bound = None,
    end: Bound = None,
    missing: Missing = "drop-assets",
    required: Iterable[str] = (),
) -> pd.DataFrame:
    """Read a window of returns and deal with its gaps. The first options are `read_returns`'s.

    Parameters
    ----------
    start, end
        The first and last period, both included: a year, a month, a day or a period number.
    missing
        "drop-assets" leaves out the assets with gaps, and refuses if they are over half.
        "drop-periods" leaves out the periods, aligning prices before it takes returns.
        "keep" leaves NaN.
    required
        Columns that must exist and may not be left out. Others that are left out are listed in
        the result's ``attrs["left_out"]``.
    """
    check_choice("kind", kind, Kind)
    check_choice("dates", dates, DateOrder)
    check_choice("decimal", decimal, DecimalMark)
    check_choice("missing", missing, Missing)
    needed = [required] if isinstance(required, str) else list(required)
    with reading(file):
        chosen = choose_table(open_sheets(file, encoding), table)
        if kind == "auto" and table is not None and holds_other_figures(chosen):
            raise InputError(
                f"By its title, {quote(chosen.title or chosen.sheet.name)} holds neither returns "
                f"nor prices. Choose another {option('table')}, or insist with {option('kind')}."
            )
        frame, prices = to_units(read_panel(chosen, dates, decimal), kind)
        warn_of_holes(frame.index)
        returns = cut_window(
            frame, prices=prices, start=start, end=end, missing=missing, required=needed
        )
        warn_of_extremes(returns)
        if len(left_out := frame.columns.difference(returns.columns)):
            returns.attrs["left_out"] = list(left_out)
        return returns


def has_choice_of_tables(file: str | os.PathLike[str], encoding: str | None = None) -> bool:
    with reading(file):
        return sum(len(find_tables(sheet)) for sheet in open_sheets(file, encoding)) > 1
