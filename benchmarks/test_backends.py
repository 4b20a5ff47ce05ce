"""Each backend on 100 taus of the problems of `l1port bench`. The tables give the ratios."""

import pytest

import l1port
from l1port.bench.run import default_backends
from l1port.bench.suites import SIZES, cases, synthetic_problem
from tests.support import french

# Coordinate descent declines these problems, which have equalities.
BACKENDS = [name for name in default_backends() if name != "sklearn-cd"]
# The others take minutes on the larger sizes: `l1port bench` runs them under a time limit.
QUICK = [name for name in BACKENDS if name in ("homotopy", "small-eps", "sklearn-lars", "spams")]
RUNS = [(*size, name) for size in SIZES[:4] for name in (BACKENDS if size[0] <= 60 else QUICK)]


@pytest.mark.parametrize("backend", BACKENDS)
def test_ff48(benchmark, race, backend):
    (window,) = cases("paper", {"ff48": french("ff48")})[:1]
    benchmark.group = window.name
    assert race(window.build(), backend) < 1e-4


@pytest.mark.parametrize(("periods", "assets", "backend"), RUNS)
def test_synthetic(benchmark, race, periods, assets, backend):
    benchmark.group = f"synthetic {periods} x {assets}"
    assert race(synthetic_problem(periods, assets), backend) < 1e-4


@pytest.mark.parametrize(
    "limits",
    [{}, {"lower": -1e3, "upper": 1e3}, {"lower": -0.05, "upper": 0.1}],
    ids=["none", "never reached", "binding"],
)
def test_limits(benchmark, limits):
    benchmark.group = "limits, whole path of 60 x 100"
    problem = l1port.markowitz(synthetic_problem(60, 100).R, **limits)
    assert benchmark(l1port.solve_path, problem).verify()
