"""Problems as people keep them: master tables, groups, changed copies, and CVXPY models."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import l1port
from l1port import InputError
from l1port.harness.synthetic import factor_returns
from l1port.model.posing.problem import ARRAYS

NAMES = ["AAPL", "MSFT", "IBM", "XOM", "BRK.B"]
R = pd.DataFrame(factor_returns(30, 5), columns=NAMES)
HELD = pd.Series([0.4, 0.3, 0.3, 0.1, -0.1], NAMES)
MODEL = l1port.FactorModel(R[:2].T, np.eye(2), pd.Series([0.01, 0.02, 0.0, 0.01, 0.03], NAMES))
TECH = {"Tech": {"assets": ["MSFT", "AAPL"], "min": 0.1, "max": 0.3}}
POSES = {
    "markowitz": lambda **terms: l1port.markowitz(R, **terms),
    "ridge": lambda **terms: l1port.tracking(R, R.mean(axis=1) + 0.01, ridge=0.01, **terms),
    "hedge": lambda **terms: l1port.hedging(R, -R.mean(axis=1), **terms),
    "factors": lambda **terms: l1port.mean_variance(
        MODEL, R.mean(), risk_aversion=5, benchmark=HELD[:3], **terms
    ),
}
WIDE = {"holdings": HELD, "sell_costs": 2.0, "short_costs": 0.3, "max_gross": 1.1, "upper": 0.5}


def assert_same(one, other):
    for name in (*ARRAYS, "sell_costs", "short_costs", "reward", "max_gross", "max_turnover"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name), name)
    assert (one.assets, one.wording, repr(one)) == (other.assets, other.wording, repr(other))
    assert one.design.dense.shape == other.design.dense.shape


@pytest.mark.parametrize("pose", POSES.values(), ids=POSES)
def test_replace_gives_what_posing_again_would(pose):
    plain, wide = pose(groups=TECH), pose(groups=TECH, **WIDE)
    changed = plain.replace(**WIDE | {"holdings": HELD[::-1]})
    assert_same(changed, wide)
    assert_same(wide.replace(**dict.fromkeys(WIDE)), plain)
    assert_same(plain, pose(groups=TECH))
    assert_same(plain.replace(G=None), pose())
    assert l1port.solve_path(changed).at(0).risk == l1port.solve_path(wide).at(0).risk


def test_replace_changes_rows_by_label():
    p = l1port.markowitz(R, groups=TECH).replace(a={"budget": 0.9}, h=[0.4, -0.2])
    w = l1port.solve_path(p).at(0).to_series()
    assert w.sum() == pytest.approx(0.9)
    assert w @ R.mean() == pytest.approx(R.mean().mean())
    assert 0.2 - 1e-12 <= w.AAPL + w.MSFT <= 0.4 + 1e-12


def test_new_returns_are_aligned_and_a_stale_target_is_told(caplog):
    later = 2 * R[NAMES[::-1]][:20]
    tracker = l1port.tracking(R, R.AAPL, lower=0).replace(R=later, y=later.AAPL[::-1])
    assert_same(tracker, l1port.tracking(later[NAMES], later.AAPL, lower=0))
    assert not caplog.text
    assert l1port.markowitz(R).replace(R=2 * R.to_numpy()).assets == tuple(NAMES)
    assert "old means" in caplog.text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cost": 1}, "but not 'cost'"),
        ({"costs": -1}, "must not be negative"),
        ({"lower": 0.6}, "above upper"),
        ({"y": [1.0, 2.0]}, "y has shape"),
        ({"R": R[:5]}, "y has shape"),
        ({"R": R.drop(columns="IBM")}, "lacks asset 'IBM'"),
        ({"a": {"bugdet": 1}}, "unknown row"),
        ({"a": [np.inf, 1]}, "finite"),
        ({"G": [[1, 1, 0, 0, 0]]}, "h has shape"),
    ],
)
def test_replace_checks(changes, message):
    with pytest.raises(InputError, match=message):
        l1port.markowitz(R, upper=0.5).replace(**changes)


def test_a_utility_keeps_the_equality_that_it_leans_on():
    S, mean = np.diag([0.04, 0.09, 0.0]), [0.06, 0.08, 0.02]
    with pytest.raises(InputError, match="A must keep them"):
        l1port.mean_variance(S, mean, risk_aversion=4, lower=0).replace(A=None)
    free = l1port.mean_variance(S + 0.01, mean, risk_aversion=4).replace(A=None)
    np.testing.assert_allclose(
        l1port.solve(free, [0]).weights[0], np.linalg.solve(4 * (S + 0.01), mean)
    )


@pytest.mark.parametrize("pose", POSES.values(), ids=POSES)
def test_groups_are_rows_beside_g(pose):
    both = pose(groups=TECH, G={"IBM": 1, "XOM": 1, "AAPL": 0, "MSFT": 0, "BRK.B": 0}, h=[0.5])
    np.testing.assert_array_equal(both.G, [[0, 0, 1, 1, 0], [1, 1, 0, 0, 0], [-1, -1, 0, 0, 0]])
    np.testing.assert_array_equal(both.h, [0.5, 0.3, -0.1])
    with pytest.raises(l1port.InfeasibleError, match=r"Tech >= 0\.1"):
        l1port.solve_path(pose(groups=TECH, upper={"AAPL": 0.02, "MSFT": 0.02}))


def test_groups_on_the_frontier_and_the_estimator(tmp_path):
    pick = l1port.frontier(R.cov(), R.mean(), lower=0, groups=TECH).at(risk_aversion=1)
    assert 0.1 - 1e-12 <= pick.weights[:2].sum() <= 0.3 + 1e-12
    pick.problem.save(tmp_path / "p.npz")
    assert l1port.Problem.load(tmp_path / "p.npz").wording == pick.problem.wording
    estimator = pytest.importorskip("l1port.estimator").SparsePortfolio(0.0, groups=TECH)
    assert 0.1 - 1e-12 <= estimator.fit(R).weights_[:2].sum() <= 0.3 + 1e-12


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ({"assets": ["APPL"], "max": 0.3}, "unknown asset 'APPL'"),
        ({"assets": ["AAPL"]}, "a min or a max"),
        ({"assets": ["AAPL"], "min": 0, "maximum": 0.3}, "a min or a max"),
        ({"assets": ["AAPL"], "min": 0.4, "max": 0.3}, "above max"),
        ({"assets": [True] * 5, "max": 0.3}, "flag"),
        (["AAPL"], "takes assets"),
    ],
)
def test_bad_groups(group, message):
    with pytest.raises(InputError, match=message):
        l1port.markowitz(R, groups={"Tech": group})


def test_a_master_table_may_name_more(caplog):
    costs = pd.Series(np.arange(1.0, 8), ["GONE", *NAMES, "AAPM"])
    p = l1port.markowitz(
        R, costs=costs, upper={"IBM": 0.2, "GONE": 0.1}, holdings={**HELD, "APPL": 0.0}
    )
    assert_same(p, l1port.markowitz(R, costs=costs[NAMES], upper={"IBM": 0.2}, holdings=HELD))
    assert [record.getMessage().split(": ")[1] for record in caplog.records] == [
        "'GONE', 'AAPM'.",
        "'APPL'.",
        "'GONE'.",
    ]


@pytest.mark.parametrize(
    "typo", ["APPL", "aapl", "MSTF", "IMB", "XON", "BRK-B", "XOM US Equity", "NYSE:XOM"]
)
@pytest.mark.parametrize("name", ["upper", "lower", "short_costs", "holdings", "ridge"])
def test_a_typo_is_refused(name, typo):
    given = {typo: 0.1, "AAPL" if typo[0] not in "aA" else "IBM": 0.1}
    with pytest.raises(InputError, match=f"Is '{typo}' meant to be"):
        l1port.markowitz(R, **{name: given})


@pytest.mark.parametrize(
    "terms",
    [
        {"holdings": {**HELD, "GONE": 0.1}},
        {"upper": {"GONE": 0.1}},
        {"costs": dict.fromkeys(["APPL", *NAMES[1:]], 1.0)},
    ],
)
def test_nothing_that_matters_is_left_out(terms):
    with pytest.raises(InputError, match="unknown asset"):
        l1port.markowitz(R, **terms)


@pytest.mark.parametrize("terms", [{}, WIDE | {"groups": TECH, "max_turnover": 1.5}])
@pytest.mark.parametrize("pose", POSES.values(), ids=POSES)
def test_the_cvxpy_model_is_the_problem(pose, terms):
    p = pose(**terms)
    model, w, tau = p.to_cvxpy()
    assert model.is_dpp()
    tight = {"solver": "CLARABEL", "tol_gap_abs": 1e-13, "tol_gap_rel": 1e-13, "tol_feas": 1e-12}
    for tau.value in 1e-4, 1e-3:
        exact = l1port.solve_path(p).at(tau.value)
        assert model.solve(**tight) == pytest.approx(exact.bound, rel=1e-7)
        np.testing.assert_allclose(w.value, exact.weights, atol=2e-6)
    cp.Problem(model.objective, [*model.constraints, w[2] <= 0.2]).solve(**tight)
    capped = p.replace(upper=np.minimum(p.upper, [9, 9, 0.2, 9, 9]))
    np.testing.assert_allclose(w.value, l1port.solve(capped, [1e-3]).weights[0], atol=2e-6)


def test_no_target_is_the_least_variance():
    least = np.linalg.solve(R.cov(), np.ones(5))
    for p in (
        l1port.markowitz(R, "none"),
        l1port.adjustment(R, HELD, "none"),
        l1port.mean_variance(R.cov(), target_return="none"),
    ):
        np.testing.assert_allclose(l1port.solve_path(p).at(0).weights, least / least.sum())


def test_replace_keeps_a_ridge_and_moves_a_target():
    index, later = R.mean(axis=1), R[5:]
    tracker = l1port.tracking(R, index, ridge=0.05)
    assert_same(
        tracker.replace(R=later, y=index[5:]), l1port.tracking(later, index[5:], ridge=0.05)
    )
    assert_same(tracker.replace(y=2 * index), l1port.tracking(R, 2 * index, ridge=0.05))
    assert_same(tracker.replace(R=2 * R), l1port.tracking(2 * R, index, ridge=0.05))
    moved = l1port.markowitz(R, 0.01, ridge=0.1).replace(a={"target return": 0.02})
    assert_same(moved, l1port.markowitz(R, 0.02, ridge=0.1))
    with pytest.raises(InputError, match="oldest first"):
        tracker.replace(y=index[::-1])


def test_a_groups_label_follows_its_limit():
    wider = l1port.markowitz(R, groups={"Tech": TECH["Tech"] | {"min": 0.2}})
    assert_same(l1port.markowitz(R, groups=TECH).replace(h={"Tech >= 0.1": -0.2}), wider)
