import sys

import numpy as np
import pytest

import l1port
from l1port.backends import registry
from l1port.backends.names import split_names
from l1port.backends.registry import temporary_names
from tests.support import Altered, python, write_plug_in

PLUG_IN = """
import l1port

class Mine:
    name = "mine"

    def solve(self, problem, taus):
        return l1port.Solution(taus, l1port.solve(problem, taus, "cvxpy").weights)
"""


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})


def test_names_ignore_case_and_cvxpy_means_clarabel():
    assert (
        registry.resolve("CVXPY").name
        == registry.resolve("cvxpy:Clarabel").name
        == "cvxpy:clarabel"
    )


@pytest.mark.parametrize("name", ["nope", "cvxpy:nope", "cvxpy:scipy", "osqp:x"])
def test_an_unknown_name_lists_those_available(problem, name):
    with pytest.raises(
        l1port.InputError, match=r"Available: homotopy, newton, auto, osqp, cvxpy:clarabel"
    ):
        l1port.solve(problem, [1.0], name)


def test_a_list_of_names_is_split_at_commas_only():
    assert split_names(" osqp,,My Code/Mine.py:Mine ,") == ["osqp", "My Code/Mine.py:Mine"]


def test_options_may_have_the_names_of_solves_own_arguments():
    options = {"backend": 1, "problem": 2, "taus": 3}
    l1port.register_backend("echo", lambda **given: Altered(repr(given)))
    assert registry.resolve("echo", **options).name == repr(options)


@pytest.mark.parametrize(("name", "extra"), [("daqp", "peers"), ("spams", "spams")])
def test_an_uninstalled_peer_names_its_extra(monkeypatch, name, extra):
    monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, f"l1port.backends.solvers.{name}", raising=False)
    registry._built_in.cache_clear()
    with pytest.raises(
        l1port.InputError, match=rf"not installed.*\[{extra}\].*Available: homotopy"
    ):
        registry.resolve(name)
    assert name not in l1port.available_backends()
    (row,) = (row for row in registry.describe_backends() if row["name"] == name)
    assert f"[{extra}]" in row["note"]


def test_instances_and_factories_register(problem):
    l1port.register_backend(Altered("One"))
    l1port.register_backend("two", Altered)
    assert {"one", "two"} <= set(l1port.available_backends())
    exact = l1port.solve(problem, [0.01], "ONE")
    assert list(exact.to_frame().columns) == list(problem.assets)
    np.testing.assert_array_equal(
        l1port.solve(problem, [0.01], "two", after=lambda W: -W).weights, -exact.weights
    )
    for name in "one", "osqp":
        with pytest.raises(l1port.InputError, match=r"already|built-in"):
            l1port.register_backend(name, Altered())


def test_an_unknown_option_is_refused(problem):
    with pytest.raises(l1port.InputError, match="polishing"):
        l1port.solve(problem, [1.0], polishing=True)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda taus: np.zeros((2, 10)), "not a Solution"),
        (lambda taus: l1port.Solution(taus, np.zeros((2, 3))), "shape"),
        (lambda taus: l1port.Solution(taus[::-1], np.zeros((2, 10))), "another order"),
    ],
)
def test_a_malformed_answer_is_refused(problem, answer, words):
    backend = Altered()
    backend.solve = lambda _, taus: answer(taus)
    with pytest.raises(l1port.SolverError, match=words):
        l1port.solve(problem, [1.0, 2.0], backend)


@pytest.mark.slow
def test_a_plug_in_is_found_through_its_entry_point(tmp_path):
    write_plug_in(tmp_path, PLUG_IN, mine="Mine", broken="Absent")
    code = (
        "import l1port; print(l1port.available_backends(), "
        "set(l1port.check_backend('Mine').values()))"
    )
    assert python("-c", code, PYTHONPATH=tmp_path).stdout.endswith("'broken', 'mine'] {'passed'}\n")
    done = python("-m", "l1port", "compare", "--backends", "broken", PYTHONPATH=tmp_path)
    assert (done.returncode, "fails to load" in done.stderr) == (2, True)


@pytest.mark.parametrize("name", ["newton", "auto", "piqp"])
def test_a_name_that_a_release_left_free_stays_the_users(name):
    class Mine:
        def solve(self, problem, taus):
            return l1port.Solution(taus, np.full((len(taus), 2), 7.0))

    Mine.name = name
    with temporary_names():
        l1port.register_backend(Mine)
        found = l1port.solve(l1port.Problem(np.eye(2), np.ones(2)), [0.1], name)
    assert found.weights.tolist() == [[7.0, 7.0]]
