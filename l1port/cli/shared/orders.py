"""Showing a portfolio, with the orders that reach it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from l1port.cli.shared.inputs import Loaded, load
from l1port.cli.shared.options import Goal, Reading, Risk, Terms
from l1port.cli.shared.output import notice, show
from l1port.cli.shared.risk_inputs import spelling
from l1port.model.answers.portfolio import Portfolio
from l1port.model.arrays import listed
from l1port.model.errors import InputError
from l1port.readers.meaning.prices import read_prices
from l1port.readers.vocabulary import matched
from l1port.report.path.tables import portfolio_data, portfolio_text


def load_with_value(
    files: Sequence[Path],
    reading: Reading,
    goal: Goal,
    risk: Risk,
    terms: Terms,
    value: float | None,
) -> Loaded:
    """With a `value`, a first purchase needs no book to have prices."""
    options, is_first = reading.options(), value is not None and goal.holdings is None
    loaded = load(files, options, replace(goal, prices=None) if is_first else goal, risk, terms)
    if value is not None and loaded.value is not None:
        raise InputError("--value cannot be used with a book whose file tells its worth.")
    if is_first and goal.prices is not None:
        prices = read_prices(goal.prices, spelling(options)).dropna()
        names = matched(prices.index, loaded.problem.assets)
        loaded = loaded._replace(prices=dict(zip(names, prices, strict=True)))
    return loaded if value is None else loaded._replace(value=value)


def _orders(portfolio: Portfolio, loaded: Loaded) -> pd.DataFrame | None:
    """In money where the book's worth is known, and in shares where the prices are too."""
    if (value := loaded.value) is None:
        if loaded.prices and portfolio.problem.holdings.any():
            notice("The orders are in weights. For money and shares, give --value.")
        return portfolio.orders() if portfolio.problem.holdings.any() else None
    orders, net = portfolio.orders(value), value * portfolio.trades.sum()
    if abs(net) > 1e-9 * value:
        notice(f"On balance the orders {'buy' if net > 0 else 'sell'} for {abs(net):,.2f}.")
    if unpriced := [name for name in orders.index if name not in (loaded.prices or ())]:
        notice(f"The orders have no shares, for lack of a price for {listed(unpriced)} (--prices).")
        return orders
    notice("Shares are at --prices if given, else at the book's own, else at the window's last.")
    return portfolio.orders(value, loaded.prices or {}, shares=loaded.shares or None)


def show_portfolio(portfolio: Portfolio, loaded: Loaded, as_json: bool) -> pd.DataFrame | None:
    """Returns the orders, if there is a book or a value."""
    orders = _orders(portfolio, loaded)
    in_money = None if loaded.value is None else orders
    show(portfolio_data(portfolio, orders) if as_json else portfolio_text(portfolio, in_money))
    return orders
