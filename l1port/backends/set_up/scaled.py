"""The problem in the units that generic solvers expect, and their answers back in the user's."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from l1port.model.answers.solution import FAILED, INACCURATE, SOLVED, Solution
from l1port.model.arrays import Floats
from l1port.model.errors import UnsupportedError
from l1port.model.posing.problem import Problem
from l1port.model.posing.terms import BY_ASSET, PLAIN

# A limit this far away ruins an interior-point method's start. It is checked afterwards instead.
_FAR = 1e6
_DWARFING = 10.0


class Point(NamedTuple):
    """A solver's answer at one tau, in scaled units."""

    status: str
    native_status: str
    x: Floats | None = None
    multipliers: Floats | None = None


def _typical(sizes: Floats) -> float:
    """The median of those that are positive. `np.median` takes longer than a small solve's step."""
    positive = np.sort(sizes[sizes > 0])
    n = len(positive)
    return float(positive[(n - 1) // 2] + positive[n // 2]) / 2 if n else 1.0


def _unit(p: Problem, sides: Floats, column_size: float, taus: Floats | None) -> float:
    """How large the weights are, judged without solving. `sides` are per unit of weight."""
    a, h = sides[: len(p.a)], sides[len(p.a) :]
    # The budget, the holdings and any limit that excludes zero each force weights of their size.
    forced = np.concatenate([abs(a), abs(p.holdings), -h, p.lower, -p.upper]).max()
    # The target draws them to its own size, but no further than the bounds and caps let them go.
    reach = min([np.maximum(-p.lower, p.upper).max(), *(cap.most for cap in p.caps)])
    drawn = min(np.sqrt(p.y @ p.y) / column_size, reach)
    if len(p.a) and drawn > _DWARFING * forced:  # most of y may only add a constant to the loss
        drawn = min(drawn, _DWARFING * abs(p.design.pull(p.y)).max() / column_size**2)
    if not forced and p.terms.reward is not None and taus is not None and taus.any():
        # So does the reward, in proportion to tau.
        drawn = max(drawn, min(taus[taus > 0].min() * abs(p.reward).max() / column_size**2, reach))
    if unit := max(forced, drawn):
        return float(unit)
    # Zero is optimal. Any unit serves in which the limits are not lost in a solver's tolerances.
    limits = abs(np.concatenate([h, p.lower, p.upper, [cap.most for cap in p.caps]]))
    return float(limits[limits > 0].min(initial=1.0))


class Scaled:
    """Minimise |y - R x|^2 + t * costs . |x|, with C x = sides on the first `equalities` rows,
    C x <= sides on the others, and lower <= x <= upper. Any further terms are in `posed`.

    x is the trades. Typical columns, the costs, each row's largest entry and the weights are all
    near 1, since every solver's tolerances are partly absolute.

    The scaled `R` is a copy, made on first use. A solver that will ask for `gram` says so at once,
    and the columns' sizes then come from its diagonal and not from another pass over the data.
    """

    def __init__(
        self, problem: Problem, with_gram: bool = False, taus: Floats | None = None
    ) -> None:
        self.started = time.perf_counter()
        p = self.problem = problem
        self.equalities = len(p.a)
        C = np.concatenate([p.A, p.G])
        self.row_sizes = abs(C).max(axis=1)
        self.row_sizes[self.row_sizes == 0] = 1.0
        self.C = C / self.row_sizes[:, None]
        sides = np.concatenate([p.a, p.h]) / self.row_sizes
        if with_gram:
            self.gram = p.design.gram()
            self.column_size = _typical(np.sqrt(self.gram.diagonal()))
            self.gram *= self.column_size**-2
        else:
            self.column_size = _typical(p.design.lengths())
        self.cost_size = _typical(p.steepness)
        self.costs = p.costs / self.cost_size
        self.unit = _unit(p, sides, self.column_size, taus)
        self.kept_caps = [cap.most <= _FAR * self.unit for cap in p.caps]
        y = p.y
        if np.count_nonzero(p.holdings):
            y, sides = y - p.design.times(p.holdings), sides - self.C @ p.holdings
        self.y, self.sides = y / (self.column_size * self.unit), sides / self.unit
        if len(p.h):
            far = (self.sides > _FAR) & (np.arange(len(sides)) >= self.equalities)
            self.C[far], self.sides[far] = 0.0, 1.0

    @cached_property
    def R(self) -> Floats:
        return self.problem.design.plain() / self.column_size

    def parts(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The loss as |y - dense x|^2 + |z - diagonal * x|^2: dense, y, diagonal and z."""
        design, (y, z) = self.problem.design, self.problem.design.split(self.y)
        diagonal = 0 * z if design.diagonal is None else design.diagonal
        return design.dense / self.column_size, y, diagonal / self.column_size, z

    @cached_property
    def gram(self) -> Floats:
        gram = self.problem.design.gram()
        gram *= self.column_size**-2
        return gram

    @property
    def pull(self) -> Floats:
        """R'y."""
        return self.problem.design.pull(self.y) / self.column_size

    @cached_property
    def lower(self) -> Floats:
        lower = (self.problem.lower - self.problem.holdings) / self.unit
        return np.where(lower < -_FAR, -np.inf, lower)

    @cached_property
    def upper(self) -> Floats:
        upper = (self.problem.upper - self.problem.holdings) / self.unit
        return np.where(upper > _FAR, np.inf, upper)

    @cached_property
    def posed(self) -> Problem:
        """All but the loss in these units, in weights and not in trades."""
        p, m, held = self.problem, self.equalities, self.problem.holdings / self.unit
        terms: dict[str, Any] = {
            name: term / self.cost_size
            for name in BY_ASSET
            if (term := getattr(p.terms, name)) is not None
        }
        terms |= {cap.name: cap.most / self.unit for cap in compress(p.caps, self.kept_caps)}
        sides = self.sides + self.C @ held
        return p.with_parts(
            A=self.C[:m], a=sides[:m], G=self.C[m:], h=sides[m:], costs=self.costs, holdings=held,
            lower=self.lower + held, upper=self.upper + held, terms=PLAIN._replace(**terms),
        )  # fmt: skip

    def t(self, taus: Floats) -> Floats:
        return taus * (self.cost_size / (self.column_size**2 * self.unit))

    def weights(self, x: Floats) -> Floats:
        """Rows of x in the user's units; NaN where one breaks a limit that was set aside."""
        p = self.problem
        W = self.unit * x
        W += p.holdings
        if np.vdot(x, x) * x.shape[1] <= _FAR**2:  # no row can be that large
            return W
        for i in np.flatnonzero(abs(x).sum(axis=1) > _FAR):
            margin = 1e-9 * abs(W[i]).sum()
            beyond = (p.G @ W[i] - p.h) / self.row_sizes[self.equalities :]
            over = [cap.total(W[i]) - cap.most for cap in p.caps]
            if max((p.lower - W[i]).max(), (W[i] - p.upper).max(), *beyond, *over) > margin:
                W[i] = np.nan
        return W

    def positive_costs(self, name: str) -> Floats:
        """The costs, for a solver that has none and must divide the columns by them."""
        if not self.costs.all():
            raise UnsupportedError(f"{name} does not support zero costs.")
        return self.costs

    def per_cost(self, name: str) -> tuple[Floats, Floats]:
        """R'R and R'y for columns that are divided by their costs. It may be `gram` itself."""
        costs = self.positive_costs(name)
        if (costs == 1).all():
            return self.gram, self.pull
        return self.gram / np.outer(costs, costs), self.pull / costs

    def sweep(self, taus: Floats, solve_at: Callable[[float], Point]) -> Solution:
        """Solve from the largest tau down, so that each answer warm-starts the next."""
        setup_time, t = time.perf_counter() - self.started, self.t(taus)
        x = np.full((len(taus), len(self.costs)), np.nan)
        sizes = np.concatenate([self.row_sizes, np.ones(len(self.kept_caps))])
        multipliers = np.full((len(taus), len(sizes)), np.nan)
        aside = [len(self.sides) + k for k, near in enumerate(self.kept_caps) if not near]
        kept = np.delete(np.arange(len(sizes)), aside) if aside else slice(None)
        status, native = [FAILED] * len(taus), [""] * len(taus)
        for i in np.argsort(-taus, kind="stable"):
            point = solve_at(float(t[i]))
            status[i], native[i] = point.status, point.native_status
            if point.x is not None:
                x[i] = point.x
            if point.multipliers is not None:
                multipliers[i, kept] = point.multipliers
        multipliers[:, aside] = 0.0
        multipliers *= self.column_size**2 * self.unit / sizes
        return Solution(
            taus,
            self.weights(x),
            status,
            native_status=native,
            multipliers=multipliers,
            setup_time=setup_time,
        )

    def read_path(
        self, taus: Floats, knots: Floats, x: Floats, costs: Floats | float = 1.0
    ) -> Floats:
        """Interpolate a peer's breakpoints, with t falling. Below the last the weights are NaN.

        `costs` are what the peer's columns were divided by.
        """
        t = self.t(taus)
        place = np.interp(-t, -knots, np.arange(len(knots)))
        above = place.astype(int)
        start, trades = x[above], x[np.minimum(above + 1, len(knots) - 1)]
        trades -= start
        trades *= (place - above)[:, None]
        trades += start
        trades /= costs
        weights = self.weights(trades)
        weights[t < knots[-1] - 1e-9 * max(knots[-1], 1e-3)] = np.nan
        return weights

    def approximate(
        self,
        taus: Floats,
        weights: Floats,
        accuracy: float,
        setup_time: float | None,
        lost: str,
        sound: Any = True,
    ) -> Solution:
        """The answer of a solver that has the equalities in its loss, if it has any.

        It is inaccurate where it misses them or is not `sound`, and `lost` where it is not finite.
        """
        p = self.problem
        allowed = accuracy * self.unit * self.row_sizes[: self.equalities]
        met = (abs(weights @ p.A.T - p.a) <= allowed).all(axis=1) & sound
        status = tuple([SOLVED if ok else INACCURATE for ok in met.tolist()])
        if not np.isfinite(weights).all():
            words = np.where(np.isfinite(weights).all(axis=1), status, lost).tolist()
            return Solution(taus, weights, words, setup_time=setup_time)
        return Solution.unchecked(
            taus=taus, weights=weights, status=status, native_status=status, setup_time=setup_time
        )
