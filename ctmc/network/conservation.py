"""Bounds on the counts that follow from what the reactions conserve."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from ctmc.expr.syntax import Literal
from ctmc.network.laws import law_of
from ctmc.network.network import Network, Range
from ctmc.network.protocols import require
from ctmc.network.reaction import MAX_COUNT, updates_of

_MOST_PROGRAMS = 400


def stated_bounds(network: Network) -> dict[str, int]:
    """The greatest count of each species that has a cap or a range, or never grows unguarded."""
    require(network, "a conservation law", takes=["clock"])
    most = network.start
    for reaction in network.reactions:
        windows = law_of(network, reaction).windows
        for name in updates_of(reaction):
            most[name] = MAX_COUNT
        for name, step in network.change(reaction).items():
            if step > 0:
                most[name] = max(most[name], windows.get(name, (0, MAX_COUNT))[1] + step)
    most = {name: min(count, network.range_of(name).high) for name, count in most.items()}
    return {name: count for name, count in most.items() if count < MAX_COUNT}


def upper_bounds(network: Network) -> dict[str, int]:
    """Also of the species that are part of a weighted sum which no reaction raises.

    A linear program finds the weights, and rationals check them. Others may have a bound too.
    """
    bounds, start = stated_bounds(network), network.start
    names = [name for name in network.species if name not in network.ranges]
    changes = [network.change(reaction) for reaction in network.reactions if reaction.k]
    free = _made_from_nothing(changes, set(network.ranges))
    wanted = [name for name in names if name not in bounds and name not in free]
    if not wanted:
        return bounds
    from scipy.optimize import linprog
    from scipy.sparse import dok_array

    index = {name: i for i, name in enumerate(names)}
    matrix = dok_array((len(changes), len(names)))
    for row, change in enumerate(changes):
        for name in change.keys() & index.keys():
            matrix[row, index[name]] = change[name]
    costs = np.array([start[name] for name in names], float)
    costs = costs / max(costs.max(), 1) + 1e-6
    for number, name in enumerate(wanted):
        if number >= _MOST_PROGRAMS and name in bounds:
            continue
        least = [(other == name, None) for other in names]
        solved = linprog(costs, matrix.tocsr(), np.zeros(len(changes)), bounds=least)
        if not solved.success:
            continue
        weights = {n: w for n, x in zip(names, solved.x, strict=True) if (w := as_weight(x))}
        if all(sum(weights.get(n, 0) * step for n, step in c.items()) <= 0 for c in changes):
            total = sum(weight * start[n] for n, weight in weights.items())
            for other, weight in weights.items():
                bounds[other] = min(bounds.get(other, MAX_COUNT), math.floor(total / weight))
    return bounds


def _made_from_nothing(changes: Sequence[Mapping[str, int]], weightless: set[str]) -> set[str]:
    """These can have no weight in a sum that no reaction raises, so they need no linear program."""
    while True:
        sources = (c for c in changes if all(step >= 0 or n in weightless for n, step in c.items()))
        made = {name for change in sources for name, step in change.items() if step > 0}
        if made <= weightless:
            return weightless
        weightless = weightless | made


def without_bounds(network: Network) -> list[str]:
    """The species that may grow without end, and the variables that may fall so."""
    bounds = upper_bounds(network)
    return [n for n in network.species if n not in bounds or network.range_of(n).low == -MAX_COUNT]


def with_floors(network: Network) -> Network:
    """A variable with no range still has a least value, if guards keep it from falling."""
    least = {
        n: network.start[n] for n, values in network.ranges.items() if values.low == -MAX_COUNT
    }
    if not least:
        return network
    for command in network.reactions:
        law = law_of(network, command)
        lows = {name: low for name, (low, _) in law.windows.items()}
        for name, less in law.factors:
            lows[name] = max(lows.get(name, -MAX_COUNT), less + 1)
        after = {
            n: lows.get(n, -MAX_COUNT) + s for n, s in network.change(command).items() if s < 0
        }
        for name, value in updates_of(command).items():
            after[name] = math.floor(value.value) if isinstance(value, Literal) else -MAX_COUNT
        for name in after.keys() & least.keys():
            least[name] = max(min(least[name], after[name]), -MAX_COUNT)
    return network.replaced(
        ranges={**network.ranges, **{n: Range(low) for n, low in least.items()}}
    )


def as_weight(number: float) -> Fraction:
    """The simple fraction that a linear program's answer stands for."""
    return Fraction(max(number, 0)).limit_denominator(10**6)
