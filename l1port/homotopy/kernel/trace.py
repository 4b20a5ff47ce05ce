"""The compiled drivers: four stages of the one stepping routine, of which the last is the path.

fit A x to a:  the unpenalised variables, then all   -> a feasible point of least penalty
fit R x to y:  the face of least penalty, then all   -> the start, then the path

A driver is compiled for one kind of span, when a problem first needs it. It
returns the status, the number of breakpoints and their record.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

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
from l1port.model.arrays import Floats, Ints

Data = tuple[Floats, Floats, Floats, Floats, Floats, Floats]  # R, y, A, a, G, h
Stacked = tuple[Floats, Floats, Floats, Floats, int, int]  # M, b, d, z, periods, equalities
Samples = tuple[Floats, Ints, Floats, Floats]  # the fields of a Grid; no taus asks for a Record
Stops = tuple[float, int]  # tau_min and max_assets, for a Record; -1 assets asks for a Start only


@allocating
def named(table: Floats) -> Start:
    return Start(x=table[0], weights=table[1], prices=table[2], miss=table[3], basis=table[4])


@allocating
def fit_constraints(
    now: Any, space: Floats, part: Floats, penalty: Penalty, start: Start, rows: int
) -> None:
    """The first two stages. `part` is what `constraint_rows` gives."""
    n, none = len(start.x), 0 * rows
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
def fit_data(
    now: Any,
    fresh: State,
    penalty: Penalty,
    start: Start,
    equalities: int,
    stops: Stops,
    grid: Grid,
) -> tuple[int, Record]:
    """The last two stages."""
    state, units = State(now, *fresh[1:]), Units(start.weights, start.prices, equalities)
    s, points = by_reference(state), 0
    record = new_record(
        0 if len(grid.taus) else min(s.periods + s.rows, s.assets), s.rows, s.assets
    )
    set_out(s, penalty, start)
    if len(grid.taus):
        read_grid(s, by_reference(units), grid, matrix(2, len(s.x) + 1))
    else:
        points, record = record_path(s, by_reference(units), stops[0], stops[1], record)
    keep_alive((state, units))
    return points, record


def _with_basis(digest: str) -> Callable[..., Any]:
    def trace(
        scalars: np.ndarray,
        space: Floats,
        table: Floats,
        data: Data,
        limits: Limits,
        stops: Stops,
        samples: Samples,
    ) -> Any:
        _ = digest  # a closure variable is part of the cache's key
        now, (R, y, A, a, G, h), start, grid = scalars[0], data, named(table), Grid(*samples)
        (periods, assets), rows = R.shape, len(a) + len(h)
        M = aligned(space, assets + rows, padded(periods + rows))
        b, rest = stack(M, R, y, A, a, G, h, start.weights), space[M.size + 8 :]
        penalty = true_penalty(M, b, periods, limits, start.weights)
        true, handed = by_reference(penalty), by_reference(start)
        assign(start.x, 1.0, penalty.kink, len(M))
        if rows:
            part = constraint_rows(M, b, periods, rows)
            fit_constraints(now, rest, part, true, handed, rows)
        if now.status != RUNNING or stops[1] < 0:
            points, record = 0, new_record(0, 0, 0)
        else:
            span, norm = new_basis(M, periods, space[:0])
            fresh = new_state((assets, periods, rows, periods), rest, M, b, start.x, norm, span)
            points, record = fit_data(now, fresh, true, handed, len(a), stops, by_reference(grid))
        keep_alive((penalty, start, grid))
        return now.status, points, record[:]

    return trace


def _with_gram(digest: str) -> Callable[..., Any]:
    def trace(
        scalars: np.ndarray,
        space: Floats,
        table: Floats,
        data: Data,
        limits: Limits,
        stops: Stops,
        samples: Samples,
    ) -> Any:
        """`table` holds a Start already. For R and y, `data` has R'R, and R'y followed by y'y."""
        _ = digest
        now, (RR, Ry, A, a, G, h), start, grid = scalars[0], data, named(table), Grid(*samples)
        assets, rows = len(RR), len(a) + len(h)
        M = aligned(space, assets + rows, padded(assets + rows))
        b, rest = stack_products(M, RR, Ry[:assets], A, a, G, h, start.weights), space[M.size + 8 :]
        penalty = true_penalty(M, b, assets, limits, start.weights)
        true, handed = by_reference(penalty), by_reference(start)
        span, norm = new_gram(M, Ry[assets])
        fresh = new_state((assets, assets, rows, 0 * rows), rest, M, b, start.x, norm, span)
        points, record = fit_data(now, fresh, true, handed, len(a), stops, by_reference(grid))
        keep_alive((penalty, start, grid))
        return now.status, points, record[:]

    return trace


def _with_low_rank(digest: str) -> Callable[..., Any]:
    def trace(
        scalars: np.ndarray,
        space: Floats,
        table: Floats,
        data: Stacked,
        limits: Limits,
        stops: Stops,
        samples: Samples,
    ) -> Any:
        """`table` holds a Start already."""
        _ = digest
        now, (M, b, d, z, periods, equalities), start = scalars[0], data, named(table)
        assets, grid = len(limits[0]), Grid(*samples)
        penalty = true_penalty(M, b, periods, limits, start.weights)
        true, handed = by_reference(penalty), by_reference(start)
        span, norm = new_low_rank(M, periods, d, z)
        shape = assets, periods, len(M) - assets, periods
        fresh = new_state(shape, space, M, b, start.x, norm, span)
        points, record = fit_data(now, fresh, true, handed, equalities, stops, by_reference(grid))
        keep_alive((penalty, start, grid))
        return now.status, points, record[:]

    return trace


_DRIVERS = {
    "basis": (_with_basis, "the homotopy"),
    "gram": (_with_gram, "the homotopy for tall data"),
    "low_rank": (_with_low_rank, "the homotopy for factor models and ridges"),
}


def compiled(span: str, example: tuple[Any, ...]) -> Callable[..., Any]:
    """The driver for arguments of the same types as `example`."""
    build, what = _DRIVERS[span]
    return entry_point(build(source_digest()), f"trace_{span}", what, example)
