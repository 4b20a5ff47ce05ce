"""The paper's four uses of the one problem. `markowitz` documents the arguments that they share."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from l1port.model import arrays
from l1port.model.arrays import Axis, Floats, finite, vector
from l1port.model.errors import InputError
from l1port.model.frames import as_pandas
from l1port.model.posing.design import Design
from l1port.model.posing.groups import with_groups
from l1port.model.posing.pieces import cut
from l1port.model.posing.problem import Problem, Wording
from l1port.types import Groups, Rows, Table, Target, Vector

TARGET, BUDGET = "target return", "budget"
_SHARED = (
    *("costs", "sell_costs", "short_costs", "holdings", "ridge"),
    *("lower", "upper", "G", "h", "groups", "max_gross", "max_turnover"),
)
COVARIANCE_ADVICE = (
    "That is a covariance or correlation matrix, not returns: give it as --covariance, or to "
    "mean_variance in Python."
)


def shared(arguments: dict[str, Any]) -> dict[str, Any]:
    """Of a formulation's arguments, those that all have."""
    return {name: arguments[name] for name in (*_SHARED, "target_return") if name in arguments}


def build(
    formulation: str,
    R: Floats,
    y: Floats,
    assets: Axis,
    rows: dict[str, tuple[Floats, float]],
    ridge: Any = None,
    target_return: Target = None,
    groups: Groups | None = None,
    **options: Any,
) -> Problem:
    data = arrays.labelled(R, assets[1])
    A = np.array([row for row, _ in rows.values()]).reshape(len(rows), R.shape[1])
    problem = Problem(data, y, A, np.array([side for _, side in rows.values()]), **options)
    if getattr(options.get("holdings"), "attrs", {}).get("cash") and problem.budget == 1:
        logging.getLogger("l1port").warning(
            "A budget of 1 invests the book's cash. To keep it, pass budget=holdings.sum()."
        )
    own = target_return is not None and TARGET in rows
    wording = Wording(tuple(rows), problem.wording.inequalities, formulation, own)
    return with_ridge(with_groups(problem.with_parts(wording=wording), groups), ridge)


def with_ridge(problem: Problem, ridge: Any) -> Problem:
    """Where there is a diagonal already, the two become one and the loss changes by a constant."""
    if ridge is None:
        return problem
    assets, design = ("asset", problem.assets), problem.design
    ridge = arrays.by_asset(ridge, "ridge", assets, 0.0)
    arrays.refuse(ridge, ridge < 0, "ridge", [assets], "a ridge must not be negative")
    if not ridge.any():
        return problem
    old = 0.0 if design.diagonal is None else design.diagonal
    new, (shared, own) = arrays.frozen(np.sqrt(old**2 + ridge)), design.split(problem.y)
    y = np.concatenate([shared, (old * own)[new > 0] / new[new > 0]])
    return problem.with_parts(design=Design(design.dense, new), y=y)


def is_covariance(matrix: Floats) -> bool:
    """Whether it is square and symmetric, or one triangle, and no entry outweighs the diagonal.

    Returns are never so by chance. Made-up ones may be diagonal or all alike, so those pass.
    """
    if not 3 <= len(matrix) == matrix.shape[1] or not (matrix.diagonal() >= 0).all():
        return False
    size = np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    if (abs(matrix - matrix.T) > 1e-6 * size).any() or (abs(matrix) > 1.01 * size).any():
        return False
    across = np.nan_to_num(np.fmax(matrix, matrix.T)[np.triu_indices(len(matrix), 1)])
    return bool(across.any() and np.nanmax(matrix) > np.nanmin(matrix))


def _returns(returns: Any) -> tuple[Floats, Axis, Axis]:
    R, periods, assets = arrays.table(returns, "returns", "period")
    if len(R) == R.shape[1] > 1:
        named = list(periods[1]) == list(assets[1]) != list(range(len(R)))
        if (named and np.allclose(R, R.T)) or is_covariance(R):
            raise InputError(f"returns is square and symmetric. {COVARIANCE_ADVICE}")
    if len(R) > 2 and R.min() > 0 and np.median(R) > 0.5:
        warnings.warn(
            "These returns look like prices: all are positive, and their median is "
            f"{np.median(R):.3g}. "
            "Convert them first, for example with read_returns(file, kind='prices').",
            stacklevel=3,
        )
    return R, periods, assets


def budget_row(budget: float | None, assets: int) -> dict[str, tuple[Floats, float]]:
    return {} if budget is None else {BUDGET: (np.ones(assets), arrays.number(budget, "budget"))}


class TargetWarning(UserWarning):
    """A target return that is more likely a slip of the unit than a wish."""


def target(value: Any, means: Floats, budget: float | None) -> float:
    rho, reach = arrays.number(value, "target_return"), abs(means).max() * max(abs(budget or 0), 1)
    if abs(rho) > 5 * reach > 0 and budget:
        warnings.warn(
            f"The target return {rho:g} is far outside the assets' means, {means.min():.3g} to "
            f"{means.max():.3g}, and takes great leverage. It is per period, and 0.01 is 1%.",
            TargetWarning,
            stacklevel=3,
        )
    return rho


def is_waived(target_return: object) -> bool:
    """Whether the target is "none"."""
    return isinstance(target_return, str) and target_return.strip().lower() == "none"


def _variance(
    R: Floats, target_return: Target, budget: float | None, usual: Callable[[Floats], float]
) -> tuple[Floats, Floats, dict[str, tuple[Floats, float]]]:
    """The R, y and equalities under which the loss is the variance times the periods.

    `usual` gives the default target, from the means.
    """
    means, rows = R.mean(axis=0), budget_row(budget, R.shape[1])
    # The means of demeaned returns are zero, and not a constraint made of rounding.
    means[abs(means) <= 1e-15 * np.maximum(R.max(axis=0), -R.min(axis=0))] = 0.0
    if is_waived(target_return):
        if len(R) < 2:
            raise InputError("A variance needs two or more periods.")
        return (R - means) * (np.ptp(R, axis=0) > 0), np.zeros(len(R)), rows
    rho = float(usual(means)) if target_return is None else target(target_return, means, budget)
    return R, np.full(len(R), rho), {TARGET: (means, rho)} | rows


def markowitz(
    returns: Table,
    target_return: Target = None,
    *,
    budget: float | None = 1.0,
    costs: Vector | None = None,
    holdings: Vector | None = None,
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
    """The least variance at a target mean return, with weights that add up to `budget`.

    The arguments from `costs` on are the same for every formulation. Those by asset take one
    number, an array, or a Series or mapping by name.

    Parameters
    ----------
    returns : periods by assets, as decimals
    target_return : per period; by default that of equal weights, and "none" for the least variance
    budget : 0 for a market-neutral book, None for any total
    costs, sell_costs, short_costs : what a unit bought, sold or held short adds to the penalty
    holdings : today's weights, from which trades are counted
    lower, upper : bounds on each weight; shorts are allowed unless `lower` is 0
    G, h : any linear limits, ``G @ w <= h``
    groups : limits on sums of weights: ``{"Tech": {"assets": ["A", "B"], "min": 0.1, "max": 0.3}}``
    ridge : adds ``sum(ridge * w**2)`` to the loss
    max_gross, max_turnover : the most that ``sum(|w|)`` and ``sum(|w - holdings|)`` may be

    Examples
    --------
    >>> markowitz([[0.02, -0.01], [0.00, 0.05]]).a
    array([0.015, 1.   ])
    """
    R, _, assets = _returns(returns)
    R, y, rows = _variance(R, target_return, budget, lambda means: means.mean() * (budget or 1.0))
    return build("markowitz", R, y, assets, rows, **shared(locals()))


def tracking(
    returns: Table,
    index: Vector | str,
    *,
    budget: float | None = 1.0,
    costs: Vector | None = None,
    holdings: Vector | None = None,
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
    """Follow `index` with weights that add up to `budget`, or to anything if that is None.

    `index` is a series of returns, or the name of the column of `returns` that holds it.
    """
    if np.isscalar(index):
        frame = as_pandas(returns, "returns")
        columns = list(getattr(frame, "columns", ()))
        if index not in columns:
            raise InputError(f"index {index!r} is not among the columns: {arrays.listed(columns)}.")
        returns, index = frame.drop(columns=index), frame[index]
    R, periods, assets = _returns(returns)
    y = finite(vector(index, "index", periods), "index", periods)
    rows = budget_row(budget, R.shape[1])
    return build("tracking", R, y, assets, rows, **shared(locals()))


def hedging(
    scenarios: Table,
    exposure: Vector,
    *,
    probabilities: Vector | None = None,
    costs: Vector | None = None,
    holdings: Vector | None = None,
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
    """Minimise ``sum_m p_m (exposure + scenarios @ w)_m^2``.

    `scenarios` holds the change in value of a unit of each instrument, and `exposure` that of the
    position to hedge. The probabilities add up to 1 and default to equal.
    """
    X, cases, assets = arrays.table(scenarios, "scenarios", "scenario")
    change = finite(vector(exposure, "exposure", cases), "exposure", cases)
    p = np.full(len(X), 1 / len(X))
    if probabilities is not None:
        p = finite(vector(probabilities, "probabilities", cases), "probabilities", cases)
        arrays.refuse(p, p < 0, "probabilities", [cases], "none may be negative")
        if abs(p.sum() - 1) > 1e-3:  # room for figures rounded in a table
            raise InputError(
                f"probabilities add up to {p.sum():g}, not 1; divide them by their sum."
            )
    root = np.sqrt(p)
    return build("hedging", root[:, None] * X, -root * change, assets, {}, **shared(locals()))


def adjustment(
    returns: Table,
    holdings: Vector,
    target_return: Target = None,
    *,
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
    """Cut the variance of `holdings` with few trades, keeping their budget.

    The target defaults to the holdings' own mean return, and may be "none". In the answer
    `weights` is the new portfolio and `trades` the change.
    """
    R, _, assets = _returns(returns)
    held = arrays.by_asset(holdings, "holdings", assets, 0.0, "zeros")
    R, y, rows = _variance(R, target_return, held.sum(), lambda means: float(means @ held))
    holdings = holdings if isinstance(assets[1], range) else held  # so that a notice comes once
    return build("adjustment", R, y, assets, rows, **shared(locals()))


def penalty_is_constant(problem: Problem) -> bool:
    """Whether the penalty is linear within the bounds, and the equalities then fix it."""
    pieces = cut(problem)
    moving = pieces.width > 0
    slopes, rows = (pieces.slope * pieces.direction)[moving], problem.A[:, pieces.owner[moving]]
    fitted = rows.T @ np.linalg.lstsq(rows.T, slopes)[0] if rows.size else 0.0
    return bool(np.abs(slopes - fitted).max(initial=0.0) <= 1e-10 * problem.steepness.max())
