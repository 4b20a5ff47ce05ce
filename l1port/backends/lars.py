"""scikit-learn's `lars_path` on the paper's small-epsilon problem, stopped at the smallest tau."""

from __future__ import annotations

import time
import warnings
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path

from l1port.backends.protocol import ACCURACY, checked_accuracy, checked_options
from l1port.backends.scaled import Scaled
from l1port.backends.small_eps import statuses
from l1port.model.arrays import Floats, positive
from l1port.model.problem import Problem
from l1port.model.solution import Solution

# lars_path stops within 1e-7 of its last alpha, in absolute terms, so the data is made large.
_MAGNIFY = 1e4
# Below this its normal equations lose more accuracy than the smaller epsilon gains.
_BEST_EPSILON = 1e-6


class Lars:
    name = "sklearn-lars"
    supports_limits = False

    def __init__(
        self, accuracy: float = ACCURACY, epsilon: float | None = None, **native: Any
    ) -> None:
        self.accuracy = checked_accuracy(accuracy)
        default = max(accuracy / 10, _BEST_EPSILON)
        self.epsilon = positive(default if epsilon is None else epsilon, "epsilon")
        self.native = checked_options(lars_path, native)

    def solve(self, problem: Problem, taus: Floats) -> Solution:
        s = Scaled(problem)
        costs, weight = s.positive_costs(self.name), self.epsilon**-0.5
        X = np.empty((len(s.y) + len(s.sides), len(costs)), order="F")
        np.multiply(s.R, _MAGNIFY / costs, out=X[: len(s.y)])
        X[len(s.y) :] = s.C * (weight * _MAGNIFY / costs)
        y = _MAGNIFY * np.concatenate([s.y, weight * s.sides])
        alpha_per_t = _MAGNIFY**2 / (2 * len(y))
        options = {
            "method": "lasso",
            "alpha_min": alpha_per_t * float(s.t(taus).min()),
            # lars_path sizes its first arrays by this, so it is ample rather than enormous.
            "max_iter": 20 * min(X.shape) + 100,
            "Gram": "auto",
            "copy_X": False,
        }
        setup_time = time.perf_counter() - s.started
        with (
            warnings.catch_warnings(),
            config_context(assume_finite=True, skip_parameter_validation=True),
        ):
            warnings.simplefilter(
                "ignore", ConvergenceWarning
            )  # an early stop shows as failed taus
            alphas, _, x = lars_path(X, y, **options | self.native)
        weights = s.read_path(taus, alphas / alpha_per_t, x.T / costs)
        return Solution(taus, weights, statuses(s, weights, self.accuracy), setup_time=setup_time)
