"""From a command's files and options to a problem."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from l1port.harness.synthetic import factor_market
from l1port.model.arrays import Floats
from l1port.model.errors import InputError
from l1port.model.formulations import adjustment, hedging, markowitz, penalty_is_constant, tracking
from l1port.model.labels import label_text
from l1port.model.problem import Problem
from l1port.model.storage import is_saved_problem, load_problem
from l1port.readers.meaning.book import read_book
from l1port.readers.meaning.by_asset import read_costs
from l1port.readers.meaning.groups import read_group_limits
from l1port.readers.meaning.returns import has_choice_of_tables, read_window
from l1port.readers.meaning.scenarios import read_scenarios
from l1port.readers.messages import listing
from l1port.readers.vocabulary import matched

_log = logging.getLogger("l1port")
_UNSET = (None, "auto", "drop-assets")
_PROBABILITY = ("probability", "probabilities", "prob", "p")


class Loaded(NamedTuple):
    problem: Problem
    source: str  # a line that says what the problem is
    taus: Floats | None = None  # of the comparison that saved it


def _refuse(options: Mapping[str, Any], context: str) -> None:
    """An option that would have no effect is an error, never ignored."""
    if given := [name for name, value in options.items() if value not in _UNSET]:
        flags = ", ".join("--" + name.replace("_", "-") for name in given)
        raise InputError(f"{flags} cannot be used {context}.")


def _check_missing(missing: str) -> None:
    if missing not in ("drop-assets", "drop-periods"):
        raise InputError(f"--missing must be drop-assets or drop-periods, not {missing!r}.")


def _costs(costs: str | None, assets: Sequence[str], reading: Mapping[str, Any]) -> Any:
    if costs is None:
        return None
    try:
        return float(costs.removesuffix("%")) / (100 if costs.endswith("%") else 1)
    except ValueError:
        values = read_costs(costs, **reading)
        values.index = matched(values.index, assets)
    if absent := [name for name in assets if name not in values.index]:
        raise InputError(f"{costs}: no cost is given for {listing(absent)}.")
    if len(unused := values.index.difference(assets)):
        _log.info("%s: the costs of %s are not needed.", costs, listing(unused))
    return values[assets]


def _budget(budget: str | None) -> float | None:
    try:
        return 1.0 if budget is None else None if budget.lower() == "none" else float(budget)
    except ValueError:
        raise InputError(f"--budget takes a number or 'none', not {budget!r}.") from None


def spelling(reading: Mapping[str, Any]) -> dict[str, Any]:
    return {name: reading[name] for name in ("decimal", "encoding")}


def _terms(
    table: pd.DataFrame,
    reading: Mapping[str, Any],
    costs: str | None,
    min_weight: float | None,
    max_weight: float | None,
    groups: Path | None,
) -> dict[str, Any]:
    """Costs and limits on the columns of `table`, as the formulations take them."""
    assets = list(table.columns)
    terms = {
        "costs": _costs(costs, assets, spelling(reading)),
        "lower": min_weight,
        "upper": max_weight,
    }
    if groups is not None:
        G, h = read_group_limits(
            groups, [*assets, *table.attrs.get("left_out", ())], **spelling(reading)
        )
        terms |= {"G": G[assets], "h": h}
    return terms


def _scenarios(
    file: Path, reading: Mapping[str, Any], hedge: str, probabilities: str | None
) -> tuple[pd.DataFrame, dict[str, Any]]:
    table = read_scenarios(file, table=reading["table"], **spelling(reading))
    if probabilities is None:
        named = (c for c in table.columns if c != hedge and c.lower() in _PROBABILITY)
        # A column P may be an instrument; it holds the probabilities only if it could.
        probabilities = next(
            (c for c in named if len(c) > 1 or math.isclose(table[c].sum(), 1)), None
        )
        _log.info(
            "%s",
            f"Probabilities are in {probabilities!r}."
            if probabilities
            else "Scenarios are equally likely.",
        )
    columns = {"exposure": hedge} | ({"probabilities": probabilities} if probabilities else {})
    if absent := [name for name in columns.values() if name not in table.columns]:
        raise InputError(
            f"{file}: no column {listing(absent)}. The columns are {listing(table.columns)}."
        )
    return table.drop(columns=list(columns.values())), {
        role: table[name] for role, name in columns.items()
    }


def _describe(kind: str, origin: str, problem: Problem) -> str:
    rows = "scenarios" if kind == "hedging" else "periods"
    limits = ", with limits" * problem.has_limits
    return (
        f"{kind.capitalize()} problem on {origin}: {len(problem.y)} {rows}, {len(problem.assets)} "
        f"assets{limits}"
    )


def load(
    files: Sequence[Path],
    reading: Mapping[str, Any],
    *,
    missing: str,
    track: str | None,
    budget: str | None,
    holdings: Path | None,
    holdings_column: str | None,
    holdings_unit: Any,
    hedge: str | None,
    probabilities: str | None,
    target_return: float | None,
    **limits: Any,
) -> Loaded:
    """`reading` holds `read_window`'s options, and `limits` those of `_terms`."""
    fits = {"track": track, "budget": budget, "target_return": target_return}
    hedges = {"hedge": hedge, "probabilities": probabilities}
    file = files[0] if files else None
    if holdings is None:
        _refuse(
            {"holdings_column": holdings_column, "holdings_unit": holdings_unit},
            "without --holdings",
        )
    if len(files) > 1 and (hedge is not None or any(map(is_saved_problem, files))):
        raise InputError("Only files of returns or prices can be joined; give one FILE.")
    if file is not None and is_saved_problem(file):
        others = {"missing": missing, "holdings": holdings}
        _refuse({**reading, **fits, **hedges, **limits, **others}, "with a saved problem")
        problem, taus = load_problem(file)
        return Loaded(problem, _describe("saved", file.name, problem), taus)
    _check_missing(missing)

    book = None
    if holdings is not None:
        # A hedge is held in units of its instruments.
        unit: Any = "as-is" if hedge is not None and holdings_unit == "auto" else holdings_unit
        book = read_book(holdings, column=holdings_column, unit=unit, **spelling(reading))
    if file is None:
        _refuse({**reading, **hedges, "missing": missing}, "without a FILE")
        table, origin = factor_market(), "a synthetic factor market"
    elif hedge is not None:
        unused = {name: reading[name] for name in reading.keys() - {"table", *spelling(reading)}}
        _refuse({**unused, **fits, "missing": missing}, "with --hedge")
        (table, columns), origin = _scenarios(file, reading, hedge, probabilities), file.name
    else:
        _refuse(hedges, "without --hedge")
        required = [*([] if track is None else [track]), *([] if book is None else book.invested())]
        if reading["columns"] and track is not None:
            reading = {**reading, "columns": [*reading["columns"], track]}
        table = read_window(list(files), **reading, missing=missing, required=required)  # type: ignore[arg-type]
        more = f" and {len(files) - 1} more" * (len(files) > 1)
        origin = f"{file.name}{more}, {label_text(table.index[0])} to {label_text(table.index[-1])}"

    track = track and matched([track], table.columns)[0]
    held = None if book is None else book.among(table.columns)
    terms = _terms(table.drop(columns=track or [], errors="ignore"), reading, **limits)
    if hedge is not None:
        problem = hedging(table, **columns, holdings=held, **terms)
    elif track is not None:
        _refuse({"target_return": target_return}, "with --track")
        problem = tracking(table, track, budget=_budget(budget), holdings=held, **terms)
    else:
        _refuse({"budget": budget}, "without --track")
        problem = (
            markowitz(table, target_return, **terms)
            if held is None
            else adjustment(table, held, target_return, **terms)
        )
    _warn_of_constant_penalty(problem)
    return Loaded(problem, _describe(problem._wording.formulation, origin, problem))


def _warn_of_constant_penalty(problem: Problem) -> None:
    if penalty_is_constant(problem):
        _log.warning(
            "Every feasible portfolio has the same penalty as stated, so tau does nothing. That is "
            "always so "
            "with no short positions, a budget and equal costs: allow shorts or give uneven "
            "--costs."
        )


def load_history(
    files: Sequence[Path],
    reading: Mapping[str, Any],
    missing: str,
    *,
    target_return: float | None,
    **limits: Any,
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Returns for `backtest`, which deals with gaps window by window, and its other arguments."""
    _check_missing(missing)
    policy: Any = "keep" if missing == "drop-assets" else missing
    returns = read_window(list(files), **reading, missing=policy)
    terms = _terms(returns, reading, **limits)
    _warn_of_constant_penalty(tracking(returns.iloc[:1].fillna(0.0), [0.0], **terms))
    return returns, terms | {"target_return": target_return}


def load_each(files: Sequence[Path], reading: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """Returns by file name. `table` applies to the files that have several tables."""
    if not files:
        _refuse(reading, "without FILES")
    tables: dict[str, pd.DataFrame] = {}
    for file in files:
        own = {
            **reading,
            "table": reading["table"] if has_choice_of_tables(file, reading["encoding"]) else None,
        }
        tables[str(file) if file.name in tables else file.name] = read_window(
            file, **own, missing="keep"
        )
    return tables
