"""Typical user code, for mypy to read and not to run. Each ignore proves a rejection."""

from typing import assert_type

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from scipy import sparse
from sklearn.model_selection import TimeSeriesSplit

import l1port
from l1port.estimator import SparsePortfolio
from l1port.types import Floats, Table


class Even:
    name = "even"

    def solve(self, problem: l1port.Problem, taus: Floats) -> l1port.Solution:
        count = len(problem.assets)
        return l1port.Solution(taus, [[1 / count] * count for _ in taus], "solved")


def tables(frame: pd.DataFrame, polars: pl.DataFrame, arrow: pa.Table) -> list[Table]:
    rows: list[list[float]] = [[0.01, 0.02], [0.03, -0.01]]
    return [rows, np.array(rows), [np.ones(2)], frame, polars, polars.lazy(), arrow]


def problems(returns: pd.DataFrame, costs: dict[str, float], held: dict[int, int]) -> None:
    l1port.markowitz(returns, costs=costs, lower=0, upper=np.float32(0.2), ridge=[0.1, 0.2])
    l1port.markowitz(returns, costs=pl.Series([1.0, 2.0]), G=costs, h=0.5)
    l1port.tracking(returns, "SPX", holdings=held, G=sparse.csr_array(np.eye(2)), h=(1, 1))
    l1port.hedging(returns, returns["SPX"], G=[returns.mean()], h=np.ones(1))
    l1port.mean_variance(returns.cov(), returns.mean(), risk_aversion=4)
    l1port.mean_variance(l1port.FactorModel(np.ones((2, 1)), [[0.04]], 0.01))
    l1port.Problem([[1, 0], [0, 1]], [1, 2], A=[1, 1], a=1)


def answers(problem: l1port.Problem, returns: Table) -> None:
    path = l1port.solve_path(problem)
    assert_type(path.events[0][0], l1port.Event)
    assert_type(l1port.certify(problem, 0.1, path.at(0.1).to_series()), l1port.Certificate)
    assert_type(l1port.sparsify(problem, assets=3), l1port.Searched)
    assert_type(l1port.cross_validate(returns, folds=TimeSeriesSplit()), l1port.CrossValidation)
    l1port.cross_validate(returns, folds=[(range(9), [9, 10]), (np.arange(11), np.arange(11, 13))])
    l1port.backtest(returns, {"few": "assets:5", "first": lambda path: path.long_only()})
    assert_type(SparsePortfolio(lower=0, backend=Even).fit(returns).predict(returns), Floats)


def backends(problem: l1port.Problem) -> None:
    assert_type(l1port.solve(problem, 0.1, "osqp", eps_abs=1e-9).weights, Floats)
    l1port.solve(problem, np.geomspace(1, 0.01), Even())
    l1port.Solution([0.1], [{"A": 0.5, "B": 0.5}])
    l1port.register_backend(Even)
    l1port.register_backend("other", lambda: Even())
    l1port.check_backend(Even)
    assert_type(l1port.compare(problem, ["osqp", Even()], "path").timings["even"], l1port.Timing)


def mistakes(problem: l1port.Problem, returns: Table) -> None:
    l1port.solv(problem, 0.1)  # type: ignore[attr-defined]
    l1port.markowitz("returns.csv")  # type: ignore[arg-type]
    l1port.markowitz(returns, costs="abc")  # type: ignore[arg-type]
    l1port.markowitz(returns, upper={"A": "high"})  # type: ignore[dict-item]
    l1port.markowitz(returns, G=0.5, h=1)  # type: ignore[arg-type]
    l1port.solve(problem, "path")  # type: ignore[arg-type]
    l1port.solve(problem, 0.1, problem)  # type: ignore[arg-type]
    l1port.compare(problem, taus="all")  # type: ignore[arg-type]
    l1port.cross_validate(returns, folds="five")  # type: ignore[arg-type]
