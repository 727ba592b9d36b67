"""The recursive checker, with a box of rates in place of one generator."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from csl.explicit import events
from csl.explicit.checker import Checker, times
from csl.explicit.expectations import Expected, earned_in
from csl.explicit.likelihood import Likelihood
from csl.explicit.truth import Truth
from csl.logic.syntax import Expectation, Next, Quantity, SteadyState
from csl.robust.expander import Expander
from csl.robust.models import OverBox
from ctmc.budget import Budget
from ctmc.expr.syntax import Expr, names
from ctmc.jit.kernels import Floats, Mask
from ctmc.network.family import Box, Family, shares_in
from ctmc.ode.tube import system
from ctmc.ode.tube.intervals import ONE, UP, Intervals
from ctmc.ode.tube.substitution import substituted
from ctmc.solve.enclosure import Accuracy, Enclosure
from ctmc.solve.graph import bsccs, reaching
from ctmc.solve.ranged.box import RateBox
from ctmc.solve.ranged.chebyshev import Model
from ctmc.solve.ranged.expansion import Phase
from ctmc.solve.ranged.long_run import gathered, steady_state
from ctmc.solve.ranged.transient import expected_at, probability_at
from ctmc.statespace.chain import Chain

_EFFORT = 1e-7  # the width comes from the box, so a second try would gain nothing


class BoxChecker(Checker):
    """What it finds to hold, or to fail, does so for every choice in the box.

    A chain with a frontier may be asked only about P and R with time bounds. With an
    `expander`, those come from polynomials in the shares.
    """

    def __init__(
        self,
        chain: Chain,
        family: Family,
        box: Box,
        rates: RateBox,
        labels: Mapping[str, Expr],
        budget: Budget,
        expander: Expander | None = None,
    ) -> None:
        super().__init__(chain, labels, _EFFORT, budget)
        self.family, self.box, self.rates, self.expander = family, box, rates, expander
        self.efforts, self.frontier = (_EFFORT,), None

    def _expectation(self, formula: Expectation, goal: Truth | None) -> Expected:
        return _Expected(self.chain, None, formula, goal, self.budget, self)

    def _likelihood(self, quantity: Quantity) -> Likelihood:
        graph, rates, budget = self.chain.matrix, self.rates, self.budget
        if isinstance(quantity, SteadyState):
            goal = self.truth(quantity.condition)
            return Likelihood.of(lambda goal: _Settle(graph, goal, rates=rates), budget, goal)
        low, high = times(window := quantity.path.window)
        if isinstance(path := quantity.path, Next):
            goal, loops = self.truth(path.operand), self._loops
            return Likelihood.of(
                lambda goal: _Jump(graph, goal, low, high, loops, rates=rates), budget, goal
            )

        def until(through: Mask, goal: Mask) -> events.Event:
            goal = goal & (not window.strict or high != 0)
            time, expander = None if high is None else high - low, self.expander
            reach = _Reach(
                graph,
                through,
                goal,
                time,
                rates=rates,
                expander=expander,
                is_negation_asked=negated,
            )
            waits = low or (window.strict and high is None)
            return _Wait(graph, through, low, reach) if waits else reach

        left, right, negated = self.as_until(path)
        # A run that comes to the frontier may yet reach the goal, unless it has lost already.
        is_open = self.chain.frontier & left.possibly
        right = Truth(
            right.surely & ~(is_open & (low > 0 or window.strict)), right.possibly | is_open
        )
        likelihood = Likelihood.of(until, budget, left, right)
        return likelihood.opposite if negated else likelihood


@dataclass(eq=False)
class _Reach(events.Reach):
    rates: RateBox = field(kw_only=True)
    expander: Expander | None = field(kw_only=True)
    is_negation_asked: bool = field(kw_only=True)  # by the formula, as for G

    @property
    def sign(self) -> int:
        return 1 if self.negated == self.is_negation_asked else -1

    def _solve(self, uncertain: Mask, accuracy: Accuracy, budget: Budget) -> Enclosure:
        values = _ends(self)
        if self.time is None:
            return gathered(
                self.rates, uncertain, values, np.zeros(len(uncertain)), budget
            ).capped()
        if self.expander:
            return self.expander.enclosure(
                [_phase(self, values, self.time)], accuracy, sign=self.sign
            )
        return probability_at(self.rates, uncertain, values, self.time, accuracy, budget)


@dataclass(eq=False)
class _Wait(events.Wait):
    def _solve(self, uncertain: Mask, accuracy: Accuracy, budget: Budget) -> Enclosure:
        rest = self._rest
        assert isinstance(rest, _Reach)
        if rest.expander and self.time and rest.time is not None:
            decided = Enclosure.exactly((~self.opposite.possible).astype(float))
            phases = [_phase(self, decided, self.time), _phase(rest, _ends(rest), rest.time)]
            return rest.expander.enclosure(phases, accuracy, sign=rest.sign)
        lost = Enclosure.exactly(np.full(len(uncertain), 1.0 * self.negated))
        values = rest.probability(accuracy.everywhere(), budget).where(self.through, lost)
        if rest.expander and self.time:
            return rest.expander.enclosure(
                [_phase(self, values, self.time)], accuracy, sign=rest.sign
            )
        return probability_at(rest.rates, uncertain, values, self.time, accuracy, budget)


def _ends(reach: events.Reach) -> Enclosure:
    """What a run is worth where it stops, or when the time is up."""
    ends = reach.possible if reach.negated else ~reach.opposite.possible
    return Enclosure.exactly(ends.astype(float))


def _phase(event: events.Event, values: Enclosure, time: Fraction) -> Phase:
    return Phase(event.possible & event.opposite.possible, Model.within(values), time)


@dataclass(eq=False)
class _Settle(events.Settle):
    rates: RateBox = field(kw_only=True)

    def _solve(self, uncertain: Mask, accuracy: Accuracy, budget: Budget) -> Enclosure:
        ends = np.where(uncertain, self.goal != self.negated, self.possible)
        return steady_state(self.rates, uncertain, ends.astype(float), budget)


@dataclass(eq=False)
class _Jump(events.Jump):
    """No state may have a loop."""

    rates: RateBox = field(kw_only=True)

    def _solve(self, uncertain: Mask, accuracy: Accuracy, budget: Budget) -> Enclosure:
        box = self.rates

        def rate_into(states: Mask) -> Intervals:
            ends = (box.low, box.low + box.width)
            low, high = (box.by_state(end[box.numbers] * states[box.targets]) for end in ends)
            return Intervals(low * (1 - 2 * box.rounding), high * (1 + 2 * box.rounding))

        def stays(time: Fraction) -> Intervals:
            return (-exits * Intervals.around(time)).exp()

        with np.errstate(all="ignore"):
            telling, others = (
                rate_into(self.goal != self.negated),
                rate_into(self.goal == self.negated),
            )
            exits, share = telling + others, ONE / (ONE + others / telling)
            share = share.where(telling.high > 0, Intervals.exactly(0.0))
            in_time = stays(self.low)
            if self.high is not None:
                in_time *= ONE - stays(self.high - self.low)
            value = ONE - in_time * (ONE - share) if self.negated else in_time * share
        found = Enclosure(np.fmax(value.low, 0), np.fmin(value.high, 1))
        return found.where(uncertain, self.known)


@dataclass(eq=False)
class _Expected(Expected):
    checker: BoxChecker

    def values(self, accuracy: Accuracy) -> Enclosure:
        found, frontier = self._expanded(accuracy) or super().values(accuracy), self.chain.frontier
        if not frontier.any():
            return found
        lower, upper = np.full(len(frontier), -np.inf), np.full(len(frontier), np.inf)
        with np.errstate(all="ignore"):
            start = Intervals(found.lower[0], found.upper[0]).widened(np.asarray(self._unseen))
        lower[0], upper[0] = np.fmax(start.low, -np.inf), np.fmin(start.high, np.inf)
        return Enclosure(lower, upper)

    def _expanded(self, accuracy: Accuracy) -> Enclosure | None:
        """The rewards are scaled by a power of two, to be at most 1 in all."""
        if not ((expander := self.checker.expander) and (time := self._time)):
            return None
        for tried, known in self._found:
            if tried.covers(accuracy):
                return known
        expr, values = self._rewards()
        inside, is_sum = ~self.chain.frontier, self.question.measure == "C"
        most = float(np.maximum(-values.lower, values.upper).max(initial=0, where=inside))
        if not (1e-100 < most < 1e100 and 1e-100 < time < 1e100):
            return None
        unit = 2.0 ** math.frexp(1.001 * most * (float(time) if is_sum else 1))[1]
        nothing = Model.within(Enclosure.up_to(0.0, len(inside)))
        model = self._over(expr).model(expr) if shares_in([expr]) else Model.within(values)
        model = model.where(inside, nothing).scaled(1 / unit)
        everywhere = np.ones_like(inside)
        phase = (
            Phase(everywhere, nothing, time, model) if is_sum else Phase(everywhere, model, time)
        )
        found = expander.enclosure([phase], accuracy, unit)
        self._found.append((accuracy, Enclosure(found.lower * unit, found.upper * unit)))
        return self._found[-1][1]

    @cached_property
    def _unseen(self) -> float:
        """What the runs from the start that come to the frontier add, by Hölder's inequality."""
        from csl.robust.fluid import with_spread  # loads SciPy
        from ctmc.ode.tube.envelope import NORM, Envelope

        checker, frontier, time = self.checker, self.chain.frontier, self._time
        network, spread = with_spread(checker.family, checker.box)
        if time is None or system.refusal(network, ""):
            return np.inf
        reward = substituted(earned_in(network, self.question), {}, network.labels)
        cone = system.System(network, names(reward), [time], spread)
        norm = Envelope(cone).norm(substituted(reward, cone.phases[0].known, {}))
        ends, accuracy = Enclosure.exactly(1.0 * frontier), Accuracy(0.1, 1e-30)
        leak = expected_at(checker.rates, ~frontier, ends, time, accuracy, self.budget).upper[0]
        length = float(time) if self.question.measure == "C" else 1.0
        return float(norm * leak ** (1 - 1 / NORM) * length * UP)

    def _rewards(self) -> tuple[Expr, Enclosure]:
        family = self.checker.family
        if not shares_in([expr := earned_in(family.open, self.question)]):
            return super()._rewards()
        expr = substituted(expr, {}, family.open.labels)
        found = self._over(expr).enclosure(expr)
        return expr, Enclosure(np.fmax(found.lower, -np.inf), np.fmin(found.upper, np.inf))

    def _over(self, expr: Expr) -> OverBox:
        family = self.checker.family
        species = [name for name in names(expr) if name in family.open.species]
        counts = np.array(list(map(self.chain.counts, species)), float)
        counts = counts.reshape(len(species), self.chain.states)
        return OverBox(species, counts, family.shares, self.checker.box)

    def _solver(self, goal: Mask | None, accuracy: Accuracy) -> Callable[[Floats], Enclosure]:
        graph, rates, budget, time = self.chain.matrix, self.checker.rates, self.budget, self._time
        everywhere, is_sum = np.ones(graph.size, bool), self.question.measure == "C"

        def total(moving: Mask, endless: Mask, rewards: Floats) -> Enclosure:
            nothing = Enclosure.up_to(0.0, graph.size)
            found = gathered(rates, moving & ~endless, nothing, rewards, budget)
            return Enclosure.exactly(np.full(graph.size, np.inf)).where(endless, found)

        def solve(rewards: Floats) -> Enclosure:
            if goal is not None:
                return total(~goal, reaching(graph, ~goal, ~reaching(graph, ~goal, goal)), rewards)
            if time is not None:
                earning, values = (
                    reaching(graph, everywhere, rewards > 0),
                    Enclosure.exactly(rewards),
                )
                return expected_at(rates, earning, values, time, accuracy, budget, is_sum)
            recurs = bsccs(graph) >= 0
            earning = reaching(graph, everywhere, recurs & (rewards > 0))
            if is_sum:
                return total(~recurs, earning, rewards)
            return steady_state(rates, earning, rewards * recurs, budget)

        return solve
