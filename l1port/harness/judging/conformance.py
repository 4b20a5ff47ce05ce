"""The checks that a backend's author can run."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from l1port.backends.registry import resolve
from l1port.backends.solving import solve
from l1port.backends.user_code.faults import one_line, own_traceback
from l1port.backends.vetting.exact import EXACT, remark_on, start_of_grid
from l1port.backends.vetting.hearing import GOOD
from l1port.backends.vetting.slips import likely_slip
from l1port.harness.judging.verdicts import judge
from l1port.harness.synthetic import factor_returns
from l1port.model.answers.solution import SOLVED, Solution
from l1port.model.arrays import Floats, positive
from l1port.model.checking.certificate import TOLERANCE, Conditions
from l1port.model.errors import InfeasibleError, SolverError, UnsupportedError
from l1port.model.posing.formulations import adjustment, markowitz
from l1port.model.posing.problem import Problem
from l1port.types import BackendLike

_Run = Callable[[Problem, Floats], Solution]
_Checks = dict[str, Callable[[], str]]
_BUDGET = np.ones(1)
_GRID = np.array([0.3, 1.5, 0.01, 0.1, 0.3, 0.03])  # times tau0: out of order, and one twice

_ADVICE = (
    "Weights must be within 1e-6, unless you pass another tolerance=. If they are close, tighten "
    "your solver's settings. For the checks of units, divide R and y by the size of R's entries, "
    "and tau by its square."
)


def _ordinary(R: Floats) -> Iterator[tuple[str, Problem]]:
    """Problems that a backend must solve, unless it declines them."""
    n = R.shape[1]
    yield "the paper's problem", markowitz(R)
    yield "no constraints", Problem(R[:, 1:], R[:, 0])
    yield "uneven costs", markowitz(R, costs=np.linspace(0.5, 3, n))
    yield "a zero cost", markowitz(R, costs=np.arange(n) > 0)
    yield "holdings", adjustment(R, np.arange(n) / np.arange(n).sum())
    yield "bounds", markowitz(R, lower=-0.05, upper=0.25)
    yield "inequalities", markowitz(R, G=[np.arange(n) < n // 2], h=[0.05])
    book = np.where(np.arange(n) < 2, -0.1, 1.2 / (n - 2))
    yield "sell and short costs", adjustment(R, book, sell_costs=3.0, short_costs=np.arange(n) / 2)
    yield "caps on gross and turnover", adjustment(R, book, max_gross=1.3, max_turnover=0.4)
    rewarded = {"reward": 300 * R.mean(axis=0), "lower": -0.2, "upper": 0.5}
    yield "a reward", Problem(R, 0 * R[:, 0], np.ones((1, n)), [1.0], holdings=book, **rewarded)
    yield "small units", markowitz(R * 1e-4)
    yield "large units", markowitz(R * 1e4)
    yield "more assets than periods", Problem(R[: n // 2, 1:], R[: n // 2, 0])


def _awkward(R: Floats) -> Iterator[tuple[str, Problem, Floats]]:
    """Problems on which a backend may give up, as long as it says so."""
    n, plain = R.shape[1], markowitz(R)
    yield "tau = 0 and far above tau0", plain, np.array([0.0, 1e3])
    yield "an asset listed twice", markowitz(np.hstack([R, R[:, :3]])), _GRID
    twice = np.vstack([plain.A, 2 * np.ones(n)])
    yield "a redundant row", Problem(R, plain.y, twice, [*plain.a, 2.0]), _GRID


def _check_multipliers(problem: Problem, answer: Solution, tolerance: float) -> str:
    """`tolerance` is absolute. These problems' weights are near 1, so it serves as a share too."""
    conditions, W, nu = Conditions(problem), answer.weights, np.asarray(answer.multipliers)
    if nu.shape != (len(W), len(conditions.sides)):
        return f"multipliers have shape {nu.shape}, not taus by the rows of A and G"
    slopes, scale = conditions.slopes(W, tolerance), conditions.scales.whole_gradient(W)
    error = conditions.imbalance(answer.taus[:, None], conditions.pull(W), nu, slopes, scale).max()
    words = "the multipliers do not balance the gradient; check their sign and scale"
    return "" if error <= 50 * tolerance else words


def _check_answer(
    run: _Run, problem: Problem, grid: Floats, tolerance: float | None, must_solve: bool
) -> str:
    taus = start_of_grid(problem) * grid
    answer = run(problem, taus)
    findings = judge(problem, {EXACT: solve(problem, taus), "theirs": answer}, EXACT, tolerance)
    for found in findings["theirs"]:
        if found.verdict not in GOOD and (must_solve or found.status == SOLVED):
            slip = likely_slip(problem, answer, min(f.tolerance for f in findings["theirs"]))
            hint = f". They {slip}" if slip else ""
            return (
                f"{found.verdict} at tau = {found.tau:.3g}, with status {found.status!r} "
                f"and weights {found.weight_difference:.2g} off{hint}"
            )
    if must_solve and answer.multipliers is not None:
        return _check_multipliers(problem, answer, tolerance or TOLERANCE)
    return ""


def _check_infeasible(run: _Run, R: Floats) -> str:
    problem = Problem(R, R[:, 0], np.ones((2, R.shape[1])), [1.0, 2.0])
    try:
        claimed = SOLVED in run(problem, np.array([0.1, 0.01])).status
    except (InfeasibleError, SolverError):
        return ""
    return "constraints that conflict are reported as solved" if claimed else ""


def _checks(run: _Run, tolerance: float | None) -> tuple[_Checks, _Checks]:
    """Those that need an answer, and those that need only honesty. Each returns its fault."""
    R, answer = factor_returns(24, 8, seed=1), partial(_check_answer, run, tolerance=tolerance)
    strict: _Checks = {name: partial(answer, p, _GRID, must_solve=True) for name, p in _ordinary(R)}
    strict["a single tau"] = partial(answer, markowitz(R[::2]), _GRID[:1], must_solve=True)
    lenient: _Checks = {
        name: partial(answer, p, grid, must_solve=False) for name, p, grid in _awkward(R)
    }
    return strict, lenient | {"no feasible point": partial(_check_infeasible, run, R)}


def check_backend(
    backend: BackendLike, *, tolerance: float | None = None, **options: Any
) -> dict[str, str]:
    """Test a backend of your own on small problems whose answers are known.

    They cover costs, holdings, limits, odd units and conflicting constraints. A backend may decline
    any of them with `UnsupportedError`, but not all. Call this from your own test suite.

    Parameters
    ----------
    backend : a name, a class or an instance, as in `solve`. One instance takes every check
    tolerance : the largest difference in a weight that counts as agreement, as in `compare`
    options : keywords for the backend

    Returns
    -------
    dict
        Each check's outcome: "passed", or "skipped" with the backend's reason.

    Raises
    ------
    AssertionError
        Listing every check that failed, and why.
    """
    solver = resolve(backend, **options)
    if tolerance is not None and (remark := remark_on(positive(tolerance, "tolerance"), _BUDGET)):
        logging.getLogger("l1port").warning("%s", remark)
    strict, lenient = _checks(partial(solve, backend=solver), tolerance)
    outcomes: dict[str, str] = {}
    failures, trace = [], ""
    for name, check in (strict | lenient).items():
        try:
            fault, outcomes[name] = check(), "passed"
        except UnsupportedError as error:
            fault, outcomes[name] = "", f"skipped: {error}"
        except Exception as error:
            fault, trace = f"raised {one_line(error)}", trace or own_traceback(error)
        if fault:
            failures.append(f"- {name}: {fault}")
    if not failures and all(outcomes[name] != "passed" for name in strict):
        failures.append(
            f"- it declined every problem; the first was {outcomes[next(iter(strict))]}"
        )
    if failures:
        advice = [_ADVICE] if any("inaccurate at" in line for line in failures) else []
        lines = [f"{solver.name} fails {len(failures)} checks:", *failures, *advice, trace]
        raise AssertionError("\n".join(lines).rstrip())
    return outcomes
