"""The kernels of the breadth-first search. They never grow an array: they say what they need.

States are expanded a batch at a time. Each step is then a plain loop over the batch, which the
processor runs in vectors and without guessing at branches.
"""

from typing import NamedTuple

import numpy as np

from ctmc.expr.machine import run
from ctmc.jit.kernels import Floats, Indices, Integers, Words, kernel
from ctmc.jit.numbering import Numbering, number
from ctmc.statespace.moves import MAX_RATE, MIN_RATE, Moves
from ctmc.statespace.packing import Layout
from ctmc.statespace.updating import load_inputs, merged_successors, new_values, values_fit

# Why `expand` stopped.
PAUSED, NEEDS_ROOM, NEEDS_WIDER_FIELDS, NEEDS_EXACT_RATES = range(4)

# The machine's value for a rate is taken if its interval is no wider than this, relatively.
_RATE_TOLERANCE = 2.0**-40
_FEW_WORDS = 4


class Memo(NamedTuple):
    """Rates that the machine gave, by reaction and slot. Few counts bear on one, so they recur."""

    keys: Integers  # the counts that the rate reads, side by side in one number; -1 if empty
    rates: Floats

    @staticmethod
    def for_laws(laws: int) -> "Memo":
        shape = laws, 2 ** max(16 - laws.bit_length(), 0)
        return Memo(np.full(shape, -1), np.zeros(shape))


class Batch(NamedTuple):
    """Work space. Each array of two dimensions has a column for each state of the batch."""

    counts: Floats  # by species
    rates: Floats  # by reaction; not a number where only exact arithmetic can tell
    totals: Floats  # by move
    error: Floats  # one number: the largest relative error of a rate that the machine gave


class Page(NamedTuple):
    """The transitions of consecutive states, as one call of `expand` writes them.

    If it has room for `keys`, it gets the targets packed, and another thread can number them.
    """

    ends: Integers  # by state
    targets: Indices
    rate_numbers: Indices
    keys: Words

    @staticmethod
    def of(length: int, words: int = 0) -> "Page":
        targets, rate_numbers = np.empty((2, length), np.uint32)
        keys = np.empty((length if words else 0, words), np.uint64)
        return Page(np.empty(length, np.int64), targets, rate_numbers, keys)


@kernel
def expand(
    model: Moves,
    layout: Layout,
    steps: Words,
    states: Numbering,
    rates: Numbering,
    batch: Batch,
    memo: Memo | None,
    values: Floats | None,
    page: Page,
    sources: Words,
    stop: Integers,
    first: int,
    settled: bool,
) -> tuple[int, int]:
    """Expand `sources[first : stop[0]]`. Returns why it stopped, and how many it expanded.

    To search breadth first, give the keys and the size of `states`, which grow meanwhile.
    If `settled`, the first batch is the one that it stopped at last, with its doubts settled.
    `values` has a row for each update. Where it is None, their kernels are not even compiled, and
    so with `memo` and the rates that need the machine.
    """
    done = written = 0
    while first + done < stop[0]:
        size = min(batch.counts.shape[1], stop[0] - first - done)
        most = size * len(steps)
        if done + size > len(page.ends) or written + most > len(page.targets):
            break
        is_full = len(page.keys) == 0 and states.size[0] + most > len(states.keys)
        if is_full or rates.size[0] + most > len(rates.keys):
            return NEEDS_ROOM, done
        packed = sources[first + done : first + done + size]
        if not (settled and done == 0):
            _unpack(layout, packed, batch.counts)
            is_sure = _rate(model, batch, memo, size)
            if values is not None:
                is_sure &= new_values(model, batch.counts, batch.rates, size, values)
            if not is_sure:
                return NEEDS_EXACT_RATES, done
        if not _add_up(model, layout, batch, size):
            return NEEDS_WIDER_FIELDS, done
        ends = page.ends[done:]
        if values is None:
            keys, bits = _successors(packed, steps, batch.totals, ends, written)
        elif values_fit(model, layout, values, size):
            keys, bits = merged_successors(
                model, layout, packed, steps, batch.counts, batch.totals, values, ends, written
            )
        else:
            return NEEDS_WIDER_FIELDS, done
        if len(page.keys):
            for w in range(keys.shape[1]):
                for i in range(len(keys)):
                    page.keys[np.uint64(written + i), w] = keys[i, w]
        else:
            number(states, keys, page.targets[written:])
        number(rates, bits, page.rate_numbers[written:])
        done += size
        written += len(keys)
    return PAUSED, done


@kernel
def _unpack(layout: Layout, packed: Words, counts: Floats) -> None:
    for s in range(len(counts)):
        word, shift, mask, base = layout.word[s], layout.shift[s], layout.mask[s], layout.base[s]
        for i in range(len(packed)):
            counts[s, i] = base + np.int64(packed[i, np.uint64(word)] >> shift & mask)


@kernel
def _rate(model: Moves, batch: Batch, memo: Memo | None, size: int) -> bool:
    """Every reaction's rate in every state of the batch. False if some are in doubt."""
    counts, rates, doubts = batch.counts, batch.rates, 0
    wanted = rates[-1]  # the last law says which states to expand
    for i in range(size):
        wanted[i] = 1.0
    for reaction in range(len(rates) - 1, -1, -1):
        rate, constant = rates[reaction], model.constants[reaction]
        for i in range(size):
            rate[i] = constant if wanted[i] != 0 else 0.0
        for f in range(model.first_factor[reaction], model.first_factor[reaction + 1]):
            count, less = counts[model.factors[f, 0]], float(model.factors[f, 1])
            for i in range(size):
                rate[i] = rate[i] * (count[i] - less) if count[i] > less else 0.0
        for w in range(model.first_window[reaction], model.first_window[reaction + 1]):
            count = counts[model.windows[w, 0]]
            least, most = float(model.windows[w, 1]), float(model.windows[w, 2])
            for i in range(size):
                rate[i] = rate[i] if (count[i] >= least) & (count[i] <= most) else 0.0
        if memo is not None and model.code[reaction, 1]:
            _run_rate(model, reaction, counts, rate[:size], batch.error, memo)
        for i in range(size):
            plain = (rate[i] == 0) | ((rate[i] >= MIN_RATE) & (rate[i] <= MAX_RATE))
            rate[i] = rate[i] if plain else np.nan
            doubts += not plain
    return doubts == 0


@kernel
def _run_rate(
    model: Moves, reaction: int, counts: Floats, rate: Floats, error: Floats, memo: Memo
) -> None:
    """A rate that is given whole, in the states where the reaction is enabled."""
    first, stop = model.code[reaction, 0], model.code[reaction, 1]
    inputs = model.inputs[model.first_input[reaction] : model.first_input[reaction + 1]]
    keys, known, bits = memo.keys[reaction], memo.rates[reaction], 62 // max(len(inputs), 1)
    for i in range(len(rate)):
        if rate[i] == 0:
            continue
        key = slot = overflow = np.int64(0)
        for species in inputs:
            count = np.int64(counts[species, i])
            key, slot, overflow = key << bits | count, slot * 37 + count, overflow | count >> bits
        slot = slot & (len(keys) - 1)
        if overflow or keys[slot] != key:
            load_inputs(model, reaction, counts, i)
            low, high = run(model.instructions, model.registers, first, stop)
            keys[slot], known[slot] = -1 if overflow else key, np.nan
            if low >= 0 and high - low <= _RATE_TOLERANCE * low:
                known[slot] = (low + high) / 2
                error[0] = max(error[0], (high - low) / low if low else 0.0)
        rate[i] = known[slot]


@kernel
def _add_up(model: Moves, layout: Layout, batch: Batch, size: int) -> bool:
    """The rate of every move. False if one of them leads to a count outside its field."""
    overflows = 0
    for move in range(len(batch.totals)):
        total = batch.totals[move]
        for i in range(size):
            total[i] = 0.0
        for reaction in range(model.first_reaction[move], model.first_reaction[move + 1]):
            rate = batch.rates[reaction]
            for i in range(size):
                total[i] += rate[i]
        for s in range(model.first_step[move], model.first_step[move + 1]):
            species, step = model.steps[s, 0], model.steps[s, 1]
            count = batch.counts[species]
            least, most = float(layout.base[species] - step), float(layout.ceilings[species] - step)
            for i in range(size):
                overflows += (total[i] > 0) & ((count[i] > most) | (count[i] < least))
    return overflows == 0


@kernel
def _successors(
    packed: Words, steps: Words, totals: Floats, ends: Integers, written: int
) -> tuple[Words, Words]:
    """The packed target of each transition, and the bits of its rate, state after state."""
    size, words = packed.shape
    keys = np.empty((size * len(steps) + 1, words), np.uint64)
    bits = np.empty((len(keys), 1), np.uint64)
    total_bits = totals.view(np.uint64)
    if words > _FEW_WORDS:  # copying a state costs more than a wrong guess at a branch
        found = 0
        for i in range(size):
            for move in range(len(steps)):
                if total_bits[move, i]:
                    for w in range(words):
                        keys[found, w] = packed[i, w] + steps[move, w]
                    bits[found, 0] = total_bits[move, i]
                    found += 1
            ends[i] = written + found
        return keys[:found], bits[:found]
    for w in range(words):
        listed = np.uint64(0)
        for i in range(size):
            for move in range(len(steps)):  # a move that is disabled is overwritten by the next
                keys[listed, w] = packed[i, w] + steps[move, w]
                bits[listed, 0] = total_bits[move, i]
                listed += np.uint64(total_bits[move, i] != 0)
            ends[i] = written + np.int64(listed)
    return keys[: ends[size - 1] - written], bits[: ends[size - 1] - written]
