"""What the kernel works on, and its tolerances.

Every stage traces, as t falls to 0, the solution of

    minimise  |y - R x|^2 / 2 + t * sum_j cost_j |x_j - kink_j|
    subject to  A x = a,  lower <= x <= upper

The variables are the assets and then one slack per constraint row. `M[j]` is variable j's column
of [R; A], and `b` is [y; a]. The dual vector `rho` stacks the residual y - R x on the negated
multipliers, so that `M[j] . rho` is the pull on variable j, which its penalty must balance.

With a `Gram` span, each such vector is held as its products with all the columns instead. A slack's
column is a unit vector, so the constraint rows still come last, after `periods` = `assets` entries.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from l1port.homotopy.kernel.compiling import inlined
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
# Orthogonalising trusts one pass down to this share of a vector's squared length. The first sign
# of drift switches from ROUGH to CAREFUL.
ROUGH = 1e-4
CAREFUL = 0.5
# Residuals above DRIFT rebuild the factorisation, and above BROKEN they end the path with an error.
DRIFT = 1e-11
BROKEN = 1e-8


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
    Q: Floats  # its first `now.live` columns are in use
    first: int  # the column of Q at which the constraint rows begin
    q: Floats  # the row of Q that is entering or leaving, in the form of e
    U: Floats
    anchor: Floats  # where each variable is pinned, or last was
    c: Floats  # b - M' anchor = Q' c + e
    e: Floats
    rhs: Floats  # the constraint rows of b - M' anchor
    P: Floats  # each tight row's unit vector, less its part in the span of Q
    scratch: Floats


class Basis(NamedTuple):
    """A span whose Q is held as it is, which serves for any data. Its fields are for screening."""

    market: Floats  # a unit vector along the typical column of R
    spread: Floats  # the length of each column of R across it
    copy: Any  # the columns at one length, in 16 bits; none where nothing is screened
    rho: Floats  # at the last survey
    rho0: Floats
    single: Any  # those two at unit length, in single precision
    unwatched: Floats  # 1 or 0
    room: Floats
    own: Floats  # what a pinned variable's own row of a diagonal adds to its pull; or empty


class Gram(NamedTuple):
    """A span for tall data. Q holds products with the slacks and then with the pinned assets."""

    yy: float  # |y|^2
    column: Ints  # the variable behind each column of Q
    place: Ints  # and the reverse


class LowRank(NamedTuple):
    """A span for a loss with a diagonal. `M` holds the other rows. See `lowrank.py`."""

    screen: Basis
    d: Floats  # the diagonal
    z: Floats  # and its part of y
    zz: float
    inverse: Floats  # 1 / d, or for a bare variable 1 / its length
    root: Floats
    order: Ints
    bare: Ints  # the slots of the `now.live` bare assets that are free
    start: Floats  # e, less the fit of the moves that the free variables would make at rho = 0
    miss: Floats
    change: Floats
    work: Floats


class Tight(NamedTuple):
    """Q's columns for the rows whose slack is pinned = L V."""

    which: Ints
    V: Floats  # orthonormal rows
    Lt: Floats  # the transpose of L
    nu: Floats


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
    rate: Floats  # rho / t on the last stretch of a stage
    watch: Ints  # the pinned variables that may enter next
    g: Floats  # the pull on those, now and at the target; on the others, as last surveyed
    g0: Floats
    factor: Factor
    span: Any  # a Basis, a Gram or a LowRank
    tight: Tight


@inlined
def noise(now: Any, size: float) -> float:
    """What rounding may add to norm[j] * x[j] when the largest such term is `size`."""
    return ROUNDING * (min(max(size, CANCELLING * now.scale), now.scale) + CANCELLING * size)


@inlined
def slope_of(s: State, j: int) -> float:
    """The slope of the penalty on free variable j's piece."""
    return s.penalty.cost[j] if s.ceiling[j] > s.penalty.kink[j] else -s.penalty.cost[j]


@inlined
def watch_all(s: State) -> None:
    """Watch every pinned variable that could move."""
    count, watch, left, right = 0, s.watch, s.left, s.right
    for j in range(len(left)):
        watch[count] = j
        count += (left[j] > -np.inf) | (right[j] < np.inf)
    s.now.watched = count
