"""What was written against a release keeps working. `released/` holds what that release made."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import l1port
from tests.promises import interface

RELEASED = Path(__file__).parent / "released"
THEN, NOW = json.loads((RELEASED / "interface.json").read_text()), interface()


@pytest.mark.parametrize("name", THEN["names"])
def test_released_calls_still_bind(name):
    then, now = THEN["names"][name], NOW["names"][name]
    positional = [p for p in then if "POSITIONAL" in p]
    assert now[: len(positional)] == positional
    assert set(then) <= set(now)
    assert [p for p in now if p not in then and p.endswith("required") and "VAR_" not in p] == []


@pytest.mark.parametrize("command", THEN["flags"])
def test_released_flags_remain(command):
    assert set(THEN["flags"][command]) <= set(NOW["flags"][command])


def unpickled(name):
    return pickle.loads((RELEASED / "pickles" / f"{name}.pickle").read_bytes())


def test_released_problems_and_answers_load_and_work():
    problem, path, solution = map(unpickled, ("problem", "path", "solution"))
    today = l1port.solve_path(problem)
    np.testing.assert_allclose(today.weights, path.weights, atol=1e-12)
    np.testing.assert_allclose(l1port.solve(problem, solution.taus).to_frame(), solution.to_frame())
    assert path.verify()
    assert path.events == today.events
    assert path.long_only(off_path=True).loss == pytest.approx(today.long_only(off_path=True).loss)
    assert unpickled("portfolio").risk == pytest.approx(today.at(solution.taus[0]).risk)
    assert unpickled("searched").risk == pytest.approx(l1port.sparsify(problem, assets=3).risk)
    assert "not proved" in repr(unpickled("searched"))
    assert unpickled("certificate").optimal
    assert pickle.loads(pickle.dumps(path)).at(0).n_assets == today.at(0).n_assets


def test_released_risk_models_load_and_work():
    model, then = unpickled("model"), l1port.solve_path(unpickled("utility"))
    now = l1port.mean_variance(model, then.problem.outlook.mean, risk_aversion=4, ridge=1e-3)
    np.testing.assert_allclose(l1port.solve_path(now).tradeoff(), then.tradeoff(), atol=1e-12)


def test_released_studies_load_and_work(tmp_path):
    R = l1port.read_returns(RELEASED.parents[1] / "docs/examples/returns.csv").to_numpy()[:24, :5]
    found, estimator = unpickled("validation"), unpickled("estimator")
    np.testing.assert_allclose(found.to_frame(), l1port.cross_validate(R).to_frame())
    weights = l1port.solve(unpickled("build")(R), [0.01]).weights[0]
    np.testing.assert_allclose(estimator.predict(R), R @ weights)
    np.testing.assert_allclose(estimator.fit(R).weights_, weights)
    comparison = unpickled("comparison")
    comparison.save(tmp_path)
    assert "agree" in repr(comparison)
    assert isinstance(unpickled("error"), l1port.SolverError)


@pytest.mark.skipif(int(pd.__version__.split(".")[0]) < 3, reason="it holds frames of pandas 3")
def test_a_released_backtest_loads_and_works():
    sharpe = unpickled("backtest").summary().sharpe
    np.testing.assert_allclose(sharpe, [0.0669908261475, 0.2127583175634])
