"""The function through which Python enters a kernel's machine code.

Numba's own takes long to compile, and needs Numba to run. This one takes a tuple of arguments whose
kind is known already, and runs the kernel without the GIL. It returns the result, or the bytes of a
pickled error. An array comes back as its block of memory, its address, its shape and its strides.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.arrayobj import populate_array
from numba.np.numpy_support import as_dtype

from ctmc.jit.kinds import Kind
from ctmc.jit.loader import ENTRY

# What follows the header of a PyArrayObject: the data, the dimensions, the shape and the strides.
_SIZES = cgutils.intp_t.as_pointer()
_ARRAY_FIELDS = ir.LiteralStructType([cgutils.voidptr_t, cgutils.int32_t, _SIZES, _SIZES])


def entry_module(compiled: Any) -> ir.Module:
    """For one of Numba's compile results."""
    context, signature = compiled.target_context, compiled.signature
    module = context.create_module(ENTRY)
    pointer = context.get_argument_type(types.pyobject)
    entry = ir.Function(module, ir.FunctionType(pointer, [pointer]), ENTRY)
    builder = ir.IRBuilder(entry.append_basic_block())
    python = context.get_python_api(builder)

    arguments = [
        _unboxed(python, kind, python.tuple_getitem(entry.args[0], index))
        for index, kind in enumerate(signature.args)
    ]
    with builder.if_then(python.c_api_error()):  # as for an integer of over 64 bits
        builder.ret(pointer(None))
    thread = python.save_thread()
    context.declare_function(module, compiled.fndesc)
    status, result = context.call_internal_no_propagate(
        builder, compiled.fndesc, signature, arguments
    )
    python.restore_thread(thread)

    with builder.if_then(status.is_user_exc):
        error = builder.load(status.excinfoptr)
        size = builder.sext(builder.extract_value(error, 1), python.py_ssize_t)
        builder.ret(python.bytes_from_string_and_size(builder.extract_value(error, 0), size))
    with builder.if_then(status.is_error):
        builder.ret(pointer(None))
    with builder.if_then(status.is_none):
        builder.ret(python.make_none())
    kind = signature.return_type
    if isinstance(kind, types.Optional):
        kind = kind.type
    builder.ret(_boxed(python, kind, result))
    return module


def unfinished(kind: Any) -> Kind:
    """What the loader must make of a result of this type. None if there is nothing to do."""
    match kind:
        case types.Optional():
            return unfinished(kind.type)
        case types.Array():
            return np.ndarray, as_dtype(kind.dtype).str, not kind.mutable
        case types.BaseTuple():
            group, items = getattr(kind, "instance_class", tuple), [*map(unfinished, kind)]
            return (group, *items) if group is not tuple or any(items) else None
    return None


def _unboxed(python: Any, kind: Any, value: Any) -> Any:
    context, builder = python.context, python.builder
    if isinstance(kind, types.BaseTuple):
        items = [_unboxed(python, k, python.tuple_getitem(value, i)) for i, k in enumerate(kind)]
        return context.make_tuple(builder, kind, items)
    if not isinstance(kind, types.Array):
        return python.to_native_value(kind, value).value
    fields = cgutils.pointer_add(builder, value, object.__basicsize__, _ARRAY_FIELDS.as_pointer())
    data, _, shape, strides = cgutils.unpack_tuple(builder, builder.load(fields), 4)
    array = context.make_array(kind)(context, builder)
    populate_array(
        array,
        data=builder.bitcast(data, array.data.type),
        shape=[builder.load(cgutils.gep(builder, shape, axis)) for axis in range(kind.ndim)],
        strides=[builder.load(cgutils.gep(builder, strides, axis)) for axis in range(kind.ndim)],
        itemsize=as_dtype(kind.dtype).itemsize,
        meminfo=None,  # the caller keeps it alive, so its references need no counting
    )
    return array._getvalue()


def _boxed(python: Any, kind: Any, value: Any) -> Any:
    context, builder = python.context, python.builder
    if isinstance(kind, types.Number | types.Boolean | types.NoneType):
        return python.from_native_value(types.unliteral(kind), value)
    if isinstance(kind, types.BaseTuple):
        parts = list(zip(kind, cgutils.unpack_tuple(builder, value, len(kind)), strict=True))
    elif isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        sizes = types.UniTuple(types.intp, kind.ndim)
        parts = [
            (types.uintp, builder.ptrtoint(array.meminfo, cgutils.intp_t)),
            (types.uintp, builder.ptrtoint(array.data, cgutils.intp_t)),
            (sizes, array.shape),
            (sizes, array.strides),
        ]
    else:
        raise TypeError(f"a kernel returns numbers, arrays and tuples to Python, not {kind}")
    boxed = python.tuple_new(len(parts))
    for index, part in enumerate(parts):
        python.tuple_setitem(boxed, index, _boxed(python, *part))
    return boxed
