"""Tell prices, per cent and decimal returns apart, and refuse to guess at a toss-up."""

from __future__ import annotations

import re
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from l1port.model.errors import InputError
from l1port.model.labels import label_text
from l1port.model.posing.formulations import COVARIANCE_ADVICE, is_covariance
from l1port.readers import vocabulary as words
from l1port.readers.messages import assume, listing, option, quote, warn
from l1port.readers.tables.panel import Panel
from l1port.readers.tables.periods import days_per_period

Kind = Literal["auto", "decimal", "percent", "prices", "gross", "log", "log-percent"]

_READINGS = {
    "decimal": "decimal returns (0.01 is 1%)",
    "percent": "returns in per cent (1 is 1%)",
    "prices": "prices, and took simple returns",
    "gross": "gross returns (1.01 is 1%)",
    "log": "log returns (0.01 is 1%)",
    "log-percent": "log returns in per cent (1 is 1%)",
}
# The largest typical move that is believable as a decimal, by the days in a period. These are
# about what the wildest baskets of small stocks or coins show. Per cent is over three times that,
# or over it with a value below -1 or a title that says so. What lies between is asked about.
_DAYS, _LARGEST_MOVE = (1, 7, 30, 91, 365), (0.07, 0.12, 0.18, 0.28, 0.5)
_LARGEST_MOVE_UNDATED = 0.15
_ROWS_TO_JUDGE = 150
_RETURNS = ("return", "log", "price return")


def to_units(panel: Panel, kind: Kind) -> tuple[pd.DataFrame, bool]:
    """The panel as decimal returns or as prices, and whether it is prices."""
    matrix, signed = panel.values.matrix, panel.values.percent
    _blank_gap_codes(matrix, signed)
    index = panel.periods if panel.periods is not None else pd.RangeIndex(1, len(matrix) + 1)
    frame = pd.DataFrame(matrix, index=index, columns=panel.assets, copy=False)
    if np.isnan(np.fmin.reduce(matrix, axis=None)):
        raise InputError("Every value in the table is a gap.")
    if is_covariance(matrix):
        raise InputError(f"The table is square and symmetric. {COVARIANCE_ADVICE}")
    kind = _kind(frame, panel, kind)
    if signed.any() and kind in ("prices", "gross"):
        raise InputError(
            f"{_first(frame, signed)} has a per-cent sign, but the rest are read as {kind}. "
            f"Leave that column out with {option('exclude')}, or check {option('kind')}."
        )
    if kind.endswith("percent"):
        np.divide(matrix, 100, out=matrix, where=~signed if signed.any() else True)
    elif kind == "gross":
        matrix -= 1
    if kind.startswith("log"):
        np.expm1(np.minimum(matrix, 700), out=matrix)
    if (last := panel.values.delisting) is not None and (gone := ~np.isnan(last)).any():
        last = last[gone] / (100 if kind == "percent" else 1)
        matrix[gone] = (1 + np.nan_to_num(matrix[gone])) * (1 + last) - 1
        names = listing(frame.columns[gone.any(axis=0)])
        warn(f"Compounded the last return of {names} with its delisting return.")
    frame = pd.DataFrame(matrix, index=index, columns=panel.assets, copy=False)
    if kind == "prices":
        return _numbered(_valid_prices(frame), panel, first=0), True
    return _numbered(frame, panel, first=1), False


def _kind(frame: pd.DataFrame, panel: Panel, given: Kind) -> Kind:
    signed = panel.values.percent
    all_signed = signed.any() and not np.nan_to_num(panel.values.matrix[~signed]).any()
    if given == "auto" and panel.field != "log" and words.LOGARITHMIC.search(panel.caption):
        raise _ask("The header speaks of log returns.", "log", "log-percent", "decimal", "percent")
    if given == "log" and not all_signed and np.nanmedian(abs(frame.to_numpy())) > 0.5:
        raise _ask("The values are too large for log returns as decimals.", "log-percent")
    if given != "auto":
        return "decimal" if all_signed and given == "gross" else given
    kind: Kind = "percent" if all_signed else _guess(frame, panel)
    if panel.field == "log" and kind in ("decimal", "percent"):
        kind = "log" if kind == "decimal" else "log-percent"
    reason = ", as their signs say" if all_signed else f"; {option('kind')} overrules it"
    assume(f"Read the values as {_READINGS[kind]}{reason}.")
    return kind


def _numbered(frame: pd.DataFrame, panel: Panel, first: int) -> pd.DataFrame:
    """Drop empty periods at either end, and number undated rows so that returns start at 1.

    Differencing leaves an empty first row, and templates have dates filled in ahead of time.
    """
    filled = np.flatnonzero(~np.isnan(np.fmin.reduce(frame.to_numpy(), axis=1)))
    if not len(filled):
        raise InputError("Every value in the table is a gap.")
    kept = frame if panel.values.coded else frame.iloc[filled[0] : filled[-1] + 1]
    if len(kept) < len(frame):
        assume(f"Left out {len(frame) - len(kept)} period(s) with no values at the start or end.")
    if panel.periods is None:
        kept.index = pd.RangeIndex(first, first + len(kept), name="period")
    return kept


def _blank_gap_codes(matrix: NDArray[np.float64], signed: NDArray[np.bool_]) -> None:
    """Make gaps of French's codes for missing data."""
    if not np.fmin.reduce(matrix, axis=None) < -0.9998:
        return
    codes = (matrix == -99.99) | (matrix == -999)
    french = bool(codes.any())
    # The same codes after a division by 100. One loss of 99.99% can be real, but not two.
    divided = (matrix > -0.99990001) & (matrix < -0.99989999)
    if signed.any():
        codes |= signed & (divided | (matrix == -9.99))
    if not french and divided.any() and divided.sum() > max(1, (matrix < -1).sum()):
        codes |= divided
    if codes.any():
        assume(f"Read the codes -99.99 and -999 as gaps ({codes.sum():,} cells).")
        np.copyto(matrix, np.nan, where=codes)


def _first(frame: pd.DataFrame, mask: NDArray[np.bool_]) -> str:
    row, column = np.unravel_index(mask.argmax(), mask.shape)
    asset, period = quote(frame.columns[column]), label_text(frame.index[row])
    return f"{frame.iat[row, column]:g} for {asset} at {period}"


def _ask(doubt: str, *kinds: str) -> InputError:
    return InputError(f"{doubt} Say what the values are with {option('kind', *kinds)}.")


def _guess(frame: pd.DataFrame, panel: Panel) -> Kind:
    signed = panel.values.percent
    if signed.any():
        bare = ~signed & signed.any(axis=0) & (np.nan_to_num(frame.to_numpy()) != 0)
        if bare.any():
            doubt = f"{_first(frame, bare)} lacks the per-cent sign of the rest of its column."
            raise _ask(doubt, "percent", "decimal")
        frame = frame.loc[:, ~signed.any(axis=0)]
    if panel.values.currency or panel.field in words.PRICES:
        # Returns computed from a download often keep its header.
        if (frame.to_numpy() < 0).mean() < 0.1:
            return "prices"
        if panel.values.currency:
            raise _ask("The values are gains and losses of money.", "decimal", "percent")
    percent = bool(words.PERCENT.search(panel.caption) or "CRSP database" in panel.caption)
    lowest = pd.Series(np.fmin.reduce(frame.to_numpy()), index=frame.columns)
    moving = frame.columns[np.fmax.reduce(frame.to_numpy()) > lowest]
    frame = frame[moving] if 0 < len(moving) < frame.shape[1] else frame
    if not (lowest < 0).any() and (kind := _guess_positive(frame, panel, percent)):
        return kind
    sample = frame.iloc[:: len(frame) // _ROWS_TO_JUDGE + 1]
    return _guess_scale(frame, sample, lowest[frame.columns], percent, panel.is_text)


def _guess_positive(frame: pd.DataFrame, panel: Panel, percent: bool) -> Kind | None:
    """Prices or gross returns, or None for returns that happen to hold no loss."""
    step = len(frame) // _ROWS_TO_JUDGE + 1
    before, after = (rows.where(rows > 0) for rows in (frame.iloc[::step], frame.iloc[1::step]))
    level, change = before.median(), after - before.to_numpy()[: len(after)]
    said_returns = panel.field in _RETURNS or bool(re.search(r"\breturns\b", panel.caption, re.I))
    if level.isna().all():
        return None
    if (level.dropna().between(0.8, 1.3)).all() and not (frame.iloc[0] == 1).all():
        # Von Neumann's ratio is near 2 for independent draws and near 0 for a random walk.
        ratio = (change**2).mean().sum() / (before.var().sum() or np.inf)
        if len(frame) >= 12 and ratio > 1.4 and not percent:
            return "gross"
        if not (len(frame) >= 8 and ratio < 0.9):
            raise _ask("The values stay near 1, like prices or gross returns.", "prices", "gross")
    relative_step = (change.abs() / after).median().median()
    if panel.field in _RETURNS or (relative_step > 0.3 and level.max() < 0.5):
        return None
    small = level.max() < (0.02 if len(frame) >= 12 else 0.2)
    jumpy = relative_step > 0.3 and level.max() < 30
    called = (percent or said_returns) and level.max() < 10 and not (frame.iloc[0] == 1).all()
    if small or jumpy or called:
        doubt = "No value is negative, yet they do not look like prices."
        raise _ask(doubt, "prices", "decimal", "percent")
    return "prices"


def _guess_scale(
    frame: pd.DataFrame, sample: pd.DataFrame, lowest: pd.Series, said: bool, is_text: bool
) -> Kind:
    """Per cent or decimal, from the typical move of each asset against what markets do.

    A header that `said` per cent proves little in a workbook, which stores 1% as 0.01.
    """
    days = days_per_period(frame.index)
    limit = np.interp(days, _DAYS, _LARGEST_MOVE) if days else _LARGEST_MOVE_UNDATED
    sample = sample if sample.notna().any().all() else frame
    moves = sample.abs().where(sample != 0)
    counts = moves.count()
    # 1.48 median absolute values are one standard deviation, and ignore the odd wild value.
    size = (1.48 * moves.median())[counts >= min(8, counts.max())].dropna()
    lowest, losses = lowest[size.index], (sample < 0).sum()[size.index] / counts[size.index]
    risky = size[losses > 0.15] if (losses > 0.15).any() else size
    _refuse_levels(frame, size, lowest, losses, limit)
    if risky.median() > 300 * limit or lowest.min() < -100:
        place = _first(frame, frame.to_numpy() == lowest.min())
        raise _ask(f"{place} is too large for a return, even in per cent.", "percent", "decimal")
    large = size[(size > 3 * limit) | ((size > limit) & (lowest < -1))]
    if len(large) >= 0.1 * len(risky) and len(large):
        quiet = risky[(risky < large.median() / 40) & (risky < limit)]
        if len(quiet) and not said:
            high, low = listing(large.index, 3), listing(quiet.index, 3)
            doubt = f"{high} look like per cent, but {low} like decimals."
            if len(quiet) >= 0.15 * len(risky):
                raise _ask(doubt, "percent", "decimal")
            warn(doubt)
        return "percent"
    typical = risky.median()
    if said and typical > (limit / 2 if is_text else limit):
        return "percent"
    if np.fmin.reduce(frame.to_numpy(), axis=None) < -1:
        doubt = f"{_first(frame, frame.to_numpy() < -1)} is a loss of over 100% as a decimal."
        raise _ask(f"{doubt} The rest are small for per cent.", "percent", "decimal")
    # Per cent is usually saved to two places, which would be very coarse for a decimal.
    coarse = counts.sum() >= 40 and np.nanmax(abs(sample - sample.round(2)).to_numpy()) < 1e-12
    # A cash-like fund in per cent gains steadily. As a decimal it would double within a year.
    steady = days and counts.max() >= 12 and sample.median().median() * 365 / max(days, 1.45) > 1
    steady = steady and losses.median() < 0.25
    too_large = typical > (limit / 2.5 if coarse else limit)
    if too_large or len(large) or steady or (said and is_text):
        doubt = f"A typical move of {typical:.2g} could be per cent or a decimal."
        raise _ask(doubt, "percent", "decimal")
    return "decimal"


def _refuse_levels(
    frame: pd.DataFrame, size: pd.Series, lowest: pd.Series, losses: pd.Series, limit: float
) -> None:
    """Refuse prices, yields or counts that stand among returns. Cash is small enough to pass."""
    risky = losses > 0.15
    if not risky.any():
        if (lowest < 0).any() and size.median() > 30 * limit and losses.mean() < 0.05:
            doubt = f"The values look like prices, but {_first(frame, frame.to_numpy() < 0)}"
            raise _ask(f"{doubt} is negative: correct it.", "percent", "decimal")
        return
    usual = size[risky].median()
    least = 2 if usual > limit else limit
    levels = size.index[(lowest >= 0) & (size > 5 * usual) & (size > least)]
    if len(levels) and len(frame) >= 6:
        raise InputError(
            f"{listing(levels)} look like prices or other levels, among returns. "
            f"Leave them out with {option('exclude')}, or read all alike with {option('kind')}."
        )


def _valid_prices(prices: pd.DataFrame) -> pd.DataFrame:
    matrix = prices.to_numpy()
    lowest = np.fmin.reduce(matrix, axis=None)
    if lowest < 0:
        raise InputError(
            f"{_first(prices, matrix < 0)} is no price. Correct it, or check {option('kind')}."
        )
    if lowest == 0:
        warn(f"Read prices of zero as gaps, the first being {_first(prices, matrix == 0)}.")
        prices = prices.where(matrix != 0)
    return prices


def warn_of_extremes(returns: pd.DataFrame) -> None:
    matrix = returns.to_numpy()
    if np.fmin.reduce(matrix, axis=None) < -0.8 or np.fmax.reduce(matrix, axis=None) > 4:
        extreme = (matrix < -0.8) | (matrix > 4)
        warn(
            f"{extreme.sum()} return(s) lie beyond -80% or +400%, "
            f"first {_first(returns, extreme)}. Check for a split or a change of unit."
        )
