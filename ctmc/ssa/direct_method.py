"""Gillespie's direct method, written out for one small network and compiled for it.

The counts stay in registers, and the choice of a reaction takes no branch, which no processor could
guess. What is left is the wait from counts to rates, to their sum, to the choice, to new counts.

Large counts break that chain, since a few events hardly move the rates. So the next eight reactions
are guessed from the rates at hand, and then all checked at once, each in the state that the guesses
before it lead to. If all are right, they are the very events that one at a time would give.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from operator import add, and_, mul, or_, xor

import numpy as np

from ctmc.jit.lanes import LANES
from ctmc.jit.routines import REAL, WORD, Array, Routine, Value, Writer
from ctmc.ssa.tables import Product, Shape, Tables
from ctmc.ssa.variates import minus_log, uniforms
from ctmc.ssa.walk import (
    ALLOWANCE,
    ARRIVED,
    COMING,
    EVENTS,
    LAST,
    LEFT_THE_BOX,
    NEXT,
    NOW,
    OVERFLOWED,
    PAUSED,
    POINTS,
    WAITS,
    Walk,
)

_MOST_REACTIONS = 48  # beyond that, the rejection method is faster
_MOST_ROOM = 2**20
_LONGEST_REST = 63  # batches, after guesses that were wrong


def takes(products: Sequence[Product | None]) -> bool:
    return 0 < len(products) <= _MOST_REACTIONS and None not in products


class DirectMethod:
    def __init__(self, tables: Tables, products: Sequence[Product | None], is_ranged: bool) -> None:
        known = [product for product in products if product]
        self._routine = _routine_for(tuple(product.shape for product in known), is_ranged)
        self._fixed = np.array([product.constant for product in known]), tables.ranges

    def equipped(self, walk: Walk) -> Walk:
        """It is good for as long as this object lives."""
        arrays = walk.counts, walk.box, walk.clock, walk.tally, walk.random, *self._fixed
        return walk._replace(routine=self._routine.on(*arrays))


@lru_cache(maxsize=64)
def _routine_for(reactions: tuple[Shape, ...], is_ranged: bool) -> Routine:
    return _Loop(reactions, is_ranged).routine()


class _Loop:
    """Writes a routine that does what `advance` says, with the horizon for its argument.

    Random numbers come in batches of LANES, and a walk's COMING is the place in the batch.
    """

    def __init__(self, reactions: tuple[Shape, ...], is_ranged: bool) -> None:
        self.code = code = Writer()
        self.counts, self.box, self.clock, self.tally, self.random, self.constants, self.ranges = (
            code.arrays([REAL, REAL, REAL, WORD, WORD, REAL, REAL])
        )
        self.reactions, self.is_ranged = reactions, is_ranged
        changed = sorted({s for reaction in reactions for s, _ in reaction.steps})
        self.steps = {s: [dict(r.steps).get(s, 0) for r in reactions] for s in changed}
        self.moving = {s: code.variable(self.counts[s]) for s in changed}
        self.now, self.upcoming = code.variable(self.clock[NOW]), code.variable(self.clock[NEXT])
        self.counter, self.place = code.variable(self.random[0]), code.variable(self.tally[COMING])
        self.horizon = code.variable(code.argument)
        self.allowance = code.variable(self.tally[ALLOWANCE])
        self.safe_until = code.variable(self.tally[ALLOWANCE])  # until then, the box cannot be left
        self.status = code.variable(code.number(ARRIVED, WORD))
        self.rest, self.next_rest = (code.variable(code.number(0, WORD)) for _ in range(2))

    def routine(self) -> Routine:
        code, clock, tally = self.code, self.clock, self.tally
        is_drawn = code.variable(code.number(0, WORD))
        with code.when(self.upcoming.get() >= 0):
            is_drawn.set(1)
        with code.loop():
            with code.when(is_drawn.get() <= 0, likely=True):
                self.place.set((self.place.get() + 1) & (LANES - 1))
                with code.when(self.place.get() <= 0):
                    self._next_batch()
            sums = self._sums(self._state())
            with code.when(is_drawn.get() <= 0, likely=True):
                wait = clock[self.place.get() + WAITS] / (sums[-1] + 0.0)  # a product may be -0
                self.upcoming.set(self.now.get() + wait)
            with code.when(self.upcoming.get() >= self.horizon.get()):
                code.leave()
            with code.when(self.allowance.get() <= 0):
                self.status.set(PAUSED)
                code.leave()
            is_drawn.set(0)
            self._fire(_is_past(clock[self.place.get() + POINTS], sums))

        for s, count in self.moving.items():
            self.counts[s] = count.get()
        clock[NOW], clock[NEXT] = self.now.get(), self.upcoming.get()
        tally[EVENTS] += tally[ALLOWANCE] - self.allowance.get()
        tally[ALLOWANCE], tally[COMING] = self.allowance.get(), self.place.get()
        self.random[0] = self.counter.get()
        return code.finish(self.status.get())

    def _state(self) -> dict[int, Value]:
        read = sorted({s for r in self.reactions for s, *_ in (*r.factors, *r.windows)})
        return {s: self.counts[s] for s in read} | {s: n.get() for s, n in self.moving.items()}

    def _sums(self, state: Mapping[int, Value], in_lanes: bool = False) -> list[Value]:
        """The running sums of the rates."""
        constants = [self.constants[r] for r in range(len(self.reactions))]
        constants = [constant.in_lanes() if in_lanes else constant for constant in constants]
        return _running_sums([_rate(r, constants[i], state) for i, r in enumerate(self.reactions)])

    def _fire(self, is_past: Sequence[Value]) -> None:
        code, allowance = self.code, self.allowance
        for s, count in self.moving.items():
            count.set(_after(count.get(), self.steps[s], is_past))
        self.now.set(self.upcoming.get())
        allowance.set(allowance.get() - 1)
        with code.when(allowance.get() < self.safe_until.get()):
            self.tally[LAST] = _after(code.number(0), range(len(self.reactions)), is_past).word()
            room = self._room_in(self.box)
            safe_until = allowance.get() - room.word()
            self.safe_until.set((safe_until > 0).choose(safe_until, 0))
            with code.when(room < 0):
                with code.when(self._room_in(self.ranges) < 0):
                    self.status.set(OVERFLOWED)
                    code.leave()
                self.status.set(LEFT_THE_BOX)
                self.horizon.set(-math.inf)

    def _room_in(self, limits: Array) -> Value:
        """So many events cannot take a count past its limits. It is negative if one has."""
        room = [self.code.number(_MOST_ROOM)]
        for s, count in self.moving.items():
            low, high = limits[2 * s], limits[2 * s + 1]
            if not self.is_ranged:  # no reaction takes molecules that are not there
                low = (low > 0).choose(low, -math.inf)
            room.append((high - count.get()) / max(*self.steps[s], 1 / _MOST_ROOM))
            room.append((low - count.get()) / min(*self.steps[s], -1 / _MOST_ROOM))
        return reduce(lambda a, b: (a < b).choose(a, b), room)

    def _next_batch(self) -> None:
        """Fire whole batches for as long as guesses are right, and keep the one after those."""
        code, rest, next_rest = self.code, self.rest, self.next_rest
        guide = [code.variable(running.in_lanes()) for running in self._sums(self._state())]
        with code.loop():
            points, waits = uniforms(code, self.counter), minus_log(uniforms(code, self.counter))
            self.clock[POINTS], self.clock[WAITS] = points, waits
            rest.set(rest.get() - 1)
            allowance = self.allowance.get() - LANES
            with code.when((rest.get() >= 0) | (allowance < self.safe_until.get()), likely=True):
                code.leave()

            guesses = _is_past(points, [running.get() for running in guide])
            states, after = self._states_of(guesses)
            sums = self._sums(states, in_lanes=True)
            gaps = waits / (sums[-1] + 0.0)
            time = reduce(add, map(gaps.lane, range(LANES)), self.now.get())
            is_late = time.in_lanes() >= self.horizon.get().in_lanes()
            is_wrong = reduce(or_, map(xor, guesses, _is_past(points, sums)), is_late)
            with code.when(is_wrong.in_any_lane()):
                rest.set(next_rest.get())
                next_rest.set((next_rest.get() * 2 + 1) & _LONGEST_REST)
                code.leave()

            for s, count in self.moving.items():
                count.set(after[s])
            for running, newer in zip(guide, sums, strict=True):
                running.set(newer.lane(LANES - 1).in_lanes())
            self.now.set(time)
            self.allowance.set(allowance)
            next_rest.set(0)

    def _states_of(self, is_past: Sequence[Value]) -> tuple[dict[int, Value], dict[int, Value]]:
        """The counts before the event in each lane, and those after the last."""
        before, after = {s: count.in_lanes() for s, count in self._state().items()}, {}
        for s, steps in self.steps.items():
            change = _after(self.code.number(0).in_lanes(), steps, is_past)
            for distance in (1, 2, 4):
                change += change.shifted(distance)
            before[s] += change.shifted(1)
            after[s] = self.moving[s].get() + change.lane(LANES - 1)
        return before, after


def _is_past(share: Value, sums: Sequence[Value]) -> list[Value]:
    """For each reaction but the last: does this share of the total rate go past its running sum?"""
    point = share * sums[-1]
    return [point >= running for running in sums[:-1]]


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
