"""Choosing the kernel's variant for a problem, and calling it."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from l1port.homotopy.ranges import Ranges, as_given, merged
from l1port.homotopy.status import INFEASIBLE, RUNNING, SCALARS
from l1port.model.arrays import Floats, frozen
from l1port.model.problem import Problem

# Up to this many periods * assets^2 a path takes milliseconds, and a thread would only slow it.
_BRIEF = 3e8
# From this many rows on, opposite ones are merged.
MANY_ROWS = 16
# Data is tall from this many entries, and this many periods per asset.
TALL_ENTRIES, TALL_RATIO = 20_000, 1.1
# A path that stops at a smaller share of the assets does not repay forming R'R.
_SHORT = 0.1
NO_TAUS = frozen(np.empty(0))
_START_ONLY = (0.0, -1)

_drivers: dict[str, Callable[..., Any]] = {}
_compiling = threading.Lock()


class Traced(NamedTuple):
    status: int
    points: int
    record: tuple[Any, ...]
    weights: Floats  # on the grid
    multipliers: Floats
    scalars: np.ndarray
    start: Floats  # the fields of a Start
    ranges: Ranges  # the rows that the multipliers are for

    def prices(self) -> Floats:
        """The slope of the multipliers above tau0, or the proof that the rows conflict."""
        _, weights, prices, *_ = self.start[:, : len(self.ranges.widths)]
        return self.ranges.spread(-weights * prices)


def _driver(span: str, example: tuple[Any, ...]) -> Callable[..., Any]:
    """Numba loads only when a path is wanted."""
    if span not in _drivers:
        with _compiling:
            from l1port.homotopy.kernel import compiled

            if span not in _drivers:
                _drivers[span] = compiled(span, example)
    return _drivers[span]


def _interruptibly(driver: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Run the kernel in a thread, since Python handles Ctrl-C only between its own instructions."""
    outcome: list[Any] = []
    finished = threading.Event()

    def work() -> None:
        try:
            outcome.append(driver(*arguments))
        except BaseException as error:
            outcome.append(error)
        finished.set()

    worker = threading.Thread(target=work, name="l1port-homotopy", daemon=True)
    try:
        worker.start()
        while not finished.wait(0.1):  # on Windows, an endless wait would not hear Ctrl-C
            pass
    finally:
        arguments[0]["interrupt"] = 1
    if isinstance(outcome[0], BaseException):
        raise outcome.pop()
    return outcome[0]


def _call(
    p: Problem,
    R: Floats,
    y: Floats,
    ranges: Ranges,
    stops: tuple[float, int],
    taus: Floats,
    start: Floats | None = None,
) -> Traced:
    """With a `start`, R and y are the products that the Gram driver takes."""
    (periods, assets), rows = R.shape, len(ranges.widths)
    span = "basis" if start is None else "gram"
    n, width = assets + rows, periods + rows + 8  # with room for padding
    most = min(n + 8, width) + 8
    # For M, Q and U. NumPy asks for huge pages, which are much cheaper to touch than the kernel's.
    space = np.empty((n + most) * width + most * most + 24)
    weights, multipliers = np.empty((len(taus), assets)), np.empty((len(taus), rows))
    scalars, start = np.zeros(1, SCALARS), np.empty((5, n)) if start is None else start
    arguments = (
        scalars,
        space,
        start,
        (R, y, p.A, p.a, ranges.G, ranges.h),
        (p.lower, p.holdings, p.upper, p.costs, ranges.widths),
        stops,
        (taus, taus.argsort(), weights, multipliers),
    )
    driver = _driver(span, arguments)
    brief = width * n * n <= _BRIEF
    status, points, record = driver(*arguments) if brief else _interruptibly(driver, arguments)
    return Traced(status, points, record, weights, multipliers, scalars, start, ranges)


def _is_tall(periods: int, assets: int) -> bool:
    return periods * assets >= TALL_ENTRIES and periods >= TALL_RATIO * assets


def _is_short(p: Problem, tau_min: float, max_assets: int) -> bool:
    """Whether few assets are likely to move. Without constraints, the first pulls tell."""
    few = _SHORT * len(p.costs)
    if len(p.a) or len(p.h) or p.holdings.any() or few < 10:
        return max_assets < few
    pulled = int(np.count_nonzero(2 * abs(p.y @ p.R) > tau_min * p.costs))
    return min(max_assets, pulled) < 1.5 * few


def _from_products(p: Problem, ranges: Ranges, stops: tuple[float, int], taus: Floats) -> Traced:
    RR, Ry = frozen(p.R.T @ p.R), frozen(np.append(p.y @ p.R, p.y @ p.y))
    # Fitting the constraints needs only the lengths of y and of the columns: one period has them.
    lengths = frozen(np.sqrt(RR.diagonal())[None]), frozen(np.sqrt(Ry[-1:]))
    first = _call(p, *lengths, ranges, _START_ONLY, NO_TAUS)
    return _call(p, RR, Ry, ranges, stops, taus, first.start) if first.status == RUNNING else first


def _compressed(p: Problem) -> tuple[Floats, Floats]:
    """R and y with the same products and no more periods than columns, where that saves time."""
    if len(p.y) < 4 * len(p.costs):
        return p.R, p.y
    triangle = np.asarray(np.linalg.qr(np.column_stack([p.R, p.y]), mode="r"))
    return frozen(triangle[:, :-1].copy()), frozen(triangle[:, -1].copy())


def run(p: Problem, tau_min: float, max_assets: int, taus: Floats = NO_TAUS) -> Traced:
    """Fill in the grid `taus`, or without one record the breakpoints."""
    ranges, stops = merged(p) if len(p.h) >= MANY_ROWS else as_given(p), (tau_min, max_assets)
    if not _is_tall(*p.R.shape) or _is_short(p, taus.min() if len(taus) else tau_min, max_assets):
        return _call(p, p.R, p.y, ranges, stops, taus)
    traced = _from_products(p, ranges, stops, taus)
    if traced.status in (RUNNING, INFEASIBLE):
        return traced
    return _call(p, *_compressed(p), ranges, stops, taus)


def conflict(p: Problem) -> Floats | None:
    """Weights on the constraint rows that prove them inconsistent, if they are."""
    traced = _call(p, p.R, p.y, as_given(p), _START_ONLY, NO_TAUS)
    return traced.prices() if traced.status == INFEASIBLE else None


def load_kernel(problem: Problem | None = None) -> None:
    """Compile what `problem` needs, or load it from the cache, now rather than in a later solve."""
    tiny = Problem(np.ones((1, 1)), np.ones(1))
    # The small-epsilon method turns the equalities into periods.
    if problem is not None and _is_tall(len(problem.y) + len(problem.a), len(problem.costs)):
        _from_products(tiny, as_given(tiny), (0.0, 1), NO_TAUS)
    run(tiny, 0.0, 1)
