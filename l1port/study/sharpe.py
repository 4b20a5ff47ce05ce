"""Sharpe ratios, and whether two differ by more than chance."""

from __future__ import annotations

import math

import numpy as np

from l1port.model.arrays import Floats


def moments(returns: Floats) -> tuple[float, float, float]:
    """Mean, standard deviation (dividing by n - 1) and their ratio, with no risk-free rate."""
    mean = float(returns.mean()) if len(returns) else math.nan
    deviation = float(returns.std(ddof=1)) if len(returns) > 1 else math.nan
    return mean, deviation, mean / deviation if deviation > 0 else math.nan


def _influence(returns: Floats) -> tuple[float, Floats]:
    """The Sharpe ratio, and each period's first-order effect on it."""
    z, ratio = (returns - returns.mean()) / returns.std(), returns.mean() / returns.std()
    return ratio, z - ratio / 2 * (z**2 - 1)


def difference_p_value(first: Floats, second: Floats) -> float:
    """Two-sided, for equal Sharpe ratios: the delta method with a Newey-West variance.

    It allows for fat tails and serial correlation, and is asymptotic: under 12 periods give NaN.
    """
    n = len(first)
    if n < 12 or not (first.std() > 0 and second.std() > 0):
        return math.nan
    (one, effect), (other, counter) = _influence(first), _influence(second)
    d, lags = effect - counter, int(4 * (n / 100) ** (2 / 9))
    variance = d @ d + 2 * sum((1 - k / (lags + 1)) * (d[k:] @ d[:-k]) for k in range(1, lags + 1))
    if np.allclose(d, 0, atol=1e-10):
        return 1.0
    return math.erfc(abs(one - other) * n / math.sqrt(2 * variance))
