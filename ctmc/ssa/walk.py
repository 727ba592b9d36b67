"""A run in progress. Its random numbers come from a counter, so it can stop and go on anywhere."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ctmc.jit.kernels import Floats, Integers, Words, lean_kernel
from ctmc.jit.lanes import LANES

if TYPE_CHECKING:
    from ctmc.ssa.rejection import Tree

# In a walk's clock. From POINTS and from WAITS, the direct method keeps a batch of random numbers.
NOW, NEXT, POINTS, WAITS, CLOCK_SIZE = 0, 1, LANES, 2 * LANES, 3 * LANES
EVENTS, ALLOWANCE, LAST, COMING = range(4)  # in its tally; COMING is -1 in a new run

# Why a walk stopped. It has OVERFLOWED if a count has left its range, at either end.
ARRIVED, PAUSED, LEFT_THE_BOX, NEEDS_EXACT_RATES, OVERFLOWED, NEEDS_EXACT_FIRING = range(6)

# SplitMix64, by Steele, Lea and Flood, which passes the BigCrush tests. The counter takes a stride,
# and is then mixed by each shift and factor.
STRIDE = np.uint64(0x9E3779B97F4A7C15)
SHIFTS = np.uint64(30), np.uint64(27), np.uint64(31)
FACTORS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


class Walk(NamedTuple):
    """It has a `routine` for the direct method, or else a `tree` for the rejection method."""

    counts: Floats  # with one more than there are species, which is always 1
    box: Floats  # by species, the least and the most count at which to go on
    clock: Floats  # NEXT is not a number until it is drawn, and infinite at a dead end
    tally: Integers  # events so far, events until a pause, what left the box, what is next
    random: Words  # one word
    routine: Integers  # its address, and then those of its arrays
    tree: "Tree | None"


@lean_kernel
def scrambled(word: np.uint64) -> np.uint64:
    word = (word ^ word >> SHIFTS[0]) * FACTORS[0]
    word = (word ^ word >> SHIFTS[1]) * FACTORS[1]
    return word ^ word >> SHIFTS[2]


@lean_kernel
def uniform(counter: np.uint64) -> float:
    """Strictly between 0 and 1."""
    return (np.int64(scrambled(counter) >> np.uint64(12)) + 0.5) * 2.0**-52
