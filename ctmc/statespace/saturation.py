"""The reachable states of a Kronecker form, a block at a time, as in Ciardo's saturation.

A set of inner states is the bits of an integer. It is closed under the block's own transitions
before it moves on. Few such sets occur, so what is known of each is remembered.
"""

from collections import deque
from dataclasses import dataclass
from functools import cache

import numpy as np

from ctmc.budget import Budget
from ctmc.jit.kernels import Integers, Mask
from ctmc.solve.graph import reached
from ctmc.solve.kronecker import Kronecker
from ctmc.solve.matrix import RateMatrix


@dataclass(frozen=True)
class Census:
    states: int
    transitions: int
    dead_ends: int


def census_of(matrix: Kronecker, moves: Integers, start: int, budget: Budget) -> Census:
    """Of the states that the start reaches. Terms with the same move make one transition."""
    degrees = np.diff(matrix.inner.offsets).reshape(-1, matrix.width)
    enabled = matrix.vectors[matrix.shapes] > 0

    @cache
    def count(bits: int, kind: int, terms: bytes) -> tuple[int, int, int]:
        degree, active = degrees[kind].copy(), np.frombuffer(terms, bool)
        for move in set(moves[active].tolist()):
            degree += enabled[active & (moves == move)].any(axis=0)
        degree = degree[_as_mask(bits, matrix.width)]
        return len(degree), int(degree.sum()), int(np.count_nonzero(degree == 0))

    terms = matrix.factors > 0
    found = _reachable(matrix, start, budget)
    counts = [count(bits, matrix.kinds[b], terms[b].tobytes()) for b, bits in found.items()]
    return Census(*map(sum, zip(*counts, strict=True)))


def _reachable(matrix: Kronecker, start: int, budget: Budget) -> dict[int, int]:
    width, kinds = matrix.width, matrix.kinds.tolist()
    enabled = [_as_bits(matrix.vectors[shape] > 0) for shape in matrix.shapes]

    @cache
    def inner(kind: int) -> RateMatrix:
        return matrix.inner.among(np.arange(kind * width, (kind + 1) * width))

    @cache
    def closed(bits: int, kind: int) -> int:
        return _as_bits(reached(inner(kind), _as_mask(bits, width)))

    block, state = divmod(start, width)
    found, queue, listed = {block: 1 << state}, deque([block]), {block}
    while queue:
        if budget.expired():
            raise budget.out_of_time()
        listed.remove(block := queue.popleft())
        found[block] = bits = closed(found[block], kinds[block])
        for term in np.flatnonzero(matrix.factors[block]).tolist():
            target = int(matrix.targets[block, term])
            if new := bits & enabled[term] & ~(known := found.get(target, 0)):
                found[target] = known | new
                if target not in listed:
                    listed.add(target)
                    queue.append(target)
    return found


def _as_bits(states: Mask) -> int:
    return int.from_bytes(np.packbits(states, bitorder="little").tobytes(), "little")


def _as_mask(bits: int, width: int) -> Mask:
    packed = np.frombuffer(bits.to_bytes(width // 8, "little"), np.uint8)
    return np.unpackbits(packed, bitorder="little").view(bool)
