"""How a backtest poses each window's problem: a function, and its options for those assets."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from l1port.model import arrays
from l1port.model.arrays import Floats, Ints
from l1port.model.errors import InputError
from l1port.model.posing.formulations import is_waived, with_ridge
from l1port.model.posing.groups import group_rows, members
from l1port.model.posing.problem import Problem
from l1port.study.validation import built

_BY_ASSET = ("costs", "sell_costs", "short_costs", "lower", "upper")
_OF_PROBLEM = (*_BY_ASSET, "G", "h", "max_gross", "max_turnover")


class Recipe(NamedTuple):
    build: Callable[..., Problem]
    options: dict[str, Any]  # those that were given; by asset, they are arrays over all of them
    limits: Problem  # on all the assets
    carry: bool
    by_period: frozenset[str]  # the options that have a row for every period

    @property
    def has_target(self) -> bool:
        given = self.options.get("target_return")
        return given is not None and not is_waived(given)

    def _options_for(self, returns: pd.DataFrame, kept: Ints) -> dict[str, Any]:
        found, assets = dict(self.options), returns.columns
        gapped = [*{*self.limits.assets}.difference(assets)]
        for name, value in self.options.items():
            if name in self.by_period:
                found[name] = value.loc[returns.index]
            elif isinstance(value, pd.Series):
                found[name] = value.drop(gapped, errors="ignore")
        for name in found.keys() & {*_BY_ASSET, "ridge"}:
            if not np.isscalar(found[name]):
                found[name] = pd.Series(found[name][kept], assets)
        if "G" in found:
            rows = pd.Index(self.limits.wording.inequalities, tupleize_cols=False)
            found |= {"G": pd.DataFrame(self.limits.G[:, kept], rows, assets), "h": self.limits.h}
        if "groups" in found:
            found["groups"] = {
                name: {**group, "assets": [one for one in members(group) if one in assets]}
                for name, group in found["groups"].items()
            }
        return found

    def problem(
        self, returns: pd.DataFrame, kept: Ints, index: Floats | None, book: Floats | None
    ) -> tuple[Problem, Ints]:
        """And its assets' places among the columns of `returns`, which are the `kept` ones."""
        assets = returns.columns
        options = self._options_for(returns, kept)
        if index is not None:
            options["index"] = pd.Series(index, returns.index)
        if self.carry:
            options["holdings"] = None if book is None else pd.Series(book[kept], assets)
        if book is None and "max_turnover" in options:
            options["max_turnover"] = None  # the first purchase is free
        p = built(self.build, returns, options)
        if isinstance(p.assets, range) and len(p.assets) != len(assets):
            raise InputError(
                f"build gave {len(p.assets)} assets without labels, for {len(assets)} columns."
            )
        own = assets if isinstance(p.assets, range) else p.assets
        places = np.array(arrays.positions([*own], ("asset", [*assets]), "build's problem", False))
        if book is not None and not np.allclose(p.holdings, book[kept][places], 1e-9, 0):
            raise InputError("With carry, build must pass on the holdings that it is given.")
        return p.with_parts(wording=p.wording._replace(own_target=False)), places


def check_takes(build: Callable[..., Problem], names: list[str]) -> None:
    try:
        inspect.signature(build).bind(None, **dict.fromkeys(names))
    except ValueError:  # it has no signature to check
        pass
    except TypeError as error:
        raise InputError(
            f"Cannot pose a window with {getattr(build, '__name__', 'build')}: {error}. It is "
            f"called with the returns, and as keywords {', '.join(names) or 'nothing'}. Check "
            "their spelling, and let your own function take **options and pass them on."
        ) from None


def recipe_for(
    table: pd.DataFrame, build: Callable[..., Problem], options: dict[str, Any], carry: bool
) -> Recipe:
    """Checks the options once, on all the assets."""
    options = dict(options)
    shared = {name: options[name] for name in _OF_PROBLEM if name in options}
    limits = Problem(table[:1].fillna(0.0), [0.0], **shared)
    if limits.max_turnover is not None and not carry:
        raise InputError(
            "max_turnover limits the trades from the last book, so it needs --carry (carry=True). "
            "Without that every window starts from nothing."
        )
    if carry and "holdings" in options:
        raise InputError("With carry, the holdings are the last window's book; give none.")
    group_rows(options.get("groups", {}), limits.assets)
    for name in options.keys() & {*_BY_ASSET, "ridge"}:
        if name == "ridge" and not np.isscalar(options[name]):
            options[name] = arrays.by_asset(options[name], name, ("asset", limits.assets), 0.0)
        elif not np.isscalar(options[name]):
            options[name] = getattr(limits, name)
    with_ridge(limits, options.get("ridge"))
    by_period = frozenset(
        name
        for name, value in options.items()
        if isinstance(value, pd.Series | pd.DataFrame) and name not in _OF_PROBLEM
        if table.index.isin(value.index).all()
    )
    return Recipe(build, options, limits, carry, by_period)
