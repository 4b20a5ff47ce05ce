"""Products, merged rows and screening change the speed, and never the path."""

import numpy as np
import pytest

import l1port
from l1port.bench.problems.degenerate import FAMILIES, degenerate_problem
from l1port.harness.synthetic import factor_returns
from l1port.homotopy import driver
from tests.oracles import assert_exact, kkt_error


@pytest.fixture
def restarts(monkeypatch):
    """The problems on which the products were not good enough."""
    found, compressed = [], driver.compressed
    monkeypatch.setattr(driver, "compressed", lambda p: found.append(p) or compressed(p))
    return found


def plainly(monkeypatch, problem, taus):
    with monkeypatch.context() as patch:
        patch.setattr(driver, "TALL_ENTRIES", np.inf)
        patch.setattr(driver, "MANY_ROWS", np.inf)
        return l1port.solve(problem, taus)


def grouped(periods, assets=60, groups=20, **terms):
    G = 1.0 * (np.random.default_rng(0).random((groups, assets)) < 0.2)
    limits = {"G": np.vstack([G, -G]), "h": np.r_[G.mean(axis=1), -G.mean(axis=1)] + 0.02}
    return l1port.markowitz(factor_returns(periods, assets), **limits, **terms)


PROBLEMS = {
    "tall": lambda: l1port.markowitz(factor_returns(900, 80)),
    "tall, in money": lambda: l1port.adjustment(factor_returns(900, 40), np.arange(40) * 1e7),
    "tall, with cash": lambda: l1port.markowitz(np.c_[factor_returns(900, 40), np.zeros(900)]),
    "many rows": lambda: grouped(80, lower=-0.1, upper=0.1),
    "tall with many rows": lambda: grouped(600),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_is_the_plain_kernels_path(monkeypatch, restarts, name):
    problem = PROBLEMS[name]()
    path = l1port.solve_path(problem)
    taus = path.taus[0] * np.r_[2.0, np.geomspace(0.9, 1e-4, 20), 0.0]
    ours, plain = l1port.solve(problem, taus), plainly(monkeypatch, problem, taus)
    assert restarts == []
    assert kkt_error(problem, path) < 1e-11
    np.testing.assert_allclose(ours.weights, plain.weights, atol=1e-10 * abs(plain.weights).max())
    np.testing.assert_array_equal(ours.weights == 0, plain.weights == 0)
    size = abs(plain.multipliers).max()
    np.testing.assert_allclose(ours.multipliers[1:], plain.multipliers[1:], atol=1e-9 * size)


@pytest.mark.parametrize("noise", [0.0, 1e-2])
@pytest.mark.parametrize("distance", [1e-5, 1e-7])
def test_products_are_not_trusted_near_a_dependent_column(restarts, distance, noise):
    rng, R = np.random.default_rng(0), factor_returns(900, 30)
    R[:, 0] = R[:, 1] + distance * rng.normal(size=900)
    problem = l1port.Problem(R, R @ np.linspace(1, 2, 30) + noise * rng.normal(size=900))
    best = np.linalg.lstsq(problem.R, problem.y)[0]
    np.testing.assert_allclose(l1port.solve(problem, [0.0]).weights[0], best, rtol=1e-6)
    assert restarts == [problem]


@pytest.mark.parametrize("family", FAMILIES)
def test_small_degenerate_problems_through_products_and_merged_rows(monkeypatch, family):
    monkeypatch.setattr(driver, "TALL_ENTRIES", 0)
    monkeypatch.setattr(driver, "MANY_ROWS", 0)
    for seed in range(10):
        problem = degenerate_problem(family, seed, seed % 2 == 1)
        assert_exact(problem, l1port.solve_path(problem))


@pytest.mark.filterwarnings("ignore:.*look like prices")
@pytest.mark.parametrize(
    "spoil",
    [lambda R: R, lambda R: 1 + R, lambda R: R * (1 + 300 * (abs(R) > 0.2)), lambda R: R * 1e-60],
    ids=["plain", "gross returns", "outliers", "tiny"],
)
def test_screening_misses_no_entry(spoil):
    R = spoil(factor_returns(70, 601))
    problem = l1port.tracking(R[:, 1:], R[:, 0], upper=0.1)
    assert kkt_error(problem, l1port.solve_path(problem)) < 1e-10


def test_a_floor_above_its_cap_is_named():
    p = grouped(80)
    crossed = l1port.Problem(p.R, p.y, p.A, p.a, G=p.G, h=p.h - 0.1 * (np.arange(40) == 23))
    with pytest.raises(l1port.InfeasibleError, match=r"row 3 of G.*row 23 of G"):
        l1port.solve_path(crossed)


def test_a_conflict_through_a_floor_names_the_floors_row():
    p = grouped(80, lower=0.0, upper=0.02)
    h = p.h + 0.9 * (np.arange(40) == 3) - 0.8 * (np.arange(40) == 23)
    with pytest.raises(l1port.InfeasibleError, match="row 23 of G"):
        l1port.solve_path(l1port.Problem(p.R, p.y, G=p.G, h=h, lower=p.lower, upper=p.upper))
