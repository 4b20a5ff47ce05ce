"""Branch and bound: the proof that a portfolio is the best, or how far from it that can be.

A branch narrows some assets' bounds, and counts some as held. Without the count and the least size
of a position its problem is convex, and nothing in the branch beats that problem's optimum.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from l1port.model.arrays import Floats
from l1port.study.search.supports import Fit, Supports
from l1port.study.search.swapping import Search

# A solve on more assets than this uses up more than one unit of work, by the square of the ratio.
_SMALL = 40
# Objectives are equal within these shares of the first gap, and of their terms.
_OF_GAP, _OF_TERMS = 1e-9, 1e-13


class Branch(NamedTuple):
    narrowed: tuple[tuple[int, float, float], ...] = ()  # an asset and its bounds
    counted: tuple[int, ...] = ()


def _bounds(s: Supports, branch: Branch, most: int) -> tuple[Floats, Floats] | None:
    """None if the branch is empty. Once `most` assets count, the others stay at their base."""
    lower, upper = s.problem.lower.copy(), s.problem.upper.copy()
    for j, low, high in branch.narrowed:
        lower[j], upper[j] = max(lower[j], low), min(upper[j], high)
    if len(branch.counted) == most:
        others = np.ones(len(lower), bool)
        others[list(branch.counted)] = False
        lower[others], upper[others] = (
            np.maximum(lower, s.base)[others],
            np.minimum(upper, s.base)[others],
        )
    return None if len(branch.counted) > most or (lower > upper).any() else (lower, upper)


def _by_count(s: Supports, branch: Branch, fit: Fit, most: int) -> Iterator[tuple[float, Branch]]:
    """The largest moves count in turn, until one is the first to be undone, or `most` count.

    Each branch comes with a bound: so many other moves must go too that the cheapest will not do.
    """
    (narrowed, counted), S = branch, fit.support.tolist()
    moves, rises = abs(fit.weights - s.base[fit.support]), s.undoing(fit)
    dearest = np.lexsort([-moves, -rises.diagonal()])
    order = [i for i in dearest[moves[dearest] > 0].tolist() if S[i] not in counted]
    room = most - len(counted)
    # Row i keeps itself and the later moves. Of those, this many must go.
    rises, undone = np.triu(rises[np.ix_(order, order)][: room + 1]), len(order) - room
    ranked = np.sort(rises, axis=1)
    for place, i in enumerate(order[:room]):
        j, bound = S[i], fit.objective + ranked[place, place + undone - 1]
        yield bound, Branch((*narrowed, (j, s.base[j], s.base[j])), counted)
        counted += (j,)
    yield fit.objective + ranked[room, -1], Branch(narrowed, counted)


def _by_size(s: Supports, branch: Branch, fit: Fit) -> Iterator[tuple[float, Branch]]:
    """The position that is furthest from a size that it may have is out, long or short."""
    sizes = abs(fit.weights)
    j = int(fit.support[np.minimum(sizes, s.least - sizes).argmax()])
    for low, high in (0.0, 0.0), (s.least, np.inf), (-np.inf, -s.least):
        counts = j not in branch.counted and not low <= s.base[j] <= high
        counted = branch.counted + (j,) * counts
        yield fit.objective, Branch((*branch.narrowed, (j, low, high)), counted)


class Tree:
    """The open branches, lowest bound first. `floor` is the objective with no count or size."""

    def __init__(self, search: Search, floor: float) -> None:
        s, self.search, self.floor = search.s, search, floor
        self.open = [(floor, 0, Branch(counted=tuple(np.flatnonzero(s.forced).tolist())))]
        self.age = itertools.count(-1, -1)  # of equal bounds, the newest goes first
        self.unsolved = np.inf  # the least bound of a branch whose solve gave up
        self.terms = float(s.problem.y @ s.problem.y) + abs(floor)

    @property
    def bound(self) -> float:
        """On whatever the search has not seen."""
        return min(self.unsolved, self.open[0][0] if self.open else np.inf)

    def is_beaten(self, bound: float) -> bool:
        if (best := self.search.least) == np.inf:
            return bound == np.inf
        return bound >= best - _OF_GAP * abs(best - self.floor) - _OF_TERMS * self.terms

    @property
    def is_closed(self) -> bool:
        return self.is_beaten(self.bound)

    def grow(self, work: float) -> None:
        """Until it is closed, or so much work is done, or the search's own effort is spent."""
        search, s, most = self.search, self.search.s, self.search.most
        while self.open and not self.is_beaten(self.open[0][0]) and work > 0 and not search.spent:
            bound, _, branch = heapq.heappop(self.open)
            if (bounds := _bounds(s, branch, most)) is None:
                continue
            free = (bounds[0] != s.base) | (bounds[1] != s.base)
            S = np.flatnonzero(free) if free.any() else np.arange(1)
            fit, work = s.fit(S, bounds[0][S], bounds[1][S]), work - max(len(S) / _SMALL, 1) ** 2
            if np.isnan(fit.objective):
                self.unsolved = min(self.unsolved, bound)
            elif not self.is_beaten(fit.objective):
                for low, child in self._children(branch, fit):
                    if not self.is_beaten(low):
                        heapq.heappush(self.open, (max(low, bound), next(self.age), child))

    def _children(self, branch: Branch, fit: Fit) -> Iterator[tuple[float, Branch]]:
        s, most = self.search.s, self.search.most
        moved = fit.support[fit.weights != s.base[fit.support]]
        if len(moved) > most:
            yield from _by_count(s, branch, fit, most)
        elif s.too_small(fit.weights).any():
            if len(kept := np.union1d(moved, np.flatnonzero(s.forced))) <= most:
                self.search.fit(kept)  # which rounds them
            yield from _by_size(s, branch, fit)
        else:
            self.search.offer(fit)
