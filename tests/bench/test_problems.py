import numpy as np
import pytest

import l1port
from l1port.backends.vetting.exact import start_of_grid
from l1port.bench.cases import only
from l1port.bench.problems import realistic as problems
from l1port.bench.problems.factor_models import factor_130_30
from l1port.bench.suites import cases


def weights(problem):
    return l1port.solve(problem, [0.03 * start_of_grid(problem)]).weights[0]


def test_group_limits_bind_on_both_sides():
    problem = problems.grouped_problem(60, 100, 20)
    binding = np.isclose(problem.G @ weights(problem), problem.h)
    assert min(binding[:20].sum(), binding[20:].sum()) >= 3


def test_rebalancing_meets_both_bounds_and_leaves_some_holdings_alone():
    problem = problems.rebalancing_problem(60, 100)
    w = weights(problem)
    assert all((w == place).any() for place in (problem.lower, problem.upper, problem.holdings))


@pytest.mark.parametrize("problem", [problems.rebalance_130_30(252, 500), factor_130_30(600, 10)])
def test_both_caps_of_a_130_30_book_bind_on_part_of_the_path(problem):
    W = l1port.solve(problem, start_of_grid(problem) * np.geomspace(1, 1e-3, 30)).weights
    for cap in problem.caps:
        assert 0 < np.isclose(cap.total(W), cap.most).sum() < len(W)


def test_the_gaussian_problem_is_a_plain_lasso_with_a_sparse_signal():
    problem = problems.gaussian_problem(200, 60)
    assert (len(problem.a), problem.has_limits) == (0, False)
    assert abs(weights(problem)).argmax() < 3


def test_scaling_has_both_grids_on_all_but_the_two_slowest_problems():
    found = cases("scaling", {})
    deep = [case for case in found if case.depth == 1e-3]
    lacking = [
        case.name
        for case in found
        if case not in deep and not {1, 100} <= {n for n, _ in case.settings}
    ]
    assert (len(found), len(deep), lacking) == (
        31,
        10,
        ["synthetic 1000 x 20000", "dense rebalance, 2000 assets, 150 groups"],
    )
    assert list(only({case.name: case for case in found}, ["2520X500", "150 groups"])) == [
        "daily 2520 x 500",
        "gaussian 2520 x 500",
        "252 x 500, 150 groups",
        "252 x 500, 150 groups, at 0.001 tau0",
        "dense rebalance, 2000 assets, 150 groups",
    ]
