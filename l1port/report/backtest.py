"""A backtest for the terminal, for programs, and as files."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from l1port.model.files import csv_text, write_atomically
from l1port.model.labels import label_text
from l1port.report.text import Table, figure, table_text

if TYPE_CHECKING:
    from l1port.study.backtest import Backtest
# What --out may write.
FILES = ("summary.csv", "returns.csv", "weights.csv")


def backtest_text(summary: pd.DataFrame) -> str:
    rows = [
        [
            f"{label_text(row.start)} to {label_text(row.end)}",
            row.strategy,
            str(row.periods),
            *(figure(100 * value, ".2f") for value in (row.mean, row.sd, row.sharpe)),
            figure(row.p_value, ".3f"),
            figure(row.assets, ".1f"),
            figure(row.turnover, ".2f"),
        ]
        for row in summary.itertuples()
    ]
    header = [
        "span",
        "strategy",
        "periods",
        "mean %",
        "sd %",
        "Sharpe %",
        "p",
        "assets",
        "turnover",
    ]
    return (
        f"{table_text(Table(header, rows, left=2))}\n\n"
        "Out of sample, per period, before costs. p tests for the same Sharpe ratio as "
        "equal-weight's."
    )


def backtest_data(summary: pd.DataFrame) -> dict[str, Any]:
    plain = summary.assign(start=summary.start.map(label_text), end=summary.end.map(label_text))
    return {"format": "l1port-backtest", "version": 1, "summary": plain.to_dict("records")}


def save_backtest(result: Backtest, summary: pd.DataFrame, folder: str | os.PathLike[str]) -> None:
    weights = pd.concat(result.weights, names=["strategy", "from"]).reset_index(
        allow_duplicates=True
    )
    returns = result.returns.rename_axis("period").reset_index(allow_duplicates=True)
    for name, frame in ("summary", summary), ("returns", returns), ("weights", weights):
        write_atomically(Path(folder) / f"{name}.csv", csv_text(frame))
