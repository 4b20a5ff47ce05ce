"""Costs by side, a reward and the caps: a backend is right, skipped or caught."""

from pathlib import Path

import numpy as np
import pytest

import l1port
from l1port.bench.problems.factor_models import factor_130_30
from l1port.bench.problems.realistic import book_130_30
from l1port.harness.grids import make_grid
from l1port.harness.synthetic import factor_returns
from l1port.model.posing.terms import Terms
from tests.support import needs
from tests.wide_oracle import cvxpy_weights

MINE = f"{Path(__file__).parents[2] / 'docs/examples/mine.py'}:Mine"
NATIVE = ["osqp", "cvxpy:clarabel", *(pytest.param(n, marks=needs(n)) for n in ("daqp", "piqp"))]
SET_UPS = [
    *(f"osqp[formulation={loss}-split]" for loss in ("gram", "residual")),
    *(f"cvxpy:clarabel[formulation={form}]" for form in ("gram-split", "residual-epigraph")),
    "cvxpy:osqp",
    *(pytest.param(f"daqp[formulation={f}]", marks=needs("daqp")) for f in ("primal", "dual")),
    *(pytest.param(f"piqp[formulation={f}]", marks=needs("piqp")) for f in ("dense", "sparse")),
]
KINDS = ["book", "far gross", "outside the bounds", "ray", "ray from nothing", "capped reward"]


def wide(kind="book", size=1.0, risk=1.0, money=1.0):
    """`size`, `risk` and `money` are the units of the weights, the returns and the penalty."""
    rng, n = np.random.default_rng(3), 12
    R, given = risk * factor_returns(40, n), book_130_30(rng, n)
    given |= {"reward": rng.normal(0, 1.5, n), "a": np.ones(1), "h": np.array([0.3])}
    given |= {"max_turnover": 1.5, "y": np.full(40, 0.01 * risk)}
    rows = {"A": np.ones((1, n)), "G": [np.arange(n) < 4]}
    if kind == "far gross":
        given["max_gross"] = 1e12
    elif kind == "outside the bounds":
        given |= {"lower": -0.1, "upper": 0.25}
    elif kind == "ray":
        given |= {"lower": -np.inf, "upper": np.inf, "max_gross": np.inf, "max_turnover": np.inf}
    elif kind != "book":
        rows, given = {}, {name: given[name] for name in ("costs", "short_costs", "reward")}
        given |= {"y": np.zeros(40), "max_gross": 2.0 if kind == "capped reward" else np.inf}
    units = dict.fromkeys(("costs", "sell_costs", "short_costs", "reward"), money)
    return l1port.Problem(R, **rows, **{k: v * units.get(k, size) for k, v in given.items()})


def agrees(problem, backend, taus=6):
    return l1port.compare(problem, [backend], taus, time_budget=0).ok


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", NATIVE)
def test_native_backends_are_right_in_any_units(name, kind):
    for size, risk, money in (1, 1, 1), (1e-8, 1e3, 1e-6), (1e10, 1e-4, 1e7):
        taus = np.geomspace(1, 1e-4, 6) * size * risk**2 / money
        assert agrees(wide(kind, size, risk, money), name, taus), size


@pytest.mark.parametrize("name", NATIVE + SET_UPS)
def test_every_set_up_gives_the_weights_and_the_multipliers(name):
    for problem in wide(size=100.0), wide("far gross"), factor_130_30(40, 3):
        taus = make_grid(problem, 5)[1:]
        exact, found = (l1port.solve(problem, taus, b) for b in ("homotopy", name))
        assert abs(found.weights - exact.weights).max() <= 1e-6 * problem.budget
        error = abs(found.multipliers - exact.multipliers).max(axis=1)
        assert (error <= 1e-5 * abs(exact.multipliers).max(axis=1)).all()


@pytest.mark.parametrize("name", NATIVE)
def test_a_cap_that_cannot_be_met_is_infeasible(name):
    assert l1port.solve(wide().within(max_gross=0.9), [0.1], name).status == ("infeasible",)


def test_the_cvxpy_model_is_the_documented_problem():
    found = l1port.solve(wide(), [0.01], "cvxpy").weights[0]
    np.testing.assert_allclose(found, cvxpy_weights(wide(), 0.01), atol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "name",
    [MINE, "small-eps", "cvxcla", "spams", "sklearn-lars", "sklearn-cd"],
    ids=lambda n: n[-9:],
)
def test_a_backend_for_the_ten_arrays_is_right_or_skipped(name, kind):
    if name != MINE and name not in l1port.available_backends():
        pytest.skip(f"{name} is not installed")
    problem, taus = wide(kind), [0.1, 0.01, 0.001]
    try:
        l1port.solve(problem, taus, name)
    except l1port.UnsupportedError as error:
        reason = str(error)
    else:
        assert agrees(problem, name, taus)
        return
    assert "does not support" in reason
    assert "reward" in reason
    assert name not in (MINE, "small-eps") or kind.startswith("ray")


@pytest.mark.parametrize("term", Terms._fields)
def test_a_backend_that_drops_a_term_is_caught(term):
    class Forgetful:
        name, supports_all_terms = "forgetful", True

        def solve(self, problem, taus):
            return l1port.Solution(
                taus, l1port.solve(problem.with_terms(**{term: None}), taus, "cvxpy").weights
            )

    assert not agrees(wide(), Forgetful(), np.geomspace(1, 1e-4, 6))
    with pytest.raises(AssertionError, match=r"fails [1-3] checks"):
        l1port.check_backend(Forgetful())
