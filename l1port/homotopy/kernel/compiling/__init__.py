"""How the kernel is compiled. With `NUMBA_DISABLE_JIT=1` it runs as plain Python.

A step of the kernel is a plain function under one of the decorators below. On the releases of Numba
in TESTED they use its private interfaces (`unit.py`), which compile and run faster.
On any other, or with `L1PORT_PUBLIC_NUMBA=1`, they use those for extensions (`public.py`).
"""

from __future__ import annotations

import os

import numba

from l1port.homotopy.kernel.compiling.reference import by_reference, keep_alive

TESTED = ("0.68",)
PRIVATE = (
    ".".join(numba.__version__.split(".")[:2]) in TESTED
    and os.environ.get("L1PORT_PUBLIC_NUMBA", "") in ("", "0")
    and not numba.config.DISABLE_JIT
)

if PRIVATE:
    from l1port.homotopy.kernel.compiling.unit import ENTRY_OPTIONS, by_kind, step
else:
    from l1port.homotopy.kernel.compiling.public import ENTRY_OPTIONS, by_kind, step

__all__ = ["ENTRY_OPTIONS", "by_kind", "by_reference", "keep_alive"]

# Only steps that allocate count references, which would cost the others more than their arithmetic.
allocating = step(allocates=True, cold=True)
routine = step()
rare = step(cold=True)  # not worth unrolling, which takes the compiler long
inlined = step(inline=True)
# Sums may be reordered so that they vectorise. Infinities and NaN keep their meaning.
# What such a step writes through one argument, it must not read through another.
_REORDER = frozenset({"reassoc", "contract", "nsz"})
vectorised = step(fastmath=_REORDER)
vectorised_inline = step(fastmath=_REORDER, inline=True)
