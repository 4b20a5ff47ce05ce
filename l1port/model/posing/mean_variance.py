"""Portfolios from a risk model and expected returns."""

from __future__ import annotations

from typing import Any

import numpy as np

from l1port.model import arrays
from l1port.model.arrays import Floats, by_asset, finite, listed
from l1port.model.errors import InputError
from l1port.model.posing.design import Design
from l1port.model.posing.formulations import (
    TARGET,
    budget_row,
    build,
    is_waived,
    shared,
    target,
    with_ridge,
)
from l1port.model.posing.problem import FRONTIER, Outlook, Problem
from l1port.model.posing.risk import FactorModel, risk_design
from l1port.types import Groups, Rows, Table, Target, Vector

# A share of the means below this that no risk accounts for is rounding.
_UNEXPLAINED = 1e-9


def _lifted(design: Design, pulls: Floats) -> Any:
    """A short y with R'y = pull, or as nearly as can be, for each row of `pulls`."""
    from scipy.linalg import bandwidth, solve_triangular

    D = design.dense
    is_square = design.diagonal is None and len(D) == D.shape[1]
    if is_square and D.diagonal().all() and bandwidth(D)[0] == 0:
        return solve_triangular(D, pulls.T, trans="T", check_finite=False).T
    lengths = design.lengths()
    lengths = np.where(lengths > 0, lengths, lengths.max() or 1.0)
    if design.diagonal is None:
        return np.linalg.lstsq((D / lengths).T, (pulls / lengths).T, rcond=1e-10)[0].T
    # The factors take what they can. The assets with no risk of their own leave them no choice.
    d, bare = design.diagonal, design.diagonal == 0
    sizes = np.maximum(d, 1e-7 * lengths)
    sides = np.vstack([(pulls / sizes).T, np.zeros((len(D), len(pulls)))])
    shared = np.linalg.lstsq(np.vstack([(D / sizes).T, np.eye(len(D))]), sides)[0].T
    if bare.any():
        left = (pulls - shared @ D)[:, bare] / lengths[bare]
        shared += np.linalg.lstsq((D[:, bare] / lengths[bare]).T, left.T, rcond=1e-10)[0].T
    return np.hstack([shared, (pulls - shared @ D)[:, ~bare] / d[~bare]])


def _reward(problem: Problem, pull: Floats) -> Floats:
    """What to add to y, so that the loss falls by 2 pull . w and changes otherwise by a constant.

    A multiple of an equality's row is constant too. It is taken out of the pull where that is
    needed, as for the return of cash under a budget, or where it spares y a huge entry.
    """
    design, rows = problem.design, np.vstack([pull, problem.A])
    ys, size = _lifted(design, rows), abs(pull).max()
    misses = rows - design.pull(ys)
    if len(problem.a):
        riskless = abs(misses[1:]).max() > _UNEXPLAINED * abs(problem.A).max()
        parts = misses if riskless else ys
        rest = pull - np.linalg.lstsq(parts[1:].T, parts[0])[0] @ problem.A
        y = _lifted(design, rest[None])
        if riskless or 100 * np.linalg.norm(y) < np.linalg.norm(ys[0]):
            ys, misses = y, rest - design.pull(y)
    if (free := abs(misses[0])).max() > _UNEXPLAINED * size:
        order = np.argsort(-free, kind="stable")[: np.count_nonzero(free > 0.01 * free.max())]
        raise InputError(
            "risk_aversion cannot be posed on this covariance: it is singular, and a mix of "
            f"{listed([problem.assets[j] for j in order.tolist()])} has an expected return but no "
            "risk. With limits the utility is well posed all the same: the frontier answers it, as "
            "frontier(...).at(risk_aversion=) or `l1port frontier --risk-aversion`. Or give a "
            "target_return, or shrink the covariance."
        )
    return ys[0]


def mean_variance(
    covariance: Table | FactorModel,
    mean: Vector | None = None,
    *,
    target_return: Target = None,
    risk_aversion: float | None = None,
    budget: float | None = 1.0,
    benchmark: Vector | None = None,
    holdings: Vector | None = None,
    costs: Vector | None = None,
    lower: Vector | None = None,
    upper: Vector | None = None,
    G: Rows | None = None,
    h: Vector | None = None,
    groups: Groups | None = None,
    ridge: Vector | None = None,
    sell_costs: Vector | None = None,
    short_costs: Vector | None = None,
    max_gross: float | None = None,
    max_turnover: float | None = None,
) -> Problem:
    """Minimise the variance of ``w - benchmark``, less ``2 mean @ w / risk_aversion`` if given.

    Parameters
    ----------
    covariance : array, DataFrame or FactorModel; it may be singular
    mean : expected returns, for the same period as the covariance
    target_return : what ``mean @ w`` must be
    budget : what the weights add up to: 0 for a market-neutral book, None for anything
    benchmark : weights, of which a Series or mapping may leave some out

    Examples
    --------
    >>> mean_variance([[0.04, 0.0], [0.0, 0.01]], [0.08, 0.03], target_return=0.05)
    <Problem: rank 2, 2 assets, 2 equalities>
    """
    design, assets = risk_design(covariance)
    target_return = None if is_waived(target_return) else target_return
    limits = shared(locals()) | {"ridge": None}
    if isinstance(assets[1], range):
        specific = covariance.as_given if isinstance(covariance, FactorModel) else None
        others = {"specific": specific, "benchmark": benchmark, "ridge": ridge, "h": None}
        arrays.check_one_order(mean=mean, **limits | others)
    for name, value in ("target_return", target_return), ("risk_aversion", risk_aversion):
        if value is not None and mean is None:
            raise InputError(f"{name} needs mean, the assets' expected returns.")
    means = None if mean is None else by_asset(mean, "mean", assets)
    index = by_asset(0.0 if benchmark is None else benchmark, "benchmark", assets, 0.0, "zeros")
    rows = {}
    if means is not None and target_return is not None:
        rows[TARGET] = (means, target(target_return, means, budget))
    rows |= budget_row(budget, len(index))
    y = design.times(index) if index.any() else np.zeros(design.rows)
    # One row stands in for the design, which is checked already and need not be copied.
    problem = build("mean-variance", design.dense[:1], y[:1], assets, rows, **limits)
    outlook = Outlook(means, index, design.diagonal)
    problem = with_ridge(problem.with_parts(design=design, y=y, outlook=outlook), ridge)
    if means is None or risk_aversion is None:
        return problem
    aversion = arrays.positive(risk_aversion, "risk_aversion")
    if target_return is not None:  # which fixes the reward
        return problem
    y = problem.y + _reward(problem, means / aversion)
    return problem.with_parts(y=finite(y, "mean / risk_aversion", ("row", range(len(y)))))


def as_frontier(p: Problem) -> Problem:
    """A problem of least variance, with its costs taken as fees and its means as the reward."""
    assert p.outlook is not None
    for name, fees in ("fees", p.costs), ("sell_fees", p.sell_costs), ("short_fees", p.short_costs):
        arrays.refuse(fees, fees >= 1, name, [("asset", p.assets)], "10 basis points are 0.001")
    wording = p.wording._replace(formulation=FRONTIER)
    return p.with_parts(wording=wording).with_terms(reward=p.outlook.mean)
