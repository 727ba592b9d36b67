"""A set of generators that share one graph."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ctmc.jit.kernels import ROUNDOFF, Floats, Indices, Integers, Mask
from ctmc.solve.matrix import RateMatrix

ROOM = 1.02  # so that in a step each state keeps a part of its own value, which bounds the rounding
AMPLIFIED = 400  # the relative error of a step with Q⁺, over that of the rates


@dataclass(frozen=True, eq=False)
class RateBox:
    """A reaction that can fire in a state is one firing. Those of one transition are kept apart.

    State s has the firings `offsets[s]` to `offsets[s + 1] - 1`, and firing i is a part of
    transition `transitions[i]` of the `graph`. With j = `numbers[i]`, its rate is
    `low[j] + λ width[j]`, within the relative `error`. Neighbours share their λ, up to and
    including one that `closes[j]` their group. With no time bound, every `low` must be positive.
    Rates that vary alike have the same number in `groups`.
    """

    graph: RateMatrix
    offsets: Integers
    transitions: Integers
    numbers: Indices
    low: Floats
    width: Floats
    closes: Mask
    groups: Integers
    error: float

    @cached_property
    def targets(self) -> Indices:
        return self.graph.targets[self.transitions]

    @cached_property
    def sources(self) -> Integers:
        return np.repeat(np.arange(self.graph.size), np.diff(self.offsets))

    @cached_property
    def rounding(self) -> float:
        """The relative error of a state's sum of rates times numbers, the rates' own included."""
        return self.error + (2 * int(np.diff(self.offsets).max(initial=0)) + 8) * ROUNDOFF

    @cached_property
    def fastest(self) -> Floats:
        """The greatest exit rate of each state."""
        return self.by_state((self.low + self.width)[self.numbers])

    def table(self, scale: float) -> Floats:
        """For kernels: a step's `low` and `width`, a half if it `closes`, and 1 if it does not."""
        return np.column_stack(
            [self.low * scale, self.width * scale, self.closes / 2, ~self.closes]
        )

    def firings_of(self, states: Integers) -> tuple[Integers, Integers]:
        """Where those of each state start, and the firings."""
        counts = np.diff(self.offsets)[states]
        offsets = np.append(0, np.cumsum(counts))
        shifts = np.repeat(self.offsets[states] - offsets[:-1], counts)
        return offsets, shifts + np.arange(offsets[-1])

    def beyond(self, states: Integers) -> Integers:
        """The other states that these lead to."""
        is_next = np.zeros(self.graph.size, bool)
        is_next[self.targets[self.firings_of(states)[1]]] = True
        is_next[states] = False
        return np.flatnonzero(is_next)

    def by_state(self, terms: Floats) -> Floats:
        """The sums of a number for each firing."""
        return np.asarray(np.bincount(self.sources, terms, self.graph.size), float)

    def best_for(self, vector: Floats) -> Floats:
        """The rate of each firing in the generator Q that makes each entry of Q·vector greatest."""
        closes, width = self.closes[self.numbers], self.width[self.numbers]
        groups: Integers = np.cumsum(closes) - closes
        pulls = np.bincount(groups, width * (vector[self.targets] - vector[self.sources]))
        return self.low[self.numbers] + width * (pulls[groups] > 0)

    def drift(self, vector: Floats) -> tuple[Floats, Floats]:
        """Q⁺·vector, and a bound on its error."""
        steps = vector[self.targets] - vector[self.sources]
        sizes = self.by_state((self.low + self.width)[self.numbers] * np.abs(steps))
        underflow = 1e-320 * self.by_state(1.0 * (steps != 0))
        return self.by_state(self.best_for(vector) * steps), 4 * self.rounding * sizes + underflow

    def chosen(self, rates: Floats) -> RateMatrix:
        """The generator with such a rate for each firing."""
        graph = self.graph
        merged = np.asarray(np.bincount(self.transitions, rates, len(graph.targets)), float)
        distinct, numbers = np.unique(merged, return_inverse=True)
        return RateMatrix(graph.offsets, graph.targets, numbers.astype(np.uint32), distinct, 0.0)
