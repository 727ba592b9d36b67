"""A network as the simulator reads it: what each reaction changes, and the form of its rate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctmc.jit.kernels import Floats, Indices
from ctmc.network import Network
from ctmc.network.laws import law_of
from ctmc.network.reaction import MAX_COUNT, Reaction, updates_of
from ctmc.statespace.moves import MAX_RATE, MIN_RATE, starts

_USUAL_CHANGES = 4


class Tables(NamedTuple):
    """After the species comes one whose count is always 1, to pad rows with."""

    start: Floats
    ranges: Floats  # by species, its least and its greatest count
    first_change: Indices  # by reaction
    changed: Indices
    steps: Floats


class Shape(NamedTuple):
    """What a `Law` and its reaction do, with species as numbers."""

    factors: tuple[tuple[int, int], ...]  # a species, and what to take from its count
    windows: tuple[tuple[int, int, int], ...]  # a species, and its least and greatest count
    steps: tuple[tuple[int, int], ...]  # a species, and what a firing adds to it


class Product(NamedTuple):
    """A reaction with fixed steps, and a rate that doubles can multiply out in any state."""

    constant: float
    shape: Shape


def tables_of(network: Network, reactions: Sequence[Reaction]) -> Tables:
    index = {name: i for i, name in enumerate(network.species)}
    named = (dict.fromkeys(updates_of(r), 0) | network.change(r) for r in reactions)
    changes = [[(index[name], step) for name, step in change.items()] for change in named]
    usual = min(max(map(len, changes), default=0), _USUAL_CHANGES)
    for change in changes:  # a processor guesses the end of a loop whose length is always the same
        change += [(len(index), 0)] * (usual - len(change))
    return Tables(
        np.array([*network.start.values(), 1], float),
        np.array([*(network.range_of(name)[:2] for name in network.species), (1, 1)], float),
        starts(changes).astype(np.uint32),
        np.array([species for change in changes for species, _ in change], np.uint32),
        np.array([step for change in changes for _, step in change], float),
    )


def products_of(network: Network, reactions: Sequence[Reaction]) -> list[Product | None]:
    index = {name: i for i, name in enumerate(network.species)}

    def product(reaction: Reaction) -> Product | None:
        law = law_of(network, reaction)
        most = law.constant * (2 * MAX_COUNT) ** min(len(law.factors), 40)
        fits = not law.constant or (law.constant >= MIN_RATE and most <= MAX_RATE)
        if law.rest or updates_of(reaction) or not fits:
            return None
        floors = [  # a factor counts as 0 where it is negative, unless another is 0 there
            (index[name], less, MAX_COUNT)
            for name, less in law.factors
            if less > network.range_of(name).low and (name, less - 1) not in law.factors
        ]
        shape = Shape(
            tuple((index[name], less) for name, less in law.factors),
            (*floors, *((index[name], *ends) for name, ends in law.windows.items())),
            tuple((index[name], step) for name, step in network.change(reaction).items()),
        )
        return Product(float(law.constant), shape)

    return list(map(product, reactions))
