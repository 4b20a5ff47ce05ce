"""A backtest for the terminal, for programs, and as a page."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from l1port.model.labels import label_text
from l1port.report.text import Table, counted, figure, table_text
from l1port.study.backtesting.results import Backtest, drawdowns, growth

# What --out may write.
FILES = ("summary.csv", "returns.csv", "weights.csv", "report.html", "report.md", "*.png")
# A column of the summary, its heading, and its factor and format.
_COLUMNS = {
    "sharpe": ("Sharpe", 1, ".2f"),
    "gross_sharpe": ("Sharpe before fees", 1, ".2f"),
    "p_value": ("p", 1, ".3f"),
    "mean": ("mean %", 100, ".2f"),
    "gross_mean": ("mean % before fees", 100, ".2f"),
    "sd": ("sd %", 100, ".2f"),
    "tracking_error": ("tracking error %", 100, ".2f"),
    "drawdown": ("worst drawdown %", 100, ".1f"),
    "assets": ("assets", 1, ".1f"),
    "turnover": ("turnover", 1, ".2f"),
}


def _yearly(summary: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Its figures per year where the dates allow, and what they are per."""
    if "yearly_mean" not in summary:
        return summary, summary.per[0]
    return summary.assign(
        **{n.removeprefix("yearly_"): summary[n] for n in summary if n.startswith("yearly_")}
    ), "year"


def _table(summary: pd.DataFrame) -> Table:
    names = [n for n in _COLUMNS if n in summary and (_has_fees(summary) or "gross" not in n)]
    has_parts = summary.strategy.duplicated().any()
    has_skips = (summary.periods < summary.span).any()
    rows = [
        [_span(row)] * bool(has_parts)
        + [row["strategy"]]
        + [figure(_COLUMNS[name][1] * row[name], _COLUMNS[name][2]) for name in names]
        + [f"{row['periods']} of {row['span']}"] * bool(has_skips)
        for row in _yearly(summary)[0].to_dict("records")
    ]
    header = ["span"] * bool(has_parts) + ["strategy", *(_COLUMNS[name][0] for name in names)]
    return Table(header + ["periods"] * bool(has_skips), rows, left=1 + int(has_parts))


def _span(row: Mapping[Any, Any]) -> str:
    return f"{label_text(row['start'])} to {label_text(row['end'])}"


def _has_fees(summary: pd.DataFrame) -> bool:
    return not summary["mean"].equals(summary.gross_mean)


def _legend(summary: pd.DataFrame) -> str:
    fees, whole = "after fees" if _has_fees(summary) else "with no fees", summary.iloc[0]
    return (
        f"Out of sample over {counted(whole.span, whole.per)}, {_span(whole)}. Figures are per "
        f"{_yearly(summary)[1]} and {fees}, with no risk-free rate. Turnover is per window. A "
        "small p says that the Sharpe ratio differs from equal-weight's by more than chance."
    )


def backtest_text(summary: pd.DataFrame) -> str:
    return f"{table_text(_table(summary))}\n\n{_legend(summary)}"


def backtest_data(summary: pd.DataFrame) -> dict[str, Any]:
    plain = summary.assign(start=summary.start.map(label_text), end=summary.end.map(label_text))
    return {"format": "l1port-backtest", "version": 1, "summary": plain.to_dict("records")}


def _through_time(
    result: Backtest, frame: pd.DataFrame, label: str, steps: bool = False, log: bool = False
) -> bytes:
    from l1port.report.fonts import literal
    from l1port.report.plots import canvas, legend, png

    picture, ax = canvas(height=3.4)
    dates, step = result.dates, result.hold if steps else 1
    times = np.arange(1, len(frame) + 1) if dates is None else dates[::step]
    for name, column in frame.items():
        style = {"marker": ".", "drawstyle": "steps-post"} if steps else {}
        ax.plot(times, column.to_numpy(), linewidth=1.2, label=literal(name), **style)
    ax.set(ylabel=label, xlabel=("window" if steps else "period tested") * (dates is None))
    if log and frame.min().min() > 0 and frame.max().max() > 20 * frame.min().min():
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:g}")
    if steps:
        ax.set_ylim(bottom=0)
    legend(ax)
    return png(picture)


def save_backtest(
    result: Backtest,
    summary: pd.DataFrame,
    folder: str | os.PathLike[str],
    settings: Mapping[str, Any],
) -> None:
    from l1port.report.page import Page, Picture, Section, facts, write_page, write_tables

    weights = pd.concat(result.weights, names=["strategy", "from"])
    weights = weights.reset_index(allow_duplicates=True)
    returns = result.returns.rename_axis("period").reset_index(allow_duplicates=True)
    write_tables(Path(folder), {"summary": summary, "returns": returns, "weights": weights}, FILES)
    net = result.with_index()
    value = net.apply(lambda column: growth(column.to_numpy())[1:]).where(net.notna().to_numpy())
    fall = net.apply(lambda column: -100 * drawdowns(column.to_numpy())[1:])
    pictures = {
        "Growth": _through_time(result, value, "value of 1", log=True),
        "Drawdown": _through_time(result, fall.where(net.notna().to_numpy()), "% below the peak"),
        "Assets held": _through_time(result, result.n_assets, "assets", steps=True),
        "Turnover": _through_time(result, result.turnover, "turnover per window", steps=True),
    }
    sections = [Section("Summary", [_table(summary), _legend(summary)])]
    sections += [Section(t, [Picture(t.split()[0].lower(), t, png)]) for t, png in pictures.items()]
    sections.append(Section("Settings", [facts("Settings", settings)]))
    whole, per = _yearly(summary.drop_duplicates("strategy"))
    ratios = (f"{row.strategy} {figure(row.sharpe, '.2f')}" for row in whole.itertuples())
    verdict = f"Sharpe ratios out of sample, per {per}: {'; '.join(ratios)}."
    write_page(Page("l1port backtest", verdict, True, sections), folder)
