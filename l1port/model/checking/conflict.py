"""Saying which constraints cannot be met together."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from l1port.model.arrays import Floats, listed, quoted
from l1port.model.checking.certificate import Conditions
from l1port.model.errors import InfeasibleError
from l1port.model.posing.formulations import TARGET
from l1port.model.posing.problem import Problem
from l1port.model.posing.terms import Terms

CAPPED = {"max_gross": "gross exposure", "max_turnover": "turnover"}
_MOST_PRUNED = 50  # each attempt to drop a row is one feasibility solve


def row_names(problem: Problem) -> list[str]:
    """What to call each row of A and then of G."""
    wording = problem.wording
    own = wording.formulation != "general"
    names = [f"the {label}" if own else f"row {quoted(label)} of A" for label in wording.equalities]
    return names + [f"row {quoted(label)} of G" for label in wording.inequalities]


def _only(problem: Problem, rows: list[int]) -> Problem:
    """The constraints `rows` and the bounds, with nothing to fit."""
    equal = [i for i in rows if i < len(problem.a)]
    linear = len(problem.a) + len(problem.h)
    unequal = [i - len(problem.a) for i in rows if len(problem.a) <= i < linear]
    caps: Any = {cap.name: cap.most for i, cap in enumerate(problem.caps, linear) if i in rows}
    return problem.with_parts(
        R=np.zeros((1, len(problem.costs))),
        y=np.zeros(1),
        A=problem.A[equal],
        a=problem.a[equal],
        G=problem.G[unequal],
        h=problem.h[unequal],
        terms=Terms(**caps),
    )


def explain_conflict(
    problem: Problem, proof: Floats, find_proof: Callable[[Problem], Floats | None]
) -> InfeasibleError:
    """Name a set of rows from which none can be dropped, and the bounds that they run into.

    `proof` weights the rows into one that no point within the bounds can meet.
    """
    conditions = Conditions(problem)
    C, sides, linear = conditions.C, conditions.sides, conditions.linear
    strength = abs(proof) * np.maximum(abs(C).max(axis=1), abs(sides))
    rows = np.flatnonzero(strength > 1e-10 * strength.max()).tolist()
    proof = proof[rows]
    for row in rows[:_MOST_PRUNED]:
        rest = [i for i in rows if i != row]
        shorter = find_proof(_only(problem, rest)) if rest else None
        if shorter is not None:
            rows, proof = rest, shorter

    names = row_names(problem) + [f"the cap on {CAPPED[cap.name]}" for cap in problem.caps]
    # A cap is shown as given, since it may be only just too low.
    shown = [f"{side:.{6 if i < linear else 12}g}" for i, side in enumerate(sides)]
    parts = [f"{names[i]} ({'=' if i < len(problem.a) else '<='} {shown[i]})" for i in rows]
    weights = np.zeros(len(sides))
    weights[rows] = proof
    push, noise = -weights[:linear] @ C[:linear], 1e-7 * (abs(weights) @ abs(C))
    for side, bounds, outward in ("lower", problem.lower, -1), ("upper", problem.upper, 1):
        # A bound is in the way if the rows push a weight against it harder than the caps hold back.
        held = zip(weights[linear:], problem.caps, strict=True)
        back = sum(np.where(outward * (bounds - cap.level) >= 0, w, -w) for w, cap in held)
        blocked = outward * push - back > noise
        if len(at := np.flatnonzero(blocked & np.isfinite(bounds))):
            assets = listed([problem.assets[j] for j in at.tolist()])
            parts.append(
                f"the {side} bounds of asset {assets} (adding up to {bounds[at].sum():.6g})"
            )
    if len(parts) == 1:
        message = f"No portfolio meets {parts[0]}."
    else:
        message = f"No portfolio meets all of these at once: {'; '.join(parts)}."
    if problem.wording.formulation != "general" and f"the {TARGET}" in [names[i] for i in rows]:
        low, high = problem.A[0].min(), problem.A[0].max()
        if high - low <= 1e-8 * max(abs(low), abs(high)):
            message += (
                f" Every asset has the same mean return, {low:.6g}, so set the target from that."
            )
        else:
            message += (
                f" The assets' mean returns run from {low:.6g} to {high:.6g}: "
                "move the target return or widen the limits."
            )
    return InfeasibleError(message)
