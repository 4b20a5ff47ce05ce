"""scikit-learn's coordinate descent, warm-started down the grid. It takes no constraints."""

from __future__ import annotations

import time
import warnings
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lasso_path

from l1port.backends.set_up.options import Rival, checked_choice, checked_options
from l1port.backends.set_up.scaled import Scaled
from l1port.model.answers.solution import ITERATION_LIMIT, SOLVED, Solution
from l1port.model.arrays import Floats
from l1port.model.errors import InputError, UnsupportedError
from l1port.model.posing.problem import Problem

# The options of lasso_path that leave the problem as it is, each with a value of its kind.
_OPTIONS = {"tol": 0.0, "max_iter": 0, "precompute": False, "selection": "", "random_state": 0}


class Descent(Rival):
    name = "sklearn-cd"
    supports_limits = False

    def configure(self, **given: Any) -> dict[str, Any]:
        native = checked_options(given, _OPTIONS)
        checked_choice(native.get("selection", "cyclic"), "selection", ("cyclic", "random"))
        if native.get("max_iter", 1) < 1:
            raise InputError(f"max_iter must be at least 1, but is {given['max_iter']}.")
        return native

    def attempt(self, problem: Problem, taus: Floats, native: dict[str, Any]) -> Solution:
        return self.run(problem.without_equalities(), taus, native)

    def run(self, problem: Problem, taus: Floats, native: dict[str, Any]) -> Solution:
        if len(problem.a) or problem.has_limits:
            raise UnsupportedError(f"{self.name} does not support equalities or limits.")
        periods, assets = problem.R.shape
        options = {"tol": self.accuracy / 100, "max_iter": 100_000} | native
        # One tau takes too few sweeps to repay a large Gram matrix.
        worth_gram = periods >= assets and (len(taus) > 1 or assets <= 200)
        with_gram = options.pop("precompute", worth_gram)
        s = Scaled(problem, bool(with_gram))
        costs, order = s.positive_costs(self.name), np.argsort(-taus, kind="stable")
        if with_gram:
            X, (gram, pull) = problem.R, s.per_cost(self.name)  # only X's shape is then read
            data: dict[str, Any] = {"precompute": gram, "Xy": pull}
        else:
            X = np.multiply(problem.R, 1 / (s.column_size * costs), order="F")
            data = {"precompute": False}
        setup_time = time.perf_counter() - s.started
        with (
            warnings.catch_warnings(action="ignore", category=ConvergenceWarning),
            config_context(assume_finite=True, skip_parameter_validation=True),
        ):
            _, path, gaps, sweeps = lasso_path(
                X,
                s.y,
                alphas=s.t(taus[order]) / (2 * periods),
                copy_X=False,
                check_input=False,
                return_n_iter=True,
                **data | options,
            )
        x = np.empty((len(taus), assets))
        x[order] = path.T / costs
        open_gap = gaps * periods > options["tol"] * (s.y @ s.y)
        status = np.full(len(taus), SOLVED, object)
        status[order[open_gap & (np.array(sweeps) >= options["max_iter"])]] = ITERATION_LIMIT
        return Solution(taus, s.weights(x), status.tolist(), setup_time=setup_time)
