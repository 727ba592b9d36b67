"""The kinds of value that pass between Python and a kernel: numbers, arrays and their tuples."""

from typing import Any, NamedTuple

import numpy as np

# The class of a number or of None; a tuple's class and then the kinds of its items; or ndarray,
# and then the fields of an `ArrayKind`. Plain tuples, since every call works one out.
Kind = Any

_C_ORDER, _F_ORDER, _ALIGNED, _WRITEABLE = 0x1, 0x2, 0x100, 0x400  # NumPy's flags
_FLAGS = _C_ORDER | _F_ORDER | _ALIGNED | _WRITEABLE


class ArrayKind(NamedTuple):
    dtype: np.dtype[Any]
    dimensions: int
    layout: str  # C, F, or A for any strides
    is_readonly: bool
    is_aligned: bool


def kind_of(value: tuple[Any, ...]) -> Kind:
    """Arguments of the same kind can go to the same machine code."""
    kinds: list[Kind] = [type(value)]
    for item in value:
        if isinstance(item, np.ndarray):
            kinds.append((np.ndarray, item.dtype, item.ndim, item.flags.num & _FLAGS))
        else:
            kinds.append(kind_of(item) if isinstance(item, tuple) else type(item))
    return tuple(kinds)


def array_kind(dtype: np.dtype[Any], dimensions: int, flags: int) -> ArrayKind:
    layout = "C" if flags & _C_ORDER else "F" if flags & _F_ORDER else "A"
    return ArrayKind(dtype, dimensions, layout, not flags & _WRITEABLE, bool(flags & _ALIGNED))


def described(kind: Kind) -> str:
    """All that machine code depends on, in words that are the same in every process."""
    match kind:
        case np.ndarray, *facts:
            return repr(array_kind(*facts))
        case group, *items:
            return f"{getattr(group, '_fields', '')}({', '.join(map(described, items))})"
    return repr(kind)
