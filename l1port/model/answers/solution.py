"""What any backend returns for a grid of taus."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from l1port.model.arrays import Floats, Labels, floats, listed, positions, tau_grid, vector
from l1port.model.errors import InputError
from l1port.model.frames import as_pandas, is_pandas
from l1port.types import Table, Taus, Vector

if TYPE_CHECKING:
    import pandas as pd

SOLVED, INACCURATE, FAILED = "solved", "inaccurate", "failed"
ITERATION_LIMIT, TIME_LIMIT, INFEASIBLE = "iteration-limit", "time-limit", "infeasible"
STATUSES = (SOLVED, INACCURATE, ITERATION_LIMIT, TIME_LIMIT, INFEASIBLE, FAILED)


def _labels_of(index: Any) -> Labels | None:
    """None for a mere count of the columns."""
    return None if type(index).__name__ in ("range", "RangeIndex") else tuple(index)


def _table(weights: Any, taus: Floats) -> tuple[Floats, Labels | None]:
    """The numbers and any labels, from an array, a frame, or a Series or mapping per tau."""
    weights = as_pandas(weights, "weights")
    if is_pandas(weights, "DataFrame"):
        rows = weights.index
        if rows.dtype.kind == "f" and rows.is_unique and set(rows) == set(taus):
            weights = weights.loc[taus]
        return floats(weights, "weights"), _labels_of(weights.columns)
    if isinstance(weights, list | tuple):
        labelled = (w.keys() for w in weights if isinstance(w, Mapping) or is_pandas(w, "Series"))
        if labels := _labels_of(next(labelled, range(0))):
            return floats(
                [vector(w, "weights", ("asset", labels)) for w in weights], "weights"
            ), labels
    return floats(weights, "weights"), None


def columns_for(assets: Labels, given: Labels | None, name: str) -> list[int] | None:
    """Which of an answer's columns belongs to each asset; None if they are in order already.

    Names that share nothing with the problem's, such as a count, say nothing about the order.
    """
    if given is None or given is assets or isinstance(given, range) or list(given) == list(assets):
        return None
    if set(given) != set(assets):  # on the way through a file or another language, all become text
        spelt = {str(asset).casefold(): asset for asset in assets}
        if list(given) == list(range(len(given))):
            return None
        if not any(str(label).casefold() in spelt for label in given):
            if not isinstance(assets, range):
                words = f"{name} calls its weights {listed(given)}, which are none of the assets."
                warnings.warn(f"{words} They are taken in the order given.", stacklevel=3)
            return None
        given = [spelt.get(str(label).casefold(), label) for label in given]
    return np.argsort(positions(given, ("asset", assets), f"The answer of {name}")).tolist()


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """Weights on a grid of taus. ``Solution(taus, weights)`` alone is a valid one.

    Attributes
    ----------
    taus : array, in the caller's order
    weights : array, taus by assets
        NaN wherever the status is neither ``solved`` nor ``inaccurate``.
    status : one of ``solved``, ``inaccurate``, ``iteration-limit``, ``time-limit``,
        ``infeasible`` and ``failed`` per tau. Weights that are not finite are never ``solved``.
    native_status : the solver's own words per tau
    multipliers : array, taus by rows of A, then of G, then any caps; or None
    setup_time, solve_time : seconds by the wall clock, or None
    iterates : array like `weights`, or None
        Where an iteration or time limit stopped the solver, the weights that it was given anyway.
    assets : the labels of the columns, by default those of a frame. `solve` aligns by them.

    Examples
    --------
    >>> Solution([1.0, 0.1], [[1.0, 0.0], [float("nan"), 0.5]]).status
    ('solved', 'failed')
    """

    taus: Floats
    weights: Floats
    status: Sequence[str] = ()
    _: KW_ONLY
    native_status: Sequence[str] = ()
    multipliers: Floats | None = None
    setup_time: float | None = None
    solve_time: float | None = None
    assets: Labels | None = None
    iterates: Floats | None = field(default=None, init=False)

    if TYPE_CHECKING:  # it takes more than the arrays that it then holds

        def __init__(
            self,
            taus: Taus,
            weights: Table | Sequence[Vector],
            status: Iterable[str] = (),
            *,
            native_status: Iterable[object] = (),
            multipliers: Table | None = None,
            setup_time: float | None = None,
            solve_time: float | None = None,
            assets: Collection[Hashable] | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        taus = tau_grid(self.taus)
        weights, labels = _table(self.weights, taus)
        if weights.ndim != 2 or len(weights) != len(taus):
            raise InputError(
                f"weights has shape {weights.shape}, but needs a row for each of {len(taus)} taus. "
                "Give a row of NaN where there is no answer."
            )
        if self.assets is not None and len(self.assets) != weights.shape[1]:
            raise InputError(f"assets has {len(self.assets)} names for {weights.shape[1]} weights.")
        if self.assets is None:
            self.__dict__["assets"] = labels
        elif labels and set(labels) == set(self.assets):
            weights = weights[:, positions(self.assets, ("asset", labels), "assets")]
        claimed = self._per_tau(self.status, (SOLVED,) * len(taus), "status")
        if unknown := set(claimed) - set(STATUSES):
            raise InputError(
                f"status {unknown.pop()!r} is not one of {', '.join(STATUSES)}; "
                "pass the solver's own words as native_status."
            )
        usable = np.isin(claimed, (SOLVED, INACCURATE))
        lost = usable & ~np.isfinite(weights).all(axis=1)
        if (stopped := np.isin(claimed, (ITERATION_LIMIT, TIME_LIMIT))).any():
            self.__dict__["iterates"] = np.where(stopped[:, None], weights, np.nan)
        weights[lost | ~usable] = np.nan
        status = tuple(FAILED if gone else word for word, gone in zip(claimed, lost, strict=True))
        native = self._per_tau(self.native_status, status, "native_status")
        self.__dict__.update(taus=taus, weights=weights, status=status, native_status=native)

    @staticmethod
    def _per_tau(words: Sequence[str], default: tuple[str, ...], name: str) -> tuple[str, ...]:
        given = (words,) * len(default) if isinstance(words, str) else tuple(map(str, words))
        if given and len(given) != len(default):
            raise InputError(f"{name} has {len(given)} entries for {len(default)} taus.")
        return given or default

    @classmethod
    def unchecked(cls, **fields: object) -> Solution:
        """Skip the checks and copies, for fields that have passed them."""
        solution = object.__new__(cls)
        solution.__dict__.update(fields)
        return solution

    def reached(self) -> Floats:
        """The weights, or where there are none, any last iterate."""
        if self.iterates is None:
            return self.weights
        return np.where(np.isnan(self.weights), self.iterates, self.weights)

    def to_frame(self) -> pd.DataFrame:
        """The weights, indexed by tau, with a column per asset."""
        import pandas as pd

        columns = None if self.assets is None else list(self.assets)
        return pd.DataFrame(self.weights, pd.Index(self.taus, name="tau"), columns, copy=True)

    def __repr__(self) -> str:
        solved = list(self.status).count(SOLVED)
        return (
            f"<Solution: {solved} of {len(self.taus)} taus solved, {self.weights.shape[1]} assets>"
        )
