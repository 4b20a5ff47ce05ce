"""Breakpoints in sparse form, and the weights between them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.homotopy.state import NEGLIGIBLE, State
from l1port.homotopy.unit import allocating, inlined, routine
from l1port.model.arrays import Floats, Ints


class Record(NamedTuple):
    """Breakpoint i differs from the kinks at `columns[starts[i]:starts[i + 1]]`."""

    taus: Floats
    multipliers: Floats  # flat, one run of rows per breakpoint
    starts: Ints
    columns: Ints
    values: Floats


@allocating
def _empty(points: int, multipliers: int, entries: int) -> Record:
    starts, columns = np.empty(points + 1, np.int64), np.empty(entries, np.int64)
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


@inlined
def write_duals(out: Record, point: int, s: State, weights: Floats, equalities: int) -> None:
    """Store tau and the multipliers, in the user's units."""
    out.taus[point] = 2.0 * s.now.t
    for i in range(s.rows):
        nu = -2.0 * weights[i] * s.rho[s.periods + i]
        if i >= equalities:
            nu = max(nu, 0.0) if s.x[s.assets + i] == 0.0 else 0.0
        out.multipliers[point * s.rows + i] = nu


@inlined
def write_weights(out: Record, point: int, s: State) -> None:
    place = out.starts[point]
    for j in range(s.assets):
        out.columns[place], out.values[place] = j, s.x[j]
        place += s.x[j] != s.penalty.kink[j]
    out.starts[point + 1] = place


@inlined
def has_moved(s: State, start: Floats) -> bool:
    """Whether the weights have left the start, rather than only the multipliers."""
    true = s.penalty
    for j in range(s.assets):
        if s.x[j] != start[j]:
            if start[j] == true.kink[j] or start[j] == true.lower[j] or start[j] == true.upper[j]:
                return True
            if abs(s.x[j] - start[j]) * s.norm[j] > NEGLIGIBLE * s.now.largest:
                return True
    return False


@inlined
def count_held(x: Floats, previous: Floats, assets: int) -> int:
    """The assets held on the segment from `previous` to x. Then x becomes `previous`."""
    held = 0
    for j in range(assets):
        held += (x[j] != 0.0) | (previous[j] != 0.0)
        previous[j] = x[j]
    return held


@routine
def write(
    out: Record,
    points: int,
    s: State,
    previous: Floats,
    weights: Floats,
    equalities: int,
    max_assets: int,
) -> tuple[int, bool]:
    """Record the current point; return the new count, and whether it had too many assets."""
    if points != 1 or has_moved(s, previous):
        counting = points == 0 or max_assets < s.assets
        if counting and count_held(s.x, previous, s.assets) > max_assets and points > 0:
            return points, True
        write_weights(out, points, s)
        points += 1
    write_duals(out, points - 1, s, weights, equalities)
    return points, False


@inlined
def interpolate(
    out: Record, points: int, kink: Floats, rate: Floats, tau: float, w: Floats, nu: Floats
) -> None:
    """Write the weights and multipliers at tau, which must not lie below the last breakpoint."""
    high, low, rows = 0, points - 1, len(nu)
    while high < low:  # the last breakpoint at or above tau, or else the first
        middle = (high + low + 1) // 2
        if out.taus[middle] >= tau:
            high = middle
        else:
            low = middle - 1
    low = min(high + 1, points - 1)
    beyond = max(tau - out.taus[high], 0.0)
    theta = 0.0
    if beyond == 0.0 and low > high:
        theta = (out.taus[high] - tau) / (out.taus[high] - out.taus[low])
    for i in range(rows):
        first, second = out.multipliers[high * rows + i], out.multipliers[low * rows + i]
        nu[i] = first + theta * (second - first) + beyond * rate[i]
    for j in range(len(w)):
        w[j] = kink[j]
    p, p_end, q, q_end = (
        out.starts[high],
        out.starts[high + 1],
        out.starts[low],
        out.starts[low + 1],
    )
    while p < p_end or q < q_end:
        j_first = out.columns[p] if p < p_end else len(w)
        j_second = out.columns[q] if q < q_end else len(w)
        j = min(j_first, j_second)
        first = second = kink[j]
        if j_first == j:
            first, p = out.values[p], p + 1
        if j_second == j:
            second, q = out.values[q], q + 1
        w[j] = first + theta * (second - first)


@routine
def sample(
    out: Record, points: int, kink: Floats, rate: Floats, taus: Floats, weights: Floats, nu: Floats
) -> None:
    for i in range(len(taus)):
        interpolate(out, points, kink, rate, taus[i], weights[i], nu[i])
