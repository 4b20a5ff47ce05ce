"""A piecewise linear path, stored sparsely."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from l1port.model.arrays import Floats, Ints

_BLOCK = 2_000_000  # entries of a dense block
WHOLE_EVERY = 64


class Breakpoints(NamedTuple):
    """Point i is the one before, but for `values[starts[i]:starts[i + 1]]` at those `columns`.

    For every `whole_every`-th point, `base` stands in for the one before.
    """

    taus: Floats
    multipliers: Floats
    prices: Floats  # the slope of the multipliers above taus[0]
    base: Floats
    starts: Ints
    columns: Ints
    values: Floats
    whole_every: int = 1
    ray: Floats | None = None  # the slope of the weights above taus[0], where they move there

    def dense(self, first: int, last: int) -> Floats:
        """The weights at points `first` up to, and not including, `last`."""
        weights, w = np.empty((last - first, len(self.base))), self.base
        for point in range(first - first % self.whole_every, last):
            if point % self.whole_every == 0:
                w = self.base.copy()
            span = slice(self.starts[point], self.starts[point + 1])
            w[self.columns[span]] = self.values[span]
            if point >= first:
                weights[point - first] = w
        return weights

    def blocks(self, overlap: int = 0) -> Iterator[tuple[slice, Floats]]:
        """All the weights, in blocks of bounded size that share `overlap` points."""
        count, size = len(self.taus), max(_BLOCK // len(self.base), 1)
        for first in range(0, count, size):
            last = min(first + size + overlap, count)
            yield slice(first, last), self.dense(first, last)

    def at(self, tau: float) -> tuple[Floats, Floats]:
        """The weights and multipliers at a tau that is not below the last point."""
        high = max(int(np.count_nonzero(self.taus >= tau)) - 1, 0)
        if tau >= self.taus[high]:
            beyond = tau - self.taus[high]
            w = self.dense(high, high + 1)[0]
            w = w if self.ray is None or not beyond else w + beyond * self.ray
            return w, self.multipliers[high] + beyond * self.prices
        theta = (self.taus[high] - tau) / (self.taus[high] - self.taus[high + 1])
        w, nu = self.dense(high, high + 2), self.multipliers[high : high + 2]
        return w[0] + theta * (w[1] - w[0]), nu[0] + theta * (nu[1] - nu[0])

    def held_at_start(self) -> int:
        """The number of assets held above taus[0]."""
        moving = False if self.ray is None else self.ray != 0
        return int(np.count_nonzero((self.dense(0, 1)[0] != 0) | moving))

    def with_ray_points(self, levels: Floats) -> Breakpoints:
        """With a point wherever the ray takes a weight across a row of `levels`, and one beyond."""
        if self.ray is None:
            return self
        w = self.dense(0, 1)[0]
        crossings = self.taus[0] + (levels - w) / np.where(self.ray != 0, self.ray, np.nan)
        taus = np.unique(crossings[crossings > self.taus[0]])[::-1]
        far = 2 * taus.max(initial=self.taus[0]) + (abs(w).max() or 1.0) / abs(self.ray).max()
        taus = np.append(far, taus)
        rises = taus[:, None] - self.taus[0]
        W = w + rises * self.ray
        for level, at in zip(levels, crossings, strict=True):
            W = np.where(at == taus[:, None], level, W)
        nu = self.multipliers[0] + rises * self.prices
        return self._whole(taus, nu, W).joined(self)

    def between(self, high: float, low: float) -> Breakpoints:
        """The points with low < tau < high."""
        return self._of([(self, int(sum(self.taus >= high)), int(sum(self.taus > low)))])

    def joined(self, *below: Breakpoints) -> Breakpoints:
        return self._of([(part, 0, len(part.taus)) for part in (self, *below)])

    def _of(self, parts: list[tuple[Breakpoints, int, int]]) -> Breakpoints:
        """Those spans of points, each stored whole."""
        W = np.vstack([part.dense(i, max(i, j)) for part, i, j in parts])
        taus = np.concatenate([part.taus[i:j] for part, i, j in parts])
        return self._whole(taus, np.vstack([part.multipliers[i:j] for part, i, j in parts]), W)

    def _whole(self, taus: Floats, multipliers: Floats, W: Floats) -> Breakpoints:
        points, columns = np.nonzero(self.base != W)
        return self._replace(
            taus=taus,
            multipliers=multipliers,
            starts=np.searchsorted(points, np.arange(len(W) + 1)),
            columns=columns,
            values=W[points, columns],
            whole_every=1,
        )

    def down_to(self, tau: float) -> Breakpoints:
        """The part at and above tau, ending at exactly tau unless that is above the start."""
        if tau <= self.taus[-1]:
            return self
        tau = min(tau, self.taus[0])
        kept = int(np.count_nonzero(self.taus > tau))
        w, nu = self.at(tau)
        before = self.dense(kept - 1, kept)[0] if kept % self.whole_every else self.base
        moved, entries = np.flatnonzero(w != before), self.starts[kept]
        return self._replace(
            taus=np.append(self.taus[:kept], tau),
            multipliers=np.vstack([self.multipliers[:kept], nu]),
            starts=np.append(self.starts[: kept + 1], entries + len(moved)),
            columns=np.append(self.columns[:entries], moved),
            values=np.append(self.values[:entries], w[moved]),
        )
