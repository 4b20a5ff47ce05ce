"""How the homotopy grows with the number of assets, and with threads."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import l1port
from l1port.bench.suites import synthetic_problem


@pytest.fixture
def shrink(request):
    return 10 if request.config.getoption("benchmark_disable") else 1


@pytest.mark.benchmark(group="500 periods, max_assets=250")
@pytest.mark.parametrize("assets", [5_000, 50_000])
def test_assets(benchmark, shrink, assets):
    problem = synthetic_problem(500, assets // shrink)
    path = benchmark(l1port.solve_path, problem, max_assets=250)
    assert path.with_assets(250).tau > 0


@pytest.mark.benchmark(group="eight paths of 252 x 500")
@pytest.mark.parametrize("threads", [1, 2])
def test_threads(benchmark, threads):
    problems = [synthetic_problem(252, 500)] * 8
    with ThreadPoolExecutor(threads) as pool:
        paths = benchmark(lambda: list(pool.map(l1port.solve_path, problems)))
    assert {path.taus[-1] for path in paths} == {0}
