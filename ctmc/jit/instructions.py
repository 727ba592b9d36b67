"""Functions for kernels that are written in LLVM's own instructions."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from llvmlite import ir

from ctmc.jit.kernels import IS_COMPILED


def instruction(
    result: str | Callable[[], Any], emit: Callable[..., Any], meaning: Callable[..., Any]
) -> Any:
    """`emit(builder, *operands)` writes the code, and gets an array as its data's address.

    `result` names one of Numba's types, or makes one. The `meaning`, in NumPy, takes the
    instruction's place where nothing is compiled.
    """
    return Instruction(result, emit, meaning) if IS_COMPILED else meaning


def call(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    """Emit a call of one of LLVM's functions, or of the system's."""
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, operands)


class Instruction:
    def __init__(
        self, result: str | Callable[[], Any], emit: Callable[..., Any], meaning: Callable[..., Any]
    ) -> None:
        self._result, self.emit, self.as_python = result, emit, meaning

    @cached_property
    def _numba_type_(self) -> Any:
        """What Numba asks of a name that it meets in a kernel."""
        from numba import types
        from numba.core.registry import cpu_target
        from numba.extending import intrinsic

        result = getattr(types, self._result) if isinstance(self._result, str) else self._result()

        def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
            plain = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(signature.args, operands, strict=True)
            ]
            value = self.emit(builder, *plain)
            return context.get_dummy_value() if result is types.none else value

        by_count: dict[int, Callable[..., Any]] = {  # Numba reads the count off the function
            0: lambda _: (result(), generate),
            1: lambda _, a: (result(a), generate),
            2: lambda _, a, b: (result(a, b), generate),
            3: lambda _, a, b, c: (result(a, b, c), generate),
            4: lambda _, a, b, c, d: (result(a, b, c, d), generate),
        }
        self._intrinsic = intrinsic(by_count[self.emit.__code__.co_argcount - 1])  # kept alive
        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(self._intrinsic)
