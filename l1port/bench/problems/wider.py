"""Seeded problems with costs by side, a reward and caps, on top of the awkward families."""

from __future__ import annotations

from typing import Any

import numpy as np

from l1port.homotopy.solver import solve_path
from l1port.model.posing.problem import Problem
from l1port.model.posing.terms import Terms, checked_terms


def widened(p: Problem, seed: int) -> Problem:
    """With holdings at zero, a bound or short, sides that cost nothing, and caps with no room."""
    rng, n = np.random.default_rng([seed, len(p.costs), 7]), len(p.costs)
    w = solve_path(p, tau_min=1e300).weights[0]
    unit, cost = abs(w).max() or 1.0, p.costs.max() or 1.0

    def some(*choices: float) -> Any:
        return rng.choice(choices, n if rng.random() < 0.7 else 1) * np.ones(n)

    if rng.random() < 0.7:
        places = np.array(
            [0 * w, p.lower, p.upper, -unit * some(0.5, 1), w, w + unit * some(1, -1)]
        )
        held = places[rng.choice(6, n, p=rng.dirichlet(np.ones(6))), np.arange(n)]
        p = p.with_parts(holdings=np.where(np.isfinite(held), held, 0.0))
    terms: dict[str, Any] = {}
    if rng.random() < 0.5:
        terms["sell_costs"] = p.costs * some(0, 0.5, 1, 3)
        p = p.with_parts(costs=p.costs * some(0, 1, 1, 1))
    if rng.random() < 0.5:
        terms["short_costs"] = cost * some(0, 0.5, 1, 2)
    if rng.random() < 0.4:
        terms["reward"] = cost * (some(-1, 0, 1, 2) if rng.random() < 0.5 else rng.normal(size=n))
    levels = {"max_gross": 0 * w, "max_turnover": p.holdings}
    names = [name for name in rng.permutation(list(levels)) if rng.random() < 0.5]
    if names:  # the second cap is set around the same point, so that both can be met
        level = levels[names[0]]
        cheapest = p.with_parts(costs=np.ones(n), holdings=level)
        w = solve_path(cheapest, tau_min=1e300).weights[0]
    for name in names:
        terms[name] = abs(w - levels[name]).sum() + unit * rng.choice([0, 0, 0.3, 1, 4])
    return p.with_parts(terms=checked_terms(Terms(**terms), p.costs, ("asset", p.assets)))
