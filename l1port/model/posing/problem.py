"""The one problem that every backend solves."""

from __future__ import annotations

import functools
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from l1port.model import arrays
from l1port.model.arrays import Axis, Floats, Labels, finite, floats, frozen, vector
from l1port.model.errors import InfeasibleError, InputError
from l1port.model.frames import as_pandas, is_pandas
from l1port.model.posing.design import Design
from l1port.model.posing.terms import PLAIN, Cap, Terms, checked_costs, checked_terms
from l1port.types import Rows, Table, Vector

if TYPE_CHECKING:
    import cvxpy

ARRAYS = ("R", "y", "A", "a", "G", "h", "costs", "holdings", "lower", "upper")

FRONTIER = "frontier"  # the formulation whose costs are fees, and whose reward is the means


class Wording(NamedTuple):
    """How a problem's rows and figures are put to the user."""

    equalities: Labels
    inequalities: Labels
    formulation: str = "general"
    own_target: bool = False  # whether the user chose the target return, and may hear it is too low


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
    array = vector(value, name, assets, unlimited, "any")
    arrays.check_shape(array, name, [assets])
    bad = np.isnan(array) | (array == -unlimited)
    arrays.refuse(array, bad, name, [assets], f"give a number, or {unlimited} for no limit")
    return frozen(array)


class Problem:
    """Minimise ``|y - R w|^2 + tau * sum(costs * |w - holdings|)`` under linear constraints.

    The constraints are ``A w = a``, ``G w <= h`` and ``lower <= w <= upper``. A problem is
    immutable and holds its own copy of the data. Each argument becomes a read-only array of the
    same name; absent constraints have no rows, and absent bounds are infinite. `assets` has the
    labels.

    Parameters
    ----------
    R : array or DataFrame, periods by assets
    y : array or Series, by period
    A, a, G, h : rows by assets, and a number for each row; rows may be redundant
    costs, holdings, lower, upper : a number, an array, or a Series or mapping by asset
        A mapping of holdings or bounds may leave assets out. Any may name more assets, which are
        left out with a notice, but for a holding that is not 0 and for what looks like a typo.
    sell_costs : per unit sold, where that differs from `costs`, which is then per unit bought
    short_costs : per unit held short, whether or not it is traded; a mapping may leave assets out
    reward : per unit held, taken off the penalty
    max_gross, max_turnover : the most that ``sum(|w|)`` and ``sum(|w - holdings|)`` may be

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
    terms: Terms = PLAIN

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
        sell_costs: Vector | None = None,
        short_costs: Vector | None = None,
        reward: Vector | None = None,
        max_gross: float | None = None,
        max_turnover: float | None = None,
    ) -> None:
        R, periods, assets = arrays.table(R, "R", "period")
        if isinstance(assets[1], range):
            arrays.check_one_order(
                A=A, G=G, costs=costs, holdings=holdings, lower=lower, upper=upper,
                sell_costs=sell_costs, short_costs=short_costs, reward=reward,
            )  # fmt: skip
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
            own["costs"] = checked_costs(costs, "costs", assets)
        given: Any = sell_costs, short_costs, reward, max_gross, max_turnover
        if not (sell_costs is short_costs is reward is max_gross is max_turnover is None):
            own["terms"] = checked_terms(Terms(*given), self.costs, assets)
        if holdings is not None:
            own["holdings"] = arrays.by_asset(holdings, "holdings", assets, 0.0, "zeros")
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

    @property
    def sell_costs(self) -> Floats:
        """By asset. They are `costs` unless others were given."""
        return self.costs if self.terms.sell_costs is None else self.terms.sell_costs

    @property
    def short_costs(self) -> Floats:
        """By asset, 0 by default."""
        return self._zeros() if self.terms.short_costs is None else self.terms.short_costs

    @property
    def reward(self) -> Floats:
        """By asset, 0 by default."""
        return self._zeros() if self.terms.reward is None else self.terms.reward

    @property
    def max_gross(self) -> float | None:
        """The cap on gross exposure, or None."""
        return self.terms.max_gross

    @property
    def max_turnover(self) -> float | None:
        """The cap on turnover, or None."""
        return self.terms.max_turnover

    def _zeros(self) -> Floats:
        return _defaults(len(self.costs))["holdings"]

    @property
    def is_plain(self) -> bool:
        """Whether the ten arrays say all."""
        return self.terms is PLAIN or all(term is None for term in self.terms)

    @property
    def caps(self) -> list[Cap]:
        """Those that it has, in the order of their multipliers."""
        both = (
            ("max_gross", self._zeros(), self.max_gross),
            ("max_turnover", self.holdings, self.max_turnover),
        )
        return [Cap(name, level, most) for name, level, most in both if most is not None]

    @property
    def steepness(self) -> Floats:
        """By asset, a bound on the size of the penalty's slopes."""
        if self.is_plain:
            return self.costs
        return np.maximum(self.costs, self.sell_costs) + self.short_costs + abs(self.reward)

    def charges(self, W: Floats) -> Floats:
        """What each weight costs: the penalty by asset, without the reward."""
        trades = W - self.holdings
        if self.is_plain:
            return abs(trades) * self.costs
        trading = np.maximum(trades * self.costs, -trades * self.sell_costs)
        return trading + np.maximum(-W, 0.0) * self.short_costs

    def penalties(self, W: Floats) -> Floats:
        """The penalty by asset."""
        return self.charges(W) - W * self.reward

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Problem is immutable; `replace` gives a changed copy.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "R"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = {name.lstrip("_"): value for name, value in state.items()}  # as 0.2 named them
        own: dict[str, Any] = {
            name: frozen(np.array(state[name], order="C")) for name in ARRAYS[1:]
        }
        dense, diagonal = state.get("design") or Design(state["R"])
        own["design"] = Design(frozen(np.array(dense, order="C")), diagonal)
        for term in state.get("terms", ()):
            if isinstance(term, np.ndarray):
                frozen(term)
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
        if self.wording.formulation in ("mean-variance", FRONTIER):
            return f"rank {rows}" + " plus a diagonal" * has_diagonal
        noun = "scenarios" if self.wording.formulation == "hedging" else "periods"
        return f"{rows} {noun}" + " and a ridge" * has_diagonal

    def replace(self, **changes: Table | Vector | None) -> Problem:
        """A checked copy with some of `Problem`'s arguments changed. None restores a default.

        It keeps the labels, any factor model or ridge, and all that is not named. So a target
        return or a budget stays as it is; ``a={"budget": 0.9}`` changes that one row.

        Examples
        --------
        >>> Problem([[1.0, 0.0]], [1.0], lower=0).replace(holdings=[0.5, 0.5]).holdings
        array([0.5, 0.5])
        """
        from l1port.model.posing.replacing import replaced

        return replaced(self, changes)

    def to_cvxpy(self) -> tuple[cvxpy.Problem, cvxpy.Variable, cvxpy.Parameter]:
        """``(model, w, tau)``: this problem in CVXPY, in its own units, to add to.

        Set ``tau.value`` before you solve. ``w`` is in the order of `assets`.
        """
        from l1port.model.posing.cvxpy_model import whole_model

        return whole_model(self)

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

    def with_terms(self, **changes: Any) -> Problem:
        """The same, for its `terms`."""
        return self.with_parts(terms=self.terms._replace(**changes))

    def within(self, max_gross: float | None = None, max_turnover: float | None = None) -> Problem:
        """With these caps as well as any that it has."""
        caps = Terms(max_gross=max_gross, max_turnover=max_turnover)
        new = self.with_parts(terms=checked_terms(caps, self.costs, ("asset", self.assets))).caps
        loosest_first = sorted([*self.caps, *new], key=lambda cap: -cap.most)
        return self.with_terms(**{cap.name: cap.most for cap in loosest_first})

    def without_equalities(self) -> Problem:
        return self.with_parts(
            A=self.A[:0], a=self.a[:0], wording=self.wording._replace(equalities=())
        )

    @property
    def has_limits(self) -> bool:
        """Whether there is any finite bound, inequality or cap."""
        bounded = np.isfinite(self.lower).any() or np.isfinite(self.upper).any()
        return bool(len(self.h) or bounded or self.caps)

    @property
    def budget(self) -> float | None:
        """What an equality makes the weights add up to, if one does."""
        even = np.flatnonzero((self.A[:, :1] == self.A).all(axis=1) & self.A.any(axis=1))
        return float(self.a[even[0]] / self.A[even[0], 0]) if len(even) else None

    def objective(self, weights: Vector, tau: float) -> float:
        """The loss plus tau times the penalty of `weights`, feasible or not."""
        w = self.checked_weights(weights)
        residual = self.y - self.design.times(w)
        return float(residual @ residual + arrays.one_tau(tau) * self.penalties(w).sum())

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
