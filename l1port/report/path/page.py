"""The page and the files that `path --out` writes."""

from __future__ import annotations

import pathlib

import numpy as np
import pandas as pd

from l1port.model.answers.path import Path
from l1port.model.answers.portfolio import Portfolio
from l1port.model.arrays import Floats
from l1port.model.files import note_stale
from l1port.report.page import Page, Picture, Section, write_page, write_tables
from l1port.report.path.portfolio import (
    before_and_after,
    portfolio_frames,
    portfolio_sections,
    risk_against_turnover,
    weight_bars,
)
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
_IDLE_TAU = "Here every tau gives the same portfolio, so there is no path to draw."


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


def _path_sections(path: Path, chosen: Portfolio | None, means: Floats | None) -> list[Section]:
    end, has_book = path.at(path.taus[-1]), path.problem.holdings.any()
    sections = [before_and_after(end, means, "at tau = 0")] if has_book and not chosen else []
    if len(path) == 1 and path.ray is None:
        return [*sections, Section("The weights", [_IDLE_TAU, weight_bars(chosen or end)])]
    if has_book:
        sections.append(risk_against_turnover(path, chosen))
    picture = Picture("weights", "Weights against tau", weights_picture(path, chosen=chosen))
    return [*sections, Section("Weights against tau", [picture, *ray_lines(path)])]


def save_results(
    folder: pathlib.Path,
    source: str,
    path: Path | None,
    portfolio: Portfolio | None,
    orders: pd.DataFrame | None = None,
    errors: pd.DataFrame | None = None,
    validation: CrossValidation | None = None,
    means: Floats | None = None,
) -> None:
    """`errors` holds a tracker's error for some counts of assets, and `means` the assets' own."""
    frames, sections = dict[str, pd.DataFrame](), list[Section]()
    if portfolio is not None:
        frames = portfolio_frames(portfolio, orders)
        sections = portfolio_sections(portfolio, orders, means)
    if path is not None:
        table = np.column_stack([path.taus, path.weights])
        frames["weights"] = pd.DataFrame(table, columns=["tau", *path.problem.assets])
        events = ["; ".join(map(str, events)) for events in path.events]
        frames["tradeoff"] = path.tradeoff().assign(events=events)
        pictures = _path_sections(path, portfolio, means)
        sections = [*sections[:1], *pictures, *sections[1:]]  # before a long list of trades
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
    if portfolio is None and path is not None and len(path) == 1 and path.ray is None:
        portfolio = path.at(0.0)
    verdict = f"The path has {len(path or ())} breakpoints."
    verdict = verdict if portfolio is None else " ".join(portfolio_summary(portfolio))
    write_page(Page(source, verdict, True, sections), folder)
