"""`python -m tests.long_verdicts` runs the same trials 20,000 times."""

import collections

import numpy as np
import pytest

import l1port
from l1port.bench.problems.degenerate import FAMILIES, degenerate_problem
from l1port.harness.synthetic import factor_returns
from tests.harness.trials import BOOKS, book, trial
from tests.support import Altered, quick_compare


def at(factor, name="off"):
    return Altered(name, lambda p, taus: (p, taus * factor))


ZEROS = Altered("zeros", after=lambda W: 0 * W)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_no_right_answer_is_blamed_and_no_wrong_one_passes(family):
    total = collections.Counter()
    for seed in range(2):
        for size in BOOKS:
            tally, unjust = trial(family, seed, size)
            total += tally
            assert unjust == []
    assert total["honest", "agrees"] > 25 < total["spoilt", "inaccurate"]


@pytest.mark.parametrize("size", [1e-8, 1e-6, 1.0, 1e9, 1e12])
def test_the_default_tolerance_follows_the_book(problem, size):
    result = quick_compare(book(problem, size), ["osqp", ZEROS], 5)
    assert result.settings["tolerance"] == pytest.approx(1e-6 * size, rel=1e-12)
    assert set(result.verdicts["osqp"] + result.verdicts["homotopy"]) == {"agrees"}
    assert set(result.verdicts["zeros"]) == {"inaccurate"}


@pytest.mark.parametrize("size", [1e-8, 1.0, 1e12])
@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"A": np.ones((1, 9)), "a": [0.0]},
        {"A": np.ones((1, 9)), "a": [1e-17], "holdings": np.linspace(-1, 1, 9)},
        {"lower": -1e-7, "upper": 1e-7},
        {"G": np.vstack([np.eye(9), -np.eye(9)]), "h": 1e-7},
    ],
    ids=["no constraints", "market neutral", "neutral holdings", "tight bounds", "tight rows"],
)
def test_without_a_budget_the_weights_set_the_scale(size, terms):
    R = factor_returns(30, 10)
    problem = book(l1port.Problem(R[:, 1:], R[:, 0], **terms), size)
    rounded = Altered("rounded", after=lambda W: W + 1e-9 * abs(W).max())
    result = quick_compare(problem, [rounded, Altered(after=lambda W: W * 1.001)], 4)
    assert set(result.verdicts["rounded"]) == {"agrees"}
    assert set(result.verdicts["altered"][1:]) == {"inaccurate"}


def test_a_given_tolerance_is_absolute_and_does_not_blunt_the_certificate(problem):
    result = quick_compare(book(problem, 1e6), [at(0.5, "twin")], reference=at(0.5), tolerance=1.0)
    assert not result.ok
    assert "reference-wrong" in result.verdicts["twin"]
    assert set(result.to_frame().tolerance) == {1.0}
    zeros = quick_compare(book(problem, 1e6), [ZEROS], 3, tolerance=1.0).to_frame()
    assert not zeros.certified[zeros.backend == "zeros"].any()


@pytest.mark.parametrize(
    ("size", "tolerance", "words"), [(1e12, 1e-6, "below rounding"), (1e-6, 1e-6, "too large")]
)
def test_a_tolerance_that_tests_nothing_is_pointed_out(problem, caplog, size, tolerance, words):
    rounded = Altered(after=lambda W: W * (1 + 1e-15))
    result = quick_compare(book(problem, size), [rounded], 3, tolerance=tolerance)
    assert words in str(result)
    assert words in caplog.text
    assert "Use " not in str(result)
    assert set(result.verdicts["altered"]) <= {"agrees", "equivalent", "undecided"}


def test_a_worse_objective_is_evidence_where_the_certificate_is_blind():
    result = quick_compare(degenerate_problem("one-factor", 0), [at(0.5)])
    frame = result.to_frame()
    assert frame.certified.all()
    assert set(result.verdicts["homotopy"]) == {"agrees"}
    assert set(frame.verdict[frame.objective_gap > 1e-6]) == {"inaccurate"}


def test_a_shared_fault_is_found_without_the_homotopy_in_the_race():
    problem = degenerate_problem("one-factor", 0)
    result = quick_compare(problem, [at(0.5, "twin")], reference=at(0.5))
    assert result.to_frame().certified.all()
    assert "reference-wrong" in result.verdicts["twin"]


def test_without_evidence_nobody_is_blamed():
    R = factor_returns(20, 5)
    R = np.column_stack([R, R[:, 0] + 1e-7 * np.cos(np.arange(20))])
    problem = l1port.Problem(R, R @ np.ones(6), costs=1e-9)
    nudged = Altered(after=lambda W: W + 2e-7 * np.array([1, 0, 0, 0, 0, -1]))
    result = quick_compare(problem, [nudged], [1e-9], tolerance=1e-7)
    assert result.verdicts == {"homotopy": ("agrees",), "altered": ("undecided",)}
    assert not result.ok
    assert "Undecided: altered" in str(result)
    assert "Do not rely" not in str(result)


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (0.5, "right at half the tau"),
        (2, "right at twice the tau"),
        (30, "divided by the number of periods, 30: give it tau / 30"),
        (60, "scikit-learn: give it tau / 60"),
        (29, "sample covariance"),
    ],
)
def test_the_usual_slips_are_named(problem, factor, words):
    text = str(quick_compare(problem, [at(factor)]))
    assert words in text
    assert "tighter accuracy" not in text


def test_a_slip_is_named_in_a_rough_solver_and_none_is_invented(problem):
    rough = Altered("rough", lambda p, taus: (p, taus * 2), lambda W: W * (1 + 1e-4))
    assert "at twice the tau" in str(quick_compare(problem, [rough]))
    assert "would be" not in str(quick_compare(problem, [at(1.7)]))


def test_a_backend_that_raises_shows_its_traceback(problem, tmp_path):
    result = quick_compare(problem, [Altered(after=lambda W: W["<b>"])], 3)
    assert 'W["<b>"]' in str(result)
    assert "accuracy" not in str(result)
    result.save(tmp_path)
    assert "W[&#34;&lt;b&gt;&#34;]" in (tmp_path / "report.html").read_text()


def test_a_generic_backend_in_a_backtest_is_held_to_the_same_rule(returns):
    with pytest.raises(l1port.SolverError, match="right at half the tau"):
        l1port.backtest(returns, "tau:0.0005", train=24, backend=at(0.5))
