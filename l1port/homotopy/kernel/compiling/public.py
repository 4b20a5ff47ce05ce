"""Compiling the kernel through Numba's interfaces for extensions, which outlast its releases."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from numba import njit
from numba.extending import overload, register_jitable

from l1port.homotopy.kernel.compiling.reference import class_of

F = TypeVar("F", bound=Callable[..., Any])
ENTRY_OPTIONS: dict[str, Any] = {}


def step(
    *,
    allocates: bool = False,
    inline: bool = False,
    cold: bool = False,
    fastmath: frozenset[str] = frozenset(),
) -> Callable[[F], F]:
    """Make a plain function callable from compiled code."""
    options = {"error_model": "numpy", "fastmath": set(fastmath) or False, "forceinline": inline}
    if allocates:  # a plain function, which can be part of a cache's key
        return register_jitable(**options, _nrt=True)
    # Unlike an overload, this is not compiled again for each caller's options.
    return njit(**options, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def by_kind(steps: Mapping[type, Callable[..., Any]]) -> Callable[..., Any]:
    """A step that calls the one in `steps` for the class of its first argument, a named tuple."""

    def choose(kind: Any, *arguments: Any) -> Any:
        return steps[type(kind)](kind, *arguments)

    @overload(choose, strict=False, jit_options={"_nrt": False, "forceinline": True})
    def _choose(kind: Any, *arguments: Any) -> Any:
        chosen = steps[class_of(kind)]
        return lambda kind, *arguments: chosen(kind, *arguments)

    return choose
