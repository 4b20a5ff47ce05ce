"""The portfolios of one window of a backtest."""

from __future__ import annotations

import logging
import time
import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from l1port.homotopy.solver import solve_path, trace_grid
from l1port.model.answers.caps import best_within, shortfall
from l1port.model.answers.path import NotOnPath, Path
from l1port.model.answers.portfolio import Portfolio
from l1port.model.arrays import Floats, Ints, frozen, listed, quoted
from l1port.model.checking.low_target import warn_of_low_target
from l1port.model.errors import InfeasibleError, InputError, SolverError
from l1port.model.posing.design import Design
from l1port.model.posing.formulations import TARGET, TargetWarning
from l1port.model.posing.problem import Outlook, Problem
from l1port.model.posing.terms import BY_ASSET
from l1port.study.backtesting.recipe import Recipe
from l1port.study.rules import Rule, limits_trading, solve_fixed
from l1port.study.scores import sample_risk
from l1port.study.search.sparsify import NoneFound
from l1port.study.validation import FOLDS, TAUS, cut_folds, validate
from l1port.types import BackendLike

_SKIP = "Change the rule or the limits, or skip such windows with --unmet skip (unmet='skip')."
_ABOVE_ANY_START = 1e200  # a tau
_TELL_EVERY = 5.0  # seconds


class History(NamedTuple):
    """What all the windows share. None of them copies its rows until it is solved."""

    returns: Floats
    labels: pd.Index
    tracked: Floats | None
    train: int
    hold: int
    recipe: Recipe
    backend: BackendLike | None  # for fixed taus; None reads them from the path
    skip_unmet: bool
    told: list[float]  # when progress was last logged, by time.time()

    @property
    def starts(self) -> range:
        """Each window's first held period."""
        return range(self.train, len(self.returns), self.hold)

    def complete(self, start: int) -> Any:
        """Which assets have no gap in a window's training periods."""
        return ~np.isnan(self.returns[start - self.train : start]).any(axis=0)


class Window:
    """All that a portfolio is built from. `books` has what this and earlier windows began with."""

    def __init__(self, history: History, start: int, books: dict[int, Floats]) -> None:
        self.history, self.start, self.books = history, start, books
        self.book, self.kept = books.get(start), np.flatnonzero(history.complete(start))
        self.places = self.kept  # of its problem's assets, which `build` may narrow or reorder
        self.assets = pd.Index(history.recipe.limits.assets, tupleize_cols=False)
        rows = slice(start - history.train, start)
        self.frame = pd.DataFrame(
            history.returns[rows].take(self.kept, axis=1),
            history.labels[rows],
            self.assets[self.kept],
            copy=False,
        )

    @property
    def sold(self) -> Ints:
        """What is held, and left out of the problem."""
        held = np.empty(0, int) if self.book is None else np.flatnonzero(self.book)
        return np.setdiff1d(held, self.places)

    def _built(self, rows: Ints, book: Floats | None) -> tuple[Problem, Ints]:
        h = self.history
        index = None if h.tracked is None else h.tracked[self.start - h.train + rows]
        with warnings.catch_warnings(action="ignore", category=TargetWarning):
            problem, own = h.recipe.problem(self.frame.iloc[rows], self.kept, index, book)
        return problem, self.kept[own]

    def fold(self, rows: Ints) -> Problem:
        """On some of the training periods, and from a book that has seen no later one.

        That is the book which the last window before the fold's test periods began with. Today's
        was fitted to those periods, and keeping it would win nearly every time.
        """
        h = self.history
        end = self.start - h.train + int(rows[-1]) + 1
        problem, places = self._built(rows, book := self.books.get(end - (end - h.train) % h.hold))
        if book is None or problem.max_turnover is None:
            return problem
        left = problem.max_turnover - abs(np.delete(book, places)).sum()  # after the forced sales
        return problem.with_terms(max_turnover=max(float(left), 0.0))

    def problem(self) -> Problem:
        problem, self.places = self._built(np.arange(self.history.train), self.book)
        return problem

    def with_sales(self, problem: Problem) -> Problem:
        """Add the held assets that are left out, bound to zero, so that caps count their sale."""
        if self.book is None or not len(sold := self.sold):
            return problem
        limits, (dense, diagonal) = self.history.recipe.limits, problem.design

        def padded(array: Any, mode: Any = "constant") -> Any:
            if array is None:
                return None
            return frozen(np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, len(sold))], mode))

        def joined(name: str) -> Floats:
            """A cost that `build` sets is not known for an asset that it lacks: take its mean."""
            own = getattr(problem, name)
            is_given = name in self.history.recipe.options
            return np.append(
                own, getattr(limits, name)[sold] if is_given else [own.mean()] * len(sold)
            )

        order = np.append(self.places, sold)
        return problem.with_parts(
            design=Design(padded(dense), padded(diagonal)),
            outlook=problem.outlook and Outlook(*map(padded, problem.outlook)),
            assets=tuple(self.assets[order]),
            A=padded(problem.A, "edge"),  # a budget's row stays all ones
            costs=joined("costs"),
            holdings=self.book[order],
            **{name: padded(getattr(problem, name)) for name in ("G", "lower", "upper")},
        ).with_terms(**{n: joined(n) for n in BY_ASSET if getattr(problem.terms, n) is not None})

    def spread(self, portfolio: Portfolio) -> Floats:
        """Its weights, on all the assets."""
        whole = np.zeros(len(self.assets))
        whole[self.places] = portfolio.weights[: len(self.places)]
        return whole


class Chosen(NamedTuple):
    weights: Floats  # of all the assets; NaN where the window is skipped
    doubt: str = ""
    low_target: str = ""  # for the backtest to say once


def _path(problem: Problem, rules: Iterable[Rule]) -> Path:
    """As far as the rules read it. In the paper's problem, long-only reads just its start."""
    plain = not problem.holdings.any() and problem.costs.min() == problem.costs.max() > 0
    plain = plain and problem.budget is not None and not problem.reward.any()
    ends = [_ABOVE_ANY_START if plain and r.caps == {"shorts": 0} else r.tau or 0.0 for r in rules]
    path = solve_path(problem, tau_min=min(ends))
    if min(ends) > 0 and _ABOVE_ANY_START in ends and path.at(path.taus[0]).weights.min() < 0:
        return solve_path(problem)
    return path


def _low_target(window: Window, path: Path) -> str:
    if not window.history.recipe.has_target or path.problem.wording.equalities[:1] != (TARGET,):
        return ""
    with warnings.catch_warnings(record=True, action="always", category=TargetWarning) as heard:
        warn_of_low_target(path.problem, path.taus, path.multipliers, trace_grid)
    label = quoted(window.history.labels[window.start])
    return "".join(f"before {label}: {w.message}" for w in heard if w.category is TargetWarning)


def _folds(window: Window, problem: Problem) -> list[tuple[Ints, Ints]]:
    """Each has its own book and target. Those that the cap on turnover rules out are left out."""
    folds, met = cut_folds(FOLDS, window.history.train), []
    for fold in folds if problem.max_turnover is not None else ():
        with suppress(InfeasibleError):
            solve_path(window.fold(fold[0]), tau_min=_ABOVE_ANY_START)
            met.append(fold)
    return met if len(met) > 1 else folds


def _pick(window: Window, rule: Rule, path: Path) -> tuple[Any, str]:
    """What the rule gives, and any doubt that it is the best under its caps."""
    if rule.validated:
        folds = _folds(window, path.problem)
        found = validate(window.fold, path, folds, TAUS, partial(sample_risk, window.frame))
        return path.at(getattr(found, rule.validated)), ""
    try:
        picked = rule.pick(path)
    except NotOnPath:
        # A path that starts from a book need never meet a cap on the positions.
        if window.book is None or not rule.caps or rule.caps.keys() - {"shorts", "gross"}:
            raise
        return best_within(path, {"shorts": 0} if "shorts" in rule.caps else rule.caps), ""
    return picked, shortfall(path, picked, rule.caps) if rule.caps else ""


def _advice(window: Window, by_rule: bool = False) -> str:
    """What forces trades, where they are limited `by_rule` or by the cap, and what to do."""
    p, notes = window.history.recipe.limits, []
    if window.book is not None and (by_rule or p.max_turnover is not None):
        if len(window.sold):
            sold = listed([p.assets[j] for j in window.sold.tolist()])
            notes.append(f"That counts the sale of {sold}, which a gap in training forces.")
        if (gross := abs(window.book).sum()) > (p.max_gross or np.inf):
            notes.append(f"The book has drifted to a gross exposure of {gross:.6g}.")
    return " ".join([*notes, _SKIP])


def _choose(window: Window, rules: dict[str, Rule]) -> dict[str, Chosen]:
    problem, backend, chosen = window.problem(), window.history.backend, {}
    taus = {name: rule.tau for name, rule in rules.items() if rule.tau is not None}
    if backend is not None and taus:
        posed = problem if problem.max_turnover is None else window.with_sales(problem)
        solved = solve_fixed(posed, list(taus.values()), backend)
        chosen = {name: Chosen(window.spread(one)) for name, one in zip(taus, solved, strict=True)}
    if rest := {name: rule for name, rule in rules.items() if name not in chosen}:
        path = _path(window.with_sales(problem), rest.values())
        low_target = _low_target(window, path)
    for name, rule in rest.items():
        try:
            picked, doubt = _pick(window, rule, path)
        except (InputError, InfeasibleError, NoneFound) as error:
            if window.history.skip_unmet:
                continue
            error.args = (f"Rule {name}: {error} {_advice(window, limits_trading(rule))}",)
            raise
        if not isinstance(picked, Portfolio):
            raise InputError(f"Rule {name} gave {type(picked).__name__}, not a Portfolio.")
        chosen[name] = Chosen(window.spread(picked), doubt, low_target)
    return chosen


def portfolios(window: Window, rules: dict[str, Rule]) -> dict[str, Chosen]:
    """Each rule's weights, from one path."""
    history = window.history
    if time.time() - history.told[0] > _TELL_EVERY:
        history.told[0], place = time.time(), history.starts.index(window.start) + 1
        logging.getLogger("l1port").info("At window %d of %d.", place, len(history.starts))
    try:
        chosen = _choose(window, rules)
    except (InputError, InfeasibleError, SolverError) as error:
        if not (history.skip_unmet and isinstance(error, InfeasibleError)):
            unmet = isinstance(error, InfeasibleError) and _SKIP not in str(error)
            label, advice = quoted(history.labels[window.start]), f" {_advice(window)}" * unmet
            error.args = (f"In the window before {label}: {error}{advice}",)
            raise
        chosen = {}
    skipped = Chosen(np.full(len(window.assets), np.nan))
    return {name: chosen.get(name, skipped) for name in rules}
