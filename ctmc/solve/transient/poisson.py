"""Poisson weights that neither underflow nor lose their digits, however large the mean is.

As in the method of Fox and Glynn, they are found by ratios outwards from the mode.
"""

import math
from dataclasses import dataclass

import numpy as np

from ctmc.jit.kernels import ROUNDOFF, Floats

# Weights below this share of the largest are left out.
_CUT = 1e-295

# An exponent that neither overflows nor underflows is below 750, and is off by five roundings.
DISCOUNT_ERROR = 4000 * ROUNDOFF


@dataclass(frozen=True, eq=False)
class Poisson:
    """`weights[i]` is the probability of `first + i` events, within the relative `error`.

    `beyond[i]` is at least the probability of `first + i` events or more, plus that of fewer
    than `first`. So it bounds what a sum over `weights[:i]` leaves out.
    """

    first: int
    weights: Floats
    beyond: Floats
    error: float
    earlier: float = 0.0  # each weight before the first

    def discounted(self, after: int, factor: float) -> float:
        """The sum of the weights of `after + j` events times `factor ** j`, over j from 1.

        Beside that of the weights, its relative error is `DISCOUNT_ERROR` and a rounding for each.
        """
        rate, skipped = math.log(factor), max(after + 1 - self.first, 0)
        powers = np.arange(skipped, len(self.weights)) + (self.first - after)
        with np.errstate(all="ignore"):
            total = (self.weights[skipped:] * np.exp(rate * powers)).sum()
            if self.earlier and (count := self.first - after - 1) > 0:
                geometric = factor * np.expm1(rate * count) / np.expm1(rate) if rate else count
                total += self.earlier * geometric
        return float(total)


def poisson(mean: float) -> Poisson:
    """As Fox and Glynn do, go outwards from the mode by ratios, and divide by the total.

    The mean may be off by one rounding. That moves a ratio by one more.
    """
    mode = int(mean)
    reach = int(38 * math.sqrt(mean)) + 500  # the weights are below the cut by then
    with np.errstate(under="ignore"):
        above = np.cumprod(mean / np.arange(mode + 1, mode + reach, dtype=float))
        below = np.cumprod(np.arange(mode, max(mode - reach, 0), -1, dtype=float) / mean)
    above, below = above[above >= _CUT], below[below >= _CUT]
    weights = np.concatenate([below[::-1], [1.0], above])
    weights /= weights.sum()

    # Past each cut the ratios are below 1 - 1/(mean + 2) and falling: a geometric series.
    cut_off = 4 * _CUT * (mean + 2) * weights[len(below)]
    # Three roundings for each ratio on the way to a weight, as many in the total, and its sum.
    error = (6 * max(len(above), len(below)) + len(weights) + 2) * ROUNDOFF
    tails = np.append(np.cumsum(weights[::-1])[::-1], 0.0)
    return Poisson(mode - len(below), weights, (tails + cut_off) * (1 + 2 * error), error)


def averaged(series: Poisson, mean: float) -> Poisson:
    """The weights for an average over time: of k events, the probability of more, over the mean."""
    weights = np.cumsum(series.weights[::-1])[::-1] / mean
    # Each weight misses what the series cut off, and as much again is left beyond the last.
    cut_off = series.beyond[-1] * (series.first + len(weights) + mean + 2) / mean
    error = series.error + (len(weights) + 4) * ROUNDOFF
    tails = np.append(np.cumsum(weights[:0:-1])[::-1], 0.0)
    beyond = (tails + cut_off) * (1 + 3 * error)
    return Poisson(series.first, weights[1:], beyond, error, float(weights[0]))
