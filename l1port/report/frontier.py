"""A frontier for the terminal, for programs, and as a page."""

from __future__ import annotations

import contextlib
import pathlib
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from l1port.homotopy.solver import solve_path
from l1port.model.answers.portfolio import Portfolio, figures
from l1port.model.arrays import Floats
from l1port.model.errors import L1PortError
from l1port.model.posing.problem import Problem
from l1port.report.page import Page, Picture, Section, write_page, write_tables
from l1port.report.path.portfolio import portfolio_frames, portfolio_sections
from l1port.report.path.tables import nouns, portfolio_summary
from l1port.report.plots import canvas, legend, literal, per_cent, png
from l1port.report.text import Table, counted, figure
from l1port.study.frontier import Frontier

# What --out may write.
FILES = (
    "corners.csv",
    "weights.csv",
    "portfolio.csv",
    "orders.csv",
    "problem.npz",
    "report.html",
    "report.md",
    "*.png",
)
_NAMED, _POINTS, _MOST_ROWS = 10, 200, 60


def corners_table(curve: Frontier, most: int | None = None) -> Table:
    frame, p = curve.to_frame(), curve.path.problem
    frame = frame.drop(
        columns=["turnover"] * (not p.holdings.any()) + ["fees"] * (not frame.fees.any())
    )
    if most is not None and len(frame) > most:
        frame = frame.iloc[np.linspace(0, len(frame) - 1, most).round().astype(int)]
    header = [*nouns(p), *(name.replace("_", " ") for name in frame.columns[2:])]
    return Table(header, [[figure(x, ".6g") for x in row] for row in frame.to_numpy()], left=0)


def frontier_summary(curve: Frontier) -> str:
    (risk, gain), frame = nouns(curve.path.problem), curve.to_frame()
    foot, top = frame.iloc[0], frame.iloc[-1]
    end = f"The most {gain} is {top.expected_return:.4g}, at a {risk} of {top.risk:.4g}."
    if curve.path.ray is not None:
        end = f"No limit bounds the {gain}, so beyond the last corner it goes on for ever."
    return (
        f"The frontier has {counted(len(frame), 'corner')}. The least {risk} is {foot.risk:.4g}, "
        f"with an {gain} of {foot.expected_return:.4g}. {end} Figures are per period, after fees."
    )


def frontier_data(curve: Frontier) -> dict[str, Any]:
    content: dict[str, Any] = {
        "assets": list(curve.path.problem.assets),
        "corners": curve.to_frame().to_dict("records"),
    }
    content |= {"weights": curve.path.weights[::-1], "ray": curve.path.ray}
    return {"format": "l1port-frontier", "version": 1} | content


def _along(curve: Frontier, reach: float) -> tuple[Floats, dict[str, Floats]]:
    """Weights and figures at evenly spaced risks and the corners, on a ray as far as `reach`."""
    path, risks = curve.path, curve.path.figures["risk"]
    top = risks[0] if path.ray is None else max(reach, 1.5 * risks[-1])
    even = risks[-1] + (top - risks[-1]) * np.linspace(0, 1, _POINTS) ** 2
    picks = np.unique(np.append(even, risks[risks <= top][:: len(risks) // _POINTS + 1]))
    W = np.array([curve.at(risk=risk).weights for risk in picks])
    return W, figures(path.problem, W)


def _single_assets(p: Problem) -> tuple[Floats, Floats]:
    """The risk and the return, before fees, of each asset alone."""
    assert p.outlook is not None
    variances = p.design.lengths() ** 2 - 2 * p.design.pull(p.y) + p.y @ p.y
    return np.sqrt(np.maximum(variances, 0.0)), p.reward - p.reward @ p.outlook.benchmark


def _reach(curve: Frontier, chosen: Portfolio | None) -> float:
    return max(_single_assets(curve.path.problem)[0].max(), 1.2 * chosen.risk if chosen else 0.0)


def draw_frontier(ax: Axes, curve: Frontier, chosen: Portfolio | None) -> None:
    p, reach = curve.path.problem, _reach(curve, chosen)
    _, found = _along(curve, reach)
    paid = bool(found["cost"].any())
    ax.plot(found["risk"], found["expected_return"], label="after fees" if paid else "frontier")
    with contextlib.suppress(L1PortError):  # without fees a gain may be riskless
        if paid:
            free = p.with_parts(costs=0 * p.costs).with_terms(sell_costs=None, short_costs=None)
            _, found = _along(Frontier(solve_path(free)), reach)
            ax.plot(
                found["risk"],
                found["expected_return"],
                "--",
                color="C0",
                alpha=0.6,
                label="with no fees",
            )
    risks, returns = _single_assets(p)
    ax.plot(risks, returns, ".", color="0.55", label="single assets")
    for name, *place in zip(p.assets, risks, returns, strict=True) if len(risks) <= 20 else ():
        ax.annotate(
            literal(name), tuple(place), (4, 2), textcoords="offset points", size=8, color="0.4"
        )
    if p.holdings.any():
        book = Portfolio(p, 0.0, p.holdings)
        ax.plot(book.risk, book.expected_return, "s", color="C1", label="today's book")
    if chosen is not None:
        ax.plot(
            chosen.risk, chosen.expected_return, "*", color="C3", markersize=14, label="the pick"
        )
    ax.set(xlabel=f"{nouns(p)[0]} per period", ylabel=f"{nouns(p)[1]} per period")
    ax.set_xlim(left=0)
    per_cent(ax)
    legend(ax)


def _weights_picture(curve: Frontier, chosen: Portfolio | None) -> bytes:
    """Long positions are stacked above zero and short ones below."""
    p, (figure, ax) = curve.path.problem, canvas()
    W, found = _along(curve, _reach(curve, chosen))
    order = np.argsort(-abs(W).mean(axis=0), kind="stable")[: np.count_nonzero(W.any(axis=0))]
    named, rest = order[:_NAMED], order[_NAMED:]
    labels = [literal(p.assets[j]) for j in named.tolist()] + [counted(len(rest), "other")] * bool(
        len(rest)
    )
    colours = [f"C{place}" if place != 7 else "navy" for place in range(len(named))] + ["0.8"]
    for side, names in (np.maximum(W, 0), labels), (np.minimum(W, 0), ()):
        layers = [*side[:, named].T, side[:, rest].sum(axis=1)]
        ax.stackplot(found["risk"], layers, colors=colours, labels=names, linewidth=0)
    ax.axhline(0, color="black", linewidth=0.6)
    if chosen is not None:
        ax.axvline(chosen.risk, color="black", linestyle=":", label="the pick")
    ax.set(xlabel=f"{nouns(p)[0]} per period", ylabel="weight")
    ax.margins(x=0)
    per_cent(ax)
    legend(ax)
    return png(figure)


def save_frontier(
    folder: pathlib.Path,
    source: str,
    curve: Frontier,
    chosen: Portfolio | None,
    orders: pd.DataFrame | None,
) -> None:
    corners = curve.to_frame()
    frames = {
        "corners": corners,
        "weights": pd.concat([corners.iloc[:, :2], curve.to_frame(weights=True)], axis=1),
    }
    figure, ax = canvas()
    draw_frontier(ax, curve, chosen)
    some = [f"{_MOST_ROWS} of them; corners.csv has all."] * (len(corners) > _MOST_ROWS)
    sections = [
        Section("The frontier", [Picture("frontier", "Return against risk", png(figure))]),
        Section(
            "Weights along it",
            [Picture("weights", "Weights against risk", _weights_picture(curve, chosen))],
        ),
        Section("The corners", [*some, corners_table(curve, _MOST_ROWS)]),
    ]
    verdict = [frontier_summary(curve)]
    if chosen is not None:
        frames |= portfolio_frames(chosen, orders)
        sections[2:2] = portfolio_sections(chosen, orders)
        verdict.insert(0, " ".join(["The pick:", *portfolio_summary(chosen)]))
    write_tables(folder, frames, FILES)
    curve.path.problem.save(folder / "problem.npz")
    write_page(Page(source, verdict, True, sections), folder)
