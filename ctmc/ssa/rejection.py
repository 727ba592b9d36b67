"""The rejection method of Thanh, Priami and Zunino, for large networks and for any rates.

Each species has a ceiling over its count, and each reaction a bound: its rate at the ceilings.
Candidates come at the sum of the bounds. A tree of sums picks one in proportion to its bound, and
it fires with the probability that is its rate over its bound. That is thinning, which is exact
however the ceilings are chosen. The tree is left alone until a count passes its ceiling.

A species' slack grows when it passes its ceiling, and shrinks when it has caused rejections that
cost as much as new bounds do. One that is read by any rate but plain mass action has no slack, and
such a rate is its own bound.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctmc.expr.syntax import species_in
from ctmc.jit.kernels import Floats, Indices, Integers, Mask, lean_kernel
from ctmc.jit.lanes import LANES, aligned_zeros, count_up_to, every, last, load, running_sums, store
from ctmc.network import Network, Reaction
from ctmc.network.laws import ONE, law_of
from ctmc.network.reaction import MAX_COUNT
from ctmc.ssa.general_laws import any_rate, update
from ctmc.ssa.tables import Product, Tables
from ctmc.ssa.walk import (
    ALLOWANCE,
    ARRIVED,
    COMING,
    EVENTS,
    LAST,
    LEFT_THE_BOX,
    NEEDS_EXACT_FIRING,
    NEEDS_EXACT_RATES,
    NEXT,
    NOW,
    OVERFLOWED,
    PAUSED,
    STRIDE,
    Walk,
    uniform,
)
from ctmc.statespace.moves import Moves, starts, tabulate

_ORDER = 3  # the most reactants of plain mass action
_FIRST_SLACK = 1 / 16  # of a count
_GROWTH, _LEAST_GROWTH, _SHRINKAGE = 1.5, 1.0, 0.7
_PATIENCE, _PATIENCE_PER_READER = 3, 0.25  # the rejections that cost as much as new bounds


class Tree(NamedTuple):
    """Node n has the children LANES·n + 1 and on, and its row of `weights` has their weights."""

    factors: Indices  # by reaction, its reactants
    numbers: Floats  # by reaction, what to take from the count of each, and then its constant
    is_general: Mask  # by reaction: whether its rate comes from `moves` instead
    is_tight: Mask  # by species: whether such a rate reads it
    first_reader: Indices  # by species
    readers: Indices
    moves: Moves | None  # with registers of its own
    first_leaf: int  # in `weights`, where the reactions' bounds begin

    ceilings: Floats
    slack: Floats
    patience: Floats  # by species, the rejections that it may yet cause
    due: Indices  # species
    weights: Floats
    sums: Floats  # by node, a row of zeros and then the running sums of its weights
    queue: Integers  # of the nodes whose sums are out of date
    is_queued: Mask


def leaves(tree: Tree) -> Floats:
    """By reaction, its bound. That is not a number where only exact arithmetic can tell."""
    return tree.weights[tree.first_leaf :][: len(tree.factors)]


class RejectionMethod:
    def __init__(
        self, network: Network, reactions: Sequence[Reaction], products: Sequence[Product | None]
    ) -> None:
        index, one = {name: i for i, name in enumerate(network.species)}, len(network.species)
        factors = np.full((len(reactions), _ORDER), one, np.uint32)
        numbers, is_general = np.zeros((len(reactions), _ORDER + 1)), np.zeros(len(reactions), bool)
        is_tight = np.zeros(one + 1, bool)
        readers: list[list[int]] = [[] for _ in is_tight]
        for r, (reaction, product) in enumerate(zip(reactions, products, strict=True)):
            if product and _is_plain(product) and not network.ranges:
                for place, factor in enumerate(product.shape.factors):
                    factors[r, place], numbers[r, place] = factor
                numbers[r, _ORDER], read = product.constant, set(dict(product.shape.factors))
            else:
                law = law_of(network, reaction)
                in_rest = species_in([law.rest or ONE], network.labels)
                read = {index[name] for name in (*law.windows, *dict(law.factors), *in_rest)}
                is_general[r] = is_tight[list(read)] = True
            for species in read or [one]:
                readers[species].append(r)
        flat = np.array([r for some in readers for r in some], np.uint32)
        first_reader = starts(readers).astype(np.uint32)
        self._fixed = factors, numbers, is_general, is_tight, first_reader, flat
        self._moves = tabulate(network, [[r] for r in reactions]) if is_general.any() else None

    def equipped(self, walk: Walk) -> Walk:
        first_leaf, width = 0, LANES
        while width <= len(self._fixed[0]):
            first_leaf, width = first_leaf + width, width * LANES
        nodes, species = (first_leaf + width) // LANES, len(walk.counts)
        tree = Tree(
            *self._fixed,
            self._moves and self._moves._replace(registers=self._moves.registers.copy()),
            first_leaf,
            np.zeros(species),
            np.zeros(species),
            np.zeros(species),
            np.zeros(species, np.uint32),
            aligned_zeros(nodes, LANES).ravel(),
            aligned_zeros(nodes, 2 * LANES).ravel(),
            np.zeros(nodes + 1, np.int64),
            np.zeros(nodes, bool),
        )
        return walk._replace(tree=tree)


def _is_plain(product: Product) -> bool:
    """Mass action, which grows with each count."""
    return len(product.shape.factors) <= _ORDER and not product.shape.windows


@lean_kernel
def go_on(tables: Tables, walk: Walk, tree: Tree, moves: Moves | None, horizon: float) -> int:
    """As `advance` says. The walk's COMING is the reaction that fires at NEXT."""
    counts, box, clock, tally = walk.counts, walk.box, walk.clock, walk.tally
    status, time, is_drawn = ARRIVED, clock[NOW], clock[NEXT] >= 0
    due, queued = 0, 0  # species that need a new ceiling, and nodes that need new sums
    if not is_drawn:
        due, queued = _review(tree, counts, tally[COMING] < 0)
        tally[COMING] = 0
    while True:
        while not is_drawn:
            if due or queued:
                _sum_up(tree, _refit(tree, moves, counts, due, queued))
                due = queued = 0
            total = tree.sums[2 * LANES - 1]
            if math.isnan(total):
                return NEEDS_EXACT_RATES
            walk.random[0] += STRIDE + STRIDE
            reaction, left = _candidate(tree, uniform(walk.random[0]) * total)
            time -= math.log(uniform(walk.random[0] - STRIDE)) / total
            if total == 0 or 0 <= left < _rate(tree, reaction, counts):
                tally[COMING], clock[NEXT], is_drawn = reaction, time, True
            else:
                due = _blame(tree, reaction, counts)
        if status != ARRIVED or clock[NEXT] >= horizon:
            return status
        if tally[ALLOWANCE] <= 0:
            return PAUSED

        reaction = tally[LAST] = tally[COMING]
        time, is_drawn = clock[NEXT], False
        clock[NOW], clock[NEXT] = time, np.nan
        tally[EVENTS], tally[ALLOWANCE] = tally[EVENTS] + 1, tally[ALLOWANCE] - 1
        if moves is not None and not update(tables, moves, reaction, counts):
            return NEEDS_EXACT_FIRING
        for c in range(tables.first_change[reaction], tables.first_change[reaction + 1]):
            s = tables.changed[c]
            counts[s] = count = counts[s] + tables.steps[c]
            if count < box[s, 0] or count > box[s, 1]:
                is_in_range = tables.ranges[s, 0] <= count <= tables.ranges[s, 1]
                status = max(status, LEFT_THE_BOX if is_in_range else OVERFLOWED)
            if count > tree.ceilings[s] or tree.is_tight[s]:
                tree.slack[s] = _GROWTH * tree.slack[s] + _LEAST_GROWTH
                tree.due[due], due = s, due + 1
        if status == OVERFLOWED:
            return status


@lean_kernel
def _review(tree: Tree, counts: Floats, is_new: bool) -> tuple[int, int]:
    """After counts or bounds were set from outside. A new run owes nothing to the one before."""
    due, first = 0, tree.first_leaf // LANES
    for s in range(len(counts)):
        if is_new:
            tree.slack[s] = _FIRST_SLACK * counts[s]
        has_moved = tree.is_tight[s] and counts[s] != tree.ceilings[s]
        if is_new or has_moved or counts[s] > tree.ceilings[s]:
            tree.due[due], due = s, due + 1
    queued = len(tree.factors) // LANES + 1
    for place in range(queued):
        tree.queue[place], tree.is_queued[first + place] = first + place, True
    return due, queued


@lean_kernel
def _refit(tree: Tree, moves: Moves | None, counts: Floats, due: int, queued: int) -> int:
    """Give the species that are due their ceilings and their readers' bounds, and queue nodes."""
    for place in range(due):
        s = tree.due[place]
        if tree.is_tight[s]:
            tree.slack[s] = 0.0
        tree.ceilings[s] = counts[s] + np.floor(min(tree.slack[s], MAX_COUNT))
        readers = tree.first_reader[s + 1] - tree.first_reader[s]
        tree.patience[s] = _PATIENCE + _PATIENCE_PER_READER * readers
    for place in range(due):
        s = tree.due[place]
        for d in range(tree.first_reader[s], tree.first_reader[s + 1]):
            reaction = tree.readers[d]
            bound = _mass_action(tree, reaction, tree.ceilings)
            if moves is not None and tree.is_general[reaction]:
                bound = any_rate(moves, reaction, counts)
            tree.weights[tree.first_leaf + reaction] = bound
            queued = _enqueue(tree, (tree.first_leaf + reaction) // LANES, queued)
    return queued


@lean_kernel
def _enqueue(tree: Tree, node: int, queued: int) -> int:
    tree.queue[queued], was_queued, tree.is_queued[node] = node, tree.is_queued[node], True
    return queued + (not was_queued)


@lean_kernel
def _sum_up(tree: Tree, queued: int) -> None:
    """Level by level. Sums are made afresh, so that no error builds up."""
    place = 0
    while place < queued:
        node, place = tree.queue[place], place + 1
        sums = running_sums(load(tree.weights, LANES * node))
        store(tree.sums, 2 * LANES * node + LANES, sums)
        tree.is_queued[node] = False
        if node:
            tree.weights[node - 1] = last(sums)
            queued = _enqueue(tree, (node - 1) // LANES, queued)


@lean_kernel
def _candidate(tree: Tree, left: float) -> tuple[int, float]:
    """The reaction in whose stretch of the bounds a point lies, and how far into that.

    Rounding may miss by a hair. Then `left` lies outside the stretch, which is a rejection.
    """
    node = 0
    while node <= tree.first_leaf:
        row = 2 * LANES * node + LANES
        lane = count_up_to(load(tree.sums, row), every(left)) % LANES
        left -= tree.sums[np.uint64(row + lane - 1)]
        node = LANES * node + lane + 1
    return min(node - 1 - tree.first_leaf, len(tree.factors) - 1), left


@lean_kernel
def _rate(tree: Tree, reaction: int, counts: Floats) -> float:
    if tree.is_general[reaction]:
        return tree.weights[tree.first_leaf + reaction]
    return _mass_action(tree, reaction, counts)


@lean_kernel
def _mass_action(tree: Tree, reaction: int, counts: Floats) -> float:
    r = np.uint64(reaction)
    rate = tree.numbers[r, _ORDER]
    for place in range(_ORDER):
        rate *= counts[tree.factors[r, place]] - tree.numbers[r, place]
    return rate


@lean_kernel
def _blame(tree: Tree, reaction: int, counts: Floats) -> int:
    """Charge a rejection to the reactant that is furthest below its ceiling. Is that one due?"""
    worst = tree.factors[reaction, 0]
    for place in range(1, _ORDER):
        s = tree.factors[reaction, place]
        if counts[s] * tree.ceilings[worst] < counts[worst] * tree.ceilings[s]:
            worst = s
    tree.patience[worst] -= 1
    if tree.patience[worst] >= 0:
        return 0
    tree.slack[worst], tree.due[0] = _SHRINKAGE * tree.slack[worst], worst
    return 1
