"""A guess at the states that some choice of rates makes likely, in one span of time after another.

No bound rests on it. Mass flows forwards, and a state gets the most that any rates would give it.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ctmc.jit.kernels import Floats, Indices, Integers, Mask, kernel
from ctmc.jit.lanes import LANES, every, larger, last, load, running_sums, store
from ctmc.solve.ranged.box import RateBox

_STEPS = 800  # in a span; each is half as long as one of uniformization, so that it spreads as much
_FEWEST_STEPS = 100  # in what is left of the time; no run is followed for more jumps than steps


def spans(
    box: RateBox, moving: Mask, time: Fraction, mass: Floats, least: float
) -> Iterator[tuple[Integers, Fraction]]:
    """The moving states that come to hold the `least` mass, and the time. The `mass` moves on."""
    table = np.column_stack([box.low, box.width, box.groups % LANES])
    firings = box.offsets, box.targets, box.numbers, table
    while time:
        mass[~moving | (mass < least)] = 0.0
        likely = mass > 0
        left = _spread(firings, box.fastest, moving, mass, likely, least, float(time))
        length = time - Fraction(left) if 0 < left < time else time
        yield np.flatnonzero(likely), length
        time -= length


@kernel
def _spread(
    firings: tuple[Integers, Indices, Indices, Floats],
    fastest: Floats,
    moving: Mask,
    mass: Floats,
    likely: Mask,
    least: float,
    time: float,
) -> float:
    """Euler's method, for some steps. It returns the time that is left."""
    offsets, targets, numbers, table = firings
    sure, open_ = (
        np.zeros(len(mass)),
        np.zeros((len(mass), LANES)),
    )  # net flows; the second by group
    states, is_listed = np.empty(len(mass), np.int64), likely.copy()
    count, rate = likely.sum(), _FEWEST_STEPS / (2 * time)
    states[:count] = np.flatnonzero(likely)
    for state in states[:count]:
        rate = max(rate, fastest[state])
    for _ in range(_STEPS):
        step = min(0.5 / rate, time)
        for state in states[:count]:
            if mass[state] < least:
                continue
            for i in range(offsets[state], offsets[state + 1]):
                target, j = targets[i], numbers[i]
                group = np.uint64(table[j, 2])
                sure[state] -= mass[state] * table[j, 0]
                open_[state, group] -= mass[state] * table[j, 1]
                if moving[target]:
                    sure[target] += mass[state] * table[j, 0]
                    open_[target, group] += mass[state] * table[j, 1]
                    if not is_listed[target]:
                        states[count], is_listed[target] = target, True
                        count += 1
        for state in states[:count]:
            gain = last(running_sums(larger(load(open_, LANES * state), every(0.0))))
            mass[state], sure[state] = min(mass[state] + step * (sure[state] + gain), 1.0), 0.0
            store(open_, LANES * state, every(0.0))
            if mass[state] >= least:
                likely[state], rate = True, max(rate, fastest[state])
        time -= step
        if time <= 0:
            break
    return time
