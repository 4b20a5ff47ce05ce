"""The exact start: among the feasible points of least penalty, the one of least loss."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.homotopy.kernel.compiling import inlined, rare
from l1port.homotopy.kernel.spans.steps import distance, length, price
from l1port.homotopy.kernel.spans.targets import aim, append, rebuild
from l1port.homotopy.kernel.state import CAREFUL, FACE, NEGLIGIBLE, ROUNDING, Penalty, State
from l1port.homotopy.kernel.status import INFEASIBLE, RUNNING
from l1port.homotopy.kernel.stepping import descend, pin
from l1port.homotopy.kernel.vectors import add, assign, dot, fill, scale
from l1port.model.arrays import Floats


class Start(NamedTuple):
    """What fitting the constraints hands on to fitting y. All but `x` have an entry per row."""

    x: Floats  # a feasible point of least penalty
    weights: Floats  # the factor on each row
    prices: Floats  # the dual solution, or the proof that the rows conflict
    miss: Floats  # the rounding by which x misses each row
    basis: Floats  # variables that give the rows full rank


@inlined
def confine_to_face(s: State, true: Penalty, prices: Floats) -> None:
    """Allow only moves that keep the penalty least, and charge pinned variables for making them.

    `prices` is the dual solution of the least-penalty problem. As t falls the charge vanishes,
    and the loss alone picks the point.
    """
    p, first, count = s.penalty, s.periods, s.rows
    dearest = np.sqrt(dot(prices, prices, count))
    for j in range(len(s.x)):
        x, column = s.x[j], s.M[j, first:]
        pull = dot(column, prices, count)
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


@rare
def begin(s: State, true: Penalty, prices: Floats, on_face: bool) -> None:
    """Set up a stage at the largest t where something pinned is about to move."""
    now, g, g0, width = s.now, s.g, s.g0, len(s.b)
    if on_face:
        confine_to_face(s, true, prices)
        rebuild(s.span, s)
        aim(s.span, s)
    for row in range(now.k):  # in both stages a variable that starts free has its face as its piece
        j = s.factor.active[row]
        s.floor[j], s.ceiling[j] = s.penalty.lower[j], s.penalty.upper[j]
    if not on_face:
        adopt(s, true)
    for j in range(len(s.x)):
        s.barred[j] = -1
        s.left[j], s.right[j] = -np.inf, np.inf
        if s.factor.slot[j] < 0:
            pin(s, j)
    # Until the first event x stands still and rho = rho0 + t * rate.
    priced = 0 if on_face else s.rows
    fill(s.rho, 0.0, width)
    for i in range(priced):
        add(s.rho, prices[i], s.M[s.assets + i], width)
    price(s.span, s, True)
    tolerance = ROUNDING * length(s.span, s, s.rho0)
    dearest, t = np.sqrt(dot(prices, prices, priced)), 0.0
    for place in range(now.watched):
        j = s.watch[place]
        column = s.M[j, s.periods :]
        gap = s.right[j] - g[j] if g0[j] > 0.0 else g[j] - s.left[j]
        on_edge = gap <= FACE * dearest * np.sqrt(dot(column, column, s.rows))
        if abs(g0[j]) > tolerance * s.norm[j] and not on_edge:
            t = max(t, abs(g0[j]) / gap)
    scale(s.rho, t, width)
    add(s.rho, 1.0, s.rho0, width)
    fill(s.rate, 0.0, width)
    now.t = now.t_checked = t
    now.stride, now.undo = 0.01, -1
    now.standstill = now.unchecked = 0


@inlined
def complete_basis(s: State) -> None:
    """Free enough slacks to give the constraint columns full rank, as a simplex basis has."""
    rows = len(s.x) - s.assets
    for j in range(s.assets, len(s.x)):
        # Until the rank is full, some unit vector is at least sqrt(1 / rows) from the span.
        wanted = s.now.k < rows and s.factor.slot[j] < 0
        if wanted and distance(s.span, s, s.now.k, j, CAREFUL) ** 2 * rows > 0.5:
            append(s.span, s, s.now.k, j)
            s.now.k += 1


@rare
def hand_over(lp: State, start: Start) -> None:
    """Hand on a basis and the constraints' prices, or the proof that they conflict."""
    rows, e = lp.periods, lp.factor.e
    conflict = np.sqrt(dot(e, e, rows)) > NEGLIGIBLE * max(lp.now.largest, lp.now.scale)
    assign(start.prices, 1.0, e if conflict else lp.rate, rows)
    assign(start.miss, 1.0, e, rows)
    complete_basis(lp)
    for i in range(rows):
        start.basis[i] = lp.factor.active[i]
    if conflict:
        lp.now.status = INFEASIBLE


@rare
def set_out(s: State, true: Penalty, start: Start) -> None:
    """From `start`, find the point of least loss on the face, and begin the path from there."""
    s.now.k, s.now.entries, s.now.exits = s.rows, 0, 0
    s.now.repaired = s.now.largest = 0.0
    for row in range(s.rows):
        s.factor.active[row] = j = int(start.basis[row])
        s.factor.slot[j] = row
        s.b[s.periods + row] -= start.miss[row]
    for on_face in range(1, -1, -1):
        begin(s, true, start.prices, on_face == 1)
        if on_face:
            descend(s)
        if s.now.status != RUNNING:
            break
