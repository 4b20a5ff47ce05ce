"""A factor model or a ridge gives the path of its dense form, which is never built."""

import numpy as np
import pytest

import l1port
from l1port.bench.problems.factor_models import factor_rebalance
from l1port.harness.synthetic import factor_returns
from l1port.homotopy import driver
from l1port.model.posing.design import Design
from tests.factor_oracle import assert_like_dense, dense_form
from tests.generators import FACTOR_FAMILIES, factor_problem


@pytest.mark.parametrize("family", FACTOR_FAMILIES)
def test_families(family):
    assert all(assert_like_dense(factor_problem(family, seed, seed % 2)) for seed in range(16))


def test_a_pull_that_rounding_would_hide_is_found():
    """Only specific risks near 1e-8 are left at the end, so the path must start again."""
    assert not assert_like_dense(factor_problem("tiny-specific", 1424))


def test_many_limits_and_screening():
    p, rng = factor_rebalance(600, 12), np.random.default_rng(0)
    G = 1.0 * (rng.random((20, 600)) < 0.1)
    G, h = np.vstack([G, -G]), np.r_[G @ p.holdings, -G @ p.holdings] + 0.01
    assert assert_like_dense(p.with_parts(G=G, h=h))


@pytest.mark.parametrize("periods", [20, 300])
def test_the_elastic_net(periods):
    R = factor_returns(periods, 161)
    assert assert_like_dense(l1port.tracking(R[:, 1:], R[:, 0], budget=None, ridge=0.01))


class Mine:
    """It knows only the ten arrays."""

    name = "mine"

    def solve(self, problem, taus):
        return l1port.solve(dense_form(problem), taus)


def test_nothing_builds_the_dense_form_but_a_backend_that_asks(monkeypatch, tmp_path):
    problem = factor_rebalance(160, 5)
    with monkeypatch.context() as patch:
        patch.setattr(
            Design, "plain", lambda d: d.dense if d.diagonal is None else pytest.fail("R")
        )
        patch.setattr(Design, "gram", pytest.fail)
        path = l1port.solve_path(problem)
        assert path.verify()
        assert path.at(0).risk < path.tradeoff().risk[0]
        names = ["osqp", "cvxpy:osqp", "cvxpy:clarabel"]
        assert l1port.compare(problem, names, 3, time_budget=0.01).ok
        problem.save(tmp_path / "saved")
    # Its heavy rows dwarf the diagonal, so that only the dense form is accurate.
    rough = l1port.solve(problem, [1e-3], "small-eps").weights[0]
    np.testing.assert_allclose(rough, path.at(1e-3).weights, atol=1e-8)
    assert l1port.compare(problem, [Mine()], 3, time_budget=0.01).ok


def test_a_wrong_answer_is_blamed():
    problem = factor_rebalance(160, 5)
    tau = l1port.solve_path(problem).taus[40]
    right, wrong = l1port.solve(problem, [tau, 0.99 * tau]).weights
    assert l1port.certify(problem, tau, right)
    assert not l1port.certify(problem, tau, wrong)


def test_it_starts_again_where_the_structure_fails(monkeypatch, caplog):
    problem, call = factor_rebalance(160, 5), driver._call
    expected = l1port.solve(problem, [1e-3]).weights

    def failing(p, span, *arguments):
        traced = call(p, span, *arguments)
        return traced._replace(status=-1, weights=None) if span == "low_rank" else traced

    monkeypatch.setattr(driver, "_call", failing)
    np.testing.assert_allclose(l1port.solve(problem, [1e-3]).weights, expected, atol=1e-12)
    assert "starts again on the plain 165 by 160 matrix" in caplog.text
