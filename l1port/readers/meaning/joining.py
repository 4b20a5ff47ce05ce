"""Several files to one table, by date. Prices are joined before returns are taken."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from l1port.model.errors import InputError
from l1port.readers.meaning.window import into_returns
from l1port.readers.messages import listing, option, quote, warn
from l1port.readers.tables.periods import days_per_period


class Part(NamedTuple):
    file: str
    frame: pd.DataFrame
    prices: bool

    def return_periods(self) -> pd.Index:
        return self.frame.index[1:] if self.prices else self.frame.index


def _check(parts: list[Part]) -> None:
    first, owners = parts[0], dict[str, str]()
    for part in parts:
        both, index = f"{quote(first.file)} and {quote(part.file)}", part.frame.index
        for asset in part.frame.columns:
            if asset in owners:
                raise InputError(
                    f"{quote(asset)} is in both {quote(owners[asset])} and {quote(part.file)}. "
                    "Rename or remove one."
                )
            owners[asset] = part.file
        steps = days_per_period(first.frame.index), days_per_period(index)
        if not (steps[0] and steps[1]):
            if not part.return_periods().equals(first.return_periods()):
                raise InputError(f"{both} need dates, or the same periods, to be joined.")
        elif not 0.6 < steps[0] / steps[1] < 1.7 and not all(part.prices for part in parts):
            raise InputError(
                f"{both} have periods of {steps[0]:.3g} and {steps[1]:.3g} days, so their "
                "returns cannot be compared. Give returns of one length, or only prices."
            )
        elif index.intersection(first.frame.index).empty and _overlap(index, first.frame.index):
            raise InputError(
                f"{both} cover the same time with no date in common. Label their periods alike."
            )


def _overlap(one: pd.Index, other: pd.Index) -> bool:
    return bool(one[0] <= other[-1] and other[0] <= one[-1])


def _skips_some(own: pd.Index, every: pd.Index) -> bool:
    return ((own[0] <= every) & (every <= own[-1])).sum() > len(own)


def joined(parts: list[Part]) -> tuple[pd.DataFrame, bool]:
    """The table, and whether it is prices."""
    if len(parts) == 1:
        return parts[0].frame, parts[0].prices
    _check(parts)
    frame = pd.concat([part.frame for part in parts], axis=1, sort=True)
    if sparse := [part.file for part in parts if _skips_some(part.frame.index, frame.index)]:
        warn(
            f"Some dates are missing from {listing(sparse)}, and are gaps there. "
            f"{option('missing', 'drop-periods')} keeps the common ones."
        )
    priced = [asset for part in parts if part.prices for asset in part.frame.columns]
    if len(priced) == frame.shape[1]:
        return frame.copy(), True
    if priced:
        frame[priced] = into_returns(frame[priced].copy())
    return frame.dropna(how="all"), False
