"""Read a floor and a cap for each asset."""

from __future__ import annotations

import math

import pandas as pd

from l1port.model.errors import InputError
from l1port.readers.cells.numbers import text_of
from l1port.readers.containers.files import USUAL, File, Spelling
from l1port.readers.meaning.by_asset import Universe, for_assets, open_records
from l1port.readers.messages import assume, listing, quote, reading, warn
from l1port.readers.tables.columns import MEANINGS
from l1port.readers.tables.records import Records

_NO_LIMIT = {"floors": -math.inf, "caps": math.inf}
SURELY_NO_WEIGHT = 3


def _columns(records: Records) -> dict[str, int]:
    named = {side: MEANINGS[side].among(dict(enumerate(records.header))) for side in _NO_LIMIT}
    if not any(named.values()):
        raise InputError(
            "Bounds need a header with a column min or max, or both. "
            f"Found {listing(filter(None, records.header)) or 'no header'}."
        )
    for side, found in named.items():
        if len(found) > 1:
            names = listing(records.header[at] for at in found)
            raise InputError(f"Columns {names} could each hold the {side}. Keep one.")
    return {side: found[0] for side, found in named.items() if found}


def _divisor(bare: list[pd.Series], kind: str) -> int:
    """For bounds that name no unit. A sheet in per cent may well have its weights as decimals."""
    largest = max((side.abs().max() for side in bare if side.abs().max() > 0), default=0)
    if not largest or kind == "decimal":
        return 1
    if kind == "percent" and largest >= SURELY_NO_WEIGHT:
        assume("Read the bounds in per cent, as --kind says.")
        return 100
    if largest >= SURELY_NO_WEIGHT or (kind == "percent" and largest > 1):
        advice = "" if kind == "percent" else ", or give --kind percent or --kind decimal"
        raise InputError(
            f"A bound of {largest:g} may be {largest:g}% or {largest:.0%}. "
            f"Add (%) or (decimal) to the names of the columns{advice}."
        )
    if kind == "percent":
        warn("Read the bounds as decimals (0.01 is 1%), as none is above 1.")
    return 1


def read_bounds(
    file: File, universe: Universe, *, kind: str = "auto", spelling: Spelling = USUAL
) -> tuple[pd.Series, pd.Series]:
    """The floors and the caps. An empty cell, or an asset with no row, has no limit."""
    with reading(file):
        records = open_records(file, "bounds", None, spelling, universe.known)
        columns = _columns(records)
        for cells in records.rows.values():
            for at in columns.values():
                if text_of(cells[at]).lower().lstrip("+-") in ("inf", "infinity"):
                    cells[at] = ""
        read = for_assets(records, [*columns.values()], "bound", universe, gaps=True)
        found = dict(zip(columns, read, strict=True))
        bare = [side for side, at in columns.items() if not records.states_unit(at)]
        divisor = _divisor([found[side] for side in bare], kind)
        found |= {side: found[side] / divisor for side in bare}
        empty = pd.Series(math.nan, universe.assets)
        low, high = (found.get(side, empty).fillna(none) for side, none in _NO_LIMIT.items())
        if (low > high).any():
            name = (low > high).idxmax()
            raise InputError(f"{quote(name)} has min {low[name]:g} above max {high[name]:g}.")
        return low, high
