"""The taus on which backends are compared."""

from __future__ import annotations

from typing import Any

import numpy as np

from l1port.backends.vetting.exact import start_of_grid
from l1port.homotopy.solver import solve_path
from l1port.model.arrays import MOST_TAUS, Floats, frozen, tau_grid, whole_number
from l1port.model.errors import InputError
from l1port.model.posing.problem import Problem

TOP, BOTTOM = 1.05, 1e-3  # the ends of a logarithmic grid, as multiples of tau0
# A comparison keeps several copies of every backend's weights, and a finding for each tau.
MOST_WEIGHTS = 10**8


def log_grid(tau0: float, count: int) -> Floats:
    """From just above tau0 down three decades. A single tau lies halfway."""
    if count == 1:
        return frozen(np.array([tau0 * np.sqrt(TOP * BOTTOM)]))
    return frozen(tau0 * np.geomspace(TOP, BOTTOM, count))


def make_grid(problem: Problem, taus: Any) -> Floats:
    """From a count, the word "path" for the breakpoints and midpoints, or the values."""
    if isinstance(taus, str):
        if taus.lower() != "path":
            raise InputError(f"taus must be a count, a list of values or 'path', not {taus!r}.")
        knots = solve_path(problem).taus
        return frozen(np.unique(np.concatenate([knots, (knots[1:] + knots[:-1]) / 2]))[::-1].copy())
    counted = isinstance(taus, int | np.integer)
    most = min(MOST_TAUS, max(MOST_WEIGHTS // len(problem.assets), 1000))
    if counted and whole_number(taus, "The number of taus", 1) > most:
        raise InputError(
            f"{taus:,} taus are too many: the limit for this many assets is {most:,}. "
            "The grid 'path' checks every breakpoint with far fewer."
        )
    tau0 = start_of_grid(problem)  # which also raises if the problem is infeasible
    if counted:
        return log_grid(tau0, int(taus))
    return tau_grid(taus)
