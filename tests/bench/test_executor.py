"""A Dask cluster that fails on the way. Each test starts its own, on loopback."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

import l1port
from l1port.bench.run import run_bench
from l1port.bench.suites import cases
from l1port.study.executor import map_tasks
from tests.own_code import own_folder, write

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

WAITS = """
import pathlib, time
import l1port

class Waits:
    '''Blocks on a grid of one tau for as long as the gate's file exists.'''
    name = "waits"
    def solve(self, problem, taus):
        while len(taus) == 1 and pathlib.Path(__file__).with_name("gate").exists():
            time.sleep(0.05)
        return l1port.solve(problem, taus)
"""


@pytest.fixture
def cluster():
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as started:
        yield started
        # Closing calls the scheduler, and would wait half a minute for one that is gone.
        with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
            started.close()


@pytest.fixture
def bench(tmp_path):
    """Runs six rows, and calls `mishap` when the first two are saved."""

    def run(scheduler, mishap=lambda: None):
        counts = []

        def progress(row, done, total):
            counts.append((done, total))
            if len(counts) == 2:
                mishap()
                Path("gate").unlink(missing_ok=True)

        chosen, backends = cases("smoke", {})[:1], ["waits.py:Waits"]
        options = {"time_budget": 0.001, "scheduler": scheduler, "progress": progress}
        return run_bench(chosen, "out", backends, **options), counts

    with own_folder(tmp_path):
        write("waits.py", WAITS)
        write("gate", "")
        yield run


def lose_scheduler(cluster):
    cluster.sync(cluster.scheduler.close)


@pytest.mark.slow
def test_a_lost_worker_counts_no_row_twice(cluster, bench):
    (nanny,) = cluster.workers.values()
    run, counts = bench(cluster.scheduler_address, lambda: cluster.sync(nanny.restart))
    assert counts == [(done, 6) for done in range(1, 7)]
    assert [row["verdict"] for row in run.rows] == ["agrees"] * 6


@pytest.mark.slow
def test_a_lost_scheduler_keeps_the_saved_rows(cluster, bench):
    with pytest.raises(l1port.SolverError, match=r"Lost the Dask scheduler.*rows.*are kept"):
        bench(cluster.scheduler_address, lambda: lose_scheduler(cluster))
    saved = [json.loads(file.read_text()) for file in Path("out/rows").iterdir()]
    sound = sum(not row.get("doubt") for row in saved)  # the others are measured again
    run, counts = bench(None)
    assert (len(saved), run.resumed, counts[-1]) == (2, sound, (6 - sound, 6 - sound))


def test_a_lost_scheduler_ends_a_map(cluster):
    def lose_it_once_busy():
        while not cluster.scheduler.tasks:
            time.sleep(0.05)
        lose_scheduler(cluster)

    threading.Thread(target=lose_it_once_busy, daemon=True).start()
    with pytest.raises(l1port.SolverError, match="Lost the Dask scheduler"):
        map_tasks(time.sleep, [0.2] * 300, 1, cluster.scheduler_address)


def test_a_tasks_own_error_is_no_lost_scheduler(dask_scheduler):
    with pytest.raises(FileNotFoundError):
        map_tasks(Path.read_text, [Path("absent")], 1, dask_scheduler)


@pytest.mark.parametrize(("platform", "size"), [("win32", 61), ("linux", 100)])
def test_a_pool_on_windows_has_at_most_61_processes(monkeypatch, platform, size):
    sizes = []
    monkeypatch.setattr("l1port.study.executor.sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(
        "l1port.study.executor.ProcessPoolExecutor",
        lambda jobs, _: sizes.append(jobs) or ThreadPoolExecutor(1),
    )
    assert map_tasks(abs, range(0, -1001, -1), 100, None) == list(range(1001))
    assert sizes == [size]
