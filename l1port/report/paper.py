"""The paper's tables and figures, ours beside the printed numbers."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from l1port.model.answers.path import RULES
from l1port.model.files import csv_text, write_atomically
from l1port.report.page import Page, Part, Picture, Section, write_page
from l1port.report.plots import canvas, legend, png
from l1port.report.text import Table, figure, table_text
from l1port.study.paper.exercise import FEES, Reproduction
from l1port.study.paper.printed import PERIODS, bins, printed
from l1port.study.rules import BENCHMARK

# Per data set: the numbers of its first table and figure, and its long-only asset counts.
_PAPER = {"ff48": (1, 3, "4 to 11, about 6 on average"), "ff100": (3, 5, "3 to 13, 7 on average")}
_CONVENTIONS = [
    "Portfolios are built each June from 1976 to 2005 on the 60 months before, at the mean "
    "return of 1/N, and held at constant weights for 12 months.",
    "Returns are monthly decimals times 12. The deviation divides by n - 1, and no risk-free "
    "rate is subtracted.",
    "The paper does not name its weighting. For FF48 the equal-weighted table comes close to it, "
    "and the value-weighted one does not.",
    "An asset with a gap in training is left out of that window. A gap while it is held counts "
    "as 0; 1/N averages the assets present.",
    "w^K is the first breakpoint, going down in tau, with exactly K assets. For a bin the "
    "paper's text takes the w^K of least loss (best-fit); sparsest takes the one with the fewest "
    "assets.",
    "Nothing is tuned toward the printed numbers. The library revises its history, which may "
    "explain what differs; that is not confirmed.",
    "Data: Kenneth R. French's data library. Printed numbers: Brodie, Daubechies, De Mol, "
    "Giannone and Loris, Sparse and stable Markowitz portfolios (2008 preprint).",
]
# What --out may write.
FILES = ("tables.csv", "beyond.csv", "report.html", "report.md", "*.png")


def _ours(result: Reproduction, strategy: str, period: str = PERIODS[0]) -> list[float]:
    rows = result.table[(result.table.strategy == strategy) & (result.table.period == period)]
    return rows[["mean", "sd", "sharpe"]].iloc[0].tolist()


def _table(result: Reproduction, strategies: Sequence[str]) -> Table:
    rows = []
    for strategy in strategies:
        variants = [f"{strategy}:{rule}" for rule in RULES] if strategy[0].isdigit() else [strategy]
        for period in PERIODS:
            ours = [f"{value:.1f}" for name in variants for value in _ours(result, name, period)]
            theirs = map(str, printed(result.dataset, strategy, period))
            rows.append([strategy, period, *theirs, *ours])
    sources = ["paper", *(RULES if len(variants) > 1 else ["ours"])]
    header = [f"{source} {name}" for source in sources for name in ("m", "sd", "S")]
    return Table(["strategy", "period", *header], rows, left=2)


def _gaps(result: Reproduction, rule: str) -> list[float]:
    return [
        _ours(result, f"{b}:{rule}")[2] - printed(result.dataset, b, PERIODS[0])[2]
        for b in bins(result.dataset)
    ]


def conclusion(results: Sequence[Reproduction]) -> str:
    sentences = []
    for r in results:
        pair = [
            f"{_ours(r, s)[2]:.1f} (printed: {printed(r.dataset, s, PERIODS[0])[2]})"
            for s in ("long-only", BENCHMARK)
        ]
        spans = [
            f"by {min(_gaps(r, rule)):+.1f} to {max(_gaps(r, rule)):+.1f} points under {rule}"
            for rule in RULES
        ]
        sentences.append(
            f"{r.dataset.upper()}: the long-only Sharpe ratio is {pair[0]} and that of 1/N "
            f"{pair[1]}; the bins differ from the printed ones {' and '.join(spans)}."
        )
    return " ".join(sentences)


def _whole_span(results: Sequence[Reproduction]) -> Table:
    rows = [
        [
            r.dataset,
            name,
            f"{_ours(r, name)[2]:.1f}",
            str(printed(r.dataset, name, PERIODS[0])[2]),
            f"{r.p_values[name]:.3f}" if name in r.p_values else "-",
        ]
        for r in results
        for name in r.table.strategy.unique()
    ]
    return Table(["data", "strategy", "Sharpe %", "printed", "p against 1/N"], rows, left=2)


def paper_text(results: Sequence[Reproduction]) -> str:
    return f"{table_text(_whole_span(results))}\n\n{conclusion(results)}"


def _assets_picture(result: Reproduction) -> bytes:
    drawing, ax = canvas(height=3.2)
    ax.bar(result.long_only_assets.index, result.long_only_assets)
    ax.set(xlabel="year of construction", ylabel="assets in the long-only portfolio")
    ax.set(title=result.dataset.upper(), axisbelow=True)
    ax.yaxis.get_major_locator().set_params(integer=True)
    return png(drawing)


def _sharpe_picture(result: Reproduction) -> bytes:
    drawing, ax = canvas()
    held = result.long_only_assets
    ax.plot(result.sharpe_by_assets, "o", color="C2", markersize=4, label="exactly K assets")
    ax.axhline(_ours(result, BENCHMARK)[2], color="C2", linewidth=1, label="1/N")
    long_only = _ours(result, "long-only")[2]
    ax.hlines(long_only, held.min(), held.max(), "C3", linewidth=4, label="long-only")
    spans = bins(result.dataset)
    low, high = zip(*(map(int, span.split("-")) for span in spans), strict=True)
    for rule, colour in zip(RULES, ("C0", "C1"), strict=True):
        ours = [_ours(result, f"{span}:{rule}")[2] for span in spans]
        ax.hlines(ours, low, high, colour, linewidth=2, label=f"bin, {rule}")
    theirs = [printed(result.dataset, name, PERIODS[0])[2] for name in ("long-only", *spans)]
    starts, ends = (held.min(), *low), (held.max(), *high)
    ax.hlines(theirs, starts, ends, "black", "dotted", label="as printed")
    ax.set(xlabel="number of assets", ylabel="Sharpe ratio, 1976 to 2006 (%)")
    ax.set_title(result.dataset.upper())
    legend(ax)
    return png(drawing)


def _sections(result: Reproduction) -> list[Section]:
    table, picture, counts = _PAPER[result.dataset]
    name, held = result.dataset.upper(), result.long_only_assets
    assets = f"Assets without short positions, {name}"
    sharpe = f"Sharpe ratio against the number of assets, {name}"
    caption = f"{held.min()} to {held.max()} assets, {held.mean():.1f} on average."
    units = "Mean m, deviation sd and Sharpe ratio S, in per cent."
    long_only = _table(result, ["long-only", BENCHMARK])
    binned = _table(result, bins(result.dataset))
    by_year = Picture(f"{result.dataset}-assets", assets, _assets_picture(result))
    by_count = Picture(f"{result.dataset}-sharpe", sharpe, _sharpe_picture(result))
    return [
        Section(f"Table {table}: no short positions, {name}", [units, long_only]),
        Section(f"Table {table + 1}: bins of asset counts, {name}", [binned]),
        Section(f"Figure {picture}: {assets}", [f"{caption} The paper: {counts}.", by_year]),
        Section(f"Figure {picture + 1}: {sharpe}", [by_count]),
    ]


def _beyond(results: Sequence[Reproduction]) -> Section:
    sharpe = ["constant", *(f"drift_{fee}bp" for fee in FEES)]
    rows, sentences = [], []
    for result in results:
        frame = result.beyond.set_index("strategy")
        for name, row in frame.iterrows():
            cells = [figure(row[column], ".1f") for column in sharpe]
            cells += [figure(row.p_value, ".3f"), f"{row.assets:.1f}", f"{row.turnover:.2f}"]
            rows.append([result.dataset, name, *cells, f"{row.drawdown:.0f}"])
        last = frame[sharpe[-1]]
        sentences.append(
            f"{result.dataset.upper()}: cv has a Sharpe ratio of {frame.constant['cv']:.1f}, "
            f"against {frame.constant['long-only']:.1f} for long-only. With drift at {FEES[-1]} "
            f"basis points, {(last > last[BENCHMARK]).sum()} of {len(last) - 1} strategies beat "
            f"1/N, and the best is {last.idxmax()} ({last.max():.1f})."
        )
    header = ["data", "strategy", "constant", *(f"drift, {fee} bp" for fee in FEES)]
    header += ["p", "assets", "turnover", "worst drawdown %"]
    key = (
        "Monthly Sharpe ratios in per cent, 1976 to 2006: at constant weights with no fees as in "
        "the paper, and with drift at each fee. cv chooses tau inside each training window. p is "
        "at constant weights, against 1/N. Turnover is per year, and the drawdown is at the "
        "highest fee."
    )
    parts: list[Part] = [" ".join(sentences), Table(header, rows, left=2), key]
    return Section("Beyond the paper: tau out of sample, drift and fees", parts)


def all_tables(results: Sequence[Reproduction]) -> pd.DataFrame:
    return pd.concat([result.table for result in results]).round(2)


def save_paper(results: Sequence[Reproduction], folder: str | os.PathLike[str]) -> None:
    write_atomically(Path(folder) / "tables.csv", csv_text(all_tables(results)))
    beyond = pd.concat([result.beyond for result in results]).round(3)
    write_atomically(Path(folder) / "beyond.csv", csv_text(beyond))
    sections = [Section("1976 to 2006", [_whole_span(results)]), _beyond(results)]
    sections += [section for result in results for section in _sections(result)]
    sections.append(Section("Conventions and differences", [_CONVENTIONS]))
    title = "Sparse and stable Markowitz portfolios, reproduced"
    write_page(Page(title, conclusion(results), True, sections), folder)
