"""Starts from reweighted paths, then swaps of one asset that may not be undone at once."""

from __future__ import annotations

import contextlib
import itertools
import logging
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from l1port.homotopy.solver import path_until, solve_path
from l1port.model.answers.path import Path
from l1port.model.answers.portfolio import Portfolio
from l1port.model.arrays import Floats, Ints, one_tau, whole_number
from l1port.model.errors import InfeasibleError, InputError, SolverError
from l1port.model.posing.problem import Problem, check_problem
from l1port.model.posing.terms import Terms
from l1port.study.search.reach import check_reach, feasible_support, with_at_most
from l1port.study.search.supports import Fit, Supports

MOST_EFFORT = 6000
_REWEIGHTINGS = 4
# Each step refits up to this many swaps. A walk ends after so many steps per asset with no record.
_TRIES, _PATIENCE = 6, 15
_TELL_EVERY = 5.0  # seconds


class NoneFound(SolverError):
    """A portfolio may exist, but the search found none."""


@dataclass(frozen=True, eq=False, repr=False)
class Searched(Portfolio):
    """The best that a search found in `solves` exact solves. With none, the limit did not bind."""

    solves: int

    @property
    def note(self) -> str:
        if not self.solves:
            return "The best portfolio of all is within that count, so no search was needed."
        return (
            f"This is the best found in {self.solves:,} exact solves: a search, not a proof. "
            "Choosing assets fits noise too, so expect a larger error out of sample."
        )

    def __repr__(self) -> str:
        return (
            super().__repr__()[:-1]
            + "; the best found, not proved optimal" * bool(self.solves)
            + ">"
        )


def _below(objective: float, share: float) -> float:
    """With a reward, an objective can be negative."""
    return objective * (1 - math.copysign(share, objective))


class _Search:
    def __init__(self, supports: Supports, most: int, effort: int, seed: int) -> None:
        self.s, self.most, self.effort = supports, most, effort
        self.rng, self.told = np.random.default_rng(seed), time.monotonic()
        self.known: dict[bytes, Fit] = {}
        self.best: Fit | None = None
        self.asked = 0

    @property
    def spent(self) -> bool:
        """Asking again for a known support costs a fifth, so that a small problem ends early."""
        return max(self.s.solves, self.asked // 5) >= self.effort

    def fit(self, support: Ints) -> Fit:
        support, self.asked = np.sort(support), self.asked + 1
        if (key := support.tobytes()) not in self.known:
            found = self.known[key] = self.s.fit(support)
            if found.objective < (np.inf if self.best is None else self.best.objective):
                self.best = found
            if time.monotonic() - self.told > _TELL_EVERY:
                self.told, message = time.monotonic(), "Searching: %d of %d solves, objective %.6g."
                least = np.inf if self.best is None else self.best.objective
                logging.getLogger("l1port").info(message, self.s.solves, self.effort, least)
        return self.known[key]

    def largest(self, w: Floats) -> Ints:
        """A full support: what is forced, then the largest moves, then any that could move."""
        sizes = np.where(self.s.movable, abs(w - self.s.base), -1.0)
        order = np.lexsort([self.rng.random(len(w)), -np.where(self.s.forced, np.inf, sizes)])
        return order[: self.most]

    def along(self, path: Path) -> tuple[list[Floats], Floats]:
        """The path's portfolios worth a refit, and the one to reweight by."""
        moved = [np.count_nonzero(self.s.base != W, axis=1) for _, W in path.points.blocks()]
        counts = np.concatenate(moved)
        within = np.flatnonzero(counts <= self.most)
        points = [*np.flatnonzero(counts == self.most)[:1], *within[-1:]]
        # The supports come from a little beyond the count, where a better fit ranks the assets.
        beyond = np.flatnonzero(counts <= max(1.5 * self.most, counts.min()))[-1]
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
            moves = abs(w - base)
            small = 0.1 * moves.sum() / self.most or 1.0
            cheap = p.with_parts(costs=luck * small / (moves + small), holdings=base, terms=caps)
            self.s.solves += 1
            found, w = self.along(path_until(cheap, 0.0, len(w) if base.any() else 2 * self.most))
            yield from (self.fit(self.largest(weights)) for weights in found)

    def walk(self, fit: Fit) -> None:
        """Take the best swap, even for the worse. What left may not return for some steps."""
        barred = np.zeros(len(self.s.base), int)  # until this step
        record, last, step = fit.objective, 0, 0
        while not self.spent and step - last < _PATIENCE * self.most:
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
            barred[out] = step + 2 + self.rng.integers(min(10, (len(barred) - self.most) // 2 + 1))
            barred[new] = step + 1 + self.rng.integers(self.most // 3 + 2)
            if fit.objective < _below(record, 1e-9):
                record, last = fit.objective, step

    def try_all(self) -> bool:
        """Fit every support, if the effort allows. Returns whether all have been decided."""
        forced = np.flatnonzero(self.s.forced)
        free = np.flatnonzero(self.s.movable & ~self.s.forced).tolist()
        count = min(self.most - len(forced), len(free))
        if math.comb(len(free), count) > self.effort:
            return False
        for chosen in itertools.combinations(free, count):
            self.fit(np.array([*forced, *chosen]))
        return not self.s.failed

    def shaken(self, fit: Fit) -> Fit:
        """With some of the support replaced at random."""
        support, outside = fit.support.copy(), self.s.movable.copy()
        outside[support] = False
        own, others = np.flatnonzero(~self.s.forced[support]), np.flatnonzero(outside)
        count = min(1 + int(self.rng.integers(self.most // 2 + 1)), len(own), len(others))
        support[self.rng.choice(own, count, replace=False)] = self.rng.choice(
            others, count, replace=False
        )
        return self.fit(support)


def sparsify(
    problem: Problem,
    *,
    assets: int | None = None,
    trades: int | None = None,
    tau: float = 0.0,
    seed: int = 0,
    effort: int | None = None,
) -> Searched:
    """The best portfolio found with at most so many positions or trades, under all constraints.

    It is a search and no proof. The weights are the exact optimum at `tau` on their own support,
    and never worse than the path's portfolio with that count.

    Parameters
    ----------
    seed : the same one gives the same result
    effort : the most exact solves to spend; by default 6,000, or fewer on a small problem

    Raises
    ------
    InfeasibleError
        If so few assets cannot meet the constraints.
    SolverError
        If the search found no way to meet them, though there may be one.

    Examples
    --------
    >>> sparsify(Problem([[1.0, 0.0], [0.0, 1.0]], [2.0, 1.0]), assets=1).weights
    array([2., 0.])
    """
    check_problem(problem)
    if (assets is None) == (trades is None):
        raise InputError("sparsify needs either assets or trades.")
    noun, n, tau = "assets" if trades is None else "trades", len(problem.costs), one_tau(tau)
    most, seed = (
        whole_number(trades if assets is None else assets, noun),
        whole_number(seed, "seed"),
    )
    effort = (
        min(MOST_EFFORT, 10 * n * (most + 1))
        if effort is None
        else whole_number(effort, "effort", 1)
    )
    base, path = problem.holdings * (assets is None) + 0.0, solve_path(problem)
    optimum = path.at(tau).weights
    if np.count_nonzero(optimum != base) <= most:
        return Searched(problem, tau, optimum, 0)
    supports = Supports(problem, base, tau)
    check_reach(supports, most, noun)
    if most == 0:
        return Searched(problem, tau, base, 1)
    search = _Search(supports, most, effort, seed)
    starts = [search.fit(search.largest(w)) for w in (optimum, *search.along(path)[0])]
    starts += search.reweighted(optimum, 0.0)
    for _ in range(3 * (search.best is None)):
        starts += search.reweighted(optimum, 1.0)
    if search.best is None:
        found = feasible_support(supports, most, noun, abs(optimum - base).max())
        if found is not None:
            starts.append(search.fit(search.largest(base + np.isin(np.arange(n), found))))
    if search.best is None and search.try_all() and search.best is None:
        raise InfeasibleError(
            f"No {with_at_most(most, noun)} meets the limits: every choice of assets was tried."
        )
    if search.best is None:
        raise NoneFound(
            f"The search found no {with_at_most(most, noun)} that meets the limits, "
            "though there may be one. Raise the effort or the count, or widen the limits."
        )
    starts.append(search.best)
    for restart in range(effort):
        start = min(starts, key=lambda fit: fit.objective)
        if start.objective < np.inf:
            search.walk(start)
        if search.spent:
            break
        starts = (
            [search.shaken(search.best)] if restart % 3 else list(search.reweighted(optimum, 0.7))
        )
    return Searched(problem, tau, supports.weights(search.best), supports.solves)


def errors_by_count(problem: Problem, effort: int = 200) -> list[tuple[int, float]]:
    """The risk of a quick search at some counts of assets, up to that of the best portfolio."""
    found = []
    for count in 1, 2, 3, 5, 7, 10, 15, 20, 30, 50:
        with contextlib.suppress(InfeasibleError, NoneFound):
            portfolio = sparsify(problem, assets=count, effort=effort)
            found.append((portfolio.n_assets, portfolio.risk))
            if not portfolio.solves:
                break
    return found
