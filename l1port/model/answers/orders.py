"""From trades in weights to orders in money and whole shares."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING, Any

import numpy as np

from l1port.model import arrays
from l1port.model.arrays import Floats, Labels
from l1port.model.errors import InputError
from l1port.model.posing.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

# A count this close below a whole share is that share: brokers round values to cents.
_NEARLY = 1e-4


def _prices(given: Any, assets: Labels, traded: np.ndarray) -> Floats:
    """Of the `traded` assets. A table's last row counts, and other assets need no price."""
    given, names = arrays.latest(given, "prices"), [assets[j] for j in traded.tolist()]
    if hasattr(given, "keys") and not isinstance(assets, range):
        found = arrays.floats([given.get(name, np.nan) for name in names], "prices")
    else:
        every = arrays.vector(given, "prices", ("asset", assets), np.nan)
        arrays.check_shape(every, "prices", [("asset", assets)])
        found = every[traded]
    bad = ~(np.isfinite(found) & (found > 0))
    arrays.refuse(found, bad, "prices", [("asset", names)], "each trade needs a positive price")
    return found


def _whole_shares(before: Floats, after: Floats, held: Floats) -> Floats:
    """The signed orders, from both positions in shares. `held` is the true count of `before`.

    A purchase is rounded down. A sale goes to the nearest share, but opens no short by rounding.
    """
    trades = np.where(after == 0, -held, after - before)
    most = np.where(after < 0, np.inf, np.floor(np.maximum(held, 0) + _NEARLY))
    bought, sold = np.floor(trades + _NEARLY), np.minimum(np.round(-trades), most)
    return np.where(after > before, np.maximum(bought, 0), -np.maximum(sold, 0))


def orders(
    problem: Problem, weights: Floats, value: float, prices: Any, shares: Any
) -> pd.DataFrame:
    import pandas as pd

    value, trades = arrays.positive(value, "value"), weights - problem.holdings
    traded = np.argsort(-abs(trades), kind="stable")[: np.count_nonzero(trades)]
    before, after, moves = (value * x[traded] for x in (problem.holdings, weights, trades))
    frame = pd.DataFrame(
        {"side": np.where(moves > 0, "buy", "sell"), "before": before, "after": after},
        pd.Index([problem.assets[j] for j in traded.tolist()], name="asset", tupleize_cols=False),
    ).assign(amount=abs(moves))
    if prices is not None:
        price = _prices(prices, problem.assets, traded)
        if len(traded) and value == 1 and (abs(moves) < price).all():
            raise InputError("For orders in shares, give the book's value as well as the prices.")
        held = before / price
        if shares is not None:
            counted = arrays.vector(shares, "shares", ("asset", problem.assets), np.nan, "any")
            held = np.where(np.isnan(counted[traded]), held, counted[traded])
        whole = _whole_shares(before / price, after / price, held)
        frame["shares"] = abs(whole).astype(np.int64)
        frame.attrs["cash"] = cash = float(moves.sum() - whole @ price)
        logging.getLogger("l1port").warning("%s", cash_text(cash))
    return frame


def cash_text(cash: float) -> str:
    more = "more" if cash >= -0.005 else "less"
    return f"Rounding to whole shares leaves {abs(cash):,.2f} {more} in cash, before any fees."
