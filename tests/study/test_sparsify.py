import itertools

import numpy as np
import pytest

import l1port
from l1port import InfeasibleError, sparsify
from l1port.bench.problems.factor_models import factor_rebalance
from l1port.harness.synthetic import factor_returns
from l1port.study.search import sparsify as search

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
        w = sparsify(p, **{noun: most}, tau=tau).weights
        support = np.flatnonzero(w != base)
        assert len(support) <= most
        assert p.objective(w, tau) == pytest.approx(least, rel=1e-9)
        assert l1port.certify(on_support(p, support, base), tau, w, tolerance=1e-10)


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


def test_a_long_search_shows_progress(monkeypatch, caplog, problem):
    monkeypatch.setattr(search, "_TELL_EVERY", 0.0)
    with caplog.at_level("INFO", "l1port"):
        sparsify(problem, assets=3, effort=20)
    assert "of 20 solves" in caplog.text


@pytest.mark.parametrize(
    "options", [{}, {"assets": 2, "trades": 2}, {"assets": 2.5}, {"assets": 2, "effort": 0}]
)
def test_bad_arguments(problem, options):
    with pytest.raises(l1port.InputError):
        sparsify(problem, **options)
