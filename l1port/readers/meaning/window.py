"""Cut a window of periods out of a table, and deal with its gaps."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from l1port.model.errors import InputError
from l1port.model.labels import label_text
from l1port.readers.cells.dates import is_date, parse_dates
from l1port.readers.messages import listing, option, quote, warn
from l1port.readers.vocabulary import matched

Missing = Literal["drop-assets", "drop-periods", "keep"]
Bound = str | int | None


def into_returns(prices: pd.DataFrame) -> pd.DataFrame:
    """Overwrite prices with simple returns. A missing price is a gap in both that need it."""
    if len(prices) < 2:
        raise InputError(f"One row of prices gives no return. Check {option('kind')}.")
    matrix = prices.to_numpy(dtype=float)
    matrix.setflags(write=True)
    for start in range(0, len(matrix) - 1, 100):
        rows = matrix[start : start + 101]
        rows[:-1] = rows[1:] / rows[:-1] - 1
    return pd.DataFrame(matrix[:-1], index=prices.index[1:], columns=prices.columns, copy=False)


def _date_bound(name: str, text: str) -> pd.Timestamp:
    """The first (for start) or last instant of the year, quarter, month or day in `text`."""
    try:
        if not is_date(text):
            raise InputError(text)
        stamp = parse_dates([text], [0], "auto")[0]
    except InputError as error:
        raise InputError(
            f"{option(name)} must be a date such as 1971, 1971-07 or 1971-07-15, not {quote(text)}."
        ) from error
    if ":" in text:
        return stamp
    parts = re.findall(r"\d+|[^\W\d]{2,}", text)
    whole_day = len(parts) > 2 or len(parts[0]) == 8
    span = "Q" if "q" in text.lower() else "Y" if len(text) == 4 else "D" if whole_day else "M"
    period = stamp.to_period(span)
    return period.start_time if name == "start" else period.end_time


def _inside(index: pd.Index, start: Bound, end: Bound) -> NDArray[np.bool_]:
    inside = np.ones(len(index), dtype=bool)
    for name, bound in (("start", start), ("end", end)):
        if bound is None:
            continue
        text = str(bound).strip()
        if isinstance(index, pd.DatetimeIndex):
            edge = _date_bound(name, text)
        elif re.fullmatch(r"-?\d{1,18}", text):
            edge = int(text)
        else:
            raise InputError(
                f"The table has no dates, so {option(name)} must be a period number "
                f"from {index[0]} to {index[-1]}, not {quote(text)}."
            )
        inside &= index >= edge if name == "start" else index <= edge
    return inside


def cut_window(
    frame: pd.DataFrame,
    prices: bool,
    start: Bound,
    end: Bound,
    missing: Missing,
    required: Sequence[str],
) -> pd.DataFrame:
    """The returns from `start` to `end`, out of a `frame` of returns or prices that it uses up."""
    required = matched(required, frame.columns) if required else ()
    if absent := [name for name in required if name not in frame.columns]:
        raise InputError(f"No column {listing(absent)}. The columns are {listing(frame.columns)}.")
    returns = frame
    if prices:
        returns = into_returns(frame.copy() if missing == "drop-periods" else frame)
    inside = _inside(returns.index, start, end)
    window = returns if inside.all() else returns.loc[inside]
    if window.empty:
        raise InputError(
            f"The window from {start or 'the start'} to {end or 'the end'} is empty: the returns "
            f"run from {label_text(returns.index[0])} to {label_text(returns.index[-1])}. "
            "Check --start and --end (start= and end= in Python)."
        )
    if missing == "keep" or not window.isna().to_numpy().any():
        return window
    if missing == "drop-assets":
        first, last = window.first_valid_index(), window.last_valid_index()
        if first is not None and len(filled := window.loc[first:last]) < len(window):
            warn(f"Left out {len(window) - len(filled)} empty period(s) at the start or end.")
            window = filled
        return _drop_assets(window, required)
    return _drop_periods(frame, window, prices, required)


def _drop_assets(window: pd.DataFrame, required: Sequence[str]) -> pd.DataFrame:
    gaps = window.isna()
    if (gapped := window.columns[gaps.any()]).empty:
        return window
    advice = f"Choose another window, or keep the assets with {option('missing', 'drop-periods')}."
    if needed := [name for name in required if name in gapped]:
        first = label_text(gaps[needed[0]].idxmax())
        raise InputError(
            f"Cannot leave out {listing(needed)}, but there are gaps, first at {first}. {advice}"
        )
    count = f"{len(gapped)} of {window.shape[1]} assets"
    if 2 * len(gapped) > window.shape[1]:
        raise InputError(f"{count} have gaps in the window: {listing(gapped)}. {advice}")
    warn(f"Left out {count} for gaps in the window: {listing(gapped, len(gapped))}.")
    return window.drop(columns=gapped)


def _drop_periods(
    frame: pd.DataFrame, window: pd.DataFrame, prices: bool, required: Sequence[str]
) -> pd.DataFrame:
    empty = frame.columns[frame.loc[window.index].isna().all()]
    if needed := [name for name in required if name in empty]:
        raise InputError(f"No values for {listing(needed)} in the window. Choose another window.")
    if len(empty):
        warn(f"Left out assets with no values in the window: {listing(empty, len(empty))}.")
    aligned = frame.drop(columns=empty).dropna()
    if prices:
        aligned = into_returns(aligned) if len(aligned) > 1 else aligned.iloc[:0]
    kept = aligned.loc[aligned.index.isin(window.index)]
    if kept.empty:
        raise InputError(
            "No period in the window has a return for every asset. "
            f"Choose another window, or try {option('missing', 'drop-assets')}."
        )
    if len(dropped := window.index.difference(kept.index)):
        warn(
            f"Left out {len(dropped)} of {len(window)} periods for gaps: "
            f"{listing(map(label_text, dropped), 6)}."
        )
    return kept
