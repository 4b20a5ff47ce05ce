"""The compiled driver: four stages of the one stepping routine, of which the last is the path.

fit A x to a:  the unpenalised variables, then all   -> a feasible point of least penalty
fit R x to y:  the face of least penalty, then all   -> the start, then the path
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from l1port.homotopy.design import stack, true_penalty
from l1port.homotopy.jit import entry_point, source_digest
from l1port.homotopy.record import doubled, is_full, new_record, sample, write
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
from l1port.homotopy.status import DRIFTED, INFEASIBLE, RUNNING
from l1port.homotopy.stepping import step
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
    """Give the full problem a basis and the constraints' prices, or the proof that they conflict."""
    rows, e = lp.periods, lp.factor.e
    conflict = np.sqrt(dot(e, e, rows)) > NEGLIGIBLE * max(lp.now.largest, lp.now.scale)
    complete_basis(lp)
    for i in range(rows):
        prices[i] = e[i] if conflict else rate[i]
        b[i] -= e[i]
        basis[i] = lp.factor.active[i]
    if conflict:
        lp.now.status = INFEASIBLE


def _compile(digest: str) -> Callable[..., Any]:
    def trace(
        scalars: np.ndarray,
        space: Floats,
        R: Floats,
        y: Floats,
        A: Floats,
        a: Floats,
        G: Floats,
        h: Floats,
        lower: Floats,
        holdings: Floats,
        upper: Floats,
        costs: Floats,
        tau_min: float,
        max_assets: int,
        grid: Floats,
        grid_weights: Floats,
        grid_multipliers: Floats,
    ) -> tuple[int, int, Floats, Floats, np.ndarray, np.ndarray, Floats, Floats]:
        """Return the status, the number of breakpoints, their record, and the rows' prices."""
        _ = digest  # a closure variable is part of the cache's key
        now, (periods, assets), rows = scalars[0], R.shape, len(a) + len(h)
        M = aligned(space, assets + rows, padded(periods + rows))
        b, weights = stack(M, R, y, A, a, G, h)
        penalty = true_penalty(M, b[periods:], periods, len(a), (lower, holdings, upper, costs))
        true, part = by_reference(penalty), constraint_rows(M, b, periods, rows)
        x, previous = np.empty(len(M)), np.empty(len(M))
        prices, rate, basis = np.empty(len(b)), np.empty(len(b)), np.empty(rows, np.int64)
        assign(x, 1.0, penalty.kink, len(x))
        fill(prices, 0.0, len(b))
        record, points = new_record(min(periods + rows, assets), rows, assets), 0

        for full in range(0 if rows else 1, 2):
            design, side = (M, b) if full else (part[: len(M)], part[len(M)])
            fresh = new_state(design, side, x, assets, periods if full else rows, full * rows)
            state = State(now, *fresh[1:])
            s = by_reference(state)
            seat(s, basis)
            for stage in range(2):
                if now.status == RUNNING:
                    begin(s, true, prices, rate, stage == 0)
                while now.status == RUNNING:
                    if full and stage and now.standstill == 0:
                        if is_full(by_reference(record), points, assets):
                            record = doubled(record)
                        out = by_reference(record)
                        points, done = write(out, points, s, previous, weights, len(a), max_assets)
                        if done or (points > 1 and 2.0 * now.t <= tau_min):
                            break
                    if now.t == 0.0:
                        break
                    step(s, rate)
            if not full and now.status == RUNNING:
                hand_over(s, rate, b[periods:], prices[periods:], basis)
            keep_alive(state)
            if now.status != RUNNING:
                break

        while (
            now.status == DRIFTED and points > 0 and record.taus[points - 1] < 2.0 * now.t_checked
        ):
            points -= 1
        for i in range(rows):
            rate[i] = -weights[i] * prices[periods + i]
        if now.status == RUNNING:
            sample(
                by_reference(record),
                points,
                penalty.kink,
                rate,
                grid,
                grid_weights,
                grid_multipliers,
            )
        keep_alive(penalty)
        return (
            now.status,
            points,
            record.taus,
            record.multipliers,
            record.starts,
            record.columns,
            record.values,
            rate,
        )

    return entry_point(trace)


trace = _compile(source_digest())
