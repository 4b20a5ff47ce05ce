"""A scikit-learn estimator. It needs the extra `sklearn`."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np
import pandas as pd

from l1port.backends.registry import canonical_name
from l1port.homotopy.solver import solve_path
from l1port.model.arrays import Floats, one_tau
from l1port.model.errors import InputError
from l1port.model.frames import as_pandas, is_pandas, refuse_label_columns
from l1port.model.posing.formulations import is_waived, markowitz, shared, tracking
from l1port.study.calendar import oldest_first
from l1port.study.rules import VALIDATED, solve_fixed
from l1port.study.validation import FOLDS, cross_validate, cut_folds, needs_order
from l1port.types import BackendLike, Folds, Groups, Rows, Table, Target, Vector

try:
    from sklearn.base import BaseEstimator
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        'l1port.estimator needs scikit-learn 1.6 or later: pip install ".[sklearn]".'
    ) from error

__all__ = ["SparsePortfolio"]


def _warn_of_other_order(periods: pd.Index, others: Any) -> None:
    if isinstance(others, pd.Index) and not periods.equals(others) and {*periods} == {*others}:
        logging.getLogger("l1port").warning(
            "y has the labels of X in another order, but rows are matched by position. "
            "Pass y.loc[X.index] to match them by label."
        )


class SparsePortfolio(BaseEstimator):
    """Markowitz's portfolio on the returns `X`, or with `y` the one that tracks it.

    Parameters
    ----------
    tau : a number, "cv" or "cv:sparsest"
    cv : the `folds` of `cross_validate`, which always uses the exact path; None is the default
        Folds that train on earlier rows than they test on take a dated `X` in order of time.
    backend : solves for the weights; its answer is certified
    target_return, budget, costs, holdings, lower, upper, G, h, ridge : as in the formulations
    groups, sell_costs, short_costs, max_gross, max_turnover : likewise

    Attributes
    ----------
    weights_ : array, by column of `X`
    tau_ : the tau that was used
    target_return_ : the mean return that was aimed at, or else reached; None for a tracker

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(0.01, 0.05, (60, 8))
    >>> round(float(SparsePortfolio(tau=0.01).fit(X).weights_.sum()), 12)
    1.0
    """

    # For estimators that were pickled without them.
    groups: Groups | None = None
    sell_costs: Vector | None = None
    short_costs: Vector | None = None
    max_gross: float | None = None
    max_turnover: float | None = None

    def __init__(
        self,
        tau: float | str = "cv",
        *,
        target_return: Target = None,
        budget: float | None = 1.0,
        costs: Vector | None = None,
        holdings: Vector | None = None,
        lower: Vector | None = None,
        upper: Vector | None = None,
        G: Rows | None = None,
        h: Vector | None = None,
        groups: Groups | None = None,
        ridge: Vector | None = None,
        sell_costs: Vector | None = None,
        short_costs: Vector | None = None,
        max_gross: float | None = None,
        max_turnover: float | None = None,
        cv: Folds | None = FOLDS,
        backend: BackendLike = "homotopy",
    ) -> None:
        self.tau, self.target_return, self.budget = tau, target_return, budget
        self.costs, self.holdings, self.ridge = costs, holdings, ridge
        self.lower, self.upper, self.G, self.h = lower, upper, G, h
        self.sell_costs, self.short_costs = sell_costs, short_costs
        self.max_gross, self.max_turnover = max_gross, max_turnover
        self.groups, self.cv, self.backend = groups, cv, backend

    def _checked(self, X: Any, y: Any, reset: bool) -> tuple[Floats, Floats | None]:
        X, least = as_pandas(X, "X"), 2 if reset else 1
        if is_pandas(X, "DataFrame"):
            refuse_label_columns(X, "X")
            _warn_of_other_order(X.index, getattr(as_pandas(y, "y"), "index", None))
        if y is None:
            return validate_data(self, X, reset=reset, dtype=float, ensure_min_samples=least), None
        R, y = validate_data(
            self, X, y, reset=reset, dtype=float, y_numeric=True, ensure_min_samples=least
        )
        return R, y.astype(float)

    def _problem(self, returns: Any, index: Any = None) -> Any:
        options: dict[str, Any] = shared(self.get_params(deep=False)) | {"budget": self.budget}
        if index is None:
            return markowitz(returns, **options)
        del options["target_return"]
        return tracking(returns, index, **options)

    def _folds(self, returns: Any) -> Any:
        """scikit-learn's tools shuffle rows, so dates and not positions say which came first."""
        splits = cut_folds(self.cv, len(returns))
        if not (is_pandas(returns, "DataFrame") and needs_order(self.cv, splits)):
            return splits
        order = oldest_first(returns.index, "X")
        return [(order[train], order[test]) for train, test in splits]

    def fit(self, X: Table, y: Vector | None = None) -> SparsePortfolio:
        """Solve on the returns `X`. Rows of `y` are matched by position, as in all scikit-learn."""
        X = as_pandas(X, "X")
        R, index = self._checked(X, y, reset=True)
        if index is not None and not (self.target_return is None or is_waived(self.target_return)):
            raise InputError("A tracker has no target_return; give that or y.")
        returns = pd.DataFrame(R, X.index, X.columns) if is_pandas(X, "DataFrame") else R
        if isinstance(self.tau, str):
            if self.tau not in VALIDATED:
                raise InputError(f"tau must be a number, 'cv' or 'cv:sparsest', not {self.tau!r}.")
            found = cross_validate(returns, self._problem, folds=self._folds(returns), index=index)
            problem, self.tau_ = found.path.problem, getattr(found, VALIDATED[self.tau])
        else:
            problem, self.tau_ = self._problem(returns, index), one_tau(self.tau)
        if isinstance(self.backend, str) and canonical_name(self.backend) == "homotopy":
            self.weights_ = solve_path(problem, tau_min=self.tau_).at(self.tau_).weights
        else:
            self.weights_ = solve_fixed(problem, [self.tau_], self.backend)[0].weights
        mean = R.mean(axis=0) @ self.weights_ if is_waived(self.target_return) else problem.y[0]
        self.target_return_ = float(mean) if index is None else None
        return self

    def predict(self, X: Table) -> Floats:
        """The portfolio's return in each period."""
        check_is_fitted(self)
        return self._checked(X, None, reset=False)[0] @ self.weights_

    def score(self, X: Table, y: Vector | None = None) -> float:
        """Minus the mean squared deviation from `y`, or from the target return."""
        check_is_fitted(self)
        R, index = self._checked(X, y, reset=False)
        if index is None and self.target_return_ is None:
            raise InputError("This portfolio tracks an index, so its score needs y.")
        goal: Any = self.target_return_ if index is None else index
        return -float(np.mean((R @ self.weights_ - goal) ** 2))
