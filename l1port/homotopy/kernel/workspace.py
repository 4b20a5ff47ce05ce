"""Allocating the kernel's arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from l1port.homotopy.kernel.compiling import allocating, inlined
from l1port.homotopy.kernel.state import Factor, Penalty, State, Tight
from l1port.homotopy.kernel.vectors import fill
from l1port.model.arrays import Floats, Ints


@inlined
def padded(length: int) -> int:
    """Whole cache lines, so that vector loops have no ragged end."""
    return (length + 7) // 8 * 8


@allocating
def vector(length: int) -> Floats:
    """It starts on a cache line."""
    return aligned(np.empty(length + 8), 1, length)[0]


@allocating
def zeros(length: int) -> Floats:
    v = vector(length)
    fill(v, 0.0, length)
    return v


@allocating
def unset(length: int) -> Ints:
    v = np.empty(length, np.int64)
    for i in range(length):
        v[i] = -1
    return v


@allocating
def aligned(space: Floats, rows: int, width: int) -> Floats:
    """A matrix that starts on a cache line, within `space`, which has 8 entries to spare."""
    start = -(np.int64(space.ctypes.data) // 8) % 8
    return space[start : start + rows * width].reshape((rows, width))


@allocating
def matrix(rows: int, width: int) -> Floats:
    return aligned(np.empty(rows * width + 8), rows, width)


@allocating
def new_penalty(n: int) -> Penalty:
    return Penalty(lower=vector(n), kink=vector(n), upper=vector(n), cost=vector(n))


@allocating
def new_factor(space: Floats, n: int, width: int, rows: int, most: int, first: int) -> Factor:
    """For up to `most` free variables, with Q and U in `space`."""
    return Factor(
        active=unset(n),
        slot=unset(n),
        Q=aligned(space, most, width),
        first=first,
        q=vector(width),
        U=aligned(space[most * width + 8 :], most, most),
        anchor=vector(n),
        c=vector(most),
        e=zeros(width),
        rhs=vector(rows),
        P=matrix(rows, width),
        scratch=zeros(width),
    )


@allocating
def new_state(
    shape: tuple[int, int, int, int],
    space: Floats,
    M: Floats,
    b: Floats,
    x: Floats,
    norm: Floats,
    span: Any,
) -> State:
    """A state at `x` with no free variable. `shape` is the assets, periods, rows and Q's `first`.

    It lacks `now`, since compiled code cannot return a record.
    """
    (assets, periods, rows, first), (n, width) = shape, M.shape
    most = padded(min(n, periods + rows) + 1) | 8  # or a column of U would crowd few cache sets
    return State(
        now=None,
        assets=assets,
        periods=periods,
        rows=rows,
        M=M,
        b=b,
        norm=norm,
        penalty=new_penalty(n),
        x=x,
        floor=vector(n),
        ceiling=vector(n),
        left=vector(n),
        right=vector(n),
        lead=vector(n),
        barred=unset(n),
        rho=zeros(width),
        x0=vector(n + 1),
        rho0=zeros(width),
        rate=vector(width),
        watch=unset(n),
        g=vector(n),
        g0=vector(n),
        factor=new_factor(space, n, width, rows, most, first),
        span=span,
        tight=Tight(
            which=unset(rows + 1),
            V=matrix(rows + 1, most),
            Lt=matrix(rows + 1, padded(rows + 1)),
            nu=vector(rows),
        ),
    )
