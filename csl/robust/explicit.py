"""Bounds over a box, from the chain."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from csl.explicit.answers import answer, narrowed
from csl.logic.binding import number_of
from csl.logic.horizon import horizon_of
from csl.logic.syntax import Deadlock, Expectation, Filter, Next, Operator, Probability, Threshold
from csl.result import Figures, Result
from csl.robust.checker import BoxChecker
from csl.robust.expander import Expander
from csl.robust.firings import Firings, vanishing
from csl.robust.search import Effort, Insight
from ctmc.budget import Budget
from ctmc.expr.syntax import COMPARISONS, Apply, Expr, Label, Literal, Node, walk
from ctmc.network import protocols
from ctmc.network.conservation import without_bounds
from ctmc.network.family import Box, Family, Point, shares_in
from ctmc.network.rewards import loop_rate
from ctmc.solve.enclosure import Accuracy, Enclosure
from ctmc.solve.ranged.box import RateBox
from ctmc.solve.ranged.transient import expected_at
from ctmc.statespace.explorer import Explorer
from ctmc.statespace.refinement import Refinement, leak_of

_LARGE = 2_000_000  # states
_SMALL = 20_000  # transitions
_MOST_SHARES = 12  # with more, a polynomial has hardly room for its linear terms
_SMALL_LEAK = 1e-14


class ChainBounds:
    """All boxes and formulas share one chain, or a projection for each horizon."""

    name = "explicit"
    most_boxes = 4000

    def __init__(self, family: Family, labels: Mapping[str, Expr], budget: Budget) -> None:
        self.family, self.labels, self.budget = family, labels, budget
        self.figures = Figures(0, 0)
        self._firings: dict[Fraction | None, Firings] = {}
        self._whole_cube: BoxChecker | None = None  # the goals of a tree share subformulas

    def refusal(self, formula: Expr) -> str | None:
        if self.family.starts:
            name = next(iter(self.family.starts))
            return f"only the fluid engine takes a range on a starting amount, as on that of {name}"
        if loop_rate(self.family.nominal) and self._has(formula, Next):
            return "with ranges, X cannot be taken on a model whose commands may change nothing"
        if self._has(formula, Deadlock) and self._loops_may_stop:
            return '"deadlock" cannot be taken if a command that may change nothing has a range'
        return protocols.refusal(self.family.nominal, "the explicit engine")

    def over(self, formula: Expr, box: Box, worst_case: bool) -> Result:
        firings, checker = self._firings_for(formula), self._whole_cube
        may_vanish = self._is_numerical(formula)
        if not isinstance(rates := firings.within(box, may_vanish), RateBox):
            for point in box:
                if not isinstance(firings.within((point, point), may_vanish), RateBox):
                    raise vanishing(rates)
            return Result(verdict="unknown", reason=vanishing(rates).message)
        if not (checker and box == self.family.cube and checker.chain is firings.chain):
            checker = BoxChecker(firings.chain, self.family, box, rates, self.labels, self.budget)
            self._whole_cube = checker if box == self.family.cube else self._whole_cube
        return _answer(checker, formula, worst_case)

    def has_polynomials(self, formula: Expr) -> bool:
        nodes = (node for expr in (formula, *self.labels.values()) for node in walk(expr))
        return len(self.family.shares) <= _MOST_SHARES and any(map(_is_timed, nodes))

    def expanded(
        self, formula: Expr, box: Box, worst_case: bool, effort: Effort
    ) -> tuple[Result, Insight]:
        firings = self._firings_for(formula)
        if not isinstance(rates := firings.within(box, self._is_numerical(formula)), RateBox):
            return self.over(formula, box, worst_case), Insight()
        expander = Expander(box, rates, firings.model(box), effort, self.budget)
        chain, labels = firings.chain, self.labels
        checker = BoxChecker(chain, self.family, box, rates, labels, self.budget, expander)
        result = _answer(checker, formula, worst_case)
        if (
            result.verdict == "unknown"
            and expander.insight.blur > 0.01
            and chain.transitions < _SMALL
        ):
            # In a wide box the best and the worst rates may do better, and here they cost little.
            result = narrowed(result, self.over(formula, box, worst_case))
        if chain.frontier.any() or not self._is_one_number(formula):
            return result, replace(expander.insight, cores={})
        return result, expander.insight

    def slack(self, formula: Expr, point: Point) -> float | None:
        return None

    def _is_one_number(self, formula: Expr) -> bool:
        """Whether it is one P or R on plain conditions, or an inequality that bounds that."""
        match formula:
            case Threshold(quantity) | Apply("<" | "<=" | ">" | ">=", (quantity, Literal())):
                formula = quantity
        inner = (node for node in walk(formula) if node is not formula)
        is_nested = any(isinstance(node, Operator) or self._is_own_label(node) for node in inner)
        return isinstance(formula, Probability | Expectation) and not is_nested

    def _is_own_label(self, node: Node) -> bool:
        """A label of a property file may hide an operator."""
        return isinstance(node, Label) and node.name in self.labels

    def _is_numerical(self, formula: Expr) -> bool:
        """Whether the graph is asked only what is impossible, which fewer transitions keep so."""
        nodes = [node for expr in (formula, *self.labels.values()) for node in walk(expr)]
        bounds = {number_of(node.bound) for node in nodes if isinstance(node, Threshold)}
        is_timed = horizon_of(formula, self.labels) is not None and not bounds & {0, 1}
        # `P=? [ ... ] > 0` is read as such a bound too.
        is_compared = any(
            isinstance(part, Probability)
            for node in nodes
            if isinstance(node, Apply) and node.operator in COMPARISONS
            for part in node.arguments
        )
        return is_timed and not (is_compared or self._has(formula, Next, Deadlock, Filter))

    @property
    def _loops_may_stop(self) -> bool:
        """A loop is no transition, so nothing checks that its rate stays positive."""
        family, read = self.family, shares_in([loop_rate(self.family.open)])
        pairs = zip(family.shares, family.names, strict=True)
        return any(share in read and name in family.nominal.constants for share, name in pairs)

    def _has(self, formula: Expr, *kinds: type) -> bool:
        return any(isinstance(n, kinds) for e in (formula, *self.labels.values()) for n in walk(e))

    def _firings_for(self, formula: Expr) -> Firings:
        horizon = horizon_of(formula, self.labels)
        if None in self._firings or self._has(formula, Next, Deadlock, Filter):
            horizon = None
        if self._has(formula, Expectation) and not without_bounds(self.family.nominal):
            horizon = None  # a projection bounds a reward only at the start
        if horizon not in self._firings:
            with self.figures.building():
                whole = self._whole(is_needed=horizon is None)
                horizon = None if whole else horizon
                self._firings[horizon] = whole or self._projected(horizon or Fraction(0))
        chain = (firings := self._firings[horizon]).chain
        self.figures.states, self.figures.transitions = chain.states, chain.transitions
        return firings

    def _whole(self, is_needed: bool) -> Firings | None:
        network = self.family.nominal
        if not is_needed and without_bounds(network):
            return None
        explorer = Explorer(network, self.budget)
        if is_needed or explorer.ends_within(_LARGE):
            return Firings(self.family, explorer.chain(), self.budget)
        return None

    def _projected(self, horizon: Fraction) -> Firings:
        """It grows where the nominal network leaks, until no choice leaks much."""
        refinement, budget = Refinement(self.family.nominal, self.budget), self.budget
        while True:
            chain = refinement.projection.chain()
            firings, frontier = Firings(self.family, chain, budget), chain.frontier
            if not isinstance(rates := firings.within(self.family.cube, True), RateBox):
                raise vanishing(rates)
            leak = leak_of(chain, horizon, budget)
            if leak.total < _SMALL_LEAK:
                values, accuracy = (
                    Enclosure.exactly(1.0 * frontier),
                    Accuracy(0.1, _SMALL_LEAK / 10),
                )
                most = expected_at(rates, ~frontier, values, horizon, accuracy, budget).upper[0]
                if most < _SMALL_LEAK:
                    return firings
            if budget.expired():
                raise budget.out_of_time()
            if chain.states > _LARGE:
                return firings
            refinement.grow(leak, 0.0)
            if refinement.projection.found == chain.states:
                return firings


def _answer(checker: BoxChecker, formula: Expr, worst_case: bool) -> Result:
    result = answer(checker, formula, worst_case)
    return replace(result, vacuous=False) if checker.chain.frontier.any() else result


def _is_timed(node: Node) -> bool:
    match node:
        case Expectation(_, "I" | "C", Expr()):
            return True
        case Probability(path) if not isinstance(path, Next):
            return bool(path.window.low or path.window.high)
    return False
