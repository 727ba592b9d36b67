"""Steps of uniformization on vectors whose entries are Chebyshev models.

A rate is a sum of a few terms, its factors, each with a coefficient. So a step first sums, for each
factor, its coefficients times u(target) - u(state), with eight terms of u in the lanes. It then
multiplies those sums by their factors, with eight states in the lanes. In between, the sums lie in
tiles of eight states by eight terms, which are transposed.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ctmc.budget import Budget
from ctmc.jit.kernels import ROUNDOFF, Floats, Indices, Integers, lean_kernel
from ctmc.jit.lanes import (
    LANES,
    aligned_zeros,
    every,
    last,
    load,
    magnitude,
    running_sums,
    store,
    transpose,
)
from ctmc.jit.threads import await_blocks, claim, finish, in_lockstep, thread_count
from ctmc.solve.ranged.box import AMPLIFIED, RateBox
from ctmc.solve.ranged.chebyshev import Model, Term, times

Vector = tuple[Floats, Floats]  # a row of coefficients for each state, and its remainder
_Sparse = tuple[Indices, Indices, Floats]  # compressed rows: offsets, columns and entries
_Earned = tuple[Integers, Floats, Floats]  # as `in_terms` gives them

_TILE = LANES * (
    LANES + 1
)  # with a gap, so that a state's rows fall in different sets of the cache
# Adding the first and taking it away again ends subnormal numbers, which are slow.
_FLUSH, _FLUSHED = 1e-250, 1e-255
_STRIDE, _WORTH_THREADS = 3e7, 3e4  # in coefficients


def padded(terms: Sequence[Term]) -> int:
    """The length of a row of coefficients."""
    return -(-len(terms) // LANES) * LANES


def in_terms(model: Model, terms: Sequence[Term]) -> tuple[Integers, Floats, Floats]:
    """The places of those of its terms that are among these, their columns, and the remainders."""
    places = np.array([i for i, term in enumerate(terms) if term in model.terms], np.int64)
    columns = np.zeros((len(model.error), len(places)))
    for column, place in zip(columns.T, places, strict=True):
        column[:] = model[terms[place]]
    rest = {term: column for term, column in model.terms.items() if term not in terms}
    return places, columns, Model(rest, model.error).norm


class Stepper:
    """The `rates` go by the box's numbers. The `terms` that are kept start with the constant."""

    def __init__(self, box: RateBox, rates: Model, terms: Sequence[Term], budget: Budget) -> None:
        self.box, self.terms, self.budget = box, terms, budget
        factors = list(rates.centred().terms) or [()]
        self._constants = rates.constant
        self._coefficients = np.column_stack([rates.centred()[factor] for factor in factors])
        self._length = padded(terms) // LANES * _TILE  # of one factor's tiles
        self._products = _products(factors, terms, self._length)
        longest = int(np.diff(self._products[0]).max())
        self._slack = rates.error + (box.rounding + 2 * (longest + 8) * ROUNDOFF) * rates.norm

    def sum(
        self,
        states: Integers,
        count: int,
        vector: Vector,
        earning: Model | None,
        scale: float,
        weights: Floats,
        error: float,
    ) -> Vector:
        """Of each weight, with its relative `error`, times the vector after that many steps.

        The first `count` of the states take steps, which last `scale`, and lead only to the states.
        """
        box, width = self.box, padded(self.terms)
        spare = aligned_zeros(len(states), width), vector[1].copy()
        spare[0][count:] = vector[0][count:]
        sums = aligned_zeros(count, width), np.zeros(count)
        earning = earning or Model({}, np.zeros(count))
        places, columns, errors = in_terms(earning, self.terms)
        earned = places, columns * scale, (errors + 8 * ROUNDOFF * earning.norm) * scale
        rounding = error + (len(weights) + 4) * ROUNDOFF
        threads = thread_count(self.budget.threads) if sums[0].size > _WORTH_THREADS else 1
        scratch = aligned_zeros(threads, (self._coefficients.shape[1] + 1) * self._length + LANES)
        given = self._passes(states, count, scale), self._products, earned, vector, spare, sums

        def advance(some: Floats) -> None:
            in_lockstep(lambda *team: _advance(*given, some, rounding, scratch, *team), threads)

        stride = 2 * int(_STRIDE / max(sums[0].size, 1) + 1)
        for first in range(0, len(weights), stride):
            if not self.budget.expired():
                advance(weights[first : first + stride])
        growth = np.exp(len(weights) * AMPLIFIED * box.rounding + 2 * rounding + 1e-9)
        return sums[0], (sums[1] + _FLUSHED) * growth

    def _passes(self, states: Integers, count: int, scale: float) -> _Sparse:
        """One over the coefficients for each factor of each firing, and at least one for a firing.

        Each has a target and its factor's tiles. Its entries are the factor's coefficient and, in a
        firing's first pass, the constant, the slack, and the box's table.
        """
        box, rows = self.box, np.zeros(self.box.graph.size, np.int64)
        rows[states] = np.arange(len(states))
        offsets, firings = box.firings_of(states[:count])
        is_needed = self._coefficients[box.numbers[firings]] != 0
        is_needed[:, 0] |= ~is_needed.any(axis=1)
        owners, factors = np.nonzero(is_needed)
        numbers, is_first = box.numbers[firings[owners]], np.diff(owners, prepend=-1) > 0
        once = np.column_stack([self._constants * scale, self._slack * scale, box.table(scale)])
        once = np.where(is_first[:, None], once[numbers], [0, 0, 0, 0, 0, 1])
        return (
            np.searchsorted(owners, offsets).astype(np.uint32),
            np.column_stack([rows[box.targets[firings[owners]]], factors]).astype(np.uint32),
            np.column_stack([self._coefficients[numbers, factors] * scale, once]),
        )


def _products(factors: Sequence[Term], terms: Sequence[Term], length: int) -> _Sparse:
    """What each factor times each term adds to each term. A column is a place in the tiles.

    The rows of the terms that are not kept come last.
    """
    gap, rows = padded(terms) - len(terms), defaultdict(list)
    place = {term: i for i, term in enumerate(terms)}
    for f, factor in enumerate(factors):
        for i, term in enumerate(terms):
            column = f * length + i // LANES * _TILE + i % LANES * LANES
            for part in (parts := times(factor, term)):
                rows[place.setdefault(part, len(place) + gap)].append((column, 1 / len(parts)))
    ordered = [rows[row] for row in range(len(place) + gap)]
    offsets = np.cumsum([0, *map(len, ordered)], dtype=np.uint32)
    columns, entries = np.array([pair for row in ordered for pair in row]).T
    return offsets, columns.astype(np.uint32), entries.copy()


@lean_kernel
def _advance(
    passes: _Sparse,
    products: _Sparse,
    earned: _Earned,
    now: Vector,
    spare: Vector,
    sums: Vector,
    weights: Floats,
    rounding: float,
    scratch: Floats,
    progress: Integers,
    thread: int,
) -> None:
    """Add each step's vector to the sums. After an even number of steps, it is `now`."""
    count, threads, tiles = len(sums[1]), len(scratch), scratch[thread]
    share, chunks = -(-count // (threads * LANES)) * LANES, now[0].shape[1] // LANES
    for step, weight in enumerate(weights):
        for turn in range(threads):
            block = (thread + turn) % threads
            if claim(progress, block, step):
                for first in range(block * share, min((block + 1) * share, count), LANES):
                    stop = min(first + LANES, count)
                    _differences(passes, now, spare, first, stop, tiles)
                    _multiply(products, chunks, tiles)
                    _update(earned, weight, rounding, now, spare, sums, first, stop, tiles)
                finish(progress)
        await_blocks(progress, (step + 1) * threads)
        now, spare = spare, now


@lean_kernel
def _differences(
    passes: _Sparse, now: Vector, spare: Vector, first: int, stop: int, tiles: Floats
) -> None:
    """Fill the tiles, which hold zeros. The constants' sums go to `spare`, as does Q⁺'s step."""
    (offsets, places, entries), (vector, errors) = passes, now
    width = vector.shape[1]
    for lane in range(np.uint64(stop - first)):
        state = np.uint64(first) + lane
        here, rise, up, unsure = np.int64(state) * width, 0.0, 0.0, every(0.0)
        for term in range(0, width, LANES):
            store(spare[0], here + term, every(0.0))
        for i in range(np.uint64(offsets[state]), np.uint64(offsets[state + np.uint64(1)])):
            above = errors[places[i, 0]] - errors[state]
            up += entries[i, 4] * above
            rise += entries[i, 3] * above + entries[i, 5] * (up + abs(up))
            up *= entries[i, 6]
            there = np.int64(places[i, 0]) * width
            at = np.int64(places[i, 1]) * (width >> 3) * _TILE + np.int64(lane) * LANES
            coefficient, constant, size = every(entries[i, 0]), every(entries[i, 1]), every(0.0)
            term = 0
            while term < width:
                step = load(vector, there + term) - load(vector, here + term)
                store(spare[0], here + term, load(spare[0], here + term) + constant * step)
                store(tiles, at, load(tiles, at) + coefficient * step)
                size = size + magnitude(step)
                term, at = term + LANES, at + _TILE
            unsure = unsure + every(entries[i, 2]) * size
        spare[1][state] = errors[state] + rise + last(running_sums(unsure))


@lean_kernel
def _multiply(products: _Sparse, chunks: int, tiles: Floats) -> None:
    """The kept terms go to the last tiles, and the norm of the others after them."""
    offsets, columns, entries = products
    end = len(tiles) - LANES
    results = end - chunks * _TILE
    for at in range(0, results, _TILE):
        transpose(tiles, at)
    dropped, i = every(0.0), np.uint64(0)
    for row, stop in enumerate(offsets[1:]):
        total = every(0.0)
        while i < stop:
            total = total + every(entries[i]) * load(tiles, np.int64(columns[i]))
            i += np.uint64(1)
        if row < chunks * LANES:
            store(tiles, results + (row + (row >> 3)) * LANES, total)
        else:
            dropped = dropped + magnitude(total)
    store(tiles, end, dropped)
    for at in range(results, end, _TILE):
        transpose(tiles, at)
    for at in range(0, results, LANES):
        store(tiles, at, every(0.0))


@lean_kernel
def _update(
    earned: _Earned,
    weight: float,
    rounding: float,
    now: Vector,
    spare: Vector,
    sums: Vector,
    first: int,
    stop: int,
    tiles: Floats,
) -> None:
    """Add the old vector, the products and what is earned to `spare`."""
    places, gains, gain_errors = earned
    width, end, flush = now[0].shape[1], len(tiles) - LANES, every(_FLUSH)
    for state in range(first, stop):
        size, here = every(0.0), state * width
        at = end - (width >> 3) * _TILE + (state - first) * LANES
        while at < end:
            old, change = load(now[0], here), load(spare[0], here) + load(tiles, at)
            store(spare[0], here, old + change + flush - flush)
            size = size + magnitude(old)
            if weight:
                store(sums[0], here, load(sums[0], here) + every(weight) * old)
            here, at = here + LANES, at + _TILE
        for i, place in enumerate(places):
            spare[0][state, place] += gains[state, i]
        norm = last(running_sums(size))
        lost = tiles[end + state - first] + 8 * ROUNDOFF * norm + _FLUSHED
        spare[1][state] += lost + gain_errors[state]
        sums[1][state] += weight * (now[1][state] + rounding * norm)
