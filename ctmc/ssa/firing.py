"""The kernel that triggers, delays and fires the events of one instant."""

import math

import numpy as np

from ctmc.jit.kernels import lean_kernel
from ctmc.ssa.protocol import (
    CASCADE,
    CRAWLS,
    CULPRIT,
    DELAY,
    EARLY,
    ENDLESS,
    FIRED,
    FIRST,
    HAS_CHANGED,
    IN_DOUBT,
    ORDERED,
    PERSISTENT,
    PRIORITY,
    QUEUE_IS_FULL,
    QUEUED,
    STOP,
    TIMED,
    Protocol,
    forget,
    load,
    value_of,
)
from ctmc.ssa.walk import ARRIVED, NEXT, NOW, Walk

_LONGEST_CASCADE = 100_000  # events in one instant


@lean_kernel
def next_event(protocol: Protocol) -> float:
    time = protocol.schedule[protocol.tally[TIMED]]
    for q in range(protocol.tally[QUEUED]):
        time = min(time, protocol.queue[q, 0])
    return time


@lean_kernel
def fire_events(walk: Walk, protocol: Protocol, horizon: float) -> int:
    """All those of this instant, and those that they set off. After a doubt it starts again."""
    tally, now, species = protocol.tally, walk.clock[NOW], len(protocol.box)
    while True:
        load(walk, protocol, 0.0, now)
        status = _trigger(protocol, now, tally[CRAWLS] > 0 and now != horizon)
        if status != ARRIVED:
            return status
        place, event, highest = -1, -1, -np.inf
        for q in range(tally[QUEUED]):
            if protocol.queue[q, 0] <= now:
                other = protocol.waiting[q]
                number = protocol.events[other, PRIORITY]
                priority = value_of(protocol, number, 0.0) if number >= 0 else -np.inf
                if math.isnan(priority):
                    return IN_DOUBT
                if place < 0 or priority > highest or (priority == highest and other < event):
                    place, event, highest = q, other, priority
        if place < 0:
            return ARRIVED
        if not (protocol.events[event, EARLY] or _work_out(protocol, event, place)):
            return IN_DOUBT
        first = protocol.events[event, FIRST]
        for a in range(first, protocol.events[event, STOP]):
            target, value = protocol.assignments[a, 0], protocol.queue[place, 1 + a - first]
            if target < species:
                walk.counts[target] = value
            else:
                protocol.values[target - species] = value
        _drop(protocol, place)
        forget(protocol)
        walk.clock[NEXT] = np.nan
        tally[HAS_CHANGED], tally[CASCADE], tally[FIRED] = 1, tally[CASCADE] + 1, event + 1
        if tally[CASCADE] > _LONGEST_CASCADE:
            tally[CULPRIT] = event
            return ENDLESS


@lean_kernel
def _trigger(protocol: Protocol, now: float, is_crawling: bool) -> int:
    """Queue the events whose condition has turned true or whose time has come.

    On a crawl, a condition keeps its truth while rounding hides on which side the time is.
    """
    tally, slot = protocol.tally, len(protocol.box) + len(protocol.values) + 1
    for c in range(len(protocol.truths)):
        event, truth = protocol.conditions[c, 0], value_of(protocol, c, 0.0)
        if math.isnan(truth):
            if not (is_crawling and protocol.conditions[c, 1] == ORDERED):
                return IN_DOUBT
            truth = protocol.truths[c]
        if event >= 0 and truth > protocol.truths[c]:
            status = _enqueue(protocol, event, now)
            if status != ARRIVED:
                return status
        elif event >= 0 and not truth and not protocol.events[event, PERSISTENT]:
            for q in range(tally[QUEUED] - 1, -1, -1):
                if protocol.waiting[q] == event:
                    _drop(protocol, q)
        protocol.truths[c] = protocol.registers[slot + c, 0] = truth
        protocol.registers[slot + c, 1] = truth
    while protocol.schedule[tally[TIMED]] <= now:
        status = _enqueue(protocol, protocol.timed[tally[TIMED]], now)
        if status != ARRIVED:
            return status
        tally[TIMED] += 1
    return ARRIVED


@lean_kernel
def _enqueue(protocol: Protocol, event: int, now: float) -> int:
    place, number = protocol.tally[QUEUED], protocol.events[event, DELAY]
    if place == len(protocol.waiting):
        protocol.tally[CULPRIT] = event
        return QUEUE_IS_FULL
    delay = value_of(protocol, number, 0.0) if number >= 0 else 0.0
    if math.isnan(delay) or (
        protocol.events[event, EARLY] and not _work_out(protocol, event, place)
    ):
        return IN_DOUBT
    protocol.waiting[place], protocol.queue[place, 0] = event, now + delay
    protocol.tally[QUEUED] += 1
    return ARRIVED


@lean_kernel
def _work_out(protocol: Protocol, event: int, place: int) -> bool:
    first = protocol.events[event, FIRST]
    for a in range(first, protocol.events[event, STOP]):
        value = protocol.queue[place, 1 + a - first] = value_of(
            protocol, protocol.assignments[a, 1], 0.0
        )
        if math.isnan(value):
            return False
    return True


@lean_kernel
def _drop(protocol: Protocol, place: int) -> None:
    protocol.tally[QUEUED] -= 1
    for q in range(place, protocol.tally[QUEUED]):
        protocol.waiting[q] = protocol.waiting[q + 1]
        for column in range(protocol.queue.shape[1]):
            protocol.queue[q, column] = protocol.queue[q + 1, column]
