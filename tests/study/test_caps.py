"""Costs and fees by side, and caps, through the backtest and validation."""

import warnings

import numpy as np
import pytest

import l1port
from l1port.harness.synthetic import factor_market
from l1port.model.posing.formulations import TargetWarning
from l1port.study.scores import losses_along
from tests.support import french

CARRIED = {"carry": True, "drift": True}
FEES = {"fees": 0.01, "sell_fees": 0.02, "short_fees": 0.005}
SIDES = {"sell_costs": np.linspace(1, 3, 10), "short_costs": np.linspace(2, 0, 10)}


def cvxpy_weights(problem, tau):
    pytest.importorskip("cvxpy")
    from tests.wide_oracle import cvxpy_weights

    return cvxpy_weights(problem, tau)


def test_a_130_30_book_by_hand():
    """The index is 2 A - B and then A, so that each cap binds once."""
    R = np.array([[0.01, 0.03], [0.02, -0.01], [0.1, 0.2], [0.0, 0.1], [0.05, -0.1]])
    index = np.append(R[:2] @ [2, -1], R[2:, 0])
    caps = {"max_gross": 1.6, "max_turnover": 0.2}
    result = l1port.backtest(R, "tau:0", train=2, hold=2, index=index, **caps, **CARRIED, **FEES)
    a, b = 1.43 / 1.034 - 0.1, -0.396 / 1.034 + 0.1  # after 0.1 of A is sold, and of B bought
    np.testing.assert_allclose(result.weights["tau:0"], [[1.3, -0.3], [a, b]])
    net = [
        0.13 - 0.06 - 0.005 * 0.3,
        (-0.036 - 0.005 * 0.36) / 1.07,
        0.05 * a - 0.1 * b - 0.01 * 0.1 - 0.02 * 0.1 + 0.005 * b,
    ]
    np.testing.assert_allclose(result.returns["tau:0"], net)


def test_a_130_30_book_keeps_its_caps_on_ff48():
    returns = french("ff48").loc["1971-07":"2006-06"]
    rules = ["tau:0.001", "tau:0", "cv"]
    result = l1port.backtest(returns, rules, max_gross=1.6, max_turnover=0.8, **CARRIED, **FEES)
    for rule in rules:
        assert result.returns[rule].notna().all()
        assert result.weights[rule].abs().sum(axis=1).max() <= 1.6 + 1e-9
        assert result.turnover[rule].max() <= 0.8 + 1e-9


def with_a_sale(rule, **options):
    R = factor_market(50, 11).to_numpy(copy=True)
    options |= {"index": R[:, 10], "train": 30, "hold": 10, "max_gross": 1.2} | CARRIED | SIDES
    first = l1port.backtest(R[:, :10], rule, **options | {"max_turnover": None}).weights[rule]
    R[39, gone := first.iloc[0].argmax()] = np.nan
    return l1port.backtest(R[:, :10], rule, **options), R, gone


@pytest.mark.parametrize("backend", ["homotopy", "osqp"])
def test_a_forced_sale_counts_toward_the_cap(backend):
    result, R, gone = with_a_sale("tau:1e-05", max_turnover=0.7, backend=backend)
    before, after = result.weights["tau:1e-05"].to_numpy()
    book = before * (1 + np.nan_to_num(R[30:40, :10])).prod(axis=0)
    bound = np.where(np.arange(10) == gone, 0, np.inf)
    options = {"holdings": book / book.sum(), "lower": -bound, "upper": bound} | SIDES
    problem = l1port.tracking(np.nan_to_num(R[10:40, :10]), R[10:40, 10], **options)
    np.testing.assert_allclose(after, cvxpy_weights(problem.within(1.2, 0.7), 1e-5), atol=1e-4)
    assert result.turnover["tau:1e-05"].iloc[1] == pytest.approx(0.7, abs=1e-4)


@pytest.mark.parametrize(
    ("rule", "backend"), [("cv", "homotopy"), ("tau:0.001", "homotopy"), ("tau:0.001", "osqp")]
)
def test_caps_that_cannot_be_met(rule, backend):
    with pytest.raises(l1port.InfeasibleError, match=r"cap on turnover.*sale of.*--unmet skip"):
        with_a_sale(rule, max_turnover=0.05, backend=backend)
    result, *_ = with_a_sale(rule, max_turnover=0.05, backend=backend, unmet="skip")
    assert result.weights[rule].iloc[:, 0].isna().tolist() == [False, True]


def test_a_cap_on_turnover_needs_a_book():
    with pytest.raises(l1port.InputError, match="carry=True"):
        l1port.backtest(factor_market(70, 5), max_turnover=0.5)


@pytest.mark.parametrize(
    "study",
    [
        lambda R, **low: l1port.backtest(R, ["tau:0", "cv", "sparsify:4"], train=30, **low),
        lambda R, **low: l1port.backtest(R, ["tau:0", "gross:9"], train=30, carry=True, **low),
        l1port.cross_validate,
    ],
)
def test_a_low_target_is_said_once(study):
    with warnings.catch_warnings(record=True, action="always") as heard:
        study(factor_market(60, 6), target_return=-0.01)
    assert [(w.category, "too low" in str(w.message)) for w in heard] == [(TargetWarning, True)]


def test_validation_keeps_the_terms_in_every_fold():
    R, options = factor_market(40, 10).to_numpy(), {"holdings": np.full(10, 0.1)} | SIDES
    options |= {"max_gross": 1.1, "max_turnover": 0.6}
    folds = [(range(20), range(20, 30)), (range(30), range(30, 40))]
    losses = []
    for train, test in folds:
        problem = l1port.markowitz(R[train], **options)
        w = cvxpy_weights(problem, 1e-4 * len(train) / 40)
        losses.append(np.mean((R[test] @ w - problem.y[0]) ** 2))
    found = l1port.cross_validate(R, folds=folds, taus=[1e-4], **options)
    assert found.loss[0] == pytest.approx(np.mean(losses), rel=1e-5)


@pytest.mark.parametrize("costs", [0.0, 0.1])
def test_losses_follow_a_ray(costs):
    def build(R):
        ones = np.ones((1, 5))
        return l1port.Problem(R, 0 * R[:, 0], ones, [1], costs=costs, reward=np.arange(5.0))

    R = factor_market(60, 5).to_numpy()
    path, taus = l1port.solve_path(build(R[:40])), np.array([3.0, 0.5, 0.01, 1e-4, 0.0])
    expected = [np.mean((R[40:] @ cvxpy_weights(path.problem, tau)) ** 2) for tau in taus]
    np.testing.assert_allclose(losses_along(path, build(R[40:]), taus), expected, rtol=1e-5)
    assert len(l1port.cross_validate(R, build).taus) == 60
