"""Each way of setting up a rival solves the same problem, and says so only when it has."""

import numpy as np
import osqp
import pytest

import l1port
from l1port.backends.set_up.scaled import Scaled
from l1port.backends.vetting.exact import start_of_grid
from l1port.harness.synthetic import factor_returns
from tests.support import needs, paper_windows

SHAPES = pytest.mark.parametrize("shape", [(80, 12), (12, 12), (10, 25)], ids=str)
GRID = np.array([0.1, 1.5, 0.01, 0.3, 0.1])


def uneven(R):
    n = R.shape[1]
    return {"costs": np.linspace(0.5, 3, n), "holdings": np.linspace(-1, 3, n) / n}


KINDS = {
    "markowitz": l1port.markowitz,
    "free": lambda R: l1port.Problem(R[:, 1:], R[:, 0]),
    "free, uneven": lambda R: l1port.Problem(R[:, 1:], R[:, 0], **uneven(R[:, 1:])),
    "uneven": lambda R: l1port.Problem(R, R[:, 0] / 2, np.ones((1, R.shape[1])), [1], **uneven(R)),
    "zero costs": lambda R: l1port.markowitz(R, costs=np.arange(R.shape[1]) > 2),
}


def error(problem, grid, name, **options):
    taus = start_of_grid(problem) * grid
    exact = l1port.solve(problem, taus).weights
    return abs(l1port.solve(problem, taus, name, **options).weights - exact).max()


def test_the_gram_matrix_needs_no_copy_of_the_returns(problem):
    plain, early = Scaled(problem), Scaled(problem, with_gram=True)
    for scaled in plain, early:
        gram, pull = scaled.gram, scaled.pull
        assert "R" not in vars(scaled)
        np.testing.assert_allclose(gram, plain.problem.R.T @ scaled.R / plain.column_size)
        np.testing.assert_allclose(pull, scaled.y @ scaled.R)


@needs("daqp")
@SHAPES
@pytest.mark.parametrize("kind", KINDS)
def test_daqps_dual_agrees_with_its_primal(shape, kind):
    problem = KINDS[kind](factor_returns(*shape))
    taus = start_of_grid(problem) * GRID
    primal, dual = (l1port.solve(problem, taus, "daqp", formulation=f) for f in ("primal", "dual"))
    assert set(dual.status) == {"solved"}
    np.testing.assert_allclose(dual.weights, primal.weights, atol=1e-7)
    traded = GRID < 1  # with too few trades the multipliers are not unique
    np.testing.assert_allclose(dual.multipliers[traded], primal.multipliers[traded], atol=1e-7)


@needs("daqp")
def test_daqps_dual_takes_tall_data_of_low_rank(returns):
    problem = l1port.markowitz(np.hstack([returns, returns.iloc[:, :2]]))
    tau = 0.01 * start_of_grid(problem)
    exact, dual = (l1port.solve(problem, [tau], b).weights[0] for b in ("homotopy", "daqp"))
    assert problem.objective(dual, tau) == pytest.approx(problem.objective(exact, tau), rel=1e-9)


@needs("daqp")
def test_daqps_dual_names_a_conflict(problem):
    conflict = l1port.Problem(problem.R, problem.y, np.ones((2, 10)), [1.0, 1.001])
    assert l1port.solve(conflict, [0.1], "daqp", formulation="dual").status == ("infeasible",)


@needs("daqp")
def test_daqp_is_accurate_on_the_papers_windows():
    for window in paper_windows("ff48") + paper_windows("ff100"):
        assert error(l1port.markowitz(window), np.geomspace(1, 1e-3, 100), "daqp") <= 1e-6


@pytest.mark.parametrize("name", ["osqp", "cvxpy:osqp"])
def test_osqp_starts_loose_unless_given_a_tolerance(problem, name, monkeypatch):
    solve, used = osqp.OSQP.solve, []

    def watched(solver, **options):
        used.append(solver.settings.eps_abs)
        return solve(solver, **options)

    l1port.solve(problem, [0.01], name, eps_abs=1e-8)  # the option's trial
    monkeypatch.setattr(osqp.OSQP, "solve", watched)
    assert error(problem, GRID, name) <= 1e-9
    assert used[0] == pytest.approx(1e-3)
    used.clear()
    l1port.solve(problem, [0.01, 0.001], name, eps_abs=1e-8)
    assert used == [1e-8, 1e-8]


@needs("sklearn")
@SHAPES
@pytest.mark.parametrize("kind", ["markowitz", "free", "uneven"])
@pytest.mark.parametrize("options", [{}, {"Gram": None}], ids=str)
def test_lars_with_and_without_the_gram_matrix(shape, kind, options):
    assert error(KINDS[kind](factor_returns(*shape)), GRID, "sklearn-lars", **options) <= 1e-5


@needs("sklearn")
def test_coordinate_descent_conforms():
    outcomes = l1port.check_backend("sklearn-cd")
    passed = {check for check, outcome in outcomes.items() if outcome == "passed"}
    assert passed == {"no constraints", "more assets than periods"}


@needs("sklearn")
@SHAPES
@pytest.mark.parametrize("kind", ["free", "free, uneven"])
@pytest.mark.parametrize("precompute", [True, False])
def test_coordinate_descent_with_and_without_the_gram_matrix(shape, kind, precompute):
    problem = KINDS[kind](factor_returns(*shape))
    assert error(problem, GRID, "sklearn-cd", precompute=precompute) <= 1e-6


@needs("sklearn")
def test_coordinate_descent_names_its_iteration_limit():
    problem = KINDS["free"](factor_returns(80, 12))
    taus = start_of_grid(problem) * np.array([0.01, 2.0])
    answer = l1port.solve(problem, taus, "sklearn-cd", max_iter=2)
    assert answer.status == ("iteration-limit", "solved")


@needs("spams")
def test_spams_conforms():
    outcomes = l1port.check_backend("spams", tolerance=1e-5)  # its rows can be no heavier
    declined = {check for check, outcome in outcomes.items() if outcome != "passed"}
    wider = {"sell and short costs", "a reward", "caps on gross and turnover"}
    assert declined == {"a zero cost", "bounds", "inequalities"} | wider


@needs("spams")
@SHAPES
@pytest.mark.parametrize("kind", list(KINDS)[:-1])
@pytest.mark.parametrize("gram", [True, False])
def test_spams_with_and_without_the_gram_matrix_and_the_path(shape, kind, gram):
    problem = KINDS[kind](factor_returns(*shape))
    allowed = 4e-5 if len(problem.a) else 1e-7
    for grid in GRID, GRID[:1], GRID[1:2]:
        assert error(problem, grid, "spams", gram=gram) <= allowed


@needs("spams")
@SHAPES
def test_spams_takes_long_only_portfolios(shape):
    R = factor_returns(*shape)
    for problem in l1port.markowitz(R, lower=0), l1port.Problem(R[:, 1:], R[:, 0], lower=0):
        assert error(problem, GRID, "spams") <= 4e-5


@needs("spams")
def test_spams_does_not_call_a_miss_or_a_short_path_solved(problem):
    assert l1port.solve(problem, [0.01], "spams", epsilon=1.0).status == ("inaccurate",)
    for taus in [1e-4], [1e-4, 1e-3]:
        short = l1port.solve(problem, taus, "spams", max_length_path=3)
        assert set(short.status) == {"iteration-limit"}
