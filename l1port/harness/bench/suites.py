"""The problems of each suite."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from l1port.backends.protocol import ACCURACY
from l1port.data.degenerate import FAMILIES, degenerate_problem
from l1port.data.synthetic import factor_returns
from l1port.model.errors import InputError
from l1port.model.formulations import markowitz
from l1port.model.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

SUITES = ("smoke", "paper", "scaling", "hard")
SIZES = ((60, 48), (60, 100), (252, 500), (500, 2000), (1000, 20_000))
ROUGH = 1e-3
WINDOW, STEP = 60, 12


class Case(NamedTuple):
    """A problem, as a recipe since some are large, and its settings: (taus, accuracy)."""

    name: str
    group: str
    build: Callable[[], Problem]
    settings: tuple[tuple[int, float], ...]


def synthetic_problem(periods: int, assets: int) -> Problem:
    return markowitz(factor_returns(periods, assets))


def _synthetic(periods: int, assets: int, *settings: tuple[int, float]) -> Case:
    name = f"synthetic {periods} x {assets}"
    return Case(name, "synthetic", partial(synthetic_problem, periods, assets), settings)


def _scaling() -> Iterator[Case]:
    for periods, assets in SIZES:
        more = (
            [(1, ACCURACY), (10, ACCURACY), (1000, ACCURACY), (100, ROUGH)] if periods <= 60 else []
        )
        yield _synthetic(periods, assets, (100, ACCURACY), *more)


def _hard() -> Iterator[Case]:
    for family in FAMILIES:
        for seed in range(4):
            build = partial(degenerate_problem, family, seed, seed >= 2)
            name = f"{family} {seed}{', limits' * (seed >= 2)}"
            yield Case(name, family, build, ((10, ACCURACY), (10, ROUGH)))


def _windows(name: str, returns: pd.DataFrame) -> Iterator[Case]:
    """The paper's 30 windows where the file has them, or else up to 30 from its end."""
    months = list(returns.index.strftime("%Y-%m")) if returns.index.dtype.kind == "M" else []
    ends = range(len(returns), WINDOW - 1, -STEP)[:30][::-1] or range(
        len(returns), len(returns) + 1
    )
    if len(set(months)) == len(months) and {"1971-07", "2005-06"} <= set(months):
        ends = range(months.index("1971-07") + WINDOW, months.index("2005-06") + 2, STEP)
    for end in ends:
        window = returns.iloc[max(end - WINDOW, 0) : end].dropna(axis=1)
        last = str(window.index[-1]).removesuffix(" 00:00:00")
        if window.shape[1] < 2:
            raise InputError(f"{name}: fewer than two assets have no gap in the window to {last}.")
        yield Case(
            f"{name} to {last}", name, partial(markowitz, window), ((100, ACCURACY), (100, ROUGH))
        )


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
        found += windows if suite == "paper" else windows[:1]
    return found
