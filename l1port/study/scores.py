"""Figures at any number of taus along a path, with no array of taus by assets."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from l1port.model.answers.path import Path
from l1port.model.answers.portfolio import figures
from l1port.model.arrays import Floats, Ints, floats
from l1port.model.posing.design import Design
from l1port.model.posing.problem import Problem


def losses_along(path: Path, test: Problem, taus: Floats) -> Floats:
    """The loss per period on `test`. On each segment it is a parabola, which three points fix."""
    knots = path.taus
    ends, middles = np.empty(len(knots)), np.zeros(len(knots))
    for points, W in path.points.blocks(overlap=1):
        ends[points] = figures(test, W)["loss_per_period"]
        middles[points][:-1] = figures(test, (W[:-1] + W[1:]) / 2)["loss_per_period"]
    if path.ray is not None and (top := taus.max()) > knots[0]:  # the ray is one more segment
        W = np.array([path.at(tau).weights for tau in (top, (top + knots[0]) / 2)])
        end, middle = figures(test, W)["loss_per_period"]
        knots, ends, middles = np.r_[top, knots], np.r_[end, ends], np.r_[middle, middles]
    rises = np.append(np.diff(ends), 0.0)
    bends = 4 * (ends - middles) + 2 * rises
    place = np.interp(-taus, -knots, np.arange(len(knots)))
    segment = place.astype(int)
    share = place - segment
    return np.maximum(ends[segment] + share * (rises[segment] - (1 - share) * bends[segment]), 0.0)


def counts_along(path: Path, taus: Floats, level: Floats | float) -> Ints:
    """How many weights differ from `level`. One tau speaks for a breakpoint or a segment."""
    places = np.searchsorted(-path.taus, -taus) + np.searchsorted(-path.taus, -taus, "right")
    _, firsts, which = np.unique(places, return_index=True, return_inverse=True)
    return np.array([np.count_nonzero(path.at(tau).weights != level) for tau in taus[firsts]])[
        which
    ]


def sample_risk(table: Any, trained: Problem, train: Ints, test: Ints) -> Problem | None:
    """A risk model's problem with the test rows' sample covariance, in that model's units.

    A utility cannot be posed on fewer periods than assets, but its score needs only their risk.
    """
    frame, outlook = pd.DataFrame(table), trained.outlook
    columns = frame.columns.get_indexer_for(list(trained.assets))
    if isinstance(trained.assets, range) and len(trained.assets) == frame.shape[1]:
        columns = np.arange(frame.shape[1])
    if outlook is None or len(test) < 2 or columns.min() < 0:
        return None
    past, later = (floats(frame.iloc[rows, columns], "returns") for rows in (train, test))
    if not (np.isfinite(past).all() and np.isfinite(later).all() and np.ptp(past, axis=0).any()):
        return None
    variances = Design(trained.design.dense, outlook.specific).lengths() ** 2
    units = variances.sum() / past.var(axis=0, ddof=1).sum()  # 12, say, if `build` makes it yearly
    design = Design((later - later.mean(axis=0)) * np.sqrt(units / (len(test) - 1)))
    return trained.with_parts(
        design=design, y=np.zeros(len(test)), outlook=outlook._replace(specific=None)
    )
