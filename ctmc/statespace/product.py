"""The chain of a network of components, in Kronecker form.

The components are joined into an inner and an outer one. All pairs of their states make a closed
chain, of which the true chain is the part that the start can reach.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ctmc.budget import Budget
from ctmc.errors import InputError, LimitError
from ctmc.expr.syntax import Expr
from ctmc.jit.kernels import ROUNDOFF, Floats, Integers, Mask
from ctmc.network import Network
from ctmc.network.laws import law_of
from ctmc.network.protocols import require
from ctmc.network.reaction import updates_of
from ctmc.solve.kronecker import TILE, Kronecker
from ctmc.solve.matrix import RateMatrix
from ctmc.statespace.components import (
    MOST_LOCAL_STATES,
    Component,
    components_of,
    joined,
    state_in,
)
from ctmc.statespace.moves import MAX_RATE, group_by_move
from ctmc.statespace.predicates import Reading
from ctmc.statespace.saturation import Census, census_of

_MOST_REACTIONS = 200
_MOST_ENTRIES = 10_000_000  # in a table by reaction and local state
_MOST_DIGITS = 150
_BLOCK_COST = 5  # in inner states
_CHUNK = 2**16


@dataclass(frozen=True, eq=False)
class Product:
    """The `census` counts the true chain, and the `matrix` has all pairs."""

    network: Network
    inner: Component
    outer: Component
    matrix: Kronecker
    start: int
    census: Census

    def states_where(self, condition: Expr, budget: Budget) -> Mask:
        """Of a plain condition. It is worked out once for each way that the counts it reads can be.

        That may be an error in a state that cannot be reached.
        """
        reading = Reading(self.network, condition)
        (outer, row_of), (inner, column_of) = (
            _distinct(side, reading.species) for side in (self.outer, self.inner)
        )
        if not budget.affords(2 * self.matrix.size):
            raise budget.out_of_memory()
        table = np.zeros((len(outer), self.matrix.width), bool)
        for first in range(0, len(outer), count := _CHUNK // len(inner) + 1):
            budget.report("Labelling states", first, len(outer))
            some = outer[first : first + count]
            holds = self._holds(reading, some.repeat(len(inner)), np.tile(inner, len(some)), budget)
            table[first : first + count, : self.inner.size] = holds.reshape(len(some), -1)[
                :, column_of
            ]
        return table[row_of].reshape(-1)

    def _holds(self, reading: Reading, outer: Integers, inner: Integers, budget: Budget) -> Mask:
        counts = np.empty((len(reading.species), len(outer)))
        for row, name in enumerate(reading.species):
            is_outer = name in self.outer.counts
            counts[row] = (
                self.outer.counts[name][outer] if is_outer else self.inner.counts[name][inner]
            )

        def state(i: int) -> dict[str, int]:
            return state_in(self.outer.counts, outer[i]) | state_in(self.inner.counts, inner[i])

        return np.equal(reading.ends(counts, np.ones(len(outer), bool), state, budget)[0], 1)


def product_of(network: Network, budget: Budget) -> Product | None:
    """None if the network does not factor, or if the plain search must judge a rate or a range."""
    require(network, "the explicit engine")
    possible = (
        [r for r in group if law_of(network, r).constant] for group in group_by_move(network)
    )
    groups = list(filter(None, possible))
    reactions = [reaction for group in groups for reaction in group]
    if not 1 < len(reactions) <= _MOST_REACTIONS or any(map(updates_of, reactions)):
        return None
    laws = [law_of(network, reaction) for reaction in reactions]
    if not all(1 / MAX_RATE < law.constant < MAX_RATE for law in laws):
        return None
    constants = np.array([float(law.constant) for law in laws])
    try:
        components = components_of(network, laws, list(map(network.change, reactions)), budget)
    except (InputError, LimitError):  # perhaps from states that cannot be reached
        return None
    if not (components and _fits_doubles(constants, components) and (sides := _sides(components))):
        return None
    inner, outer = map(joined, sides)
    moves = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    error = inner.error + outer.error + (max(map(len, groups)) + 3) * ROUNDOFF
    scaled, terms = constants[:, None] * outer.factors, outer.shifts.any(axis=1)
    width, own = -(-inner.size // TILE) * TILE, inner.shifts.any(axis=1)
    vectors = np.pad(inner.factors, ((0, 0), (0, width - inner.size)))
    rows, kinds = _unique_rows(scaled[own].T)
    shapes = _unique_rows(vectors[terms])
    within = _within(scaled[own].T[rows], vectors[own], inner.shifts[own], moves[own], error)
    matrix = Kronecker(
        within,
        within.exit_rates,
        kinds,
        np.arange(outer.size)[:, None] + outer.shifts[terms].T,
        np.ascontiguousarray(scaled[terms].T),
        shapes[1],
        vectors[terms][shapes[0]],
        error,
    )
    start = outer.start * width + inner.start
    census = census_of(matrix, moves[terms], start, budget)
    return Product(network, inner, outer, matrix, start, census)


def _fits_doubles(constants: Floats, components: Sequence[Component]) -> bool:
    """Whether no product of some of a rate's factors can come near the ends of the doubles."""
    tables = [constants[:, None], *(component.factors for component in components)]
    digits = sum(np.abs(np.log10(np.where(t > 0, t, 1.0))).max(axis=1) for t in tables)
    return bool(np.max(digits) < _MOST_DIGITS)


def _sides(components: list[Component]) -> tuple[list[Component], list[Component]] | None:
    """The cheapest cut of the components, in the order in which they bear on each other."""

    def kinds(component: Component, reactions: Mask) -> int:
        return len(_unique_rows(component.factors[reactions].T)[0])

    owned: dict[Component, Mask] = {c: np.abs(c.shifts).max(axis=1) > 0 for c in components}
    reads = np.array([[kinds(other, owned[c]) > 1 for other in components] for c in components])
    upstream = np.linalg.matrix_power(reads | np.eye(len(reads), dtype=bool), len(reads)).sum(
        axis=1
    )
    ranked = [components[i] for i in np.argsort(upstream, kind="stable")]
    best, least = None, _MOST_ENTRIES / len(components[0].factors)
    for cut in range(1, len(ranked)):
        for inner, outer in (ranked[:cut], ranked[cut:]), (ranked[cut:], ranked[:cut]):
            width, blocks = (math.prod(c.size for c in side) for side in (inner, outer))
            if width < TILE or not 1 < blocks <= MOST_LOCAL_STATES:
                continue
            reactions = reduce(np.logical_or, [owned[c] for c in inner])
            cost = width * math.prod(kinds(c, reactions) for c in outer) + _BLOCK_COST * blocks
            if cost < least:
                best, least = (sorted(inner, key=lambda c: c.size), outer), cost
    return best


def _within(
    scaled: Floats, vectors: Floats, shifts: Integers, moves: Integers, error: float
) -> RateMatrix:
    """The inner matrices along a diagonal: one for each row of the reactions' outer factors."""
    kinds, width = len(scaled), vectors.shape[1]
    firsts = np.flatnonzero(np.diff(moves, prepend=-1))
    rates = np.add.reduceat(scaled[:, None, :] * vectors.T, firsts, axis=2).reshape(
        kinds * width, -1
    )
    steps = np.add.reduceat(shifts, firsts) // np.add.reduceat(shifts != 0, firsts).clip(1)
    sources, move = np.nonzero(rates)
    distinct, numbers = np.unique(rates[sources, move], return_inverse=True)
    return RateMatrix(
        np.searchsorted(sources, np.arange(len(rates) + 1)),
        (sources + steps[move, sources % width]).astype(np.uint32),
        numbers.astype(np.uint16 if len(distinct) <= 2**16 else np.uint32),
        distinct,
        error,
    )


def _distinct(side: Component, species: Sequence[str]) -> tuple[Integers, Integers]:
    read = [side.counts[name] for name in species if name in side.counts]
    return _unique_rows(np.array(read, np.int64).reshape(-1, side.size).T)


def _unique_rows(table: Floats | Integers) -> tuple[Integers, Integers]:
    """The first of each distinct row, and for every row which of those it is."""
    if not table.size:
        return np.zeros(min(len(table), 1), np.int64), np.zeros(len(table), np.int64)
    rows = np.ascontiguousarray(table).view(f"V{table.itemsize * table.shape[1]}").reshape(-1)
    _, firsts, which = np.unique(rows, return_index=True, return_inverse=True)
    return firsts, which
