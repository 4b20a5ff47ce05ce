"""Passing a named tuple by address in compiled code.

Numba passes tuples by value. For the kernel's state, some forty arrays, that makes every call slow
and compilation several times slower. `by_reference(state)` reads like `state`.
It is valid until the calling function returns, and keeps no array alive: call
`keep_alive(state)` after its last use.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from numba.core import cgutils, config, types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, models, register_model

T = TypeVar("T")


class Reference(types.Type):
    def __init__(self, target: types.BaseNamedTuple) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Each variant's steps need names of their own, since one process may load them all."""
        tuples = [part for part in (self.target, *self.target) if hasattr(part, "instance_class")]
        return "".join(part.instance_class.__name__ for part in tuples), ()


def class_of(kind: Any) -> type:
    """The named tuple behind a type of Numba's, whether it is passed by value or by address."""
    return getattr(kind, "target", kind).instance_class


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(
            manager, reference, manager[reference.target].get_value_type().as_pointer()
        )


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> types.Type:
        field = reference.target[reference.target.fields.index(name)]
        return Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    place = reference.target.fields.index(name)
    field, address = reference.target[place], cgutils.gep_inbounds(builder, address, 0, place)
    if isinstance(field, types.BaseNamedTuple):
        return address
    value = builder.load(address)
    if context.enable_nrt:
        context.nrt.incref(builder, field, value)
    return value


@intrinsic
def _address_of(typing_context: Any, value: types.BaseNamedTuple) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(value)(value), emit


@intrinsic
def _use(typing_context: Any, value: types.Type) -> Any:
    return types.none(value), lambda context, *_: context.get_dummy_value()


def _as_it_is(value: T) -> T:
    return value


by_reference: Callable[[T], T] = _as_it_is if config.DISABLE_JIT else _address_of
keep_alive: Callable[[Any], Any] = _as_it_is if config.DISABLE_JIT else _use
