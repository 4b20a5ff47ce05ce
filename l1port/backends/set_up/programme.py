"""The scaled problem as a quadratic programme, in each of the usual ways."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from l1port.backends.set_up.scaled import Scaled
from l1port.model.arrays import Floats

# The loss through R'R or through a variable for the residual; |x| by its epigraph or as p + n.
FORMULATIONS = ("auto", "gram-epigraph", "residual-epigraph", "gram-split", "residual-split")


def choose(formulation: str, scaled: Scaled, solver: str, cold: bool = False) -> tuple[bool, bool]:
    """Whether to use the Gram matrix, and to split. See `benchmarks/test_formulations.py`.

    `cold` says that OSQP gets few warm starts. On a factor model splitting then saves two thirds.
    """
    if formulation == "auto":
        periods, assets = scaled.problem.design.dense.shape
        if scaled.problem.design.diagonal is not None and assets > 2 * periods:
            return False, cold  # the exposures as variables keep P sparse
        # OSQP converges badly with a residual variable, so it takes R'R wherever that fits.
        return assets <= max(2 * periods, 2000 if solver == "OSQP" else 0), False
    return formulation.startswith("gram"), formulation.endswith("split")


class Programme(NamedTuple):
    """Minimise z'Pz / 2 + (q + t * penalty) . z with low <= rows z <= high; C's rows lead."""

    P: Any
    q: Floats
    penalty: Floats
    rows: Any
    low: Floats
    high: Floats
    trades: Any  # x = trades @ z


def split_bounds(s: Scaled) -> tuple[Floats, Floats]:
    """Bounds on (p, n) for x = p - n."""
    low, high = np.concatenate([s.lower, -s.upper]), np.concatenate([s.upper, -s.lower])
    return np.maximum(low, 0.0), np.maximum(high, 0.0)


def row_floors(s: Scaled) -> Floats:
    return np.where(np.arange(len(s.sides)) < s.equalities, s.sides, -np.inf)


def programme(s: Scaled, gram: bool, split: bool) -> Programme:
    periods, n = s.problem.design.dense.shape
    size = 2 * n + (0 if gram else periods)
    first, second = (sparse.eye(n, size, k, format="csr") for k in (0, n))
    x = first - second if split else first
    blocks = [(sparse.csr_matrix(s.C) @ x, row_floors(s), s.sides)]
    if split:
        blocks.append((sparse.eye(2 * n, size), *split_bounds(s)))
    else:
        # An asset without cost would leave its epigraph variable unbounded: that one is fixed at 0.
        paid, zeros = s.costs > 0, np.zeros(n)
        signed = sparse.diags(paid * 1.0) @ x
        blocks += [(second + side * signed, zeros, np.where(paid, np.inf, 0.0)) for side in (1, -1)]
        bounded = np.isfinite(s.lower) | np.isfinite(s.upper)
        blocks.append((x[bounded], s.lower[bounded], s.upper[bounded]))
    if gram:
        P, q = x.T @ sparse.csr_matrix(2 * s.gram) @ x, x.T @ (-2 * s.pull)
    else:
        residual = sparse.eye(periods, size, 2 * n)
        dense, y, diagonal, z = s.parts()
        own = sparse.diags(diagonal) @ x
        P, q = 2 * (residual.T @ residual + own.T @ own), -2 * own.T @ z
        blocks.append((sparse.csr_matrix(dense) @ x - residual, y, y))
    rows, low, high = zip(*blocks, strict=True)
    penalty = (first + second if split else second).T @ s.costs
    P, stacked = sparse.triu(P, format="csc"), sparse.vstack(rows, format="csc")
    return Programme(P, q, penalty, stacked, np.concatenate(low), np.concatenate(high), x)
