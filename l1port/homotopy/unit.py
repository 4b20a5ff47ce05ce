"""Compiling the whole kernel as one unit.

Numba optimises a function's machine code again for each of its callers, and for theirs. The kernel
is many small steps, so that would take most of a minute. The decorators here leave a step a plain
Python function, and when an entry point is compiled with `Unit`, put it in that entry's library.
"""

from __future__ import annotations

import gc
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from numba.core import compiler, config, cpu, types
from numba.core.imputils import impl_ret_new_ref
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

F = TypeVar("F", bound=Callable[..., Any])
_PLAIN = {
    **dict.fromkeys(["no_compile", "no_cpython_wrapper", "no_cfunc_wrapper", "no_rewrites"], True),
    **dict.fromkeys(["nrt", "forceinline"], False),
    "error_model": "numpy",
    "fastmath": cpu.FastMathOptions(False),
}


class Unit(compiler.Compiler):
    """The pipeline of an entry point. Numba's lock lets one compilation run at a time."""

    current: ClassVar[Unit]

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        Unit.current = self
        self.steps: dict[tuple[Any, ...], Any] = {}
        self.state.library = self.state.targetctx.codegen().create_library(function.__name__)
        self.state.library.enable_object_caching()
        # A pass over each step on its own only repeats part of the final optimisation.
        self.state.library._optimize_functions = lambda module: None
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
            state, flags = self.state, compiler.Flags()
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
            self.steps[function, arguments] = result
        return self.steps[function, arguments]


def _step(**options: Any) -> Callable[[F], F]:
    def register(function: F) -> F:
        class Typing(AbstractTemplate):
            key = function

            def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
                plain = tuple(types.unliteral(argument) for argument in arguments)
                return Unit.current.step(function, plain, options).signature

        infer_global(function, types.Function(Typing))

        @lower_builtin(function, types.VarArg(types.Any))
        def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            result = Unit.current.step(function, signature.args, options)
            value = context.call_internal(builder, result.fndesc, signature, arguments)
            return impl_ret_new_ref(context, builder, signature.return_type, value)

        return function

    return register


# Only steps that allocate count references, which would cost the others more than their arithmetic.
allocating = _step(nrt=True)
routine = _step()
inlined = _step(forceinline=True)
# Sums may be reordered so that they vectorise. Infinities and NaN keep their meaning.
_REORDER = cpu.FastMathOptions({"reassoc", "contract", "nsz"})
vectorised = _step(fastmath=_REORDER)
vectorised_inline = _step(fastmath=_REORDER, forceinline=True)
