"""The span of the free columns, known only by products. `spans.py` says what each step is for.

U is then a Cholesky factor, and Q its rows continued over the pinned variables, so an event costs
nothing per period. That squares the condition number: where it would show, the status becomes
ILL_CONDITIONED, and the caller starts again with a `Basis`.
"""

from __future__ import annotations

import numpy as np

from l1port.homotopy.kernel.compiling import allocating, inlined, routine
from l1port.homotopy.kernel.state import NEGLIGIBLE, Gram, State, slope_of, watch_all
from l1port.homotopy.kernel.status import ILL_CONDITIONED
from l1port.homotopy.kernel.vectors import (
    add,
    assign,
    back_substitute,
    dot,
    fill,
    scale,
    subtract_rows,
)
from l1port.homotopy.kernel.workspace import unset, vector
from l1port.model.arrays import Floats

# The least singular value allowed of the free columns at unit length. Rounding in the products,
# divided by its square, stays near 1e-10.
WEAKEST = 1e-3


@allocating
def new_gram(M: Floats, yy: float) -> tuple[Gram, Floats]:
    """The span, and the length of each column."""
    n = len(M)
    norm = vector(n)
    for j in range(n):
        norm[j] = np.sqrt(M[j, j])
    return Gram(yy=yy, column=unset(n), place=unset(n)), norm


@inlined
def clear(span: Gram, s: State) -> None:
    s.now.live = len(s.x)
    for place in range(len(s.x)):
        span.column[place] = j = s.assets + place if place < s.rows else place - s.rows
        span.place[j] = place


@routine
def distance(span: Gram, s: State, k: int, j: int, trust: float) -> float:
    f, live, place = s.factor, s.now.live, span.place[j]
    if k == s.periods + s.rows:
        return 0.0
    q, along, products, column, shares = f.Q[k], f.scratch, s.M[j], span.column, f.Q[:, place]
    for row in range(k):
        along[row] = shares[row]
    for i in range(live):
        q[i] = products[np.uintp(column[i])]
    whole = (live + 7) // 8 * 8  # what lies beyond `live` is zero, and stays so
    fill(q[live:], 0.0, len(q) - live)
    subtract_rows(q, f.Q, k, along, whole)
    if not q[place] > (WEAKEST * s.norm[j]) ** 2:
        s.now.status = ILL_CONDITIONED
        q[place] = s.norm[j] ** 2 + 1e-300  # so that the step ends in finite numbers
    f.U[k, k] = np.sqrt(q[place])
    scale(q, 1.0 / f.U[k, k], whole)
    return f.U[k, k]


@routine
def direction(span: Gram, s: State, k: int) -> None:
    whole, column, q = s.factor.q, span.column, s.factor.Q[k]
    fill(whole, 0.0, len(whole))
    for i in range(s.now.live):
        whole[np.uintp(column[i])] = q[i]


@inlined
def accept(span: Gram, s: State, k: int, j: int) -> None:
    f = s.factor
    f.c[k] = f.e[j] / f.U[k, k]
    if j < s.assets:  # its products are in U now, and the last column of Q takes their place
        s.now.live = last = s.now.live - 1
        place, Q = span.place[j], f.Q
        for row in range(k + 1):
            Q[row, place] = Q[row, last]
            Q[row, last] = 0.0
        span.column[place] = moved = span.column[last]
        span.place[moved] = place


@inlined
def release(span: Gram, s: State, j: int) -> None:
    if j < s.assets:
        f, last, slot = s.factor, s.now.live, s.factor.slot[j]
        for row in range(slot + 1):
            f.Q[row, last] = f.U[row, slot]
        span.column[last], span.place[j] = j, last
        s.now.live += 1


@inlined
def length(span: Gram, s: State, v: Floats) -> float:
    """Products round with the size of the fit, however small the residual."""
    now, multipliers = s.now, v[s.assets :]
    return max(now.scale, now.largest) + np.sqrt(dot(multipliers, multipliers, s.rows))


@routine
def residual(span: Gram, s: State, out: Floats) -> float:
    fill(out, 0.0, len(out))
    assign(out, 1.0, s.b, s.assets)
    size = span.yy
    for j in range(len(s.x)):
        # A side less its slack is of ordinary size, even for a limit far out of reach.
        factor = -s.x[j] if j < s.assets else s.b[j] - s.x[j]
        size += factor**2 * (j >= s.assets)
        if factor != 0.0:
            add(out, factor, s.M[j], len(out))
    return np.sqrt(size)


@inlined
def tidy_misfit(span: Gram, s: State) -> bool:
    """Products cannot tell an exact fit from a close one."""
    s.now.misfit = 1.0
    return True


@inlined
def price(span: Gram, s: State, rate: bool) -> bool:
    watch_all(s)
    assign(s.g, 1.0, s.rho, len(s.x))
    assign(s.g0, 1.0, s.rho0, len(s.x))
    return True


@inlined
def widen(span: Gram, s: State, theta: float) -> None:
    pass


@inlined
def weakness(s: State) -> float:
    """An estimate of 1 / the least singular value, by a step of inverse iteration from signs."""
    f, k, z = s.factor, s.now.k, s.factor.scratch
    fill(z, 0.0, k)
    for row in range(k):
        size = s.norm[f.active[row]]
        z[row] = (z[row] + (size if z[row] >= 0.0 else -size)) / f.U[row, row]
        add(z[row + 1 :], -z[row], f.U[row, row + 1 :], k - row - 1)
    before, after = dot(z, z, k), 0.0
    back_substitute(f.U, k, z)
    for row in range(k):
        after += (z[row] * s.norm[f.active[row]]) ** 2
    return np.sqrt(after / before) if k else 0.0


@inlined
def hides_a_pull(span: Gram, s: State, size: float) -> bool:
    """Whether a pinned column is both at its slope and near the span.

    In a close fit, the pull that would make it enter is lost in rounding.
    """
    for place in range(s.rows, s.now.live):
        j, left = span.column[place], 0.0
        gap = min(s.now.t * s.right[j] - s.rho[j], s.rho[j] - s.now.t * s.left[j])
        if not gap > NEGLIGIBLE * size * s.norm[j]:
            for row in range(s.now.k):
                left += s.factor.Q[row, place] ** 2
            if left > (1.0 - WEAKEST**2) * s.norm[j] ** 2:
                return True
    return False


@routine
def drift(span: Gram, s: State) -> float:
    now, miss, n = s.now, s.factor.scratch, len(s.x)
    size = max(length(span, s, s.rho), 1e-200)
    residual(span, s, miss)
    worst, loss = 0.0, span.yy
    for j in range(s.assets, n):  # take the rows out of both: what is left is R'(y - R x)
        worst = max(worst, abs(miss[j]) / max(now.largest, now.scale, s.x[j], 1e-200))
        add(miss, -miss[j], s.M[j], s.assets)
    for j in range(s.assets):
        loss -= s.x[j] * (s.b[j] + miss[j])
    for j in range(s.assets, n):
        add(miss, s.rho[j], s.M[j], s.assets)
    for j in range(n):
        error = abs(miss[j] - s.rho[j]) * (j < s.assets)
        if s.factor.slot[j] >= 0 and s.floor[j] < s.ceiling[j]:
            error += abs(s.rho[j] - now.t * slope_of(s, j))
        if error > worst * size * s.norm[j]:
            worst = error / (size * s.norm[j])
    close = loss < (WEAKEST * size) ** 2
    if not weakness(s) * WEAKEST < 1.0 or (close and hides_a_pull(span, s, size)):
        now.status = ILL_CONDITIONED
    return worst
