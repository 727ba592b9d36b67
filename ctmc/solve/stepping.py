"""The inner loop of every time bound: steps with the matrix P = I + Q/q, summed with weights."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ctmc.budget import Budget
from ctmc.jit.kernels import ROUNDOFF, Floats, Indices, Integers, Mask, inlined_kernel, lean_kernel
from ctmc.jit.lanes import LANES, chosen, every, flushed, larger, load, magnitude, store
from ctmc.jit.threads import await_blocks, claim, finish, in_lockstep, thread_count
from ctmc.solve.matrix import RateMatrix
from ctmc.solve.slices import Shifts, slices_of

if TYPE_CHECKING:
    from ctmc.solve.kronecker import Kronecker

FLUSHED = 1e-300  # smaller powers become 0, since subnormal numbers are slow
LEAST_SCALE = 1e-100  # with faster rates, a step of three terms could overflow

_WORK_PER_CALL = 50_000_000  # diagonals between two looks at the budget
_WORK_FOR_THREADS = 10_000  # in a smaller step, waking the threads costs more than it saves
_SLICE_WORK = 4  # beside that of its diagonals


class _Step(NamedTuple):
    starts: Integers
    shifts: Shifts
    patterns: Indices
    rates: Floats
    slices: Indices  # those with a row that moves
    moving: Mask
    scale: float  # 1/q
    stay: Floats  # the diagonal of P; empty for the three-term recurrence, which does without it


def scale_for(matrix: "RateMatrix | Kronecker", moving: Mask) -> float:
    """1/q, exactly, for a q that is a little above every true exit rate."""
    return 1 / (matrix.fastest(moving) * (1 + 2.0**-30))


class Stepper:
    """Holds the two latest vectors of a recurrence, and `sums` of all of them, by row.

    Given the diagonal `stay`, a step makes w' = P w. Otherwise it has three terms: with b the
    vector before w, it makes w' = b + stretch * (P w - b).
    The states that are not `moving` keep their values, and their sums mean nothing.

    A step of three terms errs by at most `stretch` times this: two roundings of the largest value,
    and `rounding` times the sum of magnitudes that `advance` returns.
    """

    def __init__(
        self,
        matrix: RateMatrix,
        moving: Mask,
        scale: float,
        sums: int,
        budget: Budget,
        stay: Floats | None = None,
    ) -> None:
        self.slices = slices = slices_of(matrix, budget)
        if not budget.affords(8 * (sums + 4) * slices.rows):
            raise budget.out_of_memory()
        self.moving = slices.mask(moving)
        active = np.flatnonzero(self.moving.view(np.uint64)).astype(np.uint32)
        work = np.cumsum(np.diff(slices.starts)[active] + _SLICE_WORK)
        threads = thread_count(budget.threads) if work[-1] > _WORK_FOR_THREADS else 1
        self._blocks = np.searchsorted(work, np.linspace(0, work[-1], threads + 1), "right")
        diagonal = np.zeros(0) if stay is None else slices.vectors(1, stay)[0]
        self._step = _Step(
            slices.starts, slices.shifts, slices.patterns, slices.rates,
            active, self.moving, scale, diagonal,
        )  # fmt: skip
        self.stride = _WORK_PER_CALL // (int(work[-1]) + 100) + 1  # steps between two looks
        self.rounding = matrix.error + (matrix.degree + 16) * ROUNDOFF
        self._latest, self.sums, self.steps = slices.vectors(2), slices.vectors(sums), 0

    @property
    def latest(self) -> Floats:
        return self._latest[self.steps % 2]

    def start(self, vector: Floats | Mask) -> None:
        """Begin again, from a vector by row."""
        self._latest[:], self.sums[:], self.steps = vector, 0.0, 0

    def advance(self, factors: Floats) -> Floats:
        """For each row of factors, add the latest vector to the sums, and then take a step.

        A row has a weight for each sum. For three terms, the stretch follows, and two numbers come
        back for each step: the largest magnitude in the new vector, and the largest sum of the
        magnitudes of a row's terms in P w - w and of its P w - b.
        """
        kept = 0 if len(self._step.stay) else len(factors)
        peaks = np.zeros((len(self._blocks) - 1, kept, 2, LANES))
        arguments = self._step, self._latest, self.sums, factors, self.steps
        if len(peaks) > 1:
            in_lockstep(partial(_advance_together, *arguments, self._blocks, peaks), len(peaks))
        else:
            _advance(*arguments, self._blocks[0], self._blocks[1], peaks[0])
        self.steps += len(factors)
        return peaks.max(axis=(0, 3))


@inlined_kernel
def _power(
    step: _Step, first: int, stop: int, now: Floats, new: Floats, sums: Floats, weight: float
) -> None:
    """No term is negative."""
    starts, shifts, patterns, rates, slices, moving, scale, stay = step
    for i in range(np.uint64(first), np.uint64(stop)):
        row = np.int64(slices[i]) * LANES
        inflow = every(0.0)
        for d in range(np.uint64(starts[slices[i]]), np.uint64(starts[slices[i] + np.uint32(1)])):
            rate = load(rates, np.int64(patterns[d]) * LANES)
            inflow = inflow + rate * load(now, row + shifts[d])
        here = load(now, row)
        value = flushed(load(stay, row) * here + every(scale) * inflow, every(FLUSHED))
        store(new, row, chosen(moving, row, value, here))
        if weight:
            store(sums, row, load(sums, row) + every(weight) * here)


@inlined_kernel
def _polynomial(
    step: _Step,
    first: int,
    stop: int,
    now: Floats,
    new: Floats,
    sums: Floats,
    factors: Floats,
    peaks: Floats,
) -> None:
    """The terms are differences, which are small across fast transitions, and so is rounding."""
    starts, shifts, patterns, rates, slices, moving, scale, _ = step
    zero = largest = roughest = every(0.0)
    stretch = every(factors[len(sums)])
    for i in range(np.uint64(first), np.uint64(stop)):
        row = np.int64(slices[i]) * LANES
        here, before = load(now, row), load(new, row)
        change = size = zero
        for d in range(np.uint64(starts[slices[i]]), np.uint64(starts[slices[i] + np.uint32(1)])):
            term = load(rates, np.int64(patterns[d]) * LANES) * (load(now, row + shifts[d]) - here)
            change, size = change + term, size + magnitude(term)
        gain = here + every(scale) * change - before
        value = before + stretch * gain
        store(new, row, chosen(moving, row, value, here))
        largest = larger(chosen(moving, row, magnitude(value), zero), largest)
        size = every(scale) * size + magnitude(gain)
        roughest = larger(chosen(moving, row, size, zero), roughest)
        for j in range(len(sums)):
            if factors[j]:
                at = row + j * len(now)
                store(sums, at, load(sums, at) + every(factors[j]) * here)
    store(peaks, 0, largest)
    store(peaks, LANES, roughest)


@lean_kernel
def _advance(
    step: _Step,
    latest: Floats,
    sums: Floats,
    factors: Floats,
    done: int,
    first: int,
    stop: int,
    peaks: Floats,
) -> None:
    for k in range(len(factors)):
        now, new = latest[(done + k) % 2], latest[1 - (done + k) % 2]
        if len(step.stay):
            _power(step, first, stop, now, new, sums, factors[k, 0])
        else:
            _polynomial(step, first, stop, now, new, sums, factors[k], peaks[k])


@lean_kernel
def _advance_together(
    step: _Step,
    latest: Floats,
    sums: Floats,
    factors: Floats,
    done: int,
    blocks: Integers,
    peaks: Floats,
    progress: Integers,
    thread: int,
) -> None:
    threads = len(blocks) - 1
    for k in range(len(factors)):
        row = factors[k : k + 1]
        for turn in range(threads):
            b = (thread + turn) % threads
            if claim(progress, b, k):
                _advance(step, latest, sums, row, done + k, blocks[b], blocks[b + 1], peaks[b][k:])
                finish(progress)
        await_blocks(progress, (k + 1) * threads)
