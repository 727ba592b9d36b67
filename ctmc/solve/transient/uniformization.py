"""Uniformization (Jensen): e^(Qt) v is the sum of Poisson(k; qt) P^k v, where P = I + Q/q.

Nothing here is negative, so nothing cancels, and rounding is a small relative error even for a
probability of 1e-100. docs/enclosures.md derives the bound.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ctmc.budget import Budget
from ctmc.errors import LimitError
from ctmc.jit.kernels import ROUNDOFF, Floats, Mask
from ctmc.solve.enclosure import NEGLIGIBLE, Accuracy, Enclosure
from ctmc.solve.matrix import RateMatrix
from ctmc.solve.stepping import FLUSHED, Stepper, scale_for
from ctmc.solve.transient.poisson import DISCOUNT_ERROR, Poisson, averaged, poisson

# With more jumps than this, rounding would leave no digit worth the wait.
MOST_JUMPS = 1e11

WORTH_A_LOOK = 3000  # jumps; with fewer, it is not asked whether the chain has settled
_LOOK = 3e6  # transitions; a look at a small chain takes about as long as steps over so many


def jumps(matrix: RateMatrix, moving: Mask, time: Fraction) -> float:
    """About how many steps uniformization takes."""
    fastest = Fraction(matrix.fastest(moving))
    return float(min(fastest * time, Fraction(10**300)))


def backward(
    matrix: RateMatrix,
    moving: Mask,
    values: Floats,
    time: Fraction,
    accuracy: Accuracy,
    budget: Budget,
    average: bool = False,
) -> Enclosure:
    """From each state, the expected value at `time`, if the chain stops on leaving `moving`.

    The values lie in [0, 1]. The `average` is that over all times up to then.
    """
    is_long = jumps(matrix, moving, time) > WORTH_A_LOOK
    if is_long and not average and not values.any(where=moving):
        found = _by_inflow(matrix, moving, values, time, accuracy, budget)
    else:
        may_settle = is_long and not values.any(where=~moving)
        series = _Series(matrix, matrix, moving, time, average, may_settle)
        found = series.sum(values, accuracy, budget)
    return found.where(moving, Enclosure.exactly(values))


def _by_inflow(
    matrix: RateMatrix,
    moving: Mask,
    values: Floats,
    time: Fraction,
    accuracy: Accuracy,
    budget: Budget,
) -> Enclosure:
    """Where only stopping is worth anything: the average gain of a step, times their number."""
    scale = scale_for(matrix, moving)
    mean, gains = float(time / Fraction(scale)), np.where(moving, scale * matrix.times(values), 0.0)
    series = _Series(matrix, matrix, moving, time, average=True, may_settle=True)
    found = series.sum(gains, replace(accuracy, absolute=accuracy.absolute / mean), budget)
    rounding = matrix.error + (matrix.degree + 4) * ROUNDOFF
    total = Enclosure(mean * found.lower, mean * found.upper)
    return total.widened(rounding, 2 * mean * _underflow(matrix, scale)).capped()


def _underflow(matrix: RateMatrix, scale: float) -> float:
    """The most that an entry loses by it in one step."""
    return FLUSHED + matrix.degree * max(scale, 1.0) * 5e-324


def forward(
    matrix: RateMatrix,
    start: Floats,
    time: Fraction,
    accuracy: Accuracy,
    budget: Budget,
    average: bool = False,
) -> Enclosure:
    """The distribution at `time`, or its `average` up to then, from the distribution `start`."""
    if jumps(matrix, ~matrix.dead_ends, time) > MOST_JUMPS:
        raise LimitError(f"this takes over {MOST_JUMPS:g} steps; try a shorter time")
    everywhere = np.ones(matrix.size, bool)
    return _Series(matrix, matrix.transposed, everywhere, time, average).sum(
        start, accuracy, budget
    )


@dataclass(frozen=True)
class _Series:
    chain: RateMatrix
    pulled: RateMatrix  # what a step multiplies by: the chain's rates, or their transpose
    moving: Mask  # the entries that a step changes
    time: Fraction
    average: bool = False
    may_settle: bool = False  # only backwards, and if the states that do not move are worth 0

    def sum(self, vector: Floats, accuracy: Accuracy, budget: Budget) -> Enclosure:
        if not (self.moving & ~self.chain.dead_ends).any() or not self.time:
            return Enclosure.exactly(vector)
        scale = scale_for(self.chain, self.moving)
        mean = float(self.time / Fraction(scale))
        if mean < NEGLIGIBLE:
            return Enclosure.exactly(vector).widened(0.0, 2 * NEGLIGIBLE).capped()
        series = averaged(poisson(mean), mean) if self.average else poisson(mean)
        stay = 1 - np.where(self.moving, self.chain.exit_rates, 0.0) * scale
        stepper = Stepper(self.pulled, self.moving, scale, 1, budget, stay)
        del stay
        stepper.start(stepper.slices.vectors(1, vector)[0])
        total, stride = stepper.sums[0], stepper.stride
        # Sums can be 0 where the series has not arrived yet, but only moving states will change.
        wanted = stepper.moving
        if accuracy.states is not None:
            wanted = wanted & stepper.slices.mask(accuracy.states)
        slip = self.chain.error + (self.pulled.degree + 2) * ROUNDOFF  # of a step's products
        underflow = _underflow(self.pulled, scale)
        steps, left_out, upper = 0, 1.0, total
        gap = int(_LOOK / len(self.chain.targets)) + 100
        look = gap if self.may_settle else math.inf
        while not budget.expired():
            least = total.min(initial=1.0, where=wanted) if steps > mean else 1.0
            allowed = (accuracy.relative * least + accuracy.absolute) / 2
            needed = series.first + min(
                len(series.weights), int(np.searchsorted(-series.beyond, -allowed))
            )
            if steps >= (needed := max(needed, int(mean) + 1)):
                break
            budget.report("Uniformization", steps, needed)
            # The sums are still growing, so what is needed may fall: look again soon.
            stop = min(needed, steps + stride, max(steps, int(mean)) + int(math.sqrt(mean)) + 4)
            if is_looking := steps >= look:
                look, stop, before = steps + max(gap, steps // 8), steps + 1, stepper.latest.copy()
            stop = int(min(stop, look))
            weights = np.full(stop - steps, series.earlier)
            if stop > series.first:
                window = series.weights[max(steps - series.first, 0) : stop - series.first]
                weights[-len(window) :] = window
            stepper.advance(weights[:, None].copy())
            steps = stop
            left_out = series.beyond[steps - series.first] if steps >= series.first else 1.0
            if is_looking and (rest := _rest(series, stepper, before, underflow / ROUNDOFF)):
                relative = max(accuracy.relative / 2, mean * slip)
                sums = Enclosure(total + rest[0] * before, total + rest[1] * before)
                if Accuracy(relative, accuracy.absolute / 2, wanted).is_met(sums):
                    total, upper, left_out = sums.lower, sums.upper, series.beyond[-1]
                    steps, slip = series.first + len(series.weights), slip + 2 * ROUNDOFF
                    break

        rounding = (
            mean * (self.chain.error + (self.chain.degree + 1) * ROUNDOFF)  # the diagonal
            + steps * slip
            + ((steps if self.average else len(series.weights)) + 1) * ROUNDOFF  # the sum
            + series.error
        )
        underflow *= steps + 1
        if self.pulled is not self.chain:  # forwards, what all states lose may flow into one
            underflow *= len(vector)
        row_of = stepper.slices.row_of
        del stepper
        total, upper = (np.where(self.moving, end[row_of], vector) for end in (total, upper))
        return Enclosure(total, upper + left_out).widened(rounding, underflow).capped()


def _rest(
    series: Poisson, stepper: Stepper, before: Floats, least: float
) -> tuple[float, float] | None:
    """The terms still to come, as a multiple of the vector `before` the latest step.

    No later step multiplies an entry by less, or by more, than that one did with some entry.
    """
    old, new = before[stepper.moving], stepper.latest[stepper.moving]
    if not min(old.min(), new.min()) > least:
        return None
    factors = new / old
    low, high = (series.discounted(stepper.steps - 1, f) for f in (factors.min(), factors.max()))
    error = DISCOUNT_ERROR + len(series.weights) * ROUNDOFF
    return (low * (1 - error), high * (1 + 2 * error)) if high < 1e300 else None
