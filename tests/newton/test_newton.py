"""The direct method is exact or says that it failed, and `auto` is always exact."""

import numpy as np
import pytest

import l1port
from l1port.backends.solvers import auto
from l1port.backends.vetting.exact import start_of_grid
from l1port.bench.problems import factor_models, realistic
from l1port.bench.problems.degenerate import FAMILIES, degenerate_problem
from l1port.bench.problems.wider import widened
from l1port.newton.solver import Newton
from tests.wide_oracle import cvxpy_weights

DEPTHS = np.array([0.03, 2.0, 0.001, 0.3])  # out of order, as a user may give them
REALISTIC = {
    "long-short": lambda: factor_models.factor_long_short(400, 8),
    "factor rebalance": lambda: factor_models.factor_rebalance(400, 8),
    "factor 130/30": lambda: factor_models.factor_130_30(400, 8),
    "dense": lambda: realistic.dense_rebalance(420),
    "dense, groups": lambda: realistic.dense_rebalance(420, 12),
    "lasso": lambda: realistic.gaussian_problem(200, 40),
    "uneven costs": lambda: realistic.uneven_costs_problem(80, 40),
    "130/30": lambda: realistic.rebalance_130_30(80, 40),
    "groups": lambda: realistic.grouped_problem(80, 40, 6),
}


@pytest.mark.parametrize("name", REALISTIC)
def test_it_finds_the_paths_weights_with_exact_holds_and_bounds(name):
    problem = REALISTIC[name]()
    taus = start_of_grid(problem) * DEPTHS
    exact, found = l1port.solve(problem, taus), l1port.solve(problem, taus, "newton")
    assert set(found.status) == {"solved"}
    np.testing.assert_allclose(found.weights, exact.weights, atol=1e-9)
    for kink in (problem.holdings, problem.lower, problem.upper, 0.0):
        np.testing.assert_array_equal(found.weights == kink, exact.weights == kink)


@pytest.mark.parametrize("name", ["130/30", "groups"])
def test_it_agrees_with_an_independent_model(name):
    problem = REALISTIC[name]()
    tau = 0.01 * start_of_grid(problem)
    found = l1port.solve(problem, [tau], "newton").weights[0]
    np.testing.assert_allclose(found, cvxpy_weights(problem, tau), atol=1e-6)


@pytest.mark.parametrize("family", [*FAMILIES, *factor_models.FACTOR_FAMILIES])
def test_on_degenerate_problems_it_claims_nothing_wrong_and_auto_is_right(family, monkeypatch):
    monkeypatch.setattr(auto, "patience", lambda *_: 0)
    make = degenerate_problem if family in FAMILIES else factor_models.factor_problem
    for problem in make(family, 0, False), make(family, 1, True), widened(make(family, 0, True), 0):
        try:
            taus = start_of_grid(problem) * DEPTHS[:2]
        except l1port.InputError:  # a reward that can be had without risk
            continue
        result = l1port.compare(problem, ["newton", "auto"], taus, time_budget=0).to_frame()
        verdicts = result.groupby("backend").verdict.agg(set)
        assert verdicts["newton"] <= {"agrees", "equivalent", "failed"}
        assert verdicts["auto"] <= {"agrees", "equivalent"}


@pytest.mark.parametrize("backend", ["newton", "auto"])
def test_it_keeps_the_backend_contract(backend):
    assert set(l1port.check_backend(backend).values()) == {"passed"}


def test_a_problem_with_no_portfolio_is_never_solved(monkeypatch):
    monkeypatch.setattr(auto, "patience", lambda *_: 0)
    rows = {"A": np.ones((1, 3)), "a": [1.0], "G": [[1.0, 1, 0], [0, 0, 1]], "h": [0.4, 0.4]}
    problem = l1port.Problem(np.eye(3), np.zeros(3), **rows)
    found = l1port.solve(problem, [0.1], "newton")
    assert found.status == ("failed",)
    assert np.isnan(found.weights).all()
    with pytest.raises(l1port.InfeasibleError):
        l1port.solve(problem, [0.1], "auto")


@pytest.mark.parametrize(("depth", "method"), [(0.9, "homotopy"), (0.001, "newton")])
def test_auto_leaves_a_long_walk_to_newton_and_says_so(depth, method):
    problem = REALISTIC["long-short"]()
    taus = [depth * start_of_grid(problem)]
    found = l1port.solve(problem, taus, "auto")
    assert found.native_status == (method,)
    np.testing.assert_allclose(found.weights, l1port.solve(problem, taus).weights, atol=1e-9)


def test_auto_turns_to_the_homotopy_where_newton_fails(monkeypatch):
    monkeypatch.setattr(Newton, "solve", lambda *_: None)
    problem = REALISTIC["long-short"]()
    taus = [0.001 * start_of_grid(problem)]
    found = l1port.solve(problem, taus, "auto")
    assert found.native_status == ("homotopy",)
    np.testing.assert_array_equal(found.weights, l1port.solve(problem, taus).weights)
