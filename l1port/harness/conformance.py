"""The checks that a backend's author can run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from l1port.backends.protocol import Backend
from l1port.backends.registry import resolve, solve
from l1port.data.synthetic import factor_returns
from l1port.harness.grids import start_of_grid
from l1port.harness.verdicts import GOOD, judge
from l1port.model.arrays import Floats, positive
from l1port.model.certificate import Conditions
from l1port.model.errors import InfeasibleError, SolverError, UnsupportedError
from l1port.model.formulations import adjustment, markowitz
from l1port.model.problem import Problem
from l1port.model.solution import SOLVED, Solution

_Run = Callable[[Problem, Floats], Solution]
_GRID = np.array([0.3, 1.5, 0.01, 0.1, 0.3, 0.03])  # times tau0: out of order, and one twice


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


def _check_answer(
    run: _Run, problem: Problem, grid: Floats, tolerance: float, must_solve: bool
) -> str:
    taus = start_of_grid(problem) * grid
    answer = run(problem, taus)
    findings = judge(problem, {"exact": solve(problem, taus), "theirs": answer}, "exact", tolerance)
    for found in findings["theirs"]:
        if found.verdict not in GOOD and (must_solve or found.status == SOLVED):
            return (
                f"{found.verdict} at tau = {found.tau:.3g}, with status {found.status!r} "
                f"and weights {found.weight_difference:.2g} off"
            )
    if must_solve and answer.multipliers is not None:
        conditions, W, nu = Conditions(problem), answer.weights, np.asarray(answer.multipliers)
        if nu.shape != (len(taus), len(conditions.sides)):
            return f"multipliers have shape {nu.shape}, not taus by the rows of A and G"
        slopes, scale = conditions.slopes(W, tolerance), conditions.fit_size(W) * conditions.reach
        if (
            not conditions.imbalance(taus[:, None], conditions.pull(W), nu, slopes, scale).max()
            <= 100 * tolerance
        ):
            return "the multipliers do not balance the gradient; check their sign and scale"
    return ""


def _check_infeasible(run: _Run, R: Floats) -> str:
    problem = Problem(R, R[:, 0], np.ones((2, R.shape[1])), [1.0, 2.0])
    try:
        claimed = SOLVED in run(problem, np.array([0.1, 0.01])).status
    except (InfeasibleError, SolverError):
        return ""
    return "constraints that conflict are reported as solved" if claimed else ""


def check_backend(
    backend: str | Backend, *, tolerance: float = 1e-6, **options: Any
) -> dict[str, str]:
    """Run the conformance checks on one instance of a backend.

    Returns each check's outcome, "passed" or "skipped" with the backend's reason. A backend may
    decline any problem but the paper's with `UnsupportedError`.

    Raises
    ------
    AssertionError
        Listing every check that failed, and why.
    """
    solver, tolerance = resolve(backend, **options), positive(tolerance, "tolerance")
    run, R = partial(solve, backend=solver), factor_returns(24, 8, seed=1)
    answer = partial(_check_answer, run, tolerance=tolerance)
    checks = {name: partial(answer, p, _GRID, must_solve=True) for name, p in _ordinary(R)}
    checks["a single tau"] = partial(answer, markowitz(R[::2]), _GRID[:1], must_solve=True)
    checks |= {name: partial(answer, p, grid, must_solve=False) for name, p, grid in _awkward(R)}
    outcomes: dict[str, str] = {}
    failures = []
    for name, check in (checks | {"no feasible point": partial(_check_infeasible, run, R)}).items():
        try:
            fault, outcome = check(), "passed"
        except UnsupportedError as error:
            fault, outcome = "" if outcomes else f"declined: {error}", f"skipped: {error}"
        except Exception as error:
            fault, outcome = f"raised {type(error).__name__}: {error}", ""
        outcomes[name] = outcome
        if fault:
            failures.append(f"- {name}: {fault}")
    if failures:
        raise AssertionError("\n".join([f"{solver.name} fails {len(failures)} checks:", *failures]))
    return outcomes
