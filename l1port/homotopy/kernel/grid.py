"""Reading the path at given taus as it passes them, so that no breakpoint need be kept."""

from __future__ import annotations

from typing import NamedTuple

from l1port.homotopy.kernel.compiling import inlined, routine
from l1port.homotopy.kernel.record import Units, fold, read_multipliers
from l1port.homotopy.kernel.state import State
from l1port.homotopy.kernel.status import RUNNING
from l1port.homotopy.kernel.stepping import audit, step
from l1port.homotopy.kernel.vectors import assign, blend
from l1port.model.arrays import Floats, Ints


class Grid(NamedTuple):
    taus: Floats
    order: Ints  # of rising tau
    weights: Floats
    multipliers: Floats


@inlined
def serve(grid: Grid, waiting: int, s: State, units: Units, both: Floats, first: bool) -> int:
    """Fill in the taus at or above the current point; return how many lie below it.

    `both` holds two rows of weights, multipliers and tau: the last point's and room for this one's.
    """
    assets, rows = len(units.w), s.rows
    last, this = both[0], both[1]
    fold(s, units)
    assign(this, 1.0, units.w, assets)
    read_multipliers(s, units, this[assets:])
    this[assets + rows] = here = 2.0 * s.now.t
    while waiting > 0 and grid.taus[grid.order[waiting - 1]] >= here:
        waiting -= 1
        place = grid.order[waiting]
        rise, nu = grid.taus[place] - here, grid.multipliers[place]
        if first:
            assign(grid.weights[place], 1.0, this, assets)
            for i in range(rows):
                price = s.penalty.cost[s.assets + i] - units.prices[i]
                nu[i] = this[assets + i] + rise * units.weights[i] * price
        else:
            share = rise / (last[assets + rows] - here)
            blend(grid.weights[place], this, last, share, assets)
            blend(nu, this[assets:], last[assets:], share, rows)
    assign(last, 1.0, this, assets + rows + 1)
    return waiting


@routine
def read_grid(s: State, units: Units, grid: Grid, both: Floats) -> None:
    """Follow the path down to the grid's smallest tau."""
    now, waiting, first = s.now, len(grid.taus), True
    while now.status == RUNNING:
        if now.standstill == 0:
            waiting, first = serve(grid, waiting, s, units, both, first), False
            if waiting == 0:
                audit(s, True)
                break
        step(s)
