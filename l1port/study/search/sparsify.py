"""The best portfolio with few positions or trades, or with no small position."""

from __future__ import annotations

import contextlib
import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from l1port.homotopy.solver import solve_path
from l1port.model.answers.path import Path
from l1port.model.answers.portfolio import Portfolio
from l1port.model.arrays import Floats, one_tau, positive, whole_number
from l1port.model.errors import InfeasibleError, InputError, SolverError
from l1port.model.posing.problem import Problem, check_problem
from l1port.study.search.branching import Tree
from l1port.study.search.reach import (
    check_reach,
    feasible_support,
    with_at_most,
    without_small_bounds,
)
from l1port.study.search.supports import Fit, Supports
from l1port.study.search.swapping import Budget, Search

EFFORT = 6000
_FOR_PROOF = 0.6  # of the effort, at first
_BRIEFLY, _PATIENTLY = 1, 15  # steps per asset that a walk goes on with no record


class NoneFound(SolverError):
    """A portfolio may exist, but the search found none."""


@dataclass(frozen=True, eq=False, repr=False)
class Searched(Portfolio):
    """What `sparsify` returns: a `Portfolio`, and the number of exact `solves` that it took."""

    solves: int
    _bound: float | None = -math.inf  # None where it is proved; releases up to 0.2 knew no bound

    @property
    def proved(self) -> bool:
        return self._bound is None or not self.solves

    @property
    def bound(self) -> float:
        return super().bound if self._bound is None or self.proved else self._bound

    @property
    def note(self) -> str:
        """What was and was not shown, in words."""
        if not self.solves:
            return "The best portfolio of all meets that limit, so no search was needed."
        objective = self.problem.objective(self.weights, self.tau)
        shown = f"This is the best found in {self.solves:,} exact solves: a search, not a proof."
        if self.proved:
            shown = f"This is proved the best, in {self.solves:,} exact solves."
        elif self.bound > -math.inf:
            shown += f" Its objective is {objective:.4g}, and none is below {self.bound:.4g}."
        return f"{shown} Choosing assets fits noise too, so expect a larger error out of sample."

    def __repr__(self) -> str:
        shown = "proved optimal" if self.proved else "the best found, not proved optimal"
        return f"{super().__repr__()[:-1]}; {shown}>"


def _starts(search: Search, path: Path, optimum: Floats, noun: str) -> list[Fit]:
    """Portfolios to walk from. If none meets the limits, it tries harder."""
    s, starts = search.s, []
    moved = np.flatnonzero((optimum != s.base) | s.forced)
    if len(moved) <= search.most:  # only the sizes bind: swap among about as many as they leave
        rounded = search.fit(moved if len(moved) else search.largest(optimum)[:1])
        held = int(np.count_nonzero(rounded.weights != s.base[rounded.support]))
        held = held if rounded.objective < np.inf else len(moved)
        search.size = min(search.most, max(held + 2, int(s.forced.sum())))
        starts += [search.fit(search.largest(s.weights(rounded)))]
    starts += [search.fit(search.largest(w)) for w in (optimum, *search.along(path)[0])]
    starts += search.reweighted(optimum, 0.0)
    for _ in range(3 * (search.best is None)):
        starts += search.reweighted(optimum, 1.0)
    if search.best is None and search.budget.elapsed < 1:
        found = feasible_support(s, search.most, noun, abs(optimum - s.base).max() or s.least)
        if found is not None:
            starts.append(search.fit(search.largest(s.base + np.isin(range(len(s.base)), found))))
    return starts


def _walk_from(search: Search, starts: list[Fit], patience: int) -> None:
    start = min(starts, key=lambda fit: fit.objective, default=None)
    if start is not None and start.objective < np.inf:
        search.walk(start, patience)


def _search(search: Search, path: Path, optimum: Floats, noun: str) -> Tree:
    """A short walk, then the proof, and where that does not end, more of each."""
    starts = _starts(search, path, optimum, noun)
    _walk_from(search, starts, _BRIEFLY)
    tree = Tree(search, path.problem.objective(optimum, search.s.tau))
    tree.grow(search.budget.solves * (_FOR_PROOF if search.best else 1.0))
    for restart in itertools.count():
        if search.best is None or tree.is_closed or search.spent:
            break
        _walk_from(search, starts, _PATIENTLY)
        if tree.bound > (tree.floor + search.least) / 2:  # the proof is well on its way
            tree.grow(search.budget.solves)
        best = search.fit(search.largest(search.s.weights(search.best)))
        starts = [search.shaken(best)] if restart % 3 else [*search.reweighted(optimum, 0.7)]
    return tree


def sparsify(
    problem: Problem,
    *,
    assets: int | None = None,
    trades: int | None = None,
    min_position: float | None = None,
    tau: float = 0.0,
    seed: int = 0,
    effort: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[float], object] | None = None,
) -> Searched:
    """The best portfolio with at most so many positions or trades, or with no small position.

    It searches, and then tries to prove its answer by branch and bound. Look at `proved`, and
    where that is false, at `bound`. All the problem's constraints hold either way.

    Parameters
    ----------
    assets, trades : the most weights that may differ from 0, or from the holdings; give one at most
    min_position : each weight is 0, or at least this in size, whether long or short
    seed : the same one gives the same result, unless `time_limit` ends the search
    effort : the most exact solves to spend, 6,000 by default
    time_limit : seconds, after which it finishes the solves in hand and returns the best so far
    progress : a function that is told, often, the share of the work that is done

    Raises
    ------
    InfeasibleError
        If no such portfolio meets the constraints.
    SolverError
        If the search found no way to meet them, though there may be one.

    Examples
    --------
    >>> best = sparsify(Problem([[1.0, 0.0], [0.0, 1.0]], [2.0, 1.0]), assets=1)
    >>> best.weights, best.proved
    (array([2., 0.]), True)
    """
    check_problem(problem)
    if (assets is trades is min_position is None) or not (assets is None or trades is None):
        raise InputError("sparsify needs either assets or trades, or min_position.")
    noun, count = ("assets", assets) if trades is None else ("trades", trades)
    most = len(problem.costs) if count is None else whole_number(count, noun)
    least = 0.0 if min_position is None else one_tau(min_position, "min_position")
    tau, seed = one_tau(tau), whole_number(seed, "seed")
    budget = Budget(
        EFFORT if effort is None else whole_number(effort, "effort", 1),
        math.inf if time_limit is None else positive(time_limit, "time_limit"),
        time.monotonic(),
    )
    base, sized = (
        problem.holdings * (trades is not None) + 0.0,
        without_small_bounds(problem, least),
    )
    path = solve_path(sized)
    optimum, supports = path.at(tau).weights, Supports(sized, base, tau, least)
    if np.count_nonzero(optimum != base) <= most and not supports.too_small(optimum).any():
        return Searched(problem, tau, optimum, 0, None)
    check_reach(supports, most, noun)
    if most == 0:
        return Searched(problem, tau, base, 1, None)
    search = Search(supports, min(most, len(base)), budget, seed, progress or (lambda _: None))
    tree = _search(search, path, optimum, noun)
    if search.best is not None:
        bound = None if tree.is_closed else tree.bound
        return Searched(problem, tau, supports.weights(search.best), supports.solves, bound)
    wanted = "portfolio" if count is None else with_at_most(most, noun)
    wanted += f" whose positions are at least {least:g}" * bool(least)
    if tree.is_closed:
        raise InfeasibleError(f"No {wanted} meets the limits: every choice of assets is ruled out.")
    raise NoneFound(
        f"The search found no {wanted} that meets the limits, though there may be one. Raise the "
        "effort, the time limit or the count, or widen the limits."
    )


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
