import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import l1port
from l1port.harness.synthetic import factor_returns


def test_tau_min_ends_the_path_exactly_there(problem):
    whole = l1port.solve_path(problem)
    for stop in whole.taus[3], whole.taus[3:5].mean():
        part = l1port.solve_path(problem, tau_min=stop)
        assert part.taus[-1] == stop
        np.testing.assert_array_equal(part.taus[:-1], whole.taus[whole.taus > stop])
        np.testing.assert_allclose(part.weights[-1], whole.at(stop).weights, atol=1e-15)
        assert part.verify()
        with pytest.raises(l1port.InputError, match="below the end of this path"):
            part.at(stop / 2)


def test_tau_min_above_tau0_leaves_the_start(problem):
    assert l1port.solve_path(problem, tau_min=1e9).taus.tolist() == [
        l1port.solve_path(problem).taus[0]
    ]


def test_max_assets_stops_at_that_many(problem):
    path = l1port.solve_path(problem, max_assets=8)
    assert path.tradeoff().assets.max() == 8
    assert path.with_assets(8).tau == l1port.solve_path(problem).with_assets(8).tau


def test_a_start_with_too_many_assets_is_announced(problem, caplog):
    assert len(l1port.solve_path(problem, max_assets=1)) == 1
    assert "more than max_assets = 1" in caplog.text


@pytest.mark.parametrize(
    "options", [{"tau_min": -1}, {"tau_min": np.nan}, {"max_assets": 0}, {"max_assets": 2.5}]
)
def test_bad_stops_are_named(problem, options):
    with pytest.raises(l1port.InputError, match=next(iter(options))):
        l1port.solve_path(problem, **options)


def test_the_grid_matches_the_path_in_the_callers_order(returns):
    problem = l1port.markowitz(returns, upper=0.3, G=[[1] * 5 + [0] * 5], h=[0.4])
    path = l1port.solve_path(problem)
    taus = [path.taus[2], 0.0, 50 * path.taus[0], path.taus[1:3].mean(), 0.0]
    solution = l1port.solve(problem, taus)
    for tau, w, nu in zip(taus, solution.weights, solution.multipliers, strict=True):
        np.testing.assert_allclose(w, path.at(tau).weights, atol=1e-14)
        np.testing.assert_array_equal(w == 0, path.at(tau).weights == 0)
        free = (w != 0) & (w != 0.3)
        gradient = 2 * problem.R.T @ (problem.R @ w - problem.y) + tau * np.sign(w)
        np.testing.assert_allclose(
            (gradient + nu @ np.vstack([problem.A, problem.G]))[free], 0, atol=1e-12
        )


@pytest.mark.filterwarnings("ignore:The target return")
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"upper": 0.05}, r"the budget \(= 1\); the upper bounds of asset 'S1'.*adding up to 0.5"),
        ({"lower": 0, "target_return": 1.0}, r"target return.*lower bounds.*mean returns run from"),
        (
            {"G": [[1] * 5 + [0] * 5, [1] + [0] * 9, [0] * 5 + [1] * 5], "h": [0.4, 0.3, 0.5]},
            r"budget \(= 1\); row 0 of G \(<= 0.4\); row 2 of G \(<= 0.5\)\.$",
        ),
    ],
)
def test_a_conflict_names_just_its_parts(returns, options, words):
    with pytest.raises(l1port.InfeasibleError, match=words):
        l1port.solve(l1port.markowitz(returns, **options), [1.0])


def test_markowitz_explains_equal_means(returns):
    with pytest.raises(l1port.InfeasibleError, match=r"same mean return, 0\.01"):
        l1port.solve_path(l1port.markowitz(returns - returns.mean() + 0.01, 0.02))


def test_demeaned_returns_constrain_nothing_but_the_budget(returns):
    R = (returns - returns.mean()).to_numpy()
    plain = l1port.Problem(R, np.zeros(len(R)), np.ones((1, 10)), [1.0])
    np.testing.assert_allclose(
        l1port.solve_path(l1port.markowitz(R)).weights, l1port.solve_path(plain).weights, atol=1e-12
    )


def test_threads_do_not_disturb_each_other():
    problems = [l1port.markowitz(factor_returns(100, 1200, seed)) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        for problem, path in zip(problems, pool.map(l1port.solve_path, problems), strict=True):
            np.testing.assert_array_equal(path.taus, l1port.solve_path(problem).taus)


def test_a_path_survives_pickling(problem):
    path = l1port.solve_path(problem)
    copy = pickle.loads(pickle.dumps(path))
    np.testing.assert_array_equal(l1port.solve_path(copy.problem).weights, copy.weights)
