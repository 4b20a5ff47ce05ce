"""The homotopy as Python sees it: a problem in, a path or a clear error out."""

from __future__ import annotations

import functools
import logging
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from l1port.homotopy.status import DRIFTED, INFEASIBLE, RUNNING, SCALARS, STALLED
from l1port.model.arrays import Floats, frozen, one_tau, whole_number
from l1port.model.breakpoints import Breakpoints
from l1port.model.conflict import explain_conflict
from l1port.model.errors import SolverError
from l1port.model.path import Path
from l1port.model.problem import Problem, check_problem

# Up to this many periods * assets^2 a path takes milliseconds, and a thread would only slow it.
_BRIEF = 1e8
_NO_TAUS = frozen(np.empty(0))
_CAUSES = {
    STALLED: "rounding keeps it from getting past a tie",
    DRIFTED: "its residuals grew beyond repair",
}


class _Traced(NamedTuple):
    status: int
    points: int
    prices: Floats
    record: tuple[Any, ...]
    weights: Floats  # on the grid
    multipliers: Floats
    scalars: np.ndarray


@functools.cache
def _kernel() -> Callable[..., Any]:
    """Numba loads only when a path is wanted."""
    from l1port.homotopy.kernel import trace

    return trace


def load_kernel(problem: Problem | None = None) -> None:
    """Compile what `problem` needs, or load it from the cache, now rather than in a later solve."""
    _run(Problem(np.ones((1, 1)), np.ones(1)), 0.0, 1)


def _interruptibly(scalars: np.ndarray, *arguments: Any) -> Any:
    """Run the kernel in a thread, since Python handles Ctrl-C only between its own instructions."""
    load_kernel()  # here, where Ctrl-C can interrupt the compiler
    outcome: list[Any] = []
    finished = threading.Event()

    def work() -> None:
        try:
            outcome.append(_kernel()(scalars, *arguments))
        except BaseException as error:
            outcome.append(error)
        finished.set()

    worker = threading.Thread(target=work, name="l1port-homotopy", daemon=True)
    try:
        worker.start()
        while not finished.wait(0.1):  # on Windows, an endless wait would not hear Ctrl-C
            pass
    finally:
        scalars["interrupt"] = 1
    if isinstance(outcome[0], BaseException):
        raise outcome.pop()
    return outcome[0]


def _run(p: Problem, tau_min: float, max_assets: int, taus: Floats = _NO_TAUS) -> _Traced:
    periods, assets = p.R.shape
    rows = len(p.a) + len(p.h)
    n, width = assets + rows, periods + rows + 8  # with room for padding
    most = min(n + 8, width)
    # For M, Q and U. NumPy asks for huge pages, which are much cheaper to touch than the kernel's.
    space = np.empty((n + most) * width + most * most + 24)
    weights, multipliers = np.empty((len(taus), assets)), np.empty((len(taus), rows))
    scalars = np.zeros(1, SCALARS)
    data, limits = (p.R, p.y, p.A, p.a, p.G, p.h), (p.lower, p.holdings, p.upper, p.costs)
    arguments = (
        space,
        data,
        limits,
        tau_min,
        max_assets,
        (taus, taus.argsort(), weights, multipliers),
    )
    run = _kernel() if width * n * n <= _BRIEF else _interruptibly
    return _Traced._make((*run(scalars, *arguments), weights, multipliers, scalars))


def _conflict(problem: Problem) -> Floats | None:
    """Weights on the constraint rows that prove them inconsistent, if they are."""
    traced = _run(problem, np.inf, 0)
    return traced.prices[: len(problem.a) + len(problem.h)] if traced.status == INFEASIBLE else None


def _path_or_error(problem: Problem, tau_min: float, max_assets: int) -> Path:
    traced = _run(problem, tau_min, max_assets)
    taus, multipliers, starts, columns, values = traced.record
    points, rows = traced.points, len(problem.a) + len(problem.h)
    if traced.status == INFEASIBLE:
        raise explain_conflict(problem, traced.prices[:rows], _conflict)
    if traced.status == DRIFTED:  # keep what came before the last sound check
        points = int((taus[:points] >= 2 * traced.scalars["t_checked"]).sum())
    advice = "Check the data's scaling, and please report it with the file from Problem.save."
    if points == 0:
        raise SolverError(
            f"The homotopy could not find its start: {_CAUSES[traced.status]}. {advice}"
        )
    breakpoints = Breakpoints(
        taus=taus[:points],
        multipliers=multipliers[: points * rows].reshape(points, rows),
        prices=traced.prices[:rows],
        base=np.clip(problem.holdings, problem.lower, problem.upper),
        starts=starts[: points + 1],
        columns=columns[: starts[points]],
        values=values[: starts[points]],
    )
    path = Path(problem, breakpoints.down_to(tau_min))
    if traced.status != RUNNING:
        tau = float(path.taus[-1])
        raise SolverError(
            f"The homotopy stopped at tau = {tau:.6g}: {_CAUSES[traced.status]}. "
            f"This error's `path` is valid down to there. {advice}",
            tau,
            path,
        )
    return path


def solve_path(problem: Problem, *, tau_min: float = 0.0, max_assets: int | None = None) -> Path:
    """The exact solution for every tau from infinity down to `tau_min`.

    With `max_assets`, the path stops before its first segment with more non-zero weights than
    that. It always includes its start.

    Raises
    ------
    InfeasibleError
        If no portfolio meets the constraints.
    SolverError
        If rounding stops the path. The error carries the valid part.

    Examples
    --------
    >>> solve_path(Problem([[1.0, 0.0], [0.0, 1.0]], [2.0, 1.0])).taus
    array([4., 2., 0.])
    """
    check_problem(problem)
    tau_min, most = one_tau(tau_min, "tau_min"), len(problem.assets)
    if max_assets is not None:
        most = min(most, whole_number(max_assets, "max_assets", 1))
    path = _path_or_error(problem, tau_min, most)
    if max_assets is not None and (held := path.at(path.taus[0]).n_assets) > most:
        message = "The path starts with %d assets, more than max_assets = %d, so it ends there."
        logging.getLogger("l1port").warning(message, held, most)
    return path


def trace_grid(problem: Problem, taus: Floats) -> tuple[Floats, Floats]:
    """The weights and multipliers at `taus`, a read-only array, from one path to the smallest."""
    traced = _run(problem, 0.0, 0, taus)
    if traced.status != RUNNING:  # go again, keeping the breakpoints for the error
        _path_or_error(problem, float(taus.min()), len(problem.assets))
        raise SolverError(f"The homotopy stopped: {_CAUSES[traced.status]}.")
    return traced.weights, traced.multipliers
