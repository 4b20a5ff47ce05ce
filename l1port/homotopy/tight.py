"""The rows that bind, as Q sees them: its columns for those rows are L V, with V orthonormal.

Making L and V costs O(k m^2) for m rows, and updating them O(k m). `ManyRows` updates, by rotations
that keep L lower triangular. Row m of V and column m of L are spare.
"""

from __future__ import annotations

from typing import Any

from l1port.homotopy.compiling import by_kind, inlined, routine
from l1port.homotopy.state import CAREFUL, FewRows, ManyRows, State
from l1port.homotopy.vectors import fill, orthogonalise, rotate, turn

# Rounding is cleared out after this many updates,
MOST_UPDATES = 200
# and after an exit that leaves the rows this close to losing rank.
CLOSE = 1e-4


@routine
def extend(tight: Any, s: State, i: int) -> None:
    """Prepare constraint row i in the spare place."""
    m, k = s.now.tight, s.now.k
    target, source = tight.V[m], s.factor.Q[:, s.factor.first + i]
    for row in range(k):
        target[row] = source[row]
    tight.L[m, m] = orthogonalise(tight.V, m, tight.L[m], k, CAREFUL)
    tight.which[m] = i


@routine
def remake(tight: Any, s: State) -> None:
    s.now.tight = s.now.updates = 0
    for i in range(s.rows):
        if s.factor.slot[s.assets + i] < 0:
            extend(tight, s, i)
            s.now.tight += 1


@inlined
def remake_if_due(tight: ManyRows, s: State) -> None:
    if not 0 <= s.now.updates < MOST_UPDATES:
        remake(tight, s)


@routine
def mix(tight: ManyRows, m: int, k: int, one: int, other: int, cos: float, sin: float) -> None:
    """Rotate two rows of V and, from row `one` down, the columns of L that multiply them."""
    rotate(tight.V[one], tight.V[other], cos, sin, k)
    L = tight.L
    for i in range(one, m):
        first, second = L[i, one], L[i, other]
        L[i, one], L[i, other] = cos * first + sin * second, cos * second - sin * first


@inlined
def loosen(tight: ManyRows, s: State, i: int, k: int) -> None:
    """Take constraint row i out."""
    m, L, place = s.now.tight - 1, tight.L, 0
    while tight.which[place] != i:
        place += 1
    for row in range(place, m):
        tight.which[row] = tight.which[row + 1]
        for column in range(row + 2):
            L[row, column] = L[row + 1, column]
    for row in range(place, m):
        cos, sin = turn(L[row, row], L[row, row + 1])
        mix(tight, m, k, row, row + 1, cos, sin)
    s.now.tight = m


@routine
def _entered(tight: ManyRows, s: State, k: int, j: int) -> None:
    if s.now.updates < 0 or s.now.tight == 0:
        return
    if j >= s.assets:
        loosen(tight, s, j - s.assets, k)
    m, L, V = s.now.tight, tight.L, tight.V
    fill(V[m], 0.0, k)
    V[m, k] = 1.0
    for i in range(m):
        V[i, k], L[i, m] = 0.0, s.factor.Q[k, s.factor.first + tight.which[i]]
    for i in range(m):
        cos, sin = turn(L[i, i], L[i, m])
        mix(tight, m, k + 1, i, m, cos, sin)
    s.now.updates += 1


@inlined
def _leaving(tight: ManyRows, s: State, j: int) -> None:
    if j >= s.assets and s.rows:
        extend(tight, s, j - s.assets)
        s.now.tight += 1


@inlined
def _rotated(tight: ManyRows, s: State, row: int, cos: float, sin: float) -> None:
    V = tight.V
    for i in range(s.now.tight):
        first, second = V[i, row], V[i, row + 1]
        V[i, row], V[i, row + 1] = cos * first + sin * second, cos * second - sin * first


@routine
def _left(tight: ManyRows, s: State, k: int) -> None:
    """Gather V's column k in the spare row, which is then the unit vector that can be dropped."""
    m, V = s.now.tight, tight.V
    if m == 0:
        return
    fill(V[m], 0.0, k)
    V[m, k] = 1.0
    if not orthogonalise(V, m, tight.nu, k + 1, CAREFUL) > CLOSE:
        s.now.updates = -1
        return
    for i in range(m):
        tight.L[i, m] = 0.0
    for i in range(m - 1, -1, -1):
        cos, sin = turn(V[m, k], V[i, k])
        mix(tight, m, k + 1, i, m, cos, -sin)
    s.now.updates += 1


@inlined
def _nothing(tight: FewRows, s: State, index: int) -> None:
    pass


@inlined
def _nothing_entered(tight: FewRows, s: State, k: int, j: int) -> None:
    pass


@inlined
def _nothing_rotated(tight: FewRows, s: State, row: int, cos: float, sin: float) -> None:
    pass


# Each takes (s.tight, s, ...). Bring L and V up to date.
refresh = by_kind({FewRows: remake, ManyRows: remake_if_due})
# (k, j): variable j has become row k of Q.
entered = by_kind({FewRows: _nothing_entered, ManyRows: _entered})
# (j): variable j is about to leave.
leaving = by_kind({FewRows: _nothing, ManyRows: _leaving})
# (row, cos, sin): this row of Q and the next have been rotated.
rotated = by_kind({FewRows: _nothing_rotated, ManyRows: _rotated})
# (k): row k of Q, the last, is gone.
left = by_kind({FewRows: _nothing, ManyRows: _left})
