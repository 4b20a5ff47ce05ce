"""`Problem.replace`: the constructor's checks, with the labels and the structure kept."""

from __future__ import annotations

import logging
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from l1port.model import arrays
from l1port.model.arrays import Floats, Labels, finite, listed, vector
from l1port.model.errors import InputError
from l1port.model.frames import as_pandas, is_pandas
from l1port.model.posing.design import Design
from l1port.model.posing.formulations import TARGET
from l1port.model.posing.problem import ARRAYS, Problem, Wording
from l1port.model.posing.terms import Terms

_NAMES = (*ARRAYS, *Terms._fields)
_GROUP = re.compile(r"(.+) ([<>]=) -?[\d.]+(e[-+]\d+)?")


def _sides(given: Any, name: str, now: Floats, rows: Labels) -> Any:
    """A mapping or a Series changes only the rows that it names."""
    if isinstance(given, Mapping) or (is_pandas(given, "Series") and not isinstance(rows, range)):
        arrays.positions(list(given.keys()), ("row", rows), name, complete=False)
        return [given.get(row, side) for row, side in zip(rows, now, strict=True)]
    return given


def _in_order(R: Any, assets: Labels) -> Any:
    R, axis = as_pandas(R, "R"), ("asset", assets)
    if is_pandas(R, "DataFrame"):
        if isinstance(assets, range) and R.shape[1] == len(assets):
            return R
        return R.iloc[:, np.argsort(arrays.positions(R.columns.tolist(), axis, "R"))]
    R, periods, _ = arrays.table(R, "R", "period")
    arrays.check_shape(R, "R", [periods, axis])
    return arrays.labelled(R, assets)


def _check_utility(p: Problem, A: Floats) -> None:
    """A utility may leave out of y whatever its equalities make constant."""
    if p.outlook is None or p.outlook.mean is None:
        return
    _, benchmark, specific = p.outlook
    hedged = p.design.dense @ benchmark @ p.design.dense
    hedged += 0.0 if specific is None else specific**2 * benchmark
    whole, basis = p.design.pull(p.y), np.vstack([p.outlook.mean, A]).T
    miss = whole - hedged - basis @ np.linalg.lstsq(basis, whole - hedged)[0]
    if abs(miss).max() > 1e-7 * abs(whole).max():
        raise InputError(
            "This utility was posed with the help of its equalities, so A must keep them. To drop "
            "one, call mean_variance again."
        )


def _with_loss(p: Problem, given: dict[str, Any], changes: dict[str, Any]) -> Problem:
    """The problem from the constructor's arguments. Beside a ridge, R and y are by period."""
    (dense, diagonal), y = p.design, given["y"]
    has_ridge = diagonal is not None and p.outlook is None
    rest = p.y[len(dense) :] if has_ridge else p.y[:0]
    if has_ridge and np.shape(y) == p.y.shape and not {"R", "y"} <= changes.keys():
        y, rest = y[: len(dense)], y[len(dense) :]
    if "R" in changes:
        new = Problem(**given | {"R": _in_order(changes["R"], p.assets), "y": y})
        return (
            new.with_parts(design=Design(new.R, diagonal), y=np.append(new.y, rest))
            if has_ridge
            else new
        )
    if is_pandas(y, "Series") and not y.index.is_monotonic_increasing:
        raise InputError("A problem keeps no labels of periods, so y must run oldest first.")
    rows = ("period", range(len(p.y) - len(rest)))
    y = np.append(finite(vector(y, "y", rows), "y", rows), rest)
    # One row stands in for the design, which is checked already.
    stand_in: dict[str, Any] = {"R": arrays.labelled(dense[:1], p.assets), "y": [0.0]}
    return Problem(**given | stand_in).with_parts(design=p.design, y=y, outlook=p.outlook)


def _renamed(labels: Labels, sides: Floats) -> Labels:
    """A group's label holds its limit."""
    parts = [_GROUP.fullmatch(label) if isinstance(label, str) else None for label in labels]
    if not any(parts):
        return labels
    return tuple(
        f"{part[1]} {part[2]} {(side if part[2] == '<=' else 0.0 - side):g}" if part else label
        for label, part, side in zip(labels, parts, sides, strict=True)
    )


def replaced(p: Problem, changes: dict[str, Any]) -> Problem:
    if unknown := [name for name in changes if name not in _NAMES]:
        raise InputError(
            f"replace takes {', '.join(_NAMES)}, but not {listed(unknown)}. For an argument of a "
            "formulation, call that again."
        )
    given = {name: getattr(p, name) for name in ARRAYS[1:]} | p.terms._asdict() | changes
    equalities, inequalities, formulation, own_target = p.wording
    for matrix, side, rows in ("A", "a", equalities), ("G", "h", inequalities):
        if given[matrix] is None and side not in changes:
            given[side] = None
        elif matrix not in changes and side in changes:
            given[side] = _sides(given[side], side, getattr(p, side), rows)
    if isinstance(p.assets, range):
        arrays.check_one_order(**{n: changes[n] for n in changes if n not in ("R", "y", "a", "h")})
    new, is_by_hand = _with_loss(p, given, changes), bool(changes.keys() & {"R", "y", "A"})
    if "A" in changes and not changes.keys() & {"R", "y"}:
        _check_utility(p, new.A)
    if formulation in ("markowitz", "adjustment"):
        if "R" in changes and "A" not in changes:
            logging.getLogger("l1port").warning(
                "This problem still holds the old means, or needs R without its means. For new "
                "returns, call the formulation again."
            )
        if equalities[:1] == (TARGET,) and not is_by_hand:  # y is the target in every period
            periods = np.arange(len(p.y)) < len(p.design.dense)
            new = new.with_parts(y=np.where(periods & (p.y == p.a[0]), new.a[0], p.y))
    if "h" in changes and "G" not in changes:
        inequalities = _renamed(inequalities, new.h)
    wording = Wording(
        new.wording.equalities if "A" in changes else equalities,
        new.wording.inequalities if "G" in changes else inequalities,
        "general" if "R" in changes and p.outlook is not None else formulation,
        own_target and not is_by_hand,
    )
    return new.with_parts(wording=wording)
