"""Machine code on disk, kept for as long as all that was compiled into it stays the same.

That is more than a kernel's own file. The kernels that it calls, the constants that it reads and
the order of the fields in its arguments are all in its machine code, wherever they are written.
"""

import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numpy as np
from llvmlite import binding as llvm

from ctmc.cache import Slot
from ctmc.jit.kinds import Kind, described
from ctmc.jit.loader import MachineCode, numba_folder

_COMPILER = ("compiler", "entry", "instructions", "kinds", "loader", "translation")
_NOT_FOR_THE_COMPILER = ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS")


def read(kernel: Any, kind: Kind) -> MachineCode | None:
    """A kernel's code for this kind of arguments."""
    if content := _slot(kernel, kind).read():
        with suppress(AttributeError, ImportError):  # the class of its result may have moved
            return pickle.loads(content)
    return None


def write(kernel: Any, kind: Kind, code: MachineCode) -> None:
    if code.is_portable:
        with suppress(AttributeError, pickle.PicklingError):  # that class may be a local one
            _slot(kernel, kind).write(pickle.dumps(code))


def _slot(kernel: Any, kind: Kind) -> Slot:
    function = kernel.function
    variant = function.__qualname__ + described(kind) + _platform()
    ingredients = "\0".join((_compiler(), *_parts(kernel, set())))
    return Slot(Path(function.__code__.co_filename), function.__name__, variant, ingredients)


@cache
def _platform() -> str:
    """Machines and environments that share a folder get files of their own."""
    processor = [llvm.get_process_triple(), llvm.get_host_cpu_name()]
    with suppress(RuntimeError):
        processor.append(llvm.get_host_cpu_features().flatten())
    settings = sorted(
        setting
        for setting in os.environ.items()
        if setting[0].startswith("NUMBA_") and setting[0] not in _NOT_FOR_THE_COMPILER
    )
    return repr((processor, settings, sys.version))


@cache
def _compiler() -> str:
    files = [Path(__file__).with_name(f"{name}.py") for name in _COMPILER]
    texts = (text for file in (*files, numba_folder() / "_version.py") for text in _source(file))
    return "".join((llvmlite.__version__, np.__version__, *texts))


def _parts(thing: Any, seen: set[object], attributes: tuple[str, ...] = ()) -> Iterator[str]:
    """A function's code, and all that it reaches by name."""
    if isinstance(thing, ModuleType):
        if (thing, attributes) not in seen:
            seen.add((thing, attributes))
            for name in filter(vars(thing).__contains__, attributes):
                yield from _parts(vars(thing)[name], seen, attributes)
    elif hasattr(type(thing), "_numba_type_") and hasattr(thing, "function"):  # a kernel
        yield repr(thing.options)
        yield from _parts(thing.function, seen)
    elif emit := getattr(thing, "emit", None) or getattr(thing, "_defn", None):
        # An instruction, ours or Numba's. Its file may also define operators for it.
        if (file := emit.__code__.co_filename) not in seen:
            seen.add(file)
            yield from _source(Path(file))
    elif isinstance(thing, FunctionType):
        if thing not in seen:
            seen.add(thing)
            cells = tuple(cell.cell_contents for cell in thing.__closure__ or ())
            yield from _parts((thing.__defaults__, cells), seen)
            yield from _code(thing.__code__, thing.__globals__, seen)
    elif isinstance(thing, tuple):
        for item in thing:
            yield from _parts(item, seen)
    elif isinstance(thing, frozenset):
        yield from sorted(map(repr, thing))
    elif isinstance(thing, np.ndarray):
        yield repr((thing.dtype, thing.tolist()))
    elif isinstance(thing, int | float | str | np.generic):
        yield repr(thing)
    else:  # a class, or a library's compiled function
        yield repr((getattr(thing, "__name__", None), getattr(thing, "_fields", None)))


def _code(code: CodeType, scope: dict[str, Any], seen: set[object]) -> Iterator[str]:
    yield from (code.co_code.hex(), *code.co_names)
    for constant in code.co_consts:
        is_code = isinstance(constant, CodeType)
        yield from _code(constant, scope, seen) if is_code else _parts(constant, seen)
    if not scope["__name__"].startswith(("numpy", "numba")):  # their globals change as they run
        for name in filter(scope.__contains__, code.co_names):
            yield from _parts(scope[name], seen, code.co_names)


def _source(file: Path) -> Iterator[str]:
    with suppress(OSError):
        yield file.read_text(encoding="utf-8")
