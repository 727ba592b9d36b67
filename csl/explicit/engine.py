"""The choice among the whole chain, a reduced one, and a finite state projection."""

import math
import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from csl.explicit import long_run
from csl.explicit.answers import answer
from csl.explicit.checker import Checker
from csl.explicit.reachability import MOST_STEPS
from csl.explicit.reduction import Reduction, reduction_of, species_for
from csl.explicit.time_bounded import Rounds
from csl.logic.binding import is_condition
from csl.logic.horizon import horizon_of
from csl.logic.responses import triggers_of
from csl.result import Figures, Result
from ctmc.budget import Budget
from ctmc.errors import LimitError
from ctmc.expr.syntax import Expr
from ctmc.network import Network, protocols
from ctmc.network.cone_of_influence import cut_down
from ctmc.network.conservation import without_bounds
from ctmc.solve.transient.squaring import cost_in_steps
from ctmc.solve.transient.uniformization import jumps
from ctmc.statespace.chain import Chain
from ctmc.statespace.explorer import (
    WORTH_FACTORING,
    Explorer,
    ProductChain,
    chain_of,
    factored,
    network_of,
)
from ctmc.statespace.growth import UnboundedError
from ctmc.statespace.moves import EVERYWHERE

if TYPE_CHECKING:
    from ctmc.statespace.product import Product
    from ctmc.statespace.saturation import Census

LARGE = 2_000_000  # states; a smaller chain is built whole, so that a fault in any state is found
WORTH_A_CONE = 100_000  # transitions of a chain that is built
WORTH_A_PROJECTION = 5e9  # steps times transitions, on a chain that is built
_PATIENCE = 40  # times that, for a comparison: some twenty seconds
_TRIAL_SHARE = 1 / 500  # of that work; a round takes several passes, and the next is far dearer
_FACTORED = 4  # a step of a state in Kronecker form is as dear as so many transitions
_SUSPICIOUS = 200_000  # states; from here on, it pays to ask whether the counts have bounds
_SEARCH_SHARE = 0.25  # of the time that is left, for a search that a projection could replace
_NEAR = 4  # a projection saves nothing on a chain that is not so many times larger


@dataclass(frozen=True)
class _Whole:
    """A checker on all the states that matter."""

    checker: Checker
    reduction: Reduction

    def work(self, horizon: Fraction) -> float:
        """Steps times transitions, with no shortcut."""
        matrix = self.checker.chain.matrix
        steps = jumps(matrix, ~matrix.dead_ends, horizon)
        return min(steps, cost_in_steps(matrix, ~matrix.dead_ends, steps)) * len(matrix.targets)


class ExplicitEngine:
    """Proved enclosures from the states of the chain. The `formulas` share one chain."""

    name = "explicit"

    def __init__(
        self,
        model: Network | Chain,
        formulas: Sequence[Expr],
        labels: Mapping[str, Expr],
        precision: float,
        budget: Budget,
    ) -> None:
        self.model, self.network, self.formulas = model, network_of(model), formulas
        self.labels, self.precision, self.budget = labels, precision, budget
        self.figures = Figures(0, 0)
        self._whole: _Whole | None = None
        self._cones: dict[tuple[str, ...], _Whole | None] = {}  # by their species
        self._limit: LimitError | None = None  # why the whole chain cannot be had
        self._paused: Explorer | None = None
        self._has_looked = False

    def refusal(self, formula: Expr) -> str | None:
        return protocols.refusal(self.network, "the explicit engine")

    def answers(self, formula: Expr, worst_case: bool) -> Iterator[Result]:
        """A formula with a horizon starts on a projection, unless the whole chain is quick."""
        horizon = horizon_of(formula, self.labels)
        if horizon and self._is_large and (yield from self._factored(formula, worst_case, horizon)):
            return
        self._look()
        if self._may_be_infinite:
            reduction = reduction_of(self.network, [formula], self.labels)
            if horizon is None or long_run.is_far_off(reduction.network, horizon, self.budget):
                yield from self._truncated(formula, worst_case, reduction)
                return
        built = self._cone_of(formula) or self._whole
        # A projection stops at a verdict, while a whole chain also gives the number compared.
        quick = WORTH_A_PROJECTION * (_PATIENCE if is_condition(formula) else 1)
        if horizon is not None and (work := built.work(horizon) if built else math.inf) > quick:
            is_over = yield from self._projected(formula, worst_case, horizon, work)
            if is_over:
                return
        if whole := self._whole_within(math.inf):
            self._count(whole.checker.chain)
            whole = built or whole
            yield whole.reduction.restored(answer(whole.checker, formula, worst_case))
        else:
            assert self._limit
            raise self._limit

    def _factored(
        self, formula: Expr, worst_case: bool, horizon: Fraction
    ) -> Generator[Result, None, bool]:
        """On the Kronecker form, unless a small projection does. Returns if that is the end."""
        from csl.explicit.factored import PlainUntil

        until, result = PlainUntil.of(formula, self.network, self.labels), Result(verdict="unknown")
        try:
            product = self._product if until else None
            if not (until and product and (question := until.on(product, self.budget))):
                return False
            if question.work > WORTH_A_PROJECTION and (
                yield from self._projected(formula, worst_case, horizon, _FACTORED * question.work)
            ):
                return True
            self._count(product.census)
            for result in question.results(self.precision, self.budget):
                yield result
        except LimitError:
            if self.budget.expired() or result.lower is not None:
                raise
            return False
        # Only the graph can show that a probability is exactly 0.
        return result.verdict != "unknown" or 0 < (result.lower or 0) <= (result.upper or 1) < 1

    @property
    def _is_large(self) -> bool:
        """Whether the chain is not at hand, even after a short search."""
        if isinstance(self.model, Chain):
            return isinstance(self.model, ProductChain)
        if not (self._has_looked or self._whole or self._limit):
            few = min(WORTH_FACTORING, (self.budget.max_states or math.inf) / 2)
            self._search(Reduction(self.network, self.network, EVERYWHERE), few)
        return not (self._whole or isinstance(self._limit, UnboundedError))

    @cached_property
    def _product(self) -> "Product | None":
        """The Kronecker form, if the chain reaches much of it."""
        if isinstance(self.model, ProductChain):
            product: Product | None = self.model.product
        else:
            with self.figures.building():
                product = factored(self._reduction.network, self.budget)
        if not product or product.census.states * _NEAR < product.matrix.size:
            return None
        return product if product.network is self.network or product.census.states > LARGE else None

    @cached_property
    def _may_be_infinite(self) -> bool:
        is_open = isinstance(self._limit, UnboundedError)
        return is_open or (not self._whole and bool(without_bounds(self.network)))

    def _truncated(self, formula: Expr, worst_case: bool, reduction: Reduction) -> Iterator[Result]:
        """Where that leaves doubt, a chain that is not known to be infinite is searched further."""
        result = Result(verdict="unknown")
        for result in long_run.answers(
            reduction, formula, self.labels, self.precision, self.budget, self.figures, worst_case
        ):
            yield result
        if result.verdict == "unknown" and (
            whole := self._whole_within(self.budget.max_states or _NEAR * LARGE)
        ):
            yield whole.reduction.restored(answer(whole.checker, formula, worst_case))

    def _projected(
        self, formula: Expr, worst_case: bool, horizon: Fraction, work: float
    ) -> Generator[Result, None, bool]:
        """Returns whether that is the end. If not, the whole chain goes on, with its `work`."""
        reduction = reduction_of(self.network, [formula], self.labels)
        is_open = isinstance(self._limit, UnboundedError)
        rounds = Rounds(
            formula, worst_case, horizon, reduction, self.labels, self.precision, self.budget,
            self.figures, may_explode=is_open,
        )  # fmt: skip
        result = Result(verdict="unknown")
        try:
            for result in rounds:
                states, transitions = self.figures.states or 0, self.figures.transitions or 0
                if self._whole:
                    self._count(self._whole.checker.chain)
                yield result
                # On a stiff chain, one pass backwards with polynomials beats many rounds.
                if result.verdict == "unknown" and (
                    rounds.steps * transitions > _TRIAL_SHARE * work
                    or (
                        (self._whole or rounds.steps > MOST_STEPS)
                        and self._whole_within(_NEAR * states)
                    )
                ):
                    return False
        except LimitError as limit:
            if is_open:
                yield replace(result, reason=limit.message)
                return True
            if self._limit or self.budget.expired():
                raise
            return False
        # Whether a trigger is vacuous shows only in all states.
        return bool(self._limit) or not (result.verdict == "unknown" or triggers_of(formula))

    def _cone_of(self, formula: Expr) -> _Whole | None:
        """The chain of the species that bear on one formula, if that is far smaller."""
        if not self._whole or self._whole.reduction.within != EVERYWHERE:
            return None
        chain = self._whole.checker.chain
        if chain.transitions < WORTH_A_CONE or chain.frontier.any():
            return None
        species = species_for(self.network, [formula], self.labels)
        if len(species) >= len(chain.network.species):
            return None
        if species not in self._cones:
            self._cones[species], network = None, cut_down(self.network, species)
            with suppress(LimitError), self.figures.building():
                explorer = Explorer(network, self.budget, EVERYWHERE)
                if explorer.ends_within(chain.states / _NEAR):
                    checker = Checker(explorer.chain(), self.labels, self.precision, self.budget)
                    reduction = Reduction(self.network, network, EVERYWHERE)
                    self._cones[species] = _Whole(checker, reduction)
        return self._cones[species]

    def _look(self) -> None:
        """Once, search the whole chain for as long as it seems small."""
        if self._has_looked:
            return
        self._has_looked, unreduced = True, Reduction(self.network, self.network, EVERYWHERE)
        if isinstance(self.model, Chain):
            self._whole = _Whole(self._checker(chain_of(self.model, self.budget)), unreduced)
        if self._whole or self._limit:
            return
        horizons = [horizon_of(formula, self.labels) for formula in self.formulas]
        seconds = self.budget.seconds_left() if set(horizons) != {None} else None
        deadline = time.monotonic() + _SEARCH_SHARE * (seconds or math.inf)
        suspicious = min(_SUSPICIOUS, (self.budget.max_states or math.inf) / 2, LARGE)
        self._search(unreduced, suspicious, deadline)
        if self._paused and not without_bounds(self.network):
            self._search(unreduced, LARGE, deadline)
        elif self._paused and None not in horizons:
            # Not all growth shows as a stretch that repeats.
            self._limit = UnboundedError("the chain may be infinite")
        if None not in horizons:
            self._paused = None  # its memory is better spent on projections

    def _whole_within(self, states: float) -> _Whole | None:
        """The whole chain, reduced if it is large, if it has no more than so many states."""
        if not (self._whole or self._limit):
            self._search(self._reduction, states)
        return self._whole if self._whole and self._whole.checker.chain.states <= states else None

    @cached_property
    def _reduction(self) -> Reduction:
        return reduction_of(self.network, self.formulas, self.labels)

    def _search(self, reduction: Reduction, states: float, deadline: float = math.inf) -> None:
        """It ends with the whole chain or a limit, or else is paused."""
        explorer, self._paused = self._paused, None
        try:
            with self.figures.building():
                if not explorer or not reduction.is_searched_by(explorer):
                    del explorer
                    explorer = Explorer(reduction.network, self.budget, reduction.within)
                if explorer.ends_within(states, deadline):
                    self._whole = _Whole(self._checker(explorer.chain()), reduction)
                else:
                    self._paused = explorer
        except LimitError as limit:
            self._limit = limit.with_traceback(None)  # which would hold the states found so far

    def _checker(self, chain: Chain) -> Checker:
        self._count(chain)
        return Checker(chain, self.labels, self.precision, self.budget)

    def _count(self, chain: "Chain | Census") -> None:
        self.figures.states, self.figures.transitions = chain.states, chain.transitions
