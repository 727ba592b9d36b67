"""Random numbers inside a routine, one in each lane."""

import math

import numpy as np

from ctmc.jit.lanes import LANES
from ctmc.jit.routines import Value, Variable, Writer
from ctmc.ssa.walk import FACTORS, SHIFTS, STRIDE

_MANTISSA = 52  # bits
_ONE, _ROOT_OF_A_HALF, _UNIT_STEPS = np.array([1, 0.5**0.5, 2.0**_MANTISSA]).view(np.int64).tolist()


def uniforms(code: Writer, counter: Variable) -> Value:
    """Strictly between 0 and 1."""
    word = counter.get().in_lanes() + (code.lane_numbers() + 1) * int(STRIDE)
    counter.set(counter.get() + LANES * int(STRIDE) % 2**64)
    for shift, factor in zip(SHIFTS, FACTORS, strict=False):
        word = (word ^ word >> int(shift)) * int(factor)
    word ^= word >> int(SHIFTS[-1])
    return (word >> 64 - _MANTISSA | _ONE).reinterpreted() - (1 - 2.0**-53)


def minus_log(x: Value) -> Value:
    """With x = m·2^e and m near 1, from the series of log m = 2 artanh((m - 1) / (m + 1))."""
    bits = x.reinterpreted() + (_ONE - _ROOT_OF_A_HALF)
    e = (bits >> _MANTISSA | _UNIT_STEPS).reinterpreted() - (2.0**_MANTISSA + 1023)
    m = ((bits & 2**_MANTISSA - 1) + _ROOT_OF_A_HALF).reinterpreted()
    ratio = (m - 1) / (m + 1)
    square = ratio * ratio
    series = square * (2 / 19) + 2 / 17  # the square is under 0.03, so the rest is under 3e-17
    for odd in range(15, 0, -2):
        series = series * square + 2 / odd
    return e * -math.log(2) - ratio * series
