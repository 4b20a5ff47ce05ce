"""Small awkward problems that only the tests draw: on factor models, and with the wider terms."""

from typing import Any

import numpy as np

from l1port.bench.problems.degenerate import awkward_limits
from l1port.homotopy.solver import solve_path
from l1port.model.errors import InputError
from l1port.model.posing.mean_variance import mean_variance
from l1port.model.posing.problem import Problem
from l1port.model.posing.risk import FactorModel
from l1port.model.posing.terms import Terms, checked_terms

FACTOR_FAMILIES = (
    *("plain", "zero-specific", "tiny-specific", "duplicate-assets", "more-factors"),
    *("singular-factors", "industries"),
)


def factor_problem(family: str, seed: int, limits: bool = False, size: int = 24) -> Problem:
    """A problem of the family with up to `size` assets, and any of the goals."""
    rng = np.random.default_rng([seed, 100 + FACTOR_FAMILIES.index(family)])
    n = int(rng.integers(max(2, size // 3 - 6), size + 1))
    f = int(n + rng.integers(1, 5) if family == "more-factors" else rng.integers(1, n // 3 + 2))
    B, mixing = rng.normal(0.3, 1, (n, f)), rng.normal(0, 0.1, (f, f + 1))
    specific, mean = rng.uniform(0.01, 0.1, n), rng.normal(0.05, 0.03, n)
    some = rng.random(n) < rng.choice([0.1, 0.4, 0.9])
    if family == "singular-factors":
        mixing = mixing[:, : f // 2 + 1] * (rng.random((f, 1)) < 0.9)
    elif family == "tiny-specific":
        specific[some] *= 10.0 ** rng.uniform(-16, -2, some.sum())
    elif family == "industries":  # whole numbers, so that everything ties
        B, mixing = np.eye(f)[rng.integers(f, size=n)], np.eye(f)
        specific, mean = rng.choice([0.0, 1.0, 1.0, 4.0], n), rng.choice([0.0, 1.0, 2.0], n)
    elif family != "plain":
        specific[some] = 0.0
        B[some & (rng.random(n) < 0.2)] = 0.0  # cash
    if family == "duplicate-assets":
        copied = rng.integers(n // 2 + 1, size=n)
        B, specific, mean = B[copied], specific[copied], mean[copied]
    w = rng.dirichlet(np.ones(n)) if rng.random() < 0.5 else np.full(n, 1 / n)
    budget = [1.0, 1.0, 0.0, None][rng.integers(4)]
    w -= (budget == 0.0) * np.roll(w, 1)
    options: dict[str, Any] = {"budget": budget} | (awkward_limits(rng, w) if limits else {})
    if "h" in options:  # with a budget of 0, a side of -1e-17 would be a conflict
        options["h"] = np.where(abs(options["h"]) < 1e-15, 0.0, options["h"])
    if rng.random() < 0.4 or not budget:
        options["benchmark"] = rng.dirichlet(np.ones(n)) * (rng.random(n) < 0.8)
    if rng.random() < 0.3:
        options["costs"] = rng.choice([0.0, 0.5, 1.0, 3.0], n)
    if rng.random() < 0.15:
        options["ridge"] = 10.0 ** rng.integers(-5, 1) * (rng.random(n) < 0.9)
    reward = mean @ w * (abs(mean @ w) > 1e-15)
    model, goal = FactorModel(B, mixing @ mixing.T, specific), rng.integers(3)
    if goal == 0:
        try:
            return mean_variance(model, mean, risk_aversion=10.0 ** rng.uniform(-1, 2), **options)
        except InputError:  # some mix has a return and no risk
            pass
    return mean_variance(model, mean, target_return=reward if goal < 2 else None, **options)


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
