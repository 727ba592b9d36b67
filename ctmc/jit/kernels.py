"""How hot loops are compiled, and the kinds of array that they take."""

import os
import threading
from collections.abc import Callable
from functools import cached_property, update_wrapper
from inspect import signature
from types import FunctionType
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from ctmc.jit.kinds import Kind, kind_of

if TYPE_CHECKING:
    from ctmc.jit.loader import MachineCode

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Indices = NDArray[np.uint32]  # unsigned, so that Numba need not test for negative indices
Words = NDArray[np.uint64]
Mask = NDArray[np.bool_]

ROUNDOFF = 2.0**-53  # no operation on normal doubles errs by more, relative to its result

# Otherwise kernels run as Python, for a debugger.
IS_COMPILED = os.environ.get("NUMBA_DISABLE_JIT", "0") in ("0", "")

_Function = TypeVar("_Function", bound=Callable[..., Any])
_LOADING = threading.RLock()
COMPILING = threading.Lock()  # held for the seconds that Numba takes, which a user may be told


class Kernel:
    """A function that runs as machine code, with a variant for each kind of arguments.

    A variant comes from the cache if it can. Numba is imported only to compile one.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, bool]) -> None:
        update_wrapper(self, function)
        self.function, self.options = function, options
        self._arity = function.__code__.co_argcount
        self._variants: dict[Kind, Callable[[tuple[Any, ...]], Any]] = {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named or len(arguments) != self._arity:
            bound = signature(self.function).bind(*arguments, **named)
            bound.apply_defaults()
            arguments = bound.args
        kind = kind_of(arguments)
        return (self._variants.get(kind) or self._variant(kind))(arguments)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    @cached_property
    def as_python(self) -> Callable[..., Any]:
        names = self.function.__code__.co_names
        scope = {
            name: getattr(thing, "as_python", thing) if name in names else thing
            for name, thing in self.function.__globals__.items()
        }
        return FunctionType(self.function.__code__, scope, argdefs=self.function.__defaults__)

    def code(self, kind: Kind) -> "MachineCode":
        from ctmc.jit import cache

        if (code := cache.read(self, kind)) is None:
            with COMPILING:
                from ctmc.jit.compiler import machine_code

                code = machine_code(self._numba_type_.dispatcher, kind)
            cache.write(self, kind, code)
        return code

    def _variant(self, kind: Kind) -> Callable[[tuple[Any, ...]], Any]:
        from ctmc.jit.loader import load

        with _LOADING:
            if kind not in self._variants:
                self._variants[kind] = load(self.code(kind))
            return self._variants[kind]

    @cached_property
    def _numba_type_(self) -> Any:
        """What Numba asks of a name that it meets in another kernel."""
        from ctmc.jit.compiler import kernel_type

        return kernel_type(self.function, self.options)


def uncompiled(function: _Function) -> _Function:
    """A kernel and those that it calls by name, as Python: for too little work to pay for Numba."""
    return cast(_Function, np.errstate(all="ignore")(getattr(function, "as_python", function)))


def _decorator(**options: bool) -> Callable[[_Function], _Function]:
    def decorate(function: _Function) -> _Function:
        if not IS_COMPILED:  # machine code wraps around and overflows in silence too
            return np.errstate(all="ignore")(function)
        return cast(_Function, Kernel(function, options))

    return decorate


kernel = _decorator(_nrt=True, forceinline=False)
inlined_kernel = _decorator(_nrt=True, forceinline=True)
# For kernels that must count no references to their arrays: one that allocates does not compile.
lean_kernel = _decorator(_nrt=False, forceinline=False)
