"""The span of the free columns as orthonormal vectors. `spans.py` says what each step is for."""

from __future__ import annotations

import numpy as np

from l1port.homotopy.kernel.compiling import allocating, by_reference, inlined, rare
from l1port.homotopy.kernel.spans.screen import SCREEN_FROM, measure_columns
from l1port.homotopy.kernel.state import ROUGH, Basis, State, noise, slope_of
from l1port.homotopy.kernel.vectors import add, assign, dot, fill, orthogonalise, project_out
from l1port.homotopy.kernel.workspace import vector
from l1port.model.arrays import Floats


@allocating
def new_basis(M: Floats, periods: int, diagonal: Floats) -> tuple[Basis, Floats]:
    """The span, and the length of each column. `diagonal` is empty, or lengthens each."""
    n, width = M.shape
    span = Basis(
        market=vector(width),
        spread=vector(n),
        copy=np.empty((n * (M.size >= SCREEN_FROM), width), np.int16),
        rho=vector(width),
        rho0=vector(width),
        single=np.empty((2, width), np.float32),
        unwatched=vector(n),
        room=vector(n),
        own=vector(len(diagonal)),
    )
    norm = vector(n)
    measure_columns(by_reference(span), M, periods, diagonal, norm)
    return span, norm


@inlined
def clear(span: Basis, s: State) -> None:
    s.now.live = len(s.b)


@inlined
def distance(span: Basis, s: State, k: int, j: int, trust: float) -> float:
    f = s.factor
    if k == s.periods + s.rows:
        return 0.0
    assign(f.Q[k], 1.0, s.M[j], len(s.b))
    f.U[k, k] = orthogonalise(f.Q, k, f.scratch, len(s.b), trust)
    return f.U[k, k]


@inlined
def accept(span: Basis, s: State, k: int, j: int) -> None:
    s.factor.c[k] = dot(s.factor.Q[k], s.factor.e, len(s.b))


@inlined
def direction(span: Basis, s: State, k: int) -> None:
    assign(s.factor.q, 1.0, s.factor.Q[k], len(s.b))


@inlined
def length(span: Basis, s: State, v: Floats) -> float:
    return np.sqrt(dot(v, v, len(v)))


@rare
def residual(span: Basis, s: State, out: Floats) -> float:
    assign(out, 1.0, s.b, len(out))
    size = 0.0
    for j in range(len(s.x) - 1, -1, -1):
        if j == s.assets - 1:  # the slacks are out: a limit far out of reach must not set the scale
            size = np.sqrt(dot(out, out, len(out)))
        if s.x[j] != 0.0:
            add(out, -s.x[j], s.M[j], len(out))
    return size


@inlined
def tidy_misfit(span: Basis, s: State) -> bool:
    """Keep e orthogonal to Q relative to its own length."""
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


@rare
def residual_drift(span: Basis, s: State) -> float:
    """How far rho is from the residual, and the rows from their sides."""
    now, width, miss = s.now, len(s.b), s.factor.scratch
    scale = max(now.largest, now.scale, 1e-200)
    residual(span, s, miss)
    add(miss, -1.0, s.rho, s.periods)
    first_row = s.periods + s.rows - (len(s.x) - s.assets)
    for j in range(s.assets, len(s.x)):  # a large slack brings its own rounding
        miss[first_row + j - s.assets] *= scale / max(scale, s.x[j])
    return np.sqrt(dot(miss, miss, width)) / scale


@rare
def drift(span: Basis, s: State) -> float:
    now, width, worst = s.now, len(s.b), residual_drift(span, s)
    scale = max(now.largest, now.scale, 1e-200) + np.sqrt(dot(s.rho, s.rho, width))
    for row in range(now.k):
        j = s.factor.active[row]
        if s.floor[j] < s.ceiling[j]:
            error = abs(dot(s.M[j], s.rho, width) - now.t * slope_of(s, j))
            worst = max(worst, error / (s.norm[j] * scale))
    return worst
