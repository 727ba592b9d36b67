"""Eight doubles as one value in a kernel, with + - and *.

Numba turns long loops into vector instructions, but not short ones. These functions ask LLVM for
vectors directly, and it maps them to whatever registers the processor has.
"""

import operator
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir

from ctmc.jit.instructions import call, instruction
from ctmc.jit.kernels import Floats

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FLAGS = ir.VectorType(ir.IntType(8), LANES)
_OPERATORS = {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul"}


def aligned_zeros(rows: int, length: int) -> Floats:
    """With a length that is a multiple of LANES, each row starts a cache line."""
    room = np.zeros(rows * length + LANES)
    first = -room.ctypes.data // room.itemsize % LANES
    return room[first : first + rows * length].reshape(rows, length)


@cache
def _lanes() -> Any:
    """Their type in Numba, with its operators."""
    from numba import types
    from numba.extending import lower_builtin, models, register_model, type_callable

    kind = type("_Lanes", (types.Type,), {})
    lanes = kind("lanes")
    register_model(kind)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
    for operation, name in _OPERATORS.items():
        type_callable(operation)(lambda _: lambda a, b: lanes if a == b == lanes else None)
        lower_builtin(operation, kind, kind)(
            lambda _, builder, signature, operands, name=name: getattr(builder, name)(*operands)
        )
    return lanes


def _address(builder: Any, data: Any, index: Any, kind: Any = _VECTOR) -> Any:
    return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())


def _load(builder: Any, data: Any, index: Any) -> Any:
    return builder.load(_address(builder, data, index), align=8, typ=_VECTOR)


def _store(builder: Any, data: Any, index: Any, lanes: Any) -> Any:
    return builder.store(lanes, _address(builder, data, index), align=8)


def _every(builder: Any, number: Any) -> Any:
    lanes = _VECTOR(ir.Undefined)
    for lane in range(LANES):
        lanes = builder.insert_element(lanes, number, ir.IntType(32)(lane))
    return lanes


def _chosen(builder: Any, mask: Any, index: Any, then: Any, otherwise: Any) -> Any:
    flags = builder.load(_address(builder, mask, index, _FLAGS), align=1, typ=_FLAGS)
    return builder.select(builder.icmp_unsigned("!=", flags, _FLAGS(None)), then, otherwise)


def _larger(builder: Any, some: Any, others: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", some, others), some, others)


def _flushed(builder: Any, lanes: Any, least: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">=", lanes, least), lanes, _VECTOR(None))


def _magnitude(builder: Any, lanes: Any) -> Any:
    return call(builder, f"llvm.fabs.v{LANES}f64", _VECTOR, lanes)


def _plus_product(builder: Any, lanes: Any, some: Any, others: Any) -> Any:
    return call(builder, f"llvm.fmuladd.v{LANES}f64", _VECTOR, some, others, lanes)


def _running_sums(builder: Any, lanes: Any) -> Any:
    for distance in (1, 2, 4):
        sources = [lane - distance if lane >= distance else LANES for lane in range(LANES)]
        places = ir.VectorType(ir.IntType(32), LANES)(sources)
        lanes = builder.fadd(lanes, builder.shuffle_vector(lanes, _VECTOR(None), places))
    return lanes


def _last(builder: Any, lanes: Any) -> Any:
    return builder.extract_element(lanes, ir.IntType(32)(LANES - 1))


def _count_up_to(builder: Any, lanes: Any, bounds: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<=", lanes, bounds), ir.IntType(LANES))
    return builder.ctpop(builder.zext(bits, ir.IntType(64)))


def _transpose(builder: Any, data: Any, index: Any) -> Any:
    starts = [builder.add(index, index.type(LANES * row)) for row in range(LANES)]
    rows, half = [_load(builder, data, start) for start in starts], LANES // 2
    zips = [[first + i // 2 + i % 2 * LANES for i in range(LANES)] for first in (0, half)]
    for _ in range(3):  # as many perfect shuffles as an index has bits
        rows = [
            builder.shuffle_vector(*rows[row::half], ir.VectorType(ir.IntType(32), LANES)(places))
            for row in range(half)
            for places in zips
        ]
    return [_store(builder, data, *pair) for pair in zip(starts, rows, strict=True)]


def _prefetch(builder: Any, data: Any, index: Any) -> Any:
    address = _address(builder, data, index, ir.IntType(8))
    to_read_and_keep = map(ir.IntType(32), (0, 3, 1))
    return call(builder, "llvm.prefetch.p0", ir.VoidType(), address, *to_read_and_keep)


def _part(array: Any, index: int) -> Any:
    return array.reshape(-1)[index : index + LANES]


def _transpose_square(array: Any, index: int) -> None:
    square = array.reshape(-1)[index : index + LANES**2].reshape(LANES, LANES)
    square[:] = square.T.copy()


def _sums_by_doubling(lanes: Floats) -> Floats:
    for distance in (1, 2, 4):
        lanes = lanes + np.append(np.zeros(distance), lanes[:-distance])
    return lanes


# An index is an int64 into the array's data, whatever its shape, and is not checked.
load = instruction(_lanes, _load, lambda array, index: _part(array, index).copy())
store = instruction(
    "none", _store, lambda array, index, lanes: np.copyto(_part(array, index), lanes)
)
transpose = instruction("none", _transpose, _transpose_square)  # 8 by 8 numbers, in place
prefetch = instruction("none", _prefetch, lambda array, index: None)  # any index is safe
every = instruction(_lanes, _every, lambda number: np.full(LANES, number))
chosen = instruction(
    _lanes, _chosen, lambda mask, index, then, other: np.where(_part(mask, index), then, other)
)
larger = instruction(_lanes, _larger, lambda some, others: np.where(some > others, some, others))
flushed = instruction(_lanes, _flushed, lambda lanes, least: np.where(lanes >= least, lanes, 0.0))
magnitude = instruction(_lanes, _magnitude, np.abs)
# It may round once or twice.
plus_product = instruction(_lanes, _plus_product, lambda lanes, some, others: lanes + some * others)
running_sums = instruction(_lanes, _running_sums, _sums_by_doubling)
last = instruction("float64", _last, lambda lanes: lanes[-1])
count_up_to = instruction("int64", _count_up_to, lambda lanes, most: int((lanes <= most).sum()))
