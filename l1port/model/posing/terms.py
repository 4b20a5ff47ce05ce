"""What a problem may have beyond its ten arrays: costs by side, a reward, and two caps."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from l1port.model import arrays
from l1port.model.arrays import Axis, Floats, by_asset

BY_ASSET = ("sell_costs", "short_costs", "reward")


class Terms(NamedTuple):
    """None stands for the default, so that a plain problem has all None."""

    sell_costs: Floats | None = None
    short_costs: Floats | None = None
    reward: Floats | None = None
    max_gross: float | None = None
    max_turnover: float | None = None

    def on(self, assets: Any) -> Terms:
        """For some of the assets, by position."""
        given = {name: getattr(self, name) for name in BY_ASSET}
        return self._replace(**{name: t[assets] for name, t in given.items() if t is not None})


class Cap(NamedTuple):
    """sum(|w - level|) <= most."""

    name: str
    level: Floats
    most: float

    def total(self, W: Floats) -> Any:
        return abs(W - self.level).sum(axis=-1)


PLAIN = Terms()


def checked_costs(value: Any, name: str, assets: Axis, absent: float | None = None) -> Floats:
    costs = by_asset(value, name, assets, absent)
    arrays.refuse(costs, costs < 0, name, [assets], "costs must not be negative")
    return costs


def checked_terms(given: Terms, costs: Floats, assets: Axis) -> Terms:
    """`given` holds what the user passed."""
    found: dict[str, Any] = {}
    if given.sell_costs is not None:
        selling = checked_costs(given.sell_costs, "sell_costs", assets)
        found["sell_costs"] = selling if (selling != costs).any() else None
    if given.short_costs is not None:
        borrowing = checked_costs(given.short_costs, "short_costs", assets, 0.0)
        found["short_costs"] = borrowing if borrowing.any() else None
    if given.reward is not None:
        reward = by_asset(given.reward, "reward", assets)
        found["reward"] = reward if reward.any() else None
    for name in "max_gross", "max_turnover":
        if (most := getattr(given, name)) is not None and not np.array_equal(most, np.inf):
            found[name] = arrays.one_tau(most, name)
    return Terms(**found) if any(term is not None for term in found.values()) else PLAIN
