"""Seeded families of feasible problems on which path solvers tend to fail."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from l1port.model.arrays import Floats
from l1port.model.posing.problem import Problem

Parts = dict[str, Any]


def _integers(rng: Generator, *shape: int, reach: int = 2) -> Floats:
    return rng.integers(-reach, reach + 1, shape).astype(float)


def _market(rng: Generator, periods: int, assets: int) -> Floats:
    R = rng.normal(0.01, 0.04, (periods, 1)) * rng.normal(1, 0.3, assets)
    R = R + rng.normal(0, 0.04, (periods, assets))
    return R.round(2) if rng.random() < 0.4 else R


def _constrained(rng: Generator, R: Floats) -> Parts:
    """Markowitz's rows, a budget or nothing, and a portfolio `w` that meets them."""
    periods, assets = R.shape
    w = np.full(assets, 1 / assets)
    A = np.vstack([R.mean(axis=0).round(14), np.ones(assets)])[rng.choice([0, 0, 1, 2]) :]
    if len(A) == 2:
        return {"R": R, "y": np.full(periods, A[0] @ w), "A": A, "w": w}
    y = R @ (rng.normal(size=assets) * (rng.random(assets) < 0.4))
    noise = rng.choice([0.0, 1.0]) * abs(R).mean() * rng.normal(size=periods)
    return {"R": R, "y": y + noise, "A": A, "w": w}


def _integer(rng: Generator, periods: int, assets: int) -> Parts:
    periods, assets, rows = (periods + 2) // 3, assets // 2, int(rng.integers(4))
    reach = int(rng.integers(1, 4))
    return {
        "R": _integers(rng, periods, assets, reach=reach),
        "y": _integers(rng, periods, reach=3),
        "A": _integers(rng, rows, assets, reach=1),
        "w": _integers(rng, assets, reach=1),
        "costs": rng.integers(0, 3, assets) if rng.random() < 0.5 else None,
    }


def _with_dependents(rng: Generator, R: Floats) -> Floats:
    """Twins, mirror images, funds beside their holdings, cash, and dead assets."""
    for _ in range(rng.integers(1, 8)):
        first, second = R.T[rng.integers(R.shape[1], size=2)]
        options = [
            first,
            -first,
            (first + second) / 2,
            first - second,
            0 * first + 0.003,
            0 * first,
        ]
        R = np.column_stack([R, options[rng.integers(len(options))]])
    return rng.permutation(R, axis=1)


def _rank_deficient(rng: Generator, periods: int, assets: int) -> Parts:
    return _constrained(rng, _with_dependents(rng, _market(rng, periods, assets)))


def _near_collinear(rng: Generator, periods: int, assets: int) -> Parts:
    R = _market(rng, periods, assets)
    for _ in range(rng.integers(1, 4)):
        fund = R[:, rng.integers(R.shape[1], size=rng.integers(1, 4))].mean(axis=1)
        R = np.column_stack([R, fund + 10.0 ** rng.uniform(-15, -4) * rng.normal(size=len(R))])
    return _constrained(rng, R)


def _wide(rng: Generator, periods: int, assets: int) -> Parts:
    return _constrained(rng, _market(rng, (periods + 2) // 3, 20 + 5 * assets))


def _one_factor(rng: Generator, periods: int, assets: int) -> Parts:
    common = rng.normal(0.01, 0.05, (periods, 1)) * rng.normal(1, rng.choice([0, 0.3]), assets)
    return _constrained(rng, common + 10.0 ** rng.uniform(-8, -5) * rng.normal(size=common.shape))


def _uneven_costs(rng: Generator, periods: int, assets: int) -> Parts:
    parts = _constrained(rng, _market(rng, periods, assets))
    costs = 10.0 ** rng.uniform(-3, 3, len(parts["w"]))
    return parts | {"costs": costs * (rng.random(len(costs)) > rng.choice([0.0, 0.3, 0.9]))}


def _redundant_rows(rng: Generator, periods: int, assets: int) -> Parts:
    """Sector rows that add up to the budget, and rows repeated at another scale."""
    parts = _constrained(rng, _market(rng, periods, assets))
    sectors = rng.integers(3, size=assets) == np.arange(3)[:, None]
    A = np.vstack([parts["A"], np.ones(assets), sectors])
    A = np.vstack([A, 10.0 ** rng.integers(-6, 7) * A[rng.integers(len(A))]])
    return parts | {"A": rng.permutation(A)}


def _zero_sides(rng: Generator, periods: int, assets: int) -> Parts:
    R = _market(rng, periods, assets)
    A = np.vstack([np.ones(R.shape[1]), _integers(rng, int(rng.integers(3)), R.shape[1])])
    return {"R": R, "y": rng.normal(0, 0.05, len(R)).round(2), "A": A, "w": np.zeros(R.shape[1])}


def _extreme_target(rng: Generator, periods: int, assets: int) -> Parts:
    """A target at the best mean, a hair to either side of it, or well beyond."""
    R = _market(rng, periods, assets)
    A = np.vstack([R.mean(axis=0).round(14), np.ones(R.shape[1])])
    beyond = rng.choice([0.0, 0.0, 0.5, 3.0, 10.0 ** rng.uniform(-14, -3) * rng.choice([-1, 1])])
    w = np.zeros(R.shape[1])
    w[A[0].argmax()] += 1 + beyond
    w[A[0].argmin()] -= beyond
    return {"R": R, "y": np.full(len(R), A[0] @ w), "A": A, "w": w}


def _odd_units(rng: Generator, periods: int, assets: int) -> Parts:
    R = _market(rng, periods, assets)
    R[:, rng.integers(R.shape[1], size=2)] *= 10.0 ** rng.uniform(-4, 4, 2)
    parts, unit = _constrained(rng, R), 10.0 ** rng.uniform(-6, 6)
    rows = 10.0 ** rng.uniform(-6, 6, (len(parts["A"]), 1))
    return parts | {"R": unit * R, "y": unit * parts["y"], "A": rows * parts["A"]}


def _options(rng: Generator, periods: int, assets: int) -> Parts:
    """Calls and puts on one underlying: smooth in the strike, tied, and some all but worthless."""
    spots, strikes = np.linspace(0.7, 1.3, periods)[:, None], np.linspace(0.6, 1.4, assets)
    blur = rng.choice([1e-9, 0.02, 0.05, 0.2])
    calls = blur * np.logaddexp(0.0, (spots - strikes) / blur)
    R = np.hstack([calls, calls - spots + strikes, spots]) if rng.random() < 0.5 else calls
    y = [spots > 1, abs(spots - 1), spots**2, np.sin(9 * spots)][rng.integers(4)][:, 0] * 1.0
    n = R.shape[1]
    return {"R": R, "y": y, "A": np.ones((rng.integers(2), n)), "w": np.full(n, 1 / n)}


def _tall(rng: Generator, assets: int) -> Floats:
    """With enough entries for the homotopy to work from R'R."""
    assets = 16 + assets // 2
    return _market(rng, 20_000 // assets + 2 * assets, assets)


def _tall_ill_conditioned(rng: Generator, periods: int, assets: int) -> Parts:
    """Singular values that fall by up to twelve decades, or a few funds near their holdings."""
    R = _tall(rng, assets)
    n = R.shape[1]
    if rng.random() < 0.5:
        turn = np.linalg.qr(rng.normal(size=(n, n)))[0]
        R = R * np.logspace(0, -rng.uniform(0, 12) * rng.random(), n) @ turn
    else:
        for j in rng.integers(n, size=rng.integers(1, 4)):
            fund = R[:, rng.integers(n, size=rng.integers(1, 4))].mean(axis=1)
            R[:, j] = fund + 10.0 ** rng.uniform(-14, -2) * rng.normal(size=len(R))
    return _constrained(rng, R)


def _tall_rank_deficient(rng: Generator, periods: int, assets: int) -> Parts:
    """Fewer factors than assets and no noise, or exact funds, cash and dead assets."""
    R = _tall(rng, assets)
    if rng.random() < 0.7:
        return _constrained(rng, _with_dependents(rng, R))
    rank = rng.integers(1, R.shape[1])
    return _constrained(rng, R[:, :rank] @ rng.dirichlet(np.ones(rank), R.shape[1]).T)


def _tall_duplicate(rng: Generator, periods: int, assets: int) -> Parts:
    R = _tall(rng, assets)
    R = np.column_stack([R, R[:, rng.integers(R.shape[1], size=rng.integers(1, 3))]])
    costs = rng.integers(0, 3, R.shape[1]) if rng.random() < 0.3 else None
    return _constrained(rng, rng.permutation(R, axis=1)) | {"costs": costs}


def _grouped(rng: Generator, periods: int, groups: Floats) -> Parts:
    """A cap and a floor on each group, from no room at all to far out of reach."""
    assets = groups.shape[1]
    tall = rng.random() < 0.15
    parts = _constrained(
        rng, _market(rng, 20_000 // assets + 2 * assets if tall else periods, assets)
    )
    G = rng.permutation(np.vstack([groups, -groups]))
    room = rng.choice([0.0, 0.1, 0.5, 1.0, 3.0, 1e9], len(G), p=rng.dirichlet(np.ones(6)))
    return parts | {"G": G, "h": G @ parts["w"] + room / assets}


def _nested_groups(rng: Generator, periods: int, assets: int) -> Parts:
    """Industries within sectors within the whole, so that a row is the sum of others."""
    industry = rng.integers(8 + assets // 4, size=12 + assets)
    levels = [industry // size for size in (1, 2, 4, 10**6)]
    groups = np.vstack([level == np.arange(level.max() + 1)[:, None] for level in levels])
    return _grouped(rng, periods, groups * 1.0)


def _redundant_groups(rng: Generator, periods: int, assets: int) -> Parts:
    """Overlapping groups, with some repeated, rescaled, added up or replaced by the rest."""
    groups = np.where(rng.random((6 + assets // 4, 12 + assets)) < rng.uniform(0.1, 0.5), 1.0, 0.0)
    for _ in range(rng.integers(2, 8)):
        first, second = groups[rng.integers(len(groups), size=2)]
        options = [first, 10.0 ** rng.integers(-3, 4) * first, first + second, 1 - first]
        groups = np.vstack([groups, options[rng.integers(len(options))]])
    return _grouped(rng, periods, groups)


FAMILIES: dict[str, Callable[[Generator, int, int], Parts]] = {
    "integer": _integer,
    "rank-deficient": _rank_deficient,
    "near-collinear": _near_collinear,
    "wide": _wide,
    "one-factor": _one_factor,
    "uneven-costs": _uneven_costs,
    "redundant-rows": _redundant_rows,
    "zero-sides": _zero_sides,
    "extreme-target": _extreme_target,
    "odd-units": _odd_units,
    "options": _options,
    "tall-ill-conditioned": _tall_ill_conditioned,
    "tall-rank-deficient": _tall_rank_deficient,
    "tall-duplicate": _tall_duplicate,
    "nested-groups": _nested_groups,
    "redundant-groups": _redundant_groups,
}


def awkward_limits(rng: Generator, w: Floats) -> Parts:
    """Bounds, group limits and holdings around `w`, often with no room to spare."""
    assets, unit = len(w), abs(w).max() or 1.0

    def room(*choices: float, size: int = assets) -> Floats:
        return unit * rng.choice(choices, size if rng.random() < 0.6 else 1)

    parts: Parts = {}
    if rng.random() < 0.7:  # with no room, the caps add up to exactly the budget
        parts["upper"] = w + room(0, 0.5, 1, 2, np.inf)
    if rng.random() < 0.7:
        parts["lower"] = w - room(0, 0.5, 1, 1, 2, np.inf)
    if rng.random() < 0.6:
        groups = int(rng.integers(1, 5))
        G = (rng.integers(groups, size=assets) == np.arange(groups)[:, None]) * 1.0
        G = np.vstack(
            [G, -G[: rng.integers(groups + 1)], _integers(rng, int(rng.integers(2)), assets)]
        )
        if rng.random() < 0.2:  # a floor on each asset, spelt out as rows
            G = np.vstack([G, -np.eye(assets)[:40]])
        parts |= {"G": G, "h": G @ w + room(0, 0, 1, 3, 1e9, size=len(G))}
    if rng.random() < 0.5:  # often outside the bounds
        parts["holdings"] = w + room(-3, -1, 0, 0, 0.5, 3)
    return parts


def degenerate_problem(family: str, seed: int, limits: bool = False, size: int = 24) -> Problem:
    """A problem of the family, typically with up to `size` periods and assets."""
    rng = np.random.default_rng([seed, list(FAMILIES).index(family)])
    parts = FAMILIES[family](rng, *rng.integers(max(2, size // 3 - 6), size + 1, 2).tolist())
    w = parts.pop("w")
    drawn = awkward_limits(rng, w) if limits else {}
    return Problem(a=parts["A"] @ w, **drawn | parts)
