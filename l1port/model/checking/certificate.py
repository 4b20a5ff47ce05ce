"""Judging weights by the optimality conditions, from the problem alone and free of units.

Every residual is divided by a size in its own units, which `Scales` supplies:

    residual                          size        the question that the size answers
    a bound's breach                  `weight`    how large is a position here?
    a row's breach                    `row`       how large are the terms that it adds up?
    a weight's distance from a kink   `nearness`  how far may it lie, and still count as there?
    an asset's imbalance              `gradient`  how hard could the loss pull on this asset?

The last two rest on `fit`: how large are the terms of y - R w?
"""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from l1port.model.arrays import Floats, one_tau, positive
from l1port.model.checking.multipliers import candidates
from l1port.model.posing.problem import Problem, check_problem
from l1port.types import Vector

TOLERANCE = 1e-6
# A relative tolerance outside these tests nothing: honest rounding fails it, or anything passes.
FINEST, COARSEST = 1e-14, 0.1
# Far above tau0 the penalty and the multipliers dwarf the loss and cancel each other. They must
# not set the scale, or any long-only portfolio would pass; only their rounding is forgiven.
_ROUNDING = 2e-11
# y counts for at most this many times its part along a column. The rest still brings rounding, and
# so counts for at least this share.
_ALONG, _UNFELT = 30.0, 1e-6
_DRAWN = 0.01  # of the largest position that a reward can draw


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
        """Whether both figures are within the tolerance."""
        return self.infeasibility <= self.tolerance and self.optimality <= self.tolerance

    def __bool__(self) -> bool:
        return self.optimal


def _ratio(top: Floats, bottom: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(top <= 0, 0.0, top / bottom)


class Scales:
    """The sizes that residuals are measured in. Methods take weights as rows."""

    def __init__(self, problem: Problem, C: Floats, hint: float) -> None:
        self.problem, self.C = problem, C
        self.row_entry = abs(C).max(axis=1)  # turns a weight into the units of each row
        self.column = problem.design.lengths()  # and into those of y
        # The same, for gradients: a constraint ties even a riskless asset's to those of the others.
        typical = float(np.median(self.column[self.column > 0])) if self.column.any() else 1.0
        tied = _ratio(abs(C), self.row_entry[:, None]).max(axis=0, initial=0.0)
        self.tied_column = np.maximum(self.column, typical * tied)
        # Where only a reward draws the weights from zero, the data give them no size.
        self.drawn = 0.0
        if problem.terms.reward is not None and not (problem.y.any() or problem.a.any()):
            reach = max(-problem.lower.min(), problem.upper.max())
            reach = min([reach, *(cap.most for cap in problem.caps)])
            self.drawn = _DRAWN * (hint or (reach if np.isfinite(reach) else 0.0))

    @cached_property
    def target(self) -> Floats:
        """The length of y as each asset feels it.

        A part of y that is all but orthogonal to the columns only adds a constant to the loss. It
        can be huge, as for a utility on a nearly singular covariance, and must not set the scale.
        """
        p = self.problem
        along, whole = _ratio(abs(p.design.pull(p.y)), self.tied_column), np.linalg.norm(p.y)
        return np.clip(_ALONG * np.maximum(along, np.median(along)), _UNFELT * whole, whole)

    @cached_property
    def least_weight(self) -> float:
        """For weights near zero, which have no size of their own: what the problem calls for.

        That is the largest holding, or the even spread that meets an equality. Failing those it is
        the position that would show in the fit, as far as the bounds allow one.
        """
        p = self.problem
        spread = _ratio(abs(p.a), abs(p.A).sum(axis=1))[p.A.any(axis=1)].max(initial=0.0)
        if stated := max(abs(p.holdings).max(), spread):
            return float(stated)
        visible = self.target.max() / (self.column.max() or np.inf)
        return float(min(visible, max(-p.lower.min(), p.upper.max()) or np.inf)) or self.drawn

    def weight(self, W: Floats) -> Floats:
        """For bounds: the largest position."""
        return np.maximum(abs(W).max(axis=1, keepdims=True), self.least_weight)

    def row(self, W: Floats, sides: Floats) -> Floats:
        """For rows: their terms, or what one position adds where their own assets are idle."""
        terms = np.maximum(abs(W) @ abs(self.C).T, self.weight(W) * self.row_entry)
        return np.maximum(terms, abs(sides))

    def fit(self, W: Floats) -> Floats:
        """The largest term of y - R w. The residual itself will not do, since it may be zero."""
        terms = (
            np.maximum(abs(W), np.maximum(abs(self.problem.holdings), self.drawn))
            * self.tied_column
        )
        return np.maximum(terms.max(axis=1, keepdims=True), self.target)

    def nearness(self, W: Floats) -> Floats:
        """For kinks and bounds: a move must be small both as a position and in the fit."""
        return np.fmin(self.weight(W), _ratio(self.fit(W), self.column))

    def whole_gradient(self, W: Floats) -> Floats:
        """The pull of a residual as large as the fit. Rounding in a gradient is a share of this."""
        return 2 * self.fit(W) * self.tied_column

    def gradient(self, W: Floats) -> Floats:
        """For imbalances: the pull without what the equalities cancel, which would hide errors.

        The 1 in gross returns is such a part: under a budget it changes no optimum.
        """
        (share, residual), fit = self._uncancelled, self.fit(W)
        return 2 * np.clip(residual, share * fit, fit) * share * self.tied_column

    @cached_property
    def _uncancelled(self) -> tuple[float, float]:
        """The share of R's columns, and the length of y, that the equalities leave to be fitted."""
        p, kept = self.problem, np.flatnonzero(self.problem.A.any(axis=1))
        if not len(kept) or not self.column.any():
            return 1.0, float(np.linalg.norm(p.y))
        rows, sides = p.A[kept] / self.row_entry[kept, None], p.a[kept] / self.row_entry[kept]
        fixed = p.design.times(np.linalg.pinv(rows, 1e-9).T).T
        sample = np.flatnonzero(self.column)[:: len(self.column) // 200 + 1]
        left = np.linalg.norm(p.design.columns(sample).T - fixed @ rows[:, sample], axis=0)
        share = np.clip(3 * np.median(left / self.column[sample]), 0.03, 1.0)
        return float(share), float(np.linalg.norm(p.y - fixed @ sides))


class Conditions:
    """A problem's optimality conditions. Methods take weights as rows.

    The rows are those of A, of G, and then one for each cap. A cap's entries are 1 or -1, by the
    side of its level that a weight is on. In `C` they are 1, which is their size.
    """

    def __init__(self, problem: Problem, hint: float = 0.0) -> None:
        """`hint` is how large the weights get, if that is known."""
        self.problem, self.caps = problem, problem.caps
        self.linear = len(problem.a) + len(problem.h)  # the rows that come before the caps
        self.C = np.vstack([problem.A, problem.G, np.ones((len(self.caps), len(problem.costs)))])
        self.sides = np.concatenate([problem.a, problem.h, [cap.most for cap in self.caps]])
        self.unequal = np.arange(len(self.sides)) >= len(problem.a)
        self.scales = Scales(problem, self.C, hint)

    def totals(self, W: Floats) -> Floats:
        """Each row's left side."""
        return np.column_stack([W @ self.C[: self.linear].T, *(cap.total(W) for cap in self.caps)])

    def room(self, W: Floats) -> Floats:
        """Each row's right side less its left, relative to the size of its terms."""
        room = self.sides - self.totals(W)
        return np.sign(room) * _ratio(abs(room), self.scales.row(W, self.sides))

    def infeasibility(self, W: Floats) -> Floats:
        p, room = self.problem, self.room(W)
        rows = np.where(self.unequal, -room, abs(room)).max(axis=1, initial=0.0)
        bounds = _ratio(np.maximum(p.lower - W, W - p.upper), self.scales.weight(W)).max(axis=1)
        return np.maximum(rows, bounds)

    def slopes(self, W: Floats, near: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The least and the greatest slope within `near` of W.

        Along the first axis come those of the penalty, bounds included, and then each cap's.
        """
        p = self.problem

        def beside(is_above: Callable[[Floats | float], Any]) -> Floats:
            own = np.where(is_above(p.holdings), p.costs, -p.sell_costs)
            if not p.is_plain:
                own -= p.reward + np.where(is_above(0.0), 0.0, p.short_costs)
            return np.array([own, *(2.0 * is_above(cap.level) - 1 for cap in self.caps)])

        low, high = beside(lambda level: W - near > level), beside(lambda level: W + near >= level)
        low[0, W - near <= p.lower], high[0, W + near >= p.upper] = -np.inf, np.inf
        return low, high

    def pull(self, W: Floats) -> Floats:
        """Minus the gradient of the loss."""
        p = self.problem
        return 2 * p.design.pull(p.y - p.design.times(W))

    def imbalance(
        self, taus: Any, pull: Floats, nu: Floats, slopes: tuple[Floats, Floats], scale: Floats
    ) -> Floats:
        """Per row, how far the pull net of the multipliers is from any slope that is allowed."""
        net = pull - nu[:, : self.linear] @ self.C[: self.linear]
        low, high = _times(taus, slopes)
        for layer, price in enumerate(nu.T[self.linear :, :, None], 1):
            low, high = low + price * slopes[0][layer], high + price * slopes[1][layer]
        pressure = (abs(nu) @ self.scales.row_entry)[:, None] * (self.C != 0).any(axis=0)
        rounding = _ROUNDING * (pressure + taus * self.problem.steepness)
        return _ratio(np.maximum(low - net, net - high) - rounding, scale).max(axis=1)

    def examine(self, tau: float, w: Floats, tolerance: float) -> tuple[Certificate, Floats]:
        """The certificate, and the multipliers that gave it."""
        best, witness = np.inf, np.zeros(len(self.sides))
        if not abs(w).max() < 1e100:
            return Certificate(tau, np.inf, np.inf, tolerance), witness
        W = w[None]
        slopes = self.slopes(W, tolerance * self.scales.nearness(W))
        pull, scale = self.pull(W), self.scales.gradient(W)
        binding = (~self.unequal | (self.room(W)[0] <= tolerance)) & self.C.any(axis=1)
        fallback = scale.max() or tau * self.problem.steepness.max() or 1.0
        unit = np.where(scale[0] > 0, scale[0], fallback)
        low, high = ((side[0] - pull[0]) / unit for side in _times(tau, slopes))
        # However the multipliers are found, `imbalance` has the last word.
        rows = [np.vstack([self.C[: self.linear], side[1:, 0]])[binding] / unit for side in slopes]
        for guess in candidates(rows, low, high, self.unequal[binding]):
            nu = np.zeros(len(self.sides))
            nu[binding] = guess
            error = float(self.imbalance(tau, pull, nu[None], slopes, scale)[0])
            settled = error <= 1e-3 * tolerance or error > best / 2
            if error < best:
                best, witness = error, nu
            if settled:
                break
        return Certificate(tau, float(self.infeasibility(W)[0]), best, tolerance), witness


def _times(taus: Any, slopes: tuple[Floats, Floats]) -> list[Floats]:
    """tau times each slope of the penalty, where a bound stays infinite at tau = 0."""
    with np.errstate(invalid="ignore"):
        return [np.where(np.isinf(side[0]), side[0], taus * side[0]) for side in slopes]


def doubt_about(share: float) -> str:
    """Why a tolerance that is this share of the weights tests nothing, if it does not."""
    if share < FINEST:
        return "is below rounding, so even right answers can miss it"
    if share >= COARSEST:
        return "is too large to mean anything, since wrong answers meet it too"
    return ""


def certify(
    problem: Problem, tau: float, weights: Vector, *, tolerance: float = TOLERANCE
) -> Certificate:
    """Judge `weights` at `tau`, with no backend's word and no need for exact zeros.

    `tolerance` bounds the certificate's two figures, which are relative and so have no unit.

    Examples
    --------
    >>> problem = Problem([[1.0, 0.0], [0.0, 1.0]], [1.0, 0.1])
    >>> certify(problem, 1.0, [0.5, 1e-9]).optimal, certify(problem, 1.0, [0.6, 0.0]).optimal
    (True, False)
    """
    check_problem(problem)
    w, tolerance = problem.checked_weights(weights), positive(tolerance, "tolerance")
    if doubt := doubt_about(tolerance):
        logging.getLogger("l1port").warning("The relative tolerance %g %s.", tolerance, doubt)
    return Conditions(problem).examine(one_tau(tau), w, tolerance)[0]
