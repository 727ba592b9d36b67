"""A kernel becomes machine code: Numba translates each function, and LLVM gets them all at once.

Left to itself, Numba would wrap, optimise and assemble every function, and each again in every
caller. There is no fastmath: the bounds on rounding count the operations as they are written.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import binding as llvm
from numba import from_dtype, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target

from ctmc.jit.entry import entry_module, unfinished
from ctmc.jit.kinds import Kind, array_kind
from ctmc.jit.loader import ENTRY, MachineCode
from ctmc.jit.translation import Translator

_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def kernel_type(function: Callable[..., Any], options: dict[str, bool]) -> Any:
    dispatcher = _Dispatcher(function, targetoptions=_OPTIONS | options, pipeline_class=Translator)
    _DISPATCHERS.append(dispatcher)
    return types.Dispatcher(dispatcher)


def machine_code(dispatcher: Any, kind: Kind) -> MachineCode:
    """For the kind of a tuple of arguments."""
    arguments = tuple(map(_numba_type, kind[1:]))
    with global_compiler_lock, _translating_only() as codegen:
        dispatcher.compile(arguments)
        compiled = dispatcher.overloads[arguments]
        library = codegen.create_library(ENTRY)
        library.add_ir_module(entry_module(compiled))
        library.add_linking_library(compiled.library)
        library.finalize()
        module = library._final_module
        _optimize(module, codegen)
        symbols = [*module.functions, *module.global_variables]
        return MachineCode(
            codegen._tm.emit_object(module),
            tuple(s.name for s in symbols if s.is_declaration and not s.name.startswith("llvm.")),
            unfinished(compiled.signature.return_type),
            not any(symbol.name.startswith("numba.dynamic.globals") for symbol in symbols),
        )


def _numba_type(kind: Kind) -> Any:
    match kind:
        case np.ndarray, *facts:
            dtype, dimensions, layout, is_readonly, is_aligned = array_kind(*facts)
            return types.Array(from_dtype(dtype), dimensions, layout, is_readonly, None, is_aligned)
        case group, *items:
            return types.BaseTuple.from_types([*map(_numba_type, items)], group)
        case type() if kind is type(None):
            return types.none
        case type() if issubclass(kind, int | float | np.number | np.bool_):
            is_numpy = issubclass(kind, np.generic)
            plain = (
                kind if is_numpy else next(filter(kind.__mro__.__contains__, (bool, int, float)))
            )
            return from_dtype(np.dtype(plain))
    raise TypeError(f"a kernel takes numbers, arrays and tuples from Python, not {kind}")


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would make a variant for each constant that a caller passes."""
        named = {name: types.unliteral(kind) for name, kind in kws.items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), named)


_DISPATCHERS: list[_Dispatcher] = []  # their types hold them only weakly


class _Translation(JITCodeLibrary):  # type: ignore[misc]
    """A function and its callees in LLVM's language, as Numba wrote them."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


@contextmanager
def _translating_only() -> Iterator[Any]:
    """This also reaches the parts of NumPy that Numba compiles. It needs the compiler's lock."""
    cpu_target.target_context.refresh()  # the first time, this compiles Numba's run time
    codegen = cpu_target.target_context.codegen()
    codegen._library_class, codegen.set_env = _Translation, lambda name, environment: None
    try:
        yield codegen
    finally:
        del codegen._library_class, codegen.set_env


def _optimize(module: Any, codegen: Any) -> None:
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != ENTRY:
            symbol.linkage = llvm.Linkage.internal
    tidy, builder = llvm.create_new_module_pass_manager(), codegen._pass_builder()
    tidy.add_global_dead_code_eliminate_pass()
    tidy.add_sroa_pass()
    tidy.add_always_inliner_pass()
    tidy.add_simplify_cfg_pass()
    tidy.add_instruction_combine_pass()
    tidy.add_refprune_pass()
    tidy.run(module, builder)
    passes, builder = codegen._module_pass_manager()
    passes.run(module, builder)
