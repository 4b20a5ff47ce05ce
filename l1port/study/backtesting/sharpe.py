"""Sharpe ratios, and whether two differ by more than chance."""

from __future__ import annotations

import math

import numpy as np

from l1port.model.arrays import Floats


def _varies(returns: Floats, noise: float) -> bool:
    """By more than rounding: its own, or the `noise` that weights near zero let in."""
    return len(returns) > 1 and bool(returns.std() > noise + 1e-12 * abs(returns).max())


def moments(returns: Floats, noise: float = 0.0) -> tuple[float, float, float]:
    """Mean, standard deviation (dividing by n - 1) and their ratio, with no risk-free rate."""
    mean = float(returns.mean()) if len(returns) else math.nan
    deviation = float(returns.std(ddof=1)) if len(returns) > 1 else math.nan
    return mean, deviation, mean / deviation if _varies(returns, noise) else math.nan


def _influence(returns: Floats) -> tuple[float, Floats]:
    """The Sharpe ratio, and each period's first-order effect on it."""
    z, ratio = (returns - returns.mean()) / returns.std(), returns.mean() / returns.std()
    return ratio, z - ratio / 2 * (z**2 - 1)


def difference_p_value(first: Floats, second: Floats, noise: float = 0.0) -> float:
    """Two-sided, for equal Sharpe ratios: the delta method with a Newey-West variance.

    It allows for fat tails and serial correlation. That variance is biased and noisy in a short
    sample, so it is scaled up, and Student's t is used with the Bartlett window's degrees of
    freedom. In simulations from 12 periods on, a 5% test then rejects 4 to 6%. Fewer give NaN.
    """
    from scipy.special import stdtr

    n = len(first)
    if n < 12 or not (_varies(first, noise) and _varies(second, noise)):
        return math.nan
    (one, effect), (other, counter) = _influence(first), _influence(second)
    d, lags = effect - counter, int(4 * (n / 100) ** (2 / 9))
    variance = d @ d + 2 * sum((1 - k / (lags + 1)) * (d[k:] @ d[:-k]) for k in range(1, lags + 1))
    if np.allclose(d, 0, atol=1e-10):
        return 1.0
    t = abs(one - other) * math.sqrt(n * (n - lags - 1) / variance)
    return float(2 * stdtr(1.5 * n / (lags + 1), -t))
