"""Watchdogs of few molecules on a tall ladder, for the explicit engine to certify.

The first detector to reach the top sets off a filter of one molecule. So the delay is the least
of a few Erlang times, and closed forms estimate the risks. They only steer the search.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from crncheck.watchdog.designing.blueprint import Blueprint, Plan
from crncheck.watchdog.designing.request import Request, rounded

# Shares of eps. A heartbeat may fail to reset the ladder, the alarm linger, or a delay be short.
_UNRESET, _LINGERING = Fraction(15, 100), Fraction(5, 100)
_SHORT = {"tree": Fraction(39, 100), "root": Fraction(79, 100)}
_SLOW_FILTER = Fraction(5, 100)  # a share of delta


@dataclass(frozen=True)
class Estimate:
    """`miss` is the estimated risk of a late alarm over the allowed one, with the early one met."""

    plan: Plan
    miss: float
    work: float  # of checking it, in transitions visited


class Attempt(NamedTuple):
    """Among the plans that take under the share `quick` of the work allowed, the smallest wins."""

    scope: str
    tallest: int
    quick: float


def attempts(request: Request) -> list[Attempt]:
    """In order of preference.

    The leaves spend u twice, so as v falls from 3 u the whole tree soon needs many hundred rungs.
    """
    tall_tree = [Attempt("tree", 1000, 0)] if request.v >= 3 * request.u else []
    return [Attempt("tree", 60, 1 / 4), *tall_tree, Attempt("root", 1000, 1)]


def shortest(request: Request, attempt: Attempt, detectors: int, caution: int) -> Estimate:
    """The lowest ladder that seems to do, or else the tallest."""
    sizing = _Sizing(request, attempt.scope, detectors, caution)
    low, high = (1 if attempt.scope == "tree" else 0), attempt.tallest
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (low, middle) if sizing.miss(middle, sizing.fastest(middle)) < 1 else (middle, high)
        )
    return sizing.estimate(high)


class _Sizing:
    def __init__(self, request: Request, scope: str, detectors: int, caution: int) -> None:
        self.request, self.scope, self.detectors, self.caution = request, scope, detectors, caution
        # A far later deadline saves no more rungs, and slow rates would make the check long.
        deadline = min(request.v, 1000 * request.u)
        self.u, self.v = float(request.u), float(deadline)
        self.eps, self.delta = float(request.eps), float(request.delta)
        lifetimes = max(3.0, math.log(request.least / self.delta)) if request.least > 1 else 1.0
        self.decay = request.decay_rate(lifetimes)
        self.wth = rounded(min(self.v / 50, float(deadline - request.u) / 20), 2)
        # Rungs that a detector may climb before the alarm clears. Each spares a faster `fall`.
        self.strays = max(int(-math.log(self.eps * _LINGERING, 500)), int(detectors > 1))
        # The times by which the rest of a pulse is gone but for these chances, and their weights.
        chances = np.geomspace(1, self.delta / 1000, 300)
        gone = np.log1p(-chances[1:]) / max(request.least - 1, 1)
        self.waits = -np.log(-np.expm1(gone)) / float(self.decay) * (request.least > 1)
        self.weights = -np.diff(chances)

    def fastest(self, height: int) -> float:
        """The highest rate of climbing that keeps early alarms rare enough."""
        from scipy.special import gammaincinv  # slow to import

        rungs = (height + 1) // 2 if self.scope == "tree" else height
        rungs_left = rungs - self.strays * min(1.5 / self.detectors, 1) * self.caution
        risk = self.eps * _SHORT[self.scope] * 0.97**self.caution
        each = -math.expm1(math.log1p(-risk) / self.detectors)
        return float(gammaincinv(max(rungs_left, 0.1), each)) / self.u

    def miss(self, height: int, up: float) -> float:
        from scipy.special import gammaincc

        left = np.maximum(self.v - float(self.wth) - self.waits, 0)
        late = self.weights @ gammaincc(height, up * left) ** self.detectors
        return float(late) / (self.delta * (1 - _SLOW_FILTER) * 0.98) + 0.002

    def estimate(self, height: int) -> Estimate:
        request, n, decay = self.request, self.detectors, float(self.decay)
        up = self.fastest(height)
        miss = self.miss(height, up)
        while self.miss(height, 0.995 * up) < math.sqrt(miss) < 1:  # share what there is to spare
            up *= 0.995
        # An H fails to reset a given molecule with the probability decay / (decay + reset).
        rarity = math.log(n / (0.6**self.caution * _UNRESET * self.eps)) / request.least
        reset = max(
            decay * math.expm1(rarity), 8 * rarity / self.u, 4 * n * up / request.least * (n > 1)
        )
        won = min((rarity + math.log(20 * request.least)) / (decay + reset) * 2, self.u * 0.7)
        lingering = float(self.eps * _LINGERING)
        fall = 2 * n * up / lingering ** (1 / (self.strays + 1))
        fall = max(fall, 5 * math.log(5 / lingering) / self.u)
        climb = 1.1 * math.log(1 / (self.delta * _SLOW_FILTER)) / float(self.wth)
        blueprint = Blueprint(
            detector_height=height, filter_height=1, detectors=n, filters=1, threshold=1,
            up=rounded(up), reset=rounded(reset, 3), climb=rounded(climb, 3), fall=rounded(fall, 3),
            pulses=request.pulses, beat=request.beat_rate, failure=request.beat_rate / 50,
            decay=self.decay, low=height // 2 if self.scope == "tree" else None,
        )  # fmt: skip
        values = self._values(rounded(won, 2), rounded(math.log(5 / lingering) / fall, 2))

        states = 4 * (request.most + 1) * math.comb(height + n, min(n, height))
        transitions = min(states, 10**100) * (2 * min(n, height) + 2 + len(request.pulses) / 6)
        fastest = (
            (n * reset + decay) * request.most + n * (up + climb) + fall + float(request.beat_rate)
        )
        return Estimate(
            Plan(blueprint, values), miss, (transitions + 300) * fastest * (2 * self.u + self.v)
        )

    def _values(self, won: Fraction, woff: Fraction) -> dict[str, Fraction]:
        eps, delta, zero = self.request.eps, self.request.delta, Fraction(0)
        short = eps * _SHORT[self.scope]
        values = self.request.client_values | {"wa": zero, "g": won + woff}
        if self.scope == "root":
            return values | {"eps1": eps - short, "eps2": short}
        first = eps * (_UNRESET + _LINGERING) + short
        return {
            **values,
            **{"wh": zero, "won": won, "woff": woff, "wth": self.wth, "alpha": zero, "beta": zero},
            **{"eps1": first, "eps2": short, "eps1p": first, "eps2p": short, "delta1p": delta},
            **{"gamma1": short, "gamma2": zero},
            **{"lambda1": eps * _UNRESET, "lambda2": eps * _LINGERING, "lambda3": short},
            **{"eta1": delta * (1 - _SLOW_FILTER), "eta2": zero, "eta3": zero},
            "eta4": delta * _SLOW_FILTER,
        }
