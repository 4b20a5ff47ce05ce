"""The rivals are right in any units, whatever it is that sets the size of the weights."""

import numpy as np
import pytest

import l1port
from l1port.harness.grids import make_grid
from tests.support import needs

HOLDINGS, FIRST = np.linspace(-0.2, 0.4, 10), np.arange(10) == 0


def book(m, b, **more):
    return l1port.Problem(m.R, m.y * b, m.A, m.a * b, **more)


def neutral(m, y=0.0, **more):
    return l1port.Problem(m.R, y * m.R[:, 0], np.ones((1, 10)), [0.0], **more)


BOOKS = {
    "a budget": book,
    "a budget and holdings": lambda m, b: book(m, b, holdings=b * HOLDINGS),
    "holdings far above the budget": lambda m, b: book(m, b, holdings=1e4 * b * HOLDINGS),
    "a budget and bounds": lambda m, b: book(m, b, lower=-0.05 * b, upper=0.3 * b),
    "holdings": lambda m, b: neutral(m, holdings=b * HOLDINGS),
    "holdings and a faint target": lambda m, b: neutral(m, 1e-9 * b, holdings=b * HOLDINGS),
    "a lower bound": lambda m, b: neutral(m, lower=np.where(FIRST, b, -np.inf)),
    "an upper bound": lambda m, b: neutral(m, upper=np.where(FIRST, -b, 5 * b)),
    "an inequality": lambda m, b: neutral(m, G=[-3.0 * FIRST], h=[-b]),
    "bounds short of the target": lambda m, b: neutral(m, 1e8 * b, lower=-b, upper=b),
    "a target in any bounds": lambda m, b: neutral(m, 0.1, lower=-b, upper=b),
}


@pytest.mark.parametrize("kind", BOOKS)
@pytest.mark.parametrize(
    "name", ["osqp", "cvxpy:clarabel", pytest.param("daqp", marks=needs("daqp"))]
)
def test_rivals_are_right_in_any_units(problem, name, kind):
    for size in 1e-8, 1e-3, 1.0, 1e6, 1e12:
        scaled = BOOKS[kind](problem, size)
        taus = make_grid(scaled, 5)
        exact, weights = (l1port.solve(scaled, taus, b).weights for b in ("homotopy", name))
        assert abs(weights - exact).max() <= 1e-6 * abs(exact).max(), size
