"""A path or one of its portfolios, for the terminal, for programs, and as files."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from l1port.model.answers.path import Path
from l1port.model.answers.portfolio import Portfolio, figures
from l1port.model.posing.problem import FRONTIER, Problem
from l1port.report.text import Table, counted, figure, printable, table_text
from l1port.study.search.sparsify import Searched

VERSION = 1
_RISK = {"tracking": "tracking error", "hedging": "remaining risk", "general": "error"}
_SHOWN_EVENTS = 4


def ray_lines(path: Path) -> list[str]:
    """What the breakpoints leave unsaid where no limit bounds a reward."""
    if (ray := path.ray) is None:
        return []
    moving = np.argsort(-abs(ray), kind="stable")[: np.count_nonzero(ray)]
    rates = [f"{path.problem.assets[j]} {ray[j]:+.6g}" for j in moving[:_SHOWN_EVENTS]]
    rates += [f"and {len(moving) - _SHOWN_EVENTS} more"] * (len(moving) > _SHOWN_EVENTS)
    start = f"Above tau = {path.taus[0]:.6g} the weights grow without limit"
    return [f"{start}. For each unit of tau: {', '.join(rates)}."]


def path_text(path: Path) -> str:
    frame, rows = path.tradeoff(), []
    if not path.problem.holdings.any():
        frame = frame.drop(columns="trades")
    if "risk" in frame:
        frame = frame.drop(columns="loss_per_period")
    for point, events in zip(frame.itertuples(index=False), path.events, strict=True):
        more = [f"and {len(events) - _SHOWN_EVENTS} more"] * (len(events) > _SHOWN_EVENTS)
        words = ", ".join([*map(str, events[:_SHOWN_EVENTS]), *more])
        rows.append([words, *(figure(value, ".6g") for value in point)])
    table = Table(["as tau falls", *(name.replace("_", " ") for name in frame)], rows)
    return "\n\n".join([table_text(table), *map(printable, ray_lines(path))])


def path_data(path: Path) -> dict[str, Any]:
    points = path.tradeoff().to_dict("records")
    for point, events in zip(points, path.events, strict=True):
        point["events"] = [event._asdict() for event in events]
    content = {"assets": list(path.problem.assets), "breakpoints": points, "weights": path.weights}
    content |= {} if path.ray is None else {"ray": path.ray}
    return {"format": "l1port-path", "version": VERSION} | content


def positions(portfolio: Portfolio) -> pd.DataFrame:
    """The assets held or traded, largest first."""
    columns = {"asset": list(portfolio.problem.assets), "weight": portfolio.weights}
    if portfolio.problem.holdings.any():
        columns["trade"] = portfolio.trades
    frame = pd.DataFrame(columns)[(portfolio.weights != 0) | (portfolio.trades != 0)]
    return frame.sort_values("weight", ascending=False, kind="stable")


def _figures(portfolio: Portfolio) -> dict[str, Any]:
    found = {
        name: column[0]
        for name, column in figures(portfolio.problem, portfolio.weights[None]).items()
    }
    return found | {"root_mean_square": found["risk"]}


def nouns(p: Problem) -> tuple[str, str]:
    """What this problem's risk and return are called."""
    if p.outlook is None or not p.outlook.benchmark.any():
        return _RISK.get(p.wording.formulation, "risk"), "expected return"
    is_active = p.wording.formulation == FRONTIER
    return "tracking error", "active return" if is_active else "expected return"


def _risk_text(problem: Problem, found: dict[str, Any]) -> str:
    (risk, gain), formulation = nouns(problem), problem.wording.formulation
    if formulation in _RISK:
        unit = "over the scenarios" if formulation == "hedging" else "per period"
        unhedged = figures(problem, np.zeros((1, len(problem.assets))))["risk"][0]
        return (
            f"In sample, the {risk} is {found['risk']:.4g} {unit} (root mean square), against "
            f"{unhedged:.4g} with no position."
        )
    start = "In sample, the" if problem.outlook is None else "The"
    text = f"{start} {risk} is {found['risk']:.4g} (standard deviation, per period)."
    if "expected_return" in found:
        fees = " after fees" * (formulation == FRONTIER)
        text += f" The {gain}{fees} is {found['expected_return']:.4g}."
    return text


def positions_table(portfolio: Portfolio) -> Table:
    frame = positions(portfolio)
    rows = [
        [str(name), *(f"{value:.6f}" for value in values)]
        for name, *values in frame.itertuples(index=False)
    ]
    return Table(list(frame), rows)


def portfolio_summary(portfolio: Portfolio) -> list[str]:
    found, trades = _figures(portfolio), ""
    if portfolio.problem.holdings.any():
        trades = f", {counted(found['trades'], 'trade')} (turnover {found['turnover']:.4g})"
    size = (
        f"{counted(found['assets'], 'asset')} ({found['shorts']} short){trades} at tau = "
        f"{portfolio.tau:.6g}; net exposure {portfolio.weights.sum():.4g}, "
        f"gross {found['gross']:.4g}, cost {found['cost']:.4g}."
    )
    note = [portfolio.note] if isinstance(portfolio, Searched) else []
    return [size, _risk_text(portfolio.problem, found), *note]


def orders_table(orders: pd.DataFrame) -> Table:
    money = ",.2f" if orders.amount.max() > 10 else ".6f"
    rows = [
        [str(name), side, *(format(x, money if type(x) is float else ",") for x in amounts)]
        for name, side, *amounts in orders.itertuples()
    ]
    return Table(["asset", *orders], rows, left=2)


def portfolio_text(portfolio: Portfolio, orders: pd.DataFrame | None = None) -> str:
    lines = [table_text(positions_table(portfolio)), "", *portfolio_summary(portfolio)]
    if orders is not None and len(orders):
        lines += ["", table_text(orders_table(orders))]
    return "\n".join(lines)


def portfolio_data(portfolio: Portfolio, orders: pd.DataFrame | None = None) -> dict[str, Any]:
    head = {"format": "l1port-portfolio", "version": VERSION, "tau": portfolio.tau}
    head |= {"proved": portfolio.proved, "bound": portfolio.bound}
    head |= {} if orders is None else {"orders": orders.reset_index().to_dict("records")}
    head |= {} if orders is None else orders.attrs
    head |= {"search": portfolio.note} if isinstance(portfolio, Searched) else {}
    return head | _figures(portfolio) | {"positions": positions(portfolio).to_dict("records")}
