"""The rates between states, as the solvers take them."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ctmc.errors import LimitError
from ctmc.jit.kernels import Floats, Indices, Integers, Mask, kernel

if TYPE_CHECKING:
    from scipy.sparse import csr_array

RateNumbers = NDArray[np.unsignedinteger[Any]]
Arrays = tuple[Integers, Indices, RateNumbers, Floats]  # of a RateMatrix, for kernels


@dataclass(frozen=True, eq=False)
class RateMatrix:
    """The generator without its diagonal, in compressed rows.

    State s has transitions `offsets[s]` to `offsets[s + 1] - 1`. Transition i has the rate
    `rates[numbers[i]]`: a network has few distinct rates, so their numbers mostly take two bytes.
    Every rate is positive, and is within the relative `error` of the exact one. If there is
    an `order`, it sorts some states so that neighbours have like transitions, as `argsort` would.

    A rate too small for a double is raised to one that is not. That adds at most `excess` to a row,
    for which the solvers do not allow: their callers do, with `divergence`.
    """

    offsets: Integers
    targets: Indices
    numbers: RateNumbers
    rates: Floats
    error: float
    order: Callable[[Integers | slice], Integers] | None = None
    excess: float = 0.0

    @property
    def size(self) -> int:
        return len(self.offsets) - 1

    @property
    def arrays(self) -> Arrays:
        return self.offsets, self.targets, self.numbers, self.rates

    @cached_property
    def degree(self) -> int:
        """The most transitions out of one state, and so the most terms in a row's sum."""
        return int(np.diff(self.offsets).max(initial=0))

    @cached_property
    def exit_rates(self) -> Floats:
        return self.times(np.ones(self.size))

    @cached_property
    def dead_ends(self) -> Mask:
        return np.equal(self.offsets[1:], self.offsets[:-1])

    @cached_property
    def transposed(self) -> "RateMatrix":
        turned = _transpose(self.offsets, self.targets, self.numbers)
        return RateMatrix(*turned, self.rates, self.error, self.order)

    def fastest(self, moving: Mask) -> float:
        """The greatest exit rate among these states."""
        return float(self.exit_rates.max(initial=0.0, where=moving))

    def divergence(self, time: Fraction | None) -> float:
        """A bound on the chance that the `excess` changes a run by this time. None is for ever."""
        if time is None:
            self.refuse_excess()
        return float(min(2 * Fraction(self.excess) * (time or 0), Fraction(1)))

    def refuse_excess(self) -> None:
        """For what has no time bound: there the smallest rate may decide."""
        if self.excess:
            raise LimitError("a rate is too small for a double, so this needs a time bound")

    def times(self, vector: Floats) -> Floats:
        return _multiply(self.arrays, vector)

    def among(self, states: Integers, entered: Mask | None = None) -> "RateMatrix":
        """The transitions among these states, which are renumbered in the order given.

        With `entered`, only the transitions into those states stay.
        """
        row_of = np.full(self.size, -1, np.int32)
        row_of[states] = np.arange(len(states))
        if entered is not None:
            row_of[~entered] = -1
        kept = _restrict(self.offsets, self.targets, self.numbers, states, row_of)
        return RateMatrix(*kept, self.rates, self.error)

    def to_scipy(self) -> "csr_array":
        from scipy.sparse import csr_array

        offsets = self.offsets.astype(np.int32 if len(self.targets) < 2**31 else np.int64)
        entries = self.rates[self.numbers], self.targets.astype(np.int32), offsets
        return csr_array(entries, shape=(self.size, self.size))


@kernel
def _multiply(matrix: Arrays, vector: Floats) -> Floats:
    offsets, targets, numbers, rates = matrix
    product = np.empty(len(offsets) - 1)
    for state in range(len(product)):
        total = 0.0
        for edge in range(np.uint64(offsets[state]), np.uint64(offsets[state + 1])):
            total += rates[numbers[edge]] * vector[targets[edge]]
        product[state] = total
    return product


@kernel
def _transpose(
    offsets: Integers, targets: Indices, numbers: RateNumbers
) -> tuple[Integers, Indices, RateNumbers]:
    size = len(offsets) - 1
    ends = np.zeros(size + 2, np.int64)
    for target in targets:
        ends[target + 2] += 1
    for state in range(size):
        ends[state + 2] += ends[state + 1]
    sources, moved = np.empty_like(targets), np.empty_like(numbers)
    for state in range(size):
        for edge in range(offsets[state], offsets[state + 1]):
            position = ends[targets[edge] + 1]
            ends[targets[edge] + 1] += 1
            sources[position], moved[position] = state, numbers[edge]
    return ends[:-1], sources, moved


@kernel
def _restrict(
    offsets: Integers,
    targets: Indices,
    numbers: RateNumbers,
    states: Integers,
    row_of: NDArray[np.int32],
) -> tuple[Integers, Indices, RateNumbers]:
    most = 0
    for state in states:
        most += offsets[state + 1] - offsets[state]
    ends = np.zeros(len(states) + 1, np.int64)
    kept_targets, kept_numbers = np.empty(most, np.uint32), np.empty(most, numbers.dtype)
    kept = 0
    for row, state in enumerate(states):
        for edge in range(offsets[state], offsets[state + 1]):
            if row_of[targets[edge]] >= 0:
                kept_targets[kept], kept_numbers[kept] = row_of[targets[edge]], numbers[edge]
                kept += 1
        ends[row + 1] = kept
    return ends, kept_targets[:kept], kept_numbers[:kept]
