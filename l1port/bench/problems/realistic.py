"""The seeded problems of the benchmark suites.

None is built with a solver's help, so that their numbers stay the same when a solver changes.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from l1port.harness.synthetic import factor_returns
from l1port.model.arrays import Floats
from l1port.model.posing.formulations import markowitz
from l1port.model.posing.mean_variance import mean_variance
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


def uneven_costs_problem(periods: int, assets: int) -> Problem:
    """The rebalance with lognormal costs: the dearest tenth cost 13 times the cheapest, or more."""
    m = rebalancing_problem(periods, assets)
    costs = np.random.default_rng([5, periods, assets]).lognormal(0, 1, assets)
    return Problem(m.R, m.y, m.A, m.a, costs=costs, holdings=m.holdings, lower=0.0, upper=m.upper)


def book_130_30(rng: np.random.Generator, assets: int) -> dict[str, Any]:
    """Half of the assets held long and a fifth short, a little inside the cap on gross.

    Costs are uneven and differ by side, and shorts pay to borrow.
    """
    rank, sizes = rng.permutation(assets) / assets, rng.uniform(0.2, 1.8, assets)
    long, short = sizes * (rank < 0.5), sizes * (rank >= 0.8)
    costs = rng.lognormal(0, 0.5, assets)
    return {
        "holdings": 1.29 * long / long.sum() - 0.29 * short / short.sum(),
        "costs": costs,
        "sell_costs": costs * rng.uniform(1.0, 1.5, assets),
        "short_costs": rng.lognormal(-1, 0.7, assets),
        "lower": -10 / assets,
        "upper": 15 / assets,
        "max_gross": 1.6,
        "max_turnover": 1.0,
    }


def rebalance_130_30(periods: int, assets: int) -> Problem:
    """Markowitz from that book."""
    book = book_130_30(np.random.default_rng([8, periods, assets]), assets)
    return markowitz(factor_returns(periods, assets), **book)


def _members(rng: np.random.Generator, assets: int, groups: int) -> Floats:
    """Overlapping groups, each of a tenth of the assets."""
    size = max(assets // 10, 1)
    return np.array([rng.permutation(assets) < size for _ in range(groups)], dtype=float)


def dense_rebalance(assets: int, groups: int = 0) -> Problem:
    """A long book on a full yearly covariance, traded for utility with no shorts and a cap.

    The covariance is a sample's, shrunk halfway to its diagonal. Groups may move by 5%.
    """
    rng = np.random.default_rng([6, assets])
    sample = 12 * np.cov(factor_returns(252, assets), rowvar=False)
    mean, sizes = rng.normal(0.06, 0.025, assets), rng.uniform(0.2, 1.8, assets)
    held = sizes / sizes.sum()
    limits: dict[str, Any] = {"lower": 0.0, "upper": max(0.02, 5 / assets)}
    if groups:
        members = _members(rng, assets, groups)
        G = np.vstack([members, -members])
        limits |= {"G": G, "h": G @ held * np.repeat([1.05, 0.95], groups)}
    covariance = (sample + np.diag(sample.diagonal())) / 2
    return mean_variance(covariance, mean, risk_aversion=10.0, holdings=held, **limits)


def grouped_problem(periods: int, assets: int, groups: int) -> Problem:
    """Markowitz with bounds, and overlapping groups kept within 15% of their weight in 1/N."""
    members = _members(np.random.default_rng([3, periods, assets]), assets, groups)
    neutral = members.sum(axis=1) / assets
    return markowitz(
        factor_returns(periods, assets),
        lower=-10 / assets,
        upper=25 / assets,
        G=np.vstack([members, -members]),
        h=np.concatenate([1.15 * neutral, -0.85 * neutral]),
    )
