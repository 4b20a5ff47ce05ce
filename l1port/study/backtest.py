"""The paper's rolling out-of-sample exercise."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from l1port.backends.options import checked_choice
from l1port.backends.protocol import Backend
from l1port.backends.registry import canonical_name
from l1port.harness.executor import map_tasks
from l1port.homotopy.solver import solve_path
from l1port.model import arrays
from l1port.model.arrays import Floats, Labels, quoted, whole_number
from l1port.model.errors import InfeasibleError, InputError, SolverError
from l1port.model.formulations import markowitz
from l1port.model.frames import as_pandas
from l1port.model.portfolio import Portfolio
from l1port.model.problem import Problem
from l1port.study.rules import BENCHMARK, Rule, generic_backend, parse_rules, solve_fixed
from l1port.study.sharpe import difference_p_value, moments


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What `backtest` returns. Strategies are the rules and "equal-weight".

    Attributes
    ----------
    returns : out-of-sample returns, periods by strategies
    weights : per strategy, windows by assets; a window is labelled by its first held period
    n_assets : windows by strategies
    turnover : ``sum(|w - previous w|)``, windows by strategies; NaN for the first window
    """

    returns: pd.DataFrame
    weights: dict[str, pd.DataFrame]
    n_assets: pd.DataFrame
    turnover: pd.DataFrame
    _hold: int

    def summary(self, every: int | None = None) -> pd.DataFrame:
        """Per strategy, the whole span and then sub-periods of `every` periods.

        Mean, deviation and Sharpe ratio are per period. `p_value` tests for the same Sharpe ratio
        as equal-weight's. `assets` and `turnover` are means over the windows.
        """
        total = len(self.returns)
        step = total if every is None else whole_number(every, "every", 1)
        spans = dict.fromkeys(
            [(0, total), *((i, min(i + step, total)) for i in range(0, total, step))]
        )
        benchmark, rows = self.returns[BENCHMARK].to_numpy(), []
        for first, last in spans:
            windows = slice(first // self._hold, -(-last // self._hold))
            assets, turnover = (
                self.n_assets.iloc[windows].mean(),
                self.turnover.iloc[windows].mean(),
            )
            for name, column in zip(self.returns.columns, self.returns.to_numpy().T, strict=True):
                known = first + np.flatnonzero(~np.isnan(column[first:last]))
                p = (
                    np.nan
                    if name == BENCHMARK
                    else difference_p_value(column[known], benchmark[known])
                )
                span = self.returns.index[first], self.returns.index[last - 1], len(known)
                rows.append((name, *span, *moments(column[known]), p, assets[name], turnover[name]))
        columns = "strategy start end periods mean sd sharpe p_value assets turnover"
        return pd.DataFrame(rows, columns=columns.split())

    def __repr__(self) -> str:
        from l1port.report.backtest import backtest_text

        return backtest_text(self.summary())


class _Window(NamedTuple):
    """All that a portfolio is built from: it holds no data from its own test periods."""

    label: Hashable
    problem: Problem
    rules: dict[str, Rule]
    backend: str | Backend | None  # for fixed taus; None reads them from the path
    skip_unmet: bool


def _portfolios(window: _Window) -> dict[str, Floats]:
    """Each rule's weights, from one path; NaN where a rule that cannot be met is skipped."""
    chosen: dict[str, Floats] = {}
    try:
        if window.backend is not None:
            taus = {name: rule.tau for name, rule in window.rules.items() if rule.tau is not None}
            solved = solve_fixed(window.problem, list(taus.values()), window.backend)
            chosen = {name: portfolio.weights for name, portfolio in zip(taus, solved, strict=True)}
        rest = {name: rule for name, rule in window.rules.items() if name not in chosen}
        if rest:
            path = solve_path(
                window.problem, tau_min=min(rule.tau or 0.0 for rule in rest.values())
            )
        for name, rule in rest.items():
            try:
                picked = rule.pick(path)
            except InputError as error:
                if not window.skip_unmet:
                    advice = (
                        "Change the rule, or skip such windows with --unmet skip (unmet='skip')."
                    )
                    raise InputError(f"Rule {name}: {error} {advice}") from None
                chosen[name] = np.full(len(window.problem.assets), np.nan)
                continue
            if not isinstance(picked, Portfolio):
                raise InputError(f"Rule {name} gave {type(picked).__name__}, not a Portfolio.")
            chosen[name] = picked.weights
    except (InputError, InfeasibleError, SolverError) as error:
        error.args = (f"In the window before {quoted(window.label)}: {error}",)
        raise
    return chosen


def _table(returns: Any) -> tuple[Floats, pd.Index, Labels]:
    returns = as_pandas(returns, "returns")
    frame = (
        returns
        if isinstance(returns, pd.DataFrame)
        else pd.DataFrame(arrays.floats(returns, "returns"))
    )
    axes = [("period", frame.index), ("asset", tuple(frame.columns.tolist()))]
    R = arrays.floats(frame, "returns", axes)
    arrays.refuse(R, np.isinf(R), "returns", axes, "a return must be finite, or NaN for a gap")
    order = frame.index
    if order.dtype.kind == "O" and not isinstance(order, pd.PeriodIndex):
        with warnings.catch_warnings(action="ignore"):  # dates as text, or as Python's own
            order = pd.to_datetime(order.astype(str), errors="coerce")
    dated = isinstance(order, pd.DatetimeIndex | pd.PeriodIndex) and not order.hasnans
    if dated and not (order.is_monotonic_increasing and order.is_unique):
        raise InputError(
            "returns must run from oldest to newest, with no date twice; sort them first."
        )
    return R, frame.index, frame.columns


def backtest(
    returns: Any,
    rules: str | Iterable[str] | Mapping[str, Any] = "long-only",
    *,
    train: int = 60,
    hold: int = 12,
    target_return: float | None = None,
    costs: Any = None,
    lower: Any = None,
    upper: Any = None,
    G: Any = None,
    h: Any = None,
    ridge: Any = None,
    backend: str | Backend = "homotopy",
    unmet: str = "raise",
    jobs: int = 1,
    scheduler: str | None = None,
) -> Backtest:
    """Build Markowitz portfolios from `train` periods, hold them for `hold`, and roll on.

    Weights stay constant while held. An asset with a gap in training is left out of that window;
    a gap while it is held counts as a return of 0. Equal-weight averages the assets present.

    Parameters
    ----------
    returns : DataFrame or array, periods by assets, oldest first
    rules : such as "long-only", "assets:13", "8-16:sparsest", "shorts:2", "gross:1.5", "tau:0.01"
        A mapping gives them names, and may hold functions from a Path to a Portfolio.
    backend : solves the fixed-tau rules; all others share one exact path per window
    unmet : "raise" where a path cannot meet a rule, or "skip" that window for that rule
    jobs, scheduler : the number of local processes, or the address of a Dask scheduler
    """
    R, periods, assets = _table(returns)
    parsed, skip = parse_rules(rules), checked_choice(unmet, "unmet", ("raise", "skip")) == "skip"
    starts = range(whole_number(train, "train", 2), len(R), whole_number(hold, "hold", 1))
    if not starts:
        raise InputError(
            f"{len(R)} periods leave none to test after training on {train}; lower train."
        )
    if isinstance(backend, str):
        backend = canonical_name(backend)  # a Dask worker's directory is not this one
    generic = generic_backend(backend, parsed.values())
    limits = Problem(
        pd.DataFrame(np.zeros((1, R.shape[1])), columns=assets),
        [0.0],
        costs=costs,
        lower=lower,
        upper=upper,
        G=G,
        h=h,
    )

    ridges = arrays.vector(0.0 if ridge is None else ridge, "ridge", ("asset", limits.assets), 0.0)
    windows, usable = [], []
    for start in starts:
        past = R[start - train : start]
        kept = np.flatnonzero(~np.isnan(past).any(axis=0))
        if not len(kept):
            raise InputError(
                f"Every asset has a gap in the {train} periods before {quoted(periods[start])}."
            )
        own: dict[str, Any] = {
            name: getattr(limits, name)[kept] for name in ("costs", "lower", "upper")
        }
        frame = pd.DataFrame(past[:, kept], columns=pd.Index(assets)[kept])
        problem = markowitz(
            frame, target_return, G=limits.G[:, kept], h=limits.h, ridge=ridges[kept], **own
        )
        wording = problem._wording._replace(inequalities=limits._wording.inequalities)
        windows.append(
            _Window(periods[start], problem._replace(_wording=wording), parsed, generic, skip)
        )
        usable.append(kept)
    chosen = map_tasks(_portfolios, windows, jobs, scheduler)

    weights = {name: np.zeros((len(starts), R.shape[1])) for name in [*parsed, BENCHMARK]}
    for i, (start, kept) in enumerate(zip(starts, usable, strict=True)):
        for name, w in chosen[i].items():
            weights[name][i] = np.nan if np.isnan(w).any() else 0.0
            weights[name][i, kept] = w
        present = ~np.isnan(R[start - 1])
        weights[BENCHMARK][i] = present / present.sum()
    _report_gaps(R[train:], assets, usable, weights, hold)
    return _evaluate(pd.DataFrame(R[train:], periods[train:], assets), weights, hold)


def _report_gaps(
    tested: Floats, assets: Labels, usable: list[Any], weights: dict[str, Floats], hold: int
) -> None:
    log = logging.getLogger("l1port")
    times_used = np.bincount(np.concatenate(usable), minlength=len(assets))
    if len(absent := np.flatnonzero(times_used < len(usable))):
        names = arrays.listed([assets[j] for j in absent.tolist()], 20)
        log.warning("Left out of the windows where their training data has gaps: %s.", names)
    for name, W in weights.items():
        if skipped := int(np.isnan(W[:, 0]).sum()):
            message = "Rule %s skips %d of %d windows: only its p-value compares like with like."
            log.warning(message, name, skipped, len(W))
    held = np.any(
        [np.nan_to_num(w) != 0 for name, w in weights.items() if name != BENCHMARK], axis=0
    )
    if gaps := int((np.isnan(tested) & np.repeat(held, hold, axis=0)[: len(tested)]).sum()):
        log.warning("%d missing returns of held assets count as 0.", gaps)


def _evaluate(tested: pd.DataFrame, weights: dict[str, Floats], hold: int) -> Backtest:
    filled, labels = tested.fillna(0.0).to_numpy(), tested.index[::hold]
    earned, counts, turnover = {}, {}, {}
    for name, W in weights.items():
        earned[name] = (filled * np.repeat(W, hold, axis=0)[: len(filled)]).sum(axis=1)
        counts[name] = np.where(np.isnan(W[:, 0]), np.nan, np.count_nonzero(W, axis=1))
        turnover[name] = np.append(np.nan, abs(np.diff(W, axis=0)).sum(axis=1))
    earned[BENCHMARK] = tested.mean(axis=1).fillna(0.0).to_numpy()
    return Backtest(
        returns=pd.DataFrame(earned, tested.index),
        weights={name: pd.DataFrame(W, labels, tested.columns) for name, W in weights.items()},
        n_assets=pd.DataFrame(counts, labels),
        turnover=pd.DataFrame(turnover, labels),
        _hold=hold,
    )
