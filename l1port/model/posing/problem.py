"""The one problem that every backend solves."""

from __future__ import annotations

import functools
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from l1port.model import arrays
from l1port.model.arrays import Axis, Floats, Labels, finite, floats, frozen, vector
from l1port.model.errors import InfeasibleError, InputError
from l1port.model.frames import as_pandas, is_pandas
from l1port.model.posing.design import Design
from l1port.types import Rows, Table, Vector

ARRAYS = ("R", "y", "A", "a", "G", "h", "costs", "holdings", "lower", "upper")


class Wording(NamedTuple):
    """How a problem's rows and figures are put to the user."""

    equalities: Labels
    inequalities: Labels
    formulation: str = "general"


class Outlook(NamedTuple):
    """What a problem from a risk model needs to state a portfolio's risk and return."""

    mean: Floats | None
    benchmark: Floats
    specific: Floats | None  # the design's diagonal, without any ridge


class _CrossedBounds(InputError, InfeasibleError):
    """A lower bound above its upper bound is both."""


@functools.lru_cache(maxsize=8)
def _defaults(n: int) -> dict[str, Floats]:
    shared = {"A": np.empty((0, n)), "a": np.empty(0), "G": np.empty((0, n)), "h": np.empty(0)}
    shared |= {"costs": np.ones(n), "holdings": np.zeros(n)}
    shared |= {"lower": np.full(n, -np.inf), "upper": np.full(n, np.inf)}
    return {name: frozen(array) for name, array in shared.items()}


def _rows(matrix: Any, sides: Any, names: str, assets: Axis) -> tuple[Floats, Floats, Labels]:
    """Check one block of constraints. `names` is "Aa" or "Gh"."""
    if matrix is None or sides is None:
        missing, given = names[matrix is not None], names[matrix is None]
        raise InputError(f"{given} is given without {missing}; pass both or neither.")
    labels: Labels
    matrix = as_pandas(matrix, names[0])
    if type(matrix) is np.ndarray and matrix.ndim == 2:
        array, labels = floats(matrix, names[0]), range(len(matrix))
    elif is_pandas(matrix, "DataFrame"):
        labels, columns = tuple(matrix.index.tolist()), tuple(matrix.columns.tolist())
        array = floats(matrix, names[0], [("row", labels), ("asset", columns)])
        if not isinstance(assets[1], range):
            order = np.argsort(arrays.positions(columns, assets, names[0]))
            array = np.ascontiguousarray(array[:, order])
    elif isinstance(matrix, Mapping) or is_pandas(matrix, "Series"):
        array, labels = vector(matrix, names[0], assets).reshape(1, -1), range(1)
    elif isinstance(matrix, list | tuple) and any(is_pandas(row, "Series") for row in matrix):
        array = floats([vector(row, names[0], assets) for row in matrix], names[0])
        labels = tuple(getattr(row, "name", None) for row in matrix)
        labels = range(len(array)) if None in labels or arrays.repeated(labels) else labels
    else:
        array = np.atleast_2d(floats(matrix, names[0]))
        array = array.reshape(0, len(assets[1])) if array.size == 0 else array
        labels = range(len(array))
    rows = ("row", labels)
    finite(array, names[0], rows, assets)
    return array, finite(vector(sides, names[1], rows), names[1], rows), labels


def _bound(value: Any, name: str, assets: Axis, unlimited: float) -> Floats:
    array = vector(value, name, assets, absent=unlimited)
    arrays.check_shape(array, name, [assets])
    bad = np.isnan(array) | (array == -unlimited)
    arrays.refuse(array, bad, name, [assets], f"give a number, or {unlimited} for no limit")
    return frozen(array)


class Problem:
    """Minimise ``|y - R w|^2 + tau * sum(costs * |w - holdings|)`` under linear constraints.

    The constraints are ``A w = a``, ``G w <= h`` and ``lower <= w <= upper``. A problem is
    immutable and holds its own copy of the data. Each argument becomes a read-only array of the
    same name; absent constraints have no rows, and absent bounds are infinite.

    Parameters
    ----------
    R : array or DataFrame, periods by assets
    y : array or Series, by period
    A, a, G, h : arrays or pandas objects, optional
    costs, holdings, lower, upper : a number, an array, or a Series or mapping by asset
        A mapping of holdings or bounds may leave assets out.

    Examples
    --------
    >>> problem = Problem([[1.0, 0.0], [0.0, 2.0]], [1.0, 1.0], A=[[1, 1]], a=[1])
    >>> problem.objective([0.5, 0.5], tau=2.0)
    2.25
    """

    y: Floats
    A: Floats
    a: Floats
    G: Floats
    h: Floats
    costs: Floats
    holdings: Floats
    lower: Floats
    upper: Floats
    assets: Labels
    wording: Wording
    design: Design  # R, with any structure that it has
    outlook: Outlook | None = None

    def __init__(
        self,
        R: Table,
        y: Vector,
        A: Rows | None = None,
        a: Vector | None = None,
        *,
        costs: Vector | None = None,
        holdings: Vector | None = None,
        lower: Vector | None = None,
        upper: Vector | None = None,
        G: Rows | None = None,
        h: Vector | None = None,
    ) -> None:
        R, periods, assets = arrays.table(R, "R", "period")
        if isinstance(assets[1], range):
            arrays.check_one_order(
                A=A, G=G, costs=costs, holdings=holdings, lower=lower, upper=upper
            )
        own = self.__dict__
        own.update(_defaults(R.shape[1]), R=R, design=Design(R), assets=assets[1])
        own["y"] = finite(vector(y, "y", periods), "y", periods)
        equalities: Labels = ()
        inequalities: Labels = ()
        if A is not None or a is not None:
            own["A"], own["a"], equalities = _rows(A, a, "Aa", assets)
        if G is not None or h is not None:
            own["G"], own["h"], inequalities = _rows(G, h, "Gh", assets)
        own["wording"] = Wording(equalities, inequalities)
        if costs is not None:
            own["costs"] = finite(vector(costs, "costs", assets), "costs", assets)
            arrays.refuse(
                self.costs, self.costs < 0, "costs", [assets], "costs must not be negative"
            )
        if holdings is not None:
            own["holdings"] = finite(vector(holdings, "holdings", assets, 0.0), "holdings", assets)
        if lower is not None:
            own["lower"] = _bound(lower, "lower", assets, -np.inf)
        if upper is not None:
            own["upper"] = _bound(upper, "upper", assets, np.inf)
        if lower is not None and upper is not None and (self.lower > self.upper).any():
            j = int((self.lower > self.upper).argmax())
            raise _CrossedBounds(
                f"The limits on asset {arrays.quoted(self.assets[j])} conflict: "
                f"lower = {self.lower[j]:g} is above upper = {self.upper[j]:g}."
            )

    @functools.cached_property
    def R(self) -> Floats:
        """Of a factor model or a ridge, it is built on first use, with a row for each asset."""
        return self.design.plain()

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Problem is immutable; build a new one.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A Problem is immutable; build a new one.")

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "R"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = {name.lstrip("_"): value for name, value in state.items()}  # as 0.2 named them
        own: dict[str, Any] = {
            name: frozen(np.array(state[name], order="C")) for name in ARRAYS[1:]
        }
        dense, diagonal = state.get("design") or Design(state["R"])
        own["design"] = Design(frozen(np.array(dense, order="C")), diagonal)
        self.__dict__.update(state | own)
        self.__dict__.pop("R", None)

    def __repr__(self) -> str:
        return (
            f"<Problem: {self.rows_text()}, {len(self.assets)} assets, "
            f"{len(self.a)} equalities{', with limits' if self.has_limits else ''}>"
        )

    def rows_text(self) -> str:
        """What the rows of R are, such as "60 periods"."""
        rows, has_diagonal = len(self.design.dense), self.design.diagonal is not None
        if self.wording.formulation == "mean-variance":
            return f"rank {rows}" + " plus a diagonal" * has_diagonal
        noun = "scenarios" if self.wording.formulation == "hedging" else "periods"
        return f"{rows} {noun}" + " and a ridge" * has_diagonal

    def with_parts(self, **changes: object) -> Problem:
        """For solvers: a copy with some attributes changed. Nothing is checked."""
        other = object.__new__(Problem)
        other.__dict__.update(self.__dict__, **changes)
        for name in changes.keys() & set(ARRAYS):
            other.__dict__[name] = frozen(np.ascontiguousarray(vars(other)[name], dtype=np.float64))
        if "R" in changes:
            other.__dict__.update(design=Design(other.R), outlook=None)
        elif "design" in changes:
            other.__dict__.pop("R", None)
        return other

    def without_equalities(self) -> Problem:
        return self.with_parts(
            A=self.A[:0], a=self.a[:0], wording=self.wording._replace(equalities=())
        )

    @property
    def has_limits(self) -> bool:
        """Whether there is any finite bound or inequality."""
        return bool(len(self.h) or np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    @property
    def budget(self) -> float | None:
        """What an equality makes the weights add up to, if one does."""
        even = np.flatnonzero((self.A[:, :1] == self.A).all(axis=1) & self.A.any(axis=1))
        return float(self.a[even[0]] / self.A[even[0], 0]) if len(even) else None

    def objective(self, weights: Vector, tau: float) -> float:
        """The loss plus tau times the cost of `weights`, feasible or not."""
        w = self.checked_weights(weights)
        residual = self.y - self.design.times(w)
        return float(
            residual @ residual + arrays.one_tau(tau) * self.costs @ abs(w - self.holdings)
        )

    def checked_weights(self, weights: Vector) -> Floats:
        """An array in the order of the assets."""
        axis = ("asset", self.assets)
        w = vector(weights, "weights", axis)
        arrays.check_shape(w, "weights", [axis])
        return w

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the problem to exactly this name, in the format of ``docs/formats.md``."""
        from l1port.model.posing.storage import save_problem

        save_problem(self, file)

    @classmethod
    def load(cls, file: str | os.PathLike[str]) -> Problem:
        """Read what `save` wrote. Nothing in the file is ever executed."""
        from l1port.model.posing.storage import load_problem

        return load_problem(file)[0]


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem must be a Problem, not {type(problem).__name__}; "
            "build one with markowitz(returns) or Problem(R, y)."
        )
