"""What the pages of a path and of a frontier say about the portfolio that was picked."""

from __future__ import annotations

import pandas as pd

from l1port.model.answers.orders import cash_text
from l1port.model.answers.portfolio import Portfolio
from l1port.report.page import Section
from l1port.report.path.tables import orders_table, positions, positions_table


def portfolio_frames(chosen: Portfolio, orders: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    frames = {"portfolio": positions(chosen)}
    return frames if orders is None else frames | {"orders": orders.reset_index()}


def portfolio_sections(chosen: Portfolio, orders: pd.DataFrame | None) -> list[Section]:
    sections = [Section("The portfolio", [positions_table(chosen)])]
    if orders is not None and len(orders):
        cash = [cash_text(orders.attrs["cash"])] if "cash" in orders.attrs else []
        sections.insert(0, Section("The trades", [orders_table(orders), *cash]))
    return sections
