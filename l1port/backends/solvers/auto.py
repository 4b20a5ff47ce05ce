"""Whichever of the two exact methods suits the problem."""

from __future__ import annotations

import numpy as np

from l1port.backends.solvers.homotopy import Homotopy, solved
from l1port.homotopy.kernel.status import RUNNING
from l1port.homotopy.solver import trace_grid, try_grid
from l1port.model.answers.solution import SOLVED, Solution
from l1port.model.arrays import Floats, frozen
from l1port.model.posing.problem import Problem
from l1port.newton.solver import solve_grid

_NEVER = np.iinfo(np.int64).max


def patience(p: Problem, taus: int) -> int:
    """The homotopy's events that cost about as much as all of `newton`'s work.

    At 0, `newton` is done in the time that the homotopy needs to set out.
    """
    (rows, assets), limits = p.design.dense.shape, len(p.a) + len(p.h)
    if p.design.diagonal is not None and assets >= max(300, 4 * rows):
        if len(p.h):  # newton is at its worst with many rows and few assets that move
            return 150 + 60 * taus + 2 * limits
        return 0 if taus == 1 and assets >= 1000 else 30 + 60 * taus + 2 * limits
    if p.design.diagonal is None and rows >= assets >= 400 and taus <= 3:
        least = 500 if rows < 2 * assets else 1000  # the homotopy gains more from a tall R
        return 0 if assets >= least or not limits else _NEVER
    return _NEVER


class Auto(Homotopy):
    """`native_status` names the method at each tau. It raises only what the homotopy raises."""

    name = "auto"

    def solve(self, problem: Problem, taus: Floats) -> Solution:
        events, traced = patience(problem, len(taus)), ("homotopy",) * len(taus)
        if events < _NEVER:
            if events and (quick := try_grid(problem, taus, events))[0] == RUNNING:
                return solved(taus, quick[1], quick[2], traced)
            direct = solve_grid(problem, taus, strict=True)
            # The homotopy takes what is left, and so passes every larger tau too.
            left = taus >= taus[np.array(direct.status) != SOLVED].min(initial=np.inf)
            if not left.all() and direct.multipliers is not None:
                weights, nu = direct.weights, direct.multipliers
                if left.any():
                    weights[left], nu[left] = trace_grid(problem, frozen(taus[left]))
                return solved(taus, weights, nu, tuple("homotopy" if x else "newton" for x in left))
        return solved(taus, *trace_grid(problem, taus), traced)
