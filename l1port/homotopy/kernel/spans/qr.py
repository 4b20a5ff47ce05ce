"""The QR factorisation of the free columns of [R; A], and the target that it yields."""

from __future__ import annotations

from typing import Any

import numpy as np

from l1port.homotopy.kernel.compiling import inlined, rare, routine
from l1port.homotopy.kernel.spans.binding_rows import (
    entered,
    extend,
    leaving,
    left,
    refresh,
    rotated,
)
from l1port.homotopy.kernel.spans.steps import (
    accept,
    clear,
    direction,
    distance,
    release,
    residual,
    tidy_misfit,
)
from l1port.homotopy.kernel.state import CAREFUL, DEPENDENT, State
from l1port.homotopy.kernel.vectors import (
    add,
    assign,
    back_substitute,
    dot,
    drop_column,
    fill,
    forward_substitute,
    project_out,
    rotate,
    subtract_rows,
    turn,
)


@inlined
def shift_rows(s: State, sign: float) -> None:
    """Take the direction q out of each tight row's P, or with a positive sign hand it back."""
    q = s.factor.q
    for i in range(s.rows):
        if s.factor.slot[s.assets + i] < 0:
            add(s.factor.P[i], sign * q[s.periods + i], q, len(q))


@routine
def append(span: Any, s: State, k: int, j: int) -> None:
    """Make variable j, which `distance` has prepared, row k of the factorisation."""
    f = s.factor
    column, along = f.U[:, k], f.scratch
    for row in range(k):
        column[row] = along[row]
    f.active[k], f.slot[j] = j, k
    direction(span, s, k)
    accept(span, s, k, j)
    add(f.e, -f.c[k], f.q, len(f.q))
    shift_rows(s, -1.0)
    entered(s.tight, s, k, j)


@inlined
def remove(span: Any, s: State, j: int) -> None:
    """Pin variable j at x[j]: rotate its direction to the end of Q and hand it back to e."""
    f, k = s.factor, s.now.k - 1
    release(span, s, j)
    leaving(s.tight, s, j)
    place, shift = f.slot[j], s.x[j] - f.anchor[j]
    for row in range(place + 1):
        f.c[row] -= shift * f.U[row, place]
    add(f.rhs, -shift, s.M[j, s.periods :], s.rows)
    f.anchor[j], f.slot[j] = s.x[j], -1
    drop_column(f.U, k, place)
    for row in range(place, k):
        f.active[row] = f.active[row + 1]
        f.slot[f.active[row]] = row
        cos, sin = turn(f.U[row, row], f.U[row + 1, row])
        rotate(f.U[row, row:], f.U[row + 1, row:], cos, sin, k - row)
        rotate(f.Q[row], f.Q[row + 1], cos, sin, s.now.live)
        rotated(s.tight, s, row, cos, sin)
        above, below = f.c[row], f.c[row + 1]
        f.c[row], f.c[row + 1] = cos * above + sin * below, cos * below - sin * above
    direction(span, s, k)
    add(f.e, f.c[k], f.q, len(f.q))
    if j >= s.assets and s.rows:  # while its slack was free, the row lay in the span
        fill(f.P[j - s.assets], 0.0, len(f.q))
    shift_rows(s, 1.0)
    left(s.tight, s, k)
    s.now.k = k


@rare
def rebuild(span: Any, s: State) -> None:
    """Factorise from scratch, anchored at the current point."""
    f, now, width = s.factor, s.now, len(s.b)
    now.scale = residual(span, s, f.e)
    assign(f.anchor, 1.0, s.x, len(s.x))
    for j in range(s.assets):
        if f.slot[j] < 0:
            now.scale = max(now.scale, s.norm[j] * abs(s.x[j]))
    now.misfit, now.updates = dot(f.e, f.e, width), -1
    for i in range(s.rows):
        f.rhs[i] = f.e[s.periods + i]
        assign(f.P[i], 1.0, s.M[s.assets + i], width)
    clear(span, s)
    for row in range(now.k):
        distance(span, s, row, f.active[row], CAREFUL)
        append(span, s, row, f.active[row])


@rare
def hold_if_essential(span: Any, s: State, j: int) -> bool:
    """Whether the constraints alone fix free variable j, so that A would lose rank without it.

    Then only rounding has moved its target. That is undone along the direction which changes the
    residuals least: where rows are nearly parallel, resetting j alone would change them a lot.
    """
    f, k, place, count = s.factor, s.now.k, s.factor.slot[j], s.now.tight
    if j >= s.assets and s.rows:  # a slack is fixed through its own row
        extend(s.tight, s, j - s.assets)
        count += 1
    u, rest = f.scratch, f.Q[k]
    fill(u, 0.0, k)
    u[place] = 1.0
    forward_substitute(f.U, place, k, u)
    assign(rest, 1.0, u, k)
    if project_out(s.tight.V, count, rest, s.tight.nu, k) > DEPENDENT**2 * dot(u, u, k):
        return False
    back_substitute(f.U, k, u)
    add(s.x0, (s.x[j] - s.x0[place]) / u[place], u, k)
    return True


@routine
def aim(span: Any, s: State) -> None:
    """Find the target (x0, rho0): least squares on the free variables under the tight rows."""
    f, k, width, z = s.factor, s.now.k, len(s.b), s.x0
    inexact = tidy_misfit(span, s)
    assign(z, 1.0, f.c, k)
    assign(s.rho0, 1.0, f.e, width)
    refresh(s.tight, s)
    which, V, Lt, nu, count = s.tight.which, s.tight.V, s.tight.Lt, s.tight.nu, s.now.tight
    wanted = f.scratch
    for i in range(count):
        wanted[i], nu[i] = -f.rhs[which[i]], 0.0
    forward_substitute(Lt, 0, count, wanted)
    before = dot(z, z, k)
    # A second pass keeps the constraints exact when y is far out of reach.
    if project_out(V, count, z, nu, k) < CAREFUL * before:
        project_out(V, count, z, nu, k)
    subtract_rows(z, V, count, wanted, k)
    if inexact:
        add(nu, 1.0, wanted, count)
        back_substitute(Lt, count, nu)
        for i in range(count):
            add(s.rho0, -nu[i], f.P[which[i]], width)
    back_substitute(f.U, k, z)
    size0, active, anchor, norm, assets = 0.0, f.active, f.anchor, s.norm, s.assets
    for row in range(k):
        j = np.uintp(active[row])
        z[row] += anchor[j]
        size0 = max(size0, norm[j] * abs(z[row]) * (active[row] < assets))
    s.now.largest0 = size0
