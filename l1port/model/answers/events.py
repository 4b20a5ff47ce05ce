"""What changes at each breakpoint, read from the weights on both sides of it."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from l1port.model.answers.breakpoints import Breakpoints
from l1port.model.arrays import Floats
from l1port.model.posing.problem import Problem

# For a weight at its holding (zero by default), at a bound, and for a row of G that is tight:
# what it is called when that begins, and when it ends.
_KINDS = (
    ("leaves", "enters"),
    ("reaches-lower", "leaves-lower"),
    ("reaches-upper", "leaves-upper"),
    ("reaches-limit", "leaves-limit"),
)


class Event(NamedTuple):
    """A change as tau falls past a breakpoint. `name` is an asset, or the label of a row of G."""

    kind: str
    name: Hashable

    def __str__(self) -> str:
        return f"{self.name} {self.kind}"


def _resting(problem: Problem, weights: Floats) -> list[np.ndarray]:
    room = problem.h - weights @ problem.G.T
    scale = abs(weights).max(axis=1, keepdims=True) * abs(problem.G).max(axis=1) + abs(problem.h)
    tight = room <= 1e-10 * scale
    return [weights == problem.holdings, weights == problem.lower, weights == problem.upper, tight]


def path_events(problem: Problem, points: Breakpoints) -> tuple[tuple[Event, ...], ...]:
    """The events of each breakpoint. The last one, which no segment follows, has none."""
    names = [problem.assets] * 3 + [problem.wording.inequalities]
    found: list[list[Event]] = [[] for _ in points.taus]
    above = _resting(problem, points.dense(0, 1))
    for span, weights in points.blocks(overlap=1):
        for place, resting in enumerate(_resting(problem, weights)):
            segments = np.vstack([above[place], resting[:-1] & resting[1:]])
            above[place] = segments[-1:]
            for point, j in zip(*np.nonzero(segments[1:] != segments[:-1]), strict=True):
                # A bound that is also the holding is reported once, as entering or leaving.
                if (
                    place in (1, 2)
                    and (problem.lower, problem.upper)[place - 1][j] == problem.holdings[j]
                ):
                    continue
                kind = _KINDS[place][int(segments[point, j])]
                found[span.start + point].append(Event(kind, names[place][j]))
    return tuple(tuple(events) for events in found)
