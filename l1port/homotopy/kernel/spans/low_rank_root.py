"""The triangular factor of a `LowRank` span's small system: K = root' root, with rows in `order`.

The rows of R come first, then the `now.tight` constraint rows that bind, and then the others.
"""

from __future__ import annotations

import numpy as np

from l1port.homotopy.kernel.compiling import inlined, routine
from l1port.homotopy.kernel.state import LowRank, State
from l1port.homotopy.kernel.vectors import dot, fill, forward_substitute, rotate, turn
from l1port.model.arrays import Floats


@inlined
def start_root(span: LowRank, s: State) -> None:
    """With no free variable."""
    s.now.tight = s.rows
    for place in range(s.periods + s.rows):
        fill(span.root[place], 0.0, len(s.b))
        span.root[place, place], span.order[place] = place < s.periods, place


@inlined
def gather(span: LowRank, j: int, v: Floats, out: Floats, size: int) -> None:
    """v in the order of `root`, and with variable j's weight in K unless j is negative."""
    factor, order = span.inverse[j] if j >= 0 else 1.0, span.order
    for place in range(size):
        out[place] = factor * v[np.uintp(order[place])]


@routine
def whiten(span: LowRank, j: int, v: Floats, out: Floats, size: int) -> None:
    """Solve root' out = v, as gathered, on the first `size` rows."""
    gather(span, j, v, out, size)
    forward_substitute(span.root, 0, size, out)


@inlined
def leverage(span: LowRank, s: State, j: int) -> float:
    """The share of its direction in K that free variable j supplies. `work` keeps the solve."""
    size = s.periods + s.rows
    whiten(span, j, s.M[j], span.work, size)
    return dot(span.work, span.work, size)


@inlined
def update(span: LowRank, s: State, j: int) -> None:
    size, root, v = s.periods + s.rows, span.root, span.work
    gather(span, j, s.M[j], v, size)
    for i in range(size):
        if v[i] != 0.0:
            cos, sin = turn(root[i, i], v[i])
            rotate(root[i, i:], v[i:], cos, sin, size - i)


@inlined
def downdate(span: LowRank, s: State, j: int, least: float) -> bool:
    """Take variable j out of K, if the share `least` of its direction would still be left."""
    size, root, share, out = s.periods + s.rows, span.root, span.work, span.change
    left = 1.0 - leverage(span, s, j)
    if not left > least:
        return False
    fill(out, 0.0, size)
    for i in range(size - 1, -1, -1):
        cos, sin = turn(np.sqrt(left), share[i])
        left += share[i] ** 2
        rotate(out[i:], root[i, i:], cos, sin, size - i)
    return True


@routine
def move_row(span: LowRank, s: State, row: int, goal: int) -> None:
    """Bring a constraint row to the place `goal` among them, by swaps with its neighbours."""
    size, root, order, place = s.periods + s.rows, span.root, span.order, s.periods
    while order[place] != s.periods + row:
        place += 1
    while place != s.periods + goal:
        top = place if place < s.periods + goal else place - 1
        order[top], order[top + 1] = order[top + 1], order[top]
        for i in range(top + 2):
            root[i, top], root[i, top + 1] = root[i, top + 1], root[i, top]
        if root[top + 1, top] != 0.0:
            cos, sin = turn(root[top, top], root[top + 1, top])
            rotate(root[top, top:], root[top + 1, top:], cos, sin, size - top)
            root[top + 1, top] = 0.0
        place = 2 * top + 1 - place
