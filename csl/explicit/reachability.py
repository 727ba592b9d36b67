"""The commonest question, P over `a U<=t b` or its like, by one pass forwards from the start.

The checker goes backwards, once for each end of the enclosure, and tells nothing of where a
projection leaks. So this takes a third of its work, and can also pass over fast states.
"""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from csl.explicit.checker import Checker, times
from csl.logic.binding import number_of
from csl.logic.horizon import horizon_of
from csl.logic.syntax import Always, Eventually, Next, Probability, Threshold, Until, WeakUntil
from csl.result import Result
from ctmc.budget import Budget
from ctmc.expr.machine import enclose
from ctmc.expr.syntax import Expr
from ctmc.jit.kernels import Mask
from ctmc.solve.matrix import RateMatrix
from ctmc.solve.transient.exits import Exits, exits_of
from ctmc.solve.transient.fast_states import exits_past_fast_states
from ctmc.solve.transient.uniformization import jumps
from ctmc.statespace.refinement import Leak

MOST_STEPS = 20_000  # with more, the checker's polynomials make up for its passes

# A state is fast if a run that stayed in such states would make more jumps than the cut.
_FIRST_CUT, _LAST_CUT = 1000, 64_000
_GAIN = 16  # in steps, that makes up for the slower kernel
_SMALL_DELAY = 0.01  # the share of a probability that the delays may put in doubt

_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Attempt:
    """`floor` is the width that rounding and delays leave, however large the projection is."""

    result: Result
    leak: Leak
    floor: float


@dataclass
class Reachability:
    """One formula, on ever larger projections."""

    formula: Expr
    path: Eventually | Always | Until | WeakUntil
    time: Fraction
    cut: int = _FIRST_CUT

    @staticmethod
    def of(formula: Expr, labels: Mapping[str, Expr]) -> "Reachability | None":
        """None for other formulas. The graph, and so the checker, decides bounds of 0 and 1."""
        is_compared = isinstance(formula, Threshold) and 0 < number_of(formula.bound) < 1
        quantity = formula.quantity if isinstance(formula, Threshold) and is_compared else formula
        if not isinstance(quantity, Probability) or isinstance(path := quantity.path, Next):
            return None
        low, high = times(path.window)
        if low or not high or horizon_of(formula, labels) != high:
            return None
        return Reachability(formula, path, high)

    def attempt(self, checker: Checker, negligible: float) -> Attempt | None:
        """None where the checker does better. So much probability need not be followed."""
        matrix, frontier = checker.chain.matrix, checker.chain.frontier
        if matrix.excess:
            return None
        left, right, negated = checker.as_until(self.path)
        going_on = left.possibly & ~right.surely
        moving, open_ = going_on & ~frontier, (going_on | right.undecided) & frontier
        is_clear = not ((left.undecided | right.undecided) & ~frontier).any()
        if not (is_clear and moving[0] and not matrix.dead_ends[0] and open_.any()):
            return None
        if jumps(matrix, moving, self.time) <= MOST_STEPS:
            exits: Exits | None = exits_of(matrix, moving, open_, self.time, checker.budget)
        else:
            exits = self._past_fast_states(matrix, moving, right.surely, negligible, checker.budget)
        if exits is None:
            return None
        lower, upper = Fraction(exits.of(right.surely)[0]), exits.of(right.surely | open_)[1]
        ends = (1 - Fraction(upper), 1 - lower) if negated else (lower, Fraction(upper))
        weights = exits.probabilities.upper * open_
        leak = Leak(np.where(weights > 1e-300, weights, 0.0), exits.fading)
        floor = max(_doubt(exits, right.surely), 2.0**-52 * negated)
        return Attempt(self.result(*ends, checker.precision), leak, floor)

    def _past_fast_states(
        self, matrix: RateMatrix, moving: Mask, goal: Mask, negligible: float, budget: Budget
    ) -> Exits | None:
        """With a higher cut if fast states hold the runs too long, and None if no cut helps."""
        while self.cut <= min(_LAST_CUT, jumps(matrix, moving, self.time) / _GAIN):
            rate = float(min(self.cut / self.time, Fraction(10**300)))
            exits = exits_past_fast_states(matrix, moving, rate, self.time, negligible, budget)
            if exits and self.cut == _LAST_CUT:
                return exits if _doubt(exits, ~moving) < exits.of(~moving)[1] / 2 else None
            if exits and all(
                _doubt(exits, s) <= _SMALL_DELAY * exits.of(s)[1] for s in (goal, ~moving)
            ):
                return exits
            self.cut *= 4
        return None

    def result(self, lower: Fraction, upper: Fraction, precision: float) -> Result:
        low, high = enclose(lower)[0], enclose(upper)[1]
        if not isinstance(self.formula, Threshold):
            is_precise = high - low <= precision * low
            return Result(verdict=None if is_precise else "unknown", lower=low, upper=high)
        compare, bound = _COMPARE[self.formula.comparison], number_of(self.formula.bound)
        if (holds := compare(lower, bound)) != compare(upper, bound):
            return Result(verdict="unknown", lower=low, upper=high)
        return Result(verdict="holds" if holds else "fails", lower=low, upper=high)


def _doubt(exits: Exits, states: Mask) -> float:
    """The width of the enclosure of these exits, but for the runs that were lost."""
    found = exits.probabilities.at(states)
    return float(
        (found.upper - found.lower).sum() + found.lower.sum() * len(found.lower) * 2.0**-52
    )
