import numpy as np
import osqp
import pytest

import l1port
from l1port.backends.set_up.programme import FORMULATIONS
from l1port.harness.grids import make_grid
from l1port.harness.judging.verdicts import judge
from tests.support import (
    CASES,
    GENERIC,
    SOLVABLE,
    case_problem,
    needs,
    paper_windows,
    quick_compare,
)

HIGHS = pytest.param("cvxpy:highs", marks=needs("highspy"))
PEERS = [
    pytest.param("cvxcla", marks=needs("cvxcla")),
    pytest.param("daqp", marks=needs("daqp")),
    pytest.param("sklearn-lars", marks=needs("sklearn")),
]


@pytest.mark.parametrize("name", ["homotopy", *GENERIC, "cvxpy:scs", HIGHS, "small-eps", *PEERS])
def test_built_in_backends_conform(name):
    # lars_path's normal equations cannot carry an epsilon small enough for 1e-6.
    outcomes = l1port.check_backend(name, tolerance=1e-5 if name == "sklearn-lars" else 1e-6)
    wider = {"sell and short costs", "a reward", "caps on gross and turnover"}
    declined = {
        "cvxcla": {"a zero cost"},
        "sklearn-lars": {"a zero cost", "bounds", "inequalities"} | wider,
    }
    assert {check for check, outcome in outcomes.items() if outcome != "passed"} == declined.get(
        name, set()
    )


@pytest.mark.parametrize("name", GENERIC)
@pytest.mark.slow
def test_the_papers_windows(name):
    close = []
    for window in paper_windows("ff48") + paper_windows("ff100"):
        problem = l1port.markowitz(window)
        taus = make_grid(problem, 20)
        answers = {backend: l1port.solve(problem, taus, backend) for backend in ("homotopy", name)}
        within = abs(answers[name].weights - answers["homotopy"].weights).max(axis=1) <= 1e-6
        if not within.all():
            verdicts = np.array(
                [f.verdict for f in judge(problem, answers, "homotopy", 1e-6)[name]]
            )
            assert set(verdicts[~within]) <= {"inaccurate", "failed"}
        close += list(within)
    assert len(close) == 1200
    assert np.mean(close) >= 0.99


@pytest.mark.parametrize("name", SOLVABLE)
def test_generic_backends_solve_the_hard_cases(name):
    result = quick_compare(case_problem(name), taus=CASES[name]["taus"])
    allowed = {"agrees", "equivalent"} if None in (CASES[name]["weights"] or [None]) else {"agrees"}
    assert set(result.to_frame().verdict) <= allowed, result


@pytest.mark.parametrize("name", GENERIC)
def test_infeasible_is_never_solved(name):
    solution = l1port.solve(case_problem("equal-means-infeasible"), [1.0, 0.1], name)
    assert solution.status == ("infeasible", "infeasible")
    assert np.isnan(solution.weights).all()


@pytest.mark.parametrize("name", GENERIC)
@pytest.mark.parametrize(
    ("native", "status"),
    [({"max_iter": 2}, "iteration-limit"), ({"time_limit": 1e-9}, "time-limit")],
)
def test_native_limits_pass_through_and_are_not_solved(problem, name, native, status):
    solution = l1port.solve(problem, [0.01, 0.001], name, **native)
    assert solution.status == (status, status)
    assert np.isnan(solution.weights).all()


@pytest.mark.parametrize("name", [*GENERIC, *PEERS])
def test_an_unknown_native_option_is_named(problem, name):
    with pytest.raises(l1port.InputError, match="nonsense"):
        l1port.solve(problem, [0.01], name, nonsense=1)


@pytest.mark.parametrize("formulation", FORMULATIONS[1:])
@pytest.mark.parametrize("name", ["osqp", "cvxpy"])
def test_every_formulation_is_the_same_problem(returns, name, formulation):
    limits = {"lower": [0.02] + [-0.1] * 9, "upper": 0.3, "G": [[1] * 5 + [0] * 5], "h": [0.4]}
    problem = l1port.adjustment(returns, np.linspace(-0.2, 0.4, 10), costs=np.arange(10), **limits)
    assert quick_compare(problem, [name], 5, options={name: {"formulation": formulation}}).ok


def test_a_looser_accuracy_reaches_the_solver(problem):
    errors = [
        quick_compare(problem, ["cvxpy"], accuracy=a).summary().weight_difference[1]
        for a in (1e-2, 1e-6)
    ]
    assert errors[1] < 1e-6 < errors[0] < 1e-2


def test_small_eps_errs_in_proportion_to_epsilon(problem):
    runs = [
        quick_compare(problem, ["small-eps"], options={"small-eps": {"epsilon": e}})
        for e in (1e-3, 1e-5, 1e-8)
    ]
    errors = np.array([run.summary().weight_difference[1] for run in runs])
    np.testing.assert_allclose(errors / errors[0], [1, 1e-2, 1e-5], rtol=0.1)
    assert [run.ok for run in runs[::2]] == [False, True]


@pytest.mark.parametrize("name", ["osqp", "cvxpy:osqp"])
def test_a_ctrl_c_that_osqp_catches_is_raised_again(problem, name, monkeypatch):
    solve = osqp.OSQP.solve

    def interrupted(*arguments, **options):
        result = solve(*arguments, **options)
        result.info.status_val, result.info.status = 10, "interrupted"
        return result

    monkeypatch.setattr(osqp.OSQP, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        l1port.solve(problem, [0.01], name)


def test_osqp_keeps_stdout_clean(capfd, returns):
    l1port.solve(l1port.Problem(returns, returns.S1, costs=0), [0.0], "osqp")
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", PEERS[:2])
def test_peers_take_bounds_that_exclude_zero(returns, name):
    assert quick_compare(
        l1port.markowitz(returns, lower=[0.05] + [-0.1] * 9, upper=0.3), [name], 5
    ).ok


def test_limits_far_out_of_reach_do_no_harm_and_are_not_ignored(returns):
    problem = l1port.markowitz(returns, lower=-1e9, upper=1e9, G=np.ones((1, 10)), h=[1e12])
    assert quick_compare(problem, taus=5).ok
    reached = l1port.Problem(np.diag([1.0, 1.0, 1e-8]), np.ones(3), upper=1e7)
    assert not l1port.solve(reached, [0.0], "cvxpy").weights[0, 2] > 1e7
