"""Random numbers inside a routine."""

import math
from functools import cache

import numpy as np

from ctmc.jit.kernels import Floats
from ctmc.jit.routines import Array, Value, Variable, Writer
from ctmc.ssa.walk import FACTORS, SHIFTS, STRIDE

_BITS_OF_ONE = 0x3FF << 52
_LAYERS = 256
_TAIL = 7.69711747013105  # where the tail begins, if so many layers are to have equal areas


@cache
def ziggurat() -> Floats:
    """The widths of the layers that cover exp(-x), from the lowest, which includes the tail."""
    widths, area = [_TAIL + 1, _TAIL], (_TAIL + 1) * math.exp(-_TAIL)
    while len(widths) < _LAYERS:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


def uniform(counter: Variable) -> Value:
    """Strictly between 0 and 1."""
    return _fraction(_word(counter))


def exponential(code: Writer, counter: Variable, widths: Array) -> Value:
    """By the ziggurat method of Marsaglia and Tsang, which is exact and needs no logarithm."""
    passed, found = code.variable(code.number(0)), code.variable(code.number(0))
    with code.loop():
        word = _word(counter)
        layer = word & (_LAYERS - 1)
        x, inner = _fraction(word) * widths[layer], widths[layer + 1]
        found.set(passed.get() + x)
        with code.when(x < inner, likely=True):
            code.leave()
        with code.when(layer <= 0):  # the tail has no memory
            passed.set(passed.get() + _TAIL)
        with code.when(layer > 0):  # heights are shares of that of the layer's top
            bottom = _exp(code, inner - widths[layer])
            height = bottom + uniform(counter) * (code.number(1) - bottom)
            with code.when(height < _exp(code, inner - x)):
                code.leave()
    return found.get()


def _word(counter: Variable) -> Value:
    counter.set(word := counter.get() + int(STRIDE))
    for shift, factor in zip(SHIFTS, FACTORS, strict=False):
        word = (word ^ word >> int(shift)) * int(factor)
    return word ^ word >> int(SHIFTS[-1])


def _fraction(word: Value) -> Value:
    return (word >> 12 | _BITS_OF_ONE).as_bits_of_a_real() - (1 - 2.0**-53)


def _exp(code: Writer, x: Value) -> Value:
    """No layer is wider than the next by over 1, and there this much of the series is all of it."""
    series = code.number(0)
    for power in range(18, -1, -1):
        series = series * x + 1 / math.factorial(power)
    return series
