"""Breakpoints in sparse form."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.homotopy.kernel.compiling import allocating, by_reference, inlined, routine, vectorised
from l1port.homotopy.kernel.state import CANCELLING, NEGLIGIBLE, RESOLUTION, ROUNDING, State
from l1port.homotopy.kernel.status import RUNNING
from l1port.homotopy.kernel.stepping import audit, step
from l1port.homotopy.kernel.vectors import assign
from l1port.model.answers.breakpoints import WHOLE_EVERY
from l1port.model.arrays import Floats, Ints


class Units(NamedTuple):
    """What it takes to state a point in the user's terms."""

    weights: Floats  # the factor on each constraint row
    prices: Floats  # the constraint rows of rho / t, as t grows without bound
    owner: Ints  # the asset of each variable beyond the assets' own; usually there is none
    lower: Floats  # by asset
    upper: Floats
    w: Floats  # the weights, once `fold` has set them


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
def fold(s: State, units: Units) -> None:
    """Add up each asset's variables. Where it has only one, `units.w` is that."""
    w, x, owner, lower, upper = units.w, s.x, units.owner, units.lower, units.upper
    if len(owner):
        assign(w, 1.0, x, len(w))
        for piece in range(len(owner)):
            w[np.uintp(owner[piece])] += x[len(w) + piece]
        for j in range(len(w)):
            total = w[j] if abs(w[j]) > ROUNDING * abs(x[j]) else 0.0  # a sale of all there is
            w[j] = min(max(total, lower[j]), upper[j])


@routine
def read_multipliers(s: State, units: Units, out: Floats) -> None:
    for i in range(s.rows):
        j = s.assets + i
        nu = 2.0 * units.weights[i] * (s.now.t * s.penalty.cost[j] - s.rho[s.periods + i])
        if s.penalty.upper[j] > 0.0:  # at the slack's upper end, the row meets a floor
            nu *= s.x[j] == (0.0 if nu > 0.0 else s.penalty.upper[j])
        out[i] = nu + 0.0  # never -0.0


@inlined
def write_weights(out: Record, point: int, w: Floats, base: Floats, previous: Floats) -> None:
    place, columns, values = out.starts[point], out.columns, out.values
    known = previous if point % WHOLE_EVERY else base
    for j in range(len(w)):
        columns[place], values[place] = j, w[j]
        place += w[j] != known[j]
        previous[j] = w[j]
    out.starts[point + 1] = place


@inlined
def has_moved(s: State, units: Units, start: Floats) -> bool:
    """Whether the weights have left the start, rather than only the multipliers."""
    least = NEGLIGIBLE * max(s.now.largest, CANCELLING * s.now.scale)
    for j in range(len(start)):
        was, cut = start[j], start[j] == 0.0 and len(units.owner) > 0
        pinned = cut or was == s.penalty.kink[j] or was == units.lower[j] or was == units.upper[j]
        if abs(units.w[j] - was) * s.norm[j] > (0.0 if pinned else least):
            return True
    return False


@vectorised
def is_straight(first: Floats, middle: Floats, last: Floats, share: float, size: float) -> bool:
    """Whether `middle` lies that share of the way, and the same entries move before and after."""
    off = move = 0.0
    changes = 0
    for j in range(len(first)):
        changes += (first[j] == middle[j]) != (middle[j] == last[j])
        off += abs(middle[j] - first[j] - share * (last[j] - first[j]))
        move += abs(last[j] - first[j])
        size += abs(last[j])
    return changes == 0 and off <= NEGLIGIBLE * min(share, 1.0 - share) * move + RESOLUTION * size


@routine
def only_passed_a_cut(out: Record, points: int, s: State, units: Units, past: Floats) -> bool:
    """Whether nothing bent at the last point: one piece only took over from its neighbour.

    `past` has the weights at the last two points, and this point is written but for its weights.
    """
    taus, nu, rows = out.taus[points - 2 :], out.multipliers[(points - 2) * s.rows :], s.rows
    share = (taus[0] - taus[1]) / (taus[0] - taus[2])
    if not is_straight(past[1], past[0], units.w, share, 0.0):
        return False
    for i in range(rows):
        off = nu[rows + i] - nu[i] - share * (nu[2 * rows + i] - nu[i])
        size = abs(nu[i]) + units.weights[i] * max(s.now.scale, s.now.largest)
        if abs(off) > ROUNDING * size:
            return False
    return True


@inlined
def count_held(x: Floats, previous: Floats, assets: int) -> int:
    """The assets held on the segment from `previous` to x."""
    held = 0
    for j in range(assets):
        held += (x[j] != 0.0) | (previous[j] != 0.0)
    return held


@routine
def write(
    out: Record, points: int, s: State, units: Units, past: Floats, max_assets: int
) -> tuple[int, bool]:
    """Record the current point; return the new count, and whether it had too many assets."""
    w, previous = units.w, past[0]
    fold(s, units)
    if points == 1 and not has_moved(s, units, previous):
        points = 0  # tau0 is where the weights begin to move
    if points and max_assets < len(w) and count_held(w, previous, len(w)) > max_assets:
        return points, True
    for again in range(2):
        out.taus[points] = 2.0 * s.now.t
        read_multipliers(s, units, out.multipliers[points * s.rows :])
        if again or len(units.owner) == 0:
            break
        if points < 2 or not only_passed_a_cut(out, points, s, units, past):
            assign(past[1], 1.0, previous, len(w))
            break
        points -= 1
        assign(previous, 1.0, past[1], len(w))
    write_weights(out, points, w, s.penalty.kink, previous)
    return points + 1, False


@allocating
def record_path(
    s: State, units: Units, tau_min: float, max_assets: int, record: Record
) -> tuple[int, Record]:
    """Follow the path until a breakpoint is at or below `tau_min`; return how many there are."""
    now, points, past = s.now, 0, np.empty((2, len(units.w)))
    while now.status == RUNNING:
        if now.standstill == 0:
            if is_full(by_reference(record), points, len(units.w)):
                record = doubled(record)
            points, done = write(by_reference(record), points, s, units, past, max_assets)
            if done or (points > 1 and 2.0 * now.t <= tau_min):
                audit(s, True)
                break
        if now.t == 0.0:
            break
        step(s)
    return points, record
