"""The one stepping routine: walk toward the target, stop at the first event, and aim again."""

from __future__ import annotations

import numpy as np

from l1port.homotopy.kernel.compiling import inlined, rare, routine
from l1port.homotopy.kernel.events import Event, next_event
from l1port.homotopy.kernel.spans.steps import distance, drift, length
from l1port.homotopy.kernel.spans.targets import aim, append, hold_if_essential, rebuild, remove
from l1port.homotopy.kernel.state import (
    BROKEN,
    CAREFUL,
    DEPENDENT,
    DRIFT,
    RESOLUTION,
    ROUGH,
    ROUNDING,
    State,
    noise,
)
from l1port.homotopy.kernel.status import DRIFTED, INTERRUPTED, RUNNING, STALLED
from l1port.homotopy.kernel.vectors import assign

# The residuals are measured after this many events, or when t has fallen by this factor.
CHECK_EVERY = 32
CHECK_FALL = 16.0
# An excess above this share of the largest term is no rounding, even amplified by 1 / DEPENDENT.
CLEAR = 1e-3
# A pull that is past its slope by this share of the slope is clearly past it.
LATE = 1e-3
# Events per variable, at one t and in all, after which only rounding can be keeping a stage going.
MOST_TIED_EVENTS = 200
MOST_EVENTS = 2000


@inlined
def pin(s: State, j: int) -> None:
    """Set the slopes beside x[j]."""
    p, x = s.penalty, s.x[j]
    s.left[j] = -np.inf if x <= p.lower[j] else -p.cost[j] if x <= p.kink[j] else p.cost[j]
    s.right[j] = np.inf if x >= p.upper[j] else p.cost[j] if x >= p.kink[j] else -p.cost[j]


@inlined
def enter(s: State, j: int, up: bool) -> None:
    p = s.penalty
    above_kink = s.x[j] >= p.kink[j] if up else s.x[j] > p.kink[j]
    s.floor[j] = p.kink[j] if above_kink and p.cost[j] > 0.0 else p.lower[j]
    s.ceiling[j] = p.kink[j] if not above_kink and p.cost[j] > 0.0 else p.upper[j]
    s.left[j], s.right[j] = -np.inf, np.inf
    append(s.span, s, s.now.k, j)
    s.now.k += 1
    s.now.entries += 1
    s.now.undo = -1


@inlined
def leave(s: State, j: int, up: bool) -> None:
    on_piece = s.floor[j] < s.ceiling[j]
    remove(s.span, s, j)
    pin(s, j)
    if j < s.assets:
        s.now.scale = max(s.now.scale, s.norm[j] * abs(s.x[j]))
    s.now.exits += 1
    s.now.undo = 2 * j + 1 - up if on_piece else -1


@inlined
def is_doubtful(s: State, event: Event) -> bool:
    """Whether an entry is both too weak to matter and likely to do harm.

    It matters little if staying out costs no more accuracy than a dependent column may. It does
    harm if a tie has lasted so long that rounding may be driving it, or if the variable would get
    a slope that is not its own: because the slope is lost in rounding, or was passed long ago.
    """
    j, now = event.code // 2, s.now
    slope, size = now.t * s.penalty.cost[j], s.norm[j] * max(now.scale, now.largest)
    size *= s.rows == len(s.x) - s.assets  # the constraints' prices must stay exact near a fit
    pull = s.g[j]
    late = pull - now.t * s.right[j] if event.code % 2 else now.t * s.left[j] - pull
    if now.standstill <= len(s.x) and not 0.0 < slope < max(late / LATE, RESOLUTION * size):
        return False
    residual = s.norm[j] * length(s.span, s, s.rho0)
    return event.excess <= DEPENDENT * residual + ROUNDING * size


@inlined
def is_real(s: State, event: Event) -> bool:
    """Whether the event keeps the factorisation regular. In exact arithmetic every event does."""
    j, now = event.code // 2, s.now
    if s.factor.slot[j] >= 0:
        clear = event.excess > CLEAR * max(now.largest, now.largest0, now.scale)
        if clear or not hold_if_essential(s.span, s, j):
            return True
        s.barred[j] = now.entries + now.exits
        return False
    trust = CAREFUL if now.repaired > 0.0 else ROUGH
    if not is_doubtful(s, event):  # noqa: SIM102
        if distance(s.span, s, now.k, j, trust) > DEPENDENT * s.norm[j]:
            return True
    s.barred[j] = now.exits
    return False


@inlined
def walk(s: State, gap: float, excess: float) -> None:
    """Go the share gap / (gap + excess) of the way. Rounding errors shrink in step with t."""
    now, active, x, x0, norm = s.now, s.factor.active, s.x, s.x0, s.norm
    floor, ceiling, rho, rho0, assets = s.floor, s.ceiling, s.rho, s.rho0, s.assets
    theta, rest = gap / (gap + excess), excess / (gap + excess)
    for i in range(len(rho)):
        rho[i] = rest * rho[i] + theta * rho0[i]
    size = 0.0
    for row in range(now.k):
        j = np.uintp(active[row])
        x[j] = rest * x[j] + theta * x0[row]
        size = max(size, norm[j] * abs(x[j]) * (active[row] < assets))
    tolerance, kink = noise(now, size), s.penalty.kink
    for row in range(now.k):
        j = np.uintp(active[row])
        if (x[j] - floor[j]) * norm[j] <= tolerance:
            x[j] = floor[j]
        elif (ceiling[j] - x[j]) * norm[j] <= tolerance:
            x[j] = ceiling[j]
        elif abs(x[j]) * norm[j] <= tolerance:
            x[j] = 0.0
        elif abs(x[j] - kink[j]) * norm[j] <= tolerance:  # within the piece, if it has no cost
            x[j] = kink[j]
    now.largest = size
    now.t *= min(rest, 1.0 - 2e-15)  # far enough to leave room for a midpoint
    now.stride += 0.2 * (theta - now.stride)
    now.standstill = 0


@inlined
def stand(s: State, event: Event) -> None:
    """At a tie only a trial point moves: to the target, or as far as the exit lets it."""
    blocked = s.factor.slot[event.code // 2] >= 0
    theta = 1.0 - max(event.rank, 0.0) if blocked else 1.0
    for row in range(s.now.k):
        j = s.factor.active[row]
        lead = s.lead[j] if s.now.standstill else 0.0
        s.lead[j] = lead + theta * (s.x0[row] - s.x[j] - lead)
    s.lead[event.code // 2] = 0.0
    s.now.standstill += 1


@rare
def audit(s: State, last: bool) -> None:
    """Measure the residuals when that is due, and repair or give up."""
    now = s.now
    now.unchecked += 1
    if not last and now.unchecked < CHECK_EVERY and now.t * CHECK_FALL > now.t_checked:
        return
    error = drift(s.span, s)
    if not error <= BROKEN:
        now.status = DRIFTED
        return
    now.unchecked, now.t_checked = 0, now.t
    if error > max(DRIFT, 4.0 * now.repaired) and now.t > 0.0 and not last:
        now.repaired = error
        rebuild(s.span, s)


@routine
def step(s: State) -> None:
    """Take one event, or the last stretch to t = 0, whose rho / t is then left in `s.rate`."""
    now = s.now
    while True:
        event = next_event(s)
        if event.code < 0 or is_real(s, event):
            break
    if event.code < 0:
        assign(s.rate, 1.0 / now.t, s.rho, len(s.b))
    if event.gap > 0.0:
        walk(s, event.gap, event.excess)
    else:
        stand(s, event)
    if event.code >= 0:
        j, up = event.code // 2, event.code % 2 == 1
        s.barred[j] = -1
        if s.factor.slot[j] < 0:
            enter(s, j, up)
        else:
            s.x[j] = s.ceiling[j] if up else s.floor[j]
            leave(s, j, up)
    audit(s, False)
    n = len(s.x)
    if now.interrupt or 0 < now.patience < now.entries:
        now.status = INTERRUPTED
    elif now.standstill > MOST_TIED_EVENTS * n or now.entries > MOST_EVENTS * n:
        now.status = STALLED
    elif event.code >= 0 and now.status == RUNNING:
        aim(s.span, s)


@rare
def descend(s: State) -> None:
    """Step until t = 0."""
    while s.now.status == RUNNING and s.now.t > 0.0:
        step(s)
