import os
import sys

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import l1port
from l1port.bench.problems.factor_models import factor_rebalance
from l1port.bench.problems.realistic import synthetic_problem
from l1port.harness.synthetic import factor_market
from l1port.homotopy.solver import load_kernel

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _compiled_on_one_thread():
    """Two workers each compile another form of the kernel, and find the other's in the cache."""
    share = {"gw0": synthetic_problem(400, 50), "gw1": factor_rebalance(160, 5)}
    load_kernel(share.get(os.environ.get("PYTEST_XDIST_WORKER")))
    with threadpool_limits(1):
        yield


@pytest.fixture
def returns():
    return factor_market(30, 10, seed=4)


@pytest.fixture
def problem(returns):
    return l1port.markowitz(returns)


@pytest.fixture(scope="session")
def dask_scheduler():
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(autouse=True)
def _forget_the_example():
    """Its module is called `mine`, as are those that other tests write."""
    yield
    if "examples" in str(getattr(sys.modules.get("mine"), "__file__", "")):
        del sys.modules["mine"]
        sys.path[:] = [folder for folder in sys.path if not folder.endswith("examples")]
