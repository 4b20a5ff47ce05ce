"""The scaled problem as a quadratic programme, in each of the usual ways."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from l1port.backends.set_up.pieces import pieces
from l1port.backends.set_up.scaled import Scaled
from l1port.model.arrays import Floats

# The loss through R'R or through a variable for the residual; |x| by its epigraph or in pieces.
FORMULATIONS = ("auto", "gram-epigraph", "residual-epigraph", "gram-split", "residual-split")


def choose(formulation: str, scaled: Scaled, solver: str, cold: bool = False) -> tuple[bool, bool]:
    """Whether to use the Gram matrix, and to split. See `benchmarks/test_formulations.py`.

    `cold` says that OSQP gets few warm starts. On a plain factor model splitting then saves two
    thirds; with the further terms it doubles the time.
    """
    if formulation == "auto":
        periods, assets = scaled.problem.design.dense.shape
        if scaled.problem.design.diagonal is not None and assets > 2 * periods:
            return False, cold and scaled.problem.is_plain  # the exposures keep P sparse
        # OSQP converges badly with a residual variable, so it takes R'R wherever that fits.
        return assets <= max(2 * periods, 2000 if solver == "OSQP" else 0), False
    return formulation.startswith("gram"), formulation.endswith("split")


class Programme(NamedTuple):
    """Minimise z'Pz / 2 + (q + t * penalty) . z with low <= rows z <= high; C and the caps lead."""

    P: Any
    q: Floats
    penalty: Floats
    rows: Any
    low: Floats
    high: Floats
    trades: Any  # x = start + trades @ z
    start: Floats


def _split(s: Scaled, spare: int) -> tuple[Any, Floats, Floats, list[Any]]:
    """The trades, their start, the penalty and the blocks of rows, with `spare` variables last."""
    p = pieces(s)
    count, pad = len(p.owner), (0, spare)
    x = sparse.csr_matrix((p.direction, (p.owner, np.arange(count))), (len(p.start), count + spare))
    rows = sparse.csr_matrix(np.pad(p.rows, ((0, 0), pad))), p.floors(s.equalities), p.sides
    box = sparse.eye(count, count + spare), np.zeros(count), p.width
    return x, p.start, np.pad(p.slope, pad), [rows, box]


def _epigraph(s: Scaled, spare: int) -> tuple[Any, Floats, Floats, list[Any]]:
    """The same, as a linear term and a variable above each |w| and |x| that is paid or capped."""
    p, n = s.posed, len(s.costs)
    kinks = [
        (level, cost, most, np.flatnonzero((cost > 0) | (most is not None)))
        for level, cost, most in (
            (-p.holdings, p.short_costs / 2, p.max_gross),
            (np.zeros(n), (p.costs + p.sell_costs) / 2, p.max_turnover),
        )
    ]
    size = n + sum(len(kink[-1]) for kink in kinks) + spare
    x = sparse.eye(n, size, format="csr")
    floors = np.where(np.arange(len(s.sides)) < s.equalities, s.sides, -np.inf)
    leading, blocks = [(sparse.csr_matrix(s.C) @ x, floors, s.sides)], []
    penalty = (p.costs - p.sell_costs - p.short_costs) / 2 - p.reward
    for level, cost, most, which in kinks:
        if len(which):
            above, signed = sparse.eye(len(which), size, len(penalty), format="csr"), x[which]
            top = np.full(len(which), np.inf)
            blocks += [(above + side * signed, side * level[which], top) for side in (1, -1)]
            penalty = np.append(penalty, cost[which])
            if most is not None:
                leading.append((sparse.csr_matrix(above.sum(axis=0)), np.array([-np.inf]), [most]))
    bounded = np.isfinite(s.lower) | np.isfinite(s.upper)
    blocks.append((x[bounded], s.lower[bounded], s.upper[bounded]))
    return x, np.zeros(n), np.pad(penalty, (0, spare)), leading + blocks


def programme(s: Scaled, gram: bool, split: bool) -> Programme:
    periods = 0 if gram else len(s.problem.design.dense)
    x, start, penalty, blocks = (_split if split else _epigraph)(s, periods)
    if gram:
        P, q = x.T @ sparse.csr_matrix(2 * s.gram) @ x, x.T @ (2 * (s.gram @ start - s.pull))
    else:
        residual = sparse.eye(periods, len(penalty), len(penalty) - periods)
        dense, y, diagonal, z = s.parts()
        own, y = sparse.diags(diagonal) @ x, y - dense @ start
        P, q = 2 * (residual.T @ residual + own.T @ own), 2 * own.T @ (diagonal * start - z)
        blocks.append((sparse.csr_matrix(dense) @ x - residual, y, y))
    rows, low, high = zip(*blocks, strict=True)
    P, stacked = sparse.triu(P, format="csc"), sparse.vstack(rows, format="csc")
    return Programme(P, q, penalty, stacked, np.concatenate(low), np.concatenate(high), x, start)
