"""Seeded problems on factor models: a rebalance of realistic size, and small awkward ones."""

from __future__ import annotations

from typing import Any

import numpy as np

from l1port.bench.problems.degenerate import awkward_limits
from l1port.bench.problems.realistic import book_130_30
from l1port.model.arrays import Floats
from l1port.model.errors import InputError
from l1port.model.posing.mean_variance import mean_variance
from l1port.model.posing.problem import Problem
from l1port.model.posing.risk import FactorModel

FACTOR_FAMILIES = (
    *("plain", "zero-specific", "tiny-specific", "duplicate-assets", "more-factors"),
    *("singular-factors", "industries"),
)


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


def factor_problem(family: str, seed: int, limits: bool = False, size: int = 24) -> Problem:
    """A problem of the family with up to `size` assets, and any of the goals."""
    rng = np.random.default_rng([seed, 100 + FACTOR_FAMILIES.index(family)])
    n = int(rng.integers(max(2, size // 3 - 6), size + 1))
    f = int(n + rng.integers(1, 5) if family == "more-factors" else rng.integers(1, n // 3 + 2))
    B, mixing = rng.normal(0.3, 1, (n, f)), rng.normal(0, 0.1, (f, f + 1))
    specific, mean = rng.uniform(0.01, 0.1, n), rng.normal(0.05, 0.03, n)
    some = rng.random(n) < rng.choice([0.1, 0.4, 0.9])
    if family == "singular-factors":
        mixing = mixing[:, : f // 2 + 1] * (rng.random((f, 1)) < 0.9)
    elif family == "tiny-specific":
        specific[some] *= 10.0 ** rng.uniform(-16, -2, some.sum())
    elif family == "industries":  # whole numbers, so that everything ties
        B, mixing = np.eye(f)[rng.integers(f, size=n)], np.eye(f)
        specific, mean = rng.choice([0.0, 1.0, 1.0, 4.0], n), rng.choice([0.0, 1.0, 2.0], n)
    elif family != "plain":
        specific[some] = 0.0
        B[some & (rng.random(n) < 0.2)] = 0.0  # cash
    if family == "duplicate-assets":
        copied = rng.integers(n // 2 + 1, size=n)
        B, specific, mean = B[copied], specific[copied], mean[copied]
    w = rng.dirichlet(np.ones(n)) if rng.random() < 0.5 else np.full(n, 1 / n)
    budget = [1.0, 1.0, 0.0, None][rng.integers(4)]
    w -= (budget == 0.0) * np.roll(w, 1)
    options: dict[str, Any] = {"budget": budget} | (awkward_limits(rng, w) if limits else {})
    if "h" in options:  # with a budget of 0, a side of -1e-17 would be a conflict
        options["h"] = np.where(abs(options["h"]) < 1e-15, 0.0, options["h"])
    if rng.random() < 0.4 or not budget:
        options["benchmark"] = rng.dirichlet(np.ones(n)) * (rng.random(n) < 0.8)
    if rng.random() < 0.3:
        options["costs"] = rng.choice([0.0, 0.5, 1.0, 3.0], n)
    if rng.random() < 0.15:
        options["ridge"] = 10.0 ** rng.integers(-5, 1) * (rng.random(n) < 0.9)
    reward = mean @ w * (abs(mean @ w) > 1e-15)
    model, goal = FactorModel(B, mixing @ mixing.T, specific), rng.integers(3)
    if goal == 0:
        try:
            return mean_variance(model, mean, risk_aversion=10.0 ** rng.uniform(-1, 2), **options)
        except InputError:  # some mix has a return and no risk
            pass
    return mean_variance(model, mean, target_return=reward if goal < 2 else None, **options)
