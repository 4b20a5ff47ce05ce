"""The first thing that blocks the straight way from the current point to its target.

A free variable is blocked by an end of its piece, and a pinned one when the pull on it outgrows
the slope beside it. Either has a `gap` to that limit now and an `excess` over it at the target.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.homotopy.state import ROUNDING, State, noise
from l1port.homotopy.unit import inlined, routine
from l1port.homotopy.vectors import assign, correlate, dot, fill

# Below this many entries of M, pricing every column costs less than screening them.
SCREEN_FROM = 20_000


class Event(NamedTuple):
    code: int  # 2 * variable, plus 1 for the upward side; -1 when nothing blocks
    gap: float
    excess: float
    urgency: float  # infinite for a tie with the current t


@inlined
def earlier(best: Event, code: int, gap: float, excess: float, blur: float) -> Event:
    """Of ties with the current t the least index wins, and of near ties the best conditioned."""
    if gap <= 0.0:
        if best.urgency < np.inf or code < best.code:
            return Event(code, 0.0, excess, np.inf)
    elif excess > best.urgency * (gap + blur):
        return Event(code, gap, excess, excess / (gap + blur))
    return best


@inlined
def first_exit(s: State) -> Event:
    best = Event(-1, 1.0, 0.0, 1e-200)
    tolerance = noise(s.now, max(s.now.largest, s.now.largest0))
    blur = 0.1 * noise(s.now, s.now.largest)
    for row in range(s.now.k):
        j = s.factor.active[row]
        over, under = s.x0[row] - s.ceiling[j], s.floor[j] - s.x0[row]
        excess = max(over, under) * s.norm[j]
        if excess > tolerance and s.barred[j] != s.now.entries:
            up = over > under
            gap = s.ceiling[j] - s.x[j] if up else s.x[j] - s.floor[j]
            best = earlier(best, 2 * j + up, gap * s.norm[j], excess, blur)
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
    for place in range(first, now.watched):
        j = screen.watch[place]
        up = screen.g0[j] > 0.0
        excess = abs(screen.g0[j])
        above, below = t * s.right[j] - screen.g[j], screen.g[j] - t * s.left[j]
        gap, blur = above if up else below, tie * s.norm[j]
        gap = gap if gap > blur else 0.0
        if (
            (gap == 0.0 or excess > best.urgency * gap)
            and excess > tolerance * s.norm[j]
            and s.barred[j] != exits
            and 2 * j + up != undo
        ):
            best = earlier(best, 2 * j + up, gap, excess, 0.1 * blur)
    return best


@inlined
def watch_all(s: State) -> None:
    """Watch every pinned variable that could move."""
    count = 0
    for j in range(len(s.x)):
        s.screen.watch[count] = j
        count += (s.left[j] > -np.inf) | (s.right[j] < np.inf)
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

    The last survey predicts the pull as if no event had happened since. The true pull differs
    by at most norm[j] times the distance between the true rho and the predicted one.
    """
    screen = s.screen
    t = max((1.0 - theta) * s.now.t, 1e-200)
    share = t / s.now.t_survey
    stray = length = 0.0
    for i in range(len(s.b)):
        true = s.rho[i] + theta * (s.rho0[i] - s.rho[i])
        stray += (true - screen.rho0[i] - share * (screen.rho[i] - screen.rho0[i])) ** 2
        length += true * true
    radius = np.sqrt(stray) + 10.0 * ROUNDING * np.sqrt(length)
    for j in range(len(s.x)):
        pull = screen.g0[j] + share * (screen.g[j] - screen.g0[j])
        room = min(t * s.right[j] - pull, pull - t * s.left[j]) - radius * s.norm[j]
        if room * screen.unwatched[j] < 0.0:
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
