"""Seeded problems of realistic size on factor models."""

from __future__ import annotations

from typing import Any

import numpy as np

from l1port.bench.problems.realistic import book_130_30
from l1port.model.arrays import Floats
from l1port.model.posing.mean_variance import mean_variance
from l1port.model.posing.problem import Problem
from l1port.model.posing.risk import FactorModel


def _market(rng: np.random.Generator, assets: int, factors: int) -> tuple[FactorModel, Floats]:
    """A yearly risk model, led by a market factor, and the expected returns."""
    loadings = rng.normal(0, 0.5, (assets, factors))
    loadings[:, 0] = rng.normal(1, 0.3, assets)
    mixing = np.eye(factors) + rng.normal(0, 0.3 / np.sqrt(factors), (factors, factors))
    mixing *= np.append(0.16, rng.uniform(0.02, 0.06, factors - 1))[:, None]
    model = FactorModel(loadings, mixing @ mixing.T, rng.uniform(0.15, 0.45, assets) ** 2)
    return model, 0.06 * loadings[:, 0] + rng.normal(0, 0.02, assets)


def factor_long_short(assets: int, factors: int) -> Problem:
    """A fully invested book built from cash, with shorts and no limits, to earn 10% a year."""
    model, mean = _market(np.random.default_rng([7, assets, factors]), assets, factors)
    return mean_variance(model, mean, target_return=0.1)


def factor_rebalance(assets: int, factors: int) -> Problem:
    """An uneven long book, traded toward a higher yearly return with no shorts and a cap of 5%."""
    rng = np.random.default_rng([4, assets, factors])
    model, mean = _market(rng, assets, factors)
    sizes = rng.lognormal(0, 0.7, assets)
    held = sizes / sizes.sum()
    limits: dict[str, Any] = {"lower": 0.0, "upper": max(0.05, 3 / assets)}
    return mean_variance(model, mean, target_return=mean @ held + 0.005, holdings=held, **limits)


def factor_130_30(assets: int, factors: int) -> Problem:
    """A 130/30 book, traded toward a higher yearly return within caps on gross and turnover."""
    rng = np.random.default_rng([9, assets, factors])
    (model, mean), book = _market(rng, assets, factors), book_130_30(rng, assets)
    return mean_variance(model, mean, target_return=mean @ book["holdings"] + 0.005, **book)
