"""Pieces that gain by moving: those whose reward exceeds their cost.

The kernel takes only costs. So the moves on such pieces share an extra row, moves + slack = reach.
Adding a multiple of that row to the penalty changes nothing, and leaves a cost on each of them and
on the slack. Wherever the row's multiplier is zero, the answer is that of the problem without it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.homotopy.driver import Task, task_for
from l1port.model.answers.breakpoints import Breakpoints
from l1port.model.arrays import Floats
from l1port.model.checking.certificate import Conditions
from l1port.model.checking.path_certificate import ray_errors
from l1port.model.posing.pieces import Pieces, plain
from l1port.model.posing.problem import Problem

# The first reach, in sizes of the book, and how it grows. A needlessly large one would cost digits.
_FIRST, GROWTH = 8.0, 16.0
_NIL = 1e-10


def first_reach(p: Problem, pieces: Pieces) -> float:
    """Beyond what the limits allow, where they say so, or else several times the book."""
    gaining, held = pieces.width[pieces.slope < 0].sum(), abs(pieces.base).sum()
    capped = min((cap.most + held for cap in p.caps), default=np.inf)
    spreads = abs(p.a) / np.maximum(abs(p.A).max(axis=1), 1e-300)
    book = max(held, spreads.max(initial=0.0))
    book = book or float(np.linalg.norm(p.y) / (p.design.lengths().max() or 1.0)) or 1.0
    limited = min(gaining, capped)
    return float(2 * limited if 0 < limited < 1e3 * book else _FIRST * book)


def within_reach(p: Problem, pieces: Pieces, reach: float) -> Task:
    """The extra row is the last of A."""
    gaining, cost = pieces.slope < 0, -pieces.slope.min()
    lifted, row = plain(p, pieces, pieces.slope + cost * gaining), gaining * pieces.direction
    A, a = np.vstack([lifted.A, row]), np.append(lifted.a, reach + row @ pieces.origin)
    task = task_for(lifted.with_parts(A=A, a=a), p, pieces.owner[len(p.costs) :])
    return task._replace(ranges=task.ranges.with_slack(len(p.a), cost))


def binds(p: Problem, taus: Floats, multipliers: Floats) -> np.ndarray:
    """At each tau, whether the extra row holds the weights back."""
    return multipliers[:, len(p.a)] > _NIL * taus * p.steepness.max()


class Known(NamedTuple):
    """What shorter reaches showed of the true path. It is kept, since it has the more digits."""

    top: tuple[Breakpoints, ...] = ()  # the points above `high`
    high: float = np.inf
    low: float = -np.inf
    foot: tuple[Breakpoints, ...] = ()  # and those below `low`

    def around(self, points: Breakpoints, high: float = np.inf) -> Breakpoints:
        middle = points.between(min(high, self.high), self.low)
        parts = [*self.top, middle, *self.foot]
        return parts[0].joined(*parts[1:])


def released(p: Problem, points: Breakpoints, known: Known) -> Breakpoints | Known:
    """The path without the extra row, or if its reach hides a part, what is known by now.

    If the row binds above a segment that can go on for ever, that segment is the path's ray.
    """
    bound = np.flatnonzero(binds(p, points.taus, points.multipliers))
    at_the_top = binds(p, np.ones(1), points.prices[None])[0]
    nu, prices = (np.delete(x, len(p.a), axis=-1) for x in (points.multipliers, points.prices))
    points, taus = points._replace(multipliers=nu, prices=prices), points.taus
    if not (len(bound) or at_the_top):
        return known.around(points) if known.top or known.foot else points
    if not (at_the_top or known.top) and bound[0] > 1:
        high = taus[bound[0] - 2 : bound[0]].mean()
        known = known._replace(top=(points.between(np.inf, high),), high=high)
    if (first := bound[-1] + 1 if len(bound) else 0) + 1 >= len(taus):
        return known
    (above, below), fall = points.dense(first, first + 2), taus[first] - taus[first + 1]
    low = max(taus[first] - fall / 2, known.low)
    foot = known._replace(top=()).around(points, low)
    ray = np.where(abs(above - below) > 1e-12 * abs(above).max(), above - below, 0.0) / fall
    whole = foot._replace(ray=ray if ray.any() else None, prices=(nu[first] - nu[first + 1]) / fall)
    if max(ray_errors(Conditions(p), whole, _NIL)) <= 10 * _NIL:
        return whole
    return known._replace(low=low, foot=(foot,))


def directions(p: Problem) -> Problem:
    """The moves of unit size that no limit ever stops. At tau = 0 only riskless ones are left."""
    lower, upper = (np.where(np.isinf(bound), bound, 0.0) for bound in (p.lower, p.upper))
    zeros = {name: 0 * getattr(p, name) for name in ("y", "a", "h", "holdings")}
    return p.with_parts(lower=lower, upper=upper, outlook=None, **zeros).within(max_gross=1.0)
