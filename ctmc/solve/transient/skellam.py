"""The distance from 0 of a random walk that steps at rate 1, and leans one way.

It is a birth-death chain, and is to `faber` what the Poisson process is to uniformization.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ctmc.jit.kernels import ROUNDOFF, Floats

SHORTEST = 50.0  # with a shorter time, the recurrence could overflow
LOST = 1e-80  # more than the absolute errors of all weights together


@dataclass(frozen=True, eq=False)
class Skellam:
    """By distance k: the rate `up`, the probability of k at the `end`, and the time `spent` at k.

    The rates are within 8 roundings, and the rest within the relative `error`.
    """

    up: Floats
    end: Floats
    spent: Floats
    error: float


@lru_cache(maxsize=4)
def skellam(time: float, drift: float) -> Skellam:
    """The drift, between 0 and 1, is about the rate forwards less the rate backwards."""
    odds = np.longdouble((1 - drift) / (1 + drift))  # this double defines the walk
    # By Bernstein's inequality, it ends further than this from its mean with less than 1e-100.
    reach = 22 * math.sqrt(time) + 160
    first, last = max(int(drift * time - reach), 0), int(drift * time + reach)

    # Miller's recurrence for Skellam's distribution. It starts wrong by less than the tail there.
    slope, ahead = (1 + odds) / time, [0 * odds, 1 + 0 * odds]
    for k in range(last, first, -1):
        ahead.append(k * slope * ahead[-1] + odds * ahead[-2])
    felt = int(min(50 / drift, last + 2))  # higher powers of the odds are lost in rounding
    with np.errstate(under="ignore"):
        both_ways = np.ones(last + 2, np.longdouble)
        both_ways[:felt] += odds ** np.arange(felt)
        end = np.concatenate([np.zeros(first), ahead[:0:-1]]) * both_ways[:-1]
        end[0] /= 2
        end /= end.sum()
        up = both_ways[1:] / both_ways[:-1] / (1 + odds)
        up[0] = 1
        down = odds * both_ways[:-1] / both_ways[1:] / (1 + odds)  # from k + 1

        # What has passed k by the end is what went up from k, less what came down to it.
        passed = np.append(np.cumsum(end[:0:-1])[::-1], 0)
        # So the time at k is `spent[k]`, plus `share[k]` of that at k + span.
        spent, share, span = passed / up, down / up, 1
        while span <= last and share[:-span].max() > 1e-120:
            spent[:-span] += share[:-span] * spent[span:]
            share[:-span] *= share[span:].copy()
            span *= 2
        error = 40 * last * float(np.finfo(np.longdouble).eps) + ROUNDOFF
        return Skellam(up.astype(float), end.astype(float), spent.astype(float), error)
