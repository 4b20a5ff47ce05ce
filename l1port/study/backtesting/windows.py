"""The portfolios of one window of a backtest."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from contextlib import suppress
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
from l1port.model.posing.formulations import TargetWarning, markowitz, tracking
from l1port.model.posing.problem import Problem
from l1port.study.rules import Rule, limits_trading, solve_fixed
from l1port.study.search.sparsify import NoneFound
from l1port.study.validation import FOLDS, cut_folds, validate
from l1port.types import BackendLike

_SKIP = "Change the rule or the limits, or skip such windows with --unmet skip (unmet='skip')."
_ABOVE_ANY_START = 1e200  # a tau


class History(NamedTuple):
    """What all the windows share. None of them copies its rows until it is solved."""

    returns: Floats
    labels: pd.Index
    tracked: Floats | None
    train: int
    hold: int
    limits: Problem  # on all the assets
    options: dict[str, Any]  # the ridge by asset, and any target return
    backend: BackendLike | None  # for fixed taus; None reads them from the path
    skip_unmet: bool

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
        self.first, complete = start - history.train, history.complete(start)
        self.book, self.kept = books.get(start), np.flatnonzero(complete)
        self.sold = np.flatnonzero(~complete & (self.book is not None and self.book != 0))

    def problem(self, rows: Ints | None = None) -> Problem:
        """On the training periods, or some of them, and from a book that has seen no later one.

        A fold starts from the book that the last window before its test periods began with.
        Today's book was fitted to those periods, and keeping it would win nearly every time.
        """
        h, p, kept = self.history, self.history.limits, self.kept
        rows = self.first + (np.arange(h.train) if rows is None else rows)
        assets = pd.Index(p.assets, tupleize_cols=False)[kept]
        frame = pd.DataFrame(h.returns[rows].take(kept, axis=1), columns=assets, copy=False)
        own: dict[str, Any] = {name: getattr(p, name)[kept] for name in ("costs", "lower", "upper")}
        own |= {"G": p.G[:, kept], "h": p.h, "ridge": h.options["ridge"][kept]}
        with warnings.catch_warnings(action="ignore", category=TargetWarning):
            if h.tracked is None:
                problem = markowitz(frame, h.options["target_return"], **own)
            else:
                problem = tracking(frame, h.tracked[rows], **own)
        end = int(rows[-1]) + 1
        book = self.books.get(end - (end - h.train) % h.hold)
        wording = problem.wording._replace(inequalities=p.wording.inequalities, own_target=False)
        problem = problem.with_parts(wording=wording, terms=p.terms.on(kept))
        if book is None:
            return problem.with_terms(max_turnover=None)
        if p.max_turnover is not None:  # what is left of it after the forced sales
            left = p.max_turnover - abs(np.delete(book, kept)).sum()
            problem = problem.with_terms(max_turnover=max(float(left), 0.0))
        return problem.with_parts(holdings=book[kept])

    def with_sales(self, problem: Problem) -> Problem:
        """Add the held assets that are left out, bound to zero, so that caps count their sale."""
        if self.book is None or not len(self.sold):
            return problem

        def padded(array: Floats, mode: Any = "constant") -> Floats:
            return frozen(np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, len(self.sold))], mode))

        (dense, ridge), order = problem.design, np.append(self.kept, self.sold)
        return problem.with_parts(
            design=Design(padded(dense), None if ridge is None else padded(ridge)),
            assets=tuple(self.history.limits.assets[j] for j in order.tolist()),
            A=padded(problem.A, "edge"),  # a budget's row stays all ones
            costs=self.history.limits.costs[order],
            terms=self.history.limits.terms.on(order),
            holdings=self.book[order],
            **{name: padded(getattr(problem, name)) for name in ("G", "lower", "upper")},
        )

    def spread(self, portfolio: Portfolio) -> Floats:
        """Its weights, on all the assets."""
        whole = np.zeros(len(self.history.limits.costs))
        whole[self.kept] = portfolio.weights[: len(self.kept)]
        return whole


class Chosen(NamedTuple):
    weights: Floats  # of all the assets; NaN where the window is skipped
    doubt: str = ""
    low_target: str = ""  # for the backtest to say once


def _path(problem: Problem, rules: Iterable[Rule]) -> Path:
    """As far as the rules read it. From no book and at equal costs, long-only reads its start."""
    plain = not problem.holdings.any() and problem.costs.min() == problem.costs.max() > 0
    ends = [_ABOVE_ANY_START if plain and r.caps == {"shorts": 0} else r.tau or 0.0 for r in rules]
    path = solve_path(problem, tau_min=min(ends))
    if min(ends) > 0 and _ABOVE_ANY_START in ends and path.at(path.taus[0]).weights.min() < 0:
        return solve_path(problem)
    return path


def _low_target(window: Window, path: Path) -> str:
    if window.history.options["target_return"] is None:
        return ""
    with warnings.catch_warnings(record=True, action="always", category=TargetWarning) as heard:
        warn_of_low_target(path.problem, path.taus, path.multipliers, trace_grid)
    label = quoted(window.history.labels[window.start])
    return "".join(f"before {label}: {w.message}" for w in heard if w.category is TargetWarning)


def _folds(window: Window) -> list[tuple[Ints, Ints]]:
    """Each has its own book and target. Those that the cap on turnover rules out are left out."""
    folds, met = cut_folds(FOLDS, window.history.train), []
    for fold in folds if window.history.limits.max_turnover is not None else ():
        with suppress(InfeasibleError):
            solve_path(window.problem(fold[0]), tau_min=_ABOVE_ANY_START)
            met.append(fold)
    return met if len(met) > 1 else folds


def _pick(window: Window, rule: Rule, path: Path) -> tuple[Any, str]:
    """What the rule gives, and any doubt that it is the best under its caps."""
    if rule.validated:
        found = validate(window.problem, path, _folds(window))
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
    p, notes = window.history.limits, []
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
    try:
        chosen = _choose(window, rules)
    except (InputError, InfeasibleError, SolverError) as error:
        if not (history.skip_unmet and isinstance(error, InfeasibleError)):
            unmet = isinstance(error, InfeasibleError) and _SKIP not in str(error)
            label, advice = quoted(history.labels[window.start]), f" {_advice(window)}" * unmet
            error.args = (f"In the window before {label}: {error}{advice}",)
            raise
        chosen = {}
    skipped = Chosen(np.full(len(history.limits.costs), np.nan))
    return {name: chosen.get(name, skipped) for name in rules}
