import numpy as np
import pytest
from scipy.linalg import null_space

import l1port
from l1port import certify
from l1port.bench.problems.degenerate import FAMILIES, degenerate_problem
from tests.support import CASES, SOLVABLE, case_problem


@pytest.mark.parametrize("name", [name for name in SOLVABLE if CASES[name]["weights"]])
def test_other_solvers_optima_pass(name):
    for tau, weights in zip(CASES[name]["taus"], CASES[name]["weights"], strict=True):
        assert weights is None or certify(case_problem(name), tau, weights).optimal


@pytest.mark.parametrize("family", FAMILIES)
def test_it_finds_multipliers_on_degenerate_problems(family):
    for seed in range(10):
        problem = degenerate_problem(family, seed, seed % 2 == 1)
        path = l1port.solve_path(problem)
        for tau in 0.0, path.taus[len(path) // 2], 10 * path.taus[0] + abs(problem.R).max() ** 2:
            assert certify(problem, tau, path.at(tau).weights)


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
def test_it_is_free_of_units_and_needs_no_exact_zeros(returns, unit):
    problem = l1port.markowitz(unit * returns)
    path, rng = l1port.solve_path(problem), np.random.default_rng(0)
    tau = 0.3 * path.taus[0]
    w, sideways = path.at(tau).weights, null_space(problem.A)[:, 0]
    assert certify(problem, tau, w + 1e-8 * rng.normal(size=10))
    moved = certify(problem, tau, w + 1e-4 * sideways)
    assert moved.infeasibility < 1e-9 < 1e-6 < moved.optimality
    assert not certify(problem, tau * 1.001, w)
    assert certify(problem, tau, w * 1.0001).infeasibility > 1e-5


def test_far_above_tau0_the_loss_still_counts(problem):
    path = l1port.solve_path(problem)
    assert certify(problem, 1e6 * path.taus[0], path.weights[0])
    assert not certify(problem, 1e6 * path.taus[0], np.full(10, 0.1))


@pytest.mark.parametrize("limit", [{"upper": 0.15}, {"G": np.eye(10), "h": 0.15}])
def test_limits_count(returns, problem, limit):
    limited = l1port.markowitz(returns, **limit)
    free, capped = (l1port.solve(p, [0.001]).weights[0] for p in (problem, limited))
    assert certify(limited, 0.001, capped)
    assert certify(limited, 0.001, free).infeasibility > 0.01
    assert certify(problem, 0.001, capped).optimality > 1e-3


def test_weights_that_are_not_finite_are_not_optimal(problem):
    assert not certify(problem, 1.0, np.full(10, np.nan))


def test_labelled_weights_are_aligned(problem):
    assert certify(problem, 0.001, l1port.solve_path(problem).at(0.001).to_series()[::-1])


@pytest.mark.parametrize(
    ("tau", "size", "words"), [(-1, 10, "tau"), (np.nan, 10, "tau"), (1, 9, "weights")]
)
def test_bad_arguments_are_named(problem, tau, size, words):
    with pytest.raises(l1port.InputError, match=words):
        certify(problem, tau, np.zeros(size))


def test_a_part_that_the_constraints_cancel_hides_no_error(returns):
    problem = l1port.markowitz(returns)
    gross = l1port.Problem(1 + problem.R, 1 + problem.y, problem.A, problem.a)
    path = l1port.solve_path(gross)
    assert certify(gross, path.taus[0] / 100, path.at(path.taus[0] / 100).weights)
    assert not certify(gross, path.taus[0] / 100, path.weights[-1])


def test_a_huge_y_hides_no_breach(returns):
    problem = l1port.tracking(returns, 1e6 * np.cos(np.arange(30)))
    start = l1port.solve_path(problem).long_only()
    assert certify(problem, start.tau, start.weights)
    assert not certify(problem, start.tau, 1.0001 * start.weights)
