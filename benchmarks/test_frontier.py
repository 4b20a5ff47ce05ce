"""The long-only frontier beside cvxcla's CLA. Both start from the risk model as a user holds it."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import l1port

cvxcla = pytest.importorskip("cvxcla")


def market(assets, factors=10):
    rng = np.random.default_rng([5, assets])
    B = rng.normal(0, 0.5, (assets, factors))
    B[:, 0] = rng.normal(1, 0.3, assets)
    F = np.diag(np.append(0.16, rng.uniform(0.02, 0.06, factors - 1)) ** 2)
    return B, F, rng.uniform(0.15, 0.45, assets) ** 2, 0.06 * B[:, 0] + rng.normal(0, 0.02, assets)


@pytest.mark.parametrize("solver", ["l1port", "cvxcla"])
@pytest.mark.parametrize("form", ["dense", "factor"])
@pytest.mark.parametrize("assets", [100, 500, 2000])
def test_frontier(benchmark, assets, form, solver):
    B, F, specific, mean = market(assets)
    S = B @ F @ B.T + np.diag(specific)

    def ours():
        model = S if form == "dense" else l1port.FactorModel(B, F, specific)
        return l1port.frontier(model, mean, lower=0).path.weights

    def theirs():
        if form == "dense":  # a little faster than the plain array
            model = cvxcla.IncrementalDenseCovariance(S)
        else:
            model = cvxcla.FactorCovariance(specific, B, F)
        bounds = {"lower_bounds": np.zeros(assets), "upper_bounds": np.ones(assets)}
        budget = {"a": np.ones((1, assets)), "b": np.ones(1)}
        points = cvxcla.CLA(mean=mean, covariance=model, **bounds, **budget).turning_points
        return [point.weights for point in points[1:]]  # it lists the first corner twice

    benchmark.group = f"frontier, {form}, {assets} assets"
    call = ours if solver == "l1port" else theirs
    with threadpool_limits(1):
        corners = benchmark.pedantic(call, rounds=5, warmup_rounds=1)
    np.testing.assert_allclose(corners, ours(), rtol=0, atol=1e-8)
