"""One point of a path."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from l1port.model.answers.orders import orders
from l1port.model.arrays import Floats
from l1port.model.posing.problem import FRONTIER, Problem
from l1port.types import Vector

if TYPE_CHECKING:
    import pandas as pd


def _mean_square(problem: Problem, weights: Floats, residuals: Floats) -> Floats:
    """The variance, or the loss per period, without any ridge or reward."""
    dense, outlook = problem.design.dense, problem.outlook
    if outlook is not None:
        active = weights - outlook.benchmark
        held = active.any(axis=0)  # of many assets, few may matter
        own = 0.0 if outlook.specific is None else active**2 @ outlook.specific**2
        return ((active[:, held] @ dense[:, held].T) ** 2).sum(axis=1) + own
    # Hedging weights its scenarios by probability, so its loss is a mean already.
    periods = 1 if problem.wording.formulation == "hedging" else len(dense)
    return (residuals[:, : len(dense)] ** 2).sum(axis=1) / periods


def figures(problem: Problem, weights: Floats) -> dict[str, np.ndarray]:
    """What an investor weighs up, for each row of `weights`."""
    trades, held, design = weights - problem.holdings, weights.any(axis=0), problem.design
    if design.diagonal is None:  # of wide data, few columns matter
        residuals = problem.y - weights[:, held] @ design.dense[:, held].T
    else:
        residuals = problem.y - design.times(weights)
    square = _mean_square(problem, weights, residuals)
    found = {
        "assets": np.count_nonzero(weights, axis=1),
        "shorts": np.count_nonzero(weights < 0, axis=1),
        "trades": np.count_nonzero(trades, axis=1),
        "gross": abs(weights).sum(axis=1),
        "loss": (residuals**2).sum(axis=1),
        "loss_per_period": square,
        "cost": problem.charges(weights).sum(axis=1),
        "reward": weights @ problem.reward,
        "turnover": abs(trades).sum(axis=1),
        "risk": np.sqrt(square),
    }
    if problem.outlook is not None and problem.outlook.mean is not None:
        found["expected_return"] = weights @ problem.outlook.mean
        if problem.wording.formulation == FRONTIER:
            found["expected_return"] -= (
                found["cost"] + problem.outlook.benchmark @ problem.outlook.mean
            )
    return found


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio:
    """One portfolio, as a `Path` or a `Frontier` picks it.

    Attributes
    ----------
    problem, tau : what it is the optimum of
    weights : an array in the order of the assets, whose zeros are exact
    """

    problem: Problem
    tau: float
    weights: Floats

    def _figure(self, name: str) -> float:
        return float(figures(self.problem, self.weights[None])[name][0])

    @property
    def trades(self) -> Floats:
        """The weights less the holdings."""
        return self.weights - self.problem.holdings

    @property
    def n_assets(self) -> int:
        """The number of non-zero weights."""
        return int(np.count_nonzero(self.weights))

    @property
    def loss(self) -> float:
        """``|y - R w|^2``."""
        return self._figure("loss")

    @property
    def cost(self) -> float:
        """What the trades and any short positions cost: the penalty, without any reward."""
        return self._figure("cost")

    @property
    def risk(self) -> float:
        """The standard deviation, tracking error or remaining risk, per period."""
        return self._figure("risk")

    @property
    def expected_return(self) -> float:
        """From a risk model's means. On a frontier it is net of fees and of any benchmark's."""
        if self.problem.outlook is None or self.problem.outlook.mean is None:
            raise AttributeError(
                "Only a problem from a risk model with means has expected returns."
            )
        return self._figure("expected_return")

    @property
    def proved(self) -> bool:
        """Whether it is proved the best for what was asked. Only `sparsify` may leave that open."""
        return True

    @property
    def bound(self) -> float:
        """No portfolio of the kind asked for has a lower objective. If `proved`, it is its own."""
        return self.problem.objective(self.weights, self.tau)

    def to_series(self) -> pd.Series:
        """Every asset's weight, by label."""
        import pandas as pd

        return pd.Series(self.weights, index=list(self.problem.assets), name="weight", copy=True)

    def to_frame(self) -> pd.DataFrame:
        """Every asset's weight, holding and trade, by label."""
        return self.to_series().to_frame().assign(holding=self.problem.holdings, trade=self.trades)

    def orders(
        self, value: float = 1.0, prices: Vector | None = None, *, shares: Vector | None = None
    ) -> pd.DataFrame:
        """What to buy and sell, largest first, by asset: `side`, `before`, `after` and `amount`.

        With `prices` there are whole `shares` too, which sell no more than is held unless the
        portfolio is short. The cash that their rounding leaves is logged, and in ``attrs["cash"]``.

        Parameters
        ----------
        value : the money that a weight of 1 stands for; the three figures are in it
        prices : by asset, or a dated table whose latest row counts
        shares : those held today, by asset. Without them they are ``holdings * value / prices``,
            which is right only if the holdings were valued at the same prices.
        """
        return orders(self.problem, self.weights, value, prices, shares)

    def __repr__(self) -> str:
        if self.problem.wording.formulation == FRONTIER:
            point = f"risk {self.risk:.4g}, expected return {self.expected_return:.4g}"
            return f"<Portfolio: {self.n_assets} assets, {point}>"
        return f"<Portfolio: tau {self.tau:.6g}, {self.n_assets} assets, loss {self.loss:.6g}>"
