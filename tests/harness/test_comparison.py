import sys
import time

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import l1port
from l1port.harness.synthetic import factor_returns
from tests.support import Altered, case_problem, paper_windows, quick_compare, shared


def off_budget(p, taus):
    return l1port.Problem(p.R, p.y, p.A, p.a + np.array([0, 1e-4])), taus


def crash(_):
    raise RuntimeError("boom")


OFF_TAU = Altered("off", lambda p, taus: (p, taus * 1.001))


def test_the_default_backends_agree(problem):
    result = quick_compare(problem)
    frame = result.to_frame()
    assert result.ok
    assert list(result.verdicts) == ["homotopy", "osqp", "cvxpy:osqp", "cvxpy:clarabel"]
    assert (len(frame), set(frame.verdict), set(frame.status)) == (80, {"agrees"}, {"solved"})
    assert frame.certified.all()
    assert (
        frame[["weight_difference", "objective_gap", "infeasibility", "support_difference"]]
        .abs()
        .max()
        .max()
        < 1e-6
    )
    assert "All 4 backends" in str(result)


@pytest.mark.parametrize(
    ("backend", "verdict"),
    [
        (OFF_TAU, "inaccurate"),
        (Altered("off", off_budget), "inaccurate"),
        (Altered("off", after=lambda W: W * np.nan), "failed"),
        (Altered("off", after=crash), "failed"),
        (Altered("off", after=sys.exit), "failed"),
    ],
)
def test_a_faulty_backend_is_caught_and_stops_no_other(problem, backend, verdict):
    result = quick_compare(problem, [backend, "osqp"], 10)
    assert not result.ok
    assert result.verdicts["off"][1:6] == (verdict,) * 5
    assert set(result.verdicts["osqp"] + result.verdicts["homotopy"]) == {"agrees"}
    assert "Do not rely on off" in str(result)


@pytest.mark.parametrize("reference", [OFF_TAU, Altered("off", off_budget)])
def test_a_wrong_reference_is_named(problem, reference):
    result = quick_compare(problem, ["homotopy", "cvxpy"], reference=reference)
    frame = result.to_frame()
    assert set(frame.verdict[frame.weight_difference > 1e-6]) == {"reference-wrong"}
    assert "reference-wrong" in result.verdicts["off"]
    assert "The reference, off, is wrong" in str(result)


def test_the_homotopy_gets_no_benefit_of_the_doubt(problem, monkeypatch):
    from l1port.backends.solvers import homotopy

    trace = homotopy.trace_grid
    monkeypatch.setattr(
        homotopy, "trace_grid", lambda p, taus: trace(p, l1port.model.arrays.frozen(taus * 1.001))
    )
    assert quick_compare(problem, ["osqp"]).verdicts["osqp"][3] == "reference-wrong"


def test_two_backends_that_share_a_fault_do_not_pass(problem):
    assert not quick_compare(
        problem, [Altered("twin", off_budget)], reference=Altered("off", off_budget)
    ).ok


def test_a_failed_reference_is_not_ok(problem):
    result = quick_compare(problem, ["osqp"], 3, reference=Altered("off", after=crash))
    assert result.verdicts == {"off": ("failed",) * 3, "osqp": ("reference-wrong",) * 3}
    assert result.errors == {"off": "RuntimeError: boom"}


def test_any_backend_can_be_the_reference(problem):
    result = quick_compare(problem, reference="CVXPY")
    assert (result.ok, result.reference) == (True, "cvxpy:clarabel")


@pytest.mark.parametrize("shift", [0.5, 1.0, 1.5])
def test_equivalent_needs_the_same_penalty(shift):
    R = factor_returns(20, 6)
    problem = l1port.markowitz(np.hstack([R, R]))

    def to_twins(W):
        total = W[:, :6] + W[:, 6:]
        return (
            np.hstack([shift * total, (1 - shift) * total]) if shift != 1 else np.roll(W, 6, axis=1)
        )

    verdicts = quick_compare(problem, [Altered(after=to_twins)], 5).verdicts["altered"]
    assert set(verdicts) == {"equivalent" if shift <= 1 else "inaccurate"}


def test_a_weak_direction_is_not_equivalent():
    R = factor_returns(20, 5)
    R = np.column_stack([R, R[:, 0] + 1e-6 * np.cos(np.arange(20))])
    problem = l1port.Problem(R, R @ np.ones(6), costs=0)
    nudged = Altered(after=lambda W: W + 1e-4 * np.array([1, 0, 0, 0, 0, -1]))
    result = quick_compare(problem, [nudged], [1.0])
    assert result.to_frame().certified.all()
    assert result.verdicts["altered"] == ("inaccurate",)


def test_exact_fits_at_tau_0_are_equivalent():
    result = quick_compare(case_problem("more-assets-than-periods"), taus="path")
    assert result.ok
    assert result.verdicts["cvxpy:clarabel"][-1] == "equivalent"


def test_a_backend_without_limits_is_skipped_and_nothing_compared_is_not_ok(returns):
    plain = Altered("plain")
    plain.supports_limits = False
    problem = l1port.markowitz(returns, upper=0.2)
    alone = quick_compare(problem, [plain])
    assert not alone.ok
    assert "does not support limits" in alone.skipped["plain"]
    assert quick_compare(problem, [plain, "osqp"]).ok


@pytest.mark.skipif(sys.platform == "win32", reason="needs an alarm signal")
def test_a_time_limit_fails_that_backend_alone(problem):
    stuck = Altered("stuck", after=lambda W: time.sleep(600))
    result = quick_compare(problem, [stuck, Altered()], 3, time_limit=0.5)
    assert result.solutions["stuck"].status == ("time-limit",) * 3
    assert set(result.verdicts["altered"]) == {"agrees"}


def test_runs_are_warmed_up_interleaved_fresh_and_on_one_thread(problem, monkeypatch):
    monkeypatch.setattr("l1port.harness.timing.race.SLICE", 0.0)
    calls = []

    def noting(name):
        def note(p, taus):
            calls.append((name, p, max(pool["num_threads"] for pool in threadpool_info())))
            return p, taus

        return Altered(name, note)

    with threadpool_limits(2):
        result = l1port.compare(problem, [noting("a"), noting("b")], 3, time_budget=1e3)
    names, problems, threads = zip(*calls, strict=True)
    assert names == ("a", "b") * 10
    assert result.timings["a"].repeats == 9
    assert len({id(p.R) for p in problems}) == 20
    assert set(threads) == {result.environment["hardware"]["threads"]} == {1}


@pytest.mark.parametrize("factors", [(1.0, 2.0), (2.0, 1.0)])
def test_the_worse_of_two_runs_is_judged(problem, factors):
    left = iter(factors)
    result = quick_compare(problem, [Altered(after=lambda W: W * next(left))], 3)
    assert result.verdicts["altered"] == ("inaccurate",) * 3


def test_grids(problem):
    knots = l1port.solve_path(problem).taus
    grid = quick_compare(problem, [], 7).taus
    assert (len(grid), grid[0] / knots[0], grid[-1] / knots[0]) == pytest.approx((7, 1.05, 1e-3))
    np.testing.assert_array_equal(quick_compare(problem, [], "path").taus[::2], knots)
    assert quick_compare(problem, [], [0.1, 0.3]).taus.tolist() == [0.1, 0.3]
    flat = quick_compare(case_problem("long-only-throughout"))
    assert flat.ok
    assert (np.isfinite(flat.taus) & (flat.taus > 0)).all()


@pytest.mark.parametrize(
    "options",
    [
        {"taus": 0},
        {"taus": "all"},
        {"tolerance": 0},
        {"time_limit": -1},
        {"accuracy": 2},
        {"options": {"daqp": {}}},
    ],
)
def test_bad_settings_are_refused(problem, options):
    with pytest.raises(l1port.InputError):
        quick_compare(problem, **options)


def test_ff48_with_a_cap():
    for window in paper_windows("ff48")[::6]:
        assert quick_compare(l1port.markowitz(window, upper=0.1)).ok


def test_sp457_with_a_cap():
    problem = l1port.tracking(
        l1port.read_returns(shared("sp457_weekly_prices.csv")), "Index", upper=0.05
    )
    assert quick_compare(problem, ["cvxpy:clarabel"], 3).ok


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"upper": 0.15}, "break the upper bound of"),
        ({"G": [[1] * 5 + [0] * 5], "h": [0.1]}, "break row 0 of G"),
    ],
)
def test_a_lost_limit_is_named(returns, limit, words):
    careless = Altered(before=lambda p, taus: (p.replace(**dict.fromkeys(limit)), taus))
    assert words in repr(quick_compare(l1port.markowitz(returns, **limit), [careless], taus=3))
