"""Steps with P = I + Q/q in Kronecker form, for the value in one state.

They hold two vectors and no matrix. Loads set the pace, so a tile of four slices is worked on in
four blocks at once: the blocks share the inner rates, and the slices share the outer ones.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ctmc.budget import Budget
from ctmc.jit.kernels import ROUNDOFF, Floats, Indices, Integers, Mask, inlined_kernel, lean_kernel
from ctmc.jit.lanes import (
    LANES,
    aligned_zeros,
    chosen,
    every,
    flushed,
    larger,
    load,
    magnitude,
    plus_product,
    prefetch,
    store,
)
from ctmc.jit.threads import await_blocks, claim, finish, in_lockstep, thread_count
from ctmc.solve.kronecker import TILE, Kronecker
from ctmc.solve.slices import Shifts, slices_of
from ctmc.solve.stepping import FLUSHED

_ROWS_PER_CALL = 10**8  # between two looks at the budget
_SLICES = TILE // LANES


_Step = tuple[Mask, float, Floats, Floats, float]  # moving, 1/q, the two vectors, and the stretch


class _Within(NamedTuple):
    """The inner matrices, as `Slices`."""

    starts: Integers
    shifts: Shifts
    patterns: Indices
    rates: Floats
    exit_rates: Floats


class _Across(NamedTuple):
    """The terms, by block and then by vector. `firsts` says where those of each pair begin."""

    firsts: Integers
    shifts: Integers
    factors: Floats
    leaving: Floats
    vectors: Floats


class KroneckerStepper:
    """As a `Stepper`, but its one sum is that of the `watched` state.

    A stretch of 0 makes w' = P w. Values must start in [0, 1]. The magnitudes of a row's terms are
    not measured: they add up to at most four times the largest value so far.
    """

    def __init__(
        self, matrix: Kronecker, moving: Mask, scale: float, watched: int, budget: Budget
    ) -> None:
        if not budget.affords(16 * matrix.size):
            raise budget.out_of_memory()
        pieces = _pieces(moving, matrix)
        work = np.cumsum(pieces[:, 1] - pieces[:, 0])
        ends = np.linspace(0, work[-1], thread_count(budget.threads) + 1)
        self._shares = np.searchsorted(work, ends, "right")
        self._model = _within(matrix, budget), _across(matrix), pieces, moving, scale
        self._latest, self._watched = aligned_zeros(2, matrix.size + 2 * LANES), watched + LANES
        self.stride = _ROWS_PER_CALL // (int(work[-1]) * 4 * TILE) + 1
        self.rounding = matrix.error + (2 * matrix.degree + 16) * ROUNDOFF
        enlarged = (1 + float(matrix.vectors.max(initial=0.0))) * max(scale, 1.0)
        self.underflow = FLUSHED + 2 * (matrix.degree + 2) * 5e-324 * enlarged  # in one step
        self.sums, self.steps, self._largest = np.zeros((1, 1)), 0, 1.0

    def start(self, vector: Floats | Mask) -> None:
        self._latest[:, LANES:-LANES], self.sums[:], self.steps, self._largest = vector, 0, 0, 1.0

    def advance(self, factors: Floats) -> Floats:
        seen, peaks = np.zeros(len(factors)), np.zeros((len(factors), len(self._shares) - 1, LANES))
        stretches = np.ascontiguousarray(factors[:, 1])
        inflows = aligned_zeros(peaks.shape[1], 4 * TILE)
        place = inflows, self._latest, self.steps, self._watched, self._shares
        in_lockstep(partial(_advance, *self._model, *place, stretches, seen, peaks), peaks.shape[1])
        for weight, value in zip(factors[:, 0].tolist(), seen.tolist(), strict=True):
            self.sums += weight * value
        self.steps += len(factors)
        largest = peaks.max(axis=(1, 2))
        so_far = np.maximum.accumulate(np.append(self._largest, largest))
        self._largest = so_far[-1]
        return np.column_stack([largest, 4 * so_far[:-1]])


def _pieces(moving: Mask, matrix: Kronecker) -> Integers:
    """Runs of tiles with a row that moves: the first tile, the end, a kind, and four blocks of it.

    The last block of a kind is repeated to fill a piece.
    """
    active = moving.view(np.uint64).reshape(len(matrix.kinds), -1, _SLICES).max(axis=2) > 0
    blocks = np.flatnonzero(active.any(axis=1))
    blocks = blocks[np.argsort(matrix.kinds[blocks], kind="stable")]
    by_kind = np.split(blocks, np.flatnonzero(np.diff(matrix.kinds[blocks])) + 1)
    groups = np.concatenate([np.pad(some, (0, -len(some) % 4), "edge") for some in by_kind])
    groups = groups.reshape(-1, 4)
    rows, edges = np.nonzero(np.diff(active[groups].any(axis=1), prepend=False, append=False))
    groups = groups[rows[::2]]
    return np.column_stack([edges[::2], edges[1::2], matrix.kinds[groups[:, 0]], groups])


def _within(matrix: Kronecker, budget: Budget) -> _Within:
    slices, exit_rates = slices_of(matrix.inner, budget), _aligned(matrix.exit_rates[None])
    return _Within(slices.starts, slices.shifts, slices.patterns, slices.rates, exit_rates)


def _across(matrix: Kronecker) -> _Across:
    order, shapes = np.argsort(matrix.shapes, kind="stable"), len(matrix.vectors)
    blocks, places = np.nonzero(matrix.factors[:, order])
    terms = order[places]
    pairs = blocks * shapes + matrix.shapes[terms]
    return _Across(
        np.searchsorted(pairs, np.arange(len(matrix.kinds) * shapes + 1)),
        (matrix.targets[blocks, terms] - blocks) * matrix.width,
        matrix.factors[blocks, terms],
        matrix.leaving.reshape(-1),
        _aligned(matrix.vectors),
    )


def _aligned(rows: Floats) -> Floats:
    copy = aligned_zeros(*rows.shape)
    copy[:] = rows
    return copy


@lean_kernel
def _advance(
    within: _Within,
    across: _Across,
    pieces: Integers,
    moving: Mask,
    scale: float,
    inflows: Floats,
    latest: Floats,
    done: int,
    watched: int,
    shares: Integers,
    stretches: Floats,
    seen: Floats,
    peaks: Floats,
    progress: Integers,
    thread: int,
) -> None:
    threads = len(shares) - 1
    for k in range(len(stretches)):
        now, new = latest[(done + k) % 2], latest[1 - (done + k) % 2]
        for turn in range(threads):
            share = (thread + turn) % threads
            if claim(progress, share, k):
                if share == 0:
                    seen[k] = now[watched]
                some = pieces[shares[share] : shares[share + 1]]
                step = moving, scale, now, new, stretches[k]
                store(peaks[k, share], 0, _step(within, across, some, step, inflows[thread]))
                finish(progress)
        await_blocks(progress, (k + 1) * threads)


@lean_kernel
def _step(
    within: _Within, across: _Across, pieces: Integers, step: _Step, inflows: Floats
) -> Floats:
    """Returns the largest magnitudes."""
    width, largest = across.vectors.shape[1], every(0.0)
    for piece in pieces:
        for inner in range(piece[0] * TILE, piece[1] * TILE, TILE):
            own = piece[2] * width + inner
            _flow_within(within, piece[3:], width, inner, own, step[2], inflows)
            for i in range(4):
                if i == 0 or piece[3 + i] != piece[2 + i]:
                    flows = inflows, i * TILE, within.exit_rates, own
                    largest = larger(_tile(across, piece[3 + i], inner, flows, step), largest)
    return largest


@inlined_kernel
def _flow_within(
    within: _Within,
    blocks: Integers,
    width: int,
    inner: int,
    own: int,
    now: Floats,
    inflows: Floats,
) -> None:
    """One tile of four blocks, which share each load of the rates."""
    starts, shifts, patterns, rates, _ = within
    b0, b1, b2, b3 = blocks[0] * width, blocks[1] * width, blocks[2] * width, blocks[3] * width
    for offset in range(0, TILE, LANES):
        in0 = in1 = in2 = in3 = every(0.0)
        s = np.uint64(own + offset + LANES) // np.uint64(LANES)
        for d in range(np.uint64(starts[s]), np.uint64(starts[s + np.uint64(1)])):
            rate, at = (
                load(rates, np.int64(patterns[d]) * LANES),
                LANES + inner + offset + shifts[d],
            )
            in0 = plus_product(in0, rate, load(now, b0 + at))
            in1 = plus_product(in1, rate, load(now, b1 + at))
            in2 = plus_product(in2, rate, load(now, b2 + at))
            in3 = plus_product(in3, rate, load(now, b3 + at))
        store(inflows, offset, in0)
        store(inflows, offset + TILE, in1)
        store(inflows, offset + 2 * TILE, in2)
        store(inflows, offset + 3 * TILE, in3)


@inlined_kernel
def _tile(
    across: _Across, block: int, inner: int, flows: tuple[Floats, int, Floats, int], step: _Step
) -> Floats:
    """Add the flows between blocks to those within. Four slices share each load of a factor."""
    firsts, shifts, factors, leaving, vectors = across
    (inflows, first, exit_rates, own), (shapes, width), now = flows, vectors.shape, step[2]
    row = LANES + block * width + inner
    _ask_for(step[3], row + TILE)
    in0, in1, in2, in3 = _four(inflows, first)
    out0, out1, out2, out3 = _four(exit_rates, own)
    for shape in range(shapes):
        pair = np.uint64(block * shapes + shape)
        far0 = far1 = far2 = far3 = every(0.0)
        for t in range(np.uint64(firsts[pair]), np.uint64(firsts[pair + np.uint64(1)])):
            _ask_for(now, row + shifts[t] + TILE)
            factor, (w0, w1, w2, w3) = every(factors[t]), _four(now, row + shifts[t])
            far0, far1 = plus_product(far0, factor, w0), plus_product(far1, factor, w1)
            far2, far3 = plus_product(far2, factor, w2), plus_product(far3, factor, w3)
        total, (v0, v1, v2, v3) = every(leaving[pair]), _four(vectors, shape * width + inner)
        in0, in1 = plus_product(in0, v0, far0), plus_product(in1, v1, far1)
        in2, in3 = plus_product(in2, v2, far2), plus_product(in3, v3, far3)
        out0, out1 = plus_product(out0, v0, total), plus_product(out1, v1, total)
        out2, out3 = plus_product(out2, v2, total), plus_product(out3, v3, total)
    largest = larger(_finish(in0, out0, row, step), _finish(in1, out1, row + LANES, step))
    largest = larger(_finish(in2, out2, row + 2 * LANES, step), largest)
    return larger(_finish(in3, out3, row + 3 * LANES, step), largest)


@inlined_kernel
def _finish(inflow: Floats, exit_rate: Floats, row: int, step: _Step) -> Floats:
    """Store a slice's new values, and return their magnitudes."""
    moving, scale, now, new, stretch = step
    here, before = load(now, row), load(new, row)
    stay = plus_product(every(1.0), every(-scale), exit_rate)
    value = plus_product(every(scale) * inflow, stay, here)
    if stretch:
        value = plus_product(before, every(stretch), value - before)
    else:
        value = flushed(value, every(FLUSHED))
    value = chosen(moving, row - LANES, value, here)
    store(new, row, value)
    return magnitude(value)


@inlined_kernel
def _four(vector: Floats, row: int) -> tuple[Floats, Floats, Floats, Floats]:
    first, second = load(vector, row), load(vector, row + LANES)
    return first, second, load(vector, row + 2 * LANES), load(vector, row + 3 * LANES)


@inlined_kernel
def _ask_for(vector: Floats, row: int) -> None:
    """The processor does not foresee so many short streams by itself."""
    for offset in range(0, TILE, LANES):
        prefetch(vector, row + offset)
