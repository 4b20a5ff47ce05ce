"""The paper's rolling out-of-sample exercise, and the same with trading that costs something."""

from __future__ import annotations

import logging
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from l1port.backends.registry import canonical_name
from l1port.backends.set_up.options import checked_choice
from l1port.model import arrays
from l1port.model.answers.path import Path
from l1port.model.answers.portfolio import Portfolio
from l1port.model.arrays import Floats, finite, quoted, vector, whole_number
from l1port.model.errors import InputError
from l1port.model.frames import as_pandas, refuse_label_columns
from l1port.model.posing.formulations import (
    TargetWarning,
    is_waived,
    markowitz,
    shared,
    target,
    tracking,
)
from l1port.model.posing.problem import Problem
from l1port.study.backtesting.accounts import Account, Fees
from l1port.study.backtesting.recipe import check_takes, recipe_for
from l1port.study.backtesting.results import Backtest
from l1port.study.backtesting.windows import Chosen, History, Window, portfolios
from l1port.study.calendar import checked_times, relabelled
from l1port.study.executor import map_tasks
from l1port.study.rules import (
    BENCHMARK,
    Rule,
    first_purchase,
    generic_backend,
    limits_trading,
    parse_rules,
)
from l1port.study.validation import FOLDS, each_notice_once
from l1port.types import BackendLike, Groups, Rows, Table, Target, Vector


def _table(returns: Any, index: Any) -> tuple[pd.DataFrame, Floats | None]:
    frame = as_pandas(returns, "returns")
    if not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame(arrays.floats(frame, "returns"))
    if np.isscalar(index):
        if index not in frame.columns:
            names = arrays.listed(frame.columns.tolist())
            raise InputError(f"index {index!r} is not among the columns: {names}.")
        frame, index = frame.drop(columns=index), frame[index]
    refuse_label_columns(frame, "returns")
    periods = ("period", range(len(frame)) if isinstance(returns, np.ndarray) else frame.index)
    axes = [periods, ("asset", tuple(frame.columns.tolist()))]
    R = arrays.floats(frame, "returns", axes)
    arrays.refuse(R, np.isinf(R), "returns", axes, "a return must be finite, or NaN for a gap")
    if index is not None:
        index = vector(relabelled(index, "index", periods[1]), "index", periods)
        index = finite(index, "index", periods)
    return pd.DataFrame(R, frame.index, frame.columns), index


def _fee(value: Vector, name: str, assets: arrays.Axis, absent: float | None = None) -> Floats:
    fee = arrays.by_asset(value, name, assets, absent)
    arrays.refuse(fee, (fee < 0) | (fee >= 1), name, [assets], "10 basis points are 0.001")
    return fee


def _fresh(start: int, history: History, rules: dict[str, Rule]) -> dict[str, Chosen]:
    return portfolios(Window(history, start, {}), rules)


def _carried(task: tuple[str, Rule], history: History, fees: Fees, drift: bool) -> list[Chosen]:
    """One rule through all the windows, each of which starts from the last one's drifted book."""
    (name, rule), account, chosen = task, Account(fees, drift), []
    books: dict[int, Floats] = {}
    for start in history.starts:
        books.pop(start - history.hold * (history.train // history.hold + 2), None)
        if account.book is not None:
            books[start] = account.book
        own = rule if books else first_purchase(rule)
        chosen.append(portfolios(Window(history, start, books), {name: own})[name])
        returns = history.returns[start : start + history.hold]
        account.hold(np.broadcast_to(chosen[-1].weights, returns.shape), returns)
    return chosen


@each_notice_once()
def backtest(
    returns: Table,
    rules: str | Iterable[str] | Mapping[str, str | Callable[[Path], Portfolio]] = "long-only",
    *,
    train: int = 60,
    hold: int = 12,
    build: Callable[..., Problem] | None = None,
    target_return: Target = None,
    costs: Vector | None = None,
    lower: Vector | None = None,
    upper: Vector | None = None,
    G: Rows | None = None,
    h: Vector | None = None,
    groups: Groups | None = None,
    ridge: Vector | None = None,
    sell_costs: Vector | None = None,
    short_costs: Vector | None = None,
    max_gross: float | None = None,
    max_turnover: float | None = None,
    fees: Vector = 0.0,
    sell_fees: Vector | None = None,
    short_fees: Vector = 0.0,
    drift: bool = False,
    carry: bool = False,
    index: Vector | str | None = None,
    backend: BackendLike = "homotopy",
    unmet: str = "raise",
    jobs: int = 1,
    scheduler: str | None = None,
    **options: Any,
) -> Backtest:
    """Build portfolios from `train` periods, hold them for `hold`, and roll on.

    An asset with a gap in training is left out of that window; a gap while it is held counts as a
    return of 0. Equal-weight averages the assets present.

    Parameters
    ----------
    returns : DataFrame or array, periods by assets, oldest first
    rules : such as "long-only", "assets:13", "8-16:sparsest", "sparsify:5", "cv" or "tau:0.01"
        A mapping gives them names, and may hold functions from a Path to a Portfolio.
    build : a function from a window's training returns to a `Problem`; by default `markowitz`
        As keywords it gets the options given, from `target_return` to `max_turnover`, `index` and
        any others. Those with a label for every period, or by asset, are cut to that window. With
        `carry` it gets `holdings`, which are None at first.
    costs, sell_costs, short_costs : weights in the penalty. They charge nothing.
    max_gross, max_turnover : constraints in every window; turnover needs `carry`, and a book
    fees : the cost of trading one unit, a number or one per asset; the first purchase is free
    sell_fees, short_fees : of selling it, if that differs; of holding it short, each period
    drift : let the weights drift while held, where the paper trades them back every period
    carry : make the drifted book the next window's holdings, so that tau weighs trades
    index : a series to track, or the name of its column; `build` is then `tracking` by default
    backend : solves the fixed-tau rules; all others share one exact path per window
    unmet : "raise" where a window cannot meet a rule or its constraints, or "skip" it
    jobs, scheduler : the number of local processes, or the address of a Dask scheduler
    """
    options |= {name: value for name, value in shared(locals()).items() if value is not None}
    table, tracked = _table(returns, index)
    R, periods, times = table.to_numpy(), table.index, checked_times(table.index)
    parsed, skip = parse_rules(rules), checked_choice(unmet, "unmet", ("raise", "skip")) == "skip"
    starts = range(whole_number(train, "train", 2), len(R), whole_number(hold, "hold", 1))
    if not starts:
        raise InputError(
            f"{len(R)} periods leave none to test after training on {train}; lower train."
        )
    for name, rule in parsed.items():
        if rule.validated and train < 2 * FOLDS:
            raise InputError(f"Rule {name} needs train of at least {2 * FOLDS}, not {train}.")
        if limits_trading(rule) and not carry:
            logging.getLogger("l1port").warning(
                "Rule %s limits the whole book, since every window starts from nothing. To limit "
                "the trades from the last book, add --carry (carry=True).",
                name,
            )
    if tracked is not None and is_waived(options.get("target_return")):
        del options["target_return"]
    usual = markowitz if tracked is None else tracking
    recipe = recipe_for(table, usual if build is None else build, options, carry)
    if recipe.has_target:
        if tracked is not None:
            raise InputError("A tracker has no target_return; give that or index.")
        if build is None:  # another recipe may have other units
            target(target_return, table.mean().dropna().to_numpy(), 1.0)
    check_takes(recipe.build, [*options] + ["holdings"] * carry + ["index"] * (tracked is not None))
    if isinstance(backend, str):
        backend = canonical_name(backend)  # a Dask worker's directory is not this one
    generic = generic_backend(backend, parsed.values())
    assets = ("asset", recipe.limits.assets)
    buy = _fee(fees, "fees", assets)
    sell = buy if sell_fees is None else _fee(sell_fees, "sell_fees", assets)
    charged = Fees(buy, sell, _fee(short_fees, "short_fees", assets, 0.0))

    history = History(R, periods, tracked, train, hold, recipe, generic, skip, [time.time()])
    _check_gaps(history)
    if carry:
        run = partial(_carried, history=history, fees=charged, drift=drift)
        chosen = dict(
            zip(parsed, map_tasks(run, list(parsed.items()), jobs, scheduler), strict=True)
        )
    else:
        found = map_tasks(partial(_fresh, history=history, rules=parsed), starts, jobs, scheduler)
        chosen = {name: [by_rule[name] for by_rule in found] for name in parsed}

    weights = {name: np.array([one.weights for one in own]) for name, own in chosen.items()}
    _report(R[train:], chosen, weights, hold)
    weights[BENCHMARK] = _even(R[np.subtract(starts, 1)])
    tested = table[train:], None if tracked is None else pd.Series(tracked[train:], periods[train:])
    return _evaluate(*tested, times[train:], weights, hold, charged, drift, drift or carry)


def _even(returns: Floats) -> Floats:
    present = ~np.isnan(returns)
    return present / np.maximum(present.sum(axis=1, keepdims=True), 1)


def _check_gaps(history: History) -> None:
    always = np.ones(len(history.recipe.limits.assets), bool)
    for start in history.starts:
        if not (whole := history.complete(start)).any():
            raise InputError(
                f"Every asset has a gap in the {history.train} periods before "
                f"{quoted(history.labels[start])}."
            )
        always &= whole
    if not always.all():
        names = arrays.listed(
            [history.recipe.limits.assets[j] for j in np.flatnonzero(~always).tolist()], 20
        )
        message = "Left out of the windows where their training data has gaps: %s."
        logging.getLogger("l1port").warning(message, names)


def _report(
    tested: Floats, chosen: dict[str, list[Chosen]], weights: dict[str, Floats], hold: int
) -> None:
    log = logging.getLogger("l1port")
    for name, W in weights.items():
        if skipped := int(np.isnan(W[:, 0]).sum()):
            message = "Rule %s skips %d of %d windows: only its p-value compares like with like."
            log.warning(message, name, skipped, len(W))
        if doubts := sum(bool(one.doubt) for one in chosen[name]):
            log.warning(
                "Rule %s picks along the path, and in %d of %d windows a portfolio off it does or "
                "may do better. A function that calls at_most(..., off_path=True) takes that one.",
                name,
                doubts,
                len(W),
            )
    by_window = zip(*chosen.values(), strict=True)
    if low := [said for window in by_window if (said := max(one.low_target for one in window))]:
        message = f"In {len(low)} of {-(-len(tested) // hold)} windows, first {low[0]}"
        warnings.warn(message, TargetWarning, stacklevel=3)
    held = np.any([np.nan_to_num(w) != 0 for w in weights.values()], axis=0)
    if gaps := int((np.isnan(tested) & held[np.arange(len(tested)) // hold]).sum()):
        log.warning("%d missing returns of held assets count as 0.", gaps)


def _evaluate(
    tested: pd.DataFrame,
    index: pd.Series | None,
    times: pd.Index,
    weights: dict[str, Floats],
    hold: int,
    fees: Fees,
    drift: bool,
    from_book: bool,
) -> Backtest:
    R, labels = tested.to_numpy(), tested.index[::hold]
    gross, paid, counts, turnover = {}, {}, {}, {}
    for name, W in weights.items():
        account = Account(fees, drift)
        for w, start in zip(W, range(0, len(R), hold), strict=True):
            returns = R[start : start + hold]
            even = name == BENCHMARK and not drift
            account.hold(_even(returns) if even else np.broadcast_to(w, returns.shape), returns)
        if account.ruined and (from_book or np.any(fees)):
            message = "%s loses everything in one period, and then trades from an empty book."
            logging.getLogger("l1port").warning(message, name)
        gross[name], paid[name] = account.gross, account.paid
        counts[name] = np.where(np.isnan(W[:, 0]), np.nan, np.count_nonzero(W, axis=1))
        between = np.append(np.nan, abs(np.diff(W, axis=0)).sum(axis=1))
        turnover[name] = np.array(account.opening) if from_book else between
    before = pd.DataFrame(gross, tested.index)
    return Backtest(
        returns=before - pd.DataFrame(paid).to_numpy(),
        weights={name: pd.DataFrame(W, labels, tested.columns) for name, W in weights.items()},
        n_assets=pd.DataFrame(counts, labels),
        turnover=pd.DataFrame(turnover, labels),
        _hold=hold,
        _gross=before if np.any(fees) else None,
        _index=index,
        _times=times,
        _noise=1e-12 * float(np.nan_to_num(abs(R)).mean()),
    )
