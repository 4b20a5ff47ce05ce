"""Solving with any backend, and holding its answer to the protocol."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from l1port.backends.registry import resolve
from l1port.backends.ten_arrays import solve_in_pieces
from l1port.homotopy.solver import trace_grid
from l1port.model.answers.solution import Solution, columns_for
from l1port.model.arrays import Floats, tau_grid
from l1port.model.checking.low_target import warn_of_low_target
from l1port.model.errors import InputError, SolverError, UnsupportedError
from l1port.model.posing.problem import Problem, check_problem
from l1port.types import Backend, BackendLike, Taus


def solve(
    problem: Problem, taus: Taus, backend: BackendLike = "homotopy", **options: Any
) -> Solution:
    """Find the optimal weights at the taus that you choose, with any backend.

    Use `solve_path` instead to get the weights at every tau at once.

    Parameters
    ----------
    problem : what to solve, from `Problem` or a builder such as `markowitz`
    taus : the strength of the penalty, as one number or several in any order
    backend : the solver to use
        A name from `available_backends`, an instance or class of your own, or its place, as in
        "mine.py:Mine" or "package.module:Mine". Options may follow a name, as in "osqp[rho=1.0]".
    options : keywords for the backend
        Every built-in one takes `accuracy`, the error in the weights to aim for (1e-6). Other
        options go to the solver under its own names.

    Returns
    -------
    Solution
        A row of weights and a status for each tau. Check the status: where a solver gave up, the
        weights are NaN.

    Raises
    ------
    UnsupportedError
        If the backend cannot take this kind of problem.

    Examples
    --------
    >>> solve(Problem([[1.0, 0.0], [0.0, 1.0]], [2.0, 1.0]), [1.0, 3.0]).weights
    array([[1.5, 0.5],
           [0.5, 0. ]])
    """
    check_problem(problem)
    answer = _checked_answer(problem, tau_grid(taus), resolve(backend, **options))
    if (
        problem.wording.own_target
        and backend in ("homotopy", "newton", "auto")
        and answer.multipliers is not None
    ):
        warn_of_low_target(problem, answer.taus, answer.multipliers, trace_grid)
    return answer


def _checked_answer(problem: Problem, grid: Floats, solver: Backend) -> Solution:
    if not (problem.is_plain or getattr(solver, "supports_all_terms", False)):
        return solve_in_pieces(problem, solver.name, lambda p: _checked_answer(p, grid, solver))
    if not getattr(solver, "supports_limits", True) and problem.has_limits:
        raise UnsupportedError(f"{solver.name} does not support limits (bounds or inequalities).")
    started = time.perf_counter()
    answer = solver.solve(problem, grid)
    elapsed = time.perf_counter() - started
    if not isinstance(answer, Solution):
        raise SolverError(f"{solver.name} returned {type(answer).__name__}, not a Solution.")
    if answer.weights.shape != (len(grid), len(problem.assets)):
        raise SolverError(
            f"{solver.name} returned weights of shape {answer.weights.shape} "
            f"for {len(grid)} taus and {len(problem.assets)} assets."
        )
    if answer.taus is not grid and not np.array_equal(answer.taus, grid):
        raise SolverError(
            f"{solver.name} answered for other taus, or in another order, than asked."
        )
    try:
        order = columns_for(problem.assets, answer.assets, solver.name)
    except InputError as error:
        raise SolverError(str(error)) from None
    # The clock is ours; a backend only says how much of it went into setting up.
    setup = min(max(answer.setup_time or 0.0, 0.0), elapsed)
    ours = {"setup_time": setup, "solve_time": elapsed - setup, "assets": problem.assets}
    if order is not None:
        ours["weights"] = answer.weights[:, order]
        ours["iterates"] = None if answer.iterates is None else answer.iterates[:, order]
    return Solution.unchecked(**answer.__dict__ | ours)
