"""The problem in the units that generic solvers expect, and their answers back in the user's."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from l1port.model.arrays import Floats
from l1port.model.errors import UnsupportedError
from l1port.model.problem import Problem
from l1port.model.solution import FAILED, Solution

# A limit this far away ruins an interior-point method's start. It is checked afterwards instead.
_FAR = 1e6


class Point(NamedTuple):
    """A solver's answer at one tau, in scaled units."""

    status: str
    native_status: str
    x: Floats | None = None
    multipliers: Floats | None = None


def _typical(sizes: Floats) -> float:
    positive = sizes[sizes > 0]
    return float(np.median(positive)) if len(positive) else 1.0


def _unit(p: Problem, sides: Floats, column_size: float) -> float:
    """How large the weights are, judged without solving. `sides` are per unit of weight."""
    a, h = sides[: len(p.a)], sides[len(p.a) :]
    # The budget, the holdings and any limit that excludes zero each force weights of their size.
    forced = np.concatenate([abs(a), abs(p.holdings), -h, p.lower, -p.upper]).max()
    # The target draws them to its own size, but no further than the bounds let them go.
    reach = np.maximum(-p.lower, p.upper).max()
    drawn = min(np.linalg.norm(p.y) / column_size, reach)
    if unit := max(forced, drawn):
        return float(unit)
    # Zero is optimal. Any unit serves in which the limits are not lost in a solver's tolerances.
    limits = abs(np.concatenate([h, p.lower, p.upper]))
    return float(limits[limits > 0].min(initial=1.0))


class Scaled:
    """Minimise |y - R x|^2 + t * costs . |x|, with C x = sides on the first `equalities` rows,
    C x <= sides on the others, and lower <= x <= upper.

    x is the trades. Typical columns, the costs, each row's largest entry and the weights are all
    near 1, since every solver's tolerances are partly absolute.
    """

    def __init__(self, problem: Problem) -> None:
        self.started = time.perf_counter()
        p = self.problem = problem
        self.equalities = len(p.a)
        C = np.vstack([p.A, p.G])
        self.row_sizes = np.where(C.any(axis=1), abs(C).max(axis=1), 1.0)
        self.C = C / self.row_sizes[:, None]
        sides = np.concatenate([p.a, p.h]) / self.row_sizes
        self.column_size = _typical(np.sqrt(np.einsum("ij,ij->j", p.R, p.R)))
        self.cost_size = _typical(p.costs)
        self.unit = _unit(p, sides, self.column_size)
        self.R = p.R / self.column_size
        self.y = (p.y - p.R @ p.holdings) / (self.column_size * self.unit)
        self.sides = (sides - self.C @ p.holdings) / self.unit
        self.costs = p.costs / self.cost_size
        self.lower, self.upper = (
            (p.lower - p.holdings) / self.unit,
            (p.upper - p.holdings) / self.unit,
        )
        self.lower[self.lower < -_FAR], self.upper[self.upper > _FAR] = -np.inf, np.inf
        far = (self.sides > _FAR) & (np.arange(len(sides)) >= self.equalities)
        self.C[far], self.sides[far] = 0.0, 1.0

    def t(self, taus: Floats) -> Floats:
        return taus * (self.cost_size / (self.column_size**2 * self.unit))

    def weights(self, x: Floats) -> Floats:
        """Rows of x in the user's units; NaN where one breaks a limit that was set aside."""
        p = self.problem
        W = p.holdings + self.unit * x
        for i in np.flatnonzero(abs(x).sum(axis=1) > _FAR):
            margin = 1e-9 * abs(W[i]).sum()
            beyond = (p.G @ W[i] - p.h) / self.row_sizes[self.equalities :]
            if max((p.lower - W[i]).max(), (W[i] - p.upper).max(), *beyond) > margin:
                W[i] = np.nan
        return W

    def positive_costs(self, name: str) -> Floats:
        """The costs, for a solver that has none and must divide the columns by them."""
        if not self.costs.all():
            raise UnsupportedError(f"{name} does not support zero costs.")
        return self.costs

    def sweep(self, taus: Floats, solve_at: Callable[[float], Point]) -> Solution:
        """Solve from the largest tau down, so that each answer warm-starts the next."""
        setup_time, t = time.perf_counter() - self.started, self.t(taus)
        x = np.full((len(taus), len(self.costs)), np.nan)
        multipliers = np.full((len(taus), len(self.sides)), np.nan)
        status, native = [FAILED] * len(taus), [""] * len(taus)
        for i in np.argsort(-taus, kind="stable"):
            point = solve_at(float(t[i]))
            status[i], native[i] = point.status, point.native_status
            if point.x is not None:
                x[i] = point.x
            if point.multipliers is not None:
                multipliers[i] = point.multipliers
        multipliers *= self.column_size**2 * self.unit / self.row_sizes
        return Solution(
            taus,
            self.weights(x),
            status,
            native_status=native,
            multipliers=multipliers,
            setup_time=setup_time,
        )

    def read_path(self, taus: Floats, knots: Floats, x: Floats) -> Floats:
        """Interpolate a peer's breakpoints, with t falling. Below the last the weights are NaN."""
        t = self.t(taus)
        place = np.interp(-t, -knots, np.arange(len(knots)))
        above = place.astype(int)
        below, theta = np.minimum(above + 1, len(knots) - 1), (place - above)[:, None]
        weights = self.weights(x[above] + theta * (x[below] - x[above]))
        weights[t < knots[-1] - 1e-9 * max(knots[-1], 1e-3)] = np.nan
        return weights
