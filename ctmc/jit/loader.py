"""Machine code becomes a function of this process, with no import of Numba."""

import ctypes
import importlib.util
import pickle
import sys
from collections.abc import Callable
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding as llvm

from ctmc.jit.kinds import Kind

ENTRY = "entry"
_Entry = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object)


class MachineCode(NamedTuple):
    object_file: bytes  # it defines ENTRY, as `entry.py` describes
    imports: tuple[str, ...]  # the symbols that it needs from the process
    result: Kind  # None if the entry's result needs no more work
    is_portable: bool  # False if it holds an address in the process that compiled it


def load(code: MachineCode) -> Callable[[tuple[Any, ...]], Any]:
    """A function of the tuple of a kernel's arguments."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    _link(code.imports)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    entry = _Entry(engine.get_function_address(ENTRY))
    engine.detach()  # never freed: a thread may be in the code until the process ends

    def run(arguments: tuple[Any, ...]) -> Any:
        result = entry(arguments)
        if type(result) is bytes:
            error, details, _ = pickle.loads(result)
            raise error(*details or ())
        return result if code.result is None else _finished(result, code.result, arguments)

    return run


@cache
def numba_folder() -> Path:
    spec = importlib.util.find_spec("numba")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("No module named 'numba'", name="numba")
    return Path(spec.origin).parent


def _link(imports: tuple[str, ...]) -> None:
    """LLVM would end the process at a symbol that it cannot find."""
    for supply in (_allocator, _helpers, _all_of_numba):
        if all(map(llvm.address_of_symbol, imports)):
            return
        supply()
    if missing := [name for name in imports if not llvm.address_of_symbol(name)]:
        raise ImportError(f"a kernel needs {', '.join(missing)}")


@cache
def _allocator() -> ModuleType:
    runtime = _extension("numba.core.runtime._nrt_python")
    runtime.memsys_use_cpython_allocator()  # as Numba does, if it comes later
    for name, address in runtime.c_helpers.items():
        llvm.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)
    return runtime


@cache
def _helpers() -> None:
    for name, address in _extension("numba._helperlib").c_helpers.items():
        llvm.add_symbol(f"numba_{name}", address)


def _all_of_numba() -> None:
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()


def _extension(name: str) -> ModuleType:
    """One of Numba's modules in C, without the packages above it."""
    if name not in sys.modules:
        spec = PathFinder.find_spec(name, [str(numba_folder().joinpath(*name.split(".")[1:-1]))])
        if spec is None or spec.loader is None:
            return importlib.import_module(name)
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    return sys.modules[name]


def _finished(result: Any, kind: Kind, arguments: tuple[Any, ...]) -> Any:
    """With the arrays and the named tuples that the entry has left in parts."""
    match kind:
        case np.ndarray, typestr, is_readonly if result is not None:
            block, data, shape, strides = result
            layout = {"typestr": typestr, "shape": shape, "strides": strides, "version": 3}
            memory = SimpleNamespace(
                __array_interface__=layout | {"data": (data, is_readonly)},
                owner=_allocator()._MemInfo(block) if block else arguments,
            )
            return np.asarray(memory)
        case group, *kinds if result is not None:
            items = (_finished(*pair, arguments) for pair in zip(result, kinds, strict=True))
            return tuple.__new__(group, items)
    return result
