"""The exact start: among the feasible points of least penalty, the one of least loss."""

from __future__ import annotations

import numpy as np

from l1port.homotopy.events import price, watch_all
from l1port.homotopy.factor import CAREFUL, aim, append, distance_from_span, rebuild
from l1port.homotopy.state import FACE, ROUNDING, Penalty, State
from l1port.homotopy.stepping import pin
from l1port.homotopy.unit import inlined, routine
from l1port.homotopy.vectors import add, assign, dot, fill
from l1port.model.arrays import Floats, Ints


@inlined
def confine_to_face(s: State, true: Penalty, prices: Floats) -> None:
    """Allow only moves that keep the penalty least, and charge pinned variables for making them.

    `prices` is the dual solution of the least-penalty problem. As t falls the charge vanishes,
    and the loss alone picks the point.
    """
    p, first, count = s.penalty, s.periods, s.rows
    dearest = np.sqrt(dot(prices, prices, len(prices)))
    for j in range(len(s.x)):
        x, column = s.x[j], s.M[j, first:]
        pull = dot(column, prices[first:], count)
        tolerance = FACE * dearest * np.sqrt(dot(column, column, count))
        above = abs(pull - true.cost[j]) <= tolerance or true.kink[j] < x < true.upper[j]
        below = abs(pull + true.cost[j]) <= tolerance or true.lower[j] < x < true.kink[j]
        p.lower[j] = true.lower[j] if below else min(x, true.kink[j]) if above else x
        p.upper[j] = true.upper[j] if above else max(x, true.kink[j]) if below else x
        p.kink[j] = x
        p.cost[j] = s.norm[j] if s.factor.slot[j] < 0 else 0.0


@inlined
def adopt(s: State, true: Penalty) -> None:
    p, n = s.penalty, len(s.x)
    assign(p.lower, 1.0, true.lower, n)
    assign(p.kink, 1.0, true.kink, n)
    assign(p.upper, 1.0, true.upper, n)
    assign(p.cost, 1.0, true.cost, n)


@routine
def begin(s: State, true: Penalty, prices: Floats, rate: Floats, on_face: bool) -> None:
    """Set up a stage at the largest t where something pinned is about to move."""
    now, screen, width = s.now, s.screen, len(s.b)
    if on_face:
        confine_to_face(s, true, prices)
        rebuild(s)
        aim(s)
    for row in range(now.k):  # in both stages a variable that starts free has its face as its piece
        j = s.factor.active[row]
        s.floor[j], s.ceiling[j] = s.penalty.lower[j], s.penalty.upper[j]
    if not on_face:
        adopt(s, true)
    for j in range(len(s.x)):
        s.barred[j] = -1
        screen.g[j] = screen.g0[j] = 0.0
        s.left[j], s.right[j] = -np.inf, np.inf
        if s.factor.slot[j] < 0:
            pin(s, j)
    # Until the first event x stands still and rho = rho0 + t * rate.
    assign(s.rho, 0.0 if on_face else 1.0, prices, width)
    watch_all(s)
    price(s, 0)
    tolerance = ROUNDING * np.sqrt(dot(s.rho0, s.rho0, width))
    dearest, t = np.sqrt(dot(s.rho, s.rho, width)), 0.0
    for place in range(now.watched):
        j = screen.watch[place]
        column = s.M[j, s.periods :]
        gap = s.right[j] - screen.g[j] if screen.g0[j] > 0.0 else screen.g[j] - s.left[j]
        on_edge = gap <= FACE * dearest * np.sqrt(dot(column, column, s.rows))
        if abs(screen.g0[j]) > tolerance * s.norm[j] and not on_edge:
            t = max(t, abs(screen.g0[j]) / gap)
    for i in range(width):
        s.rho[i] *= t
    add(s.rho, 1.0, s.rho0, width)
    fill(rate, 0.0, width)
    now.t = now.t_checked = t
    now.t_survey, now.stride, now.undo = 0.0, 0.01, -1
    now.standstill = now.unchecked = 0


@inlined
def complete_basis(s: State) -> None:
    """Free enough slacks to give the constraint columns full rank, as a simplex basis has."""
    rows = len(s.x) - s.assets
    for j in range(s.assets, len(s.x)):
        # Until the rank is full, some unit vector is at least sqrt(1 / rows) from the span.
        wanted = s.now.k < rows and s.factor.slot[j] < 0
        if wanted and distance_from_span(s.factor, s.now.k, s.M[j], CAREFUL) ** 2 * rows > 0.5:
            append(s.factor, s.now.k, j, s.periods)
            s.now.k += 1


@routine
def seat(s: State, basis: Ints) -> None:
    """Make the variables in `basis` the free ones, ready for `begin` to factorise."""
    s.now.k, s.now.entries, s.now.exits = s.rows, 0, 0
    s.now.repaired = s.now.largest = 0.0
    for row in range(s.rows):
        s.factor.active[row] = basis[row]
        s.factor.slot[basis[row]] = row
