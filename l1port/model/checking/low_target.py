"""Saying when a target return is so low that another portfolio has more return and less risk."""

from __future__ import annotations

import warnings
import weakref
from collections.abc import Callable

import numpy as np

from l1port.model.answers.portfolio import figures
from l1port.model.arrays import Floats, frozen
from l1port.model.errors import L1PortError
from l1port.model.posing.design import Design
from l1port.model.posing.formulations import TargetWarning
from l1port.model.posing.problem import Problem

_told: weakref.WeakSet[Problem] = weakref.WeakSet()


def warn_of_low_target(
    p: Problem,
    taus: Floats,
    multipliers: Floats,
    solve: Callable[[Problem, Floats], tuple[Floats, Floats]],
) -> None:
    """The target is the first row of A. A positive multiplier says that a higher one would pay."""
    if p in _told or not (low := multipliers[:, 0] > 0).any():
        return
    tau, mean, target = frozen(np.array([taus[low].min()])), p.A[0], p.a[0]
    at_least = p.with_parts(A=p.A[1:], a=p.a[1:], G=np.vstack([p.G, -mean]), h=[*p.h, -target])
    if p.outlook is None:  # the loss is the variance only at the target's own mean
        dense, diagonal = p.design
        at_least = at_least.with_parts(design=Design(frozen(dense - mean), diagonal), y=0 * p.y)
    try:
        W = np.vstack([solve(problem, tau)[0] for problem in (p, at_least)])
    except L1PortError:  # this is only advice
        return
    (risk, less), more = figures(at_least, W)["risk"], mean @ W[1]
    rounding = 1e-9 * abs(W[0]) @ p.design.lengths()
    if less < risk * (1 - 1e-6) - rounding and more > target:
        _told.add(p)
        warnings.warn(
            f"The target return {target:.4g} is met exactly, and it is too low: at tau = "
            f"{tau[0]:.4g} it has a risk of {risk:.4g}, where a return of {more:.4g} has only "
            f"{less:.4g}. Raise the target.",
            TargetWarning,
            stacklevel=3,
        )
