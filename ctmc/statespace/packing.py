"""States as bit fields in 64-bit words. No field crosses from one word into the next."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctmc.jit.kernels import Integers, Words
from ctmc.network import Network, Range
from ctmc.network.reaction import MAX_COUNT, updates_of

_WIDEST_GUESS = 2**16  # a variable with more values than this gets them as it needs them


class Layout(NamedTuple):
    """For each species, its count is `base + (state[word] >> shift & mask)`, up to `ceilings`."""

    word: Integers
    shift: Words
    mask: Words
    base: Integers
    ceilings: Integers

    @property
    def words(self) -> int:
        return int(self.word.max(initial=0)) + 1

    def counts(self, states: Words, species: int) -> Integers:
        field = states[:, self.word[species]] >> self.shift[species] & self.mask[species]
        return np.asarray(field.view(np.int64) + self.base[species])

    def unpack(self, state: Words) -> Integers:
        """The counts in one state, or in each of some."""
        return (state[..., self.word] >> self.shift & self.mask).astype(np.int64) + self.base

    def pack(self, offsets: Integers) -> Words:
        """From rows of counts less the `base`."""
        packed = np.zeros((len(offsets), self.words), np.uint64)
        for species in np.flatnonzero(self.mask):
            field = offsets[:, species].astype(np.uint64) << self.shift[species]
            packed[:, self.word[species]] += field
        return packed

    def steps(self, changes: Integers, moves: int) -> Words:
        """What each move adds to a packed state. Sums wrap around, so a change may be negative."""
        move, species, step = changes[self.mask[changes[:, 1]] > 0].T
        packed = np.zeros((moves, self.words), np.uint64)
        np.add.at(packed, (move, self.word[species]), step.astype(np.uint64) << self.shift[species])
        return packed

    def widened(self, species: int, count: int, allowed: Range) -> "Layout":
        """A layout that holds this count, with room to spare so that widening is rare."""
        ends = list(zip(self.base.tolist(), self.ceilings.tolist(), strict=True))
        low, high = ends[species]
        span = 2 ** ((max(high, count) - min(low, count)).bit_length() * 3 // 2 + 1) - 1
        if count > high:
            ends[species] = low, min(low + span, allowed.high)
        else:
            ends[species] = max(high - span, allowed.low), high
        return lay_out(ends)

    def repack(self, states: Words, old: "Layout") -> Words:
        packed = np.zeros((len(states), self.words), np.uint64)
        for species in np.flatnonzero(self.mask):
            field = (old.counts(states, int(species)) - self.base[species]).view(np.uint64)
            packed[:, self.word[species]] |= field << self.shift[species]
        return packed


def families_of(network: Network) -> dict[str, set[str]]:
    """For each species that changes, those that reactions change with it, and with those."""
    families: dict[str, set[str]] = {}
    for reaction in network.reactions:
        changed = [*network.change(reaction), *updates_of(reaction)]
        joined = [families.setdefault(name, {name}) for name in changed]
        largest = max(joined, key=len, default=set())
        for family in joined:
            if family is not largest:
                largest |= family
                families.update(dict.fromkeys(family, largest))
    return families


def first_layout(network: Network) -> Layout:
    """A guess at the widths: species that turn into each other may each get all their molecules.

    A species that never changes takes no bits. Exploration widens a field that proves too narrow.
    """
    start, families = network.start, families_of(network)
    distinct = {id(family): family for family in families.values()}
    totals = {key: sum(start[name] for name in family) for key, family in distinct.items()}

    def ends(name: str) -> tuple[int, int]:
        if name not in families:
            return start[name], start[name]
        if name in network.ranges:
            low, high, _ = network.ranges[name]
            if high - low < _WIDEST_GUESS:
                return low, high
            return max(low, start[name] - 128), min(high, start[name] + 127)
        most = min(max(1, network.caps.get(name, totals[id(families[name])])), MAX_COUNT)
        return 0, 2 ** most.bit_length() - 1

    return lay_out([ends(name) for name in network.species])


def lay_out(ends: Sequence[tuple[int, int]]) -> Layout:
    words, shifts = [], []
    word = used = 0
    widths = [(high - low).bit_length() for low, high in ends]
    for width in widths:
        if used + width > 64:
            word, used = word + 1, 0
        words.append(word)
        shifts.append(used if width else 0)
        used += width
    return Layout(
        np.array(words, np.int64),
        np.array(shifts, np.uint64),
        np.array([(1 << width) - 1 for width in widths], np.uint64),
        np.array([low for low, _ in ends], np.int64),
        np.array([high for _, high in ends], np.int64),
    )
