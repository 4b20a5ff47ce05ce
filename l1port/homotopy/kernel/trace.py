"""The compiled driver: four stages of the one stepping routine, of which the last is the path.

fit A x to a:  the unpenalised variables, then all   -> a feasible point of least penalty
fit R x to y:  the face of least penalty, then all   -> the start, then the path

It is compiled for one kind of span, when a problem first needs it, and returns
 the status, the number of breakpoints and their record.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from l1port.homotopy.kernel.compiling import allocating, by_reference, keep_alive
from l1port.homotopy.kernel.compiling.entry import entry_point, source_digest
from l1port.homotopy.kernel.grid import Grid, read_grid
from l1port.homotopy.kernel.record import Record, Units, new_record, record_path
from l1port.homotopy.kernel.spans.basis import new_basis
from l1port.homotopy.kernel.spans.gram import new_gram
from l1port.homotopy.kernel.spans.low_rank import new_low_rank
from l1port.homotopy.kernel.stacking import (
    Limits,
    constraint_rows,
    stack,
    stack_products,
    true_penalty,
)
from l1port.homotopy.kernel.start import Start, hand_over, set_out
from l1port.homotopy.kernel.state import Penalty, State
from l1port.homotopy.kernel.status import RUNNING
from l1port.homotopy.kernel.stepping import descend
from l1port.homotopy.kernel.vectors import assign
from l1port.homotopy.kernel.workspace import aligned, matrix, new_state, padded
from l1port.model.arrays import Floats

Stops = tuple[float, int]  # tau_min and max_assets, for a Record; -1 assets asks for a Start only


class Layout(NamedTuple):
    """A problem's columns in the form that one kind of span takes."""

    M: Floats
    b: Floats
    periods: int
    first: int  # the column of Q at which the constraint rows begin
    space: Floats  # what is left of it, for Q and U
    span: Any
    norm: Floats


@allocating
def from_data(space: Floats, data: Any, weights: Floats) -> Layout:
    R, y, A, a, G, h = data
    (periods, assets), rows = R.shape, len(a) + len(h)
    M = aligned(space, assets + rows, padded(periods + rows))
    b = stack(M, R, y, A, a, G, h, weights)
    span, norm = new_basis(M, periods, space[:0])
    return Layout(M, b, periods, periods, space[M.size + 8 :], span, norm)


@allocating
def from_products(space: Floats, data: Any, weights: Floats) -> Layout:
    RR, Ry, A, a, G, h = data  # Ry is followed by y'y
    assets, rows = len(RR), len(a) + len(h)
    M = aligned(space, assets + rows, padded(assets + rows))
    b = stack_products(M, RR, Ry[:assets], A, a, G, h, weights)
    span, norm = new_gram(M, Ry[assets])
    return Layout(M, b, assets, 0 * rows, space[M.size + 8 :], span, norm)


@allocating
def from_low_rank(space: Floats, data: Any, weights: Floats) -> Layout:
    M, b, d, z, periods = data
    span, norm = new_low_rank(M, periods, d, z)
    return Layout(M, b, periods, periods, space, span, norm)


@allocating
def fit_constraints(now: Any, layout: Layout, penalty: Penalty, start: Start, rows: int) -> None:
    """The first two stages."""
    assign(start.x, 1.0, penalty.kink, len(start.x))
    if rows == 0:
        return
    n, none, space = len(start.x), 0 * rows, layout.space
    part = constraint_rows(layout.M, layout.b, layout.periods, rows)
    span, norm = new_basis(part[:n], rows, space[:0])
    fresh = new_state((n - rows, rows, none, rows), space, part[:n], part[n], start.x, norm, span)
    state = State(now, *fresh[1:])
    s = by_reference(state)
    set_out(s, penalty, start)
    descend(s)
    if now.status == RUNNING:
        hand_over(s, start)
    keep_alive(state)


@allocating
def keep_start(now: Any, layout: Layout, penalty: Penalty, start: Start, rows: int) -> None:
    """For a span that is handed the result of the first two stages."""


@allocating
def fit_data(
    now: Any, on: Layout, penalty: Penalty, start: Start, units: Units, stops: Stops, grid: Grid
) -> tuple[int, Record]:
    """The last two stages."""
    rows = len(units.prices)
    shape = len(on.M) - rows, on.periods, rows, on.first
    fresh = new_state(shape, on.space, on.M, on.b, start.x, on.norm, on.span)
    state = State(now, *fresh[1:])
    s, points, most_free = by_reference(state), 0, min(on.periods + rows, shape[0])
    record = new_record(0 if len(grid.taus) else most_free, rows, len(units.w))
    set_out(s, penalty, start)
    if len(grid.taus):
        read_grid(s, units, grid, matrix(2, len(s.x) + 1))
    else:
        points, record = record_path(s, units, stops[0], stops[1], record)
    keep_alive(state)
    return points, record


_SPANS = {
    "basis": (from_data, fit_constraints, "the homotopy"),
    "gram": (from_products, keep_start, "the homotopy for tall data"),
    "low_rank": (from_low_rank, keep_start, "the homotopy for factor models and ridges"),
}


def compiled(span: str, example: tuple[Any, ...]) -> Callable[..., Any]:
    """The driver for arguments of the same types as `example`."""
    (lay_out, find_start, what), digest = _SPANS[span], source_digest()

    def trace(
        scalars: np.ndarray,
        space: Floats,
        table: Floats,
        data: Any,
        by_asset: Any,
        stops: Stops,
        samples: Any,
        folding: Any,
    ) -> Any:
        """Numba is slow to take named tuples from Python, so they come as plain ones."""
        _ = digest  # a closure variable is part of the cache's key
        now, limits, grid = scalars[0], Limits(*by_asset), Grid(*samples)
        start = Start(table[0], table[1], table[2], table[3], table[4])
        layout, rows = lay_out(space, data, start.weights), len(limits.ranges)
        penalty = true_penalty(layout.M, layout.b, layout.periods, limits, start.weights)
        owner, lower, upper = folding
        w = np.empty(len(lower)) if len(owner) else start.x[: len(lower)]
        units = Units(start.weights, start.prices[:rows], owner, lower, upper, w)
        true, handed = by_reference(penalty), by_reference(start)
        find_start(now, layout, true, handed, rows)
        if now.status != RUNNING or stops[1] < 0:
            points, record = 0, new_record(0, 0, 0)
        else:
            points, record = fit_data(
                now, layout, true, handed, by_reference(units), stops, by_reference(grid)
            )
        keep_alive((penalty, start, grid, layout, units))
        return now.status, points, record[:]

    return entry_point(trace, f"trace_{span}", what, example)
