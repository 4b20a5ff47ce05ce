"""Judging weights by the optimality conditions, from the problem alone and free of units."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from l1port.model.arrays import Floats, one_tau, positive
from l1port.model.breakpoints import Breakpoints
from l1port.model.problem import Problem, check_problem

# Far above tau0 the penalty and the multipliers dwarf the loss and cancel each other. They must
# not set the scale, or any long-only portfolio would pass; only their rounding is forgiven.
_ROUNDING = 2e-11


@dataclass(frozen=True)
class Certificate:
    """How far weights are from optimal at `tau`. It is true when `optimal` is.

    Attributes
    ----------
    infeasibility : the worst breach of a constraint, relative to the size of its terms
    optimality : the worst imbalance of an asset's gradient under the best multipliers, relative
        to the gradient that the loss could have
    tolerance : what both must stay within
    """

    tau: float
    infeasibility: float
    optimality: float
    tolerance: float

    @property
    def optimal(self) -> bool:
        return self.infeasibility <= self.tolerance and self.optimality <= self.tolerance

    def __bool__(self) -> bool:
        return self.optimal


def _ratio(top: Floats, bottom: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(top <= 0, 0.0, top / bottom)


class Conditions:
    """A problem's optimality conditions and their scales. Methods take weights as rows."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.C = np.vstack([problem.A, problem.G])
        self.sides = np.concatenate([problem.a, problem.h])
        self.unequal = np.arange(len(self.sides)) >= len(problem.a)
        self.row_size = abs(self.C).max(axis=1)
        self.norms = np.sqrt(np.einsum("ij,ij->j", problem.R, problem.R))
        typical = float(np.median(self.norms[self.norms > 0])) if self.norms.any() else 1.0
        # A constraint ties even a riskless asset's gradient to those of the others.
        tied = _ratio(abs(self.C), self.row_size[:, None]).max(axis=0, initial=0.0)
        self.reach = np.maximum(self.norms, typical * tied)

    def fit_size(self, W: Floats) -> Floats:
        terms = (np.maximum(abs(W), abs(self.problem.holdings)) * self.reach).max(
            axis=1, keepdims=True
        )
        return np.maximum(terms, np.linalg.norm(self.problem.y))

    @cached_property
    def _uncancelled(self) -> tuple[float, float]:
        """The share of R's columns, and the length of y, that the equalities leave to be fitted."""
        p = self.problem
        kept = ~self.unequal & (self.row_size > 0)
        if not kept.any() or not self.norms.any():
            return 1.0, float(np.linalg.norm(p.y))
        rows, sides = (
            self.C[kept] / self.row_size[kept, None],
            self.sides[kept] / self.row_size[kept],
        )
        inverse = np.linalg.pinv(rows, 1e-9)
        fixed = p.R @ inverse
        sample = np.flatnonzero(self.norms)[:: len(self.norms) // 200 + 1]
        left = np.linalg.norm(p.R[:, sample] - fixed @ rows[:, sample], axis=0) / self.norms[sample]
        return float(np.clip(3 * np.median(left), 0.03, 1.0)), float(
            np.linalg.norm(p.y - fixed @ sides)
        )

    def gradient_size(self, W: Floats) -> Floats:
        """Without the part that the equalities cancel, such as the 1 in gross returns."""
        (share, residual), fit = self._uncancelled, self.fit_size(W)
        return 2 * np.clip(residual, share * fit, fit) * share * self.reach

    def weight_size(self, W: Floats) -> Floats:
        """The largest weight, or what it would take to matter where all are near zero."""
        p = self.problem
        least = max(abs(p.holdings).max(), self._implied_size())
        if not least and self.norms.any():
            least = np.linalg.norm(p.y) / self.norms.max()
        return np.maximum(abs(W).max(axis=1, keepdims=True), least)

    def _implied_size(self) -> float:
        equal = ~self.unequal & (self.row_size > 0)
        return float((abs(self.sides[equal]) / abs(self.C[equal]).sum(axis=1)).max(initial=0.0))

    def room(self, W: Floats) -> Floats:
        """Each row's right side less its left, relative to the size of its terms."""
        scale = np.maximum(abs(W) @ abs(self.C).T, self.weight_size(W) * self.row_size)
        room = self.sides - W @ self.C.T
        return np.sign(room) * _ratio(abs(room), np.maximum(scale, abs(self.sides)))

    def infeasibility(self, W: Floats) -> Floats:
        p, room = self.problem, self.room(W)
        rows = np.where(self.unequal, -room, abs(room)).max(axis=1, initial=0.0)
        bounds = _ratio(np.maximum(p.lower - W, W - p.upper), self.weight_size(W)).max(axis=1)
        return np.maximum(rows, bounds)

    def slopes(self, W: Floats, near: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The least and greatest slope of the penalty, bounds included, within `near` of W."""
        p = self.problem
        low = np.where(W - near > p.holdings, p.costs, -p.costs)
        high = np.where(W + near < p.holdings, -p.costs, p.costs)
        return np.where(W - near <= p.lower, -np.inf, low), np.where(
            W + near >= p.upper, np.inf, high
        )

    def pull(self, W: Floats) -> Floats:
        """Minus the gradient of the loss."""
        p = self.problem
        return 2 * (p.y - W @ p.R.T) @ p.R

    def imbalance(
        self, taus: Any, pull: Floats, nu: Floats, slopes: tuple[Floats, Floats], scale: Floats
    ) -> Floats:
        """Per row, how far the pull net of the multipliers is from any slope that is allowed."""
        net = pull - nu @ self.C
        low, high = _times(taus, slopes)
        rounding = _ROUNDING * (abs(nu) @ self.row_size)[:, None] * (self.C != 0).any(axis=0)
        rounding = rounding + _ROUNDING * taus * self.problem.costs
        return _ratio(np.maximum(low - net, net - high) - rounding, scale).max(axis=1)

    def certify(self, tau: float, w: Floats, tolerance: float) -> Certificate:
        if not abs(w).max() < 1e100:
            return Certificate(tau, np.inf, np.inf, tolerance)
        W = w[None]
        fit = self.fit_size(W)
        near = tolerance * np.fmin(self.weight_size(W), _ratio(fit + 0 * W, self.norms))
        slopes, pull, scale = self.slopes(W, near), self.pull(W), self.gradient_size(W)
        binding = (~self.unequal | (self.room(W)[0] <= tolerance)) & (self.row_size > 0)
        low, high = (side[0] for side in _times(tau, slopes))

        # The multipliers are only a witness: however they are found, `imbalance` has the last word.
        unit = np.where(
            scale[0] > 0, scale[0], scale.max() or tau * self.problem.costs.max() or 1.0
        )
        rows, signed = self.C[binding] / unit, self.unequal[binding]
        lengths = abs(rows).max(axis=1)
        rows, low, high = rows / lengths[:, None], (low - pull[0]) / unit, (high - pull[0]) / unit
        fixed = low == high
        guess = np.zeros(len(rows))
        if len(rows) and fixed.any():
            guess = np.linalg.lstsq(rows[:, fixed].T, -low[fixed], rcond=1e-12)[0]
        best = np.inf
        for attempt in range(4):
            guess = np.where(signed, np.maximum(guess, 0.0), guess)
            nu = np.zeros((1, len(self.sides)))
            nu[0, binding] = guess / lengths
            error = float(self.imbalance(tau, pull, nu, slopes, scale)[0])
            settled = error <= 1e-3 * tolerance or (attempt > 0 and error > best / 2)
            best = min(best, error)
            if settled or not len(rows):
                break
            guess = _minimax(rows, low, high, signed, guess)
        return Certificate(tau, float(self.infeasibility(W)[0]), best, tolerance)


def _times(taus: Any, slopes: tuple[Floats, Floats]) -> list[Floats]:
    """tau times each slope, where a bound stays infinite at tau = 0."""
    with np.errstate(invalid="ignore"):
        return [np.where(np.isinf(side), side, taus * side) for side in slopes]


def _minimax(rows: Floats, low: Floats, high: Floats, signed: np.ndarray, guess: Floats) -> Floats:
    """Improve `guess` toward low <= -guess @ rows <= high, by an LP in the correction."""
    from scipy.optimize import linprog

    net = -guess @ rows
    matrix, room = np.vstack([rows.T, -rows.T]), np.concatenate([net - low, high - net])
    worst = -room.min()
    if not worst > 0:
        return guess
    kept = room < 1e15 * worst
    result = linprog(
        np.append(np.zeros(len(rows)), 1.0),
        A_ub=np.hstack([matrix[kept], -np.ones((kept.sum(), 1))]),
        b_ub=room[kept] / worst,
        bounds=[
            *((-g / worst if s else None, None) for g, s in zip(guess, signed, strict=True)),
            (0, None),
        ],
    )
    return guess if result.x is None else guess + worst * result.x[:-1]


def certify(problem: Problem, tau: float, weights: Any, *, tolerance: float = 1e-6) -> Certificate:
    """Judge `weights` at `tau`, with no backend's word and no need for exact zeros.

    Examples
    --------
    >>> problem = Problem([[1.0, 0.0], [0.0, 1.0]], [1.0, 0.1])
    >>> certify(problem, 1.0, [0.5, 1e-9]).optimal, certify(problem, 1.0, [0.6, 0.0]).optimal
    (True, False)
    """
    check_problem(problem)
    w = problem._weights(weights)
    return Conditions(problem).certify(one_tau(tau), w, positive(tolerance, "tolerance"))


def _ray(conditions: Conditions, points: Breakpoints, tolerance: float) -> Floats:
    """Above tau0 only the multipliers move, at a rate that must balance the penalty by itself."""
    W, prices = points.dense(0, 1), points.prices[None]
    idle = conditions.unequal & ((conditions.room(W) > tolerance) | (prices < 0))
    scale = np.full(W.shape, conditions.problem.costs.max() + abs(prices[0]) @ conditions.row_size)
    error = conditions.imbalance(
        1.0, 0 * W, np.where(idle, 0.0, prices), conditions.slopes(W), scale
    )
    return np.array([[np.inf, 0.0, error[0]]])


def certify_path(problem: Problem, points: Breakpoints, tolerance: float) -> Certificate:
    """The conditions are linear along a segment, so it holds if both ends do with its slopes."""
    conditions, tolerance = Conditions(problem), positive(tolerance, "tolerance")
    found = [_ray(conditions, points, tolerance)]
    for span, W in points.blocks(overlap=1):
        taus, nu = points.taus[span], points.multipliers[span]
        if span.start == 0:  # the start once more, as the foot of the ray
            taus, W, nu = (np.concatenate([x[:1], x]) for x in (taus, W, nu))
        if len(taus) < 2:
            continue
        low, high = conditions.slopes(W)
        slopes = np.maximum(low[:-1], low[1:]), np.minimum(high[:-1], high[1:])
        loose = conditions.unequal & (conditions.room(W) > tolerance)
        idle = loose[:-1] | loose[1:]
        pull, scale = conditions.pull(W), 2 * conditions.fit_size(W) * conditions.reach
        infeasibility = conditions.infeasibility(W)
        for end in slice(None, -1), slice(1, None):
            valid = np.where(idle | (conditions.unequal & (nu[end] < 0)), 0.0, nu[end])
            errors = conditions.imbalance(taus[end, None], pull[end], valid, slopes, scale[end])
            found.append(np.column_stack([taus[end], infeasibility[end], errors]))
    table = np.nan_to_num(np.vstack(found), nan=np.inf, posinf=np.inf)
    tau = table[table[:, 1:].max(axis=1).argmax(), 0]
    return Certificate(float(tau), float(table[:, 1].max()), float(table[:, 2].max()), tolerance)
