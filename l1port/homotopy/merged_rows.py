"""A cap and a floor on the same group as one row with a range, which halves the kernel's work."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from l1port.model.arrays import Floats, Ints, frozen
from l1port.model.posing.problem import Problem


class Ranges(NamedTuple):
    """The rows h - width <= G w <= h. Widths, `caps` and `floors` have A's rows first."""

    G: Floats
    h: Floats
    widths: Floats
    slack_costs: Floats  # for each unit that a row lies below its side
    caps: Ints | None = None  # the problem's row behind each, where any were merged
    floors: Ints | None = None  # and that behind its floor, or -1

    def with_slack(self, row: int, cost: float) -> Ranges:
        """This row of A may lie below its side, at that cost."""
        widths, costs = self.widths.copy(), self.slack_costs.copy()
        widths[row], costs[row] = np.inf, cost
        return self._replace(widths=frozen(widths), slack_costs=frozen(costs))

    def spread(self, nu: Floats) -> Floats:
        """Multipliers, along the last axis, for the problem's own rows."""
        if self.caps is None or self.floors is None:
            return nu
        paired = self.floors >= 0
        own = np.empty((*nu.shape[:-1], len(paired) + paired.sum()))
        own[..., self.caps] = np.where(paired, np.maximum(nu, 0.0), nu)
        own[..., self.floors[paired]] = np.maximum(-nu[..., paired], 0.0)
        return own


@functools.lru_cache(maxsize=32)
def _widths(equalities: int, inequalities: int) -> Floats:
    return frozen(np.repeat([0.0, np.inf], [equalities, inequalities]))


def as_given(p: Problem) -> Ranges:
    return Ranges(p.G, p.h, _widths(len(p.a), len(p.h)), _widths(len(p.a) + len(p.h), 0))


def merged(p: Problem) -> Ranges:
    """The side nearer zero is kept as it is, so a far one costs it no digits."""
    waiting: dict[bytes, int] = {}
    floor_of: dict[int, int] = {}
    for i in np.argsort(abs(p.h), kind="stable").tolist():
        cap = waiting.get(opposite := (0.0 - p.G[i]).tobytes())
        if cap is not None and p.h[cap] + p.h[i] >= 0:  # the kernel explains rows that cross
            floor_of[waiting.pop(opposite)] = i
        else:
            floor_of[i] = -1
            waiting.setdefault((0.0 + p.G[i]).tobytes(), i)
    caps, floors = np.array(sorted(floor_of.items()), dtype=np.int64).reshape(-1, 2).T
    m = len(p.a)
    widths = np.concatenate([np.zeros(m), np.where(floors < 0, np.inf, p.h[caps] + p.h[floors])])
    return Ranges(
        frozen(p.G[caps]),
        frozen(p.h[caps]),
        frozen(widths),
        _widths(len(widths), 0),
        np.concatenate([np.arange(m), m + caps]),
        np.concatenate([np.full(m, -1), np.where(floors < 0, -1, m + floors)]),
    )
