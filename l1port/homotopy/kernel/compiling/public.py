"""Compiling the kernel through Numba's documented interfaces alone."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from numba import njit
from numba.extending import overload, register_jitable

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
ENTRY_OPTIONS: dict[str, Any] = {}


def step(
    *,
    allocates: bool = False,
    inline: bool = False,
    cold: bool = False,
    fastmath: frozenset[str] = frozenset(),
) -> Callable[[F], F]:
    """Make a plain function callable from compiled code."""
    return register_jitable(error_model="numpy", fastmath=set(fastmath) or False)


def by_kind(steps: Mapping[type, Callable[..., Any]]) -> Callable[..., Any]:
    """A step that calls the one in `steps` for the class of its first argument, a named tuple."""

    def choose(kind: Any, *arguments: Any) -> Any:
        return steps[type(kind)](kind, *arguments)

    @overload(choose, strict=False)
    def _choose(kind: Any, *arguments: Any) -> Any:
        chosen = steps[kind.instance_class]
        return lambda kind, *arguments: chosen(kind, *arguments)

    return choose


@njit(inline="always")  # since compiled code cannot return a record
def by_reference(value: T) -> T:
    return value


@register_jitable
def keep_alive(value: Any) -> None:
    pass
