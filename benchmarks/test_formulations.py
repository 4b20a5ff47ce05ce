"""The ways to hand the problem to a generic solver. "auto" keeps the fastest that is accurate."""

import pytest
from threadpoolctl import threadpool_limits

import l1port
from l1port.backends.set_up.programme import FORMULATIONS
from l1port.bench.problems.factor_models import factor_rebalance
from l1port.bench.problems.realistic import grouped_problem, rebalancing_problem, synthetic_problem
from l1port.harness.grids import make_grid
from tests.support import needs


@pytest.mark.parametrize("formulation", FORMULATIONS[1:])
@pytest.mark.parametrize("backend", ["osqp", "cvxpy:osqp", "cvxpy:clarabel"])
@pytest.mark.parametrize(("periods", "assets"), [(60, 48), (60, 100), (40, 120), (25, 200)])
def test_formulation(benchmark, race, periods, assets, backend, formulation):
    benchmark.group = f"{backend}, {periods} x {assets}"
    error = race(synthetic_problem(periods, assets), backend, 20, formulation=formulation)
    if not error <= 1e-6:
        pytest.xfail(f"this candidate is not accurate here: {error:.1e}")


@needs("daqp")
@pytest.mark.parametrize("formulation", ["primal", "dual", "working-set"])
@pytest.mark.parametrize(("periods", "assets"), [(60, 48), (60, 100), (2520, 100)])
def test_daqp(benchmark, race, periods, assets, formulation):
    benchmark.group = f"daqp, {periods} x {assets}"
    assert race(synthetic_problem(periods, assets), "daqp", 20, formulation=formulation) <= 1e-6


LIMITED = {
    "small rebalance": lambda: rebalancing_problem(60, 48),
    "rebalance": lambda: rebalancing_problem(252, 500),
    "groups": lambda: grouped_problem(252, 500, 10),
    "factor model": lambda: factor_rebalance(500, 10),
}


@needs("daqp")
@pytest.mark.parametrize("formulation", ["dual", "working-set"])
@pytest.mark.parametrize("taus", [1, 100])
@pytest.mark.parametrize("kind", LIMITED)
def test_daqp_with_limits(benchmark, kind, taus, formulation):
    benchmark.group = f"daqp, {kind}, {taus} taus"
    problem = LIMITED[kind]()  # `race` would drop its limits
    if benchmark.disabled and len(problem.assets) > 48:
        pytest.skip("too slow for a run without timing")
    grid = make_grid(problem, taus)
    with threadpool_limits(1):
        answer = benchmark(l1port.solve, problem, grid, "daqp", formulation=formulation)
    assert abs(answer.weights - l1port.solve(problem, grid).weights).max() <= 1e-6


@needs("piqp")
@pytest.mark.parametrize("formulation", ["dense", "sparse"])
@pytest.mark.parametrize(("periods", "assets"), [(60, 48), (60, 100), (40, 120), (25, 200)])
def test_piqp(benchmark, race, periods, assets, formulation):
    benchmark.group = f"piqp, {periods} x {assets}"
    assert race(synthetic_problem(periods, assets), "piqp", 20, formulation=formulation) <= 1e-6
