"""Limits on the total weight of groups of assets, as rows of G w <= h."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from l1port.model import arrays
from l1port.model.arrays import Floats, Labels, quoted
from l1port.model.errors import InputError
from l1port.model.posing.problem import Problem
from l1port.types import Groups

_SHAPE = 'as in {"Tech": {"assets": ["A", "B"], "min": 0.1, "max": 0.3}}'
_SIDES = (("max", "<=", 1.0), ("min", ">=", -1.0))


def members(group: Mapping[str, Any]) -> list[Any]:
    given = group["assets"]
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    try:
        return list(dict.fromkeys(given if is_list else [given]))
    except TypeError:
        raise InputError(f"A group's assets are a list of their names, {_SHAPE}.") from None


def group_rows(groups: Groups, assets: Labels) -> dict[str, tuple[Floats, float]]:
    """Each row and its side, under a label such as "Tech <= 0.3"."""
    if not isinstance(groups, Mapping):
        raise InputError(f"groups must map names to their assets and limits, {_SHAPE}.")
    rows = {}
    for name, group in groups.items():
        about = f"Group {quoted(name)}"
        keys = {k for k in group if group[k] is not None} if isinstance(group, Mapping) else set()
        if not {"assets"} < keys <= {"assets", "min", "max"}:
            raise InputError(f"{about} takes assets, and a min or a max or both, {_SHAPE}.")
        if any(isinstance(one, bool | np.bool_) for one in members(group)):
            raise InputError(f"{about} must list its assets, and not give a flag for each.")
        row = np.zeros(len(assets))
        row[arrays.positions(members(group), ("asset", assets), about, complete=False)] = 1.0
        limits = {}
        for side, relation, sign in _SIDES:
            if side in keys and group[side] != sign * np.inf:
                limits[side] = limit = arrays.number(group[side], f"The {side} of {quoted(name)}")
                rows[f"{name} {relation} {limit:g}"] = sign * row + 0.0, sign * limit + 0.0
        if limits.get("min", -np.inf) > limits.get("max", np.inf):
            raise InputError(f"{about} has min {limits['min']:g} above max {limits['max']:g}.")
    return rows


def with_groups(p: Problem, groups: Groups | None) -> Problem:
    """Their rows follow any that G has."""
    if groups is None or not (rows := group_rows(groups, p.assets)):
        return p
    return p.with_parts(
        G=np.vstack([p.G, *(row for row, _ in rows.values())]),
        h=np.append(p.h, [side for _, side in rows.values()]),
        wording=p.wording._replace(inequalities=(*p.wording.inequalities, *rows)),
    )
