"""The page and the files that `path --out` writes."""

from __future__ import annotations

import pathlib

import numpy as np
import pandas as pd

from l1port.model.answers.path import Path
from l1port.model.answers.portfolio import Portfolio
from l1port.model.files import note_stale
from l1port.report.page import Page, Picture, Section, write_page, write_tables
from l1port.report.path.portfolio import portfolio_frames, portfolio_sections
from l1port.report.path.tables import portfolio_summary, ray_lines
from l1port.report.plots import canvas, legend, png, weights_picture
from l1port.study.validation import CrossValidation

# What --out may write.
FILES = (
    "weights.csv",
    "tradeoff.csv",
    "portfolio.csv",
    "orders.csv",
    "errors.csv",
    "validation.csv",
    "report.html",
    "report.md",
    "*.png",
)


def _errors_picture(path: Path, errors: pd.DataFrame, chosen: Portfolio | None) -> bytes:
    figure, ax = canvas()
    along = pd.DataFrame(path.figures).groupby("assets").risk.min()
    along = along[(along.index > 0) & (along > 1e-6 * along.max())]
    ax.plot(along.index, along, ".", color="0.5", label="on the path")
    ax.plot(errors.assets, errors.tracking_error, "o-", label="found by a quick search")
    if chosen is not None:
        ax.plot(chosen.n_assets, chosen.risk, "*", color="C3", markersize=14, label="chosen")
    ax.set(xscale="log", xlabel="assets held", ylabel="tracking error per period, in sample")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_ylim(bottom=0)
    legend(ax)
    return png(figure)


def save_results(
    folder: pathlib.Path,
    source: str,
    path: Path | None,
    portfolio: Portfolio | None,
    orders: pd.DataFrame | None = None,
    errors: pd.DataFrame | None = None,
    validation: CrossValidation | None = None,
) -> None:
    """`errors` holds a tracker's error for some counts of assets."""
    frames, sections = dict[str, pd.DataFrame](), list[Section]()
    if portfolio is not None:
        frames, sections = (
            portfolio_frames(portfolio, orders),
            portfolio_sections(portfolio, orders),
        )
    if path is not None:
        table = np.column_stack([path.taus, path.weights])
        frames["weights"] = pd.DataFrame(table, columns=["tau", *path.problem.assets])
        events = ["; ".join(map(str, events)) for events in path.events]
        frames["tradeoff"] = path.tradeoff().assign(events=events)
        picture = Picture("weights", "Weights against tau", weights_picture(path, chosen=portfolio))
        sections.append(Section("Weights against tau", [picture, *ray_lines(path)]))
    if path is not None and errors is not None:
        frames["errors"] = errors
        picture = Picture(
            "errors", "Error against the count", _errors_picture(path, errors, portfolio)
        )
        caption = "More assets always fit the sample better. Out of sample the gain is smaller."
        sections.append(Section("Tracking error against the number of assets", [caption, picture]))
    if validation is not None:
        figure, ax = canvas()
        validation.plot(ax)
        frames["validation"] = validation.to_frame().reset_index()
        picture = Picture("validation", "Loss against tau, out of sample", png(figure))
        sections.append(Section("Choosing tau out of sample", [picture]))
    note_stale(*[folder / "weights.png"] * (path is None))
    write_tables(folder, frames, FILES)
    verdict = f"The path has {len(path or ())} breakpoints."
    verdict = verdict if portfolio is None else " ".join(portfolio_summary(portfolio))
    write_page(Page(source, verdict, True, sections), folder)
