"""The direct method is exact or says that it failed, and `auto` is always exact."""

import numpy as np
import pytest

import l1port
from l1port.backends.solvers import auto
from l1port.backends.vetting.exact import start_of_grid
from l1port.bench.problems import factor_models, realistic
from l1port.bench.problems.degenerate import FAMILIES, degenerate_problem
from l1port.newton.solver import Newton
from tests.generators import FACTOR_FAMILIES, factor_problem, widened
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


@pytest.mark.parametrize("family", [*FAMILIES, *FACTOR_FAMILIES])
def test_on_degenerate_problems_it_claims_nothing_wrong_and_auto_is_right(family, monkeypatch):
    monkeypatch.setattr(auto, "patience", lambda *_: 0)
    make = degenerate_problem if family in FAMILIES else factor_problem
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


def _market(assets=12, **options):
    """Its first two assets are riskless."""
    rng = np.random.default_rng(0)
    R = rng.normal(size=(assets + 5, assets)) * (np.arange(assets) >= 2)
    return l1port.Problem(R, rng.normal(size=len(R)), **options)


BUDGET = {"A": np.ones((1, 12)), "a": [1.0]}
AMBIGUOUS = {
    "two cash accounts": (_market(**BUDGET, holdings=np.linspace(-1, 1, 12)), 0.1),
    "no penalty": (_market(holdings=np.ones(12), lower=0.0, upper=2.0, A=np.eye(12)[:1], a=[1]), 0),
    "a repeated row": (_market(A=np.ones((2, 12)), a=[1.0, 1.0], upper={0: 0, 1: 0}), 0.1),
    "a tau that drowns the loss": (_market(**BUDGET, upper={0: 0, 1: 0}), 1e13),
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_auto_takes_the_homotopys_choice_among_optima(name, monkeypatch):
    monkeypatch.setattr(auto, "patience", lambda *_: 0)
    problem, tau = AMBIGUOUS[name]
    exact, found = l1port.solve(problem, [tau]), l1port.solve(problem, [tau], "auto")
    assert found.native_status == ("homotopy",)
    np.testing.assert_array_equal(found.weights, exact.weights)
    np.testing.assert_array_equal(found.multipliers, exact.multipliers)


def test_auto_names_the_method_at_each_tau(monkeypatch):
    monkeypatch.setattr(auto, "patience", lambda *_: 0)
    problem = REALISTIC["dense"]()  # above tau0 nothing trades, so the budget has many prices
    taus = start_of_grid(problem) * np.array([0.01, 2.0, 0.0, 0.01])
    exact, found = l1port.solve(problem, taus), l1port.solve(problem, taus, "auto")
    assert found.native_status == ("newton", "homotopy", "newton", "newton")
    np.testing.assert_allclose(found.weights, exact.weights, atol=1e-9)
    np.testing.assert_allclose(found.multipliers, exact.multipliers, rtol=1e-7)


SLIGHT_CONFLICTS = {
    "an empty row": l1port.Problem(np.eye(3), np.ones(3), np.zeros((1, 3)), [1e-13]),
    "huge weights": l1port.Problem(np.eye(2), [1e12, -1e12], np.ones((2, 2)), [1.0, 1.1]),
}


@pytest.mark.parametrize("name", SLIGHT_CONFLICTS)
def test_auto_reports_a_conflict_that_is_within_newtons_tolerance(name, monkeypatch):
    monkeypatch.setattr(auto, "patience", lambda *_: 0)
    with pytest.raises(l1port.InfeasibleError):
        l1port.solve(SLIGHT_CONFLICTS[name], [0.0], "auto")


@pytest.mark.parametrize("tau", [1e-14, 1.0])
def test_auto_refuses_a_riskless_reward_however_small_tau_is(tau, monkeypatch):
    monkeypatch.setattr(auto, "patience", lambda *_: 0)
    with pytest.raises(l1port.InputError, match="no risk"):
        l1port.solve(_market(reward=np.full(12, 2.0)), [tau], "auto")


def test_it_copes_with_no_risk_at_all_and_a_row_that_does_not_bind():
    problem = l1port.Problem(np.zeros((400, 400)), np.ones(400), G=np.ones((1, 400)), h=[1.0])
    assert not l1port.solve(problem, [1.0], "newton").weights.any()


@pytest.mark.parametrize("name", ["long-short", "factor rebalance", "factor 130/30"])
def test_at_a_breakpoint_it_leaves_no_dust(name):
    path = l1port.solve_path(problem := REALISTIC[name]())
    for tau in path.taus[20:40]:
        moves = abs(l1port.solve(problem, [tau], "newton").weights - problem.holdings)
        assert not ((moves > 0) & (moves < 1e-13)).any()


def test_a_huge_tau_leaves_no_huge_prices_on_a_repeated_row():
    A = np.outer([1.0, 0.7], np.ones(12))
    problem = _market(A=A, a=A[:, 0], costs=np.linspace(1, 2, 12))
    found = l1port.solve(problem, [1e12, 0.1], "newton")
    assert found.status[1] == "solved"
    assert abs(found.multipliers[1]).max() < 1e7


@pytest.mark.parametrize("family", ["nested-groups", "redundant-groups"])
def test_it_solves_where_more_rows_bind_than_assets_move(family):
    for seed in range(4):
        problem = degenerate_problem(family, seed, True)
        found = l1port.solve(problem, start_of_grid(problem) * DEPTHS, "newton")
        assert set(found.status) == {"solved"}
