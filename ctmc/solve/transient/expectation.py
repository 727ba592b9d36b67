"""Expected values at a time, however far off it is.

It tries the methods of this package, the cheapest first. Each gives an enclosure of its own, so
their intersection is one too.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ctmc.budget import Budget
from ctmc.jit.kernels import ROUNDOFF, Floats, Mask
from ctmc.solve.enclosure import Accuracy, Enclosure
from ctmc.solve.matrix import RateMatrix
from ctmc.solve.steady_state import steady_state
from ctmc.solve.transient.faber import expanded
from ctmc.solve.transient.laguerre import Laguerre
from ctmc.solve.transient.squaring import cost_in_steps, squared
from ctmc.solve.transient.uniformization import MOST_JUMPS, backward, jumps

_LONG = 5e5  # from this many jumps on, it pays to look whether the chain settles earlier
_FIRST_LOOK = 300
_A_MINUTE = 2e11  # roughly, in jumps times transitions

# Jumps times transitions, over the root of the jumps, with which the polynomials' tables grow.
# With less, uniformization is over before they are set up.
WORTH_POLYNOMIALS = 4e5


def expected_at(
    matrix: RateMatrix,
    moving: Mask,
    values: Enclosure,
    time: Fraction,
    accuracy: Accuracy,
    budget: Budget,
    average: bool = False,
) -> Enclosure:
    """From each state, the expected value at `time`, if the chain stops on leaving `moving`.

    The `average` is that over all times up to then. It needs the value 0 outside `moving`.
    """
    ends = [_Question(matrix, moving, end, time, accuracy, budget, average) for end in values.ends]
    found = [question.answer() for question in ends]
    return Enclosure(found[0].lower, found[-1].upper)


@dataclass(frozen=True, eq=False)
class _Question:
    matrix: RateMatrix
    moving: Mask
    values: Floats
    time: Fraction
    accuracy: Accuracy
    budget: Budget
    average: bool

    def answer(self) -> Enclosure:
        best = None
        for found, wanted in self._attempts():
            best = found if best is None else best & found
            if wanted.is_met(best) or self.budget.expired():
                return best
        return best or self._unknown()

    def _attempts(self) -> Iterator[tuple[Enclosure, Accuracy]]:
        """The methods, cheapest first, each with the accuracy at which it ends the search."""
        matrix, moving, accuracy, budget = self.matrix, self.moving, self.accuracy, self.budget
        needed = jumps(matrix, moving, self.time)
        cost = min(needed, cost_in_steps(matrix, moving, needed))
        work = cost * float(np.diff(matrix.offsets).sum(where=moving))

        set_up = WORTH_POLYNOMIALS * math.sqrt(needed + 2500)
        tries_polynomials = work > set_up and needed / 10 < cost <= MOST_JUMPS
        implicit, transitions = Laguerre(matrix, moving, self.time, budget), work / (cost or 1)
        explicit_cost = min(needed / 10 if tries_polynomials else cost, MOST_JUMPS)
        implicit_cost = implicit.cost(explicit_cost * transitions) / (transitions or 1)

        looks = [_FIRST_LOOK * 8**i for i in range(8) if needed >= _LONG]
        early = [steps for steps in looks if steps < min(cost, implicit_cost) / 30]
        for steps in early:
            yield self._settled_after(steps), accuracy.above_rounding()
        if implicit_cost < math.inf:
            yield from self._implicitly(implicit, needed)
        if tries_polynomials:
            wanted = accuracy.relaxed()
            found = expanded(matrix, moving, self.values, self.time, wanted, budget, self.average)
            if found:
                yield found, wanted
        for steps in (steps for steps in looks[len(early) :] if steps < cost / 30):
            yield self._settled_after(steps), accuracy.above_rounding()

        if cost < needed:
            yield squared(matrix, moving, self.values, self.time, budget, self.average), accuracy
        elif cost <= MOST_JUMPS:
            yield self._uniformized(self.time, accuracy, self.average), accuracy
        # Squaring was cheaper, but charges the rates' error to every jump.
        is_left = implicit_cost == math.inf and cost < needed and needed >= _LONG
        if is_left and implicit.cost(_A_MINUTE) < math.inf:
            yield from self._implicitly(implicit, needed)

    def _implicitly(
        self, implicit: Laguerre, needed: float
    ) -> Iterator[tuple[Enclosure, Accuracy]]:
        wanted = self.accuracy.relaxed().above_rounding()
        yield implicit.backward(self.values, self.average), wanted
        rare = self.moving if wanted.states is None else self.moving & wanted.states
        floor = needed * (self.matrix.error + 4 * ROUNDOFF)  # the other methods do no better
        wanted = Accuracy(max(wanted.relative, min(floor, 1.0)), wanted.absolute, wanted.states)
        yield implicit.backward(self.values, self.average, rare), wanted

    def _settled_after(self, steps: int) -> Enclosure:
        """From the limit, and from how near to it the chain is after so many steps."""
        earlier = steps / Fraction(jumps(self.matrix, self.moving, Fraction(1)))
        later = _ever_after(self._uniformized(earlier, self._finer), self._limit, self.moving)
        if self.average:
            so_far = self._uniformized(earlier, self._finer, average=True)
            later = _mixed(so_far, later, earlier / self.time)
        return later & self._unknown()

    @cached_property
    def _limit(self) -> Enclosure:
        values = Enclosure.exactly(self.values)
        return steady_state(self.matrix, self.moving, values, self._finer, self.budget)

    @property
    def _finer(self) -> Accuracy:
        return Accuracy(self.accuracy.relative / 8, self.accuracy.absolute / 8)

    def _uniformized(self, time: Fraction, accuracy: Accuracy, average: bool = False) -> Enclosure:
        return backward(self.matrix, self.moving, self.values, time, accuracy, self.budget, average)

    def _unknown(self) -> Enclosure:
        return Enclosure.up_to(1.0, self.matrix.size).where(
            self.moving, Enclosure.exactly(self.values)
        )


def _mixed(first: Enclosure, rest: Enclosure, share: Fraction) -> Enclosure:
    """The average over a time, of which `first` is that over this share."""
    small, large = float(share), float(1 - share)
    with np.errstate(under="ignore"):
        lower = small * first.lower + large * rest.lower
        upper = small * first.upper + large * rest.upper
    return Enclosure(lower, upper).widened(0.0).capped()


def _ever_after(now: Enclosure, limit: Enclosure, moving: Mask) -> Enclosure:
    """What holds at all later times.

    Time leaves the limit and the constants as they are, and keeps the order of two vectors. So
    `a * limit - b <= now <= c * limit + d` stays true once it is.
    """
    positive = moving & (limit.lower > 1e-290)
    rest = moving & ~positive
    least = (now.lower[positive] / limit.upper[positive]).min(initial=1.0)
    most = (now.upper[positive] / limit.lower[positive]).max(initial=1.0)
    below, above = limit.upper[rest].max(initial=0.0), now.upper[rest].max(initial=0.0)
    scaled = Enclosure(least * limit.lower, most * limit.upper).widened(0.0, max(below, above))
    return scaled.capped()
