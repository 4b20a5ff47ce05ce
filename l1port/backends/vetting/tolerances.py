"""How far two answers may differ, in the units of this problem's weights."""

from __future__ import annotations

import numpy as np

from l1port.backends.vetting.exact import exact_answer, start_of_grid
from l1port.model.arrays import Floats
from l1port.model.checking.certificate import Conditions, doubt_about

# Beyond this many budgets in one asset, the budget says little about the size of the weights.
_LEVERAGE = 100.0
# A size below this share of another is what rounding left of zero.
_NIL = 1e-12


def weight_scale(conditions: Conditions, exact: Floats) -> Floats:
    """The scale for each row of `exact`, which holds the optimal weights, or NaN where unknown.

    It is the budget. Without one it is the gross exposure of the holdings or of the optimum. Since
    that can be zero at a large tau, the optimum at a tenth of tau0 counts at every tau.
    """
    p, least = conditions.problem, conditions.scales.least_weight
    sizes = abs(np.nan_to_num(exact))
    largest = np.maximum(sizes.max(axis=1), abs(p.holdings).max())
    if (budget := abs(p.budget or 0.0)) > _NIL * max(least, largest.min()):
        return np.maximum(budget, largest / _LEVERAGE)
    early = abs(np.nan_to_num(exact_answer(p, np.array([start_of_grid(p) / 10])).weights)).sum()
    gross = np.maximum(sizes.sum(axis=1), max(early, abs(p.holdings).sum()))
    return np.where(gross > _NIL * least, gross, least or 1.0)


def remark_on(tolerance: float, scale: Floats) -> str:
    """A sentence on an absolute tolerance that tests nothing at this scale, or nothing."""
    for size in scale.min(), scale.max():
        if doubt := doubt_about(tolerance / size):
            return (
                f"The tolerance of {tolerance:g} is absolute. On weights of scale {size:.3g} it "
                f"{doubt}; leave it out to follow that scale."
            )
    return ""
