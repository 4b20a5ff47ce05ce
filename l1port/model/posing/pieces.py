"""Each asset's line, cut into pieces on which the penalty and the caps are linear.

The cuts are at its holding, at 0 and at its bounds. An asset starts at the point nearest its
holding and moves along one piece after another, up or down. A later piece is never the cheaper, so
an optimum fills them in order, and any problem becomes a plain one with a variable for each piece.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.model.arrays import Floats, Ints, frozen
from l1port.model.posing.design import Design
from l1port.model.posing.problem import Problem, Wording
from l1port.model.posing.terms import PLAIN


class Pieces(NamedTuple):
    """The first pieces are the assets' own, one each and in order. An inner precedes its outer."""

    base: Floats  # by asset: where it starts
    owner: Ints
    start: Floats  # the weight at which a piece begins
    end: Floats
    direction: Floats  # 1 or -1
    slope: Floats  # of the penalty, along the direction
    caps: Floats  # by cap and piece: the slope of that cap's total, likewise
    room: Floats  # by cap: what it leaves at `base`

    @property
    def width(self) -> Floats:
        return abs(self.end - self.start)

    @property
    def origin(self) -> Floats:
        """In the `plain` problem: the asset's base for its first piece, and 0 for the others."""
        return np.concatenate([self.base, np.zeros(len(self.owner) - len(self.base))])

    @property
    def far(self) -> Floats:
        """The other end there. It is never short of the piece's, so that bounds are met exactly."""
        far = self.end - self.start
        short = (self.start + far - np.where(np.isinf(far), 0.0, self.end)) * self.direction < 0
        far[short] = np.nextafter(far[short], self.direction[short] * np.inf)
        return np.concatenate([self.end[: len(self.base)], far[len(self.base) :]])


def cut(p: Problem) -> Pieces:
    n, base = len(p.costs), np.clip(p.holdings, p.lower, p.upper)
    bends = (p.short_costs > 0) | (p.max_gross is not None)  # at 0
    first = np.where(base < p.upper, 1.0, -1.0)
    direction = np.concatenate([first, -first, first, -first])
    owner = np.arange(4 * n) % n
    bound = np.where(direction > 0, p.upper[owner], p.lower[owner])
    crosses = bends[owner] & (base[owner] * direction < 0) & (bound * direction > 0)
    outer = np.arange(4 * n) >= 2 * n
    start, end = np.where(outer, 0.0, base[owner]), np.where(crosses & ~outer, 0.0, bound)
    kept = np.where(outer, crosses, start != end) | (np.arange(4 * n) < n)
    owner, start, end, direction = owner[kept], start[kept], end[kept], direction[kept]

    is_short = np.minimum(start, end) < 0
    slope = np.where(direction > 0, p.costs[owner], p.sell_costs[owner])
    slope -= direction * (p.reward[owner] + is_short * p.short_costs[owner])
    slope[abs(slope) <= 1e-15 * p.steepness[owner]] = 0.0
    rates = {"max_gross": np.where(is_short, -direction, direction), "max_turnover": abs(direction)}
    caps = np.array([rates[cap.name] for cap in p.caps]).reshape(-1, len(owner))
    room = np.array([cap.most - cap.total(base) for cap in p.caps])
    return Pieces(base, owner, start, end, direction, slope, caps, room)


def plain(p: Problem, pieces: Pieces, slope: Floats) -> Problem:
    """The problem in the pieces, with these slopes. The caps become the last rows of G.

    An asset's weight is the sum of its variables. A piece with a negative slope has its holding at
    its far end. Pieces fill in order, so a diagonal term in their sum is a sum of terms in each.
    """
    owner, origin, far = pieces.owner, pieces.origin, pieces.far
    (dense, diagonal), y = p.design, p.y
    if diagonal is not None:
        (shared, own), diagonal = p.design.split(y), frozen(diagonal[owner])
        y = np.concatenate(
            [shared, (own[owner] - diagonal * (pieces.start - origin))[diagonal > 0]]
        )
    rows = pieces.caps * pieces.direction
    return p.with_parts(
        design=Design(frozen(dense.take(owner, axis=1)), diagonal),
        y=y,
        A=p.A.take(owner, axis=1),
        G=np.vstack([p.G.take(owner, axis=1), rows]),
        h=np.concatenate([p.h, _sides(p, pieces, rows)]),
        costs=abs(slope),
        holdings=np.where(slope < 0, far, origin),
        lower=np.minimum(origin, far),
        upper=np.maximum(origin, far),
        assets=range(len(owner)),
        wording=Wording(range(len(p.a)), range(len(p.h) + len(rows))),
        outlook=None,
        terms=PLAIN,
    )


def _sides(p: Problem, pieces: Pieces, rows: Floats) -> Floats:
    """Where a cap is just met at the base, rounding must leave neither room nor a conflict."""
    sizes = np.array([cap.most + abs(pieces.base).sum() for cap in p.caps])
    room = np.where(abs(pieces.room) <= 1e-14 * sizes, 0.0, pieces.room)
    sides = room + rows @ pieces.origin
    return np.where(abs(sides) <= 1e-14 * sizes, 0.0, sides)


def folded(p: Problem, pieces: Pieces, X: Floats) -> Floats:
    """The weights for rows of the plain problem's variables."""
    W = np.array([np.bincount(pieces.owner, x, len(p.costs)) for x in X])
    # Only rounding is clipped: a solver's own breach of a bound must stay in its answer.
    clipped = np.clip(W, p.lower, p.upper)
    return np.where(abs(W - clipped) <= 1e-15 * (abs(clipped) + abs(pieces.base)), clipped, W)


def with_implied_bounds(p: Problem) -> Problem:
    """Finite bounds where the caps or the budget limit a weight anyway, but well out of reach."""
    reach = min([abs(cap.level).max() + cap.most for cap in p.caps], default=np.inf)
    if p.budget is not None:
        reach = min(reach, abs(p.budget) + 2 * min(abs(p.lower).sum(), abs(p.upper).sum()))
    reach = 2 * max(reach, abs(np.clip(p.holdings, p.lower, p.upper)).max()) or 1.0
    lower, upper = (np.where(np.isinf(b), np.copysign(reach, b), b) for b in (p.lower, p.upper))
    return p.with_parts(lower=lower, upper=upper)
