"""Uniformization with the best and the worst rates in each state and step."""

from fractions import Fraction

import numpy as np

from ctmc.budget import Budget
from ctmc.errors import LimitError
from ctmc.jit.kernels import ROUNDOFF, Floats, Indices, Integers, Mask, kernel
from ctmc.solve.enclosure import NEGLIGIBLE, Accuracy, Enclosure
from ctmc.solve.ranged.box import AMPLIFIED, ROOM, RateBox
from ctmc.solve.ranged.likely import spans
from ctmc.solve.transient.poisson import averaged, poisson

# Subnormal numbers are slow. So values are lifted by a power of two, and the least become 0.
_LIFT, _FLUSHED = 2.0**900, 1e-295
_LEAST, _LEAST_WEIGHT = _LIFT * _FLUSHED, 1e-270
_STRIDE, _MOST_WORK = 2e7, 2e12  # in steps times firings
# Spans are tried for so many steps, and must cut the work to this share. None costs less than a few
# states do.
_LONG, _WORTH_SPANS, _FEW_STATES = 10_000, 0.15, 100


def probability_at(
    box: RateBox,
    moving: Mask,
    values: Enclosure,
    time: Fraction,
    accuracy: Accuracy,
    budget: Budget,
) -> Enclosure:
    """As `expected_at`. If an absolute error is allowed, only the likely states may take steps."""
    if not (plan := _plan(box, moving, time, accuracy, budget)):
        return expected_at(box, moving, values, time, accuracy, budget)
    unknown = Enclosure.up_to(1.0, len(moving)).where(moving, values)
    for states, length in reversed(plan):
        likely = np.zeros_like(moving)
        likely[states] = True
        later = values.where(likely, unknown)
        values = expected_at(box, likely, later, length, Accuracy(0.0, accuracy.absolute), budget)
    return values


def _plan(
    box: RateBox, moving: Mask, time: Fraction, accuracy: Accuracy, budget: Budget
) -> list[tuple[Integers, Fraction]]:
    """Spans of time with their likely states, or none if finding them does not pay."""
    steps = Fraction(box.fastest.max(initial=0, where=moving)) * time
    if accuracy.absolute <= NEGLIGIBLE or not _LONG < steps < _MOST_WORK / max(moving.sum(), 1000):
        return []
    plan, allowance = [], _WORTH_SPANS * float(steps) * moving.sum()
    mass = (moving if accuracy.states is None else accuracy.states).astype(float)
    for states, length in spans(box, moving, time, mass, accuracy.absolute / 10):
        plan.append((states, length))
        allowance -= max(len(states), _FEW_STATES) * box.fastest[states].max(initial=0) * length
        if allowance < 0 or budget.expired():
            return []
    return plan


def expected_at(
    box: RateBox,
    moving: Mask,
    values: Enclosure,
    time: Fraction,
    accuracy: Accuracy,
    budget: Budget,
    average: bool = False,
) -> Enclosure:
    """From each state, the expected value at `time`, if the chain stops on leaving `moving`.

    The values lie in [0, 1]. The `average` is that over all times up to then. The `accuracy` is
    that of the series alone.
    """
    states = np.flatnonzero(moving & (box.fastest > 0))
    if not (len(states) and time):
        return values
    scale = 1 / (ROOM * box.fastest[states].max())
    firings = int(np.diff(box.offsets)[states].sum())
    if (steps := time / Fraction(scale)) * max(firings, 1000) > _MOST_WORK:
        raise LimitError("with ranges, this time bound takes too many steps; try a shorter one")
    if (mean := float(steps)) < NEGLIGIBLE:
        return values.widened(0.0, 2 * NEGLIGIBLE).capped().where(moving, values)
    series = averaged(poisson(mean), mean) if average else poisson(mean)
    table = box.table(scale)
    now = np.column_stack([values.lower, values.upper]) * _LIFT
    spare, sums = now.copy(), np.zeros_like(now)
    wanted = states if accuracy.states is None else states[accuracy.states[states]]
    done, left_out, end = 0, 1.0, series.first + len(series.weights)
    while done < end and not budget.expired():
        if (
            left_out
            <= accuracy.relative * sums[wanted, 0].min(initial=_LIFT) / _LIFT + accuracy.absolute
        ):
            break
        budget.report("Uniformization over ranges", done, end)
        stride = min(_STRIDE / firings, max(series.first - done, mean**0.5, 8))
        stop = min(done + 2 * int(stride / 2 + 1), end)
        weights = np.full(stop - done, series.earlier)
        if stop > series.first:
            window = series.weights[max(done - series.first, 0) : stop - series.first]
            weights[-len(window) :], left_out = window, series.beyond[stop - series.first]
        _advance(box.offsets, box.targets, box.numbers, table, states, weights, now, spare, sums)
        done = stop
    rounding = done * (AMPLIFIED * box.rounding + ROUNDOFF) + series.error
    sums /= _LIFT
    found = Enclosure(sums[:, 0], sums[:, 1] + left_out).widened(rounding, 2 * done * _LEAST_WEIGHT)
    return found.capped().at(states).placed(states, values)


@kernel
def _advance(
    offsets: Integers,
    targets: Indices,
    numbers: Indices,
    table: Floats,
    states: Integers,
    weights: Floats,
    now: Floats,
    spare: Floats,
    sums: Floats,
) -> None:
    """Add each step's two vectors to the sums. After an even number of steps, they are `now`.

    x + |x| is twice max(x, 0), with no branch for the processor to guess at.
    """
    for weight in weights:
        for signed in states:
            state = np.uint64(signed)
            least, most = now[state, 0], now[state, 1]
            fall = rise = down = up = 0.0
            for i in range(np.uint64(offsets[state]), np.uint64(offsets[state + np.uint64(1)])):
                target, j = targets[i], numbers[i]
                below, above = now[target, 0] - least, now[target, 1] - most
                down += table[j, 1] * below
                up += table[j, 1] * above
                fall += table[j, 0] * below + table[j, 2] * (down - abs(down))
                rise += table[j, 0] * above + table[j, 2] * (up + abs(up))
                down *= table[j, 3]
                up *= table[j, 3]
            spare[state, 0] = least + fall if least + fall > _LEAST else 0.0
            spare[state, 1] = most + rise if most + rise > _LEAST else 0.0
            if weight > _LEAST_WEIGHT:
                sums[state, 0] += weight * least
                sums[state, 1] += weight * most
        now, spare = spare, now
