"""Our own methods are no peers, and each aim is shown as met or missed."""

import pytest

import l1port
from l1port.backends.registry import temporary_names
from l1port.backends.solvers.osqp import Osqp
from l1port.bench import summary
from l1port.bench.lineup import is_peer, line_up
from l1port.report.bench.aims import AIMS, own_sections


def frame(problem, ratios, failed=()):
    same = {"problem": problem, "group": "own", "taus": 1, "accuracy": 1e-6, "repeats": 5}
    return summary.to_frame(
        [
            same
            | {"backend": name, "ratio": ratio, "time": ratio, "doubt": "", "spread": 0.0}
            | {"verdict": "failed" if name in failed else "agrees"}
            for name, ratio in ratios.items()
        ]
    )


def results(runs):
    return [row[2:] for row in own_sections(runs)[0].parts[0].rows]


def test_newton_and_auto_are_never_the_fastest_peer():
    runs = frame("mine", {"homotopy": 1.0, "newton": 0.1, "auto": 0.1, "osqp": 3.0})
    assert summary.fastest_peers(runs).peer.tolist() == ["osqp"]


@pytest.mark.parametrize("name", ["newton", "auto", "Auto[rho=1.0]"])
def test_a_users_backend_under_one_of_those_names_is_a_peer(name):
    with temporary_names():
        l1port.register_backend(name.partition("[")[0], Osqp)
        runners = line_up(["homotopy", name], {})
    assert [label for label in runners if is_peer(label)] == [f"own {name}"]


def test_aims_are_met_or_missed_by_the_ratios():
    quick = frame(AIMS[0].problem, {"homotopy": 1.0, "newton": 0.01, "auto": 0.01, "osqp": 3.0})
    assert results(quick) == [["100", "met"], ["1 of 1", "met"], ["1 of 1", "met"]]
    slow = frame(AIMS[0].problem, {"homotopy": 1.0, "newton": 0.01, "auto": 0.1, "osqp": 0.05})
    assert results(slow) == [["10", "MISSED"], ["0 of 1", "MISSED"], ["0 of 1", "MISSED"]]


def test_a_quick_failure_is_no_time_to_beat():
    runs = frame("mine", {"homotopy": 1.0, "newton": 0.01, "auto": 1.1}, failed=["newton"])
    assert results(runs) == [["1 of 1", "met"]]


def test_a_run_without_auto_or_an_aims_problem_has_no_such_sections():
    assert own_sections(frame("mine", {"homotopy": 1.0, "osqp": 2.0})) == []
