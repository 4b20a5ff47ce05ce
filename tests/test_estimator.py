import numpy as np
import pytest

import l1port
from l1port.harness.synthetic import factor_market

pytest.importorskip("sklearn")
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.utils.estimator_checks import parametrize_with_checks

from l1port.estimator import SparsePortfolio

X = factor_market(60, 20)


@pytest.mark.filterwarnings("ignore:These returns look like prices")
@parametrize_with_checks([SparsePortfolio(tau=0.1)])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("backend", ["homotopy", "osqp"])
def test_it_is_the_formulation(backend):
    limits = {"upper": {"S3": 0.01}, "ridge": 1e-3}
    fitted = clone(SparsePortfolio(0.01, backend=backend, **limits)).fit(X)
    expected = l1port.solve(l1port.markowitz(X, **limits), [0.01]).weights[0]
    np.testing.assert_allclose(fitted.weights_, expected, atol=1e-7)
    assert list(fitted.feature_names_in_) == list(X)
    assert fitted.score(X) == pytest.approx(-(X @ expected).var(ddof=0))
    with pytest.raises(ValueError, match="feature names"):
        fitted.predict(X.iloc[:, ::-1])


def test_holdings_stay_under_a_large_tau():
    held = dict.fromkeys(X, 1 / 20)
    np.testing.assert_allclose(SparsePortfolio(1e3, holdings=held).fit(X).weights_, 1 / 20)


def test_cv_chooses_tau():
    stocks, split = X.drop(columns="S1"), TimeSeriesSplit(3)
    found = l1port.cross_validate(X, l1port.tracking, index="S1", folds=split)
    assert SparsePortfolio(cv=split).fit(stocks, X.S1).tau_ == found.tau
    assert SparsePortfolio("cv:sparsest", cv=split).fit(stocks, X.S1).tau_ == found.sparsest_tau


def test_a_grid_search_prefers_a_penalty():
    search = GridSearchCV(SparsePortfolio(), {"tau": [0.0, 0.02]}, cv=TimeSeriesSplit(2)).fit(X)
    assert search.best_params_ == {"tau": 0.02}


@pytest.mark.parametrize("cv", [None, 5, TimeSeriesSplit(3)])
@pytest.mark.parametrize("labels", [X.index, X.index.strftime("%b-%y")])
def test_shuffled_dated_rows_are_validated_in_order_of_time(cv, labels):
    shuffled = X.set_axis(labels).sample(frac=1, random_state=0)
    found = l1port.cross_validate(X, l1port.tracking, index="S1", folds=cv or 5)
    fitted = SparsePortfolio(cv=cv).fit(shuffled.drop(columns="S1"), shuffled.S1)
    assert fitted.tau_ == pytest.approx(found.tau)
    np.testing.assert_allclose(fitted.weights_, found.path.at(found.tau).weights, atol=1e-10)


def test_labels_that_would_mislead(caplog):
    SparsePortfolio(0.01).fit(X.drop(columns="S1"), X.S1[::-1])
    assert "matched by position" in caplog.text
    with pytest.raises(l1port.InputError, match="looks like labels"):
        SparsePortfolio(0.01).fit(X.assign(year=X.index.year))


def test_costs_by_side_and_caps():
    terms = {"sell_costs": 3.0, "short_costs": 1.0, "max_gross": 1.1, "max_turnover": 0.5}
    terms |= {"holdings": np.full(20, 0.05)}
    expected = l1port.solve(l1port.markowitz(X, **terms), [1e-4]).weights[0]
    np.testing.assert_allclose(clone(SparsePortfolio(1e-4, **terms)).fit(X).weights_, expected)


def test_one_that_was_pickled_without_them():
    old = SparsePortfolio(0.01)
    del old.sell_costs, old.short_costs, old.max_gross, old.max_turnover
    np.testing.assert_array_equal(old.fit(X).weights_, clone(old).fit(X).weights_)
