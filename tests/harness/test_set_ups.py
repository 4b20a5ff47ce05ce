"""Several set-ups of one backend side by side, and what a stopped solver leaves behind."""

import numpy as np
import pytest

import l1port
from l1port.backends.names import split_names, split_set_up, with_set_up
from l1port.cli.shared.native import parse_options
from tests.support import ROOT, quick_compare

MINE = f"{ROOT}/docs/examples/mine.py:Mine"


def test_set_ups_run_side_by_side(problem):
    names = f"osqp,osqp[max_iter=5, rho=1.0],OSQP[rho=1.0,max_iter=5],{MINE}[max_iter=9],{MINE}"
    result = quick_compare(problem, names, 3)
    rows = result.summary().set_index("backend")
    assert rows.verdict.to_dict() == {
        "homotopy": "agrees",
        "osqp": "agrees",
        "osqp[max_iter=5,rho=1.0]": "failed",
        "mine[max_iter=9]": "failed",
        "mine": "agrees",
    }
    stopped, exact = result.solutions["mine[max_iter=9]"], result.solutions["homotopy"]
    assert np.isnan(stopped.weights).all()
    assert rows.weight_difference["mine[max_iter=9]"] == abs(stopped.iterates - exact.weights).max()
    assert "Its last iterates are up to" in repr(result)


def test_a_set_up_has_one_spelling():
    options = {"a": "1", "b": 1.0, "c": "x,y", "d": None, "e": "word"}
    assert split_set_up(with_set_up("f.py:F", options)) == ("f.py:F", options)
    assert split_names("a[x=1,y=2], b") == ["a[x=1,y=2]", "b"]
    assert parse_options(["osqp[rho=1.5].sigma=0.5"]) == {"osqp[rho=1.5]": {"sigma": 0.5}}


@pytest.mark.parametrize("name", ["osqp[rho]", "osqp[rho=1,rho=2]", "osqp[rho=1", "osqp[nope=1]"])
def test_a_faulty_set_up_is_refused(problem, name):
    with pytest.raises(l1port.InputError, match=r"rho|nope"):
        quick_compare(problem, name)


def test_the_example_backend_conforms():
    assert set(l1port.check_backend(MINE).values()) == {"passed"}
