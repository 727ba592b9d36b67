"""The kernel for networks with a protocol. It runs the plain one from each stop to the next.

Interval arithmetic finds a window of time and a box of counts in which no event's condition
changes, and the varying rates have a sum of at most B. There, candidates come at the rate B, and
each fires a reaction with the probability that is that reaction's rate over B: the thinning of
Lewis and Shedler, which is exact in law. Waiting times have no memory, so a candidate may be drawn
anew whenever the run leaves its window or box. Windows shrink towards the time at which a condition
changes, and the run crawls over that from one double to the next.
"""

import math

import numpy as np

from ctmc.jit.kernels import lean_kernel
from ctmc.ssa.advancing import advance, restart
from ctmc.ssa.firing import fire_events, next_event
from ctmc.ssa.protocol import (
    BOUND,
    CANDIDATE,
    CASCADE,
    CRAWLS,
    CULPRIT,
    HAS_CHANGED,
    IN_DOUBT,
    IS_STALE,
    REACH,
    SPAN,
    STEP,
    TIMELESS,
    UNRESOLVED,
    UNTIL,
    WINDOWS,
    Protocol,
    enclosure,
    forget,
    load,
    rewind,
    value_of,
)
from ctmc.ssa.tables import Tables
from ctmc.ssa.walk import (
    ALLOWANCE,
    ARRIVED,
    EVENTS,
    LAST,
    LEFT_THE_BOX,
    NEEDS_EXACT_FIRING,
    NEXT,
    NOW,
    OVERFLOWED,
    PAUSED,
    STRIDE,
    Walk,
    uniform,
)

_SHORTEST = 1e-30  # time; near 0, doubles are far closer than any model needs
_NEGLIGIBLE = 1e-305  # what is left of a rate that has underflowed
_WORK_OF_A_WINDOW = 10  # in reactions


@lean_kernel
def begin(
    tables: Tables, walk: Walk, protocol: Protocol | None, seed: np.uint64, number: int
) -> None:
    """As `restart`. Numba compiles nothing of a protocol for a network that has none."""
    restart(tables, walk, seed, number)
    if protocol is not None:
        rewind(protocol)


@lean_kernel
def onward(tables: Tables, walk: Walk, protocol: Protocol | None, horizon: float) -> int:
    """As `advance`, with or without a protocol."""
    if protocol is None:
        return advance(tables, walk, horizon)
    return _proceed(tables, walk, protocol, horizon)


@lean_kernel
def _proceed(tables: Tables, walk: Walk, protocol: Protocol, horizon: float) -> int:
    """As `advance`, with the events up to the horizon itself. NOW is then the horizon.

    It says LEFT_THE_BOX whenever the run may have, but only once an instant's events are done.
    """
    times, tally, box = protocol.times, protocol.tally, protocol.box
    while True:
        status = ARRIVED
        if walk.clock[NOW] == times[CANDIDATE] < np.inf:
            status = _thin(tables, walk, protocol)
        if status == ARRIVED and tally[IS_STALE]:
            status = fire_events(walk, protocol, horizon)
            if status == ARRIVED:
                status = _survey(walk, protocol, horizon)
        if status != ARRIVED:
            return status
        if tally[HAS_CHANGED]:
            tally[HAS_CHANGED] = 0
            return LEFT_THE_BOX
        if walk.clock[NOW] >= horizon:
            return ARRIVED
        if walk.tally[ALLOWANCE] <= 0:
            return PAUSED

        due = min(times[UNTIL], next_event(protocol))
        stop, before = min(due, times[CANDIDATE], horizon), walk.clock[NOW]
        for s in protocol.watched:
            box[s, 2], box[s, 3] = walk.box[s, 0], walk.box[s, 1]
            walk.box[s, 0], walk.box[s, 1] = max(box[s, 0], box[s, 2]), min(box[s, 1], box[s, 3])
        status = advance(tables, walk, stop)
        for s in protocol.watched:
            walk.box[s, 0], walk.box[s, 1] = box[s, 2], box[s, 3]
        forget(protocol)
        _check_box(walk, protocol)
        if status == ARRIVED:
            walk.clock[NOW] = stop
            tally[IS_STALE] |= stop < np.inf and (stop >= due or tally[CRAWLS] > 0)
        elif status != PAUSED:
            tally[HAS_CHANGED] = 1
        if walk.clock[NOW] > before:
            tally[CASCADE] = 0
        if status in (OVERFLOWED, NEEDS_EXACT_FIRING):
            tally[IS_STALE] = 1
            return status
        # A rate need have no value in a state that an event ends at once.
        if status != ARRIVED and status != LEFT_THE_BOX and not tally[IS_STALE]:
            return status


@lean_kernel
def _check_box(walk: Walk, protocol: Protocol) -> None:
    for s in protocol.watched:
        if not protocol.box[s, 0] <= walk.counts[s] <= protocol.box[s, 1]:
            protocol.tally[IS_STALE] = 1


@lean_kernel
def _thin(tables: Tables, walk: Walk, protocol: Protocol) -> int:
    """Take or reject the candidate that is due. After a doubt, this starts again."""
    bound, now = protocol.times[BOUND], walk.clock[NOW]
    left, chosen = uniform(walk.random[0] + STRIDE) * bound, -1
    load(walk, protocol, 0.0, now)
    for r in range(len(protocol.varying)):
        left -= value_of(protocol, len(protocol.truths) + r, 1e-10 * bound)
        if math.isnan(left):
            return IN_DOUBT
        if left < 0:
            chosen = protocol.varying[r]
            break
    walk.random[0] += STRIDE + STRIDE
    protocol.times[CANDIDATE] = now - math.log(uniform(walk.random[0])) / bound
    walk.tally[ALLOWANCE] -= 1
    if chosen < 0:
        return ARRIVED

    status = ARRIVED
    for c in range(tables.first_change[chosen], tables.first_change[chosen + 1]):
        s = tables.changed[c]
        walk.counts[s] += tables.steps[c]
        protocol.tally[HAS_CHANGED] |= not walk.box[s, 0] <= walk.counts[s] <= walk.box[s, 1]
        if walk.counts[s] > tables.ranges[s, 1]:
            status = OVERFLOWED
    walk.clock[NEXT] = np.nan
    walk.tally[EVENTS], walk.tally[LAST] = walk.tally[EVENTS] + 1, chosen
    forget(protocol)
    _check_box(walk, protocol)
    return status


@lean_kernel
def _survey(walk: Walk, protocol: Protocol, horizon: float) -> int:
    """Choose the next window and box, and draw a candidate. The inputs are those of this state."""
    times, tally, now = protocol.times, protocol.tally, walk.clock[NOW]
    here = 0.0
    for r in range(len(protocol.varying)):  # this is where a rate that is negative is found
        here += value_of(
            protocol, len(protocol.truths) + r, np.inf if protocol.reads_clock else 0.0
        )
        if math.isnan(here):
            return IN_DOUBT
    reach, span = times[REACH], times[SPAN]
    if tally[WINDOWS] and now >= times[UNTIL]:
        span *= 2
    bound = _bound(walk, protocol, reach, now + span)
    if math.isnan(bound):
        reach = 0.0
        bound = _bound(walk, protocol, 0.0, now + span) if protocol.reads_clock else here
        if not math.isnan(bound):
            times[REACH] = max(times[REACH] / 2, 1e-9)
    else:
        times[REACH] = min(1.3 * reach, 0.25)
    least = max(np.nextafter(now, np.inf) - now, _SHORTEST)
    while math.isnan(bound) and span > least:
        span = max(min(span, 1e300) / 4, least)
        bound = _bound(walk, protocol, 0.0, now + span)

    until = now + span
    if math.isnan(bound) or until == now:
        times[STEP] = least if tally[CRAWLS] < 8 else 2 * times[STEP]
        if times[STEP] > 1e-6 * max(now, 1.0):
            return UNRESOLVED
        bound, until, span = 0.0, now + times[STEP], 2 * times[STEP]
        tally[CRAWLS] += 1
    else:
        tally[CRAWLS] = 0
        if bound == 0 and horizon == np.inf and _bound(walk, protocol, reach, np.inf) == 0:
            until = np.inf
    for s in protocol.watched:
        radius = np.floor(reach * abs(walk.counts[s]))
        protocol.box[s, 0], protocol.box[s, 1] = walk.counts[s] - radius, walk.counts[s] + radius
    times[UNTIL], times[SPAN], times[BOUND], times[CANDIDATE] = until, span, bound, np.inf
    if bound:
        walk.random[0] += STRIDE
        times[CANDIDATE] = now - math.log(uniform(walk.random[0])) / bound
    tally[IS_STALE], tally[WINDOWS] = 0, tally[WINDOWS] + 1
    walk.tally[ALLOWANCE] -= _WORK_OF_A_WINDOW
    return ARRIVED


@lean_kernel
def _bound(walk: Walk, protocol: Protocol, reach: float, until: float) -> float:
    """On the sum of the varying rates in a box and a window. It is not a number if a condition may
    change there, a rate may be negative, or many candidates would be rejected.
    """
    load(walk, protocol, reach, until)
    for c in range(len(protocol.truths)):
        if reach or protocol.conditions[c, 1] != TIMELESS:
            low, high = enclosure(protocol, c)
            if not low == high == protocol.truths[c]:
                protocol.tally[CULPRIT] = c
                return np.nan
    least, most, span = 0.0, 0.0, until - walk.clock[NOW]
    for r in range(len(protocol.varying)):
        low, high = enclosure(protocol, len(protocol.truths) + r)
        protocol.tally[CULPRIT] = len(protocol.truths) + r
        if not high < np.inf or (low < -_NEGLIGIBLE and -low * span > 1e-6):
            return np.nan
        least, most = least + max(low, 0.0), most + max(high, 0.0)
    if most < _NEGLIGIBLE:
        return 0.0
    return most if most <= 2 * least or (most - least) * span <= 1 else np.nan
