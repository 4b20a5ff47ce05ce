"""The set-ups for limits and factor models, loose accuracies, and unfinished iterates."""

import numpy as np
import pytest

import l1port
from l1port.backends.registry import resolve
from l1port.backends.set_up.working_set import WorkingSet
from l1port.backends.vetting.exact import start_of_grid
from l1port.bench.problems.degenerate import degenerate_problem
from l1port.bench.problems.factor_models import factor_long_short, factor_rebalance
from l1port.bench.problems.realistic import (
    dense_rebalance,
    gaussian_problem,
    grouped_problem,
    rebalancing_problem,
    synthetic_problem,
    uneven_costs_problem,
)
from l1port.model.posing.design import Design
from tests.support import needs

WAYS = {"daqp": ("auto", "dual", "working-set"), "piqp": ("dense", "sparse")}
SET_UPS = pytest.mark.parametrize(
    ("name", "way"), [pytest.param(n, way, marks=needs(n)) for n in WAYS for way in WAYS[n]]
)
PROBLEMS = {
    "uneven costs": lambda: uneven_costs_problem(60, 80),
    "groups": lambda: grouped_problem(60, 80, 6),
    "dense": lambda: dense_rebalance(60, 4),
    "factors": lambda: factor_rebalance(80, 4),
    "long-short": lambda: factor_long_short(130, 4),
}
GRID = np.array([0.1, 1.5, 0.001, 0.3, 0.1, 0.09])


@SET_UPS
@pytest.mark.parametrize("kind", PROBLEMS)
def test_it_agrees_with_the_homotopy(name, way, kind):
    problem = PROBLEMS[kind]()
    taus = start_of_grid(problem) * GRID
    answer = l1port.solve(problem, taus, name, formulation=way)
    assert set(answer.status) == {"solved"}
    np.testing.assert_allclose(answer.weights, l1port.solve(problem, taus).weights, atol=1e-6)


@SET_UPS
def test_it_conforms(name, way):
    backend = resolve(name, formulation=way)
    assert set(l1port.check_backend(backend).values()) == {"passed"}


@SET_UPS
@pytest.mark.parametrize("family", ["one-factor", "odd-units", "redundant-rows", "wide"])
def test_it_makes_no_false_claim_on_degenerate_data(name, way, family):
    for seed in range(5, 8):
        problem = degenerate_problem(family, seed, limits=True)
        taus = start_of_grid(problem) * GRID[:3]
        answer = l1port.solve(problem, taus, name, formulation=way)
        assert "infeasible" not in answer.status
        exact = l1port.solve(problem, taus).weights
        for tau, status, w, best in zip(taus, answer.status, answer.weights, exact, strict=True):
            if status == "solved":
                assert problem.objective(w, tau) == pytest.approx(problem.objective(best, tau))


@SET_UPS
def test_it_reports_limits_that_conflict(name, way):
    p = synthetic_problem(30, 40)
    for limits in {"lower": 0.0, "upper": 0.01}, {"G": p.A, "h": p.a - 0.01}:
        answer = l1port.solve(
            l1port.Problem(p.R, p.y, p.A, p.a, **limits), GRID, name, formulation=way
        )
        assert set(answer.status) == {"infeasible"}


@pytest.mark.parametrize("name", [pytest.param(name, marks=needs(name)) for name in WAYS])
def test_a_factor_model_is_never_made_dense(name, monkeypatch):
    problem = factor_rebalance(250, 4)
    taus = start_of_grid(problem) * GRID
    monkeypatch.delattr(Design, "plain")
    monkeypatch.delattr(Design, "gram")
    assert set(l1port.solve(problem, taus, name).status) == {"solved"}


@needs("daqp")
@pytest.mark.parametrize(
    "build", [lambda: dense_rebalance(1000), lambda: rebalancing_problem(252, 500)]
)
def test_the_working_set_needs_few_rounds_where_most_assets_reach_a_bound(build, monkeypatch):
    problem, rounds, prepare = build(), [], WorkingSet._prepare
    monkeypatch.setattr(WorkingSet, "_prepare", lambda *args: rounds.append(1) or prepare(*args))
    taus = [0.03 * start_of_grid(problem)]
    answer = l1port.solve(problem, taus, "daqp")
    np.testing.assert_allclose(answer.weights, l1port.solve(problem, taus).weights, atol=1e-9)
    assert 0 < len(rounds) <= 25


@pytest.mark.parametrize("name", ["osqp", "cvxpy:osqp"])
def test_osqp_stops_early_at_a_loose_accuracy(name):
    problem = synthetic_problem(200, 30)
    taus = start_of_grid(problem) * np.geomspace(1, 1e-3, 20)
    loose = l1port.solve(problem, taus, name, accuracy=1e-2)
    assert 1e-8 < abs(loose.weights - l1port.solve(problem, taus).weights).max() < 1e-2


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("osqp", {"max_iter": 3}),
        ("cvxpy:clarabel", {"max_iter": 2}),
        pytest.param("piqp", {"max_iter": 2}, marks=needs("piqp")),
        pytest.param("sklearn-cd", {"max_iter": 1}, marks=needs("sklearn")),
        *(
            pytest.param("daqp", {"iter_limit": 3, "formulation": way}, marks=needs("daqp"))
            for way in ("primal", "dual", "working-set")
        ),
    ],
    ids=str,
)
def test_the_last_iterate_is_kept(name, options):
    problem = gaussian_problem(40, 30)
    answer = l1port.solve(problem, [0.01 * start_of_grid(problem)], name, **options)
    assert answer.status == ("iteration-limit",)
    assert np.isfinite(answer.iterates).all()
