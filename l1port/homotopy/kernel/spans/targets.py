"""The steps that keep a factorisation and find the target. Each takes `(s.span, s, ...)`."""

from __future__ import annotations

from l1port.homotopy.kernel.compiling import by_kind
from l1port.homotopy.kernel.spans import low_rank as lowrank
from l1port.homotopy.kernel.spans import qr as factor
from l1port.homotopy.kernel.state import Basis, Gram, LowRank

# (k, j): make variable j, which `distance` has prepared, the free variable in slot k.
append = by_kind({Basis: factor.append, Gram: factor.append, LowRank: lowrank.append})
# (j): pin variable j at x[j].
remove = by_kind({Basis: factor.remove, Gram: factor.remove, LowRank: lowrank.remove})
# Factorise from scratch, anchored at the current point.
rebuild = by_kind({Basis: factor.rebuild, Gram: factor.rebuild, LowRank: lowrank.rebuild})
# Find the target (x0, rho0).
aim = by_kind({Basis: factor.aim, Gram: factor.aim, LowRank: lowrank.aim})
# (j): whether the constraints alone fix free variable j. If so, its target is put back.
hold_if_essential = by_kind(
    {
        Basis: factor.hold_if_essential,
        Gram: factor.hold_if_essential,
        LowRank: lowrank.hold_if_essential,
    }
)
