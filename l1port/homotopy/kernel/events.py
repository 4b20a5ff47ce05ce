"""The first thing that blocks the straight way from the current point to its target.

A free variable is blocked by an end of its piece, and a pinned one when the pull on it outgrows
the slope beside it. Either has a `gap` to that limit now and an `excess` over it at the target.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.homotopy.kernel.compiling import inlined
from l1port.homotopy.kernel.spans.steps import length, price, widen
from l1port.homotopy.kernel.state import ROUNDING, State, noise

# Lawson and Hanson's rule may take this many events per variable at one t. Then the least index
# wins, which can be slow but cannot cycle.
PATIENCE = 20
# The next event is first sought within this many average steps.
REACH = 4.0
# A slack with a cost wins a tie by this factor, so that no offsetting positions take its place.
FAVOUR = 0.01


class Event(NamedTuple):
    code: int  # 2 * variable, plus 1 for the upward side; -1 when nothing blocks
    gap: float
    excess: float
    urgency: float  # infinite for a tie with the current t
    rank: float  # among such ties, the highest goes first


@inlined
def earlier(
    s: State, best: Event, code: int, gap: float, excess: float, blur: float, rank: float
) -> Event:
    """Of near ties, `blur` lets the best conditioned win."""
    if gap <= 0.0:
        rank = rank if s.now.standstill <= PATIENCE * len(s.x) else -float(code)
        if rank > best.rank:
            return Event(code, 0.0, excess, np.inf, rank)
    elif excess > best.urgency * (gap + blur):
        return Event(code, gap, excess, excess / (gap + blur), -np.inf)
    return best


@inlined
def first_exit(s: State) -> Event:
    """Tied exits precede tied entries, in the order in which they block the trial point."""
    best = Event(-1, 1.0, 0.0, 1e-200, -np.inf)
    tolerance = noise(s.now, max(s.now.largest, s.now.largest0))
    blur = 0.1 * noise(s.now, s.now.largest)
    active, x, x0, norm, floor, ceiling = s.factor.active, s.x, s.x0, s.norm, s.floor, s.ceiling
    for row in range(s.now.k):
        j = np.uintp(active[row])  # unsigned, which spares the check for a negative index
        over, under = x0[row] - ceiling[j], floor[j] - x0[row]
        excess = max(over, under) * norm[j]
        if excess > tolerance and s.barred[j] != s.now.entries + s.now.exits:
            up = over > under
            gap = ceiling[j] - x[j] if up else x[j] - floor[j]
            lead = abs(s.lead[j]) * norm[j] if s.now.standstill else 0.0
            rank = excess / (excess + lead + blur)
            best = earlier(s, best, 2 * active[row] + up, gap * norm[j], excess, blur, rank)
    return best


@inlined
def first_entry(s: State, first: int, best: Event, tie: float, tolerance: float) -> Event:
    """Among the watched from place `first` on. A pull rounds by `tie` now, and then `tolerance`."""
    now = s.now
    t, undo, exits = now.t, now.undo, now.exits
    watched, g, g0, left, right, norm = s.watch[first:], s.g, s.g0, s.left, s.right, s.norm
    for place in range(now.watched - first):
        j = np.uintp(watched[place])
        # Both sides are tried with arithmetic, since a branch on the sign could not be predicted.
        above, below, blur = t * right[j] - g[j], g[j] - t * left[j], tie * norm[j]
        urgency = min(best.urgency, 1e100)
        if max(g0[j] - urgency * (above - blur), -g0[j] - urgency * (below - blur)) >= 0.0:
            up, excess = g0[j] > 0.0, abs(g0[j])
            gap, code = above if up else below, 2 * watched[place] + up
            if excess > tolerance * norm[j] and s.barred[j] != exits and code != undo:
                gap = gap if gap > blur else 0.0
                share = FAVOUR if watched[place] >= s.assets and s.penalty.cost[j] > 0.0 else 1.0
                rank = -share * norm[j] / excess
                best = earlier(s, best, code, gap, excess, 0.1 * share * blur, rank)
    return best


@inlined
def next_event(s: State) -> Event:
    best = first_exit(s)
    if s.now.misfit == 0.0:  # an exact fit: every pull fades in step with t
        return best
    every = price(s.span, s, False)
    tie, tolerance = ROUNDING * length(s.span, s, s.rho), ROUNDING * length(s.span, s, s.rho0)
    first, reach, proved = 0, REACH * s.now.stride, 0.0
    while True:
        best = first_entry(s, first, best, tie, tolerance)
        theta = max(best.gap / (best.gap + best.excess), ROUNDING)
        if every or theta <= proved:
            return best
        first, proved = s.now.watched, min(theta, reach)
        widen(s.span, s, proved)
        reach = max(4.0 * reach, 1e-3)
