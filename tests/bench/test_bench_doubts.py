"""Times that are not to be trusted, and what the report makes of wins and losses."""

import errno
import itertools
import shutil
from types import SimpleNamespace

import numpy as np
import pytest

import l1port
from l1port.bench import summary, worker
from l1port.bench.problems.realistic import synthetic_problem
from l1port.bench.repeats import fewest_repeats, worth_keeping
from l1port.harness.timing.load import Load, load_so_far
from l1port.harness.timing.race import Race, Trial, Turn
from l1port.report.bench.headline import conclusion, group_limit_parts, peers_table
from l1port.report.bench.machines import machine_parts
from tests.bench.made_up import HARDWARE, race


@pytest.fixture(autouse=True)
def _calm():
    """These tests are of the real thresholds."""


@pytest.mark.parametrize(
    ("load", "alone", "busy"),
    [
        (Load(1.0, 0.99, 0.05, 0.0, 2), True, False),
        (Load(1.0, 0.6, 1.4, 0.0, 2), False, True),  # kept waiting
        (Load(1.0, 0.1, 0.01, 0.0, 2), True, False),  # a solver that waits for a server
        (Load(1.0, 1.0, 0.0, 0.3, 2), True, True),  # stolen by the host
        (Load(1.0, 1.0, 1.0, 0.0, 2), True, True),
        (Load(1.0, 1.0, 1.0, 0.0, 2), False, False),
        (Load(1.0, 1.0, 1.0, 0.0, 16), True, False),
        (Load(1.0, 0.5), True, True),  # a system that tells no more
    ],
)
def test_a_busy_machine_is_told_from_evidence(load, alone, busy):
    assert load.was_busy(alone) == busy


def test_loads_add_up():
    start, end = Load(1.0, 1.0, 5.0, 1.0, 2), Load(4.0, 3.0, 6.0, 1.5, 2)
    assert Load().plus(end.since(start)) == Load(3.0, 2.0, 1.0, 0.5, 2)
    assert load_so_far().own > 0


def test_contenders_are_repeated_and_the_hopeless_are_not():
    seconds = {"homotopy": 2, "best": 1, "close": 2.5, "far": 5, "hopeless": 20, "plug-in": 20}
    problem, taus, calls = synthetic_problem(9, 4), np.array([1.0]), []

    def turn(name, _):
        calls.append(name)
        return Turn(l1port.Solution(taus, np.zeros((1, 4))), [(0.0, seconds[name])])

    def fewest(trial):
        return fewest_repeats(trial, trials, [], set(seconds) - {"plug-in"})

    trials = [Trial(name) for name in seconds]
    list(Race(problem, taus, turn, 0.5, fewest=fewest).run(trials))
    assert [trial.timing.repeats for trial in trials] == [5, 5, 5, 1, 1, 1]
    assert [trial.doubt() for trial in trials] == [""] * 3 + ["few repeats"] * 3
    assert (calls.count("hopeless"), calls.count("plug-in")) == (1, 2)


def test_a_doubtful_time_is_kept_only_if_it_cannot_matter():
    few, busy = {"repeats": 2}, {"doubt": "busy machine"}
    times = {"homotopy": 1, "best": 2, "close": 5, "far": 9, "disturbed": 9, "hopeless": 50}
    rows = race(times, homotopy=busy, close=few, far=few, disturbed=busy, hopeless=busy)
    assert [row["backend"] for row in worth_keeping(rows)] == ["best", "far", "hopeless"]


@pytest.mark.parametrize("flaw", [{"repeats": 2}, {"doubt": "busy machine"}, {"spread": 3.0}])
@pytest.mark.parametrize("backend", ["best", "close"])
def test_a_doubtful_fastest_peer_leaves_no_figure(flaw, backend):
    times = {"homotopy": 1.0, "best": 4.0, "close": 5.0, "far": 70.0}
    frame = summary.to_frame(race(times, **{backend: flaw}) + race(times | {"best": 3.0}, "q"))
    table = peers_table(frame)
    assert table.rows == [["p", "1 s †", "4 x † (best)"], ["q", "1 s", "3 x (best)"]]
    assert (
        "3 times as long as the homotopy. There is no figure for 1 problem" in conclusion(frame)[1]
    )


@pytest.mark.parametrize(("flaw", "tables"), [({}, 0), ({"repeats": 2}, 3)])
def test_the_mark_is_explained_below_each_table_that_has_one(flaw, tables):
    run = SimpleNamespace(rows=race({"homotopy": 1.0, "osqp": 4.0}, osqp=flaw))
    blocks = repr(l1port.Benchmark(run)).split("\n\n")
    after = [below for block, below in itertools.pairwise(blocks) if " †" in block]
    assert after == [block for block in blocks if block.startswith("† Rests on a doubtful time")]
    assert len(after) == tables


def test_a_time_out_on_a_busy_machine_is_doubtful_too():
    assert Load(5.0, 0.1, 9.9, 0.0, 2).of_one_worker().was_busy()
    assert not Load(5.0, 0.1, 5.0, 0.0, 2).of_one_worker().was_busy()
    late = {"verdict": "failed", "doubt": "busy machine"}
    rows = race({"homotopy": 1.0, "osqp": 4.0, "late": 1.0}, late=late)
    del rows[2]["time"], rows[2]["repeats"], rows[2]["ratio"]
    assert worth_keeping(rows) == rows[:2]
    assert summary.fastest_peers(summary.to_frame(rows)).ratio.isna().all()


def test_every_loss_is_shown():
    rows = race({"homotopy": 1.0, "osqp": 4.0, "small-eps": 0.1, "partial": 0.1})
    rows[-1]["verdict"] = "failed"
    rows += race({"homotopy": 1.0, "osqp": 0.5}, taus=1)
    rows += race({"homotopy": 1.0, "osqp": 0.2}, "q", 1, osqp={"repeats": 1})
    for window, time in enumerate([0.8, 2.0, 0.9]):
        rows += race({"homotopy": 1.0, "osqp": time}, f"w{window}", group="file")
    frame = summary.to_frame(rows)
    assert [[row[0], *row[2::2]] for row in peers_table(frame).rows] == [
        ["p", "4 x (osqp)", "LOSS 0.5 x (osqp)"],
        ["w0", "LOSS 0.8 x (osqp)", ""],
        ["w2", "LOSS 0.9 x (osqp)", ""],
        ["q", "", "LOSS 0.2 x † (osqp)"],
    ]
    words = " ".join(conclusion(frame))
    assert "loses on w0 (0.8); w2 (0.9). At 1 tau" in words
    assert "loses on p (0.5)." in words
    assert "seems to lose on q. Ratios are steady-state" in words


def test_a_peer_that_answers_where_the_homotopy_does_not_has_won():
    own, peer = race({"homotopy": 1.0, "osqp": 4.0}, homotopy={"verdict": "failed"})
    del own["time"], own["repeats"], own["ratio"], peer["ratio"]
    assert peers_table(summary.to_frame([own, peer])).rows[0][2] == "LOSS no answer (osqp)"


def test_group_limits_are_compared_per_breakpoint():
    def words(**flaw):
        shared = {"group": "group limits"}
        rows = race({"homotopy": 1.0}, "few", homotopy={"breakpoints": 100}, **shared)
        rows += race({"homotopy": 12.0}, "many", homotopy={"breakpoints": 200} | flaw, **shared)
        return group_limit_parts(summary.to_frame(rows))[1]

    assert words() == "A breakpoint costs 6 times as much on many as on few."
    assert "no ratio" in words(repeats=2)


def test_a_report_has_one_block_of_hardware_and_names_workers_that_differ():
    imported = {"hardware": HARDWARE | {"blas": "openblas 1, openblas 2"}}
    rows = race({"homotopy": 1.0, "osqp": 2.0}, osqp=imported)
    hardware, _ = machine_parts(rows)
    assert ["blas", "openblas 1, openblas 2"] in hardware.rows
    rows += race({"homotopy": 1.0}, "q", homotopy={"hardware": HARDWARE | {"cores": 8}})
    hardware, _, _, where = machine_parts(rows)
    assert ["cores", "2 / 8"] in hardware.rows
    assert where.rows == [["cores 2", "p"], ["cores 8", "q"]]


def test_compare_says_when_its_advice_rests_on_a_doubtful_time():
    result = l1port.compare(synthetic_problem(9, 4), ["small-eps"], 3, time_budget=0)
    assert "That figure is doubtful" in repr(result)
    *_, last_row, footnote = repr(result).partition("\n\n")[0].splitlines()
    assert last_row.count(" †") == 2  # the time and the ratio
    assert footnote.startswith("† Rests on a doubtful time")
    result._doubts.clear()
    assert "†" not in repr(result)
    assert "times as fast" in repr(result)
    assert "doubtful" not in repr(result)


def test_a_child_process_is_no_busy_machine_where_its_time_is_not_counted(monkeypatch):
    monkeypatch.setattr("l1port.harness.timing.load._COUNTS_CHILDREN", False)
    assert not Load(5.0, 0.1).was_busy()
    assert Load(5.0, 3.5).was_busy()


def test_a_dead_worker_is_reported_whatever_error_its_pipe_gives(monkeypatch):
    def invalid(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(worker.sys, "executable", shutil.which("false"))
    monkeypatch.setattr(worker.pickle, "dump", invalid)
    with pytest.raises(l1port.SolverError, match="crashed, with exit code 1"):
        worker.Worker().call(l1port.Problem([[1.0]], [1.0]), 5.0, "tau0")
