"""Gillespie's direct method, written out for one small network and compiled for it.

The counts stay in registers, and the choice of a reaction takes no branch, which no processor could
guess. What is left is the wait from counts to rates, to their sum, to the choice, to new counts.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from operator import and_, mul

import numpy as np

from ctmc.jit.routines import REAL, WORD, Array, Routine, Value, Writer
from ctmc.ssa.tables import Product, Shape, Tables
from ctmc.ssa.variates import exponential, uniform, ziggurat
from ctmc.ssa.walk import (
    ALLOWANCE,
    ARRIVED,
    EVENTS,
    LAST,
    LEFT_THE_BOX,
    NEXT,
    NOW,
    OVERFLOWED,
    PAUSED,
    Walk,
)

_MOST_REACTIONS = 48  # beyond that, the rejection method is faster
_MOST_ROOM = 2**20


def takes(products: Sequence[Product | None]) -> bool:
    return len(products) <= _MOST_REACTIONS and None not in products


class DirectMethod:
    def __init__(self, tables: Tables, products: Sequence[Product | None], is_ranged: bool) -> None:
        known = [product for product in products if product]
        self._routine = _routine_for(tuple(product.shape for product in known), is_ranged)
        self._fixed = np.array([product.constant for product in known]), tables.ranges, ziggurat()

    def equipped(self, walk: Walk) -> Walk:
        """It is good for as long as this object lives."""
        arrays = walk.counts, walk.box, walk.clock, walk.tally, walk.random, *self._fixed
        return walk._replace(routine=self._routine.on(*arrays))


@lru_cache(maxsize=64)
def _routine_for(reactions: tuple[Shape, ...], is_ranged: bool) -> Routine:
    """It does what `advance` says, with the horizon for its argument."""
    code = Writer()
    counts, box, clock, tally, random, constants, ranges, widths = code.arrays(
        [REAL, REAL, REAL, WORD, WORD, REAL, REAL, REAL]
    )
    changed = sorted({s for reaction in reactions for s, _ in reaction.steps})
    steps = {s: [dict(reaction.steps).get(s, 0) for reaction in reactions] for s in changed}
    moving = {s: code.variable(counts[s]) for s in changed}
    read = {s for reaction in reactions for s, *_ in (*reaction.factors, *reaction.windows)}
    now, upcoming, counter = map(code.variable, (clock[NOW], clock[NEXT], random[0]))
    horizon, allowance = code.variable(code.argument), code.variable(tally[ALLOWANCE])
    safe_until = code.variable(allowance.get())  # the box is not looked at until then
    status = code.variable(code.number(ARRIVED, WORD))
    is_drawn = code.variable(code.number(0, WORD))
    with code.when(upcoming.get() >= 0):
        is_drawn.set(1)

    def room_in(limits: Array) -> Value:
        """So many events cannot take a count past its limits. It is negative if one has."""
        room = [code.number(_MOST_ROOM)]
        for s, count in moving.items():
            low, high = limits[2 * s], limits[2 * s + 1]
            if not is_ranged:  # no reaction takes molecules that are not there
                low = (low > 0).choose(low, -math.inf)
            room.append((high - count.get()) / max(*steps[s], 1 / _MOST_ROOM))
            room.append((low - count.get()) / min(*steps[s], -1 / _MOST_ROOM))
        return reduce(lambda a, b: (a < b).choose(a, b), room)

    with code.loop():
        state = {s: moving[s].get() if s in moving else counts[s] for s in sorted({*read, *moving})}
        rates = [_rate(reaction, constants[r], state) for r, reaction in enumerate(reactions)]
        *sums, total = _running_sums(rates or [code.number(0)])
        with code.when(is_drawn.get() <= 0, likely=True):
            wait = exponential(code, counter, widths) / (total + 0.0)  # a product may be -0
            upcoming.set(now.get() + wait)
        with code.when(upcoming.get() >= horizon.get()):
            code.leave()
        with code.when(allowance.get() <= 0):
            status.set(PAUSED)
            code.leave()

        point = uniform(counter) * total
        is_past = [point >= running for running in sums]
        for s, count in moving.items():
            count.set(_after(state[s], steps[s], is_past))
        now.set(upcoming.get())
        is_drawn.set(0)
        allowance.set(allowance.get() - 1)
        with code.when(allowance.get() < safe_until.get()):
            tally[LAST] = _after(code.number(0), range(len(sums) + 1), is_past).word()
            safe = room_in(box)
            safe_until.set(allowance.get() - safe.word())
            with code.when(safe < 0):
                with code.when(room_in(ranges) < 0):
                    status.set(OVERFLOWED)
                    code.leave()
                status.set(LEFT_THE_BOX)
                horizon.set(-math.inf)

    for s, count in moving.items():
        counts[s] = count.get()
    clock[NOW], clock[NEXT], random[0] = now.get(), upcoming.get(), counter.get()
    tally[EVENTS] += tally[ALLOWANCE] - allowance.get()
    tally[ALLOWANCE] = allowance.get()
    return code.finish(status.get())


def _rate(reaction: Shape, constant: Value, state: Mapping[int, Value]) -> Value:
    factors = [state[s] - less if less else state[s] for s, less in reaction.factors]
    rate = reduce(mul, factors, constant)
    tests = [(state[s] >= low) & (state[s] <= high) for s, low, high in reaction.windows]
    return reduce(and_, tests).choose(rate, 0) if tests else rate


def _running_sums(terms: Sequence[Value]) -> list[Value]:
    """By halves, as Sklansky adds. Even when rounded they never fall, and a 0 adds nothing."""
    if len(terms) == 1:
        return list(terms)
    half = (len(terms) + 1) // 2
    first, second = _running_sums(terms[:half]), _running_sums(terms[half:])
    return [*first, *(first[-1] + running for running in second)]


def _after(count: Value, steps: Sequence[int], is_past: Sequence[Value]) -> Value:
    """The count plus the step of the first reaction that the point is not past, by bisection."""
    edges = [r for r in range(1, len(steps)) if steps[r - 1] != steps[r]]
    if not edges:
        return count + steps[0] if steps[0] else count
    edge = edges[len(edges) // 2]
    later, earlier = (
        _after(count, steps[edge:], is_past[edge:]),
        _after(count, steps[:edge], is_past),
    )
    return is_past[edge - 1].choose(later, earlier)
