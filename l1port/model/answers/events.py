"""What changes at each breakpoint, read from the weights on both sides of it."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from l1port.model.answers.breakpoints import Breakpoints
from l1port.model.arrays import Floats, Labels
from l1port.model.posing.problem import Problem


class Event(NamedTuple):
    """A change as tau falls past a breakpoint.

    Attributes
    ----------
    kind : what happens
        An asset ``enters`` as it departs from its holding, which is 0 by default, and ``leaves`` as
        it returns there. The other kinds are ``reaches-`` or ``leaves-``, followed by ``lower``,
        ``upper``, ``zero`` (where short costs or a cap bend the path) or ``limit`` (a row or cap).
    name : the asset, the row of G, or the cap
    """

    kind: str
    name: Hashable

    def __str__(self) -> str:
        return f"{self.name} {self.kind}"


class _Rest(NamedTuple):
    """One way for weights or rows to stay put, and what its beginning and its end are called."""

    kinds: tuple[str, str]
    names: Labels
    holds: Callable[[Floats, Floats], np.ndarray]  # on the segments with these ends


def _at(level: Floats, counts: Any = True) -> Callable[[Floats, Floats], np.ndarray]:
    return lambda first, last: (first == level) & (last == level) & counts


def _rests(p: Problem) -> list[_Rest]:
    def tight(W: Floats) -> np.ndarray:
        scale = abs(W).max(axis=1, keepdims=True) * abs(p.G).max(axis=1) + abs(p.h)
        rows = p.h - W @ p.G.T <= 1e-10 * scale
        caps = [cap.most - cap.total(W) <= 1e-10 * abs(W).sum(axis=1) for cap in p.caps]
        return np.column_stack([rows, *caps])

    def all_along(first: Floats, last: Floats) -> np.ndarray:
        return tight(first) & tight(last) & (tight((first + last) / 2) if p.caps else True)

    # A place that is two things at once is reported as the first of them.
    bends = (p.short_costs > 0) | (p.max_gross is not None)
    bends &= (p.holdings != 0) & (p.lower != 0) & (p.upper != 0)
    rows = [*p.wording.inequalities, *(cap.name for cap in p.caps)]
    return [
        _Rest(("leaves", "enters"), p.assets, _at(p.holdings)),
        _Rest(("reaches-lower", "leaves-lower"), p.assets, _at(p.lower, p.lower != p.holdings)),
        _Rest(("reaches-upper", "leaves-upper"), p.assets, _at(p.upper, p.upper != p.holdings)),
        _Rest(("reaches-zero", "leaves-zero"), p.assets, _at(0 * p.holdings, bends)),
        _Rest(("reaches-limit", "leaves-limit"), rows, all_along),
    ]


def path_events(problem: Problem, points: Breakpoints) -> tuple[tuple[Event, ...], ...]:
    """The events of each breakpoint. The last one, which no segment follows, has none."""
    rests, top = _rests(problem), points.dense(0, 1)
    found: list[list[Event]] = [[] for _ in points.taus]
    above = [rest.holds(points.at(2 * points.taus[0])[0][None], top) for rest in rests]
    for span, weights in points.blocks(overlap=1):
        for place, rest in enumerate(rests):
            segments = np.vstack([above[place], rest.holds(weights[:-1], weights[1:])])
            above[place] = segments[-1:]
            for point, j in zip(*np.nonzero(segments[1:] != segments[:-1]), strict=True):
                kind = rest.kinds[int(segments[point, j])]
                found[span.start + point].append(Event(kind, rest.names[j]))
    return tuple(tuple(events) for events in found)
