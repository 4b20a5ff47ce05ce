"""Why a solver stopped is reported as it was."""

import os

import numpy as np
import pytest

import l1port
from tests.support import needs, python

TAUS = [0.01, 0.001]

# The solver can never converge, so the signal finds it iterating. It comes from another process,
# since a solver may hold the interpreter's lock.
INTERRUPTED = """
import json, os, signal, subprocess, sys
from l1port import markowitz
from l1port.backends.registry import resolve
from l1port.harness.synthetic import factor_returns
import numpy as np

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
problem, taus = markowitz(factor_returns(30, 10)), np.array([0.01])
backend = resolve(sys.argv[1])
backend.solve(problem, taus)
backend.settings |= json.loads(sys.argv[2])
subprocess.Popen(["sh", "-c", f"sleep 1; kill -INT {os.getpid()}"])
try:
    print(backend.solve(problem, taus).status)
except KeyboardInterrupt:
    print("interrupted")
"""
ENDLESS_OSQP = '{"check_termination": 0, "max_iter": 2000000000, "time_limit": 30}'
ENDLESS_SCS = '{"eps_abs": 0, "eps_rel": 0, "max_iters": 2000000000, "time_limit_secs": 30}'


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    ("name", "settings"),
    [("osqp", ENDLESS_OSQP), ("cvxpy:osqp", ENDLESS_OSQP), ("cvxpy:scs", ENDLESS_SCS)],
    ids=["osqp", "cvxpy:osqp", "cvxpy:scs"],
)
def test_ctrl_c_gets_through_a_solver_that_catches_it(name, settings):
    run = python("-c", INTERRUPTED, name, settings)
    assert run.stdout == "interrupted\n", run.stderr


@pytest.mark.parametrize(
    ("name", "iterations"),
    [
        ("osqp", "max_iter"),
        ("cvxpy:osqp", "max_iter"),
        ("cvxpy:clarabel", "max_iter"),
        pytest.param("cvxpy:highs", "qp_iteration_limit", marks=needs("highspy")),
        pytest.param("daqp", "iter_limit", marks=needs("daqp")),
    ],
)
@pytest.mark.parametrize(
    ("most", "seconds", "status"), [(2, 100.0, "iteration-limit"), (10_000, 1e-9, "time-limit")]
)
def test_of_two_limits_the_one_reached_is_named(name, iterations, most, seconds, status):
    R = np.random.default_rng(0).normal(size=(80, 60))  # DAQP seldom looks at the clock
    options = {iterations: most, "time_limit": seconds}
    assert l1port.solve(l1port.markowitz(R), [1e-3], name, **options).status == (status,)


@pytest.mark.parametrize(
    ("name", "iterations"),
    [
        pytest.param("cvxpy:piqp", "max_iter", marks=needs("piqp")),
        pytest.param("cvxpy:daqp", "iter_limit", marks=needs("daqp")),
        pytest.param("sklearn-lars", "max_iter", marks=needs("sklearn")),
    ],
)
def test_a_solver_without_a_clock_names_its_iteration_limit(problem, name, iterations):
    assert l1port.solve(problem, TAUS, name, **{iterations: 2}).status == ("iteration-limit",) * 2


def test_scs_cut_short_does_not_call_a_problem_infeasible(problem):
    statuses = {
        status
        for most in range(1, 30)
        for status in l1port.solve(problem, TAUS, "cvxpy:scs", max_iters=most).status
    }
    assert statuses <= {"inaccurate", "iteration-limit"}


@needs("daqp")
@pytest.mark.parametrize("name", ["daqp", "cvxpy:daqp"])
def test_daqp_calls_inconsistent_equalities_infeasible(problem, name):
    conflicting = l1port.Problem(problem.R, problem.y, np.ones((2, 10)), [1.0, 2.0])
    assert l1port.solve(conflicting, TAUS, name).status == ("infeasible",) * 2
