"""What a book earns, and what it pays to trade."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.model.arrays import Floats


class Fees(NamedTuple):
    """By asset: for a unit bought, a unit sold, and a unit held short for one period."""

    buy: Floats
    sell: Floats
    short: Floats


class Account:
    """One strategy's results, period by period. A missing return counts as 0."""

    def __init__(self, fees: Fees, drift: bool) -> None:
        self.fees, self.drift = fees, drift
        self.book: Floats | None = None  # after the last period's returns
        self.gross: list[float] = []
        self.paid: list[float] = []
        self.opening: list[float] = []  # each window's first trade
        self.ruined = False

    def hold(self, targets: Floats, returns: Floats) -> None:
        """One window. `targets` has the weights wanted in each period, or NaN if it is skipped.

        A skipped window has no results, while the book drifts on toward the next trade.
        """
        skipped = bool(np.isnan(targets).any())
        for period, r in enumerate(np.nan_to_num(returns)):
            w = self.book if skipped or (self.drift and period) else targets[period]
            trade = 0.0 * r if self.book is None or w is None else w - self.book
            if period == 0:
                self.opening.append(np.nan if skipped or self.book is None else abs(trade).sum())
            earned = 0.0 if w is None else float((w * r).sum())
            self.gross.append(np.nan if skipped else earned)
            amounts = np.maximum([trade, -trade, 0.0 * r if w is None else -w], 0.0)
            self.paid.append(float(np.vdot(self.fees, amounts)))
            if w is not None:  # a book that loses everything has no weights left
                self.ruined |= earned <= -1
                self.book = w * (1 + r) / (1 + earned) if earned > -1 else 0.0 * w
