"""`python -m tests.long_run` takes the same generators through 100,000 problems."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import linprog

import l1port
from l1port.bench.problems.degenerate import FAMILIES, degenerate_problem
from l1port.harness.synthetic import factor_returns
from tests.oracles import assert_exact, kkt_error

seeds = st.integers(0, 2**32)


@pytest.mark.parametrize("limits", [False, True])
@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=40)
@given(seed=seeds)
def test_degenerate_families(family, limits, seed):
    problem = degenerate_problem(family, seed, limits)
    assert_exact(problem, l1port.solve_path(problem))


RARE = {
    "a tiny weight leaves": ("extreme-target", 139),
    "a tiny weight changes sign": ("extreme-target", 421),
    "nearly parallel rows fix a weight": ("one-factor", 738, True),
    "an entry comes late": ("options", 168, True),
    "rounding drives a tie": ("options", 977, False, 70),
    "tau falls below rounding": ("options", 43, False, 240),
}


@pytest.mark.parametrize("name", RARE)
def test_rare_draws(name):
    problem = degenerate_problem(*RARE[name])
    assert_exact(problem, l1port.solve_path(problem))


def test_clarabel_takes_part_in_most_checks():
    problems = [degenerate_problem(family, seed) for family in FAMILIES for seed in range(5)]
    assert np.mean([assert_exact(p, l1port.solve_path(p)) for p in problems]) > 0.8


@st.composite
def integer_problems(draw):
    """Feasible or not."""
    periods, assets, equalities, inequalities = (
        draw(st.integers(low, high)) for low, high in ((1, 5), (1, 7), (0, 3), (0, 2))
    )

    def integers(*shape, low=-2, high=2):
        return draw(arrays(float, shape, elements=st.integers(low, high), fill=st.nothing()))

    lower = integers(assets, low=-3, high=1)
    bounds = (
        {"lower": lower, "upper": lower + integers(assets, low=0, high=5)}
        if draw(st.booleans())
        else {}
    )
    return l1port.Problem(
        integers(periods, assets),
        integers(periods),
        integers(equalities, assets),
        integers(equalities),
        G=integers(inequalities, assets),
        h=integers(inequalities),
        costs=integers(assets, low=0),
        holdings=integers(assets),
        **bounds,
    )


@settings(max_examples=400)
@given(p=integer_problems())
def test_integer_problems_are_solved_exactly_when_feasible(p):
    bounds = np.column_stack([p.lower, p.upper])
    if linprog(0 * p.costs, p.G, p.h, p.A, p.a, bounds).status == 0:
        assert_exact(p, l1port.solve_path(p))
    else:
        with pytest.raises(l1port.InfeasibleError):
            l1port.solve_path(p)


@settings(max_examples=60)
@given(seed=seeds, unit=st.integers(-60, 60), row=st.integers(-60, 60), cost=st.integers(-60, 60))
def test_units_and_order_change_no_unique_solution(seed, unit, row, cost):
    p = l1port.markowitz(factor_returns(20, 9, seed), upper=0.4)
    unit, cost, rows = 10 ** (unit / 10), 10 ** (cost / 10), np.array([10 ** (row / 10), 1.0])
    order = np.random.default_rng(seed).permutation(9)
    other = l1port.Problem(
        unit * p.R[:, order],
        unit * p.y,
        rows[:, None] * p.A[:, order],
        rows * p.a,
        costs=cost,
        upper=0.4,
    )
    path, same = l1port.solve_path(p), l1port.solve_path(other)
    np.testing.assert_allclose(same.taus, path.taus * unit**2 / cost, rtol=1e-8)
    np.testing.assert_allclose(same.weights, path.weights[:, order], atol=1e-9)
    np.testing.assert_array_equal(same.weights == 0, path.weights[:, order] == 0)


@pytest.mark.parametrize(
    "limits",
    [
        {"upper": 0.1},
        {"lower": 0.1, "upper": 0.1},
        {"G": np.kron(np.eye(2), np.ones(5)), "h": [0.5, 0.5]},
        {"lower": 0.05, "upper": 0.15, "holdings": np.linspace(-1, 1, 10)},
    ],
    ids=["caps add up to the budget", "equal bounds", "all groups tight", "holdings outside"],
)
def test_limits_with_no_room(limits):
    R = factor_returns(20, 11)
    problem = l1port.tracking(R[:, 1:], R[:, 0], **limits)
    assert_exact(problem, l1port.solve_path(problem))


def test_the_oracle_can_fail(problem):
    path = l1port.solve_path(problem)
    other = l1port.Problem(problem.R, problem.y, problem.A, problem.a, costs=1.001)
    assert kkt_error(other, path) > 1e-6
