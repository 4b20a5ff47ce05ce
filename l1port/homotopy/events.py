"""The first thing that blocks the straight way from the current point to its target.

A free variable is blocked by an end of its piece, and a pinned one when the pull on it outgrows
the slope beside it. Either has a `gap` to that limit now and an `excess` over it at the target.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.homotopy.state import ROUNDING, SCREEN_FROM, State, noise
from l1port.homotopy.unit import inlined, routine
from l1port.homotopy.vectors import add, assign, blend, correlate, dot, fill

# Lawson and Hanson's rule may take this many events per variable at one t. Then the least index
# wins, which can be slow but cannot cycle.
PATIENCE = 20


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
def price(s: State, first: int) -> None:
    """Bring the pull up to date for the watched variables from place `first` on."""
    screen = s.screen
    correlate(s.M, screen.watch[first:], s.now.watched - first, s.rho, s.rho0, screen.g, screen.g0)
    s.now.survey_work += s.now.watched - first


@inlined
def first_entry(s: State, first: int, best: Event) -> Event:
    screen, now, width = s.screen, s.now, len(s.b)
    t, undo, exits = now.t, now.undo, now.exits
    tie = ROUNDING * np.sqrt(dot(s.rho, s.rho, width))
    tolerance = ROUNDING * np.sqrt(dot(s.rho0, s.rho0, width))
    watched, g, g0, left, right, norm = (
        screen.watch[first:],
        screen.g,
        screen.g0,
        s.left,
        s.right,
        s.norm,
    )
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
                best = earlier(s, best, code, gap, excess, 0.1 * blur, -norm[j] / excess)
    return best


@inlined
def watch_all(s: State) -> None:
    """Watch every pinned variable that could move."""
    count, watched, left, right = 0, s.screen.watch, s.left, s.right
    for j in range(len(left)):
        watched[count] = j
        count += (left[j] > -np.inf) | (right[j] < np.inf)
    s.now.watched = count
    s.now.survey_age = s.now.survey_work = 0


@inlined
def watch(s: State, j: int) -> None:
    if s.now.t_survey > 0.0 and s.screen.unwatched[j] > 0.0:
        s.screen.unwatched[j] = 0.0
        s.screen.watch[s.now.watched] = j
        s.now.watched += 1


@routine
def watch_suspects(s: State, theta: float) -> None:
    """Watch each variable that cannot be proved to stay pinned for a share theta of the way.

    The last survey predicts the pull as if no event had happened since. By Cauchy-Schwarz the
    true pull differs by at most the column's length times that of the error in rho. Columns
    mostly point along the market and errors do not, so the two parts are bounded apart.
    """
    screen, error, periods = s.screen, s.factor.scratch, s.periods
    t = max((1.0 - theta) * s.now.t, 1e-200)
    share, width = t / s.now.t_survey, len(error)
    blend(error, s.rho, s.rho0, theta, width)
    rounding = 10.0 * ROUNDING * np.sqrt(dot(error, error, width))
    add(error, -share, screen.rho, width)
    add(error, share - 1.0, screen.rho0, width)
    along = dot(error, screen.market, periods) ** 2 + dot(error[periods:], error[periods:], s.rows)
    along, across = np.sqrt(along) + rounding, np.sqrt(dot(error, error, periods))
    g, g0, left, right, norm = screen.g, screen.g0, s.left, s.right, s.norm
    spread, unwatched, room = screen.spread, screen.unwatched, screen.room
    for j in range(len(room)):
        pull = g0[j] + share * (g[j] - g0[j])
        above, below = t * right[j] - pull, pull - t * left[j]
        least = (above if above < below else below) - along * norm[j] - across * spread[j]
        room[j] = least if unwatched[j] > 0.0 else 1.0
    for j in range(len(room)):
        if room[j] < 0.0:
            watch(s, j)


@inlined
def next_event(s: State) -> Event:
    now, screen, width = s.now, s.screen, len(s.b)
    best = first_exit(s)
    if now.misfit == 0.0:  # an exact fit: every pull fades in step with t
        return best
    # Survey again once the watch list costs more per event than the average since the last survey.
    survey = now.t_survey == 0.0 or now.watched * now.survey_age > now.survey_work
    if survey:
        watch_all(s)
    now.survey_age += 1
    first, reach, proved = 0, 4.0 * now.stride, 0.0
    while True:
        price(s, first)
        best = first_entry(s, first, best)
        theta = max(best.gap / (best.gap + best.excess), ROUNDING)
        if survey or theta <= proved:
            break
        first, proved = now.watched, min(theta, reach)
        watch_suspects(s, proved)
        reach = max(4.0 * reach, 1e-3)
    if survey and s.M.size >= SCREEN_FROM:
        assign(screen.rho, 1.0, s.rho, width)
        assign(screen.rho0, 1.0, s.rho0, width)
        fill(screen.unwatched, 1.0, len(s.x))
        now.t_survey, now.watched = now.t, 0
    return best
