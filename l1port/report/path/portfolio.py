"""What the pages of a path and of a frontier say about one portfolio, and the way to it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from l1port.model.answers.orders import cash_text
from l1port.model.answers.path import Path
from l1port.model.answers.portfolio import Portfolio, figures
from l1port.model.arrays import Floats
from l1port.model.posing.formulations import TARGET
from l1port.model.posing.problem import Problem
from l1port.report.page import Picture, Section
from l1port.report.path.tables import nouns, orders_table, positions, positions_table
from l1port.report.plots import canvas, legend, literal, per_cent, png
from l1port.report.text import Table, figure

_MOST_BARS = 40


def portfolio_frames(chosen: Portfolio, orders: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    frames = {"portfolio": positions(chosen)}
    return frames if orders is None else frames | {"orders": orders.reset_index()}


def _figures(p: Problem, W: Floats, means: Floats | None) -> dict[str, np.ndarray]:
    """With a target, today's book may miss it, and that miss is no part of its risk."""
    found = figures(p, W)
    if p.outlook is None and p.wording.equalities[:1] == (TARGET,):
        means = p.A[0]
        found["risk"] = (W @ p.design.dense.T).std(axis=1)
    return found if means is None else {"expected_return": W @ means} | found


def before_and_after(chosen: Portfolio, means: Floats | None, after: str = "after") -> Section:
    """`means` are the assets' mean returns, for a problem that does not hold them."""
    p = chosen.problem
    found, (risk, gain) = _figures(p, np.array([p.holdings, chosen.weights]), means), nouns(p)
    rows = {"risk": risk, "expected_return": gain, "assets": "assets held"}
    rows |= {"shorts": "of them short", "gross": "gross exposure", "trades": "trades"}
    rows |= {"turnover": "turnover"}
    cells = [
        [words, *(figure(x, ".4g") for x in found[name])]
        for name, words in rows.items()
        if name in found
    ]
    unit = "" if p.wording.formulation == "hedging" else " Risk and return are per period."
    caption = f"These are estimates from the data that was fitted.{unit}"
    return Section("Before and after", [Table(["", "today", after], cells), caption])


def risk_against_turnover(path: Path, chosen: Portfolio | None) -> Section:
    p, (picture, ax) = path.problem, canvas()
    places = np.linspace(0, len(path) - 1, 300)
    taus = np.interp(places, np.arange(len(path)), path.taus)
    along = _figures(p, np.array([path.at(tau).weights for tau in taus]), None)
    ax.plot(along["turnover"], along["risk"], label="the best trades, as tau falls")
    marks = [(p.holdings, "s", "C1", "today's book")]
    marks += [] if chosen is None else [(chosen.weights, "*", "C3", "the pick")]
    for w, marker, colour, label in marks:
        one = _figures(p, w[None], None)
        size = 14 if marker == "*" else 7
        ax.plot(one["turnover"], one["risk"], marker, color=colour, markersize=size, label=label)
    ax.set(xlabel="turnover: all purchases plus all sales", ylabel=nouns(p)[0])
    if abs(p.holdings).sum() < 10 and p.wording.formulation != "hedging":  # not a book in money
        per_cent(ax)
    legend(ax)
    caption = "What more trading buys. Where the curve flattens, further trades do little."
    drawn = Picture("turnover", "Risk against turnover", png(picture))
    return Section("Risk against turnover", [caption, drawn])


def weight_bars(chosen: Portfolio) -> Picture:
    largest = np.argsort(-abs(chosen.weights), kind="stable")[: min(chosen.n_assets, _MOST_BARS)]
    picture, ax = canvas(height=1.0 + 0.22 * len(largest))
    names = [literal(chosen.problem.assets[j]) for j in largest.tolist()]
    ax.barh(range(len(largest)), chosen.weights[largest], tick_label=names)
    some = f", of the {_MOST_BARS} largest positions" * (chosen.n_assets > _MOST_BARS)
    ax.set(xlabel=f"weight{some}", ylim=(len(largest), -1))
    return Picture("weights", "The weights", png(picture))


def portfolio_sections(
    chosen: Portfolio, orders: pd.DataFrame | None, means: Floats | None = None
) -> list[Section]:
    sections = [before_and_after(chosen, means)] if chosen.problem.holdings.any() else []
    if orders is not None and len(orders):
        cash = [cash_text(orders.attrs["cash"])] if "cash" in orders.attrs else []
        sections.append(Section("The trades", [orders_table(orders), *cash]))
    return [*sections, Section("The portfolio", [positions_table(chosen)])]
