"""A problem on a support: the assets that may leave their base, which is 0 or the holdings."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from l1port.homotopy.kernel.status import INFEASIBLE, RUNNING
from l1port.homotopy.solver import trace_grid, try_grid
from l1port.model.arrays import Floats, Ints, frozen
from l1port.model.errors import InfeasibleError, L1PortError
from l1port.model.posing.design import Design, triangle
from l1port.model.posing.problem import Problem

# How much stiffer than a typical asset's risk the equalities are, in an estimate.
_STIFFNESS = 1e4
# An inverse whose scaled trace is below this has three good digits, so this share of it is safe.
_MOST_SLACK, _SAFE = 1e11, 0.99
_CACHED_ENTRIES = 2 * 10**7


class Fit(NamedTuple):
    """The exact optimum on a support.

    Its objective is infinite where there is none, and NaN where the solve gave up.
    """

    objective: float
    support: Ints
    weights: Floats
    multipliers: Floats


class Supports:
    """`least` is the smallest size of a position. The problem's bounds already respect it."""

    def __init__(self, problem: Problem, base: Floats, tau: float, least: float) -> None:
        p, self.base, self.tau, self.least, self.solves = problem, base, tau, least, 0
        self.problem, self.taus = problem, frozen(np.array([tau]))
        self.forced = (base < p.lower) | (base > p.upper) | self.too_small(base)
        self.movable = p.lower < p.upper
        (dense, diagonal), residual = p.design, p.y - p.design.times(base)
        shared, self._own = p.design.split(residual)
        if len(dense) > 2 * len(base):  # the same products in fewer periods
            dense, shared = triangle(dense, shared)
        self._columns, self._shared, self._diagonal = dense.T.copy(), shared, diagonal
        self.C, sides = np.vstack([p.A, p.G]), np.concatenate([p.a, p.h])
        room = sides - self.C @ base
        self.room = np.where(abs(room) <= 1e-13 * (abs(self.C) @ abs(base)), 0.0, room)
        self._cap_room = {cap.name: cap.most - cap.total(base) for cap in p.caps}
        self._base_costs = tau * p.penalties(base)
        self._rest = self._own @ self._own + self._base_costs.sum()
        self._pull = p.design.pull(residual)
        squares = p.design.lengths() ** 2
        sizes = np.where(p.A.any(axis=1), abs(p.A).max(axis=1), 1.0)
        self._stiff = p.A / sizes[:, None] * np.sqrt(_STIFFNESS * (squares.mean() or 1.0))
        self._squares = squares + (self._stiff**2).sum(axis=0)
        self._ridge = 1e-10 * (squares.mean() or 1.0)
        self._products = functools.lru_cache(max(_CACHED_ENTRIES // len(base), 1))(
            self._products_of
        )

    def too_small(self, w: Floats) -> np.ndarray:
        return (w != 0) & (abs(w) < self.least)

    def _products_of(self, j: int) -> Floats:
        row = self._columns @ self._columns[j]
        row[j] += 0.0 if self._diagonal is None else self._diagonal[j] ** 2
        return row

    def fit(self, support: Ints, lower: Floats, upper: Floats) -> Fit:
        """Within these bounds on the support's weights, whatever their sizes."""
        p, S, base, m = self.problem, support, self.base[support], len(self.problem.a)
        self.solves += 1
        R, C, y = self._columns[S].T, self.C[:, S], self._shared
        if self._diagonal is not None:
            R, y = np.vstack([R, np.diag(self._diagonal[S])]), np.concatenate([y, self._own[S]])
        y, sides = y + R @ base, self.room + C @ base
        arrays = {"y": y, "A": C[:m], "a": sides[:m], "G": C[m:], "h": sides[m:]}
        arrays |= {"costs": p.costs[S], "holdings": p.holdings[S], "lower": lower, "upper": upper}
        small = p.with_parts(design=Design(frozen(np.ascontiguousarray(R))), **arrays)
        if not p.is_plain:
            left = {c.name: self._cap_room[c.name] + abs(base - c.level[S]).sum() for c in p.caps}
            small = small.with_parts(terms=p.terms.on(S)._replace(**left))
        status, W, multipliers = try_grid(small, self.taus)
        if status not in (RUNNING, INFEASIBLE):
            try:
                status, (W, multipliers) = RUNNING, trace_grid(small, self.taus)
            except L1PortError as error:
                status = INFEASIBLE if isinstance(error, InfeasibleError) else status
        if status != RUNNING:
            return Fit(np.inf if status == INFEASIBLE else np.nan, S, base, sides)
        w = W[0]
        residual, own = y - R @ w, self._own[S]
        objective = residual @ residual + (self._rest - own @ own - self._base_costs[S].sum())
        objective += self.tau * small.penalties(w).sum()
        return Fit(float(objective), S, w, multipliers[0])

    def weights(self, fit: Fit) -> Floats:
        w = self.base.copy()
        w[fit.support] = fit.weights
        return w

    def undoing(self, fit: Fit) -> Floats:
        """The least that the objective rises if the support's i-th and j-th moves are undone.

        Away from an optimum, the objective rises by at least the loss's own curvature.
        """
        S, unknown = fit.support, np.zeros((len(fit.support),) * 2)
        if len(S) > len(self._shared) + len(self._stiff) and self._diagonal is None:
            return unknown
        columns, sizes = np.hstack([self._columns[S], self._stiff[:, S].T]), self._squares[S]
        products = columns @ columns.T
        np.fill_diagonal(products, sizes)
        inverse, singular = lapack.dposv(products, np.eye(len(S)))[1:]
        if singular or not (slack := inverse.diagonal()) @ sizes < _MOST_SLACK:
            return unknown
        moves, follow = fit.weights - self.base[S], inverse / slack[:, None]
        # Undoing the i-th shifts the others. The floor only lowers the bound, where rounding rules.
        left = np.maximum(slack - follow * inverse, 0.1 * slack)
        both = (moves**2 / slack)[:, None] + (moves - follow * moves[:, None]) ** 2 / left
        return _SAFE * both

    def _kinks(self, cap_prices: Floats) -> tuple[list[tuple[Floats, Floats]], Floats]:
        """The penalty and the caps as a sum of rate * |move - kink|, and a slope beside those."""
        p, tau = self.problem, self.tau
        prices = dict(zip((cap.name for cap in p.caps), cap_prices, strict=True))
        at_holding = tau * (p.costs + p.sell_costs) / 2 + prices.get("max_turnover", 0.0)
        at_zero = tau * p.short_costs / 2 + prices.get("max_gross", 0.0)
        kinks = (p.holdings - self.base, at_holding), (-self.base, at_zero)
        tilt = tau * ((p.costs - p.sell_costs - p.short_costs) / 2 - p.reward)
        return [kink for kink in kinks if kink[1].any()], tilt

    def swaps(self, fit: Fit) -> Floats:
        """About the least that the objective can change by if asset j replaces the i-th: [i, j].

        The others adjust freely. They pay for the limits and the penalty at today's rates, which by
        duality gives a lower bound. That is exact where no weight then reaches a bound or a kink.
        """
        p, S = self.problem, fit.support
        moves = fit.weights - self.base[S]
        products = np.array([self._products(j) for j in S.tolist()])
        slope = (
            moves @ products - self._pull + fit.multipliers[: len(self.C)] @ self.C / 2
        )  # half the gradient
        kinks, tilt = self._kinks(fit.multipliers[len(self.C) :])
        slope += tilt / 2
        products += self._stiff[:, S].T @ self._stiff
        inverse = np.linalg.inv(products[:, S] + self._ridge * np.eye(len(S)))
        follow = inverse @ products  # how the support makes way for a unit of each asset
        apart = np.maximum(self._squares - np.einsum("ij,ij->j", products, follow), self._ridge)
        firm = 1 / np.maximum(inverse.diagonal(), 1e-300)
        leaving = moves * (firm * moves - 2 * slope[S])
        curvature = apart + firm[:, None] * follow**2
        pull = (firm * moves)[:, None] * follow - slope
        t = pull / curvature
        for kink, rate in kinks:
            t = np.clip(kink, t - rate / (2 * curvature), t + rate / (2 * curvature))
            leaving += rate[S] * (abs(kink[S]) - abs(moves - kink[S]))
        if self.least and not self.base.any():
            t = np.copysign(np.maximum(abs(t), self.least), t)
        t = np.minimum(np.maximum(t, p.lower - self.base), p.upper - self.base)
        change = t * (t * curvature - 2 * pull) + leaving[:, None]
        for kink, rate in kinks:
            change += rate * (abs(t - kink) - abs(kink))
        change[:, S] = change[self.forced[S]] = change[:, ~self.movable] = np.inf
        return change
