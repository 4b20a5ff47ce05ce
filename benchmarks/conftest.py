import pytest
from threadpoolctl import threadpool_limits

import l1port
from l1port.harness.grids import make_grid


@pytest.fixture
def race(benchmark):
    """Time the public call on one thread, after a warm-up, and note the accuracy reached."""

    def run(problem, backend, count=100, **options):
        if benchmark.disabled:  # only checks that the code works
            if len(problem.assets) > 48 and backend != "homotopy":
                pytest.skip("too slow for a run without timing")
            count = 5
        taus = make_grid(problem, count)

        def call():  # on a copy with all of its terms and structure, and no R built earlier
            fresh = problem.with_parts(design=problem.design)
            return l1port.solve(fresh, taus, backend, **options).weights

        l1port.solve(problem, taus[-1:], backend, **options)
        with threadpool_limits(1):
            weights = benchmark(call)
        error = abs(weights - l1port.solve(problem, taus).weights).max()
        benchmark.extra_info["error"] = error
        return error

    return run
