"""Showing a portfolio, with the orders that reach it."""

from __future__ import annotations

import pandas as pd

from l1port.cli.shared.inputs import Loaded
from l1port.cli.shared.output import notice, show
from l1port.model.answers.portfolio import Portfolio
from l1port.model.arrays import listed
from l1port.model.errors import InputError
from l1port.report.path.tables import portfolio_data, portfolio_text


def check_value(value: float | None, loaded: Loaded, is_picked: bool) -> None:
    if value is not None and not is_picked:
        raise InputError("--value is for orders, so it needs a choice of one portfolio.")
    if value is not None and loaded.value is not None:
        raise InputError("--value cannot be used with a book whose file tells its worth.")


def _orders(portfolio: Portfolio, loaded: Loaded, value: float | None) -> pd.DataFrame | None:
    """In money where the book's worth is known, and in shares where the prices are too."""
    if (value := loaded.value if value is None else value) is None:
        if loaded.prices and portfolio.problem.holdings.any():
            notice("The orders are in weights. For money and shares, give --value.")
        return portfolio.orders() if portfolio.problem.holdings.any() else None
    orders = portfolio.orders(value)
    if unpriced := [name for name in orders.index if name not in (loaded.prices or ())]:
        notice(f"The orders have no shares, for lack of a price for {listed(unpriced)} (--prices).")
        return orders
    notice("Shares are at --prices if given, else at the book's own, else at the window's last.")
    return portfolio.orders(value, loaded.prices or {})


def show_portfolio(
    portfolio: Portfolio, loaded: Loaded, value: float | None, as_json: bool
) -> pd.DataFrame | None:
    """Returns the orders, if there is a book or a value."""
    orders = _orders(portfolio, loaded, value)
    in_money = None if loaded.value is value is None else orders
    show(portfolio_data(portfolio, orders) if as_json else portfolio_text(portfolio, in_money))
    return orders
