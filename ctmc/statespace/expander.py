"""Drives the search's kernel: gives it room, wider fields and exact rates, and keeps the limits."""

from contextlib import suppress

import numpy as np

from ctmc.budget import Budget
from ctmc.errors import InputError, LimitError
from ctmc.expr.syntax import Expr
from ctmc.jit.kernels import ROUNDOFF, Floats, Integers, Words
from ctmc.jit.numbering import Numbering, bytes_for, number, numbering_of
from ctmc.network import Network
from ctmc.network.kinetics import successor, value_in
from ctmc.network.protocols import require
from ctmc.network.reaction import MAX_COUNT
from ctmc.statespace import search
from ctmc.statespace.moves import (
    EVERYWHERE,
    MIN_RATE,
    changes_of,
    checked_rate,
    group_by_move,
    roundings,
    tabulate,
)
from ctmc.statespace.packing import first_layout

MOST_STATES = 2**31 - 1  # what the 32-bit indices of scipy.sparse can number
_BATCH_ENTRIES = 4096  # rates and counts in a batch, so that it stays in the cache
_RATES_REMEMBERED = 100_000
_PAGE_BATCHES = 64  # the kernel returns after this many full batches, for progress and Ctrl-C


class Expander:
    """Finds the transitions of states, and numbers the states that they lead to. The start is 0.

    A state that breaks the bound condition `within` gets no transitions.
    """

    def __init__(self, network: Network, budget: Budget, within: Expr = EVERYWHERE) -> None:
        require(network, "the explicit engine")
        self.network, self.within = network, within
        self.budget = budget
        self.groups = group_by_move(network)
        self.reactions = [reaction for group in self.groups for reaction in group]
        self.changes = changes_of(network, self.groups)
        self.model = tabulate(network, self.groups, within)
        self.layout = first_layout(network)
        self.steps = self.layout.steps(self.changes, len(self.groups))

        heights = len(network.species), len(self.reactions) + 1, len(self.groups)
        # The width is odd, or rows would share cache sets.
        width = max(_BATCH_ENTRIES // max(heights), min(32, 2**18 // max(heights))) | 1
        counts, rates, totals = (np.zeros((height, width)) for height in heights)
        self.memo = search.Memo.for_laws(len(rates)) if self.model.code[:, 1].any() else None
        self.batch = search.Batch(counts, rates, totals, np.zeros(1))
        self.values = np.zeros((len(self.model.updates), width))
        self.exact_rates: dict[tuple[int, bytes], float] = {}
        self.excess = 0.0  # see `RateMatrix`
        self.room = width * max(len(self.groups), 1)  # what one batch may add to a table
        start = np.array([list(network.start.values())], np.int64)
        self.states = self._table(self.layout.pack(start - self.layout.base))
        self.rates = self._table(np.zeros((0, 1), np.uint64))
        length = max(self.room, min(_PAGE_BATCHES * self.room, 2**20))
        self.page = search.Page.of(length)
        self.most_states = min(budget.max_states or MOST_STATES, MOST_STATES)
        self.reason = search.PAUSED

    @property
    def found(self) -> int:
        return int(self.states.size[0])

    def expand(self, sources: Words, stop: Integers, first: int) -> int:
        """Write the transitions of some of `sources[first : stop[0]]` to the `page`.

        Returns of how many. The next call must go on from there, with the states packed anew:
        the `layout` may have changed.
        """
        if self.budget.expired():
            raise self.limit(self.budget.out_of_time())
        self.reason, done = self._write(self.page, sources, stop, first)
        if self.found > self.most_states:
            raise self.too_many_states()
        size = int(min(self.batch.counts.shape[1], stop[0] - first - done))  # of the last batch
        if self.reason == search.NEEDS_ROOM:
            self.states, self.rates = self._roomy(self.states), self._roomy(self.rates)
        elif self.reason == search.NEEDS_WIDER_FIELDS:
            self._widen(size)
        elif self.reason == search.NEEDS_EXACT_RATES:
            self._settle_doubts(size)
        return done

    def _write(
        self, page: search.Page, sources: Words, stop: Integers, first: int
    ) -> tuple[int, int]:
        return search.expand(
            self.model, self.layout, self.steps, self.states, self.rates, self.batch, self.memo,
            self.values if len(self.values) else None, page, sources, stop, first,
            self.reason == search.NEEDS_EXACT_RATES,
        )  # fmt: skip

    def numbers_of(self, counts: Integers) -> Integers:
        """Those of the states with these rows of counts, which are added if they are new."""
        if self.found + len(counts) > self.most_states:
            raise self.too_many_states()
        old = new = self.layout
        for species, name in enumerate(self.network.species):
            for count in int(counts[:, species].min()), int(counts[:, species].max()):
                if not new.base[species] <= count <= new.ceilings[species]:
                    new = new.widened(species, int(count), self.network.range_of(name))
        keys, numbers = new.pack(counts - new.base), np.empty(len(counts), np.uint32)
        self.states = self._table(new.repack(self.states.used, old), len(keys))
        self.layout, self.steps = new, new.steps(self.changes, len(self.groups))
        number(self.states, keys, numbers)
        return numbers.astype(np.int64)

    def distinct_rates(self) -> Floats:
        """By the numbers that the pages give them."""
        return self.rates.used[:, 0].view(float).copy()

    @property
    def rate_error(self) -> float:
        return roundings(self.model) * ROUNDOFF + float(self.batch.error[0])

    def too_many_states(self) -> LimitError:
        advice = "raise `max_states`, or try fewer molecules, or `engine=statistical`"
        return self.limit(LimitError(f"the chain has over {self.most_states:,} states; {advice}"))

    def _table(self, keys: Words, more: int = 0) -> Numbering:
        capacity = 2 * (len(keys) + more + self.room)
        self.reserve(bytes_for(capacity, keys.shape[1]))
        return numbering_of(keys, capacity)

    def _roomy(self, table: Numbering) -> Numbering:
        return table if len(table.used) + self.room <= len(table.keys) else self._table(table.used)

    def _widen(self, size: int) -> None:
        """Widen the fields that overflow in the first state of the batch that has any."""
        old, new, model = self.layout, self.layout, self.model
        columns, fired = np.nonzero(self.batch.rates[:-1, :size].T)
        moves = np.searchsorted(model.first_reaction, fired, "right") - 1
        reached = self.batch.counts.T[columns]
        for move, changed, step in self.changes[np.isin(self.changes[:, 0], moves)]:
            reached[moves == move, changed] += step
        owners = np.repeat(np.arange(len(model.constants)), np.diff(model.first_update))
        for update, owner in enumerate(owners):
            its = fired == owner
            reached[its, model.updates[update, 0]] = self.values[update, columns[its]]
        first = ((reached < old.base) | (reached > old.ceilings)).any(axis=1).argmax()
        after = successor(self.network, self.reactions[fired[first]], self._state(columns[first]))
        for species, (name, count) in enumerate(after.items()):
            if not old.base[species] <= count <= old.ceilings[species]:
                new = new.widened(species, int(count), self.network.range_of(name))
        self.states = self._table(new.repack(self.states.used, old))  # a limit may stop this
        self.layout, self.steps = new, new.steps(self.changes, len(self.groups))

    def _settle_doubts(self, size: int) -> None:
        """Work out in rationals what the machine could not."""
        network, model = self.network, self.model
        rates, values = self.batch.rates[:, :size], self.values[:, :size]
        for column in np.flatnonzero(np.isnan(rates[-1])).tolist():
            if self._is_within(column):
                rates[-1, column] = 1
            else:
                rates[:, column] = 0
        for column, index in np.argwhere(np.isnan(rates.T)):
            rates[index, column] = self._exact_rate(index, column)
        for column, update in np.argwhere(np.isnan(values.T)):
            index = np.searchsorted(model.first_update, update, "right") - 1
            state = self._state(column)
            fires = rates[index, column]
            after = successor(network, self.reactions[index], state) if fires else state
            values[update, column] = after[network.species[model.updates[update, 0]]]
        for index in np.flatnonzero(np.diff(model.first_update)):  # a doubt may have ended in 0
            for update in range(*model.first_update[index : index + 2]):
                kept = self.batch.counts[model.updates[update, 0], :size]
                values[update] = np.where(rates[index] > 0, values[update], kept)

    def _is_within(self, column: int) -> bool:
        """Where the condition is undefined, it is safe to go on."""
        with suppress(InputError):
            return bool(value_in(self._state(column), self.within, self.network.labels))
        return True

    def _exact_rate(self, index: int, column: int) -> float:
        """A rate that is given whole is the same wherever the counts that it reads are."""
        inputs = self.model.inputs[slice(*self.model.first_input[index : index + 2])]
        read = inputs if self.model.code[index, 1] else slice(None)
        key = index, self.batch.counts[read, column].tobytes()
        if key not in self.exact_rates:
            if len(self.exact_rates) > _RATES_REMEMBERED:
                self.exact_rates.clear()
            state = self._state(column)
            self.exact_rates[key] = checked_rate(self.network, self.reactions[index], state)
            if self.exact_rates[key] == MIN_RATE:
                self.excess = MIN_RATE * len(self.reactions)
        return self.exact_rates[key]

    def _state(self, column: int) -> dict[str, int]:
        return dict(zip(self.network.species, map(int, self.batch.counts[:, column]), strict=True))

    def reserve(self, size: int) -> None:
        if not self.budget.affords(size):
            raise self.limit(self.budget.out_of_memory())

    def limit(self, error: LimitError) -> LimitError:
        """The error, with how far the search came and the count that grew the most."""
        newest = self.layout.unpack(self.states.used[-1])
        growth = newest - list(self.network.start.values())
        growth = np.where(
            [self.network.range_of(n).low == -MAX_COUNT for n in self.network.species],
            abs(growth),
            growth,
        )
        note = f"{self.found:,} states found"
        if growth.max(initial=0) > 0:
            name = self.network.species[growth.argmax()]
            note += f"; {name} had grown to {newest[growth.argmax()]:,}"
            note += (
                ""
                if name in self.network.ranges
                else "; '@max' can cap it, but that changes the answer"
            )
        return LimitError(f"{error.message} ({note})")
