"""Compiling the whole kernel as one unit.

Numba optimises a function's machine code again for each of its callers, and for theirs. The kernel
is many small steps, so that would take most of a minute. The decorators here leave a step a plain
Python function, and when an entry point is compiled with `Unit`, put it in that entry's library.
"""

from __future__ import annotations

import gc
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeVar

from numba.core import compiler, config, cpu, types
from numba.core.imputils import impl_ret_new_ref
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from l1port.homotopy.kernel.compiling.reference import class_of

F = TypeVar("F", bound=Callable[..., Any])
_PLAIN = {
    **dict.fromkeys(["no_compile", "no_cpython_wrapper", "no_cfunc_wrapper"], True),
    "error_model": "numpy",
}


class _Flags(compiler.Flags):
    """Quick to compare, as a key to overloads. Numba's own take a tenth of the compilation."""

    def __hash__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self._values == other._values


class Unit(compiler.Compiler):
    """The pipeline of an entry point. Numba's lock lets one compilation run at a time."""

    current: ClassVar[Unit]

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        Unit.current = self
        self.steps: dict[tuple[Any, ...], Any] = {}
        self.state.library = self.state.targetctx.codegen().create_library(function.__name__)
        self.state.library.enable_object_caching()
        # A pass over each step on its own only repeats part of the final optimisation.
        self.state.library._optimize_functions = lambda module: None  # noqa: SLF001
        collecting = gc.isenabled()
        gc.disable()  # the compiler's many small objects make collections slow and futile
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()

    def step(self, function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
        """The compiled form of a step for these argument types."""
        if (function, arguments) not in self.steps:
            state, flags = self.state, _Flags()
            for name, value in (
                _PLAIN | options | {"boundscheck": bool(config.BOUNDSCHECK)}
            ).items():
                setattr(flags, name, value)
            context = state.targetctx.subtarget(enable_nrt=flags.nrt, fastmath=flags.fastmath)
            result = compiler.compile_extra(
                state.typingctx, context, function, arguments, None, flags, {}, state.library
            )
            compiled = state.library.get_function(result.fndesc.mangled_name)
            compiled.linkage = "linkonce_odr"
            if not flags.forceinline:
                compiled.add_function_attribute("noinline")
            if function in _cold:
                compiled.add_function_attribute("optsize")
            self.steps[function, arguments] = result
        return self.steps[function, arguments]


ENTRY_OPTIONS = {"no_cfunc_wrapper": True, "pipeline_class": Unit}
_options: dict[Any, dict[str, Any]] = {}  # of each step
_cold: set[Any] = set()


def _register(name: Any, resolve: Callable[[tuple[Any, ...]], Any]) -> None:
    """Compile a call to `name` as one to the step that `resolve` gives for its argument types."""

    def compiled(arguments: tuple[Any, ...]) -> Any:
        function = resolve(arguments)
        return Unit.current.step(function, arguments, _options[function])

    class Typing(AbstractTemplate):
        key = name

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            return compiled(tuple(types.unliteral(argument) for argument in arguments)).signature

    infer_global(name, types.Function(Typing))

    @lower_builtin(name, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = context.call_internal(
            builder, compiled(signature.args).fndesc, signature, arguments
        )
        return impl_ret_new_ref(context, builder, signature.return_type, value)


def step(
    *,
    allocates: bool = False,
    inline: bool = False,
    cold: bool = False,
    fastmath: frozenset[str] = frozenset(),
) -> Callable[[F], F]:
    """Make a plain function callable from compiled code."""

    def register(function: F) -> F:
        relaxed = cpu.FastMathOptions(set(fastmath))
        _options[function] = {
            "nrt": allocates,
            "no_rewrites": not allocates,  # only those index into tuples
            "forceinline": inline,
            "fastmath": relaxed,
            "noalias": bool(fastmath),
        }
        if cold:
            _cold.add(function)
        _register(function, lambda arguments: function)
        return function

    return register


def by_kind(steps: Mapping[type, Callable[..., Any]]) -> Callable[..., Any]:
    """A step that calls the one in `steps` for the class of its first argument, a named tuple."""

    def choose(kind: Any, *arguments: Any) -> Any:
        return steps[type(kind)](kind, *arguments)

    _register(choose, lambda arguments: steps[class_of(arguments[0])])
    return choose
