"""A bad option is refused by name when the backend is built."""

import numpy as np
import pytest

import l1port
from l1port.backends.registry import resolve
from l1port.backends.set_up import options
from l1port.backends.solvers.cvxpy import Cvxpy
from tests.support import needs, quick_compare

MODULES = {
    "cvxpy:highs": "highspy",
    "cvxpy:piqp": "piqp",
    "cvxpy:daqp": "daqp",
    "daqp": "daqp",
    "cvxcla": "cvxcla",
    "sklearn-lars": "sklearn",
    "sklearn-cd": "sklearn",
    "spams": "spams",
}
# A numeric option of each backend, and then faults peculiar to it.
BAD = {
    "osqp": ("eps_abs", {"max_iter": 0, "alpha": 2.5, "solver_type": "x", "formulation": "x"}),
    "cvxpy:osqp": ("eps_abs", {"max_iter": 0, "sigma": -1.0, "warm_start": "no", "method": "x"}),
    "cvxpy:clarabel": (
        "tol_feas",
        {"max_iter": 2**40, "direct_solve_method": "x", "max_step_fraction": -1.0, "gp": True},
    ),
    "cvxpy:scs": ("eps_abs", {"max_iters": 0, "alpha": 2.5}),
    "cvxpy:highs": ("time_limit", {"presolve": "x", "qp_iteration_limit": 2.5}),
    "cvxpy:piqp": ("eps_abs", {"max_iter": 0, "tau": 2.5}),
    "cvxpy:daqp": ("primal_tol", {"iter_limit": 2.5, "time_limit": 1.0}),
    "daqp": (
        "primal_tol",
        {"iter_limit": 2.5, "cycle_tol": 2**40, "sing_tol": 2.5, "formulation": "x"},
    ),
    "cvxcla": ("tol", {"gram": "no", "x": 1.0, "lower": 0.0}),
    "sklearn-lars": (
        "eps",
        {"method": "x", "Gram": 1, "return_path": False, "return_n_iter": True, "epsilon": 0},
    ),
    "sklearn-cd": ("tol", {"max_iter": 0, "selection": "x", "precompute": "x", "alphas": 1}),
    "spams": ("epsilon", {"max_length_path": 1, "gram": "no", "cholesky": 2, "lambda1": 1.0}),
    "small-eps": ("epsilon", {"epsilon": 1e-320}),
}


def case(name, *values):
    return pytest.param(name, *values, marks=[needs(MODULES[name])] if name in MODULES else [])


def faults():
    for name, (numeric, peculiar) in BAD.items():
        common = [(numeric, value) for value in ("x", -1.0, np.nan, [1.0, 2.0])]
        for fault in [*common, ("nonsense", 1), ("accuracy", 2), *peculiar.items()]:
            yield case(name, *fault)


@pytest.mark.parametrize(("name", "option", "value"), list(faults()), ids=str)
def test_a_bad_option_is_refused_by_name(name, option, value, capfd):
    with pytest.raises(l1port.InputError, match=rf"'{name}'.*\b{option}\b"):
        resolve(name, **{option: value})
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("name", "options"),
    [
        case("osqp", {"rho": 0.2, "time_limit": np.inf, "max_iter": np.int64(50_000)}),
        case("cvxpy:osqp", {"warm_start": False, "canon_backend": "SCIPY"}),
        case("cvxpy:clarabel", {"direct_solve_method": "qdldl", "solver_verbose": 0}),
        case("cvxpy:scs", {"use_quad_obj": True, "alpha": 1.4}),
        case("cvxpy:highs", {"highs_options": {"presolve": "off"}}),
        case("cvxpy:daqp", {"iter_limit": 1e4, "warm_start": True, "eta_prox": 1e-11}),
        case("daqp", {"iter_limit": 1e4, "eps_prox": -1e-6}),
        case("daqp", {"eps_prox": 0.0}),
        case("spams", {"gram": 0, "max_length_path": 1e3, "epsilon": 2e-5}),
        case("cvxcla", {"tol": 1e-10, "gram": 0}),
        case("sklearn-lars", {"max_iter": 1e4, "positive": 0, "Gram": None}),
    ],
)
def test_good_options_are_taken(problem, name, options):
    weights = l1port.solve(problem, [0.01], name, **options).weights
    np.testing.assert_allclose(weights, l1port.solve(problem, [0.01]).weights, atol=1e-5)


def test_only_the_option_at_fault_is_blamed_and_with_the_solvers_reason():
    with pytest.raises(l1port.InputError, match=r"refuses alpha=2\.5: .*between 0 and 2"):
        resolve("osqp", rho=0.2, alpha=2.5, max_iter=100)


def test_options_that_clash_are_named_together():
    with pytest.raises(l1port.InputError, match="refuses eps_abs=0, eps_rel=0: "):
        resolve("osqp", eps_abs=0, eps_rel=0)


def test_compare_refuses_before_any_backend_runs(problem):
    class Untouched:
        name = "untouched"

        def solve(self, problem, taus):
            pytest.fail("the race began")

    with pytest.raises(l1port.InputError, match="alpha"):
        quick_compare(problem, [Untouched(), "osqp"], options={"osqp": {"alpha": 2.5}})


def test_options_are_tried_once_and_only_when_given(monkeypatch):
    tried = []
    monkeypatch.setattr(options, "_accepted", set())
    for native in {}, {"depth": 1}, {"depth": 1}, {"depth": 1.0}:
        options.try_options("any", native, lambda problem, taus, given: tried.append(repr(given)))
    assert tried == ["{'depth': 1}", "{'depth': 1.0}"]


@needs("piqp")
def test_an_option_named_backend_reaches_piqp(problem, monkeypatch):
    import piqp

    backend, solve, solved = Cvxpy("piqp", backend="dense"), piqp.DenseSolver.solve, []
    monkeypatch.setattr(piqp.DenseSolver, "solve", lambda solver: solved.append(solve(solver)))
    assert l1port.solve(problem, [0.01], backend).status == ("solved",)
    assert len(solved) == 1
    with pytest.raises(l1port.InputError, match=r"'cvxpy:piqp'.*backend='x'"):
        Cvxpy("piqp", backend="x")
