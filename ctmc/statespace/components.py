"""A network as components that change one at a time, as in Plateau's stochastic automata networks.

A component is a family: species that reactions change together. It may catalyse or inhibit the
reactions of others. Each rate must be a product with one factor for each component.
"""

from collections.abc import Collection, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from fractions import Fraction
from functools import partial, reduce

import numpy as np

from ctmc.budget import Budget
from ctmc.expr.syntax import Apply, Expr, Literal, Name, species_in
from ctmc.jit.kernels import ROUNDOFF, Floats, Integers
from ctmc.network import Network
from ctmc.network.laws import ONE, Law, guarded
from ctmc.network.reaction import Command, fill
from ctmc.statespace.expander import Expander
from ctmc.statespace.ordering import order_of
from ctmc.statespace.packing import families_of
from ctmc.statespace.predicates import Reading

Change = Mapping[str, int]

MOST_LOCAL_STATES = 300_000


@dataclass(frozen=True, eq=False)
class Component:
    """All the states that some species may have, whatever the others do.

    By reaction and state, it has its factor of the rate, within the relative `error`, and what a
    firing adds to the number of the state.
    """

    counts: Mapping[str, Integers]
    start: int
    factors: Floats
    shifts: Integers
    error: float

    @property
    def size(self) -> int:
        return self.factors.shape[1]


def components_of(
    network: Network, laws: Sequence[Law], changes: Sequence[Change], budget: Budget
) -> list[Component] | None:
    """None unless the rates factor, and there are several components, none of them large."""
    families = families_of(network)
    parts = list({id(family): family for family in families.values()}.values())
    if len(parts) < 2:
        return None
    reads = [{*species_in([law.rest or ONE], network.labels)} & families.keys() for law in laws]
    owners = [[i for i, part in enumerate(parts) if read & part] or [0] for read in reads]
    if any(len(owner) > 1 for owner in owners):
        return None
    parts[0] = parts[0] | set(network.species).difference(families)  # these never change
    found = []
    for i, names in enumerate(parts):
        own = [_own(law, names, owner == [i]) for law, owner in zip(laws, owners, strict=True)]
        if not (component := _component(network, names, own, changes, budget)):
            return None
        found.append(component)
    return found


def joined(components: Sequence[Component]) -> Component:
    """All combinations of their states. Those of the first vary fastest."""

    def pair(fast: Component, slow: Component) -> Component:
        counts = {name: np.tile(count, slow.size) for name, count in fast.counts.items()}
        counts |= {name: np.repeat(count, fast.size) for name, count in slow.counts.items()}
        factors = slow.factors[:, :, None] * fast.factors[:, None, :]
        shifts = slow.shifts[:, :, None] * fast.size + fast.shifts[:, None, :]
        shape, start = (len(factors), -1), slow.start * fast.size + fast.start
        error = fast.error + slow.error + ROUNDOFF
        return Component(counts, start, factors.reshape(shape), shifts.reshape(shape), error)

    return reduce(pair, components)


def _own(law: Law, names: Collection[str], has_rest: bool) -> Law:
    """The part of a law that these species decide."""
    windows = {name: ends for name, ends in law.windows.items() if name in names}
    factors = tuple((name, less) for name, less in law.factors if name in names)
    return Law(windows, factors=factors, rest=law.rest if has_rest else None)


def _component(
    network: Network,
    names: Collection[str],
    laws: Sequence[Law],
    changes: Sequence[Change],
    budget: Budget,
) -> Component | None:
    moves = {r: change for r, change in enumerate(changes) if change.keys() & names}
    alone = copy(network)  # not `replaced`: these rates are bound, and have no units
    fill(alone, reactions=[Command("", _rate(laws[r]), moves[r], {}, "", None) for r in moves])
    search, done = Expander(alone, budget), 0
    while done < search.found:
        if search.found > MOST_LOCAL_STATES:
            return None
        done += search.expand(search.states.keys, search.states.size, done)
    layout, packed = search.layout, search.states.used
    order = order_of(alone, layout, packed, slice(None))
    counts = {name: layout.counts(packed, i)[order] for i, name in enumerate(alone.species)}

    lower, upper = np.stack([_factor(network, law, counts, budget) for law in laws], axis=1)
    if ((lower < 0) | ((lower == 0) & (upper > 0))).any() or not np.isfinite(upper).all():
        return None
    error = float(((upper - lower) / np.where(lower > 0, lower, 1.0)).max())
    error += (max(len(law.factors) for law in laws) + 1) * ROUNDOFF
    shifts, row_of = np.zeros(lower.shape, np.int64), np.argsort(order)
    for r, change in moves.items():
        if len(sources := np.flatnonzero(lower[r])):
            after = [count[sources] + change.get(name, 0) for name, count in counts.items()]
            targets = search.numbers_of(np.column_stack(after))
            shifts[r, sources] = row_of[targets] - sources
    own = {name: count for name, count in counts.items() if name in names}
    return Component(own, int(row_of[0]), lower, shifts, error)


def _rate(law: Law) -> Expr:
    """A rate that is 0 just where the law's is."""
    tests = [(name, ">", less) for name, less in law.factors]
    for name, (low, high) in law.windows.items():
        tests += [(name, ">=", low), (name, "<=", high)]
    guard = [Apply(sign, (Name(name), Literal(Fraction(count)))) for name, sign, count in tests]
    return guarded(Apply("&", (Literal(True), *guard)), law.rest or ONE)


def _factor(network: Network, law: Law, counts: Mapping[str, Integers], budget: Budget) -> Floats:
    """By state, its lower and its upper end, but for the rounding of products."""
    factor = np.ones(size := len(next(iter(counts.values()))))
    for name, (low, high) in law.windows.items():
        factor *= (low <= counts[name]) & (counts[name] <= high)
    with np.errstate(over="ignore", invalid="ignore"):
        for name, less in law.factors:
            factor *= np.maximum(counts[name] - less, 0)
    if law.rest is None:
        return np.stack([factor, factor])
    reading = Reading(network, law.rest, is_rate=True)
    read = np.array([counts[name] for name in reading.species], float).reshape(-1, size)
    ends = reading.ends(read, factor > 0, partial(state_in, counts), budget)
    return np.where(factor > 0, ends, 0.0)


def state_in(counts: Mapping[str, Integers], number: int) -> dict[str, int]:
    return {name: int(count[number]) for name, count in counts.items()}
