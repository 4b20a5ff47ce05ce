"""The seeded problems of the benchmark suites.

None is built with a solver's help, so that their numbers stay the same when a solver changes.
"""

from __future__ import annotations

import numpy as np

from l1port.harness.synthetic import factor_returns
from l1port.model.posing.formulations import markowitz
from l1port.model.posing.problem import Problem

_DAYS = 21  # of trading, in a month


def synthetic_problem(periods: int, assets: int) -> Problem:
    """Markowitz on monthly returns."""
    return markowitz(factor_returns(periods, assets))


def daily_problem(periods: int, assets: int) -> Problem:
    """Markowitz on returns with a day's volatility."""
    return markowitz(factor_returns(periods, assets) / np.sqrt(_DAYS))


def gaussian_problem(periods: int, assets: int) -> Problem:
    """The plain lasso: independent columns, of which one in twenty carries signal, and noise."""
    rng = np.random.default_rng([1, periods, assets])
    R = rng.standard_normal((periods, assets))
    signal = rng.standard_normal(max(assets // 20, 1))
    return Problem(R, (R[:, : len(signal)] * signal).sum(axis=1) + rng.standard_normal(periods))


def rebalancing_problem(periods: int, assets: int) -> Problem:
    """Trading away from an uneven long book, with no shorts and a cap of five times 1/N."""
    m, cap = synthetic_problem(periods, assets), 5 / assets
    sizes = np.random.default_rng([2, periods, assets]).uniform(0.2, 1.8, assets)
    return Problem(m.R, m.y, m.A, m.a, holdings=sizes / sizes.sum(), lower=0.0, upper=cap)


def grouped_problem(periods: int, assets: int, groups: int) -> Problem:
    """Markowitz with bounds, and overlapping groups kept within 15% of their weight in 1/N."""
    rng = np.random.default_rng([3, periods, assets])
    size = max(assets // 10, 1)
    members = np.array([rng.permutation(assets) < size for _ in range(groups)], dtype=float)
    neutral = np.full(groups, size / assets)
    return markowitz(
        factor_returns(periods, assets),
        lower=-10 / assets,
        upper=25 / assets,
        G=np.vstack([members, -members]),
        h=np.concatenate([1.15 * neutral, -0.85 * neutral]),
    )
