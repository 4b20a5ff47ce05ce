import contextlib
import itertools

import numpy as np
import pytest

import l1port
from l1port import InfeasibleError, sparsify
from l1port.bench.problems.factor_models import factor_rebalance
from l1port.harness.synthetic import factor_returns
from l1port.study.search import sparsify as search
from tests.support import shared

N = 9


def small(kind, seed):
    R, rng = factor_returns(30, N + 1, seed), np.random.default_rng(seed)
    index, R, held = R[:, 0], R[:, 1:], rng.dirichlet(np.ones(N))
    groups = {"G": [[1, 1, 1, 0, 0, 0, 0, 0, 0], [0, 0, 0, -1, -1, 0, 0, 0, 0]], "h": [0.3, -0.2]}
    model = l1port.FactorModel(R[:2].T, np.eye(2), rng.uniform(0, 3e-3, N) * (held > 0.05))
    return {
        "free": lambda: l1port.tracking(R, index, budget=None),
        "long": lambda: l1port.tracking(R, index, lower=0),
        "limits": lambda: l1port.tracking(R, index, lower=0, upper=0.4, holdings=held, **groups),
        "target": lambda: l1port.adjustment(R, held, costs=rng.uniform(0, 2, N), lower=-0.1),
        "factors": lambda: l1port.mean_variance(
            model, benchmark=held[::-1], holdings=held, lower=0
        ),
    }[kind]()


def on_support(p, support, base):
    """The same problem, with the other assets fixed by their bounds."""
    free = np.isin(np.arange(len(base)), support)
    if ((base < p.lower) | (base > p.upper))[~free].any():
        raise InfeasibleError
    return p.with_parts(lower=np.where(free, p.lower, base), upper=np.where(free, p.upper, base))


def by_every_subset(p, most, base, tau):
    least = np.inf
    for support in itertools.combinations(range(N), most):
        try:
            w = l1port.solve(on_support(p, support, base), [tau]).weights[0]
        except InfeasibleError:
            continue
        least = min(least, p.objective(w, tau))
    return least


@pytest.mark.parametrize("kind", ["free", "long", "limits", "target", "factors"])
@pytest.mark.parametrize("noun", ["assets", "trades"])
@pytest.mark.parametrize(("most", "tau"), [(2, 0.0), (3, 1e-3), (4, 0.0)])
def test_against_every_subset(kind, noun, most, tau):
    for seed in range(3):
        p = small(kind, seed)
        base = p.holdings * (noun == "trades")
        if (least := by_every_subset(p, most, base, tau)) == np.inf:
            with pytest.raises(InfeasibleError, match=f"at most {most} {noun}"):
                sparsify(p, **{noun: most}, tau=tau)
            continue
        best = sparsify(p, **{noun: most}, tau=tau)
        w = best.weights
        assert best.proved
        assert best.bound == pytest.approx(least, rel=1e-9)
        support = np.flatnonzero(w != base)
        assert len(support) <= most
        assert p.objective(w, tau) == pytest.approx(least, rel=1e-9)
        assert l1port.certify(on_support(p, support, base), tau, w, tolerance=1e-10)


def by_every_sign(p, most, base, tau, size):
    """Each weight is out, long or short. With trades, it may also stay as it is."""
    least = np.inf
    states = [(0, 0), (size, np.inf), (-np.inf, -size)]
    choices = []
    for low, high, held in zip(p.lower, p.upper, base, strict=True):
        own = {
            (max(a, low), min(b, high)) for a, b in states + [(held, held)] * int(abs(held) >= size)
        }
        choices.append([(a, b) for a, b in own if a <= b])
    for chosen in itertools.product(*choices):
        lower, upper = np.array(chosen).T
        if ((lower != base) | (upper != base)).sum() <= most:
            with contextlib.suppress(InfeasibleError):
                w = l1port.solve(p.replace(lower=lower, upper=upper), [tau]).weights[0]
                least = min(least, p.objective(w, tau))
    return least


def tiny(seed):
    rng = np.random.default_rng(seed)
    R, held = factor_returns(25, 6, seed), rng.dirichlet(np.ones(5)) * 1.2 - 0.04
    limits = [
        {"lower": 0, "upper": rng.uniform(0.1, 0.8, 5)},
        {"lower": -0.3, "groups": {"two": {"assets": [0, 1], "min": 0.1, "max": 0.35}}},
        {"max_gross": 1.3, "short_costs": 0.5, "max_turnover": 1.0},
        {"lower": rng.uniform(-0.3, 0.05, 5), "sell_costs": 2.0},
    ][seed % 4]
    return l1port.tracking(R[:, 1:], 2 * R[:, 0] - R[:, 1], holdings=held, **limits)


@pytest.mark.parametrize("count", [{}, {"assets": 3}, {"trades": 3}], ids=str)
@pytest.mark.parametrize("seed", range(8))
def test_a_least_position_against_every_sign(seed, count):
    p, tau, size = tiny(seed), 1e-4 * (seed % 3), (0.12, 0.22)[seed // 4]
    base = p.holdings * ("trades" in count)
    least = by_every_sign(p, 3 if count else 5, base, tau, size)
    if least == np.inf:
        with pytest.raises(InfeasibleError):
            sparsify(p, **count, min_position=size, tau=tau)
        return
    best, hasty = (sparsify(p, **count, min_position=size, tau=tau, effort=e) for e in (None, 12))
    assert best.proved
    assert p.objective(best.weights, tau) == pytest.approx(least, rel=1e-9)
    assert hasty.bound <= least * (1 + 1e-9)
    for found in best, hasty:
        assert (abs(found.weights[found.weights != 0]) >= size).all()
        assert np.count_nonzero(found.weights != base) <= (3 if count else 5)


@pytest.mark.parametrize("kind", ["free", "long", "target", "factors"])
def test_a_bound_holds_at_any_effort(kind):
    p = small(kind, 5)
    least = by_every_subset(p, 3, np.zeros(N), 0.0)
    found = [sparsify(p, assets=3, effort=effort) for effort in (1, 25, 40, 60, 90, 500)]
    assert all(one.bound <= least * (1 + 1e-9) <= one.loss * (1 + 2e-9) for one in found)
    assert all(one.proved == (one.bound == pytest.approx(one.loss, rel=1e-9)) for one in found)
    assert (found[0].proved, found[-1].proved) == (False, True)


@pytest.mark.parametrize(("most", "error"), [(5, 4.135e-5), (10, 1.346e-5), (20, 5.567e-6)])
def test_the_hang_seng_trackers_are_proved(most, error):
    returns = l1port.read_returns(shared("hangseng31_weekly_prices.csv"))[:145]
    best = sparsify(l1port.tracking(returns, "Index", lower=0), assets=most)
    assert best.proved
    assert best.loss / 145 == pytest.approx(error, rel=4e-4)


def test_a_small_holding_cannot_stay():
    p = l1port.Problem(np.eye(3), [0.1, 0, 0], holdings=[0.1, 0.4, 0.5])
    best = sparsify(p, trades=2, min_position=0.25)
    assert (best.weights.tolist(), best.proved) == ([0, 0.4, 0], True)


def test_a_time_limit_returns_the_best_so_far():
    R = factor_returns(40, 120)
    p = l1port.tracking(R, R.mean(axis=1), lower=0)
    found = sparsify(p, assets=8, min_position=0.05, time_limit=1e-9)
    assert (found.n_assets <= 8, found.proved, found.solves < 40) == (True, False, True)


def test_a_seed_and_an_effort_fix_the_result():
    R = factor_returns(40, 120)
    p = l1port.tracking(R, R.mean(axis=1), lower=0)
    one, same, longer = (sparsify(p, assets=8, effort=effort) for effort in (10, 10, 1500))
    np.testing.assert_array_equal(one.weights, same.weights)
    assert 10 <= one.solves < 40
    assert longer.loss < one.loss
    assert "not proved" in repr(one)


@pytest.mark.parametrize("most", [11, 15, 20])
def test_it_is_never_worse_than_the_path(most):
    p = l1port.markowitz(factor_returns(60, 40))
    assert sparsify(p, assets=most, effort=1).loss <= l1port.solve_path(p).with_assets(most).loss


def test_a_book_in_money_on_a_factor_model():
    p = factor_rebalance(200, 4)
    money = p.with_parts(a=1e9 * p.a, holdings=1e9 * p.holdings, upper=1e9 * p.upper)
    found, scaled = (sparsify(one, trades=12, effort=200) for one in (p, money))
    assert np.count_nonzero(scaled.trades) == 12
    assert scaled.loss == pytest.approx(1e18 * found.loss, rel=1e-6)


def test_impossible_limits_say_why():
    R = factor_returns(30, 40)
    thirds = {"G": -np.eye(40)[:3] - np.eye(40)[3:6], "h": [-0.1] * 3}
    for limits, most, message in [
        ({"upper": 0.05}, 10, r"the budget only to 0\.5, not to 1\. That takes at least 20"),
        ({"lower": 0.01}, 10, "the bounds alone force 40"),
        (thirds, 2, "need 3 different ones"),
    ]:
        with pytest.raises(InfeasibleError, match=message):
            sparsify(l1port.tracking(R, R[:, 0] + 0.01, **{"lower": 0} | limits), assets=most)


def test_finding_none_is_no_proof_until_every_support_is_tried():
    problem = l1port.markowitz(factor_returns(30, 8))
    with pytest.raises(search.NoneFound, match="though there may be one"):
        sparsify(problem, assets=1, effort=7)
    with pytest.raises(InfeasibleError, match="at most 1 asset meets the limits: every choice"):
        sparsify(problem, assets=1)


def test_a_search_tells_its_progress(problem):
    shares = []
    sparsify(problem, assets=3, effort=30, progress=shares.append)
    assert shares == sorted(shares)
    assert 0 < shares[0] < shares[-1] <= 1


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"assets": 2, "trades": 2},
        {"assets": 2.5},
        {"assets": 2, "effort": 0},
        {"min_position": -1},
    ],
)
def test_bad_arguments(problem, options):
    with pytest.raises(l1port.InputError):
        sparsify(problem, **options)
