import numpy as np
import pytest

import l1port
from tests.support import Altered


def without(*dropped):
    names = {"R", "y", "A", "a", "costs", "holdings", "lower", "upper", "G", "h"} - set(dropped)
    return lambda p, taus: (l1port.Problem(**{name: getattr(p, name) for name in names}), taus)


@pytest.mark.parametrize(
    ("before", "words"),
    [
        (without("costs"), "uneven costs"),
        (without("holdings"), "holdings"),
        (without("lower", "upper"), "bounds"),
        (without("G", "h"), "inequalities"),
        (without("A", "a"), "conflict are reported as solved"),
        (lambda p, taus: (p, np.sort(taus)), "the paper's problem"),
        (lambda p, taus: (p, taus / 2), "the paper's problem"),
    ],
)
def test_a_fault_fails_the_check_that_names_it(before, words):
    with pytest.raises(AssertionError, match=words):
        l1port.check_backend(Altered(before=before))


def test_multipliers_of_the_wrong_sign_fail():
    def solve(problem, taus):
        exact = l1port.solve(problem, taus)
        return l1port.Solution(taus, exact.weights, multipliers=-exact.multipliers)

    backend = Altered()
    backend.solve = solve
    with pytest.raises(AssertionError, match="multipliers"):
        l1port.check_backend(backend)


def test_declining_everything_does_not_pass():
    def decline(*_):
        raise l1port.UnsupportedError("no")

    with pytest.raises(AssertionError, match="declined"):
        l1port.check_backend(Altered(before=decline))


def test_the_papers_problem_may_be_declined_too():
    def unconstrained(p, taus):
        if len(p.a):
            raise l1port.UnsupportedError("no equalities")
        return p, taus

    outcomes = l1port.check_backend(Altered(before=unconstrained))
    assert outcomes["the paper's problem"] == "skipped: no equalities"
    assert outcomes["no constraints"] == "passed"


def test_a_crash_comes_with_its_traceback():
    with pytest.raises(AssertionError, match=r"(?s)raised ZeroDivisionError.*lambda W: 1 / 0"):
        l1port.check_backend(Altered(after=lambda W: 1 / 0))
