"""cvxcla's exact lasso path. It has no costs, so they scale the columns, and no early stop."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from cvxcla import Lasso

from l1port.backends.set_up.options import Rival, checked_options, defaults_of
from l1port.backends.set_up.scaled import Scaled
from l1port.model.answers.solution import Solution
from l1port.model.arrays import Floats
from l1port.model.posing.problem import Problem

# Its other arguments are the problem itself.
_OPTIONS = defaults_of(Lasso, "gram", "nonneg", "tol")


class Cvxcla(Rival):
    name = "cvxcla"

    def configure(self, **native: Any) -> dict[str, Any]:
        return checked_options(native, _OPTIONS)

    def run(self, problem: Problem, taus: Floats, native: dict[str, Any]) -> Solution:
        s = Scaled(problem)
        costs, m = s.positive_costs(self.name), s.equalities
        data: dict[str, Floats] = {"x": s.R / costs, "y": s.y}
        if m:
            data |= {"a": s.C[:m] / costs, "b": s.sides[:m]}
        rows, sides = [s.C[m:]], [s.sides[m:]]
        for name, sign, bound in ("lower", -1, s.lower), ("upper", 1, s.upper):
            # cvxcla wants a bound that excludes zero as a row.
            away = np.flatnonzero(sign * bound < 0)
            rows.append(sign * (away[:, None] == np.arange(len(costs))))
            sides.append(sign * bound[away])
            if np.isfinite(bound).any():
                data[name] = np.where(sign * bound < 0, sign * np.inf, bound * costs)
        if sum(map(len, sides)):
            data |= {"g": np.vstack(rows) / costs, "h": np.concatenate(sides)}
        setup_time = time.perf_counter() - s.started
        try:
            path = sorted(Lasso(**data, **native).path, key=lambda point: -point.lam)
        except (ValueError, RuntimeError, np.linalg.LinAlgError) as error:
            unknown = np.full((len(taus), len(costs)), np.nan)
            return Solution(taus, unknown, native_status=f"{type(error).__name__}: {error}")
        knots, x = np.array([2 * p.lam for p in path]), np.array([p.beta for p in path])
        return Solution(taus, s.read_path(taus, knots, x, costs), setup_time=setup_time)
