"""Choosing the kernel's variant for a problem, and calling it."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from l1port.homotopy.kernel.status import INFEASIBLE, INTERRUPTED, RUNNING, SCALARS
from l1port.homotopy.merged_rows import Ranges, as_given, merged
from l1port.homotopy.reduced import compressed, low_rank, one_period, products, weak_assets
from l1port.model.arrays import Floats, Ints, frozen
from l1port.model.posing.design import Design
from l1port.model.posing.problem import Problem

# Up to this many periods * assets^2 a path takes milliseconds, and a thread would only slow it.
_BRIEF = 3e8
# From this many rows on, opposite ones are merged.
MANY_ROWS = 16
# Data is tall from this many entries, and this many periods per asset.
TALL_ENTRIES, TALL_RATIO = 20_000, 1.1
# A diagonal is kept apart from this many assets, and this many per other row.
LOW_RANK_ASSETS, LOW_RANK_RATIO = 150, 2
# A path that stops at a smaller share of the assets does not repay forming R'R.
_SHORT = 0.1
# The kernel's tolerances follow the length of y, and matter from this many times that of the fit.
_DWARFED = 1e4
NO_TAUS = frozen(np.empty(0))
_NO_PIECES = np.empty(0, np.int64)
Stops = tuple[float, int]  # tau_min and max_assets
_START_ONLY = (0.0, -1)

_drivers: dict[str, Callable[..., Any]] = {}
_compiling = threading.Lock()


class Task(NamedTuple):
    """What the kernel solves: a plain problem, whose variables add up to the weights."""

    plain: Problem
    given: Problem  # the user's
    owner: Ints  # the asset of each variable beyond the assets' own
    ranges: Ranges
    patience: int = 0  # the most events to take; 0 for any number


def task_for(plain: Problem, given: Problem, owner: Ints = _NO_PIECES) -> Task:
    return Task(
        plain, given, owner, merged(plain) if len(plain.h) >= MANY_ROWS else as_given(plain)
    )


class Traced(NamedTuple):
    status: int
    points: int
    record: tuple[Any, ...]
    weights: Floats  # on the grid
    multipliers: Floats
    scalars: np.ndarray
    start: Floats  # the fields of a Start
    ranges: Ranges  # the rows that the multipliers are for

    @property
    def is_dwarfed(self) -> bool:
        """Whether y is so much longer than the fit that its rounding may have hidden an event."""
        return 0.0 < _DWARFED * self.scalars["largest"].item() < self.scalars["scale"].item()

    def prices(self) -> Floats:
        """The slope of the multipliers above tau0, or the proof that the rows conflict."""
        _, weights, prices, *_ = self.start[:, : len(self.ranges.widths)]
        return self.ranges.spread(self.ranges.slack_costs - weights * prices)


def _driver(span: str, example: tuple[Any, ...]) -> Callable[..., Any]:
    """Numba loads only when a path is wanted."""
    if span not in _drivers:
        with _compiling:
            from l1port.homotopy.kernel.trace import compiled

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
    task: Task,
    span: str,
    data: tuple[Any, ...],
    stops: Stops,
    taus: Floats,
    start: Floats | None = None,
) -> Traced:
    """`data` is what the driver for that kind of span takes. All but "basis" need a `start`."""
    p, given, owner, ranges, patience = task
    assets, rows = len(given.costs), len(ranges.widths)
    n, width = len(p.costs) + rows, len(data[1]) + rows + 8  # with room for padding
    most = min(n + 8, width) + 8
    # For M, Q and U. NumPy asks for huge pages, which are much cheaper to touch than the kernel's.
    space = np.empty((n + most) * width + most * most + 24)
    weights, multipliers = np.empty((len(taus), assets)), np.empty((len(taus), rows))
    scalars, start = np.zeros(1, SCALARS), np.empty((5, n)) if start is None else start
    if patience:
        scalars["patience"] = patience
    arguments = (
        scalars,
        space,
        start,
        data,
        (p.lower, p.holdings, p.upper, p.costs, ranges.widths, ranges.slack_costs),
        stops,
        (taus, taus.argsort(), weights, multipliers),
        (owner, given.lower, given.upper),
    )
    driver = _driver(span, arguments)
    brief = width * n * n <= _BRIEF
    status, points, record = driver(*arguments) if brief else _interruptibly(driver, arguments)
    return Traced(status, points, record, weights, multipliers, scalars, start, ranges)


def _from_data(
    task: Task, fit: tuple[Floats, Floats], stops: Stops, taus: Floats = NO_TAUS
) -> Traced:
    p, ranges = task.plain, task.ranges
    return _call(task, "basis", (*fit, p.A, p.a, ranges.G, ranges.h), stops, taus)


def _reduced(task: Task, span: str, stops: Stops, taus: Floats) -> Traced:
    """Fit the constraints, and then y with a span that needs less than all of R."""
    p, owner, ranges = task.plain, task.owner, task.ranges
    data: tuple[Any, ...] = ()
    if span == "gram":
        data = (*products(p, owner), p.A, p.a, ranges.G, ranges.h)
    lengths = np.sqrt(data[0].diagonal()) if data else p.design.lengths()
    first = _from_data(task, one_period(lengths, p.y), _START_ONLY)
    if first.status != RUNNING:
        return first
    return _call(task, span, data or low_rank(p, ranges, first.start[1]), stops, taus, first.start)


def _span(p: Problem, more_periods: int = 0) -> str:
    (periods, assets), diagonal = p.design.dense.shape, p.design.diagonal
    if diagonal is not None and assets >= max(
        LOW_RANK_ASSETS, LOW_RANK_RATIO * (periods + len(weak_assets(p)))
    ):
        return "low_rank"
    periods = len(p.y) + more_periods
    is_tall = periods * assets >= TALL_ENTRIES and periods >= TALL_RATIO * assets
    return "gram" if is_tall else "basis"


def _is_short(p: Problem, tau_min: float, max_assets: int) -> bool:
    """Whether few assets are likely to move. Without constraints, the first pulls tell."""
    few = _SHORT * len(p.costs)
    if len(p.a) or len(p.h) or p.holdings.any() or not p.is_plain or few < 10:
        return max_assets < few
    pulled = int(np.count_nonzero(2 * abs(p.design.pull(p.y)) > tau_min * p.costs))
    return min(max_assets, pulled) < 1.5 * few


def run(task: Task, tau_min: float, max_assets: int, taus: Floats = NO_TAUS) -> Traced:
    """Fill in the grid `taus`, or without one record the breakpoints."""
    p, span, stops = task.plain, _span(task.given), (tau_min, max_assets)
    if span == "basis" or (
        span == "gram" and _is_short(task.given, taus.min() if len(taus) else tau_min, max_assets)
    ):
        return _from_data(task, (p.design.plain(), p.y), stops, taus)
    traced = _reduced(task, span, stops, taus)
    if traced.status in (RUNNING, INFEASIBLE, INTERRUPTED):
        return traced
    if span == "low_rank":
        logging.getLogger("l1port").warning(
            "The structure of this loss is too ill-conditioned to use, so the homotopy starts "
            "again on the plain %d by %d matrix.",
            len(p.y),
            len(p.costs),
        )
    return _from_data(task, compressed(p), stops, taus)


def start_only(task: Task) -> Traced:
    """A feasible point of least penalty, or the proof that there is none."""
    return _from_data(task, one_period(task.plain.design.lengths(), task.plain.y), _START_ONLY)


def load_kernel(problem: Problem | None = None) -> None:
    """Compile what `problem` needs, or load it from the cache, now rather than in a later solve."""
    tiny = Problem(np.ones((1, 1)), np.ones(1))
    run(task_for(tiny, tiny), 0.0, 1)
    # The small-epsilon method turns the equalities into periods.
    spans = {_span(problem), _span(problem, len(problem.a))} if problem is not None else set()
    ridged = tiny.with_parts(design=Design(tiny.R, tiny.y), y=np.ones(2))
    for span in spans - {"basis"}:
        _reduced(task_for(ridged, ridged), span, (0.0, 1), NO_TAUS)
