"""scikit-learn's `lars_path` on the paper's small-epsilon problem, stopped at the smallest tau."""

from __future__ import annotations

import time
import warnings
from functools import partial
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path, lars_path_gram

from l1port.backends.set_up.options import Rival, checked_options, defaults_of
from l1port.backends.set_up.scaled import Scaled
from l1port.backends.solvers.small_eps import checked_epsilon
from l1port.model.answers.solution import FAILED, ITERATION_LIMIT, Solution
from l1port.model.arrays import Floats
from l1port.model.posing.problem import Problem

# lars_path stops within 1e-7 of its last alpha, in absolute terms, so the data is made large.
_MAGNIFY = 1e4
# Below this its normal equations lose more accuracy than the smaller epsilon gains.
_BEST_EPSILON = 1e-6
# They lose it sooner with more assets than periods, and at least this many.
_MANY_ASSETS, _WIDE_EPSILON = 250, 1e-5
# Its other arguments are the problem itself. The default of alpha_min is written as an integer.
_OPTIONS = {"alpha_min": 0.0} | defaults_of(
    lars_path,
    *("Gram", "max_iter", "method", "copy_X", "eps", "copy_Gram", "verbose", "positive"),
    *("return_path", "return_n_iter"),
)


def _is_balanced(x: Floats, pulls: Floats, lambdas: Floats) -> Any:
    """Whether each row is roughly optimal. On a tie lars_path can go far astray without a word."""
    slack = 1e-2 * lambdas + 1e-5
    none_left_out = abs(pulls).max(axis=1) <= lambdas + slack
    return none_left_out & (np.vecdot(pulls, x) >= (lambdas - slack) * abs(x).sum(axis=1))


class Lars(Rival):
    name = "sklearn-lars"
    supports_limits = False

    def configure(self, epsilon: float | None = None, **native: Any) -> dict[str, Any]:
        self.epsilon = checked_epsilon(epsilon, max(self.accuracy / 10, _BEST_EPSILON))
        self.wide_epsilon = checked_epsilon(epsilon, max(self.epsilon, _WIDE_EPSILON))
        return checked_options(native, _OPTIONS)

    def attempt(self, problem: Problem, taus: Floats, native: dict[str, Any]) -> None:
        """scikit-learn's own checks, which timed runs skip. To stop short of a tau is no fault."""
        if not native.get("return_path", True) or native.get("return_n_iter"):
            raise ValueError("the weights are read from the path, and from nothing else.")
        with config_context(skip_parameter_validation=False):
            lars_path(np.array(problem.R), np.array(problem.y), **{"method": "lasso"} | native)

    def run(self, problem: Problem, taus: Floats, native: dict[str, Any]) -> Solution:
        periods, assets = problem.R.shape
        with_gram = periods >= assets and "Gram" not in native
        s = Scaled(problem, with_gram)
        costs, rows = s.positive_costs(self.name), periods + s.equalities
        wide = assets > periods and assets >= _MANY_ASSETS
        weight = (self.wide_epsilon if wide else self.epsilon) ** -0.5
        C, sides = s.C * (weight / costs), weight * s.sides
        if with_gram:
            gram, pull = s.per_cost(self.name)
            Xy, XX = _MAGNIFY**2 * (pull + sides @ C), _MAGNIFY**2 * (gram + C.T @ C)
            trace = partial(lars_path_gram, Xy, XX, n_samples=rows, copy_Gram=False)
        else:
            X = np.empty((rows, assets), order="F")
            np.multiply(problem.R, _MAGNIFY / (s.column_size * costs), out=X[:periods])
            X[periods:] = _MAGNIFY * C
            trace = partial(lars_path, X, _MAGNIFY * np.concatenate([s.y, sides]), copy_X=False)
        alpha_per_t = _MAGNIFY**2 / (2 * rows)
        options: dict[str, Any] = {
            "method": "lasso",
            "alpha_min": alpha_per_t * float(s.t(taus).min()),
            # lars_path sizes its first arrays by this, so it is ample rather than enormous.
            "max_iter": 20 * min(rows, assets) + 100,
        } | native
        setup_time = time.perf_counter() - s.started
        with (
            # The statuses show an early stop.
            warnings.catch_warnings(action="ignore", category=ConvergenceWarning),
            config_context(assume_finite=True, skip_parameter_validation=True),
        ):
            alphas, _, x = trace(**options)
        weights = s.read_path(taus, alphas / alpha_per_t, x.T, costs)
        lost = ITERATION_LIMIT if len(alphas) > options["max_iter"] else FAILED
        x = (weights - problem.holdings) * (costs / s.unit)
        pulls = pull - x @ gram if with_gram else (s.y - (x / costs) @ s.R.T) @ s.R / costs
        sound = _is_balanced(x, pulls + (sides - x @ C.T) @ C, s.t(taus) / 2)
        return s.approximate(taus, weights, self.accuracy, setup_time, lost, sound)
