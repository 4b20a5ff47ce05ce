"""The paper's exercise on Kenneth French's two data sets."""

from __future__ import annotations

import logging
import os
from dataclasses import dataclass

import pandas as pd

from l1port.model.answers.path import RULES
from l1port.model.errors import InputError
from l1port.readers.meaning.returns import read_window
from l1port.study.backtesting.run import backtest
from l1port.study.paper.printed import PERIODS, bins
from l1port.study.rules import BENCHMARK, VALIDATED

FF48_TABLE = "Equal Weighted Returns -- Monthly"
FEES = (0, 10, 50)  # basis points
_MONTHS = pd.period_range("1971-07", "2006-06", freq="M")


@dataclass(frozen=True)
class Reproduction:
    """One data set's results. Means, deviations and Sharpe ratios are in per cent."""

    dataset: str
    table: pd.DataFrame  # dataset, strategy, period, mean, sd, sharpe
    p_values: dict[str, float]  # for the whole span
    long_only_assets: pd.Series  # by year of construction
    sharpe_by_assets: pd.Series  # of w^K, for each K that every window offers
    beyond: pd.DataFrame  # by strategy, with cv too: Sharpe ratios with and without drift and fees


def read_paper_data(dataset: str, file: str | os.PathLike[str], table: str) -> pd.DataFrame:
    try:
        returns = read_window(
            file, table=table or None, start="1971-07", end="2006-06", missing="keep"
        )
    except InputError as error:
        raise InputError(str(error).replace("--table", f"--{dataset}-table")) from error
    if returns.index.dtype.kind != "M" or not returns.index.to_period("M").equals(_MONTHS):
        raise InputError(
            f"{file}: the paper needs each month from 1971-07 to 2006-06 once, "
            f"but the table has {len(returns)} periods there."
        )
    return returns


def _not_about_counts(record: logging.LogRecord) -> bool:
    """That some windows offer no w^K for a small K is expected, and the figures show it."""
    return not record.getMessage().startswith("Rule assets:")


def _never(record: logging.LogRecord) -> bool:
    return False


def _beyond(returns: pd.DataFrame, rules: list[str]) -> pd.DataFrame:
    """Drift and fees need the returns as they are, and not times 12."""
    plain = backtest(returns, rules).summary().set_index("strategy")
    columns = {"constant": 100 * plain.sharpe, "p_value": plain.p_value, "assets": plain.assets}
    for fee in FEES:
        summary = (
            backtest(returns, rules, drift=True, fees=fee / 1e4).summary().set_index("strategy")
        )
        columns[f"drift_{fee}bp"] = 100 * summary.sharpe
    columns |= {"turnover": summary.turnover, "drawdown": 100 * summary.drawdown}
    return pd.DataFrame(columns).reset_index()


def reproduce(dataset: str, returns: pd.DataFrame) -> Reproduction:
    """`dataset` is "ff48" or "ff100", and `returns` monthly decimals from `read_paper_data`."""
    binned = [f"{span}:{rule}" for span in bins(dataset) for rule in RULES]
    counts = {k: f"assets:{k}" for k in range(1, int(bins(dataset)[-1].partition("-")[2]) + 1)}
    log = logging.getLogger("l1port")
    if returns.shape[1] != int(dataset[2:]):
        log.warning("The file given as %s has %d assets.", dataset, returns.shape[1])
    log.addFilter(_not_about_counts)
    try:
        result = backtest(12 * returns, ["long-only", *binned, *counts.values()], unmet="skip")
    finally:
        log.removeFilter(_not_about_counts)
    summary = result.summary(every=60)
    summary["period"] = [
        f"{first.year}-{last.year}" for first, last in zip(summary.start, summary.end, strict=True)
    ]
    summary[["mean", "sd", "sharpe"]] *= 100
    whole = summary[summary.period == PERIODS[0]].set_index("strategy")
    complete = whole.periods == len(result.returns)
    strategies = [BENCHMARK, "long-only", *binned]
    if unmet := [name for name in strategies if not complete[name]]:
        raise InputError(
            f"Some windows have no portfolio for {', '.join(unmet)}. Is this the {dataset} file?"
        )
    order = pd.MultiIndex.from_product([PERIODS, strategies], names=["period", "strategy"])
    table = (
        summary.set_index(["period", "strategy"]).loc[order].reset_index().assign(dataset=dataset)
    )
    log.addFilter(_never)  # the gaps are the same, and have been reported
    try:
        beyond = _beyond(returns, ["long-only", *VALIDATED, *binned]).assign(dataset=dataset)
    finally:
        log.removeFilter(_never)
    held = result.n_assets["long-only"]
    return Reproduction(
        dataset=dataset,
        table=table[["dataset", "strategy", "period", "mean", "sd", "sharpe"]],
        beyond=beyond,
        p_values=whole.p_value[strategies[1:]].to_dict(),
        long_only_assets=pd.Series(held.to_numpy(int), held.index.year),
        sharpe_by_assets=pd.Series(
            {k: whole.sharpe[name] for k, name in counts.items() if complete[name]}
        ),
    )
