"""What the arguments take, for annotating your own code. Shapes are checked only at run time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, SupportsFloat, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import NDArray

import l1port


class _Dense(Protocol):  # NumPy, pandas, polars
    def __array__(self) -> object: ...


class _Arrow(Protocol):
    def __arrow_c_stream__(self) -> object: ...


class _Lazy(Protocol):
    def collect(self) -> object: ...


class _Sparse(Protocol):
    def toarray(self) -> object: ...


class _Splitter(Protocol):
    def split(self, rows: Any, /) -> Iterable[tuple[Any, Any]]: ...


@runtime_checkable
class Backend(Protocol):
    """Anything with a `name` that solves a problem on a grid of taus.

    `solve` gets the taus as a read-only array in the caller's order, and keeps nothing between
    calls. It raises `UnsupportedError` for a problem that it cannot take; setting
    ``supports_limits = False`` does that for every problem with bounds or inequalities. Unless it
    sets ``supports_all_terms = True``, it is given only problems that the ten arrays state in full.
    """

    @property
    def name(self) -> str:
        """What results call it."""

    def solve(self, problem: l1port.Problem, taus: Floats) -> l1port.Solution:
        """A row of weights for each tau."""


_Numbers: TypeAlias = Sequence[SupportsFloat] | _Dense
# The arrays that l1port hands out, such as weights and the taus that a backend gets.
Floats: TypeAlias = NDArray[np.float64]
# A matrix, such as returns by period and asset: a frame, an array, or a list of rows.
Table: TypeAlias = _Dense | _Arrow | _Lazy | _Sparse | Sequence[_Numbers]
# A number per asset, period or row: one for all, a list, array or column, or a mapping by label.
Vector: TypeAlias = SupportsFloat | _Numbers | Mapping[Any, SupportsFloat] | Table
# The left side of constraints: a table with a column per asset, or a single row.
Rows: TypeAlias = Table | _Numbers | Mapping[Any, SupportsFloat]
# Limits on sums of weights: {"Tech": {"assets": ["A", "B"], "min": 0.1, "max": 0.3}}.
Groups: TypeAlias = Mapping[Any, Mapping[str, Any]]
# A mean return per period, or "none" for the least variance whatever the return.
Target: TypeAlias = float | Literal["none"] | None
# One tau or several. `compare` and `cross_validate` take a whole number for a count.
Taus: TypeAlias = SupportsFloat | _Numbers
# A count, a scikit-learn splitter, or pairs of rows to train and to test on.
Folds: TypeAlias = int | np.integer[Any] | _Splitter | Iterable[Sequence[_Numbers | slice]]
# A name, an instance, or a class or function that takes options and returns one.
BackendLike: TypeAlias = str | Backend | Callable[..., Backend]
