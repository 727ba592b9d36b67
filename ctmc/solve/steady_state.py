"""Absorption probabilities, and steady-state averages.

Method: the graph gives the bottom strongly connected components (BSCCs), as in the algorithm for S
of Baier, Haverkort, Hermanns and Katoen. In each, the average is the reward of a round trip from
one state over its time, by the renewal-reward theorem; a large one tries `relative_values` first.
Absorption then weighs the BSCCs.

Error: all three are linear systems, whose solutions come with bounds. The chain stops on leaving
the `moving` states, and values lie in [0, 1].
"""

import numpy as np

from ctmc.budget import Budget
from ctmc.jit.kernels import Floats, Integers, Mask, kernel
from ctmc.solve.enclosure import Accuracy, Enclosure
from ctmc.solve.graph import bsccs
from ctmc.solve.linear.lumping import lumped
from ctmc.solve.linear.portfolio import solve
from ctmc.solve.linear.system import system_among
from ctmc.solve.matrix import Arrays, RateMatrix
from ctmc.solve.relative_values import RelativeValues

_SMALL_CLASS = 500
_LONGEST_WALK = 30_000_000  # transitions looked at
_FIRST_ITERATIONS = 300  # for relative values, before the system of round trips is set up
_CHEAPER = 4  # so many of theirs take the time of one on that system, which has two sides


def absorption(
    matrix: RateMatrix, moving: Mask, values: Enclosure, accuracy: Accuracy, budget: Budget
) -> Enclosure:
    """The expected value of the state where the chain stops. Every state must lead to one."""
    if not moving.any():
        return values
    states = np.flatnonzero(moving)
    if (same := values.lower[~moving].min()) == values.upper[~moving].max():
        return Enclosure.exactly(np.full(matrix.size, same))
    smallest = 1e-300 / min(matrix.rates.min(), 1.0)  # no rate times this underflows
    lower = np.where(moving | (values.lower < smallest), 0.0, values.lower)
    upper = np.where(moving | (values.upper == 0), 0.0, np.maximum(values.upper, smallest))
    sides = np.array([matrix.times(end)[states] for end in Enclosure(lower, upper).ends])
    solution = solve(system_among(matrix, states, sides), accuracy.among(states), budget)
    return solution.capped().placed(states, values)


def steady_state(
    matrix: RateMatrix, moving: Mask, values: Enclosure, accuracy: Accuracy, budget: Budget
) -> Enclosure:
    """The limit of the expected value, as time goes on."""
    classes = bsccs(matrix)
    classes = np.where(np.isin(classes, classes[~moving]), -1, classes)
    closed = classes >= 0
    if closed.any():
        states = np.flatnonzero(closed)
        _, first, member_of = np.unique(classes[states], return_index=True, return_inverse=True)
        averages = _averages(matrix, states, first, member_of, values, accuracy, budget)
        values = averages.at(member_of).placed(states, values)
    return absorption(matrix, moving & ~closed, values, accuracy.halved(), budget)


def _averages(
    matrix: RateMatrix,
    states: Integers,
    first: Integers,
    member_of: Integers,
    values: Enclosure,
    accuracy: Accuracy,
    budget: Budget,
) -> Enclosure:
    """In each closed class: what a round trip from one state gathers, over the time it takes."""
    bounds = Enclosure(np.ones(len(first)), np.zeros(len(first)))
    np.minimum.at(bounds.lower, member_of, values.lower[states])
    np.maximum.at(bounds.upper, member_of, values.upper[states])
    mixed = (bounds.lower < bounds.upper) & (np.bincount(member_of) > 1)
    if not mixed.any():
        return bounds
    starts, sizes = states[first[mixed]], np.bincount(member_of)[mixed]
    states = states[mixed[member_of]]
    wanted, method = accuracy.halved(), None
    if len(sizes) == 1 and values.is_exact:
        inside = matrix if len(states) == matrix.size else matrix.among(states)
        method = RelativeValues(inside, values.lower[states], budget)
        # Elimination is quicker on a small chain or a line, and has more digits.
        is_apt = len(states) > _SMALL_CLASS and inside.degree > 2 and wanted.relative > 1e-11
        if is_apt and method.run(_FIRST_ITERATIONS, wanted):
            return bounds & method.everywhere(len(mixed)).where(mixed, bounds)

    homes = homes_of(matrix, starts, sizes)
    sides = np.array(values.at(states).ends)
    system = system_among(matrix, states, sides, ends=homes, per=np.ones(len(states)))
    is_home = np.isin(states, homes)

    def rival(iterations: int) -> Enclosure:
        """The average over the class is the ratio at its home."""
        assert method
        method.run(_CHEAPER * iterations, wanted)
        return method.everywhere(len(states)).where(is_home, Enclosure.up_to(np.inf, len(states)))

    found = solve(system, wanted.only(is_home), budget, rival if method else None)
    return bounds & found.at(np.searchsorted(states, homes)).placed(np.flatnonzero(mixed), bounds)


def homes_of(matrix: RateMatrix, starts: Integers, sizes: Integers) -> Integers:
    """For each class, a state that the chain often visits. Any is right, but these are quick."""
    if sizes.max() > _SMALL_CLASS and (lumping := lumped(matrix)):  # a walk would stay in its lump
        member = np.empty(lumping.matrix.size, np.int64)
        member[lumping.lump] = np.arange(matrix.size)
        starts = member[
            homes_of(lumping.matrix, lumping.lump[starts], np.minimum(sizes, len(member)))
        ]
    return _most_visited(matrix.arrays, matrix.exit_rates, starts, sizes)


@kernel
def _most_visited(
    matrix: Arrays, exit_rates: Floats, starts: Integers, sizes: Integers
) -> Integers:
    offsets, targets, numbers, rates = matrix
    visits, busiest = np.zeros(len(exit_rates), np.int32), starts.copy()
    seed = np.uint64(1)
    for i in range(len(starts)):
        state, work = starts[i], 0
        for _ in range(min(50 * sizes[i], 2_000_000) if exit_rates[state] else 0):
            seed = seed * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            left = exit_rates[state] * (seed / 2.0**64)
            edge = offsets[state]
            while edge + 1 < offsets[state + 1] and left >= rates[numbers[edge]]:
                left -= rates[numbers[edge]]
                edge += 1
            work += edge - offsets[state]
            if work > _LONGEST_WALK:  # lumps may have very many transitions each
                break
            state = np.int64(targets[edge])
            visits[state] += 1
            if visits[state] > visits[busiest[i]]:
                busiest[i] = state
    return busiest
