"""A formula that looks only so far ahead, on ever larger finite state projections."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

from csl.explicit.answers import answer, narrowed, size_of, width_of
from csl.explicit.checker import Checker
from csl.explicit.counterexample import shortened
from csl.explicit.reachability import Reachability
from csl.explicit.reduction import Reduction
from csl.logic.binding import is_condition
from csl.result import Figures, Result
from ctmc.budget import Budget
from ctmc.errors import LimitError
from ctmc.expr.syntax import Expr
from ctmc.solve.transient.laguerre import Laguerre
from ctmc.solve.transient.squaring import cost_in_steps
from ctmc.solve.transient.uniformization import jumps
from ctmc.statespace.chain import Chain
from ctmc.statespace.lyapunov.beyond import Certificates
from ctmc.statespace.refinement import Leak, Refinement, leak_of

# Work is transitions times steps.
_LITTLE_WORK, _MOST_WORK, _MOST_IMPLICIT = 1e9, 2e12, 1e11
_FEW_STATES, _MOST_UNLIKELY_STATES = 5000, 2_000_000
_HOPELESS = 0.5  # a leak
_LEAKY, _MANY_STEPS = 1e-6, 3000  # past both, a round is not worth the checker's last digits
_BELOW_ROUNDING, _NOTHING, _NO_DIGITS = 1e-17, 1e-200, 1e-250
_BELOW_FLOOR = 0.1  # a smaller leak hardly shows beside the width that has other causes


@dataclass
class Rounds:
    """The results on ever larger projections. `steps` is what uniformization takes on the last."""

    formula: Expr
    worst_case: bool
    horizon: Fraction
    reduction: Reduction
    labels: Mapping[str, Expr]
    precision: float
    budget: Budget
    figures: Figures
    may_explode: bool
    steps: float = field(default=0.0, init=False)

    def __iter__(self) -> Iterator[Result]:
        """Ends with a decided result, or with one that no larger projection would narrow."""
        with self.figures.building():
            refinement = Refinement(self.reduction.network, self.budget, self.reduction.within)
        forwards = Reachability.of(self.formula, self.labels)
        best, leaked = Result(verdict="unknown"), [math.inf, math.inf]
        checker = self._checker(refinement)
        while not forwards and (early := self._hopeless_leak(checker.chain)):
            with self.figures.building():
                refinement.grow(early, self.precision)
            checker = self._checker(refinement)
        while True:
            before, is_rough = best, False
            attempt = forwards and forwards.attempt(checker, refinement.expected / 100)
            if attempt:
                result = attempt.result
            else:
                self._refuse_hopeless_work(checker.chain, is_stuck=leaked[-1] > leaked[-2] / 2)
                if is_rough := leaked[-1] > _LEAKY and self._is_long(checker.chain):
                    checker.efforts = checker.efforts[:1]
                result = answer(checker, self.formula, self.worst_case)
            best = narrowed(best, self.reduction.restored(result))
            yield best
            if result.witness:
                checker_of = partial(
                    Checker, labels=self.labels, precision=self.precision, budget=self.budget
                )
                shorter = shortened(result, self.formula, refinement.projection, checker_of)
                yield narrowed(best, self.reduction.restored(shorter))
            if best.verdict != "unknown" or not checker.chain.frontier.any():
                return
            if not is_condition(self.formula) and size_of(best) + width_of(best) < _NO_DIGITS:
                return
            if self.budget.expired():
                raise self.budget.out_of_time()

            leak = attempt.leak if attempt else leak_of(checker.chain, self.horizon, self.budget)
            leaked.append(leak.total)
            wanted = self._wanted(result, leak)
            if attempt and (negligible := _BELOW_FLOOR * attempt.floor) > wanted:
                wanted = negligible
                if leak.total < negligible:
                    forwards = None
                    continue
            if is_rough and leak.total < _BELOW_ROUNDING:
                checker = self._checker(refinement)
                continue
            if leak.total < _NOTHING and self._is_dear(checker.chain):
                raise _gave_up(checker.chain, "runs that leave those are too rare to measure")
            if not attempt and self._is_at_an_end(before, best, leak, checker.chain):
                return
            del checker, attempt
            with self.figures.building():
                refinement.grow(leak, wanted)
            checker = self._checker(refinement)

    def _checker(self, refinement: Refinement) -> Checker:
        with self.figures.building():
            chain = refinement.projection.chain()
        self.figures.states, self.figures.transitions = chain.states, chain.transitions
        self.steps = jumps(chain.matrix, ~chain.frontier, self.horizon)
        return Checker(chain, self.labels, self.precision, self.budget)

    def _hopeless_leak(self, chain: Chain) -> Leak | None:
        """On a stiff chain even a small round is dear, and settles no query if most runs leave."""
        if is_condition(self.formula) or chain.states > _FEW_STATES or not self._is_dear(chain):
            return None
        leak = leak_of(chain, self.horizon, self.budget)
        return leak if leak.total > _HOPELESS and not self.budget.expired() else None

    def _wanted(self, result: Result, leak: Leak) -> float:
        """The leak at which a query would be precise, if its width goes with the leak."""
        if is_condition(self.formula) or not 0 < width_of(result) < math.inf:
            return 0.0
        return leak.total * min(self.precision * size_of(result) / width_of(result), 0.5)

    def _is_at_an_end(self, before: Result, best: Result, leak: Leak, chain: Chain) -> bool:
        """Whether the width has other causes than the leak: rounding, say, or a nested tie."""
        is_stalled = width_of(best) >= width_of(before) / 2 and self._is_dear(chain)
        is_narrow = width_of(best) < 1e-9 * size_of(best)
        return leak.total < _BELOW_ROUNDING * size_of(best) and (is_narrow or is_stalled)

    def _is_long(self, chain: Chain) -> bool:
        return self.steps > _MANY_STEPS and bool(chain.frontier.any())

    def _is_dear(self, chain: Chain) -> bool:
        return self.steps * chain.transitions > _LITTLE_WORK or chain.states > _MOST_UNLIKELY_STATES

    def _refuse_hopeless_work(self, chain: Chain, is_stuck: bool) -> None:
        """A chain that explodes leaks as much from every projection, at ever higher rates."""
        steps = min(self.steps, cost_in_steps(chain.matrix, ~chain.frontier, self.steps))
        implicit = Laguerre(chain.matrix, ~chain.frontier, self.horizon, self.budget)
        if steps * chain.transitions > _MOST_WORK and implicit.cost(_MOST_IMPLICIT) == math.inf:
            advice = "ask for a larger `precision` or a shorter time, or use `engine=statistical`"
            raise _gave_up(chain, f"a narrower enclosure would take {steps:.0e} steps; {advice}")
        is_suspect = is_stuck and self.steps * chain.transitions > 2 * _LITTLE_WORK
        network = self.reduction.network
        if self.may_explode and is_suspect and Certificates.of(network).may_explode(self.budget):
            raise _gave_up(chain, "the chain may even explode in a finite time")


def _gave_up(chain: Chain, why: str) -> LimitError:
    return LimitError(f"a projection of {chain.states:,} states was not enough, and {why}")
