"""From trades in weights to orders in money and whole shares."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING, Any

import numpy as np

from l1port.model import arrays
from l1port.model.arrays import Floats, Labels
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


def _whole_shares(before: Floats, after: Floats) -> Floats:
    """The signed orders, from both positions in shares.

    A purchase is rounded down. A sale goes to the nearest share, but opens no short by rounding.
    """
    bought = np.floor(after - before + _NEARLY)
    sold = np.minimum(
        np.round(before - after), np.where(after < 0, np.inf, np.floor(before + _NEARLY))
    )
    return np.where(after > before, bought, -sold)


def orders(problem: Problem, weights: Floats, value: float, prices: Any) -> pd.DataFrame:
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
        shares = _whole_shares(before / price, after / price)
        frame["shares"] = abs(shares).astype(np.int64)
        frame.attrs["cash"] = cash = float(moves.sum() - shares @ price)
        logging.getLogger("l1port").warning("%s", cash_text(cash))
    return frame


def cash_text(cash: float) -> str:
    more = "more" if cash >= -0.005 else "less"
    return f"Rounding to whole shares leaves {abs(cash):,.2f} {more} in cash, before any fees."
