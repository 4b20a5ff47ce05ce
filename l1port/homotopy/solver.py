"""The homotopy as Python sees it: a problem in, a path or a clear error out."""

from __future__ import annotations

import functools
import logging
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from l1port.homotopy.status import DRIFTED, INFEASIBLE, RUNNING, SCALARS, STALLED
from l1port.model.arrays import Floats, one_tau, whole_number
from l1port.model.breakpoints import Breakpoints
from l1port.model.conflict import explain_conflict
from l1port.model.errors import SolverError
from l1port.model.path import Path
from l1port.model.problem import Problem, check_problem

# Up to this many periods * assets^2 a path takes milliseconds, and a thread would only slow it.
_BRIEF = 1e8
_NO_GRID = np.empty(0)
_NO_GRID.flags.writeable = False
_CAUSES = {
    STALLED: "rounding keeps it from getting past a tie",
    DRIFTED: "its residuals grew beyond repair",
}


class _Traced(NamedTuple):
    status: int
    points: int
    taus: Floats
    multipliers: Floats
    starts: np.ndarray
    columns: np.ndarray
    values: Floats
    prices: Floats


@functools.cache
def _kernel() -> Callable[..., Any]:
    """Numba loads only when a path is wanted."""
    from l1port.homotopy.kernel import trace

    return trace


@functools.cache
def load_kernel() -> None:
    """Compile the kernel, or load it from the cache, now rather than within a later solve."""
    _run(Problem(np.ones((1, 1)), np.ones(1)), 0.0, 1, _NO_GRID)


def _interruptibly(scalars: np.ndarray, arguments: tuple[Any, ...]) -> Any:
    """Run the kernel in a thread, since Python handles Ctrl-C only between its own instructions."""
    load_kernel()  # here, where Ctrl-C can interrupt the compiler
    outcome: list[Any] = []

    def work() -> None:
        try:
            outcome.append(_kernel()(scalars, *arguments))
        except BaseException as error:
            outcome.append(error)

    worker = threading.Thread(target=work, name="l1port-homotopy", daemon=True)
    try:
        worker.start()
        while worker.is_alive():
            worker.join(0.1)
    finally:
        scalars["interrupt"] = 1
    if isinstance(outcome[0], BaseException):
        raise outcome.pop()
    return outcome[0]


def _run(p: Problem, tau_min: float, max_assets: int, grid: Floats) -> tuple[Any, Floats, Floats]:
    periods, assets = p.R.shape
    rows = len(p.a) + len(p.h)
    n, width = assets + rows, periods + rows + 7  # room for padding
    # NumPy asks for huge pages, which makes a large M much cheaper to touch than the kernel's own.
    space = np.empty(n * width + 8)
    weights, multipliers = np.empty((len(grid), assets)), np.empty((len(grid), rows))
    scalars = np.zeros(1, SCALARS)
    arguments = (
        *(space, p.R, p.y, p.A, p.a, p.G, p.h, p.lower, p.holdings, p.upper, p.costs),
        *(tau_min, max_assets, grid, weights, multipliers),
    )
    if width * n * n <= _BRIEF:
        return _kernel()(scalars, *arguments), weights, multipliers
    return _interruptibly(scalars, arguments), weights, multipliers


def _conflict(problem: Problem) -> Floats | None:
    """Weights on the constraint rows that prove them inconsistent, if they are."""
    traced = _Traced(*_run(problem, np.inf, 0, _NO_GRID)[0])
    return traced.prices[: len(problem.a) + len(problem.h)] if traced.status == INFEASIBLE else None


def _path_or_error(problem: Problem, traced: _Traced, tau_min: float) -> Path:
    points, rows = traced.points, len(problem.a) + len(problem.h)
    if traced.status == INFEASIBLE:
        raise explain_conflict(problem, traced.prices[:rows], _conflict)
    advice = "Check the data's scaling, and please report it with the file from Problem.save."
    if points == 0:
        raise SolverError(
            f"The homotopy could not find its start: {_CAUSES[traced.status]}. {advice}"
        )
    entries = traced.starts[points]
    breakpoints = Breakpoints(
        taus=traced.taus[:points],
        multipliers=traced.multipliers[: points * rows].reshape(points, rows),
        prices=traced.prices[:rows],
        base=np.clip(problem.holdings, problem.lower, problem.upper),
        starts=traced.starts[: points + 1],
        columns=traced.columns[:entries],
        values=traced.values[:entries],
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
    path = _path_or_error(problem, _Traced(*_run(problem, tau_min, most, _NO_GRID)[0]), tau_min)
    if max_assets is not None and (held := path.at(path.taus[0]).n_assets) > most:
        message = "The path starts with %d assets, more than max_assets = %d, so it ends there."
        logging.getLogger("l1port").warning(message, held, most)
    return path


def trace_grid(problem: Problem, taus: Floats) -> tuple[Floats, Floats]:
    """The weights and multipliers at `taus`, a read-only array, from one path to the smallest."""
    tau_min = float(taus.min())
    traced, weights, multipliers = _run(problem, tau_min, len(problem.costs), taus)
    if traced[0] != RUNNING:
        _path_or_error(problem, _Traced(*traced), tau_min)
    return weights, multipliers
