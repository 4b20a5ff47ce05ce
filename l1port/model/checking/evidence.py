"""What can be held against an answer: its certificate, or another answer's better objective."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from l1port.model.arrays import Floats
from l1port.model.checking.certificate import Conditions

# An exact solver's weights are optimal for data this close, relative to its size.
ROUNDING = 1e-13
# Columns this close count as dependent, so a better fit that rests on their difference is no lead.
DEPENDENT = 1e-9


class Answer:
    """One backend's weights at one tau, with their certificate."""

    def __init__(self, conditions: Conditions, tau: float, weights: Floats, share: float) -> None:
        self.conditions, self.tau, self.weights = conditions, tau, weights
        self.finite = bool(np.isfinite(weights).all())
        self.certificate, self.multipliers = conditions.examine(tau, weights, share)

    def distance(self, other: Answer) -> float:
        with np.errstate(over="ignore"):
            return float(abs(self.weights - other.weights).max())

    @cached_property
    def objective(self) -> float:
        with np.errstate(all="ignore"):
            return self.conditions.problem.objective(self.weights, self.tau)

    @cached_property
    def is_exact(self) -> bool:
        """Whether the certificate holds to rounding, so that rounding explains any objective."""
        return self.conditions.examine(self.tau, self.weights, ROUNDING)[0].optimal

    def beats(self, other: Answer) -> bool:
        """Whether this objective is lower by more than rounding and infeasibility can explain.

        Both are certified. The objectives are not subtracted, which would lose a small difference:
        it is built up from the move between the two answers.
        """
        c, p = self.conditions, self.conditions.problem
        ours, theirs = (np.clip(a.weights, p.lower, p.upper) for a in (self, other))
        move, residual = theirs - ours, p.y - p.design.times(ours)
        change = p.design.times(move)
        penalty = (p.penalties(theirs) - p.penalties(ours)).sum()
        fit = change @ (change - 2 * residual)
        lead = fit + self.tau * penalty

        # A breach of a row buys objective at the rate of its multiplier. What the other answer
        # bought is added back. What this one may have bought, at twice either's rate, is no lead.
        room = c.sides - c.totals(np.array([ours, theirs]))
        breach = np.where(c.unequal, np.minimum(room, 0.0), room)
        rates = np.maximum(abs(self.multipliers), abs(other.multipliers))
        lead -= self.multipliers @ breach[1] + 2 * rates @ abs(breach[0])

        sizes = np.maximum(np.maximum(abs(ours), abs(theirs)), abs(p.holdings))
        blur = ROUNDING * (np.linalg.norm(p.y) + sizes @ c.scales.column)  # of a residual
        rounding = blur * (blur + 2 * np.linalg.norm(change))
        swing = 2 * np.linalg.norm(residual) * (abs(move) @ c.scales.column)
        rounding += np.clip(fit, ROUNDING * swing, DEPENDENT * swing)
        rounding += ROUNDING * (self.tau * p.steepness + rates @ abs(c.C)) @ sizes
        return bool(lead > rounding) and not other.is_exact
