"""Loops that are written out for one model. LLVM alone compiles one in hundredths of a second.

Python code writes such a routine by working on `Value`s as it would on numbers. There is no call to
a library and no fused operation, so every machine gives the same bits.
"""

import ctypes
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numpy.typing import NDArray

from ctmc.jit.instructions import instruction
from ctmc.jit.kernels import Integers
from ctmc.jit.lanes import LANES

WORD = ir.IntType(64)
_DOUBLE, _POINTER = ir.DoubleType(), ir.PointerType()
# A double is held twice over. LLVM may turn a choice between scalars into a branch, and never one
# between vectors.
REAL = ir.VectorType(_DOUBLE, 2)

_NAME = "routine"
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_double)


def _operator(on_reals: str, on_words: str, *sign: str) -> Callable[..., "Value"]:
    def apply(self: "Value", other: "Value | float") -> "Value":
        emit = getattr(self.builder, on_reals if _element(self.held.type) == _DOUBLE else on_words)
        return Value(self.builder, emit(*sign, self.held, _held(other, self.held.type)))

    return apply


class Value:
    """A real, a word of 64 bits that wraps around, or a truth; or one of those in each of LANES."""

    def __init__(self, builder: ir.IRBuilder, held: ir.Value) -> None:
        self.builder, self.held = builder, held

    __add__, __sub__ = _operator("fadd", "add"), _operator("fsub", "sub")
    __mul__, __truediv__ = _operator("fmul", "mul"), _operator("fdiv", "sdiv")
    __and__, __or__, __xor__ = (_operator(name, name) for name in ("and_", "or_", "xor"))
    __rshift__ = _operator("lshr", "lshr")
    __lt__, __le__, __gt__, __ge__ = (
        _operator("fcmp_ordered", "icmp_signed", sign) for sign in ("<", "<=", ">", ">=")
    )

    def choose(self, then: "Value", otherwise: "Value | float") -> "Value":
        chosen = self.builder.select(self.held, then.held, _held(otherwise, then.held.type))
        return Value(self.builder, chosen)

    def word(self) -> "Value":
        """A real, rounded towards 0."""
        return Value(self.builder, self.builder.fptosi(_once(self.builder, self.held), WORD))

    def in_lanes(self) -> "Value":
        return _repeated(self.builder, _once(self.builder, self.held), LANES)

    def lane(self, lane: int) -> "Value":
        return _repeated(self.builder, self.builder.extract_element(self.held, WORD(lane)))

    def shifted(self, distance: int) -> "Value":
        """To later lanes, with zeros in the first."""
        sources = [lane - distance if lane >= distance else LANES for lane in range(LANES)]
        places, zeros = ir.VectorType(ir.IntType(32), LANES)(sources), self.held.type(None)
        return Value(self.builder, self.builder.shuffle_vector(self.held, zeros, places))

    def in_any_lane(self) -> "Value":
        bits = self.builder.bitcast(self.held, ir.IntType(LANES))
        return Value(self.builder, self.builder.icmp_unsigned("!=", bits, bits.type(0)))

    def reinterpreted(self) -> "Value":
        """The bits of reals as words, or those of words as reals."""
        kind = ir.VectorType(WORD if self.held.type.element == _DOUBLE else _DOUBLE, LANES)
        return Value(self.builder, self.builder.bitcast(self.held, kind))


class Array:
    """Of reals or of words, in memory."""

    def __init__(self, builder: ir.IRBuilder, address: ir.Value, kind: ir.Type) -> None:
        self._builder, self._address, self._kind = builder, address, _element(kind)

    def __getitem__(self, index: Value | int) -> Value:
        held = self._builder.load(self._cell(index), typ=self._kind)
        return (
            _repeated(self._builder, held) if held.type == _DOUBLE else Value(self._builder, held)
        )

    def __setitem__(self, index: Value | int, value: Value) -> None:
        """A value in lanes fills so many cells."""
        is_in_lanes = getattr(value.held.type, "count", 1) == LANES
        held = value.held if is_in_lanes else _once(self._builder, value.held)
        self._builder.store(held, self._cell(index), align=8)

    def _cell(self, index: Value | int) -> ir.Value:
        return self._builder.gep(self._address, [_held(index, WORD)], source_etype=self._kind)


class Variable:
    """It lives in a register."""

    def __init__(self, builder: ir.IRBuilder, first: Value) -> None:
        with builder.goto_entry_block():
            self._cell = builder.alloca(first.held.type)
        self._builder, self._kind = builder, first.held.type
        self.set(first)

    def get(self) -> Value:
        return Value(self._builder, self._builder.load(self._cell, typ=self._kind))

    def set(self, value: Value | float) -> None:
        self._builder.store(_held(value, self._kind), self._cell)


class Writer:
    """Of a routine that takes some arrays and a real, and returns a word."""

    def __init__(self) -> None:
        self._module = ir.Module()
        function = ir.Function(self._module, ir.FunctionType(WORD, [_POINTER, _DOUBLE]), _NAME)
        self._builder = ir.IRBuilder(function.append_basic_block())
        self._ends: list[ir.Block] = []
        self.argument = _repeated(self._builder, function.args[1])

    def arrays(self, kinds: Sequence[ir.Type]) -> list[Array]:
        builder = self._builder
        table = Array(builder, builder.function.args[0], WORD)
        return [
            Array(builder, builder.inttoptr(table[place].held, _POINTER), kind)
            for place, kind in enumerate(kinds, 1)
        ]

    def number(self, number: float, kind: ir.Type = REAL) -> Value:
        return Value(self._builder, _held(number, kind))

    def lane_numbers(self) -> Value:
        return Value(self._builder, ir.VectorType(WORD, LANES)(list(range(LANES))))

    def variable(self, first: Value) -> Variable:
        return Variable(self._builder, first)

    @contextmanager
    def when(self, truth: Value, likely: bool = False) -> Iterator[None]:
        with self._builder.if_then(_once(self._builder, truth.held), likely):
            yield

    @contextmanager
    def loop(self) -> Iterator[None]:
        """Until `leave`."""
        builder = self._builder
        start, end = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(start)
        builder.position_at_end(start)
        self._ends.append(end)
        yield
        builder.branch(start)
        builder.position_at_end(self._ends.pop())

    def leave(self) -> None:
        """As the last thing in a `when`."""
        self._builder.branch(self._ends[-1])

    def finish(self, result: Value) -> "Routine":
        self._builder.ret(result.held)
        return Routine(str(self._module))


class Routine:
    def __init__(self, text: str) -> None:
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        features = ""
        with suppress(RuntimeError):  # some systems do not tell
            features = binding.get_host_cpu_features().flatten()
        machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
            binding.get_host_cpu_name(), features, jit=True
        )
        module = binding.parse_assembly(text)
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()  # puts the variables in registers
        options = binding.create_pipeline_tuning_options()
        passes.run(module, binding.create_pass_builder(machine, options))
        self._engine = binding.create_mcjit_compiler(module, machine)
        self._engine.finalize_object()
        self._address: int = self._engine.get_function_address(_NAME)

    def on(self, *arrays: NDArray[Any]) -> Integers:
        """What `call` takes. It holds addresses, so the routine and the arrays must outlive it."""
        return np.array([self._address, *(array.ctypes.data for array in arrays)], np.int64)


def call_from_python(routine: Integers, argument: float) -> int:
    """It lets other threads run."""
    return _SIGNATURE(routine.item(0))(routine.ctypes.data, argument)


def _call(builder: ir.IRBuilder, routine: ir.Value, argument: ir.Value) -> ir.Value:
    kind = ir.FunctionType(WORD, [routine.type, _DOUBLE]).as_pointer()
    return builder.call(builder.inttoptr(builder.load(routine), kind), [routine, argument])


call = instruction("int64", _call, call_from_python)


def _element(kind: ir.Type) -> ir.Type:
    return kind.element if isinstance(kind, ir.VectorType) else kind


def _held(value: Value | float, kind: ir.Type) -> Any:
    if isinstance(value, Value):
        return value.held
    number = float(value) if _element(kind) == _DOUBLE else int(value)
    return kind([number] * kind.count if isinstance(kind, ir.VectorType) else number)


def _repeated(builder: ir.IRBuilder, held: ir.Value, count: int = REAL.count) -> Value:
    first = builder.insert_element(ir.VectorType(held.type, count)(ir.Undefined), held, WORD(0))
    places = ir.VectorType(ir.IntType(32), count)(None)
    return Value(builder, builder.shuffle_vector(first, first, places))


def _once(builder: ir.IRBuilder, held: ir.Value) -> ir.Value:
    return builder.extract_element(held, WORD(0)) if isinstance(held.type, ir.VectorType) else held
