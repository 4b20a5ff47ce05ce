"""How the kernel is built and how it fails. These need processes of their own."""

import json
import os
import shutil

import numpy as np
import pytest

import l1port
from l1port.bench.problems.degenerate import degenerate_problem
from tests.support import ROOT, python

SOLVE = "import l1port; print(l1port.solve_path(l1port.Problem([[1.0]], [2.0])).taus.tolist())"

# Interpreted, the kernel's steps can be replaced: this one damages the factor at the tenth event.
DAMAGED = """
import json, sys
import l1port
from l1port.harness.synthetic import factor_returns
from l1port.homotopy.kernel import stepping

aim, rebuild, repairs = stepping.aim, stepping.rebuild, []
def damaging(span, s):
    if s.rows and s.now.entries == 20 and not repairs:
        s.factor.c[0] += float(sys.argv[1])
    aim(span, s)
stepping.aim, stepping.rebuild = damaging, lambda *own: (repairs.append(1), rebuild(*own))
problem = l1port.markowitz(factor_returns(40, 30))
try:
    path, tau = l1port.solve_path(problem), None
except l1port.SolverError as error:
    path, tau = error.path, error.tau
    assert f"{tau:.6g}" in str(error)
end = l1port.certify(problem, path.taus[-1], path.weights[-1], tolerance=1e-13)
print(json.dumps([len(repairs), tau, path.taus[-1], bool(path.verify()), bool(end)]))
"""

INTERRUPTED = """
import os, signal, threading
import l1port
from l1port.harness.synthetic import factor_returns
from l1port.homotopy import driver

# A background job inherits an ignored SIGINT, and Python then installs no handler of its own.
signal.signal(signal.SIGINT, signal.default_int_handler)
driver.load_kernel()
kernel, statuses = driver._drivers["basis"], []
def announcing(*arguments):
    threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
    result = kernel(*arguments)
    statuses.append(result[0])
    return result
driver._drivers["basis"] = announcing
try:
    l1port.solve_path(l1port.markowitz(factor_returns(1500, 4000)))
except KeyboardInterrupt:
    for thread in threading.enumerate():
        if thread.name == "l1port-homotopy":
            thread.join()
    print(statuses)
"""


def test_importing_loads_no_solver():
    code = "import sys, l1port; [getattr(l1port, n) for n in l1port.__all__]; print(*sys.modules)"
    loaded = set(python("-c", code).stdout.split())
    assert "l1port.harness.comparison" in loaded
    assert not loaded & {"numba", "cvxpy", "osqp", "matplotlib"}


def test_the_same_code_runs_with_the_jit_off():
    code = (
        "import l1port; from l1port.bench.problems.degenerate import *\n"
        "print(l1port.solve_path(degenerate_problem('uneven-costs', 3, True)).weights.tolist())"
    )
    done = python("-W", "error", "-c", code, NUMBA_DISABLE_JIT=1)
    compiled = l1port.solve_path(degenerate_problem("uneven-costs", 3, True))
    assert len(compiled) > 3
    assert done.stderr == ""
    np.testing.assert_allclose(json.loads(done.stdout), compiled.weights, atol=1e-10)


def test_the_least_index_rule_alone_gets_past_ties():
    code = (
        "import l1port; from l1port.homotopy.kernel import events\n"
        "from l1port.bench.problems.degenerate import *\n"
        "events.PATIENCE = -1\n"
        "problems = [degenerate_problem('integer', seed, seed % 2) for seed in range(60)]\n"
        "print(all(l1port.solve_path(problem).verify() for problem in problems))"
    )
    assert python("-c", code, NUMBA_DISABLE_JIT=1).stdout == "True\n"


def test_small_drift_is_repaired():
    repairs, tau, last, valid, exact_at_the_end = json.loads(
        python("-c", DAMAGED, 1e-9, NUMBA_DISABLE_JIT=1).stdout
    )
    assert (repairs, tau, last, valid, exact_at_the_end) == (1, None, 0, True, True)


def test_large_drift_raises_with_the_valid_part():
    _, tau, last, valid, _ = json.loads(python("-c", DAMAGED, 1e-3, NUMBA_DISABLE_JIT=1).stdout)
    assert tau == last > 0
    assert valid


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_stops_the_kernel_midway():
    from l1port.homotopy.kernel.status import INTERRUPTED as STATUS

    assert python("-c", INTERRUPTED).stdout.strip() == f"[{STATUS}]"


@pytest.mark.slow
def test_a_read_only_install_compiles_once(tmp_path):
    """Files stand where the cache folders would go, which stops even a privileged user."""
    shutil.copytree(
        ROOT / "l1port", tmp_path / "l1port", ignore=shutil.ignore_patterns("__pycache__")
    )
    for blocked in tmp_path / "l1port/homotopy/kernel/__pycache__", tmp_path / "home":
        blocked.touch()
    places = {"HOME": tmp_path / "home", "XDG_CACHE_HOME": tmp_path / "home", "TMPDIR": tmp_path}
    first, second = (
        python("-c", SOLVE, cwd=tmp_path, NUMBA_CACHE_DIR="", NUMBA_DISABLE_JIT=0, **places)
        for _ in range(2)
    )
    assert first.stdout == second.stdout == "[4.0, 0.0]\n"
    assert first.stderr == "l1port: compiling the homotopy (once; later runs use the cache)\n"
    assert second.stderr == ""


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0.0, 0.5])
@pytest.mark.slow
def test_a_damaged_cache_is_discarded(tmp_path, ending, kept):
    """On a small entry point, since the kernel's own takes seconds to compile."""
    (tmp_path / "small.py").write_text(
        "from l1port.homotopy.kernel.compiling.entry import entry_point\n"
        "print(entry_point(lambda x: 2 * x, 'twice', 'a product', (1,))(21))\n"
    )

    def run():
        done = python(tmp_path / "small.py", NUMBA_CACHE_DIR=tmp_path, PYTHONPATH=ROOT)
        return done.stdout, "compiling a product (once" in done.stderr

    assert run() == ("42\n", True)
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    assert [run(), run()] == [("42\n", True), ("42\n", False)]


def test_an_untested_numba_gets_only_public_interfaces():
    code = (
        "import sys, numba; numba.__version__ = '0.680.0'; import l1port.homotopy.kernel.trace\n"
        "print(*(name.split('.')[-1] for name in sys.modules if 'compiling.' in name))"
    )
    assert set(python("-c", code).stdout.split()) == {"public", "reference", "entry"}
