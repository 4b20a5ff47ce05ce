"""From a command's files and options to a problem."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from l1port.cli.shared.options import Goal, Risk, Terms, number_or_none
from l1port.cli.shared.risk_inputs import read_risk, spelling
from l1port.harness.synthetic import factor_market
from l1port.model.arrays import Floats
from l1port.model.errors import InputError
from l1port.model.labels import label_text
from l1port.model.posing.formulations import (
    adjustment,
    hedging,
    markowitz,
    penalty_is_constant,
    tracking,
)
from l1port.model.posing.mean_variance import as_frontier, mean_variance
from l1port.model.posing.problem import FRONTIER, Problem
from l1port.model.posing.storage import is_saved_problem, load_problem
from l1port.readers.cells.numbers import parse_number
from l1port.readers.meaning.book import Book, read_book
from l1port.readers.meaning.bounds import read_bounds
from l1port.readers.meaning.by_asset import Universe, read_costs
from l1port.readers.meaning.groups import read_group_limits
from l1port.readers.meaning.prices import read_prices
from l1port.readers.meaning.returns import read_window
from l1port.readers.meaning.scenarios import read_scenarios
from l1port.readers.messages import listing
from l1port.readers.vocabulary import matched

_log = logging.getLogger("l1port")
UNSET = (None, "auto", "drop-assets")
_BOOK = "holdings holdings_column holdings_unit prices"
CAPS = "max_gross max_turnover"
_FEW_SCENARIOS = 10  # the least that the default folds can be cut from
_PROBABILITY = re.compile(r"p|prob(s|ability|abilities)?[ _]?\(?(%|pct)?\)?", re.IGNORECASE)


class Loaded(NamedTuple):
    problem: Problem
    source: str  # a line that says what the problem is
    taus: Floats | None = None  # of the comparison that saved it
    validation: dict[str, Any] | None = None  # what `cross_validate` takes, where it has rows
    value: float | None = None  # the money that a weight of 1 stands for
    prices: dict[str, float] | None = None
    shares: dict[str, float] | None = None  # held today


def refuse(options: Mapping[str, Any], context: str, allowed: str = "") -> None:
    """An option that would have no effect is an error, never ignored."""
    given = [name for name, value in options.items() if value not in UNSET]
    if refused := [name for name in given if name not in allowed.split()]:
        flags = ", ".join("--" + name.replace("_", "-") for name in refused)
        raise InputError(f"{flags} cannot be used {context}.")


def _check_missing(missing: str) -> None:
    if missing not in ("drop-assets", "drop-periods"):
        raise InputError(f"--missing must be drop-assets or drop-periods, not {missing!r}.")


def by_side(
    what: str, given: Mapping[str, Any], universe: Universe, reading: Mapping[str, Any]
) -> dict[str, Any]:
    """`what` is "costs" or "fees". Reads the options of that name, and with sell_ and short_."""
    names = {"buy": what, "sell": f"sell_{what}", "short": f"short_{what}"}
    found: dict[str, Any] = {}
    for side, name in names.items():
        if (text := given[name]) is None:
            continue
        if name in found:
            raise InputError(
                f"The {side} {what} are given twice: by --{side}-{what}, and by a column of "
                f"{given[what]}. Keep one."
            )
        number = parse_number(text, ".")  # such as 0.001, 0.1% or 10bps
        if number is not None and not math.isnan(number.value):
            read: dict[str, Any] = {side: number.value}
        else:
            read = read_costs(text, universe, what=what, side=side, spelling=spelling(reading))
        found |= {names[each]: values for each, values in read.items()}
    return found


def _budget(budget: str | None, held: pd.Series | None = None) -> float | None:
    if budget is None:
        return 1.0 if held is None else float(held.sum())
    return number_or_none(budget, "--budget")


def _universe(assets: pd.Index, table: pd.DataFrame, reading: Mapping[str, Any]) -> Universe:
    """The other files may also name what was left out of `table`."""
    for name in assets[assets.astype(str).str.lower().isin(["index", "benchmark"])]:
        _log.warning(
            "The column %r counts as an asset. If it is none, --track or --exclude it.", name
        )
    known = [*assets, *table.columns, *table.attrs.get("left_out", ()), *(reading["exclude"] or ())]
    return Universe(list(assets), list(dict.fromkeys(known)))


def _terms(
    universe: Universe, reading: Mapping[str, Any], terms: Terms, what: str = "costs"
) -> dict[str, Any]:
    """Costs and limits, as the formulations take them. `what` the costs are may be "fees"."""
    given = {name.replace("costs", what): value for name, value in vars(terms).items()}
    found = {
        name.replace(what, "costs"): x
        for name, x in by_side(what, given, universe, reading).items()
    }
    found["ridge"] = terms.ridge
    found |= {"max_gross": terms.max_gross, "max_turnover": terms.max_turnover}
    found |= {"lower": terms.min_weight, "upper": terms.max_weight}
    if terms.bounds is not None:
        kind = reading["kind"]
        low, high = read_bounds(terms.bounds, universe, kind=kind, spelling=spelling(reading))
        found["lower"] = low.clip(lower=terms.min_weight)
        found["upper"] = high.clip(upper=terms.max_weight)
    if terms.groups is not None:
        G, h = read_group_limits(terms.groups, universe.known, spelling=spelling(reading))
        found |= {"G": G[universe.assets], "h": h}
    return found


def _scenarios(
    file: Path, reading: Mapping[str, Any], hedge: str, probabilities: str | None
) -> tuple[pd.DataFrame, dict[str, Any]]:
    table = read_scenarios(file, table=reading["table"], spelling=spelling(reading))
    (hedge,) = matched([hedge], table.columns)
    if probabilities is None:
        named = (c for c in table.columns if c != hedge and _PROBABILITY.fullmatch(c))
        # A column P may be an instrument; it holds the probabilities only if it could.
        likely = (c for c in named if len(c) > 1 or math.isclose(table[c].sum(), 1))
        if probabilities := next(likely, None):
            _log.info("Probabilities are in %r.", probabilities)
        else:
            _log.info("Scenarios are equally likely.")
    columns = {"exposure": hedge} | ({"probabilities": probabilities} if probabilities else {})
    columns = dict(zip(columns, matched(columns.values(), table.columns), strict=True))
    if absent := [name for name in columns.values() if name not in table.columns]:
        raise InputError(
            f"{file}: no column {listing(absent)}. The columns are {listing(table.columns)}."
        )
    values = {role: table[name].to_numpy() for role, name in columns.items()}
    return table.drop(columns=list(columns.values())), values


def _describe(kind: str, origin: str, problem: Problem) -> str:
    size = f"{problem.rows_text()}, {len(problem.assets)} assets"
    return f"{kind.capitalize()} problem on {origin}: {size}" + ", with limits" * problem.has_limits


def _loaded(
    problem: Problem,
    origin: str,
    book: Book | None,
    validation: dict[str, Any] | None = None,
    prices: dict[str, float] | None = None,
) -> Loaded:
    """The book's own prices go before the `prices` with which a table of them ends."""
    _warn_of_constant_penalty(problem)
    if book is not None and book.prices is not None:
        names = matched(book.prices.index, problem.assets, quietly=True)
        prices = (prices or {}) | dict(zip(names, book.prices, strict=True))
    source = _describe(problem.wording.formulation, origin, problem)
    value, shares = (book.value, book.shares_among(problem.assets)) if book else (None, None)
    return Loaded(problem, source, None, validation, value, prices, shares)


def _book(goal: Goal, reading: Mapping[str, Any], known: Sequence[str] = ()) -> Book | None:
    if goal.holdings is None:
        refuse({name: vars(goal)[name] for name in _BOOK.split()}, "without --holdings")
        return None
    # A hedge is held in units of its instruments.
    unit: Any = "as-is" if goal.hedge and goal.holdings_unit == "auto" else goal.holdings_unit
    options = {"column": goal.holdings_column, "kind": reading["kind"], "unit": unit}
    prices = None if goal.prices is None else read_prices(goal.prices, spelling(reading))
    book = read_book(
        goal.holdings, known=known, prices=prices, spelling=spelling(reading), **options
    )
    if prices is not None and book.prices is not None:  # which it may lack for some
        prices = prices.combine_first(book.prices)
    return book if prices is None else book._replace(prices=prices.dropna())


def _hedge(file: Path, reading: Mapping[str, Any], goal: Goal, terms: Terms) -> Loaded:
    options = {**reading, **vars(goal), "target_return": terms.target}
    refuse({"prices": goal.prices}, "with --hedge")
    refuse(options, "with --hedge", f"table decimal encoding hedge probabilities {_BOOK}")
    table, columns = _scenarios(file, reading, str(goal.hedge), goal.probabilities)
    held = (book := _book(goal, reading, list(table))) and book.among(table.columns)
    limits = _terms(_universe(table.columns, table, reading), {**reading, "kind": "decimal"}, terms)
    build: Any = partial(hedging, holdings=held, **limits)
    validation = {"returns": table.reset_index(drop=True), "build": build, **columns}
    if (count := len(table)) < _FEW_SCENARIOS:  # they have no order, so each is left out in turn
        validation["folds"] = [([*range(i), *range(i + 1, count)], [i]) for i in range(count)]
    return _loaded(build(table, **columns), file.name, None, validation)


def _frontier(covariance: Any, mean: Any, **options: Any) -> Problem:
    options.setdefault("costs", 0.0)
    return as_frontier(mean_variance(covariance, mean, **options))


def _from_risk(reading: Mapping[str, Any], goal: Goal, risk: Risk, terms: Terms) -> Loaded:
    allowed = f"table kind decimal encoding columns exclude budget frontier {_BOOK}"
    refuse({**reading, **vars(goal)}, "with a risk model", allowed)
    goals = {"target_return": terms.target, "risk_aversion": risk.risk_aversion}
    if risk.means is None:
        refuse(goals, "without --means")
        if goal.frontier:
            raise InputError("A frontier needs --means, the assets' expected returns.")
    # A frontier is every risk aversion at once, and so needs decimals as one does.
    asked = replace(risk, risk_aversion=1.0) if goal.frontier else risk
    covariance, mean, universe, file = read_risk(asked, reading, terms.target)
    held = (book := _book(goal, reading, universe.known)) and book.among(universe.assets)
    options = {"known": universe.known, "kind": reading["kind"], "spelling": spelling(reading)}
    index = None
    if risk.benchmark:
        index = read_book(risk.benchmark, what="benchmark weights", **options)
    problem = (_frontier if goal.frontier else mean_variance)(
        covariance,
        mean,
        target_return=terms.target,
        risk_aversion=risk.risk_aversion,
        budget=_budget(goal.budget, held),
        benchmark=index and index.among(universe.assets),
        holdings=held,
        **_terms(universe, reading, terms, "fees" if goal.frontier else "costs"),
    )
    return _loaded(problem, file.name, book)


def _from_returns(
    files: Sequence[Path], reading: Mapping[str, Any], goal: Goal, terms: Terms
) -> Loaded:
    _check_missing(goal.missing)
    refuse({"hedge": goal.hedge, "probabilities": goal.probabilities}, "without --hedge")
    book, index = _book(goal, reading), [] if goal.track is None else [goal.track]
    if files:
        options = {**reading, "missing": goal.missing}
        options["columns"] = reading["columns"] and reading["columns"] + index
        required = index + (book.invested() if book else [])
        table = read_window(list(files), **options, required=required, with_prices=True)
        name = files[0].name + f" and {len(files) - 1} more" * (len(files) > 1)
        origin = f"{name}, {label_text(table.index[0])} to {label_text(table.index[-1])}"
    else:
        refuse({**reading, "missing": goal.missing}, "without a FILE")
        table, origin = factor_market(), "a synthetic factor market"
    index, prices = matched(index, table.columns), table.attrs.pop("prices", None)
    assets = table.columns.drop(index, errors="ignore")
    what = "fees" if goal.frontier else "costs"
    options = _terms(_universe(assets, table, reading), reading, terms, what)
    held = book and book.among(assets)
    if goal.frontier:
        if len(table) < 2:
            raise InputError("A covariance needs two or more periods.")
        options["budget"] = _budget(goal.budget, held)
        problem = _frontier(table.cov(), table.mean(), holdings=held, **options)
        return _loaded(problem, origin, book, None, prices)
    if index:
        refuse({"target_return": terms.target}, "with --track")
        has_idle_cash = book is not None and not set(book.cash) <= set(assets)
        budget = _budget(goal.budget, held if has_idle_cash else None)
        build = partial(tracking, index=index[0], budget=budget, holdings=held)
    elif held is None:
        build = partial(markowitz, target_return=terms.aim, budget=_budget(goal.budget))
    else:
        refuse({"budget": goal.budget}, "with --holdings alone, which keep their own")
        build = partial(adjustment, holdings=held, target_return=terms.aim)
    build = partial(build, **options)
    return _loaded(build(table), origin, book, {"returns": table, "build": build}, prices)


def load(
    files: Sequence[Path],
    reading: Mapping[str, Any],
    goal: Goal,
    risk: Risk,
    terms: Terms,
    demo: bool = False,
) -> Loaded:
    """`reading` holds `read_window`'s options. With `demo`, no input means a synthetic market."""
    if goal.frontier:
        others = {"track": goal.track, "hedge": goal.hedge, "risk_aversion": risk.risk_aversion}
        refuse(others | {"target_return": terms.target, "ridge": terms.ridge}, "for a frontier")
    if len(files) > 1 and (goal.hedge is not None or any(map(is_saved_problem, files))):
        raise InputError("Only files of returns or prices can be joined; give one FILE.")
    if files:
        refuse(vars(risk), "with a FILE; a risk model takes the place of returns")
    if files and is_saved_problem(files[0]):
        refuse({**reading, **vars(goal), **vars(terms)}, "with a saved problem", CAPS)
        problem, taus = load_problem(files[0])
        problem = problem.within(terms.max_gross, terms.max_turnover)
        return Loaded(problem, _describe("saved", files[0].name, problem), taus)
    if any(value is not None for value in vars(risk).values()):
        return _from_risk(reading, goal, risk, terms)
    if not (files or demo):
        raise InputError(
            "Give a FILE, or a risk model with --covariance, --correlation or --loadings."
        )
    if goal.hedge is None:
        return _from_returns(files, reading, goal, terms)
    if not files:
        raise InputError("--hedge cannot be used without a FILE.")
    return _hedge(files[0], reading, goal, terms)


def _warn_of_constant_penalty(problem: Problem) -> None:
    if problem.wording.formulation != FRONTIER and penalty_is_constant(problem):
        _log.warning(
            "Here tau does nothing, since every feasible portfolio has the same penalty. That is "
            "usual with no shorts, a budget and equal costs. --assets K still finds few assets."
        )


def load_history(
    files: Sequence[Path],
    reading: Mapping[str, Any],
    missing: str,
    terms: Terms,
    index: str | None,
    fees: Mapping[str, str | None],
    carry: bool,
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Returns for `backtest`, which deals with gaps window by window, and its other arguments."""
    _check_missing(missing)
    policy: Any = "keep" if missing == "drop-assets" else missing
    tracked = [] if index is None else [index]
    options = {**reading, "columns": reading["columns"] and reading["columns"] + tracked}
    returns = read_window(list(files), **options, missing=policy, required=tracked)
    tracked = matched(tracked, returns.columns)
    assets = returns.columns.drop(tracked)
    options = _terms(universe := _universe(assets, returns, reading), reading, terms)
    if terms.costs or terms.sell_costs or terms.short_costs:
        _log.warning(
            "--costs only weights the penalty, and charges nothing. --fees charges trades."
        )
    limits = {name: options[name] for name in options.keys() - {"ridge", "G", "h"}}
    if not carry:
        _warn_of_constant_penalty(tracking(returns[assets][:1].fillna(0.0), [0.0], **limits))
    options |= by_side("fees", fees, universe, reading)
    options |= {"target_return": terms.aim, "index": next(iter(tracked), None)}
    return returns, options
