"""What the kernel works on, and its tolerances.

Every stage traces, as t falls to 0, the solution of

    minimise  |y - R x|^2 / 2 + t * sum_j cost_j |x_j - kink_j|
    subject to  A x = a,  lower <= x <= upper

The variables are the assets and then one slack per constraint row. `M[j]` is variable j's column
of [R; A], and `b` is [y; a]. The dual vector `rho` stacks the residual y - R x on the negated
multipliers, so that `M[j] . rho` is the pull on variable j, which its penalty must balance.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from l1port.homotopy.unit import allocating, inlined, routine
from l1port.homotopy.vectors import add, assign, dot, fill
from l1port.model.arrays import Floats, Ints

# Relative differences below this are rounding: room for 4,000 units in the last place.
ROUNDING = 1e-12
# The share of ROUNDING that still applies where large weights cancel each other.
CANCELLING = 0.01
# Computing y - R x loses about this share of its largest term.
RESOLUTION = 1e-14
# A reduced cost below this is zero. It exceeds ROUNDING, which ties may leave in the prices.
FACE = 1e-11
# A column this close to the span of others is in it. Any closer, and the weights that could
# exploit the difference would lose more to rounding than they gain.
DEPENDENT = 1e-9
# Constraints that miss by less than this are consistent, and a weight that moves less has stayed.
NEGLIGIBLE = 1e-10
# Residuals above DRIFT rebuild the factorisation, and above BROKEN they end the path with an error.
DRIFT = 1e-11
BROKEN = 1e-8
# Below this many entries of M, pricing every column costs less than screening them.
SCREEN_FROM = 20_000


class Penalty(NamedTuple):
    """Each variable's bounds, and the place and steepness of the kink between them."""

    lower: Floats
    kink: Floats
    upper: Floats
    cost: Floats


class Factor(NamedTuple):
    """M[active] = U' Q, with the target problem's data in the same basis."""

    active: Ints  # the free variables, in the order of Q's rows
    slot: Ints  # each variable's place in `active`, or -1 where it is pinned
    Q: Floats
    U: Floats
    anchor: Floats  # where each variable is pinned, or last was
    c: Floats  # b - M' anchor = Q' c + e
    e: Floats
    rhs: Floats  # the constraint rows of b - M' anchor
    P: Floats  # each constraint row's unit vector, less its part in the span of Q
    tight: Ints  # constraint rows whose slack is pinned
    V: Floats  # Q's columns for those rows = L V, with orthonormal V
    L: Floats
    nu: Floats
    scratch: Floats


class Screen(NamedTuple):
    """The pull on pinned variables: current for the watched, as last surveyed for the rest."""

    g: Floats
    g0: Floats
    watch: Ints
    unwatched: Floats  # 1 or 0
    rho: Floats
    rho0: Floats
    market: Floats  # a unit vector along the typical column of R
    spread: Floats  # the length of each column of R across it
    room: Floats


class State(NamedTuple):
    """A point of the path, and its target: the solution at t = 0 with today's free variables."""

    now: Any  # a SCALARS record
    assets: int
    periods: int
    rows: int
    M: Floats
    b: Floats
    norm: Floats
    penalty: Penalty
    x: Floats
    floor: Floats  # a free variable's linear piece
    ceiling: Floats
    left: Floats  # the slopes beside a pinned variable; infinite at a bound, and while it is free
    right: Floats
    lead: Floats  # while ties are sorted out, the trial point less x
    barred: Ints  # if its event proved to be noise: the exits (pinned) or events (free) so far
    rho: Floats
    x0: Floats  # by slot
    rho0: Floats
    factor: Factor
    screen: Screen


@inlined
def noise(now: Any, size: float) -> float:
    """What rounding may add to norm[j] * x[j] when the largest such term is `size`."""
    return ROUNDING * (min(max(size, CANCELLING * now.scale), now.scale) + CANCELLING * size)


@inlined
def padded(length: int) -> int:
    """Whole cache lines, so that vector loops have no ragged end."""
    return (length + 7) // 8 * 8


@allocating
def aligned(space: Floats, rows: int, width: int) -> Floats:
    """A matrix that starts on a cache line, within `space`, which has 8 entries to spare."""
    start = -(np.int64(space.ctypes.data) // 8) % 8
    return space[start : start + rows * width].reshape((rows, width))


@allocating
def matrix(rows: int, width: int) -> Floats:
    return aligned(np.empty(rows * width + 8), rows, width)


@routine
def measure_columns(M: Floats, periods: int, norm: Floats, market: Floats, spread: Floats) -> None:
    n, width = M.shape
    screened = M.size >= SCREEN_FROM
    if screened:
        for j in range(0, n, n // 50 + 1):
            add(market, 1.0, M[j], periods)
        length = np.sqrt(dot(market, market, periods))
        assign(market, 1.0 / length if length > 1e-150 else 0.0, market, periods)
    for j in range(n):
        fitted = dot(M[j], M[j], periods)
        norm[j] = np.sqrt(fitted + dot(M[j, periods:], M[j, periods:], width - periods))
        if screened:  # with a margin for what the subtraction loses
            spread[j] = np.sqrt(fitted * (1.0 + ROUNDING) - dot(M[j], market, periods) ** 2)


@allocating
def new_state(
    space: Floats, M: Floats, b: Floats, x: Floats, assets: int, periods: int, rows: int
) -> State:
    """A state at `x` with no free variable and its factorisation in `space`.

    It lacks `now`, since compiled code cannot return a record.
    """
    n, width = M.shape
    most = padded(min(n, periods + rows) + 1)
    wide, long, short = matrix(7 + rows, width), matrix(16, padded(n)), matrix(2 + rows, most)
    square, whole = matrix(rows + 2, rows), np.empty((5, n), np.int64)
    for row in range(7):
        fill(wide[row], 0.0, width)
    for j in range(n):
        whole[1, j] = whole[4, j] = -1
    measure_columns(M, periods, long[0], wide[6], long[12])
    factor = Factor(
        active=whole[0],
        slot=whole[1],
        Q=aligned(space, most, width),
        U=aligned(space[most * width + 8 :], most, most),
        anchor=long[1],
        c=short[0],
        e=wide[0],
        rhs=square[rows],
        P=wide[7:],
        tight=whole[2],
        V=short[2:],
        L=square[:rows],
        nu=square[rows + 1],
        scratch=wide[1],
    )
    return State(
        now=None,
        assets=assets,
        periods=periods,
        rows=rows,
        M=M,
        b=b,
        norm=long[0],
        penalty=Penalty(long[2], long[3], long[4], long[5]),
        x=x,
        floor=long[6],
        ceiling=long[7],
        left=long[8, :n],
        right=long[9],
        lead=long[15],
        barred=whole[4],
        rho=wide[2],
        x0=short[1],
        rho0=wide[3],
        factor=factor,
        screen=Screen(
            long[10],
            long[11],
            whole[3],
            long[13],
            wide[4],
            wide[5],
            wide[6],
            long[12],
            long[14, :n],
        ),
    )
