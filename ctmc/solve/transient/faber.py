"""e^(Qt) v from Faber polynomials of P, which take far fewer steps than its powers.

Let a walk step up from k at the rate `up` and down at the rate 1 - `up`, and let vectors satisfy
P w[k] = up * w[k+1] + (1 - up) * w[k-1]. Then e^(Qt) w[0] is the mean of w[k] over the walk's place
at the time qt. A walk that only goes up gives uniformization. One that hardly drifts gives
Chebyshev's polynomials, and gets no further than a few times the root of qt.

But the vectors grow unless the drift suits the chain, and their rounding with them. So the drift
is a guess, and what the steps turn out to be bounds the error. That error is absolute, and leaves
a tiny value no digits. docs/enclosures.md derives it.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ctmc.budget import Budget
from ctmc.jit.kernels import ROUNDOFF, Floats, Mask
from ctmc.solve.enclosure import Accuracy, Enclosure
from ctmc.solve.matrix import RateMatrix
from ctmc.solve.stepping import LEAST_SCALE, Stepper, scale_for
from ctmc.solve.transient.skellam import LOST, SHORTEST, skellam

if TYPE_CHECKING:
    from ctmc.solve.kronecker_steps import KroneckerStepper

_LONGEST = 2e6  # jumps in one stretch; the walk's tables grow with it
_MOST_DRIFT = 0.5  # from here on, uniformization is about as quick
_SMALL_VALUE = 1e-3  # the least that is to get its relative width, if rounding allows
_ROUNDING = 10 * ROUNDOFF  # about what a jump adds to the error, at best
_FAINT = 1e-30  # a smaller weight is not worth a pass over the sums
_HUGE = 1e30


def expanded(
    matrix: RateMatrix,
    moving: Mask,
    values: Floats,
    time: Fraction,
    accuracy: Accuracy,
    budget: Budget,
    average: bool = False,
) -> Enclosure | None:
    """As `uniformization.backward`. None where it would gain nothing."""
    scale = scale_for(matrix, moving)
    jumps = float(time / Fraction(scale))
    if scale < LEAST_SCALE or jumps < SHORTEST:
        return None
    if _ROUNDING * jumps > accuracy.relative + accuracy.absolute:
        return None
    floor = _ROUNDING * jumps * 8
    allowed = max(accuracy.absolute / 2.1, accuracy.relative * _SMALL_VALUE / 2.1, floor)
    # A value may well be large enough for more error. Not so the bound of a comparison.
    slack = 1 if accuracy.absolute > floor else 100
    count = math.ceil(jumps / _LONGEST)
    stepper = Stepper(matrix, moving, scale, 1 + average, budget)
    stretch = Stretch(stepper, jumps / count, allowed / count, slack, budget)

    now = stepper.slices.vectors(1, values)[0]
    gathered = np.zeros(len(now) * average)
    error = (
        3 * math.sqrt(jumps * count) + 3 * count + 4
    ) * ROUNDOFF  # of the time, and of the sums here
    for _ in range(count):
        if (added := stretch.run(now)) is None:
            return None
        error += added  # time shrinks no error, and widens none
        np.copyto(now, stepper.sums[0].clip(0.0, 1.0, out=stepper.sums[0]), where=stepper.moving)
        if average:
            gathered += stepper.sums[1].clip(0.0, 1.0) / count
    found = (gathered if average else now)[stepper.slices.row_of]
    del stepper, stretch, now, gathered
    widened = Enclosure.exactly(found).widened(0.0, 1.01 * error).capped()
    return widened.where(moving, Enclosure.exactly(values))


@dataclass
class Stretch:
    """So many jumps' worth of time, with the least drift that keeps the error within `allowed`."""

    stepper: "Stepper | KroneckerStepper"
    jumps: float
    allowed: float
    slack: float  # the factor by which the error may be larger, if that shows only late
    budget: Budget
    most_drift: float = _MOST_DRIFT
    drift: float = 0.0

    def run(self, start: Floats | Mask) -> float | None:
        """Leave the values at the end, and their average, in the sums. Returns their error."""
        self.drift = self.drift or 1 / math.sqrt(self.jumps)
        while self.drift < self.most_drift and not self.budget.expired():
            self.stepper.start(start)
            error, growth = self._attempt()
            if error is not None:
                return error
            # The guess errs on the high side: that costs a few steps, and a late failure many.
            self.drift = max(1.2 * self.drift, self.drift + 1.45 * growth / (1 + 0.8 * abs(growth)))
        return None

    def _attempt(self) -> tuple[float | None, float]:
        """The error; or None, and the logarithm of the factor by which a step grew the vectors."""
        stepper, walk = self.stepper, skellam(self.jumps, self.drift)
        weights = np.stack([walk.end, walk.spent / self.jumps][: len(stepper.sums)], axis=1)
        factors = np.column_stack([np.where(weights < _FAINT, 0.0, weights), 1 / walk.up])
        expected = int(np.searchsorted(-walk.spent, -self.allowed))
        later = np.cumsum(walk.spent[::-1])[::-1]  # the time spent at each k or beyond
        sizes, rounding = np.ones(len(factors) + 1), 0.0
        is_last = False
        while (done := stepper.steps) < len(factors) and not self.budget.expired():
            self.budget.report("Expanding in polynomials", done, max(expected, done))
            stride = max(min(done // 8, int(math.sqrt(self.jumps)) // 4, stepper.stride), 2)
            if is_last:  # this vector stands for all later ones
                stride, weights[done] = 1, [math.fsum(rest) for rest in weights[done:].T.tolist()]
                factors[done, :-1] = weights[done]
            largest, roughest = stepper.advance(factors[done : done + stride]).T
            taken, last = slice(done, stepper.steps), stepper.steps
            sizes[done + 1 : last + 1] = largest
            if not (largest.max() < _HUGE and np.isfinite(roughest).all()):
                return None, 0.0
            slips = stepper.rounding * roughest + 2 * ROUNDOFF * np.maximum(sizes[taken], largest)
            rounding += float(walk.spent[taken] @ slips)
            if rounding > self.allowed * (1 if last < expected / 2 else self.slack):
                growth = sizes[: last + 1].max() / sizes[: last // 2 + 1].max()
                return None, math.log(growth) / (last - last // 2)
            cut = float(later[last - 1] * (roughest[-1] + slips[-1]))
            if is_last:
                partial = np.cumsum(weights[:last] * sizes[:last, None], axis=0)
                summing = ROUNDOFF * partial.sum(axis=0) + (walk.error + 4 * ROUNDOFF) * partial[-1]
                dropped = _FAINT * sizes[:last].sum() + LOST * _HUGE
                return rounding + cut + float(summing.max() + dropped), 0.0
            is_last = cut < max(self.allowed / max(self.slack, 8), rounding / 8)
        return None, 0.0
