"""Read returns as people save them."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import cast

import pandas as pd

from l1port.model.errors import InputError
from l1port.readers import vocabulary as words
from l1port.readers.cells.dates import DateOrder
from l1port.readers.cells.numbers import DecimalMark
from l1port.readers.containers.files import File, open_sheets
from l1port.readers.containers.grid import Sheet
from l1port.readers.meaning.joining import Part, joined
from l1port.readers.meaning.units import Kind, to_units, warn_of_extremes
from l1port.readers.meaning.window import Bound, Missing, cut_window
from l1port.readers.messages import check_choice, listing, option, quote, reading, warn
from l1port.readers.tables.finding import choose_table, find_tables, holds_other_figures
from l1port.readers.tables.panel import Panel, read_panel
from l1port.readers.tables.periods import warn_of_holes
from l1port.readers.tables.roles import Wanted, is_no_asset

Names = str | Iterable[str] | None


def read_returns(
    file: File | Sequence[File],
    *,
    table: str | None = None,
    kind: Kind = "auto",
    dates: DateOrder = "auto",
    decimal: DecimalMark = "auto",
    encoding: str | None = None,
    columns: Names = None,
    exclude: Names = None,
    field: str | None = None,
    identity: str | None = None,
) -> pd.DataFrame:
    """Read simple decimal returns, oldest first, with NaN for gaps.

    What was assumed or left out goes to the logger "l1port", at INFO and WARNING.

    Parameters
    ----------
    file
        CSV or other delimited text, a workbook, a zip of those, or Parquet. A list of files is
        joined by date, and prices are joined before returns are taken.
    table
        Part of a table's title or a sheet's name. By default, the first table of returns.
    kind
        What the values are: "decimal", "percent", "prices", "gross" (1.01 for 1%), "log" or
        "log-percent".
    dates
        "day-first" or "month-first", for dates such as 01/02/2020.
    decimal
        The decimal mark, "point" or "comma", for numbers such as 1,234.
    encoding
        The code page of text that is neither UTF-8 nor UTF-16. By default, Windows-1252.
    columns, exclude
        The only assets to read, and assets or fields to leave out.
    field
        The field to read where each asset has several, such as "Close".
    identity
        The column that tells a long table's assets apart.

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
        columns=columns,
        exclude=exclude,
        field=field,
        identity=identity,
        missing="keep",
    )


def _names(given: Names) -> list[str]:
    return [given] if isinstance(given, str) else [] if given is None else list(map(str, given))


def _name_after_file(panel: Panel, sheet: Sheet, file: File) -> None:
    """Among several files, one with a lone column such as "Return" names its asset."""
    name, *others = panel.assets
    if not others and (words.field_of(name) or name in ("asset_1", sheet.name)):
        panel.assets = [sheet.name if sheet.separator else Path(file).stem]


def _refuse_fields(panel: Panel, wanted: Wanted) -> None:
    """A column called Volume, that is never negative, is hardly an asset."""
    assets = panel.assets if panel.field is None else []
    if found := [
        name
        for at, name in enumerate(assets)
        if is_no_asset(name, assets)
        and not wanted.chooses(name)
        and not (panel.values.matrix[:, at] < 0).any()
    ]:
        raise InputError(
            f"{listing(found)} seem to be fields, not assets. Leave them out with "
            f"{option('exclude')}, read one with {option('field')}, or list the assets in "
            f"{option('columns')}."
        )
    prices = [a for a in assets if words.field_of(a) in words.PRICES and not a.isupper()]
    if prices and len(assets) > 1 and not wanted.columns:
        warn(f"Took the columns beside {listing(prices)} as assets. If not, use {option('field')}.")


def read_window(
    file: File | Sequence[File],
    *,
    table: str | None = None,
    kind: Kind = "auto",
    dates: DateOrder = "auto",
    decimal: DecimalMark = "auto",
    encoding: str | None = None,
    columns: Names = None,
    exclude: Names = None,
    field: str | None = None,
    identity: str | None = None,
    start: Bound = None,
    end: Bound = None,
    missing: Missing = "drop-assets",
    required: Names = None,
    with_prices: bool = False,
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
    with_prices
        Where the files hold prices, put those of the window's end in ``attrs["prices"]``.
    """
    check_choice("kind", kind, Kind)
    check_choice("dates", dates, DateOrder)
    check_choice("decimal", decimal, DecimalMark)
    check_choice("missing", missing, Missing)
    files = list(file) if isinstance(file, list | tuple) else [cast(File, file)]
    wanted, parts = Wanted(_names(columns), _names(exclude), field, identity), []
    for one in files:
        with reading(one):
            sheets = open_sheets(one, encoding)
            title = table if len(files) == 1 or _has_choice(sheets) else None
            chosen = choose_table(sheets, title)
            if kind == "auto" and title is not None and holds_other_figures(chosen):
                raise InputError(
                    f"By its title, {quote(chosen.title or chosen.sheet.name)} holds neither "
                    f"returns nor prices. Choose another {option('table')}, or insist with "
                    f"{option('kind')}."
                )
            if panel := read_panel(chosen, dates, decimal, wanted):
                _refuse_fields(panel, wanted)
                if len(files) > 1:
                    _name_after_file(panel, chosen.sheet, one)
                parts.append(Part(os.path.basename(one), *to_units(panel, kind)))
                warn_of_holes(parts[-1].frame.index)
    with reading(files[0]) if len(files) == 1 else contextlib.nullcontext():
        wanted.check_found()
        if not files:
            raise InputError("The list of files is empty.")
        if not parts:
            raise InputError("No column is left to read.")
        frame, prices = joined(parts)
        levels = frame.copy() if prices and with_prices else None
        returns = cut_window(frame, prices, start, end, missing, _names(required))
        warn_of_extremes(returns)
        if len(left_out := frame.columns.difference(returns.columns)):
            returns.attrs["left_out"] = list(left_out)
        if levels is not None:
            returns.attrs["prices"] = levels.loc[returns.index[-1]].dropna().to_dict()
        return returns


def _has_choice(sheets: list[Sheet]) -> bool:
    return sum(len(find_tables(sheet)) for sheet in sheets) > 1


def has_choice_of_tables(file: File, encoding: str | None = None) -> bool:
    with reading(file):
        return _has_choice(open_sheets(file, encoding))
