"""Whether so few assets can meet the constraints at all."""

from __future__ import annotations

from typing import Any

import numpy as np

from l1port.model.arrays import Floats, Ints, listed
from l1port.model.checking.conflict import CAPPED, row_names
from l1port.model.errors import InfeasibleError
from l1port.model.posing.pieces import with_implied_bounds
from l1port.model.posing.problem import Problem
from l1port.study.search.supports import Supports

_NODES = 2000  # of branch and bound: a count, so that the outcome is the same on any machine


def _needs(s: Supports, row: Floats, room: float) -> tuple[int, np.ndarray, Floats]:
    """For row . move <= room: the fewest assets, all that can help, and what the best k can do."""
    p = s.problem
    with np.errstate(invalid="ignore"):
        gains = np.nan_to_num(
            -row * (np.where(row > 0, p.lower, p.upper) - s.base), nan=0, posinf=np.inf
        )
    reach = np.cumsum(np.append(0.0, -np.sort(-np.maximum(gains, 0.0))))
    return int(reach.searchsorted(-room * (1 - 1e-9))), gains > 0, reach


def without_small_bounds(p: Problem, least: float) -> Problem:
    """With each bound moved in to a weight that is 0, or at least `least` in size."""
    if not least:
        return p
    lower = np.where(abs(p.lower) < least, least * (p.lower > 0), p.lower)
    upper = np.where(abs(p.upper) < least, 0.0 - least * (p.upper < 0), p.upper)
    if len(crossed := np.flatnonzero(lower > upper)):
        raise InfeasibleError(
            f"The bounds on {listed([p.assets[j] for j in crossed.tolist()])} allow neither a "
            f"weight of 0 nor one of at least {least:g} in size."
        )
    return p.with_parts(lower=lower, upper=upper, wording=p.wording._replace(own_target=False))


def with_at_most(most: int, noun: str) -> str:
    return f"portfolio with at most {most} {noun[:-1] if most == 1 else noun}"


def check_reach(s: Supports, most: int, noun: str) -> None:
    """Raise where counting shows that `most` assets are too few."""
    p, start = s.problem, f"No {with_at_most(most, noun)} meets the limits:"
    if len(forced := np.flatnonzero(s.forced)) > most:
        names = listed([p.assets[j] for j in forced.tolist()])
        raise InfeasibleError(f"{start} the bounds alone force {len(forced)}, in {names}.")
    for cap in p.caps:
        nearest = np.clip(cap.level, p.lower, p.upper)
        savings = np.sort(abs(s.base - cap.level) - abs(nearest - cap.level))[::-1]
        before = cap.total(s.base)
        if (least := before - savings[:most].clip(0).sum()) > cap.most + 1e-13 * before:
            raise InfeasibleError(
                f"{start} they bring {CAPPED[cap.name]} down only to {least:.6g}, not to "
                f"{cap.most:.6g}."
            )
    needs, sides = [], np.concatenate([p.a, p.h])
    for i, name in enumerate(row_names(p)):
        sign = -1.0 if i < len(p.a) and s.room[i] > 0 else 1.0
        count, helping, reach = _needs(s, sign * s.C[i], sign * s.room[i])
        if count > most:
            best = sides[i] - s.room[i] - sign * reach[most]
            raise InfeasibleError(
                f"{start} within their bounds they bring {name} only to {best:.6g}, not to "
                f"{sides[i]:.6g}. That takes at least {count}."
            )
        needs.append((count, helping, name))
    # Rows that no one asset can help together need the sum of their counts.
    taken, total, rows = np.zeros(len(s.base), bool), 0, list[str]()
    for count, helping, name in sorted(needs, key=lambda need: need[1].sum()):
        if count and not (helping & taken).any():
            taken, total, rows = taken | helping, total + count, [*rows, name]
    if total > most:
        raise InfeasibleError(f"{start} {'; '.join(rows)} need {total} different ones.")


def feasible_support(s: Supports, most: int, noun: str, size: float) -> Ints | None:
    """By integer programming, for limits that defeat the usual starts. `size` is a weight's."""
    from scipy import optimize, sparse

    p, n = s.problem, len(s.base)
    within = with_implied_bounds(p)
    low, high = (within.lower - s.base) / size, (within.upper - s.base) / size
    bounded = np.isfinite(low).all() and np.isfinite(high).all()
    low, high = np.where(np.isinf(low), -1e3, low), np.where(np.isinf(high), 1e3, high)
    scales = np.where(s.C.any(axis=1), abs(s.C).max(axis=1), 1.0)
    room, one = s.room / (scales * size), sparse.eye(n)
    k, zeros = len(p.caps), np.zeros((1, n))
    # The variables: the moves, whether each may move, and per cap each distance from its level.
    blocks: list[tuple[list[Any], Any, Any]] = [
        (
            [s.C / scales[:, None], None],
            np.where(np.arange(len(room)) < len(p.a), room, -np.inf),
            room,
        ),
        ([one, -sparse.diags(high)], -np.inf, 0.0),
        ([-one, sparse.diags(low)], -np.inf, 0.0),
        ([zeros, zeros + 1], -np.inf, most),
    ]
    blocks = [(row + [None] * k, floor, side) for row, floor, side in blocks[not len(room) :]]
    for i, cap in enumerate(p.caps):
        before, after, level = [None] * (i + 1), [None] * (k - i - 1), (cap.level - s.base) / size
        blocks += [([sign * one, *before, -one, *after], -np.inf, sign * level) for sign in (1, -1)]
        blocks.append(([zeros, *before, zeros + 1, *after], -np.inf, cap.most / size))
    floors, sides = (
        np.concatenate([np.broadcast_to(block[i], block[0][0].shape[0]) for block in blocks])
        for i in (1, 2)
    )
    found = optimize.milp(
        np.zeros((2 + k) * n),
        constraints=(sparse.bmat([block[0] for block in blocks]), floors, sides),
        integrality=np.repeat([0, 1] + [0] * k, n),
        bounds=(
            np.r_[low, s.forced, np.zeros(k * n)],
            np.r_[high, np.ones(n), np.full(k * n, np.inf)],
        ),
        options={"node_limit": _NODES},
    )
    if found.status == 2 and bounded:
        raise InfeasibleError(
            f"No {with_at_most(most, noun)} meets the limits: each can be met, but "
            "branch and bound shows that no such choice of assets meets them all."
        )
    return None if found.x is None else np.flatnonzero(found.x[n : 2 * n] > 0.5)
