"""The QR factorisation of the free columns of [R; A], and the target that it yields."""

from __future__ import annotations

import numpy as np

from l1port.homotopy.state import DEPENDENT, Factor, State, noise
from l1port.homotopy.unit import inlined, routine
from l1port.homotopy.vectors import add, assign, back_substitute, dot, fill, project_out, rotate
from l1port.model.arrays import Floats

# A vector that shrinks to less than this share of its squared length is orthogonalised again.
# ROUGH trusts one pass further; the first sign of drift switches to CAREFUL.
ROUGH = 1e-4
CAREFUL = 0.5


@routine
def orthogonalise(Q: Floats, k: int, along: Floats, n: int, trust: float) -> float:
    """Make Q[k] a unit vector orthogonal to the rows before it; return its remaining length."""
    v = Q[k]
    fill(along, 0.0, k)
    before = dot(v, v, n)
    after = project_out(Q, k, v, along, n)
    if after < trust * before:
        after = project_out(Q, k, v, along, n)
    length = np.sqrt(after)
    if length > 0.0:
        scale = 1.0 / length
        for i in range(n):
            v[i] *= scale
    return length


@inlined
def distance_from_span(f: Factor, k: int, column: Floats, trust: float) -> float:
    """Prepare `column` as row k of the factorisation, which `append` then accepts."""
    assign(f.Q[k], 1.0, column, len(column))
    f.U[k, k] = orthogonalise(f.Q, k, f.scratch, len(column), trust)
    return f.U[k, k]


@routine
def append(f: Factor, k: int, j: int, periods: int) -> None:
    q, width = f.Q[k], len(f.e)
    column, along = f.U[:, k], f.scratch
    for row in range(k):
        column[row] = along[row]
    f.active[k], f.slot[j] = j, k
    f.c[k] = dot(q, f.e, width)
    add(f.e, -f.c[k], q, width)
    for i in range(len(f.P)):
        add(f.P[i], -q[periods + i], q, width)


@inlined
def remove(s: State, j: int) -> None:
    """Pin variable j at x[j]: rotate its direction to the end of Q and hand it back to e."""
    f, k, width = s.factor, s.now.k - 1, len(s.b)
    place, shift = f.slot[j], s.x[j] - f.anchor[j]
    for row in range(place + 1):
        f.c[row] -= shift * f.U[row, place]
    add(f.rhs, -shift, s.M[j, s.periods :], s.rows)
    f.anchor[j], f.slot[j] = s.x[j], -1
    for row in range(k + 1):
        first = max(place, row - 1)
        tail = f.U[row, first:]
        for i in range(k - first):
            tail[i] = tail[i + 1]
    for row in range(place, k):
        f.active[row] = f.active[row + 1]
        f.slot[f.active[row]] = row
        above, below = f.U[row, row], f.U[row + 1, row]
        length = np.sqrt(above * above + below * below)
        cos, sin = above / length, below / length
        rotate(f.U[row, row:], f.U[row + 1, row:], cos, sin, k - row)
        rotate(f.Q[row], f.Q[row + 1], cos, sin, width)
        f.c[row], f.c[row + 1] = (
            cos * f.c[row] + sin * f.c[row + 1],
            cos * f.c[row + 1] - sin * f.c[row],
        )
    add(f.e, f.c[k], f.Q[k], width)
    for i in range(s.rows):
        add(f.P[i], f.Q[k, s.periods + i], f.Q[k], width)
    s.now.k = k


@routine
def rebuild(s: State) -> None:
    """Factorise from scratch, anchored at the current point."""
    f, width = s.factor, len(s.b)
    assign(f.e, 1.0, s.b, width)
    data = 0.0
    for j in range(len(s.x)):
        f.anchor[j] = s.x[j]
        if s.x[j] != 0.0:
            add(f.e, -s.x[j], s.M[j], width)
            if j < s.assets and f.slot[j] < 0:
                data = max(data, s.norm[j] * abs(s.x[j]))
    # b without the slacks' share: a limit far out of reach must not set the scale.
    assign(f.scratch, 1.0, s.b, width)
    for j in range(s.assets, len(s.x)):
        add(f.scratch, -s.x[j], s.M[j], width)
    s.now.scale = max(data, np.sqrt(dot(f.scratch, f.scratch, width)))
    s.now.misfit = dot(f.e, f.e, width)
    for i in range(s.rows):
        f.rhs[i] = f.e[s.periods + i]
        fill(f.P[i], 0.0, width)
        f.P[i, s.periods + i] = 1.0
    for row in range(s.now.k):
        distance_from_span(f, row, s.M[f.active[row]], CAREFUL)
        append(f, row, f.active[row], s.periods)


@routine
def span_tight_rows(f: Factor, k: int, assets: int, periods: int, also: int) -> int:
    """Factorise the constraints that bind, counting the slack `also` as pinned; return how many."""
    count = 0
    for i in range(len(f.P)):
        if f.slot[assets + i] < 0 or assets + i == also:
            target, source = f.V[count], f.Q[:, periods + i]
            for row in range(k):
                target[row] = source[row]
            f.L[count, count] = orthogonalise(f.V, count, f.L[count], k, CAREFUL)
            f.tight[count] = i
            count += 1
    return count


@routine
def hold_if_essential(s: State, j: int) -> bool:
    """Whether the constraints alone fix free variable j, so that A would lose rank without it.

    Then only rounding has moved its target. That is undone along the direction which changes the
    residuals least: where rows are nearly parallel, resetting j alone would change them a lot.
    """
    f, k, place = s.factor, s.now.k, s.factor.slot[j]
    count = span_tight_rows(f, k, s.assets, s.periods, j)
    u, rest = f.scratch, f.Q[k]
    fill(u, 0.0, k)
    u[place] = 1.0
    for row in range(place, k):
        u[row] /= f.U[row, row]
        add(u[row + 1 :], -u[row], f.U[row, row + 1 :], k - row - 1)
    assign(rest, 1.0, u, k)
    if project_out(f.V, count, rest, f.nu, k) > DEPENDENT**2 * dot(u, u, k):
        return False
    back_substitute(f.U, k, u)
    add(s.x0, (s.x[j] - s.x0[place]) / u[place], u, k)
    return True


@inlined
def _tidy_misfit(s: State) -> bool:
    """Keep e orthogonal to Q relative to its own length; return whether anything is left of it."""
    f, now, width = s.factor, s.now, len(s.b)
    misfit = dot(f.e, f.e, width)
    if misfit < ROUGH * now.misfit:
        misfit = now.misfit = project_out(f.Q, now.k, f.e, f.c, width)
    now.misfit = max(now.misfit, misfit)
    if misfit > noise(now, max(now.largest, now.scale)) ** 2:
        return True
    fill(f.e, 0.0, width)
    now.misfit = 0.0
    return False


@routine
def aim(s: State) -> None:
    """Find the target (x0, rho0): least squares on the free variables under the tight rows."""
    f, k, width, z = s.factor, s.now.k, len(s.b), s.x0
    inexact = _tidy_misfit(s)
    assign(z, 1.0, f.c, k)
    assign(s.rho0, 1.0, f.e, width)
    count = span_tight_rows(f, k, s.assets, s.periods, -1)
    wanted = f.scratch
    for i in range(count):
        wanted[i] = (f.rhs[f.tight[i]] - dot(f.L[i], wanted, i)) / f.L[i, i]
        f.nu[i] = 0.0
    for _ in range(2):  # the second round keeps the constraints exact when y is far out of reach
        for i in range(count):
            excess = dot(f.V[i], z, k) - wanted[i]
            add(z, -excess, f.V[i], k)
            f.nu[i] += excess
    if inexact:
        for i in range(count - 1, -1, -1):
            f.nu[i] /= f.L[i, i]
            add(f.nu, -f.nu[i], f.L[i], i)
            add(s.rho0, -f.nu[i], f.P[f.tight[i]], width)
    back_substitute(f.U, k, z)
    size0, active, anchor, norm, assets = 0.0, f.active, f.anchor, s.norm, s.assets
    for row in range(k):
        j = np.uintp(active[row])
        z[row] += anchor[j]
        size0 = max(size0, norm[j] * abs(z[row]) * (active[row] < assets))
    s.now.largest0 = size0
