"""The ways to hand the problem to a generic solver. "auto" keeps the fastest that is accurate."""

import pytest

from l1port.backends.set_up.programme import FORMULATIONS
from l1port.bench.suites import synthetic_problem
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
@pytest.mark.parametrize("formulation", ["primal", "dual"])
@pytest.mark.parametrize(("periods", "assets"), [(60, 48), (60, 100), (2520, 100)])
def test_daqp(benchmark, race, periods, assets, formulation):
    benchmark.group = f"daqp, {periods} x {assets}"
    assert race(synthetic_problem(periods, assets), "daqp", 20, formulation=formulation) <= 1e-6
