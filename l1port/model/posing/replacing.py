"""`Problem.replace`: the constructor's checks, with the labels and the structure kept."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from l1port.model import arrays
from l1port.model.arrays import Floats, Labels, finite, listed, vector
from l1port.model.errors import InputError
from l1port.model.frames import as_pandas, is_pandas
from l1port.model.posing.formulations import TARGET
from l1port.model.posing.problem import ARRAYS, Problem, Wording
from l1port.model.posing.terms import Terms

_NAMES = (*ARRAYS, *Terms._fields)


def _sides(given: Any, name: str, now: Floats, rows: Labels) -> Floats:
    """A mapping or a Series changes only the rows that it names."""
    sides = vector(given, name, ("row", rows), np.inf)
    is_partial = isinstance(given, Mapping) or is_pandas(given, "Series")
    return np.where(sides == np.inf, now, sides) if is_partial and len(sides) == len(now) else sides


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


def replaced(p: Problem, changes: dict[str, Any]) -> Problem:
    if unknown := [name for name in changes if name not in _NAMES]:
        raise InputError(
            f"replace takes {', '.join(_NAMES)}, but not {listed(unknown)}. For an argument of a "
            "formulation, call that again."
        )
    given = {name: getattr(p, name) for name in ARRAYS[1:]} | p.terms._asdict() | changes
    labels = dict(zip("AG", p.wording[:2], strict=True))
    for matrix, side in "Aa", "Gh":
        if given[matrix] is None and side not in changes:
            given[side] = None
        elif matrix not in changes and changes.get(side) is not None:
            given[side] = _sides(given[side], side, getattr(p, side), labels[matrix])
    if isinstance(p.assets, range):
        arrays.check_one_order(**{n: changes[n] for n in changes if n not in ("R", "y", "a", "h")})
    if "R" in changes:
        new = Problem(**given | {"R": _in_order(changes["R"], p.assets)})
    else:  # one row stands in for the design, which is checked already
        rows = ("row", range(len(p.y)))
        y = finite(vector(given["y"], "y", rows), "y", rows)
        given |= {"R": arrays.labelled(p.design.dense[:1], p.assets), "y": np.zeros(1)}
        new = Problem(**given)
        new = new.with_parts(design=p.design, y=y, outlook=p.outlook)
    if "A" in changes and not {"R", "y"} & {*changes}:
        _check_utility(p, new.A)
    if "R" in changes and "A" not in changes and TARGET in p.wording.equalities:
        logging.getLogger("l1port").warning(
            "The row of the target return still holds the old means. For new returns, call the "
            "formulation again."
        )
    fresh = zip("AG", new.wording[:2], strict=True)
    labels |= {name: rows for name, rows in fresh if name in changes}
    own_rows = "R" in changes and p.outlook is not None
    formulation = "general" if own_rows else p.wording.formulation
    own_target = p.wording.own_target and not {"R", "A"} & {*changes}
    return new.with_parts(wording=Wording(labels["A"], labels["G"], formulation, own_target))
