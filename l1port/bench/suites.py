"""The problems of each suite."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

from l1port.backends.set_up.options import ACCURACY
from l1port.bench.cases import Case
from l1port.bench.problems.degenerate import FAMILIES, degenerate_problem
from l1port.bench.problems.factor_models import factor_130_30, factor_long_short, factor_rebalance
from l1port.bench.problems.realistic import (
    daily_problem,
    dense_rebalance,
    gaussian_problem,
    grouped_problem,
    rebalance_130_30,
    rebalancing_problem,
    synthetic_problem,
    uneven_costs_problem,
)
from l1port.model.errors import InputError
from l1port.model.labels import label_text
from l1port.model.posing.formulations import markowitz
from l1port.model.posing.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

SUITES = ("smoke", "paper", "scaling", "hard")
SIZES = ((60, 48), (60, 100), (252, 500), (500, 2000), (1000, 20_000))
TALL_SIZES = ((2520, 100), (2520, 500), (10_000, 500))
GAUSSIAN_SIZES = ((500, 2000), (2520, 500))
LIMITS_SIZE, GROUP_COUNTS = (252, 500), (10, 150)
FACTOR_SIZES = ((500, 10), (3000, 50))
# The groups whose problems differ in kind, and so are reported one by one.
SYNTHETIC, GAUSSIAN, REBALANCING, GROUPED = "synthetic", "gaussian", "rebalancing", "group limits"
FACTORS = "factor models"
SHAPES = (SYNTHETIC, GAUSSIAN, REBALANCING, GROUPED, FACTORS)
ROUGH = 1e-3
DEEP = 1e-3  # of tau0: a single tau at which many assets move
AT_DEPTH = f", at {DEEP:g} tau0"
DENSE_ASSETS = 2000
# The single tau comes first: a backend that runs out of time on it is spared the long grid.
_BOTH_GRIDS = ((1, ACCURACY), (100, ACCURACY))
_LOOSER = ((100, 1e-4), (100, 1e-2))
WINDOW, STEP = 60, 12


def _synthetic(periods: int, assets: int, *settings: tuple[int, float]) -> Case:
    name = f"synthetic {periods} x {assets}"
    return Case(name, SYNTHETIC, partial(synthetic_problem, periods, assets), settings)


def _scaling() -> Iterator[Case]:
    def case(name: str, group: str, build: Callable[..., Problem], *sizes: int) -> Case:
        return Case(name.format(*sizes), group, partial(build, *sizes), _BOTH_GRIDS)

    lengths = [(count, ACCURACY) for count in (100, 1, 10, 1000)]
    for size in SIZES[:2]:
        yield _synthetic(*size, *lengths, *_LOOSER)
    for size in SIZES[2:-1]:
        yield _synthetic(*size, *_BOTH_GRIDS)
    yield _synthetic(*SIZES[-1], (100, ACCURACY))
    for size in TALL_SIZES:
        yield case("daily {} x {}", SYNTHETIC, daily_problem, *size)
    for size in GAUSSIAN_SIZES:
        yield case("gaussian {} x {}", GAUSSIAN, gaussian_problem, *size)
    books = [
        case("rebalancing {} x {}", REBALANCING, rebalancing_problem, *LIMITS_SIZE),
        case("uneven costs {} x {}", REBALANCING, uneven_costs_problem, *LIMITS_SIZE),
        case("130/30 {} x {}", REBALANCING, rebalance_130_30, *LIMITS_SIZE),
        case("dense rebalance, {} assets", REBALANCING, dense_rebalance, DENSE_ASSETS),
    ]
    for count in GROUP_COUNTS:
        books.append(case("{} x {}, {} groups", GROUPED, grouped_problem, *LIMITS_SIZE, count))
    for size in FACTOR_SIZES:
        books.append(
            case("factor rebalance, {} assets, {} factors", FACTORS, factor_rebalance, *size)
        )
    books.append(case("long-short, {} assets, {} factors", FACTORS, factor_long_short, *size))
    books.append(case("130/30, {} assets, {} factors", FACTORS, factor_130_30, *size))
    for book in books:
        yield book._replace(settings=_BOTH_GRIDS + _LOOSER) if book is books[0] else book
        yield book._replace(name=book.name + AT_DEPTH, settings=_BOTH_GRIDS[:1], depth=DEEP)
    sizes = DENSE_ASSETS, GROUP_COUNTS[-1]
    dense = case("dense rebalance, {} assets, {} groups", GROUPED, dense_rebalance, *sizes)
    yield dense._replace(settings=_BOTH_GRIDS[:1], patience=4.0)


def _hard() -> Iterator[Case]:
    for family in FAMILIES:
        for seed in range(4):
            limits = seed >= 2
            build = partial(degenerate_problem, family, seed, limits)
            name = f"{family} {seed}, limits" if limits else f"{family} {seed}"
            yield Case(name, family, build, ((10, ACCURACY), (10, ROUGH)))


def _windows(name: str, returns: pd.DataFrame) -> Iterator[Case]:
    """The paper's 30 windows where the file has them, or else up to 30 from its end."""
    months = list(returns.index.strftime("%Y-%m")) if returns.index.dtype.kind == "M" else []
    ends = range(len(returns), WINDOW - 1, -STEP)[:30][::-1] or [len(returns)]
    if len(set(months)) == len(months) and {"1971-07", "2005-06"} <= set(months):
        ends = range(months.index("1971-07") + WINDOW, months.index("2005-06") + 2, STEP)
    for end in ends:
        window = returns.iloc[max(end - WINDOW, 0) : end].dropna(axis=1)
        last = label_text(window.index[-1])
        if window.shape[1] < 2:
            raise InputError(f"{name}: fewer than two assets have no gap in the window to {last}.")
        settings = (100, ACCURACY), (100, ROUGH)
        yield Case(f"{name} to {last}", name, partial(markowitz, window), settings)


def cases(suite: str, files: Mapping[str, pd.DataFrame]) -> list[Case]:
    """The suite's problems, then the files' windows: all for "paper", else the first of each."""
    if suite not in SUITES:
        raise InputError(f"The suite must be one of {', '.join(SUITES)}, not {suite!r}.")
    if suite == "paper" and not files:
        raise InputError("The paper suite needs one or more files of returns.")
    found: list[Case] = []
    if suite == "smoke":
        found += [
            _synthetic(24, 12, (10, ACCURACY), (1, ACCURACY), (10, ROUGH)),
            _synthetic(36, 24, (10, ACCURACY)),
        ]
    elif suite != "paper":
        found += _scaling() if suite == "scaling" else _hard()
    for name, returns in files.items():
        windows = list(_windows(name, returns))
        if suite == "scaling":
            windows = [case._replace(settings=(*_BOTH_GRIDS, *_LOOSER)) for case in windows]
        found += windows if suite == "paper" else windows[:1]
    return found
