"""The steps that depend on how the free columns' span is held. Each takes `(s.span, s, ...)`.

Those without a `LowRank` form serve only the QR factorisation in `factor.py`.
"""

from __future__ import annotations

from l1port.homotopy.kernel.compiling import by_kind
from l1port.homotopy.kernel.spans import basis, gram, screen
from l1port.homotopy.kernel.spans import low_rank as lowrank
from l1port.homotopy.kernel.state import Basis, Gram, LowRank

# Make the span empty.
clear = by_kind({Basis: basis.clear, Gram: gram.clear})
# (k, j, trust): prepare variable j as row k of Q, with its column of U in `scratch`; return how far
# its column is from the span.
distance = by_kind({Basis: basis.distance, Gram: gram.distance, LowRank: lowrank.distance})
# (k, j): take that row in, and set c[k].
accept = by_kind({Basis: basis.accept, Gram: gram.accept})
# (j): get ready for variable j to be rotated out.
release = by_kind({Basis: screen.watch, Gram: gram.release})
# (k): set q to row k of Q.
direction = by_kind({Basis: basis.direction, Gram: gram.direction})
# (v): the size against which the pulls of a dual vector round.
length = by_kind({Basis: basis.length, Gram: gram.length, LowRank: lowrank.length})
# (out): set out = b - M' x, and return the size of b without the slacks.
residual = by_kind({Basis: basis.residual, Gram: gram.residual})
# Whether anything is left of e.
tidy_misfit = by_kind({Basis: basis.tidy_misfit, Gram: gram.tidy_misfit})
# (rate): set g and g0 for the watched variables; return whether those are all that could move. With
# `rate` they must be, and rho holds a rate of change.
price = by_kind({Basis: screen.price, Gram: gram.price, LowRank: lowrank.price})
# (theta): watch and price, as well, all that may enter within this share of the way.
widen = by_kind({Basis: screen.widen, Gram: gram.widen, LowRank: lowrank.widen})
# The largest relative residual of the current point, from the data and not from the factor.
drift = by_kind({Basis: basis.drift, Gram: gram.drift, LowRank: lowrank.drift})
