"""The compiled driver: four stages of the one stepping routine, of which the last is the path.

fit A x to a:  the unpenalised variables, then all   -> a feasible point of least penalty
fit R x to y:  the face of least penalty, then all   -> the start, then the path
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from l1port.homotopy.design import stack, true_penalty
from l1port.homotopy.grid import Grid, serve
from l1port.homotopy.jit import entry_point, source_digest
from l1port.homotopy.record import Units, doubled, is_full, new_record, write
from l1port.homotopy.reference import by_reference, keep_alive
from l1port.homotopy.start import begin, complete_basis, seat
from l1port.homotopy.state import (
    NEGLIGIBLE,
    State,
    aligned,
    matrix,
    new_state,
    padded,
)
from l1port.homotopy.status import INFEASIBLE, RUNNING
from l1port.homotopy.stepping import audit, step
from l1port.homotopy.unit import allocating, routine
from l1port.homotopy.vectors import assign, dot, fill
from l1port.model.arrays import Floats, Ints


@allocating
def constraint_rows(M: Floats, b: Floats, periods: int, rows: int) -> Floats:
    """The constraints' part of each row of M, and then of b."""
    width = padded(rows)
    part = matrix(len(M) + 1, width)
    for j in range(len(M) + 1):
        source = M[j] if j < len(M) else b
        for i in range(width):
            part[j, i] = source[periods + i] if i < rows else 0.0
    return part


@routine
def hand_over(lp: State, rate: Floats, b: Floats, prices: Floats, basis: Ints) -> None:
    """Hand on a basis and the constraints' prices, or the proof that they conflict."""
    rows, e = lp.periods, lp.factor.e
    conflict = np.sqrt(dot(e, e, rows)) > NEGLIGIBLE * max(lp.now.largest, lp.now.scale)
    for i in range(rows):
        prices[i] = e[i] if conflict else rate[i]
        b[i] -= e[i]
    complete_basis(lp)
    for i in range(rows):
        basis[i] = lp.factor.active[i]
    if conflict:
        lp.now.status = INFEASIBLE


def _compile(digest: str) -> Callable[..., Any]:
    def trace(
        scalars: np.ndarray,
        space: Floats,
        data: tuple[Floats, Floats, Floats, Floats, Floats, Floats],
        limits: tuple[Floats, Floats, Floats, Floats],
        tau_min: float,
        max_assets: int,
        samples: tuple[Floats, Ints, Floats, Floats],
    ) -> tuple[int, int, Floats, tuple[Floats, Floats, Ints, Ints, Floats]]:
        """Fill in `samples`, the fields of a Grid, or if it has no taus, record the breakpoints.

        Returns the status, the number of breakpoints, the rows' prices, and the record.
        """
        _ = digest  # a closure variable is part of the cache's key
        now, (R, y, A, a, G, h), grid = scalars[0], data, Grid(*samples)
        (periods, assets), rows, waiting = R.shape, len(a) + len(h), len(grid.taus)
        M = aligned(space, assets + rows, padded(periods + rows))
        b, weights = stack(M, R, y, A, a, G, h)
        penalty = true_penalty(M, b[periods:], periods, len(a), limits)
        true, part = by_reference(penalty), constraint_rows(M, b, periods, rows)
        x, both = np.empty(len(M)), matrix(2, len(M) + 1)
        prices, rate, basis = np.empty(len(b)), np.empty(len(b)), np.empty(rows, np.int64)
        assign(x, 1.0, penalty.kink, len(x))
        fill(prices, 0.0, len(b))
        units = Units(weights, prices[periods:], len(a))
        record, points = new_record(0 if waiting else min(periods + rows, assets), rows, assets), 0

        for full in range(0 if rows else 1, 2):
            design, side = (M, b) if full else (part[: len(M)], part[len(M)])
            fitted = periods if full else rows
            fresh = new_state(space[M.size + 8 :], design, side, x, assets, fitted, full * rows)
            state = State(now, *fresh[1:])
            s, done = by_reference(state), False
            seat(s, basis)
            for stage in range(2):
                if now.status == RUNNING:
                    begin(s, true, prices, rate, stage == 0)
                while now.status == RUNNING:
                    at_breakpoint = full and stage and now.standstill == 0
                    if at_breakpoint and waiting:
                        first, points = points == 0, 1
                        waiting = serve(
                            by_reference(grid), waiting, s, by_reference(units), both, first
                        )
                        done = waiting == 0
                    elif at_breakpoint:
                        if is_full(by_reference(record), points, assets):
                            record = doubled(record)
                        out = by_reference(record)
                        points, done = write(
                            out, points, s, by_reference(units), both[0], max_assets
                        )
                        done = done or (points > 1 and 2.0 * now.t <= tau_min)
                    if done:
                        audit(s, True)
                    if done or now.t == 0.0:
                        break
                    step(s, rate)
            if not full and now.status == RUNNING:
                hand_over(s, rate, b[periods:], prices[periods:], basis)
            keep_alive(state)
            if now.status != RUNNING:
                break

        for i in range(rows):
            rate[i] = -weights[i] * prices[periods + i]
        keep_alive((penalty, units, grid))
        return now.status, points, rate, record[:]

    return entry_point(trace)


trace = _compile(source_digest())
