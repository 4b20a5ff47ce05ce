"""The scaled problem with each asset's line cut into pieces, on which the penalty is linear."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.backends.set_up.scaled import Scaled
from l1port.model.arrays import Floats


class Pieces(NamedTuple):
    """A variable z from 0 to `width` for each piece, which moves its `owner` in its `direction`.

    The penalty is t * slope . z, and `rows` z = `sides` on the equalities and <= on the others.
    """

    start: Floats  # the trades at z = 0, by asset
    owner: np.ndarray
    direction: Floats
    width: Floats
    slope: Floats
    rows: Floats
    sides: Floats

    def trades(self, z: Floats) -> Floats:
        return self.start + np.bincount(self.owner, self.direction * z, len(self.start))

    def feasible_point(self, equalities: int) -> Floats | None:
        """A vertex, by the simplex method; None only if there is none."""
        from scipy.optimize import linprog  # slow to import, and seldom needed

        m, bounds = equalities, np.column_stack([0 * self.slope, self.width])
        rows = self.rows[m:], self.sides[m:], self.rows[:m], self.sides[:m]
        tight = {"primal_feasibility_tolerance": 1e-9}
        result = linprog(np.ones(len(bounds)), *rows, bounds, options=tight)
        return None if result.status == 2 else 0 * self.slope if result.x is None else result.x


def pieces(s: Scaled) -> Pieces:
    """A purchase and a sale for each asset, from the least trade that its bounds allow."""
    start = np.clip(0.0, s.lower, s.upper)
    width = np.concatenate([s.upper - start, start - s.lower])
    kept = np.flatnonzero(width > 0) if width.any() else np.arange(1)  # solvers need a variable
    owner, direction = kept % len(start), np.where(kept < len(start), 1.0, -1.0)
    rows, sides = s.C[:, owner] * direction, s.sides - s.C @ start
    return Pieces(start, owner, direction, width[kept], s.costs[owner], rows, sides)
