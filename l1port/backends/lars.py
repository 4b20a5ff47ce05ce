"""scikit-learn's `lars_path` on the paper's small-epsilon problem, stopped at the smallest tau."""

from __future__ import annotations

import time
import warnings
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path

from l1port.backends.options import (
    check_names,
    checked_accuracy,
    checked_kinds,
    defaults_of,
    options_of,
    try_options,
)
from l1port.backends.protocol import ACCURACY
from l1port.backends.scaled import Scaled
from l1port.backends.small_eps import checked_epsilon, statuses
from l1port.model.arrays import Floats
from l1port.model.problem import Problem
from l1port.model.solution import ITERATION_LIMIT, Solution

# lars_path stops within 1e-7 of its last alpha, in absolute terms, so the data is made large.
_MAGNIFY = 1e4
# Below this its normal equations lose more accuracy than the smaller epsilon gains.
_BEST_EPSILON = 1e-6
# Its other arguments are the problem itself. The default of alpha_min is written as an integer.
_OPTIONS = {"alpha_min": 0.0} | defaults_of(
    lars_path,
    *("Gram", "max_iter", "method", "copy_X", "eps", "copy_Gram", "verbose", "positive"),
    *("return_path", "return_n_iter"),
)


def _validate(problem: Problem, taus: Floats, native: dict[str, Any]) -> None:
    """scikit-learn's own checks, which timed runs skip. To stop short of a tau is no fault."""
    if not native.get("return_path", True) or native.get("return_n_iter"):
        raise ValueError("the weights are read from the path, and from nothing else.")
    with config_context(skip_parameter_validation=False):
        lars_path(np.array(problem.R), np.array(problem.y), **{"method": "lasso"} | native)


class Lars:
    name = "sklearn-lars"
    supports_limits = False

    def __init__(
        self, accuracy: float = ACCURACY, epsilon: float | None = None, **native: Any
    ) -> None:
        with options_of(self.name):
            self.accuracy = checked_accuracy(accuracy)
            self.epsilon = checked_epsilon(epsilon, max(self.accuracy / 10, _BEST_EPSILON))
            check_names(native, _OPTIONS)
            self.native = checked_kinds(native, _OPTIONS)
            try_options(self.name, self.native, _validate)

    def solve(self, problem: Problem, taus: Floats) -> Solution:
        s = Scaled(problem)
        costs, weight = s.positive_costs(self.name), self.epsilon**-0.5
        X = np.empty((len(s.y) + len(s.sides), len(costs)), order="F")
        np.multiply(s.R, _MAGNIFY / costs, out=X[: len(s.y)])
        X[len(s.y) :] = s.C * (weight * _MAGNIFY / costs)
        y = _MAGNIFY * np.concatenate([s.y, weight * s.sides])
        alpha_per_t = _MAGNIFY**2 / (2 * len(y))
        options: dict[str, Any] = {
            "method": "lasso",
            "alpha_min": alpha_per_t * float(s.t(taus).min()),
            # lars_path sizes its first arrays by this, so it is ample rather than enormous.
            "max_iter": 20 * min(X.shape) + 100,
            "Gram": "auto",
            "copy_X": False,
        } | self.native
        setup_time = time.perf_counter() - s.started
        with (
            warnings.catch_warnings(),
            config_context(assume_finite=True, skip_parameter_validation=True),
        ):
            warnings.simplefilter("ignore", ConvergenceWarning)  # the statuses show an early stop
            alphas, _, x = lars_path(X, y, **options)
        weights = s.read_path(taus, alphas / alpha_per_t, x.T / costs)
        status = statuses(s, weights, self.accuracy)
        if len(alphas) > options["max_iter"]:
            status = np.where(np.isnan(weights[:, 0]), ITERATION_LIMIT, status).tolist()
        return Solution(taus, weights, status, setup_time=setup_time)
