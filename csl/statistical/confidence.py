"""Confidence intervals that stay valid when we stop as soon as one is good enough.

Each *look* at the runs so far has a share of the allowed risk, and gives an interval at that risk.
So all the intervals of all the looks hold together.
"""

import math
from collections.abc import Iterator
from itertools import count
from statistics import NormalDist
from typing import NamedTuple

from ctmc.jit.kernels import Floats

Look = tuple[int, float]  # after so many runs, with so much risk

_GROWTH = 1.5


def interval(yes: int, no: int, runs: int, risk: float) -> tuple[float, float]:
    """Of a probability, exact, by Clopper and Pearson. Runs that say neither count either way."""
    from scipy.special import betaincinv

    lower = betaincinv(yes, runs - yes + 1, risk / 2) if yes else 0.0
    upper = 1 - betaincinv(no, runs - no + 1, risk / 2) if no else 1.0
    return float(lower), float(upper)


class Moments(NamedTuple):
    """Of a sample. The last two are sums of powers of the distances from its mean."""

    runs: int = 0
    mean: float = 0.0
    squares: float = 0.0
    cubes: float = 0.0

    @staticmethod
    def of(sample: Floats) -> "Moments":
        gaps = sample - (mean := float(sample.mean()))
        return Moments(len(sample), mean, float((gaps**2).sum()), float((gaps**3).sum()))

    def merged(self, other: "Moments") -> "Moments":
        runs = self.runs + other.runs
        mean = self.mean + (other.mean - self.mean) * other.runs / max(runs, 1)
        squares = cubes = 0.0
        for part in (self, other):
            gap = part.mean - mean
            squares += part.squares + part.runs * gap * gap
            cubes += part.cubes + 3 * gap * part.squares + part.runs * gap * gap * gap
        return Moments(runs, mean, squares, cubes)

    @property
    def sd(self) -> float:
        return math.sqrt(self.squares / max(self.runs - 1, 1))


def bernstein_radius(sample: Moments, span: float, risk: float) -> float:
    """For the mean of any law on an interval of that length: the bound of Maurer and Pontil."""
    if sample.runs < 2:
        return math.inf
    log = math.log(4 / risk)
    return sample.sd * math.sqrt(2 * log / sample.runs) + 7 * span * log / (3 * (sample.runs - 1))


def normal_radius(sample: Moments, risk: float) -> float:
    """By the central limit theorem, once there are enough runs for the skewness that they show.

    Cochran's rule asks for 25 times its square. Our risks lie further out in the tails.
    """
    skewness = sample.cubes / sample.squares / sample.sd
    if not sample.runs >= max(1000, 200 * skewness**2):
        return math.inf
    return -NormalDist().inv_cdf(risk / 2) * sample.sd / math.sqrt(sample.runs)


def looks_for_a_width(width: float, risk: float) -> Iterator[Look]:
    """The last look is narrow enough whatever the runs say. Others serve values near 0 and 1."""
    enough = 1
    while _widest(enough, risk / 2) > width:
        enough = math.ceil(enough * 1.02)
    early = [math.ceil(enough / _GROWTH**k) for k in range(1, int(math.log(enough, _GROWTH)))]
    early = sorted({runs for runs in early if runs > min(3 / width, 100)})
    yield from ((runs, risk / 2 / len(early)) for runs in early)
    yield enough, risk / 2


def looks_without_end(risk: float) -> Iterator[Look]:
    for k in count():  # these shares add up to 1
        yield math.ceil(16 * _GROWTH**k), risk * 4 / ((k + 4) * (k + 5))


def _widest(runs: int, risk: float) -> float:
    lower, upper = interval(runs // 2, runs - runs // 2, runs, risk)
    return upper - lower
