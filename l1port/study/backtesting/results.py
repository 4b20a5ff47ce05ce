"""A backtest's results, and their summary."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from l1port.model.arrays import Floats, whole_number
from l1port.study.backtesting.sharpe import difference_p_value, moments
from l1port.study.calendar import as_dates, period_length
from l1port.study.rules import BENCHMARK

# The power of the periods in a year by which each figure grows.
_YEARLY = {"mean": 1, "sd": 0.5, "sharpe": 0.5, "tracking_error": 0.5}
_YEARLY |= {"gross_mean": 1, "gross_sharpe": 0.5}


def growth(returns: Floats) -> Floats:
    """The value of 1, from before the first period. What is all lost stays lost."""
    return np.cumprod(np.append(1.0, np.maximum(1 + np.nan_to_num(returns), 0.0)))


def drawdowns(returns: Floats) -> Floats:
    value = growth(returns)
    return 1 - value / np.maximum.accumulate(value)


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What `backtest` returns. Strategies are the rules and "equal-weight".

    Attributes
    ----------
    returns : out of sample and after fees, periods by strategies
    weights : per strategy, windows by assets; a window is labelled by its first held period
    n_assets : windows by strategies
    turnover : ``sum(|w - previous w|)``, windows by strategies; NaN for the first window
        With `drift` or `carry`, the previous weights are the drifted ones.
    """

    returns: pd.DataFrame
    weights: dict[str, pd.DataFrame]
    n_assets: pd.DataFrame
    turnover: pd.DataFrame
    _hold: int
    _gross: pd.DataFrame | None = None  # where there are fees
    _index: pd.Series | None = None
    _noise: float = 0.0  # a deviation that is only rounding
    _times: pd.Index | None = None  # as read from all the labels, the training periods' too

    @property
    def hold(self) -> int:
        """The periods in a window."""
        return self._hold

    @property
    def tracked(self) -> pd.Series | None:
        """The returns of the index, if there is one."""
        return self._index

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        """Of the rows of `returns`, if their labels are dates."""
        times = as_dates(self.returns.index) if self._times is None else self._times
        return times if isinstance(times, pd.DatetimeIndex) else None

    @property
    def gross_returns(self) -> pd.DataFrame:
        """`returns` before fees."""
        return self.returns if self._gross is None else self._gross

    def with_index(self) -> pd.DataFrame:
        """`returns`, and last any index that is tracked."""
        name = "the index" if "index" in self.returns else "index"
        return (
            self.returns
            if self._index is None
            else self.returns.assign(**{name: self._index.to_numpy()})
        )

    def _figures(self, own: pd.Series, rows: np.ndarray, yearly: int | None) -> dict[str, Any]:
        name = own.name
        net, gross, benchmark = (
            column.to_numpy()[rows]
            for column in (own, self.gross_returns.get(name, own), self.returns[BENCHMARK])
        )
        (mean, sd, sharpe), before = moments(net, self._noise), moments(gross, self._noise)
        p = np.nan if name == BENCHMARK else difference_p_value(net, benchmark, self._noise)
        found = {"mean": mean, "sd": sd, "sharpe": sharpe, "p_value": p}
        found |= {
            "assets": np.nan,
            "turnover": np.nan,
            "gross_mean": before[0],
            "gross_sharpe": before[2],
        }
        found["drawdown"] = drawdowns(net).max() if len(net) else np.nan
        if self._index is not None:
            found["tracking_error"] = moments(net - self._index.to_numpy()[rows])[1]
        for figure, power in _YEARLY.items():
            if yearly and figure in found:
                found[f"yearly_{figure}"] = found[figure] * yearly**power
        return found

    def summary(self, every: int | None = None) -> pd.DataFrame:
        """Per strategy and for any index, the whole span and then sub-periods of `every` periods.

        Figures are per period and after fees, but for those named `yearly_` and `gross_`. `periods`
        leaves out skipped windows, and `span` counts them. `p_value` tests for the same Sharpe
        ratio as equal-weight's. `assets` and `turnover` are means over the windows.
        """
        labels, total = self.returns.index, len(self.returns)
        step = total if every is None else whole_number(every, "every", 1)
        spans = [(0, total), *((i, min(i + step, total)) for i in range(0, total, step))]
        (per, yearly), rows = period_length(self.dates), []
        for first, last in dict.fromkeys(spans):
            windows = slice(first // self._hold, -(-last // self._hold))
            means = {
                "assets": self.n_assets.iloc[windows].mean(),
                "turnover": self.turnover.iloc[windows].mean(),
            }
            for name, column in self.with_index().items():
                known = first + np.flatnonzero(column.notna().to_numpy()[first:last])
                rows.append(
                    {
                        "strategy": name,
                        "start": labels[first],
                        "end": labels[last - 1],
                        "periods": len(known),
                    }
                    | self._figures(column, known, yearly)
                    | {figure: by_name.get(name, np.nan) for figure, by_name in means.items()}
                    | {"span": last - first, "per": per}
                )
        return pd.DataFrame(rows)

    def __repr__(self) -> str:
        from l1port.report.backtest import backtest_text

        return backtest_text(self.summary())
