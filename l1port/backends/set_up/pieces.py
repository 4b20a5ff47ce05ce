"""The scaled problem with each asset's line cut into pieces, on which the penalty is linear."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.backends.set_up.scaled import Scaled
from l1port.model.arrays import Floats
from l1port.model.posing.pieces import cut


class Pieces(NamedTuple):
    """A variable z from 0 to `width` for each piece, which moves its `owner` in its `direction`.

    The penalty is t * slope . z, and `rows` z = `sides` on the equalities and <= on the others,
    of which the caps are the last.
    """

    start: Floats  # the trades at z = 0, by asset
    owner: np.ndarray
    direction: Floats
    inner: Floats  # how far its owner has moved when a piece begins
    width: Floats
    slope: Floats
    rows: Floats
    sides: Floats

    def trades(self, z: Floats) -> Floats:
        return self.start + np.bincount(self.owner, self.direction * z, len(self.start))

    def floors(self, equalities: int) -> Floats:
        return np.where(np.arange(len(self.sides)) < equalities, self.sides, -np.inf)

    def feasible_point(self, equalities: int) -> Floats | None:
        """A vertex, by the simplex method; None only if there is none."""
        from scipy.optimize import linprog  # slow to import, and seldom needed

        m, bounds = equalities, np.column_stack([0 * self.slope, self.width])
        rows = self.rows[m:], self.sides[m:], self.rows[:m], self.sides[:m]
        tight = {"primal_feasibility_tolerance": 1e-9}
        result = linprog(np.ones(len(bounds)), *rows, bounds, options=tight)
        if result.status == 2:  # infeasible
            return None
        return np.zeros(len(bounds)) if result.x is None else result.x


def pieces(s: Scaled) -> Pieces:
    """The model's pieces, without those of no width."""
    p = cut(s.posed)
    start, width = p.base - s.posed.holdings, p.width
    kept = np.flatnonzero(width) if width.any() else np.arange(1)  # solvers need a variable
    owner, direction = p.owner[kept], p.direction[kept]
    rows = np.concatenate([s.C[:, owner] * direction, p.caps[:, kept]])
    sides = np.concatenate([s.sides - s.C @ start, p.room])
    inner = abs(p.start[kept] - p.base[owner])
    return Pieces(start, owner, direction, inner, width[kept], p.slope[kept], rows, sides)
