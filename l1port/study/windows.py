"""The portfolios of one window of a backtest."""

from __future__ import annotations

import warnings
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from l1port.backends.protocol import Backend
from l1port.homotopy.solver import solve_path
from l1port.model.arrays import Floats, Ints, quoted
from l1port.model.caps import shortfall
from l1port.model.errors import InfeasibleError, InputError, SolverError
from l1port.model.formulations import TargetWarning, markowitz, tracking
from l1port.model.path import Path
from l1port.model.portfolio import Portfolio
from l1port.model.problem import Problem
from l1port.study.rules import Rule, solve_fixed
from l1port.study.search.sparsify import NoneFound
from l1port.study.validation import validate

_SKIP = "Change the rule, or skip such windows with --unmet skip (unmet='skip')."


class Window(NamedTuple):
    """All that a portfolio is built from: it holds no data from its own test periods."""

    label: Hashable
    past: Floats  # of the assets in `kept`
    tracked: Floats | None
    kept: Ints
    limits: Problem  # on all the assets
    options: dict[str, Any]  # the ridge by asset, and any target return
    backend: str | Backend | None  # for fixed taus; None reads them from the path
    skip_unmet: bool

    def problem(self, book: Floats | None, rows: Any = slice(None)) -> Problem:
        p, kept = self.limits, self.kept
        frame = pd.DataFrame(self.past[rows], columns=pd.Index(p.assets, tupleize_cols=False)[kept])
        own: dict[str, Any] = {name: getattr(p, name)[kept] for name in ("costs", "lower", "upper")}
        own |= {"G": p.G[:, kept], "h": p.h, "ridge": self.options["ridge"][kept]}
        with warnings.catch_warnings(action="ignore", category=TargetWarning):
            if self.tracked is None:
                problem = markowitz(frame, self.options["target_return"], **own)
            else:
                problem = tracking(frame, self.tracked[rows], **own)
        wording = problem._wording._replace(inequalities=p._wording.inequalities)
        return problem._replace(
            _wording=wording, **{} if book is None else {"holdings": book[kept]}
        )


class Chosen(NamedTuple):
    weights: Floats  # of all the assets; NaN where the window is skipped
    doubt: str = ""


def _pick(window: Window, rule: Rule, path: Path, book: Floats | None) -> Any:
    if rule.validated:
        found = validate(lambda rows: window.problem(book, rows), path, len(window.past))
        return path.at(getattr(found, rule.validated))
    return rule.pick(path)


def _choose(window: Window, rules: dict[str, Rule], book: Floats | None) -> dict[str, Chosen]:
    problem, chosen = window.problem(book), {}

    def spread(weights: Floats) -> Floats:
        whole = np.zeros(len(window.limits.costs))
        whole[window.kept] = weights
        return whole

    taus = {name: rule.tau for name, rule in rules.items() if rule.tau is not None}
    if window.backend is not None and taus:
        solved = solve_fixed(problem, list(taus.values()), window.backend)
        chosen = {name: Chosen(spread(one.weights)) for name, one in zip(taus, solved, strict=True)}
    if rest := {name: rule for name, rule in rules.items() if name not in chosen}:
        path = solve_path(problem, tau_min=min(rule.tau or 0.0 for rule in rest.values()))
    for name, rule in rest.items():
        try:
            picked = _pick(window, rule, path, book)
        except (InputError, InfeasibleError, NoneFound) as error:
            if window.skip_unmet:
                continue
            error.args = (f"Rule {name}: {error} {_SKIP}",)
            raise
        if not isinstance(picked, Portfolio):
            raise InputError(f"Rule {name} gave {type(picked).__name__}, not a Portfolio.")
        chosen[name] = Chosen(
            spread(picked.weights), shortfall(path, picked, rule.caps) if rule.caps else ""
        )
    return chosen


def portfolios(
    window: Window, rules: dict[str, Rule], book: Floats | None = None
) -> dict[str, Chosen]:
    """Each rule's weights, from one path. `book` is what is held already."""
    try:
        chosen = _choose(window, rules, book)
    except (InputError, InfeasibleError, SolverError) as error:
        if not (window.skip_unmet and isinstance(error, InfeasibleError)):
            advice = f" {_SKIP}" * (isinstance(error, InfeasibleError) and _SKIP not in str(error))
            error.args = (f"In the window before {quoted(window.label)}: {error}{advice}",)
            raise
        chosen = {}
    skipped = Chosen(np.full(len(window.limits.costs), np.nan))
    return {name: chosen.get(name, skipped) for name in rules}
