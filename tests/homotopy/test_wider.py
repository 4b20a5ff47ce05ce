"""Costs by side, a reward and caps: the path, its events, its certificate and what builds on it."""

import itertools
import pickle
import zipfile

import numpy as np
import pytest

import l1port
from l1port.bench.problems.degenerate import FAMILIES, degenerate_problem
from l1port.harness.synthetic import factor_returns
from l1port.homotopy import driver
from tests.generators import FACTOR_FAMILIES, factor_problem, widened
from tests.support import Altered, quick_compare
from tests.wide_oracle import assert_exact_wide, cvxpy_weights

R = factor_returns(30, 8, seed=2)
BOOK = np.array([0.4, 0.3, 0.3, 0.3, 0.0, 0.0, -0.1, -0.2])
ONES = np.ones((1, 8))
TERMS = {
    "sell_costs": np.linspace(0, 3, 8),
    "short_costs": np.linspace(0, 4, 8) ** 2 / 4,
    "reward": 200 * R.mean(axis=0),
    "max_gross": 1.25,
    "max_turnover": 0.9,
}


def book(unit=1.0, **terms):
    terms = {name: term * unit if "max" in name else term for name, term in terms.items()}
    return l1port.Problem(R, np.zeros(30), ONES, [unit], holdings=BOOK * unit, **terms)


@pytest.mark.parametrize("family", [*FAMILIES, *FACTOR_FAMILIES])
def test_families(family, monkeypatch):
    monkeypatch.setattr(driver, "LOW_RANK_ASSETS", 0)
    draw = degenerate_problem if family in FAMILIES else factor_problem
    for seed in range(9, 13):
        assert_exact_wide(widened(draw(family, seed, seed % 2), seed))


@pytest.mark.parametrize(
    "names", [*itertools.combinations(TERMS, 1), *itertools.combinations(TERMS, 3)]
)
def test_against_cvxpy(names):
    p = book(**{name: TERMS[name] for name in names})
    path = assert_exact_wide(p)
    taus = path.taus[0] * np.array([3.0, 0.3, 0.01])
    for tau, w in zip(taus, l1port.solve(p, taus).weights, strict=True):
        np.testing.assert_allclose(w, path.at(tau).weights, atol=1e-11)
        theirs = cvxpy_weights(p, tau)
        np.testing.assert_allclose(w, theirs, atol=2e-6)
        assert l1port.certify(p, tau, theirs, tolerance=1e-5)


def test_a_cap_that_never_binds_adds_no_breakpoint():
    plain, capped = (
        l1port.solve_path(book(**t)) for t in ({}, {"max_gross": 50, "max_turnover": 50})
    )
    assert (plain.weights[0] * plain.weights[-1] < 0).any()  # a weight crosses the cut at zero
    np.testing.assert_allclose(capped.taus, plain.taus)
    assert capped.events == plain.events


def test_events_name_the_new_kinks_and_caps():
    path = l1port.solve_path(book(short_costs=0.7, max_gross=1.6, max_turnover=1.5))
    events = {event for at_one_tau in path.events for event in at_one_tau}
    assert {("reaches-limit", "max_turnover"), ("leaves-limit", "max_gross")} <= events
    assert "reaches-zero" in {kind for kind, _ in events}


def test_an_unbounded_reward_ends_in_a_ray():
    mean = R.mean(axis=0)
    twins = np.column_stack([R, R[:, 0]])  # which must not take offsetting positions
    p = l1port.Problem(twins, np.zeros(30), np.ones((1, 9)), [1], costs=0, reward=[*mean, mean[0]])
    path = l1port.solve_path(p)
    system = np.block([[2 * R.T @ R, ONES.T], [ONES, 0]])
    for tau in 0.0, 1e6:
        w = path.at(tau).weights
        assert w[0] * w[8] == 0
        two_funds = np.linalg.solve(system, [*tau * mean, 1])[:8]
        np.testing.assert_allclose([w[0] + w[8], *w[1:8]], two_funds, rtol=1e-8)
    assert len(path) == 1
    assert path.at_most(risk=5.0).risk == pytest.approx(5.0)


def test_a_riskless_reward_names_its_assets(returns):
    frame = returns.assign(twin=returns.S3)
    reward = dict.fromkeys(frame, 0.0) | {"twin": 1.0}
    with pytest.raises(l1port.InputError, match=r"mix of ('S3', 'twin'|'twin', 'S3') gains"):
        l1port.solve_path(l1port.Problem(frame, np.zeros(30), costs=0.1, reward=reward))


@pytest.mark.parametrize("unit", [1e-7, 1.0, 1e9])
@pytest.mark.parametrize("dropped", TERMS)
def test_a_dropped_term_is_caught_in_any_units(dropped, unit):
    sloppy = Altered(before=lambda p, taus: (p.with_terms(**{dropped: None}), taus))
    sloppy.supports_all_terms = True
    result = quick_compare(book(unit, **TERMS), [sloppy, Altered("ten arrays")], 8)
    assert "inaccurate" in result.verdicts["altered"]
    assert set(result.verdicts["ten arrays"]) == {"agrees"}


def test_caps_are_named_in_a_conflict():
    with pytest.raises(
        l1port.InfeasibleError, match=r"gross exposure \(<= 1.1\); the cap on turnover"
    ):
        l1port.solve_path(book(max_gross=1.1, max_turnover=0.2))
    with pytest.raises(
        l1port.InfeasibleError, match=r"turnover \(<= 0.2\); the lower bounds of asset 6, 7"
    ):
        l1port.solve_path(book(lower=0, max_turnover=0.2))


def test_off_the_path_caps_are_constraints(caplog):
    path = l1port.solve_path(book())
    best = path.at_most(gross=1.4, turnover=0.8, off_path=True)
    theirs = cvxpy_weights(book(max_gross=1.4, max_turnover=0.8), 0.0)
    np.testing.assert_allclose(best.weights, theirs, atol=1e-6)


@pytest.mark.parametrize("count", [{"assets": 5}, {"trades": 3}])
def test_the_search_finds_the_best_support(count):
    p, tau = book(lower=-1, upper=1, **TERMS), 0.002
    ((noun, most),) = count.items()
    base, best = BOOK * (noun == "trades"), np.inf
    for support in itertools.combinations(range(8), most):
        free = np.isin(range(8), support)
        fixed = p.with_parts(lower=np.where(free, -1, base), upper=np.where(free, 1, base))
        try:
            best = min(best, p.objective(l1port.solve(fixed, [tau]).weights[0], tau))
        except l1port.InfeasibleError:
            continue
    assert p.objective(l1port.sparsify(p, tau=tau, **count).weights, tau) == pytest.approx(best)


def test_only_a_problem_that_needs_it_is_saved_in_version_3(tmp_path):
    model = l1port.FactorModel(R[:2].T, np.eye(2), 0.01)
    problems = {
        b'"version": 1': [book(sell_costs=1.0, short_costs=0, max_gross=np.inf)],
        b'"version": 3': [book(**TERMS), l1port.mean_variance(model, max_gross=1.1)],
    }
    for version, some in problems.items():
        for p in some:
            p.save(tmp_path / "p")
            with zipfile.ZipFile(tmp_path / "p") as archive:
                assert version in archive.read("l1port.json")
            for back in l1port.Problem.load(tmp_path / "p"), pickle.loads(pickle.dumps(p)):
                np.testing.assert_equal(back.terms, p.terms)
                np.testing.assert_array_equal(back.R, p.R)


def test_a_low_target_is_met_and_pointed_out(recwarn):
    least = l1port.solve_path(l1port.mean_variance(np.cov(R.T), R.mean(axis=0), lower=0)).at(0)
    turn = least.weights @ R.mean(axis=0)
    for pose in (
        lambda target: l1port.markowitz(R, target, lower=0),
        lambda target: l1port.mean_variance(
            np.cov(R.T), R.mean(axis=0), target_return=target, lower=0
        ),
    ):
        l1port.solve_path(pose(turn + 1e-4))
        assert not recwarn.list
        with pytest.warns(UserWarning, match=f"too low.* a return of {turn:.4g} has only"):
            w = l1port.solve(pose(turn - 1e-3), [0.0]).weights[0]
        assert w @ R.mean(axis=0) == pytest.approx(turn - 1e-3)


@pytest.mark.parametrize(
    ("count", "cap", "words"),
    [
        ({"trades": 0}, {"max_gross": 1.2}, "gross exposure down only to 1.6"),
        ({"assets": 0}, {"max_turnover": 0.5}, "turnover down only to 1.6"),
        ({"assets": 2}, {"max_turnover": 0.5}, "turnover down only to 0.9"),
    ],
)
def test_sparsify_counts_what_a_cap_needs(count, cap, words):
    with pytest.raises(l1port.InfeasibleError, match=words):
        l1port.sparsify(l1port.Problem(R, np.zeros(30), holdings=BOOK, **cap), **count)


def test_a_cap_just_too_low_is_shown_as_given():
    with pytest.raises(l1port.InfeasibleError, match=r"<= 0\.9999999\)"):
        l1port.solve_path(book(max_gross=0.9999999))


@pytest.mark.filterwarnings("error")
def test_an_open_reward_beside_a_zero_bound_is_skipped_quietly():
    p = l1port.Problem(R, np.zeros(30), reward=2.0, lower=0)
    with pytest.raises(l1port.UnsupportedError, match="no bound or cap"):
        l1port.solve(p, [1.0], backend=Altered())
