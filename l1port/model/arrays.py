"""Turning what users pass into checked, read-only arrays, aligned by label."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from l1port.model.errors import InputError
from l1port.model.frames import as_pandas, is_pandas, refuse_label_columns
from l1port.model.labels import label_text
from l1port.model.typos import likely_typo
from l1port.types import Floats as Floats

Ints = NDArray[np.int64]
Labels = Sequence[Hashable]
Axis = tuple[str, Labels]  # what one entry is called, and each entry's label

# Which entries for other assets may be left out: a master table's, or a book's closed positions.
Spare = Literal["none", "zeros", "any"]

# Squares of products of larger numbers overflow.
_LARGEST = 1e75
_DATE = re.compile(r"\d{4}-\d\d(-\d\d|$)")  # as text, these sort by time
MOST_TAUS = 100_000  # in a grid that is given by its count


def listed(labels: Labels, most: int = 6) -> str:
    """The first few labels, for a message."""
    shown = ", ".join(quoted(label) for label in labels[:most])
    return shown + (f" and {len(labels) - most} more" if len(labels) > most else "")


def quoted(label: Hashable) -> str:
    return repr(str(label)) if isinstance(label, str) else label_text(label)


def frozen(array: Floats) -> Floats:
    array.setflags(write=False)
    return array


def _place(index: Sequence[int], axes: Sequence[Axis]) -> str:
    pairs = reversed(list(zip(index, axes, strict=False)))
    return ", ".join(f"{noun} {quoted(labels[i])}" for i, (noun, labels) in pairs)


def floats(value: Any, name: str, axes: Sequence[Axis] = ()) -> Floats:
    """A private float64 copy of `value`."""
    if type(value) is np.ndarray and value.dtype.kind == "f":
        return np.array(value, dtype=np.float64, order="C")
    value = as_pandas(value, name)
    if hasattr(value, "toarray"):
        value = value.toarray()
    try:
        if is_pandas(value, "DataFrame") or is_pandas(value, "Series"):
            raw = value.to_numpy()
            if raw.dtype.kind == "O":
                raw = np.where(value.isna().to_numpy(), np.nan, raw)
        elif np.ma.isMaskedArray(value):
            raw = np.ma.filled(value.astype(np.float64), np.nan)
        else:
            raw = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must be numbers, in rows of equal length.") from None
    if raw.dtype.kind in "cmM":
        raise InputError(f"{name} must be real numbers, not {raw.dtype}.")
    try:
        return np.array(raw, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        for index, cell in np.ndenumerate(raw):
            try:
                float(cell)
            except (TypeError, ValueError, OverflowError):
                known = raw.shape == tuple(len(labels) for _, labels in axes) and raw.ndim
                where = f" at {_place(index, axes)}" if known else ""
                raise InputError(
                    f"{name} must be numbers, but holds {quoted(cell)}{where}."
                ) from None
        raise InputError(f"{name} must be numbers.") from None


def refuse(
    array: Floats, bad: NDArray[np.bool_], name: str, axes: Sequence[Axis], rule: str
) -> None:
    """Raise for the first entry marked `bad`, if any."""
    if bad.any():
        index = np.unravel_index(int(bad.argmax()), bad.shape)
        shown = "NaN" if np.isnan(array[index]) else f"{array[index]:g}"
        others = f" (and at {bad.sum() - 1} more places)" if bad.sum() > 1 else ""
        place = _place([int(i) for i in index], axes)
        raise InputError(f"{name} is {shown} at {place}{others}; {rule}.")


def finite(array: Floats, name: str, *axes: Axis) -> Floats:
    """`array`, read-only, once its shape fits the axes and it has no NaN or infinity."""
    check_shape(array, name, axes)
    if not np.vdot(array, array) < _LARGEST**2:
        remedy = ". Leave out the assets with gaps, as dropna(axis=1) does, or those periods"
        rule = "every entry must be finite" + remedy * (name == "returns")
        refuse(array, ~np.isfinite(array), name, axes, rule)
        refuse(array, np.abs(array) > _LARGEST, name, axes, "rescale data as large as this")
    return frozen(array)


def check_shape(array: Floats, name: str, axes: Sequence[Axis]) -> None:
    shape = tuple([len(labels) for _, labels in axes])
    if array.shape != shape:
        wanted = " by ".join(f"{len(labels)} {noun}s" for noun, labels in axes)
        raise InputError(f"{name} has shape {array.shape}, but needs {shape}: {wanted}.")


def positions(given: Labels, axis: Axis, name: str, complete: bool = True) -> list[int]:
    """Where each of the `given` labels stands on the axis."""
    noun, labels = axis
    if len(given) == len(labels) and list(given) == list(labels):
        return list(range(len(labels)))
    where = {label: i for i, label in enumerate(labels)}
    faults = []
    if unknown := [label for label in given if label not in where]:
        faults.append(f"has the unknown {noun} {listed(unknown)}")
    present = set(given)
    if complete and (absent := [label for label in labels if label not in present]):
        faults.append(f"lacks {noun} {listed(absent)}")
    if twice := repeated(given) or repeated(labels):
        faults.append(f"cannot be aligned, as {noun} {listed(twice)} occurs twice")
    if faults:
        raise InputError(f"{name} {', and '.join(faults)}.")
    return [where[label] for label in given]


def check_one_order(**arguments: Any) -> None:
    """Beside an unlabelled R, pandas objects are taken in the order given, so theirs must match."""
    first: tuple[str, list[Hashable]] | None = None
    for name, value in arguments.items():
        if value is not None and hasattr(value := as_pandas(value, name), "axes"):
            value = value.iloc[:, 0] if value.shape[1:] == (1,) and name not in "AG" else value
            first = first or (name, list(value.axes[-1]))
            if list(value.axes[-1]) != first[1]:
                raise InputError(
                    f"{first[0]} and {name} label their assets differently, and the data has no "
                    "labels to align them by; pass it as a DataFrame."
                )


def repeated(labels: Labels) -> list[Hashable]:
    seen: set[Hashable] = set()
    twice: dict[Hashable, None] = {}
    for label in labels:
        if label in seen:
            twice[label] = None
        seen.add(label)
    return list(twice)


def _needed(
    given: Labels, entries: Floats, labels: Labels, name: str, absent: float | None, spare: Spare
) -> list[int]:
    """The places of the entries for `labels`. It says which others it leaves out, or refuses."""
    known, named = set(labels), set(given)
    strangers = {label: x for label, x in zip(given, entries, strict=True) if label not in known}
    lacking = [label for label in labels if label not in named]
    if not strangers or (lacking and absent is None):  # which `positions` refuses
        return list(range(len(given)))
    if lost := [label for label, x in strangers.items() if absent is not None and x != absent]:
        typo = likely_typo(lost, lacking)
        if typo or spare == "zeros" or known.isdisjoint(named):
            hint = f" Is {quoted(typo[0])} meant to be {quoted(typo[1])}?" if typo else ""
            if typo and spare == "any":
                hint += f" If not, give {quoted(typo[1])} its own entry, such as {absent:g}."
            raise InputError(f"{name} has the unknown asset {listed(lost)}.{hint}")
    message = "Left out of %s, as the problem lacks them: %s."
    logging.getLogger("l1port").warning(message, name, listed([*strangers], 12))
    return [place for place, label in enumerate(given) if label in known]


def vector(
    value: Any, name: str, axis: Axis, absent: float | None = None, spare: Spare = "none"
) -> Floats:
    """One number per label, from a number, a sequence, a Series or a mapping.

    A Series is aligned by label where the axis has labels. `absent` stands for entries that a
    Series or mapping leaves out; without it they are an error.
    """
    labels = axis[1]
    if type(value) is np.ndarray and value.ndim == 1:
        return floats(value, name, [axis])
    given_as, value = value, as_pandas(value, name)
    if is_pandas(value, "DataFrame"):
        if len(value) == 1 and (value.shape[1] > 1 or value.columns[0] in labels):
            value = value.iloc[0]
        elif value.shape[1] == 1:
            unlabelled = value is not given_as and type(value.index).__name__ == "RangeIndex"
            value = value.to_numpy() if unlabelled else value.iloc[:, 0]
    if isinstance(value, Mapping):
        given, numbers = list(value), list(value.values())
    elif is_pandas(value, "Series") and not isinstance(labels, range):
        given, numbers = list(value.index), value
    else:
        array = floats(value, name, [axis])
        if array.ndim == 0:
            return np.full(len(labels), array)
        return array[:, 0].copy() if array.shape == (len(labels), 1) else array
    array = np.full(len(labels), math.nan if absent is None else absent)
    entries = floats(numbers, name, [(axis[0], given)])
    check_shape(entries, name, [(axis[0], given)])
    if spare != "none" and not isinstance(labels, range):
        needed = _needed(given, entries, labels, name, absent, spare)
        given, entries = [given[place] for place in needed], entries[needed]
    array[positions(given, axis, name, complete=absent is None)] = entries
    return array


def by_asset(
    value: Any, name: str, assets: Axis, absent: float | None = None, spare: Spare = "any"
) -> Floats:
    """A finite `vector`, from a table that may name more assets."""
    return finite(vector(value, name, assets, absent, spare), name, assets)


def latest(value: Any, name: str) -> Any:
    """Of a table through time, its latest row; of one column, that; anything else as it is."""
    if is_pandas(value := as_pandas(value, name), "DataFrame"):
        is_dated = len(value) and all(_DATE.match(str(label)) for label in value.index)
        is_counted = value.index.dtype.kind in "iu" and value.index.is_monotonic_increasing
        is_counted &= value.size > len(value) and all(t.kind in "fiu" for t in value.dtypes)
        if is_dated or is_counted or (len(value) == 1 < value.shape[1]):
            value = value.sort_index().iloc[-1]
        elif value.shape[1] == 1:
            value = value.iloc[:, 0]
        else:
            raise InputError(
                f"Cannot tell which row of {name} is the latest. Give one row, such as "
                f"{name}.iloc[-1], or one column, or make its index of pd.to_datetime's dates."
            )
    if is_pandas(value, "Series") and (twice := repeated(value.index.tolist())):
        raise InputError(f"{name} has asset {listed(twice)} twice.")
    return value


def labelled(matrix: Floats, assets: Labels) -> Any:
    """The reverse of `table`."""
    if isinstance(assets, range):
        return matrix
    import pandas as pd

    columns = pd.Index(assets, dtype=object, tupleize_cols=False)
    return pd.DataFrame(matrix, columns=columns, copy=False)


def table(value: Any, name: str, row_noun: str) -> tuple[Floats, Axis, Axis]:
    """A finite matrix with a column per asset, and its two axes."""
    value = as_pandas(value, name)
    if is_pandas(value, "Series"):
        value = value.to_frame()
    if is_pandas(value, "DataFrame"):
        rows, assets = (row_noun, value.index), ("asset", tuple(value.columns.tolist()))
        if twice := repeated(assets[1]):
            raise InputError(
                f"{name} has asset {listed(twice)} twice; give each column its own name."
            )
        refuse_label_columns(value, name)
        axes: tuple[Axis, Axis] = (rows, assets)
        array = floats(value, name, axes)
    else:
        array = floats(value, name)
        if array.ndim != 2:
            raise InputError(f"{name} must be {row_noun}s by assets, but has shape {array.shape}.")
        axes = ((row_noun, range(array.shape[0])), ("asset", range(array.shape[1])))
    if array.size == 0:
        raise InputError(
            f"{name} is empty: {array.shape[0]} {row_noun}s by {array.shape[1]} assets."
        )
    return finite(array, name, *axes), *axes


def number(value: Any, name: str) -> float:
    array = floats(value, name)
    if array.ndim != 0 or not np.isfinite(array):
        raise InputError(f"{name} must be one finite number, not {value!r}.")
    return float(array)


def positive(value: Any, name: str) -> float:
    if number(value, name) <= 0:
        raise InputError(f"{name} must be positive, but is {value}.")
    return float(value)


def whole_number(value: Any, name: str, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def one_tau(value: Any, name: str = "tau") -> float:
    tau = number(value, name)
    if tau < 0:
        raise InputError(f"{name} must not be negative, but is {tau:g}.")
    return tau


def tau_grid(value: Any) -> Floats:
    taus = floats(value, "taus")
    if taus.ndim == 0:
        taus = taus.reshape(1)
    if taus.ndim != 1 or taus.size == 0:
        raise InputError(f"taus must be a list of one or more numbers, but has shape {taus.shape}.")
    if not (taus[taus.argmin()] >= 0 and taus[taus.argmax()] < math.inf):
        bad = ~(np.isfinite(taus) & (taus >= 0))
        axis = ("position", range(len(taus)))
        refuse(taus, bad, "taus", [axis], "each tau must be finite and not negative")
    return frozen(taus)
