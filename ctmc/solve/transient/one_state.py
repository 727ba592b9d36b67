"""The expected value at a time from one state of a Kronecker form, in two vectors of memory."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ctmc.budget import Budget
from ctmc.jit.kernels import ROUNDOFF, Integers, Mask
from ctmc.solve.enclosure import NEGLIGIBLE, Accuracy, Enclosure
from ctmc.solve.kronecker import Kronecker
from ctmc.solve.kronecker_steps import KroneckerStepper
from ctmc.solve.matrix import RateMatrix
from ctmc.solve.stepping import LEAST_SCALE, scale_for
from ctmc.solve.transient.faber import Stretch
from ctmc.solve.transient.poisson import poisson
from ctmc.solve.transient.skellam import SHORTEST
from ctmc.solve.transient.uniformization import backward, forward, jumps

MOST_JUMPS = 500_000  # with more, the flat chain has better methods

_FIRST_GUESS = 0.1  # at the value; a smaller one takes a second pass
_SLACK, _MOST_DRIFT = 8, 0.75  # here a polynomial's step costs no more than a power's
_LEAST_ERROR = 1e3 * ROUNDOFF  # for each jump, that polynomials can be asked for


def expected_from(
    matrix: Kronecker,
    state: int,
    moving: Mask,
    values: Mask,
    time: Fraction,
    precision: float,
    budget: Budget,
) -> Iterator[Enclosure]:
    """Ever narrower enclosures of one number. The chain stops on leaving `moving`, as the state is.

    The first aim at the relative `precision`, and the last leaves only rounding.
    """
    question = matrix, state, moving, values, time
    yield (found := _within(*question, precision * _FIRST_GUESS, budget))
    if 0 < (least := float(found.lower[0])) < _FIRST_GUESS:
        yield (found := found & _within(*question, precision * least, budget))
    yield found & _within(*question, 0.0, budget)


def _within(
    matrix: Kronecker,
    state: int,
    moving: Mask,
    values: Mask,
    time: Fraction,
    width: float,
    budget: Budget,
) -> Enclosure:
    """An enclosure about so wide."""
    block, inner = divmod(state, matrix.width)
    moving, values = moving.reshape(-1, matrix.width), values.reshape(-1, matrix.width)
    blocks, places = _distinct_blocks(moving, values)
    matrix, kept, leak = matrix.lumped(blocks, places), np.ones(matrix.width, bool), 0.0
    is_driven = len(matrix.exit_rates) == matrix.width  # the inner states are a chain of their own
    if width and is_driven and jumps(matrix.inner, ~matrix.inner.dead_ends, time) < MOST_JUMPS:
        kept, leak = _likely(matrix.inner, inner, time, width / 2, budget)
        matrix = matrix.restricted(kept)
    state = int(places[block]) * matrix.width + int(kept[:inner].sum())
    moving, values = (_part(states, blocks, kept, matrix.width) for states in (moving, values))
    scale = scale_for(matrix, moving)
    mean = float(time / Fraction(scale))
    stepper = KroneckerStepper(matrix, moving, scale, state, budget)
    error = None
    if scale >= LEAST_SCALE and SHORTEST <= mean < width / _LEAST_ERROR:
        error = Stretch(stepper, mean, width / 4, _SLACK, budget, _MOST_DRIFT).run(values)
    if error is None:
        found = _uniformized(stepper, values, mean, width / 2, budget)
    else:
        error += (2 * mean + 4) * ROUNDOFF  # that of the time
        found = Enclosure.exactly(stepper.sums[0].clip(0.0, 1.0)).widened(
            0.0, 1.01 * error + mean * stepper.underflow
        )
    return Enclosure(found.lower, found.upper + leak).widened(0.0).capped()


def _distinct_blocks(moving: Mask, values: Mask) -> tuple[Integers, Integers]:
    """For `Kronecker.lumped`. Blocks where nothing moves are alike if their values are."""
    alike, firsts = np.arange(len(moving)), dict[bytes, int]()
    for block in np.flatnonzero(~moving.any(axis=1)).tolist():
        alike[block] = firsts.setdefault(np.packbits(values[block]).tobytes(), block)
    return np.unique(alike, return_inverse=True)


def _part(states: Mask, blocks: Integers, kept: Mask, width: int) -> Mask:
    part, columns = np.zeros((len(blocks), width), bool), np.flatnonzero(kept)
    for row, block in zip(part, blocks, strict=True):
        row[: len(columns)] = states[block][columns]
    return part.reshape(-1)


def _likely(
    chain: RateMatrix, start: int, time: Fraction, allowed: float, budget: Budget
) -> tuple[Mask, float]:
    """Some states, and a bound of about `allowed` on the probability of leaving them in time."""
    first = np.arange(chain.size) == start
    shares = forward(chain, 1.0 * first, time, Accuracy(0.1, 1e-100), budget, average=True).lower
    entries = chain.transposed.times(shares) * float(time)
    order = np.argsort(entries, kind="stable")
    kept = first.copy()
    kept[order[np.cumsum(entries[order]) > allowed]] = True
    leaving = backward(chain, kept, 1.0 * ~kept, time, Accuracy(0.1, allowed / 10, first), budget)
    return kept, float(leaving.upper[start])


def _uniformized(
    stepper: KroneckerStepper, values: Mask, mean: float, allowed: float, budget: Budget
) -> Enclosure:
    """As `uniformization.backward`. Each sum in a step has no more roundings than the stepper's."""
    series = poisson(mean)
    weights = np.append(np.zeros(series.first), series.weights)
    left_out = np.append(np.ones(series.first), series.beyond)  # after so many steps
    stepper.start(values)
    while (steps := stepper.steps) < len(weights):
        if left_out[steps] <= max(allowed, ROUNDOFF * stepper.sums[0, 0]):
            break
        if budget.expired():
            raise budget.out_of_time()
        budget.report("Uniformization", steps, max(steps, int(mean + 7 * math.sqrt(mean))))
        some = weights[steps : steps + min(stepper.stride, int(math.sqrt(mean)) + 4)]
        stepper.advance(np.column_stack([some, np.zeros_like(some)]))
    rounding = (mean + steps) * stepper.rounding + (steps + 1) * ROUNDOFF + series.error
    underflow = (steps + 1) * stepper.underflow + NEGLIGIBLE / 4
    return Enclosure(stepper.sums[0], stepper.sums[0] + left_out[steps]).widened(
        rounding, underflow
    )
