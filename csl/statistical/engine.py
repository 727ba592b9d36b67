"""The statistical engine: one P or one R, judged by simulation."""

import math
import operator
from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import partial

from csl.explicit.answers import answer
from csl.explicit.checker import DEFAULT_PRECISION, Checker, times
from csl.explicit.expectations import earned_in
from csl.logic.binding import MIRRORED, as_threshold, is_condition, number_of
from csl.logic.responses import as_comparison
from csl.logic.syntax import (
    LETTERS,
    Deadlock,
    Eventually,
    Expectation,
    Initial,
    Path,
    Probability,
    SteadyState,
    Threshold,
    Window,
    operands,
)
from csl.result import Figures, Result, Verdict
from csl.statistical import confidence, rewards
from csl.statistical.sampling import UNDECIDED_RUNS, Sample, Sampling, enlarged
from ctmc import Budget, InputError, LimitError, Network, explore
from ctmc.expr.syntax import Apply, Expr, Label, Literal, Name, Node, reads_clock, species_in, walk
from ctmc.network.kinetics import value_in
from ctmc.ssa.trials import (
    AT_A_DEAD_END,
    Question,
    constant_truth,
)
from ctmc.ssa.walker import Simulator

_EVENTS_WITH_NO_DEADLINE = 1_000_000
_SMALL_CHAIN = 200_000  # states


class StatisticalEngine:
    """Statistical model checking. Its intervals are confidence intervals."""

    name = "statistical"

    def __init__(
        self, network: Network, labels: Mapping[str, Expr], sampling: Sampling, budget: Budget
    ) -> None:
        self.network, self.labels, self.sampling, self.budget = network, labels, sampling, budget
        self.simulator = Simulator(network, sampling.seed, budget)
        self.figures = Figures()

    def refusal(self, formula: Expr) -> str | None:
        try:
            if not self._is_about_the_start(formula):
                self.question(formula)
        except InputError as error:
            return error.message
        return None

    def _is_about_the_start(self, formula: Expr) -> bool:
        return is_condition(formula) and all(
            node.name in self.network.labels
            if isinstance(node, Label)
            else isinstance(node, Apply | Literal | Name)
            for node in walk(formula)
        )

    def question(self, formula: Expr) -> tuple[Question, bool]:
        """What to ask of each run, and whether the path formula says the opposite."""
        compared = as_comparison(formula)
        if isinstance(number := compared[0] if compared else formula, Expectation):
            return self._reward_question(number), False
        match _normal(formula):
            case Threshold(Probability(path)) | Probability(path):
                return self._question(path)
            case Threshold(SteadyState()) | SteadyState():
                raise _refusal("no run of finite length shows the long run (S)", formula)
        raise _refusal("it takes one P over X, F, G, U or W, or one R over I, C or F", formula)

    def answers(self, formula: Expr, worst_case: bool) -> Iterator[Result]:
        if self._is_about_the_start(formula):
            holds = value_in(self.simulator.first_state(), formula, self.network.labels)
            yield Result(verdict="holds" if holds else "fails")
            return
        question, negated = self.question(formula := _normal(formula))
        if question.reward:
            compared = as_comparison(formula)
            judge = partial(_compared, *compared[1:]) if compared else None
            yield from rewards.estimates(
                self._simulator_for(question), question, self.sampling, judge
            )
            return
        threshold = formula if isinstance(formula, Threshold) else None
        # No number of runs confirms a bound of 0 or 1.
        is_sure = threshold and number_of(threshold.bound) in (0, 1)
        if is_sure and not self.network.has_protocol:
            with suppress(LimitError):
                limits = self.budget.changed(max_states=_SMALL_CHAIN)
                chain = explore(self.network, budget=limits)
                checker = Checker(chain, self.labels, DEFAULT_PRECISION, self.budget)
                yield replace(answer(checker, formula, worst_case), engine="explicit")
                return
        if constant_truth(self.simulator, question.goal) is False:
            value = float(negated)
            yield Result(
                verdict=_verdict(threshold, value, value) if threshold else None,
                lower=value,
                upper=value,
            )
        else:
            yield from self._sample(question, negated, threshold)

    def _sample(
        self, question: Question, negated: bool, threshold: Threshold | None
    ) -> Iterator[Result]:
        risk, width = 1 - self.sampling.confidence, self.sampling.precision
        looks = confidence.looks_for_a_width(width, risk)
        if threshold:  # a bound near 0 or 1 needs a narrower interval
            bound = float(number_of(threshold.bound))
            looks, width = (
                confidence.looks_without_end(risk),
                width * (2 * min(bound, 1 - bound) or 0.01),
            )
        simulator = self._simulator_for(question)
        sample, found, lower, upper = Sample(), None, 0.0, 1.0
        for planned, share in looks:
            runs = min(planned, self.sampling.max_runs)
            sample = enlarged(sample, runs, simulator, question)
            yes, no = (sample.no, sample.yes) if negated else (sample.yes, sample.no)
            low, high = confidence.interval(yes, no, runs, share)
            # After a time-out the newest interval may be wide, and the one before still holds.
            if found is None or not self.budget.expired() or high - low < upper - lower:
                lower, upper, undecided = low, high, sample.undecided
                found = Result(verdict=None, lower=low, upper=high, runs=runs, undecided=undecided)
            if threshold and (verdict := _verdict(threshold, lower, upper)) != "unknown":
                yield replace(found, verdict=verdict)
                return
            if not threshold and upper - lower <= width:
                yield found
                return
            reason = self._reason_to_stop(found, yes, no, share, width, threshold)
            yield replace(found, verdict="unknown", reason=reason or UNDECIDED_RUNS)
            if reason:
                return

    def _simulator_for(self, question: Question) -> Simulator:
        simulator = copy(self.simulator)
        if question.is_next or AT_A_DEAD_END.name in species_in(question[:2], {}):
            simulator = Simulator(self.network, simulator.seed, self.budget, every_jump=True)
        simulator.horizon = question.high
        return simulator

    def _reason_to_stop(
        self,
        found: Result,
        yes: int,
        no: int,
        risk: float,
        width: float,
        threshold: Threshold | None,
    ) -> str | None:
        assert found.runs and found.lower is not None and found.upper is not None
        if self.budget.expired():
            return self.budget.out_of_time().message
        # However many runs there are, the interval will cover this much.
        least = confidence.interval(0, found.runs - yes, found.runs, risk)[1]
        most = confidence.interval(found.runs - no, 0, found.runs, risk)[0]
        if threshold:
            bound = number_of(threshold.bound)
            is_hopeless = found.undecided == found.runs >= 50 or least < bound < most
        else:
            is_hopeless = most - least > width
        if is_hopeless:
            return UNDECIDED_RUNS
        if found.runs >= self.sampling.max_runs:
            return f"{found.runs:,} runs were not enough; raise `max_runs` or `precision`"
        if found.upper - found.lower <= width:
            return "the probability is too near its bound; lower `precision`, or use the chain"
        return None

    def _reward_question(self, asked: Expectation) -> Question:
        """I and C are runs that never reach their goal, and end at their time bound."""
        if asked.argument is None:
            what = "the long run (S)" if asked.measure == "S" else "all time (C with no bound)"
            raise _refusal(f"no run of finite length shows {what}", asked)
        if reads_clock(reward := earned_in(self.network, asked)):
            raise _refusal("its reward depends on the clock", asked)
        path = Eventually(Literal(False), Window(high=asked.argument), place=asked.place)
        if asked.measure == "F":
            path = Eventually(asked.argument, Window(), place=asked.place)
        return self._question(path)[0]._replace(reward=reward, at_the_end=asked.measure == "I")

    def _question(self, path: Path) -> tuple[Question, bool]:
        *before, last = map(self._plain, operands(path))
        first, letter = before[0] if before else Literal(True), LETTERS[type(path)]
        through, goal = first, Apply("!", (last,)) if letter in "GW" else last
        if letter == "W":
            through, goal = Apply("&", (first, goal)), Apply("&", (Apply("!", (first,)), goal))
        low, high = times(path.window)
        if path.window.strict and high == 0 and letter != "X":
            goal = Literal(False)
        most_events = self.sampling.max_events or (
            _EVENTS_WITH_NO_DEADLINE if high is None else 2**62
        )
        ends = (
            float(min(low, Fraction(10**300))),
            math.inf if high is None else float(min(high, Fraction(10**300))),
        )
        if self.network.has_protocol:
            if letter == "X" or AT_A_DEAD_END.name in species_in([through, goal], {}):
                why = "X or deadlock where there are events or rates that depend on time"
                raise InputError(f"the statistical engine cannot judge {why}", path.place)
            if path.window.strict and high:  # an event may come at the very end
                ends = ends[0], math.nextafter(ends[1], 0)
        strict = path.window.strict and high is None
        return Question(
            through, goal, *ends, strict, letter == "X", min(most_events, 2**62)
        ), letter in "GW"

    def _plain(self, condition: Expr) -> Expr:
        """With only the network's own labels left in it."""
        match condition:
            case Label(name) if name in self.network.labels:
                return condition
            case Label(name) if name in self.labels:
                return self._plain(self.labels[name])
            case Initial():
                start = self.network.start.items()
                return Apply(
                    "&",
                    (
                        Literal(True),
                        *(Apply("=", (Name(s), Literal(Fraction(n)))) for s, n in start),
                    ),
                )
            case Deadlock():
                return Apply("=", (AT_A_DEAD_END, Literal(Fraction(1))))
            case Apply(_, arguments):
                return replace(condition, arguments=tuple(map(self._plain, arguments)))
            case Literal() | Name():
                return condition
        raise _refusal(
            "a nested P, S, R or filter needs a value in every state of a run", condition
        )


def _normal(formula: Expr) -> Expr:
    if isinstance(formula, Apply) and formula.operator in MIRRORED:
        return as_threshold(formula.arguments[0], formula.operator, formula.arguments[1]) or formula
    return formula


def _verdict(threshold: Threshold, lower: float, upper: float) -> Verdict:
    return _compared(threshold.comparison, number_of(threshold.bound), lower, upper)


def _compared(sign: str, bound: Fraction, lower: float, upper: float) -> Verdict:
    compare = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
    ends = {compare[sign](end, bound) for end in (lower, upper)}  # Python compares these exactly
    return "unknown" if len(ends) > 1 else "holds" if True in ends else "fails"


def _refusal(why: str, formula: Node) -> InputError:
    return InputError(
        f"the statistical engine cannot judge this: {why}; use `engine=explicit`", formula.place
    )
