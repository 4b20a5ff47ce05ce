import numpy as np
import pytest
from scipy.linalg import hadamard

import l1port
from l1port.bench.problems.degenerate import degenerate_problem
from l1port.harness.synthetic import factor_returns
from tests.oracles import assert_exact, kkt_error
from tests.support import CASES, SOLVABLE, case_problem, paper_windows, shared


@pytest.mark.parametrize("name", SOLVABLE)
def test_each_case_gives_its_optimum(name):
    case, problem = CASES[name], case_problem(name)
    path = l1port.solve_path(problem)
    assert_exact(problem, path)
    on_grid = l1port.solve(problem, case["taus"]).weights
    known = case["weights"] or [None] * len(on_grid)
    for tau, objective, weights, ours in zip(
        case["taus"], case["objective"], known, on_grid, strict=True
    ):
        assert problem.objective(ours, tau) == pytest.approx(objective, rel=1e-8)
        np.testing.assert_allclose(path.at(tau).weights, ours, atol=1e-12)
        if weights is not None:
            np.testing.assert_allclose(ours, weights, atol=1e-6)


def test_the_infeasible_case_names_its_rows():
    with pytest.raises(l1port.InfeasibleError, match=r"row 0 of A.*row 1 of A"):
        l1port.solve_path(case_problem("equal-means-infeasible"))


@pytest.mark.parametrize("dataset", ["ff48", "ff100"])
def test_the_papers_windows_meet_the_kkt_conditions(dataset):
    for window in paper_windows(dataset):
        problem = l1port.markowitz(window)
        path = l1port.solve_path(problem)
        assert path.taus[-1] == 0
        assert kkt_error(problem, path) < 1e-9
        assert path.verify(1e-9)


def test_the_first_window_gives_the_known_figures():
    problem = l1port.markowitz(12 * paper_windows("ff48")[0])
    path = l1port.solve_path(problem)
    assert problem.a[0] == pytest.approx(0.0653, abs=5e-5)
    assert path.taus[0] == pytest.approx(13.8326, abs=5e-5)
    assert (path.long_only().n_assets, len(path)) == (5, 68)


@pytest.mark.parametrize("name", ["hangseng31_weekly_prices.csv", "sp457_weekly_prices.csv"])
@pytest.mark.parametrize("options", [{}, {"budget": None}, {"upper": 0.05}])
def test_index_trackers_verify(name, options):
    problem = l1port.tracking(l1port.read_returns(shared(name)), "Index", **options)
    path = l1port.solve_path(problem)
    assert path.taus[-1] == 0
    assert path.verify()
    assert kkt_error(problem, path) < 1e-9


def test_an_orthogonal_design_is_soft_thresholding_with_one_breakpoint_per_level():
    H, levels = hadamard(64) / 8.0, np.repeat([3.0, -3.0, 2.0, -1.0], 16)
    path = l1port.solve_path(l1port.Problem(H, H @ levels))
    np.testing.assert_allclose(path.taus, [6, 4, 2, 0], atol=1e-12)
    assert [len(events) for events in path.events] == [32, 16, 16, 0]
    np.testing.assert_allclose(
        path.at(3.0).weights, np.sign(levels) * np.maximum(abs(levels) - 1.5, 0)
    )


def test_options_beside_their_underlying():
    moves = np.linspace(-0.3, 0.3, 25)[:, None]
    strikes = np.linspace(-0.2, 0.2, 9)
    X = np.hstack(
        [moves, np.maximum(moves - strikes, 0), np.maximum(strikes - moves, 0), 0 * moves + 1]
    )
    problem = l1port.hedging(X, -(moves[:, 0] ** 2))
    assert_exact(problem, l1port.solve_path(problem))


def test_inequalities_give_the_same_path_as_the_bounds_that_they_spell_out():
    R = factor_returns(30, 12)
    bounds = l1port.markowitz(R, lower=-0.05, upper=0.2)
    rows = l1port.markowitz(R, G=np.vstack([np.eye(12), -np.eye(12)]), h=[0.2] * 12 + [0.05] * 12)
    taus = np.append(l1port.solve_path(bounds).taus, 1.0)
    np.testing.assert_allclose(
        l1port.solve(rows, taus).weights, l1port.solve(bounds, taus).weights, atol=1e-10
    )


@pytest.mark.parametrize("limits", [{}, {"lower": -0.01, "upper": 0.03}])
def test_a_screened_problem_is_exact(limits):
    problem = l1port.markowitz(factor_returns(80, 1500), **limits)
    path = l1port.solve_path(problem)
    assert kkt_error(problem, path) < 1e-10
    assert path.verify(1e-10)


def test_many_ties_between_smooth_columns_are_sorted_out():
    """The least-index rule alone needs exponentially many events here."""
    spots, strikes = np.linspace(0.6, 1.4, 21)[:, None], np.linspace(0.7, 1.3, 40)
    calls = np.logaddexp(0, (spots - strikes) / 0.1)
    y = 1.0 * (spots[:, 0] > 1)
    problem = l1port.Problem(calls / (y @ calls), y)  # every column ties at tau0
    assert_exact(problem, l1port.solve_path(problem))


def test_a_limit_on_a_nearly_worthless_asset_holds():
    R = factor_returns(20, 4) * [1, 1, 1, 1e-7]
    for sign in 1, -1:
        problem = l1port.tracking(R, np.cos(np.arange(20)), G=[[0, 0, 0, sign]], h=[0])
        assert (sign * l1port.solve_path(problem).weights[:, 3]).max() <= 1e-12


def test_a_single_feasible_point_has_no_trades_and_no_events():
    for seed in range(50):
        path = l1port.solve_path(
            l1port.adjustment(factor_returns(9, 2, seed), [0.3, 0.7], costs=[1, 0])
        )
        assert (path.taus.tolist(), path.weights.tolist(), path.events) == (
            [0],
            [[0.3, 0.7]],
            ((),),
        )


@pytest.mark.parametrize("family", ["tall-duplicate", "nested-groups"])
def test_each_variant_of_the_kernel(family):
    problem = degenerate_problem(family, 1)
    assert_exact(problem, l1port.solve_path(problem))
