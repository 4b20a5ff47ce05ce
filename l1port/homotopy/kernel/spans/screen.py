"""Proving that most pinned variables do not enter next, without pricing them.

A survey estimates every pull from a 16-bit copy of the columns, and so predicts it as if no event
were to follow. By the Cauchy-Schwarz inequality the true pull differs by at most the column's
length times that of the error in rho. Columns mostly point along the market and errors do not, so
the two parts are bounded apart. A variable that the bound cannot clear is watched until the next
survey: it is priced, in full precision, at each event.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from l1port.homotopy.kernel.compiling import inlined, rare, routine
from l1port.homotopy.kernel.state import ROUNDING, Basis, State, watch_all
from l1port.homotopy.kernel.vectors import add, assign, blend, correlate, dot, fill, scale
from l1port.model.arrays import Floats

# Below this many entries of M, pricing costs less than screening.
SCREEN_FROM = 20_000
# The length of a column in the copy.
UNITS = 32_000.0
# A survey gets through this many columns in the time that it takes to price one.
CHEAPER = 3


@routine
def narrow(out: Any, v: Floats, factor: float) -> None:
    """out = factor * v, in the type of `out`."""
    for i in range(len(out)):
        out[i] = factor * v[i]


@rare
def measure_columns(span: Basis, M: Floats, periods: int, diagonal: Floats, norm: Floats) -> None:
    (n, width), market, screened = M.shape, span.market, len(span.copy)
    fill(market, 0.0, width)
    for j in range(0, screened, n // 50 + 1):
        add(market, 1.0, M[j], periods)
    scale(market, 1.0 / max(np.sqrt(dot(market, market, periods)), 1e-150), periods)
    for j in range(n):
        norm[j] = np.sqrt(dot(M[j], M[j], width) + (diagonal[j] ** 2 if len(diagonal) else 0.0))
        if screened:
            whole = dot(M[j], M[j], periods) * (1.0 + ROUNDING)  # the subtraction loses less
            span.spread[j] = np.sqrt(whole - dot(M[j], market, periods) ** 2)
            narrow(span.copy[j], M[j], UNITS / max(norm[j], 1e-150))


@inlined
def watch(span: Basis, s: State, j: int) -> None:
    if s.now.t_survey > 0.0 and span.unwatched[j] > 0.0:
        span.unwatched[j] = 0.0
        s.watch[s.now.watched] = j
        s.now.watched += 1


@routine
def add_own(span: Basis, s: State, first: int, share: float) -> None:
    for place in range(first, s.now.watched if len(span.own) else 0):
        j = np.uintp(s.watch[place])
        s.g[j] += share * span.own[j]
        s.g0[j] += span.own[j]


@inlined
def price_from(span: Basis, s: State, first: int, share: float) -> None:
    correlate(s.M, s.watch[first:], s.now.watched - first, s.rho, s.rho0, s.g, s.g0)
    add_own(span, s, first, share)
    s.now.survey_work += s.now.watched - first


@inlined
def survey(span: Basis, s: State) -> None:
    now, width, g, g0, norm, watched = s.now, len(s.b), s.g, s.g0, s.norm, s.watch
    assign(span.rho, 1.0, s.rho, width)
    assign(span.rho0, 1.0, s.rho0, width)
    size = max(np.sqrt(dot(s.rho, s.rho, width)), 1e-150)
    size0 = max(np.sqrt(dot(s.rho0, s.rho0, width)), 1e-150)
    narrow(span.single[0], s.rho, 1.0 / size)
    narrow(span.single[1], s.rho0, 1.0 / size0)
    watch_all(s)
    correlate(span.copy, watched, now.watched, span.single[0], span.single[1], g, g0)
    for place in range(now.watched):
        j = np.uintp(watched[place])
        g[j] *= norm[j] * (size / UNITS)
        g0[j] *= norm[j] * (size0 / UNITS)
    add_own(span, s, 0, 1.0)
    # The copy loses less than a unit per entry, and each term of a sum one single-precision digit.
    lost = np.sqrt(width) / UNITS + (width + 2) * 2.0**-23
    now.survey_error, now.survey_error0 = lost * size, lost * size0
    fill(span.unwatched, 1.0, len(s.x))
    now.t_survey, now.survey_age, now.survey_work = now.t, 0, now.watched // CHEAPER
    now.watched = 0


@routine
def price(span: Basis, s: State, rate: bool) -> bool:
    now, every = s.now, rate or len(span.copy) == 0
    if every:
        watch_all(s)
        now.t_survey = 0.0
    # Survey again once the watch list costs more per event than the average since the last survey.
    elif now.t_survey == 0.0 or now.watched * now.survey_age > now.survey_work:
        survey(span, s)
    now.survey_age += 1
    price_from(span, s, 0, 0.0 if rate else 1.0)
    return every


@routine
def widen(span: Basis, s: State, theta: float) -> None:
    error, periods, first = s.factor.scratch, s.periods, s.now.watched
    t = max((1.0 - theta) * s.now.t, 1e-200)
    share, width = t / s.now.t_survey, len(s.b)
    blend(error, s.rho, s.rho0, theta, width)
    rounding = 10.0 * ROUNDING * np.sqrt(dot(error, error, width))
    rounding += share * s.now.survey_error + (1.0 - share) * s.now.survey_error0
    add(error, -share, span.rho, width)
    add(error, share - 1.0, span.rho0, width)
    along = dot(error, span.market, periods) ** 2 + dot(error[periods:], error[periods:], s.rows)
    along, across = np.sqrt(along) + rounding, np.sqrt(dot(error, error, periods))
    g, g0, left, right, norm = s.g, s.g0, s.left, s.right, s.norm
    spread, unwatched, room, n = span.spread, span.unwatched, span.room, len(s.x)
    for j in range(n):
        pull = g0[j] + share * (g[j] - g0[j])
        above, below = t * right[j] - pull, pull - t * left[j]
        least = (above if above < below else below) - along * norm[j] - across * spread[j]
        room[j] = least if unwatched[j] > 0.0 else 1.0
    for j in range(n):
        if room[j] < 0.0:
            watch(span, s, j)
    price_from(span, s, first, 1.0)
