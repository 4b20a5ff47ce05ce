import tracemalloc

import numpy as np
import pytest

import l1port
from l1port import cross_validate
from l1port.harness.synthetic import factor_market
from l1port.report.plots import canvas

RETURNS = factor_market(60, 25)


@pytest.mark.parametrize("ridge", [0.0, 0.01])
def test_it_is_the_loop_that_it_describes(ridge):
    taus, losses = np.array([0.05, 0.005, 0.0005]), []
    for start in 30, 40, 50:
        train, share = RETURNS[:start], start / 60
        W = l1port.solve(l1port.markowitz(train, ridge=ridge * share), taus * share).weights
        earned = RETURNS[start : start + 10].to_numpy() @ W.T
        losses.append(((earned - train.to_numpy().mean()) ** 2).mean(axis=0))
    found = cross_validate(RETURNS, folds=3, taus=taus[::-1], ridge=ridge)
    np.testing.assert_allclose(found.loss, np.mean(losses, axis=0))
    np.testing.assert_allclose(found.error, np.std(losses, axis=0, ddof=1) / 3**0.5)
    assert found.tau == taus[found.loss.argmin()]


def test_the_sparsest_is_within_one_error_and_no_penalty_overfits():
    found = cross_validate(RETURNS)
    curve = found.to_frame()
    near = curve[curve.loss <= curve.loss[found.tau] + curve.error[found.tau]]
    assert near.assets[found.sparsest_tau] == near.assets.min()
    assert curve.loss[0.0] > 1.5 * curve.loss[found.tau]
    assert len(found.plot(canvas()[1]).get_legend().get_texts()) == 4


def test_an_index_is_cut_into_folds_too():
    named = cross_validate(RETURNS, l1port.tracking, index="S1")
    rest = RETURNS.drop(columns="S1")
    for returns, index in (rest, RETURNS.S1[::-1]), (rest.to_numpy(), RETURNS.S1.to_numpy()):
        np.testing.assert_allclose(
            cross_validate(returns, l1port.tracking, index=index).loss, named.loss
        )


def test_a_mean_loss_keeps_its_tau():
    rest = RETURNS.drop(columns="S1")
    summed = cross_validate(rest, l1port.tracking, index=-RETURNS.S1, budget=None)
    mean = cross_validate(rest, l1port.hedging, exposure=RETURNS.S1)
    np.testing.assert_allclose(mean.loss, summed.loss)
    assert summed.tau == pytest.approx(60 * mean.tau)
    assert cross_validate(RETURNS, lambda r: l1port.mean_variance(r.cov())).tau > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"returns": RETURNS[::-1]}, "oldest to newest"),
        ({"folds": 31}, "at least 62 periods"),
        ({"folds": [([0, 1], [99])] * 2}, "pairs of rows"),
        ({"build": len}, "must give a Problem"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(l1port.InputError, match=message):
        cross_validate(**{"returns": RETURNS} | options)


def test_what_cannot_be_validated_is_named():
    unlikely = {"exposure": RETURNS.iloc[:, 0], "probabilities": (np.arange(60) < 54) / 54}
    for build, options, message in [
        ("tracking", {}, "build must be a function"),
        (l1port.mean_variance, {}, "Give a function that estimates it"),
        (l1port.hedging, unlikely, "In fold 5, tested on 6 periods: Their probabilities are all 0"),
    ]:
        with pytest.raises(l1port.InputError, match=message):
            cross_validate(RETURNS, build, **options)


@pytest.mark.parametrize("yearly", [1, 12])
@pytest.mark.parametrize("spell", [lambda r: r, lambda r: r.to_numpy()])
def test_a_utility_is_scored_on_singular_test_folds(yearly, spell):
    returns, taus, losses = l1port.read_returns("docs/examples/returns.csv"), [0.1, 1e-3, 0.0], []

    def utility(r):
        cov, mean = np.cov(r, rowvar=False), np.asarray(r).mean(axis=0)
        return l1port.mean_variance(yearly * cov, yearly * mean, risk_aversion=5, benchmark=1 / 12)

    for start in range(30, 60, 6):
        active = l1port.solve(utility(returns[:start]), taus).weights - 1 / 12
        losses.append(yearly * (returns[start : start + 6] @ active.T).var())
    found = cross_validate(spell(returns), utility, taus=taus)
    np.testing.assert_allclose(found.loss, np.mean(losses, axis=0))


def test_many_taus_need_no_array_of_taus_by_assets():
    returns = factor_market(20, 2000)
    cross_validate(returns, folds=2)
    tracemalloc.start()
    found = cross_validate(returns, folds=2, taus=100_000)
    curve, peak = found.to_frame(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6  # such an array has 1,600 MB
    few = found.taus[::9973]
    np.testing.assert_allclose(cross_validate(returns, folds=2, taus=few).loss, curve.loss[few])
    assert curve.assets[few].tolist() == [found.path.at(tau).n_assets for tau in few]


def test_a_splitter_that_runs_forward_needs_the_dates_in_order():
    splitters = pytest.importorskip("sklearn.model_selection")
    with pytest.raises(l1port.InputError, match="oldest to newest"):
        cross_validate(RETURNS[::-1], folds=splitters.TimeSeriesSplit(3))
    one, other = (cross_validate(r, folds=splitters.KFold(3)) for r in (RETURNS, RETURNS[::-1]))
    assert one.tau == pytest.approx(other.tau)


def test_a_fold_is_not_scored_on_other_assets():
    with pytest.raises(l1port.InputError, match=r"In fold 1.*other assets"):
        cross_validate(RETURNS, lambda r: l1port.markowitz(r[r.std().nsmallest(8).index]))
