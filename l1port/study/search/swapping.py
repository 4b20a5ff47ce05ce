"""The search: starts from reweighted paths, then swaps of one asset that are not undone at once."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from l1port.homotopy.solver import path_until
from l1port.model.answers.path import Path
from l1port.model.arrays import Floats, Ints
from l1port.model.posing.terms import Terms
from l1port.study.search.supports import Fit, Supports

_REWEIGHTINGS = 4
_TRIES = 6  # swaps that a step may refit


class Budget(NamedTuple):
    solves: int
    seconds: float
    started: float

    @property
    def elapsed(self) -> float:
        """The share of its time."""
        return (time.monotonic() - self.started) / self.seconds


def _below(objective: float, share: float) -> float:
    """With a reward, an objective can be negative."""
    return objective * (1 - math.copysign(share, objective))


class Search:
    """It keeps the best portfolio with at most `most` moves. `tell` hears the share of it done."""

    def __init__(
        self, s: Supports, most: int, budget: Budget, seed: int, tell: Callable[[float], object]
    ) -> None:
        self.s, self.most, self.budget, self.tell = s, most, budget, tell
        self.size = most  # of the supports that it tries
        self.rng, self.known = np.random.default_rng(seed), dict[bytes, Fit]()
        self.best: Fit | None = None
        self.asked = 0

    @property
    def least(self) -> float:
        return np.inf if self.best is None else self.best.objective

    @property
    def spent(self) -> bool:
        """Asking again for a known support costs a fifth, so that a small problem ends early."""
        share = max(max(self.s.solves, self.asked // 5) / self.budget.solves, self.budget.elapsed)
        self.tell(min(share, 1.0))
        return share >= 1

    def offer(self, fit: Fit) -> None:
        if fit.objective < self.least:
            self.best = fit

    def fit(self, support: Ints) -> Fit:
        support, self.asked = np.sort(support), self.asked + 1
        if (key := support.tobytes()) not in self.known:
            found = self._rounded(support)
            self.known[key] = found._replace(objective=np.fmin(found.objective, np.inf))
            self.offer(found)
        return self.known[key]

    def _rounded(self, S: Ints) -> Fit:
        """Positions that are too small go to the nearer of 0 and the least size, half at a time.

        Where that breaks a limit, one goes alone, and failing that it goes the other way.
        """
        s = self.s
        lower, upper = s.problem.lower[S], s.problem.upper[S]
        fit = s.fit(S, lower, upper)
        while fit.objective < np.inf and len(small := np.flatnonzero(s.too_small(fit.weights))):
            w, past = fit.weights, abs(fit.weights) - s.least / 2
            order = small[np.argsort(-abs(past[small]), kind="stable")]
            tries = (
                (order[: len(order) // 2], past > 0),
                (order[:1], past > 0),
                (order[:1], past <= 0),
            )
            for which, grows in tries[len(order) < 4 :]:
                low, high = lower.copy(), upper.copy()
                for i in which:
                    if not grows[i]:
                        low[i] = high[i] = 0.0
                    elif w[i] > 0:
                        low[i] = s.least
                    else:
                        high[i] = -s.least
                if (fit := s.fit(S, low, high)).objective < np.inf:
                    break
            lower, upper = low, high
        return fit

    def largest(self, w: Floats) -> Ints:
        """A full support: what is forced, then the largest moves, then any that could move."""
        sizes = np.where(self.s.movable, abs(w - self.s.base), -1.0)
        order = np.lexsort([self.rng.random(len(w)), -np.where(self.s.forced, np.inf, sizes)])
        return order[: self.size]

    def along(self, path: Path) -> tuple[list[Floats], Floats]:
        """The path's portfolios worth a refit, and the one to reweight by."""
        moved = [np.count_nonzero(self.s.base != W, axis=1) for _, W in path.points.blocks()]
        counts = np.concatenate(moved)
        within = np.flatnonzero(counts <= self.size)
        points = [*np.flatnonzero(counts == self.size)[:1], *within[-1:]]
        # The supports come from a little beyond the count, where a better fit ranks the assets.
        beyond = np.flatnonzero(counts <= max(1.5 * self.size, counts.min()))[-1]
        found = [path.at(path.taus[point]).weights for point in (*points, beyond)]
        return found, found[-1]

    def reweighted(self, w: Floats, noise: float) -> Iterator[Fit]:
        """Costs of 1 / (|move| + small) make the penalty count the moves, nearly."""
        p, base = self.s.problem, self.s.base
        caps = Terms(
            max_gross=p.max_gross,
            max_turnover=p.max_turnover if (base == p.holdings).all() else None,
        )
        luck = np.exp(noise * self.rng.standard_normal(len(w)))
        for _ in range(_REWEIGHTINGS):
            if self.budget.elapsed >= 1:
                return
            moves = abs(w - base)
            small = 0.1 * moves.sum() / self.size or 1.0
            cheap = p.with_parts(costs=luck * small / (moves + small), holdings=base, terms=caps)
            self.s.solves += 1
            found, w = self.along(path_until(cheap, 0.0, len(w) if base.any() else 2 * self.size))
            yield from (self.fit(self.largest(weights)) for weights in found)

    def walk(self, fit: Fit, patience: int) -> None:
        """Take the best swap, even for the worse. What left may not return for some steps.

        It ends after `patience` steps per asset with no record.
        """
        barred = np.zeros(len(self.s.base), int)  # until this step
        record, last, step = fit.objective, 0, 0
        while not self.spent and step - last < patience * self.size:
            step += 1
            change, S = self.s.swaps(fit), fit.support
            held = (barred[S] > step)[:, None] | (barred > step)
            change[held & (change >= (record - fit.objective) - 1e-9 * abs(record))] = np.inf
            chosen = None
            for _ in range(_TRIES):
                i, j = divmod(int(change.argmin()), len(barred))
                if not fit.objective + change[i, j] < (
                    _below(chosen[0].objective, 1e-3) if chosen else np.inf
                ):
                    break
                change[i, j] = np.inf
                tried = self.fit(np.where(S[i] == S, j, S))
                if tried.objective < (chosen[0].objective if chosen else np.inf):
                    chosen = tried, S[i], j
            if chosen is None:
                return
            fit, out, new = chosen
            barred[out] = step + 2 + self.rng.integers(min(10, (len(barred) - self.size) // 2 + 1))
            barred[new] = step + 1 + self.rng.integers(self.size // 3 + 2)
            if fit.objective < _below(record, 1e-9):
                record, last = fit.objective, step

    def shaken(self, fit: Fit) -> Fit:
        """With some of the support replaced at random."""
        support, outside = fit.support.copy(), self.s.movable.copy()
        outside[support] = False
        own, others = np.flatnonzero(~self.s.forced[support]), np.flatnonzero(outside)
        count = min(1 + int(self.rng.integers(self.size // 2 + 1)), len(own), len(others))
        support[self.rng.choice(own, count, replace=False)] = self.rng.choice(
            others, count, replace=False
        )
        return self.fit(support)
