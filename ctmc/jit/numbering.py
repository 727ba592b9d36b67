"""A hash table that numbers rows of words in the order in which it meets them.

The search keeps one for the packed states, and one for the rates, of which few are distinct.
"""

from typing import NamedTuple

import numpy as np

from ctmc.jit.kernels import Indices, Integers, Words, inlined_kernel, kernel
from ctmc.jit.lanes import prefetch

_EMPTY = np.uint32(0xFFFFFFFF)
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio
_HALF = np.uint64(32)
_AHEAD = 48


class Numbering(NamedTuple):
    keys: Words  # by number; only the first `size` rows are in use
    slots: Indices  # open addressing: the number of a key, or _EMPTY
    size: Integers  # one number

    @property
    def used(self) -> Words:
        return self.keys[: self.size[0]]


def bytes_for(capacity: int, words: int) -> int:
    return 8 * words * capacity + 4 * _slots_for(capacity)


def numbering_of(keys: Words, capacity: int) -> Numbering:
    """A table that starts with these distinct keys."""
    table = Numbering(
        np.empty((capacity, keys.shape[1]), np.uint64),
        np.full(_slots_for(capacity), _EMPTY),
        np.zeros(1, np.int64),
    )
    numbers = np.empty(min(len(keys), 4096), np.uint32)
    for first in range(0, len(keys), 4096):
        number(table, keys[first : first + 4096], numbers)
    return table


def _slots_for(capacity: int) -> int:
    return min(3 * capacity, 2**32 - 1)


@inlined_kernel
def _number(table: Numbering, keys: Words, numbers: Indices, words: int) -> None:
    known, slots, size = table
    ends, found = np.uint64(len(slots)), size[0]
    # A slot and then its key miss the cache, so each is asked for well before it is needed.
    starts = np.empty(len(keys), np.uint32)
    for i in range(len(keys)):
        hashed = np.uint64(0)
        for w in range(words):
            hashed = (hashed ^ keys[i, w]) * _SCRAMBLE
            hashed = (hashed ^ hashed >> _HALF) * _SCRAMBLE
        starts[i] = (hashed >> _HALF) * ends >> _HALF
    for i in range(min(_AHEAD, len(keys))):
        prefetch(slots, np.int64(starts[i]))

    for i in range(len(keys)):
        if i + _AHEAD < len(keys):
            prefetch(slots, np.int64(starts[i + _AHEAD]))
            likely = slots[starts[i + _AHEAD // 2]]
            if likely != _EMPTY:
                prefetch(known, np.int64(likely) * words)
        slot = np.uint64(starts[i])
        while slots[slot] != _EMPTY:
            same = True
            for w in range(words):
                same &= known[slots[slot], w] == keys[i, w]
            if same:
                break
            slot = slot + np.uint64(1) if slot + np.uint64(1) < ends else np.uint64(0)
        if slots[slot] == _EMPTY:
            slots[slot] = found
            for w in range(words):
                known[found, w] = keys[i, w]
            found += 1
        numbers[i] = slots[slot]
    size[0] = found


@kernel
def number(table: Numbering, keys: Words, numbers: Indices) -> None:
    """Write each key's number. The table must have room for all the keys to be new."""
    if keys.shape[1] == 1:  # compiled apart, so that the loops over words vanish
        _number(table, keys, numbers, 1)
    else:
        _number(table, keys, numbers, keys.shape[1])
