"""The target for a loss that is low rank plus diagonal: |y - R x|^2 + sum_j (z_j - d_j x_j)^2.

A free variable with d_j > 0 follows from the dual vector: x_j = (z_j + M[j] . rho / d_j) / d_j. So
rho solves one small system, whose matrix K is the identity on the rows of R plus M[j] M[j]' / d_j^2
for each free variable. Rotations update its triangular factor, `root`.

A bare variable, with d_j = 0, demands M[j] . rho = 0 instead. It joins K with its length in place
of d_j, which changes no solution and keeps K regular. Free slacks do so too, but their rows are put
last in `root` and left out of each solve. The few other bare columns get a QR factorisation, in
`s.factor`, for each target.

The answer is refined against the data. Where that fails, the status becomes ILL_CONDITIONED and the
caller starts again with a `Basis`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from l1port.homotopy.kernel.compiling import allocating, inlined, rare, routine, vectorised
from l1port.homotopy.kernel.spans import basis, screen
from l1port.homotopy.kernel.spans.low_rank_root import (
    downdate,
    leverage,
    move_row,
    start_root,
    update,
    whiten,
)
from l1port.homotopy.kernel.state import (
    CANCELLING,
    CAREFUL,
    DEPENDENT,
    ROUNDING,
    LowRank,
    State,
    slope_of,
)
from l1port.homotopy.kernel.status import ILL_CONDITIONED
from l1port.homotopy.kernel.vectors import (
    add,
    assign,
    back_substitute,
    dot,
    fill,
    forward_substitute,
    orthogonalise,
    project_out,
    subtract_rows,
)
from l1port.homotopy.kernel.workspace import matrix, unset, vector, zeros
from l1port.model.arrays import Floats, Ints

# A residual below this share of the fit is settled. A first solve must do 10 times better.
SETTLED = 1e-14
MOST_PASSES = 6
# Without this much of its direction left, an exit would cost `root` too many digits.
SHAKY = 1e-6
# A column this near the span turns a pull at the level of rounding into a visible change of fit.
NEAR = 1e-5


@allocating
def new_low_rank(M: Floats, periods: int, d: Floats, z: Floats) -> tuple[LowRank, Floats]:
    """The span, and the length of each column."""
    (n, width), (screened, norm) = M.shape, basis.new_basis(M, periods, d)
    span = LowRank(
        screen=screened,
        d=d,
        z=z,
        zz=dot(z, z, n),
        inverse=vector(n),
        root=matrix(width, width),
        order=unset(width),
        bare=unset(width),
        start=zeros(width),
        miss=zeros(width),
        change=zeros(width),
        work=zeros(width),
    )
    for j in range(n):
        span.inverse[j] = 1.0 / max(d[j] if d[j] > 0.0 else norm[j], 1e-150)
    return span, norm


@inlined
def own_pull(span: LowRank, j: int, x: float) -> float:
    return span.d[j] * (span.z[j] - span.d[j] * x)


@inlined
def idle_move(span: LowRank, j: Any) -> float:
    """How far free variable j would go from its anchor if rho were zero."""
    return span.screen.own[j] * span.inverse[j] ** 2


@routine
def append(span: LowRank, s: State, k: int, j: int) -> None:
    s.factor.active[k], s.factor.slot[j] = j, k
    add(span.start, -idle_move(span, j), s.M[j], len(s.b))
    update(span, s, j)
    if j >= s.assets:
        s.now.tight -= 1
        move_row(span, s, j - s.assets, s.now.tight)


@routine
def remove(span: LowRank, s: State, j: int) -> None:
    f, now, width = s.factor, s.now, len(s.b)
    screen.watch(span.screen, s, j)
    now.k -= 1
    f.active[f.slot[j]] = last = f.active[now.k]
    f.slot[last] = f.slot[j]
    f.slot[j], shift = -1, s.x[j] - f.anchor[j]
    add(f.e, -shift, s.M[j], width)
    add(span.start, idle_move(span, j) - shift, s.M[j], width)
    f.anchor[j], span.screen.own[j] = s.x[j], own_pull(span, j, s.x[j])
    if j >= s.assets:
        move_row(span, s, j - s.assets, now.tight)
        now.tight += 1
    if not downdate(span, s, j, SHAKY):
        now.updates = -1


@rare
def refactorise(span: LowRank, s: State) -> None:
    start_root(span, s)
    assign(span.start, 1.0, s.factor.e, len(s.b))
    for row in range(s.now.k):
        append(span, s, row, s.factor.active[row])
    s.now.updates = 0


@rare
def rebuild(span: LowRank, s: State) -> None:
    """Factorise from scratch, anchored at the current point."""
    f, now = s.factor, s.now
    now.scale = np.sqrt(basis.residual(span.screen, s, f.e) ** 2 + span.zz)
    now.misfit, now.t_survey = 1.0, 0.0  # an exact fit is not told from a close one
    for j in range(len(s.x)):
        f.anchor[j], span.screen.own[j] = s.x[j], own_pull(span, j, s.x[j])
        if j < s.assets and f.slot[j] < 0:
            now.scale = max(now.scale, s.norm[j] * abs(s.x[j]))
    refactorise(span, s)


@routine
def distance(span: LowRank, s: State, k: int, j: int, trust: float) -> float:
    """Only a bare column can be in the span. It is prepared as the next row of their Q."""
    f, count, size = s.factor, s.now.live, s.periods + s.now.tight
    if span.d[j] > 0.0:
        return span.d[j]
    whiten(span, j, s.M[j], f.Q[count], size)
    before = np.sqrt(dot(f.Q[count], f.Q[count], size))
    f.U[count, count] = orthogonalise(f.Q, count, f.scratch, size, CAREFUL)
    return s.norm[j] * f.U[count, count] / before if count < size and before > 0.0 else 0.0


@inlined
def factorise_bare(span: LowRank, s: State) -> None:
    f, now = s.factor, s.now
    now.live = 0
    for row in range(now.k):
        if span.d[np.uintp(f.active[row])] == 0.0 and f.active[row] < s.assets:
            distance(span, s, row, f.active[row], CAREFUL)
            for above in range(now.live):
                f.U[above, now.live] = f.scratch[above]
            span.bare[now.live] = row
            now.live += 1


@inlined
def correct(span: LowRank, s: State) -> None:
    """Find the change of rho that `miss` calls for, and move the bare variables."""
    f, count, size, v = s.factor, s.now.live, s.periods + s.now.tight, span.work
    whiten(span, -1, span.miss, v, size)
    if count:
        for i in range(count):
            j = f.active[span.bare[i]]
            f.c[i] = span.inverse[j] * dot(s.M[j], s.rho0, len(s.b))
        forward_substitute(f.U, 0, count, f.c)
        assign(f.scratch, 1.0, f.c, count)
        project_out(f.Q, count, v, f.scratch, size)
        project_out(f.Q, count, v, f.scratch, size)
        subtract_rows(v, f.Q, count, f.c, size)
        back_substitute(f.U, count, f.scratch)
        for i in range(count):
            s.x0[span.bare[i]] += f.scratch[i] * span.inverse[f.active[span.bare[i]]]
    back_substitute(span.root, size, v)
    for place in range(s.periods + s.rows):
        span.change[span.order[place]] = v[place] if place < size else 0.0
    add(s.rho0, 1.0, span.change, len(s.b))


@vectorised
def follow(
    M: Floats, inverse: Floats, active: Ints, k: int, change: Floats, moves: Floats, miss: Floats
) -> None:
    """Move the free variables with a change of rho, and take their whole moves out of `miss`."""
    for row in range(0, k, 2):
        other = min(row + 1, k - 1)
        i, j = np.uintp(active[row]), np.uintp(active[other])
        first, second = M[i], M[j]
        one = two = 0.0
        for place in range(len(miss)):
            one += first[place] * change[place]
            two += second[place] * change[place]
        one, two = moves[row] + one * inverse[i] ** 2, moves[other] + two * inverse[j] ** 2
        moves[row], moves[other] = one, two
        two *= other > row
        for place in range(len(miss)):
            miss[place] -= one * first[place] + two * second[place]


@inlined
def refine(span: LowRank, s: State) -> bool:
    """Set x0 to the moves from the anchors. Return whether they fit the data to rounding."""
    f, now, width, miss = s.factor, s.now, len(s.b), span.miss
    active, moves, size = f.active, s.x0, max(now.scale, now.largest)
    for row in range(now.k):
        moves[row] = idle_move(span, np.uintp(active[row]))
    # The constraints must stay exact when y is far out of reach, so they have a size of their own.
    held = 100.0 * (now.largest + np.sqrt(dot(f.e[s.periods :], f.e[s.periods :], s.rows)))
    fill(s.rho0, 0.0, width)
    assign(miss, 1.0, span.start, width)
    for passes in range(MOST_PASSES):
        correct(span, s)
        assign(miss, 1.0, f.e, width)
        add(miss, -1.0, s.rho0, s.periods)
        follow(s.M, span.inverse, active, now.k, span.change, moves, miss)
        for place in range(
            s.periods + now.tight, s.periods + s.rows
        ):  # a free slack takes the rest
            row = span.order[place]
            moves[f.slot[s.assets + row - s.periods]] += miss[row]
            miss[row] = 0.0
        if passes == 2:  # the target may be far larger than the point
            for row in range(now.k):
                size = max(size, s.norm[active[row]] * abs(moves[row]) * (active[row] < s.assets))
        error, first = np.sqrt(dot(miss, miss, width)), passes == 0
        breach = np.sqrt(dot(miss[s.periods :], miss[s.periods :], s.rows))
        settled = SETTLED * (0.1 if first else 1.0)
        if error <= settled * size and breach <= settled * held and not (first and now.live):
            return True
    return error <= ROUNDING * size


@routine
def aim(span: LowRank, s: State) -> None:
    now, f = s.now, s.factor
    while True:
        fresh = now.updates < 0
        if fresh:
            refactorise(span, s)
        factorise_bare(span, s)
        if refine(span, s):
            break
        now.updates = -1
        if fresh:
            now.status = ILL_CONDITIONED
            break
    size0, active, anchor, norm, x0, assets = 0.0, f.active, f.anchor, s.norm, s.x0, s.assets
    for row in range(now.k):
        j = np.uintp(active[row])
        x0[row] += anchor[j]
        size0 = max(size0, norm[j] * abs(x0[row]) * (active[row] < assets))
    now.largest0 = size0


@rare
def hold_if_essential(span: LowRank, s: State, j: int) -> bool:
    """Then some dual vector pulls on j alone. The sum for the others has no cancellation."""
    f, size, rho = s.factor, s.periods + s.rows, span.change
    if leverage(span, s, j) < 1.0 - 1e-3:
        return False
    back_substitute(span.root, size, span.work)
    for place in range(size):
        rho[span.order[place]] = span.work[place]
    others = dot(rho, rho, s.periods)
    for row in range(s.now.k):
        i = f.active[row]
        others += (span.inverse[i] * dot(s.M[i], rho, size)) ** 2 * (i != j)
    if others > DEPENDENT**2:
        return False
    s.x0[f.slot[j]] = s.x[j]
    return True


@inlined
def length(span: LowRank, s: State, v: Floats) -> float:
    """A variable's own pull rounds with the size of the fit, however small the residual."""
    return CANCELLING * max(s.now.scale, s.now.largest) + np.sqrt(dot(v, v, len(v)))


@inlined
def price(span: LowRank, s: State, rate: bool) -> bool:
    return screen.price(span.screen, s, rate)


@inlined
def widen(span: LowRank, s: State, theta: float) -> None:
    screen.widen(span.screen, s, theta)


@inlined
def hides_a_pull(span: LowRank, s: State) -> bool:
    """Whether a pinned bare column is near the span, but not in it.

    At the path's end, the pull that would make it enter can be lost in the rounding of the fit.
    """
    for j in range(s.assets):
        if (
            span.d[j] == 0.0
            and s.factor.slot[j] < 0
            and s.left[j] > -np.inf
            and s.right[j] < np.inf
        ):
            away = distance(span, s, s.now.k, j, CAREFUL)
            if DEPENDENT * s.norm[j] < away < NEAR * s.norm[j]:
                return True
    return False


@rare
def drift(span: LowRank, s: State) -> float:
    worst, size = basis.residual_drift(span.screen, s), max(s.now.scale, s.now.largest, 1e-200)
    size += np.sqrt(dot(s.rho, s.rho, len(s.b)))
    if s.now.t == 0.0 and hides_a_pull(span, s):
        s.now.status = ILL_CONDITIONED
    for row in range(s.now.k):
        j = s.factor.active[row]
        if s.floor[j] < s.ceiling[j]:
            pull = dot(s.M[j], s.rho, len(s.b)) + own_pull(span, j, s.x[j])
            worst = max(worst, abs(pull - s.now.t * slope_of(s, j)) / (s.norm[j] * size))
    return worst
