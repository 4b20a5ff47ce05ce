"""Breakpoints in sparse form."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.homotopy.kernel.compiling import allocating, by_reference, inlined, routine
from l1port.homotopy.kernel.state import CANCELLING, NEGLIGIBLE, State
from l1port.homotopy.kernel.status import RUNNING
from l1port.homotopy.kernel.stepping import audit, step
from l1port.model.answers.breakpoints import WHOLE_EVERY
from l1port.model.arrays import Floats, Ints


class Units(NamedTuple):
    """What it takes to state the multipliers in the user's terms."""

    weights: Floats  # the factor on each constraint row
    prices: Floats  # the constraint rows of rho / t, as t grows without bound
    equalities: int


class Record(NamedTuple):
    """The fields of `Breakpoints` that have an entry for each."""

    taus: Floats
    multipliers: Floats  # flat, one run of rows per breakpoint
    starts: Ints
    columns: np.ndarray
    values: Floats


@allocating
def _empty(points: int, multipliers: int, entries: int) -> Record:
    starts, columns = np.empty(points + 1, np.int64), np.empty(entries, np.int32)
    starts[0] = 0
    return Record(np.empty(points), np.empty(multipliers), starts, columns, np.empty(entries))


@allocating
def new_record(most_free: int, rows: int, assets: int) -> Record:
    points = 2 * most_free + 8
    return _empty(points, points * rows, assets + points * min(most_free, 512) // 2)


@inlined
def is_full(out: Record, points: int, assets: int) -> bool:
    return points == len(out.taus) or out.starts[points] + assets > len(out.columns)


@allocating
def doubled(old: Record) -> Record:
    new = _empty(2 * len(old.taus), 2 * len(old.multipliers), 2 * len(old.columns))
    for i in range(len(old.taus)):
        new.taus[i], new.starts[i + 1] = old.taus[i], old.starts[i + 1]
    for i in range(len(old.multipliers)):
        new.multipliers[i] = old.multipliers[i]
    for i in range(len(old.columns)):
        new.columns[i], new.values[i] = old.columns[i], old.values[i]
    return new


@routine
def read_multipliers(s: State, units: Units, out: Floats) -> None:
    for i in range(s.rows):
        nu = -2.0 * units.weights[i] * s.rho[s.periods + i]
        if i >= units.equalities:
            slack = s.x[s.assets + i]  # at its upper end, the row meets a floor
            nu *= slack == (0.0 if nu > 0.0 else s.penalty.upper[s.assets + i])
        out[i] = nu + 0.0  # never -0.0


@inlined
def write_weights(out: Record, point: int, s: State, previous: Floats) -> None:
    place, columns, values, x = out.starts[point], out.columns, out.values, s.x
    known = previous if point % WHOLE_EVERY else s.penalty.kink
    for j in range(s.assets):
        columns[place], values[place] = j, x[j]
        place += x[j] != known[j]
        previous[j] = x[j]
    out.starts[point + 1] = place


@inlined
def has_moved(s: State, start: Floats) -> bool:
    """Whether the weights have left the start, rather than only the multipliers."""
    p, least = s.penalty, NEGLIGIBLE * max(s.now.largest, CANCELLING * s.now.scale)
    for j in range(s.assets):
        was_pinned = start[j] == p.kink[j] or start[j] == p.lower[j] or start[j] == p.upper[j]
        if abs(s.x[j] - start[j]) * s.norm[j] > (0.0 if was_pinned else least):
            return True
    return False


@inlined
def count_held(x: Floats, previous: Floats, assets: int) -> int:
    """The assets held on the segment from `previous` to x."""
    held = 0
    for j in range(assets):
        held += (x[j] != 0.0) | (previous[j] != 0.0)
    return held


@routine
def write(
    out: Record, points: int, s: State, units: Units, previous: Floats, max_assets: int
) -> tuple[int, bool]:
    """Record the current point; return the new count, and whether it had too many assets."""
    if points == 1 and not has_moved(s, previous):
        points = 0  # tau0 is where the weights begin to move
    if points and max_assets < s.assets and count_held(s.x, previous, s.assets) > max_assets:
        return points, True
    write_weights(out, points, s, previous)
    out.taus[points] = 2.0 * s.now.t
    read_multipliers(s, units, out.multipliers[points * s.rows :])
    return points + 1, False


@allocating
def record_path(
    s: State, units: Units, tau_min: float, max_assets: int, record: Record
) -> tuple[int, Record]:
    """Follow the path until a breakpoint is at or below `tau_min`; return how many there are."""
    now, points, previous = s.now, 0, np.empty(s.assets)
    while now.status == RUNNING:
        if now.standstill == 0:
            if is_full(by_reference(record), points, s.assets):
                record = doubled(record)
            points, done = write(by_reference(record), points, s, units, previous, max_assets)
            if done or (points > 1 and 2.0 * now.t <= tau_min):
                audit(s, True)
                break
        if now.t == 0.0:
            break
        step(s)
    return points, record
