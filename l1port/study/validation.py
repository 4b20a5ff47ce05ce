"""Choosing tau out of sample."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from l1port.homotopy.solver import solve_path
from l1port.model import arrays
from l1port.model.answers.path import Path
from l1port.model.arrays import MOST_TAUS, Floats, Ints, frozen, tau_grid, whole_number
from l1port.model.errors import InputError, L1PortError
from l1port.model.frames import as_pandas, is_pandas
from l1port.model.posing.design import Design
from l1port.model.posing.formulations import TargetWarning, markowitz
from l1port.model.posing.mean_variance import mean_variance
from l1port.model.posing.problem import Problem
from l1port.study.calendar import checked_times, relabelled
from l1port.study.scores import counts_along, losses_along, sample_risk
from l1port.types import Folds, Table, Taus

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FOLDS, TAUS = 5, 60
_DECADES = 4
_BY_PERIOD = ("index", "exposure", "probabilities")  # the options that are cut into folds too


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """What `cross_validate` returns. Its taus are for the problem on all the periods.

    Attributes
    ----------
    tau : the one of least mean loss
    sparsest_tau : the one with the fewest trades, among those within one standard error of it
    taus, loss, error : falling taus, the mean loss per period out of sample, and its standard error
    path : the path on all the periods, so that ``path.at(tau)`` is the portfolio
    """

    tau: float
    sparsest_tau: float
    taus: Floats
    loss: Floats
    error: Floats
    path: Path

    def to_frame(self) -> pd.DataFrame:
        """Per tau: the loss, its standard error, and the assets held on all the periods."""
        assets = counts_along(self.path, self.taus, 0.0)
        columns = {"loss": self.loss, "error": self.error, "assets": assets}
        return pd.DataFrame(columns, pd.Index(self.taus, name="tau"), copy=True)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the loss against tau on `ax`, or on a new pyplot figure."""
        from l1port.report.plots import draw_validation, own_axes

        draw_validation(ax := own_axes(ax), self)
        return ax

    def __repr__(self) -> str:
        return f"<CrossValidation: tau {self.tau:.4g}, sparsest_tau {self.sparsest_tau:.4g}>"


def cut_folds(folds: Any, periods: int) -> list[tuple[Ints, Ints]]:
    """Pairs of rows to train and to test on."""
    rows, folds = np.arange(periods), FOLDS if folds is None else folds
    if hasattr(folds, "split"):
        folds = folds.split(rows[:, None])
    if np.isscalar(folds):
        count, first = whole_number(folds, "folds", 2), (periods + 1) // 2
        if periods - first < count:
            raise InputError(f"{count} folds need at least {2 * count} periods, not {periods}.")
        return [(rows[: test[0]], test) for test in np.array_split(rows[first:], count)]
    try:
        splits = [(rows[train], rows[test]) for train, test in folds]
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(f"folds must be a count, a splitter or pairs of rows: {error}.") from error
    if len(splits) < 2 or not all(np.size(rows) for split in splits for rows in split):
        raise InputError("folds must hold two or more pairs of rows to train and to test on.")
    return splits


def needs_order(folds: Any, splits: list[tuple[Ints, Ints]]) -> bool:
    """Whether they take later rows for later periods. Pairs of rows are the user's own choice."""
    by_rule = folds is None or np.isscalar(folds) or hasattr(folds, "split")
    return by_rule and all(train.max() < test.min() for train, test in splits)


def _summed(problem: Problem) -> int:
    """The periods that the loss adds up. A variance is a mean, as is a hedge's loss."""
    is_mean = problem.outlook is not None or problem.wording.formulation == "hedging"
    return 1 if is_mean else len(problem.design.dense)


def _fold(train: Problem, test: Problem, whole: Problem) -> tuple[Path, Problem, float]:
    """The path, the problem to score on, and what a tau for all the periods is multiplied by."""
    if list(train.assets) != list(test.assets):
        raise InputError("build gives other assets on the test periods; choose them beforehand.")
    share, (dense, ridge) = _summed(train) / _summed(whole), train.design
    if ridge is not None and share != 1:  # it too weighs against a sum over periods
        train = train.with_parts(design=Design(dense, frozen(ridge * np.sqrt(share))))
    if train.wording.formulation in ("markowitz", "adjustment"):  # the target that was aimed at
        test = test.with_parts(y=np.where(np.arange(len(test.y)) < _summed(test), train.y[0], 0.0))
    return solve_path(train), test, share


def _top(path: Path) -> float:
    """Tau0, or for a path that is all ray, where that has moved the weights by their own size."""
    if path.taus[0] or path.ray is None:
        return path.taus[0]
    return (abs(path.weights[0]).sum() or 1.0) / abs(path.ray).sum()


@contextmanager
def _in_fold(number: int, part: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore", category=TargetWarning):
            yield
    except L1PortError as fault:
        fault.args = (f"In fold {number}, {part} periods: {fault}",)
        raise


def validate(
    problem_on: Callable[[Ints], Problem],
    path: Path,
    splits: list[tuple[Ints, Ints]],
    taus: Any = TAUS,
    stand_in: Callable[[Problem, Ints, Ints], Problem | None] = lambda *_: None,
) -> CrossValidation:
    """`problem_on` builds the problem on some rows, and `path` is that on all of them.

    Where it refuses the test rows, `stand_in` may give another problem to score on.
    """
    fitted = []
    for number, (train, test) in enumerate(splits, 1):
        with _in_fold(number, f"trained on {len(train)}"):
            trained = problem_on(train)
        with _in_fold(number, f"tested on {len(test)}"):
            try:
                tested = problem_on(test)
            except InputError:
                if (other := stand_in(trained, train, test)) is None:
                    raise
                tested = other
        with _in_fold(number, f"trained on {len(train)}"):
            fitted.append(_fold(trained, tested, path.problem))
    if isinstance(taus, int | np.integer):
        top = max(_top(path), *(_top(own) / share for own, _, share in fitted))
        if whole_number(taus, "The number of taus", 2) > MOST_TAUS:
            raise InputError(f"{taus:,} taus are too many: the limit is {MOST_TAUS:,}.")
        taus = np.append(top * np.logspace(0, -_DECADES, taus - 1), 0.0)
    grid = frozen(np.unique(tau_grid(taus))[::-1].copy())
    losses = np.array([losses_along(own, test, grid * share) for own, test, share in fitted])
    loss, error = losses.mean(axis=0), losses.std(axis=0, ddof=1) / np.sqrt(len(losses))
    best = int(np.argmax(loss <= loss.min() * (1 + 1e-12)))  # of equals, the largest tau
    near = grid[loss <= loss[best] + error[best]]
    sparsest = near[counts_along(path, near, path.problem.holdings).argmin()]
    return CrossValidation(float(grid[best]), float(sparsest), grid, loss, error, path)


def built(build: Callable[..., Problem], returns: Any, options: dict[str, Any]) -> Problem:
    """What a user's `build` makes of some returns."""
    if not callable(build):
        raise InputError(f"build must be a function, such as l1port.tracking, not {build!r}.")
    if build is mean_variance:
        raise InputError(
            "mean_variance takes a covariance, not returns. Give a function that estimates it: "
            "lambda returns: mean_variance(returns.cov())."
        )
    if not isinstance(problem := build(returns, **options), Problem):
        raise InputError(f"build must give a Problem, not {type(problem).__name__}.")
    return problem


@contextmanager
def each_notice_once() -> Iterator[None]:
    """For work that builds much the same problem many times."""
    log, said = logging.getLogger("l1port"), set[str]()

    def is_news(record: logging.LogRecord) -> bool:
        count = len(said)
        said.add(record.getMessage())
        return len(said) > count

    log.addFilter(is_news)
    try:
        yield
    finally:
        log.removeFilter(is_news)


@each_notice_once()
def cross_validate(
    returns: Table,
    build: Callable[..., Problem] = markowitz,
    *,
    folds: Folds | None = FOLDS,
    taus: Taus = TAUS,
    **options: object,
) -> CrossValidation:
    """Score every tau on periods that its portfolio has not seen, from one exact path per fold.

    Parameters
    ----------
    returns : periods by assets, oldest first
    build : a formulation, or any function from some of those periods to a `Problem`
    folds : a count, a scikit-learn splitter, or pairs of rows to train and to test on
        A count cuts the later half into so many blocks, each trained on all that precedes it.
    taus : a count, which spans four decades and 0, or the values
    options : for `build`. A series given as `index` or `exposure` is cut into folds too.

    Examples
    --------
    >>> R = np.random.default_rng(0).normal(0, 0.02, (80, 10))
    >>> found = cross_validate(R)
    >>> found.path.at(found.sparsest_tau).n_assets <= found.path.at(found.tau).n_assets
    True
    """
    returns = as_pandas(returns, "returns")
    labelled = is_pandas(returns, "DataFrame")
    table: Any = returns if labelled else arrays.table(returns, "returns", "period")[0]
    periods = ("period", table.index if labelled else range(len(table)))
    splits = cut_folds(folds, len(table))
    ordered = needs_order(folds, splits)
    if labelled and ordered:
        checked_times(table.index)
    for name in options.keys() & set(_BY_PERIOD) if labelled or ordered else ():
        options[name] = relabelled(options[name], name, periods[1])
    whole = built(build, table, options)
    series = {
        name: arrays.vector(options[name], name, periods)
        for name in _BY_PERIOD
        if options.get(name) is not None and not np.isscalar(options[name])
    }

    def problem_on(rows: Ints) -> Problem:
        own = {name: values[rows] for name, values in series.items()}
        if "probabilities" in own:
            if not own["probabilities"].any():
                raise InputError("Their probabilities are all 0; leave those scenarios out.")
            own["probabilities"] /= own["probabilities"].sum()
        return build(table.iloc[rows] if labelled else table[rows], **options | own)

    found = validate(problem_on, solve_path(whole), splits, taus, partial(sample_risk, table))
    if len(found.path) == 1 and found.path.ray is None:
        logging.getLogger("l1port").warning("Every tau gives the same portfolio on these periods.")
    return found
