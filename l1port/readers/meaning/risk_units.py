"""One decision on the unit of all of a risk model's files.

Sizes never convert a number. They only show where taking it as written would be a guess.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l1port.model.arrays import Floats
from l1port.model.errors import InputError
from l1port.readers.messages import assume, listing, warn

# A typical volatility or mean above the first suggests per cent. One below the second rules it out.
_LARGE, _SMALL = 1.0, 0.05
_ADVICE = (
    "Say what the numbers without a unit are, with --kind percent (variances in per cent squared) "
    "or --kind decimal (as written)."
)


class Part(NamedTuple):
    label: str
    size: float  # of a typical asset's mean or volatility
    stated: bool  # whether the file gave its unit, so that it is in decimals by now


def typical(values: Floats) -> float:
    """The upper quartile, which a few assets such as cash, or a few wild ones, do not move."""
    return float(np.quantile(abs(values[values != 0]), 0.75)) if values.any() else 0.0


def _believable(role: str, part: Part, risk: Part) -> tuple[float, float]:
    """The ratios of `part` to `risk` that raise no doubt: fewer, where only one gives its unit."""
    if role == "specific":
        return (1 / 22, 22) if part.stated == risk.stated else (1 / 10, 10)
    if part.stated == risk.stated:
        return (0.01 if risk.size > _LARGE else 0), 5
    if part.stated:
        return (0.02 if risk.size > _SMALL else 0), 5
    return 0, 1


def _conflict(parts: dict[str, Part], divisor: int) -> str | None:
    """`divisor` is for the parts that give no unit."""
    sizes = {role: part.size / (1 if part.stated else divisor) for role, part in parts.items()}
    larger = max(sorted(sizes.keys() - {"means"}), key=sizes.__getitem__)
    for role, beside in ("specific", "risk"), ("means", larger):
        if not (sizes.get(role) and sizes[beside]) or (parts[role].stated and parts[beside].stated):
            continue
        part, risk = parts[role], parts[beside]
        # Once --kind has spoken, they are on one footing.
        level = part._replace(stated=risk.stated) if divisor > 1 else part
        low, high = _believable(role, level, risk)
        if not low <= sizes[role] / sizes[beside] <= high:
            return (
                f"{part.label} and {risk.label} may not be in the same units: a "
                f"typical asset has a {'mean' if role == 'means' else 'specific risk'} of "
                f"{sizes[role]:.3g} beside a volatility of {sizes[beside]:.3g}."
            )
    return None


def divisor_for(parts: dict[str, Part], kind: str, aversion: bool, target: float | None) -> int:
    """What the numbers that give no unit are divided by, and such variances twice.

    `parts` has "risk", and may have "specific" and "means". A risk `aversion` needs decimals, and a
    `target` the unit of the means; otherwise any one unit gives the same weights.
    """
    bare = [part for part in parts.values() if not part.stated]
    labels, mixed = listing(dict.fromkeys(p.label for p in bare)), 0 < len(bare) < len(parts)
    divisor = 100 if kind == "percent" else 1
    conflict = _conflict(parts, divisor)
    if kind != "auto":
        if conflict and (kind == "percent" or not mixed):
            warn(conflict)
        return divisor
    if conflict:
        raise InputError(f"{conflict} {_ADVICE}")
    if large := next((part for part in bare if part.size > _LARGE), None):
        doubt = f"{large.label} gives no unit, and a typical {large.size:.3g} looks like per cent."
        if mixed or aversion or (target and abs(target) < parts["means"].size / 10):
            raise InputError(f"{doubt} {_ADVICE}")
        warn(f"{doubt} Results are in that unit; --kind percent gives decimals.")
    elif mixed:
        assume(f"Took {labels} as written, in decimals; --kind percent overrules it.")
    return 1
