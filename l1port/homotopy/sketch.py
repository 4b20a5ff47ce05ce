"""Proving, from a byte per entry of R, that most pinned variables do not enter next.

A pull is linear along the way to the target, so a variable that is within its slopes now and at
some share of the way is so in between. The pull there is estimated in integers, and the
Cauchy-Schwarz inequality bounds what rounding to integers has lost.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from l1port.homotopy.compiling import allocating, inlined, routine, vectorised, vectorised_finite
from l1port.homotopy.state import ROUNDING, Sketch, State
from l1port.homotopy.vectors import add, assign, blend, dot, scale
from l1port.homotopy.workspace import matrix, vector, zeros
from l1port.model.arrays import Floats

# Below this many entries of M, or this many periods, pricing costs less than screening.
SCREEN_FROM = 20_000
LEAST_PERIODS = 32


@vectorised_finite
def largest_entry(v: Floats, n: int) -> float:
    largest = 0.0
    for i in range(n):
        size = abs(v[i])
        largest = size if size > largest else largest
    return largest


@vectorised
def quantise(out: Any, v: Floats, step: float, n: int) -> float:
    """Round v / step to the integers `out`, and return the length of what that loses of v."""
    inverse, lost = 1.0 / step, 0.0
    for i in range(n):
        exact = v[i] * inverse
        whole = np.floor(exact + 0.5)
        out[i] = np.int32(whole)
        lost += (exact - whole) ** 2
    return step * np.sqrt(lost)


@routine
def draw(k: Sketch, M: Floats, periods: int) -> None:
    """Columns mostly point along the market. That part is kept exactly, so the bytes are finer."""
    for j in range(0, len(M), len(M) // 50 + 1):
        add(k.market, 1.0, M[j], periods)
    length = np.sqrt(dot(k.market, k.market, periods))
    scale(k.market, 1.0 / length if length > 1e-150 else 0.0, periods)
    for j in range(len(M)):
        k.beta[j] = dot(M[j], k.market, periods)
        assign(k.point, 1.0, M[j], periods)
        add(k.point, -k.beta[j], k.market, periods)
        k.step[j] = max(largest_entry(k.point, periods), 1e-150) / 127.0
        k.loss[j] = quantise(k.bytes[j], k.point, k.step[j], periods)
        for i in range(len(k.rows)):
            k.rows[i, j] = M[j, periods + i]


@allocating
def new_sketch(M: Floats, periods: int, rows: int) -> Sketch:
    wanted = M.size >= SCREEN_FROM and periods >= LEAST_PERIODS
    n, width = (len(M) + 3) // 4 * 4 * wanted, (periods + 63) // 64 * 64
    return Sketch(
        market=zeros(periods),
        beta=vector(n),
        bytes=np.zeros((n, width), np.int8),
        step=vector(n),
        loss=vector(n),
        rows=matrix(rows, n),
        point=vector(M.shape[1]),
        shorts=np.zeros(width, np.int16),
        room=vector(n),
    )


@routine
def integer_products(out: Floats, rows: Any, v: Any) -> None:
    """out = rows @ v. The casts keep the sums in 32 bits, which lets them vectorise."""
    for j in range(0, len(rows), 4):
        r0, r1, r2, r3 = rows[j], rows[j + 1], rows[j + 2], rows[j + 3]
        d0 = d1 = d2 = d3 = np.int32(0)
        for i in range(len(v)):
            entry = np.int32(v[i])
            d0, d1 = np.int32(d0 + entry * r0[i]), np.int32(d1 + entry * r1[i])
            d2, d3 = np.int32(d2 + entry * r2[i]), np.int32(d3 + entry * r3[i])
        out[j], out[j + 1], out[j + 2], out[j + 3] = d0, d1, d2, d3


@inlined
def watch_suspects(k: Sketch, s: State, theta: float) -> None:
    """Watch each variable that cannot be proved to stay pinned for a share theta of the way."""
    point, periods, n, t = k.point, s.periods, len(s.x), max((1.0 - theta) * s.now.t, 1e-200)
    blend(point, s.rho, s.rho0, theta, len(point))
    rounding = 10.0 * ROUNDING * np.sqrt(dot(point, point, len(point)))
    along = dot(point, k.market, periods)
    add(point, -along, k.market, periods)
    across = max(np.sqrt(dot(point, point, periods)), 1e-150)
    unit = across / min(32e3, 1e7 / np.sqrt(periods))  # an entry fits 16 bits, and a sum 32
    lost = quantise(k.shorts, point, unit, periods)
    room, step, beta, loss = k.room, k.step, k.beta, k.loss
    integer_products(room, k.bytes, k.shorts)
    for j in range(n):
        room[j] = room[j] * unit * step[j] + along * beta[j]
    for i in range(s.rows):
        if s.factor.slot[s.assets + i] < 0 or abs(point[periods + i]) * s.rows > 0.1 * rounding:
            add(room, point[periods + i], k.rows[i], n)
    left, right, norm, watch, count = s.left, s.right, s.norm, s.watch, 0
    for j in range(n):
        above, below = t * right[j] - room[j], room[j] - t * left[j]
        doubt = (across + lost) * loss[j] + (lost + 1.1 * rounding) * norm[j]
        room[j] = (above if above < below else below) - doubt
    for j in range(n):
        watch[count] = j
        count += room[j] < 0.0
    s.now.watched = count
