"""A rate matrix in Kronecker form, which takes no memory for each state.

A state is a pair of an outer and an inner state, and a transition changes one of the two. The
states with one outer state make a block. Blocks share a few inner matrices, and the rates between
two blocks are a number times one of a few vectors.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ctmc.jit.kernels import ROUNDOFF, Floats, Integers, Mask
from ctmc.jit.lanes import LANES
from ctmc.solve.matrix import RateMatrix

TILE = 4 * LANES  # the rows that a step works on at once
_CHUNK = 2**16  # states at a time, so that they stay in the cache


@dataclass(frozen=True, eq=False)
class Kronecker:
    """State `b * width + i` is the inner state i in block b. The width is a multiple of TILE.

    `inner` has the inner matrices along its diagonal, and block b has number `kinds[b]` of them.
    For each term t, that state also leads to i in the block `targets[b, t]`, at the rate
    `factors[b, t] * vectors[shapes[t], i]`. As in a `RateMatrix`, `error` is that of a rate.
    The inner `exit_rates` may exceed the rows' sums: a run that takes the rest is lost.
    """

    inner: RateMatrix
    exit_rates: Floats
    kinds: Integers
    targets: Integers
    factors: Floats
    shapes: Integers
    vectors: Floats
    error: float

    @property
    def width(self) -> int:
        return self.vectors.shape[1]

    @property
    def size(self) -> int:
        return len(self.kinds) * self.width

    @cached_property
    def degree(self) -> int:
        return self.inner.degree + int(np.count_nonzero(self.factors, axis=1).max())

    @cached_property
    def leaving(self) -> Floats:
        """By block and vector, the sum of its factors."""
        sums = np.zeros((len(self.vectors), len(self.kinds)))
        np.add.at(sums, self.shapes, self.factors.T)
        return np.ascontiguousarray(sums.T)

    def fastest(self, moving: Mask) -> float:
        """The greatest exit rate among these states."""
        within, rows = self.exit_rates.reshape(-1, self.width), moving.reshape(-1, self.width)
        blocks, fastest = np.flatnonzero(rows.any(axis=1)), 0.0
        for some in np.array_split(blocks, len(blocks) * self.width // _CHUNK + 1):
            rates = within[self.kinds[some]] + self.leaving[some] @ self.vectors
            fastest = max(fastest, float((rates * rows[some]).max(initial=0.0)))
        return fastest

    def restricted(self, kept: Mask) -> "Kronecker":
        """With these inner states alone, where all blocks are of one kind."""
        inner, spare = self.inner.among(np.flatnonzero(kept)), (0, -int(kept.sum()) % TILE)
        return replace(
            self,
            inner=replace(inner, offsets=np.pad(inner.offsets, spare, "edge")),
            exit_rates=np.pad(self.exit_rates[kept], spare),
            vectors=np.pad(self.vectors[:, kept], ((0, 0), spare)),
            error=self.error + self.inner.degree * ROUNDOFF,
        )

    def lumped(self, blocks: Integers, places: Integers) -> "Kronecker":
        """With these blocks alone. `places` says by which of them each block is stood for."""
        targets, factors = places[self.targets[blocks]], self.factors[blocks]
        return replace(self, kinds=self.kinds[blocks], targets=targets, factors=factors)
