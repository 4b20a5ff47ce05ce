"""The rows that bind, as Q sees them: its columns for those rows are L V, with V orthonormal.

Making L and V costs O(k m^2) for m rows, and updating them O(k m). An update is by rotations
that keep L lower triangular. Row m of V and column m of L are spare.
"""

from __future__ import annotations

from l1port.homotopy.kernel.compiling import inlined, rare, routine
from l1port.homotopy.kernel.state import CAREFUL, State, Tight
from l1port.homotopy.kernel.vectors import drop_column, fill, orthogonalise, rotate, turn

# Rounding is cleared out after this many updates,
MOST_UPDATES = 200
# and after an exit that leaves the rows this close to losing rank.
CLOSE = 1e-4


@rare
def extend(tight: Tight, s: State, i: int) -> None:
    """Prepare constraint row i in the spare place."""
    m, k = s.now.tight, s.now.k
    target, source = tight.V[m], s.factor.Q[:, s.factor.first + i]
    for row in range(k):
        target[row] = source[row]
    tight.Lt[m, m] = orthogonalise(tight.V, m, tight.nu, k, CAREFUL)
    for row in range(m):
        tight.Lt[row, m] = tight.nu[row]
    tight.which[m] = i


@inlined
def refresh(tight: Tight, s: State) -> None:
    """Make L and V afresh, if that is due."""
    if not 0 <= s.now.updates < MOST_UPDATES:
        s.now.tight = s.now.updates = 0
        for i in range(s.rows):
            if s.factor.slot[s.assets + i] < 0:
                extend(tight, s, i)
                s.now.tight += 1


@routine
def mix(tight: Tight, m: int, k: int, one: int, other: int, cos: float, sin: float) -> None:
    """Rotate two rows of V and, from row `one` down, the columns of L that multiply them."""
    rotate(tight.V[one], tight.V[other], cos, sin, k)
    rotate(tight.Lt[one, one:], tight.Lt[other, one:], cos, sin, m - one)


@inlined
def loosen(tight: Tight, s: State, i: int, k: int) -> None:
    """Take constraint row i out."""
    m, Lt, place = s.now.tight - 1, tight.Lt, 0
    while tight.which[place] != i:
        place += 1
    for row in range(place, m):
        tight.which[row] = tight.which[row + 1]
    drop_column(Lt, m, place)
    for row in range(place, m):
        cos, sin = turn(Lt[row, row], Lt[row + 1, row])
        mix(tight, m, k, row, row + 1, cos, sin)
    s.now.tight = m


@routine
def entered(tight: Tight, s: State, k: int, j: int) -> None:
    """Variable j has become row k of Q."""
    if s.now.updates < 0 or s.now.tight == 0:
        return
    if j >= s.assets:
        loosen(tight, s, j - s.assets, k)
    m, Lt, V = s.now.tight, tight.Lt, tight.V
    fill(V[m], 0.0, k)
    V[m, k] = 1.0
    for i in range(m):
        V[i, k], Lt[m, i] = 0.0, s.factor.Q[k, s.factor.first + tight.which[i]]
    for i in range(m):
        cos, sin = turn(Lt[i, i], Lt[m, i])
        mix(tight, m, k + 1, i, m, cos, sin)
    s.now.updates += 1


@inlined
def leaving(tight: Tight, s: State, j: int) -> None:
    """Variable j is about to leave."""
    if j >= s.assets and s.rows:
        extend(tight, s, j - s.assets)
        s.now.tight += 1


@inlined
def rotated(tight: Tight, s: State, row: int, cos: float, sin: float) -> None:
    """This row of Q and the next have been rotated."""
    V = tight.V
    for i in range(s.now.tight):
        first, second = V[i, row], V[i, row + 1]
        V[i, row], V[i, row + 1] = cos * first + sin * second, cos * second - sin * first


@routine
def left(tight: Tight, s: State, k: int) -> None:
    """Row k of Q, the last, is gone. Gather V's column k in the spare row, and so drop it."""
    m, V = s.now.tight, tight.V
    if m == 0:
        return
    fill(V[m], 0.0, k)
    V[m, k] = 1.0
    if not orthogonalise(V, m, tight.nu, k + 1, CAREFUL) > CLOSE:
        s.now.updates = -1
        return
    fill(tight.Lt[m], 0.0, m)
    for i in range(m - 1, -1, -1):
        cos, sin = turn(V[m, k], V[i, k])
        mix(tight, m, k + 1, i, m, cos, -sin)
    s.now.updates += 1
