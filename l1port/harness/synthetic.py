"""Seeded synthetic markets."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from l1port.model.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd


def factor_returns(periods: int, assets: int, seed: int = 0) -> Floats:
    """Monthly decimal returns from a market factor, three style factors and noise."""
    rng = np.random.default_rng([seed, periods, assets])
    factors = rng.normal([0.007, 0.002, 0.002, 0.002], [0.045, 0.025, 0.02, 0.015], (periods, 4))
    loadings = rng.normal([1.0, 0.0, 0.0, 0.0], [0.25, 0.6, 0.6, 0.6], (assets, 4))
    returns = rng.standard_normal((periods, assets))
    returns *= rng.uniform(0.02, 0.06, assets)
    for row, factor in zip(returns, factors, strict=True):  # row by row, to stay within one matrix
        row += loadings @ factor
    return returns


def factor_market(periods: int = 60, assets: int = 48, seed: int = 0) -> pd.DataFrame:
    """`factor_returns` with month ends from 2000 and assets called S1, S2 and so on."""
    import pandas as pd

    dates = pd.date_range("2000-01-31", periods=periods, freq="ME", name="date")
    names = [f"S{j + 1}" for j in range(assets)]
    return pd.DataFrame(factor_returns(periods, assets, seed), dates, names)
