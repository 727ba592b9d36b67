"""P over `a U<=t b` or its like, on a chain in Kronecker form."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from csl.explicit.answers import TOO_CLOSE, TOO_WIDE
from csl.explicit.reachability import Reachability
from csl.logic.binding import is_plain, number_of
from csl.logic.syntax import Always, Eventually, Threshold, Until, WeakUntil
from csl.result import Result
from ctmc.budget import Budget
from ctmc.errors import InputError
from ctmc.expr.syntax import Apply, Expr, Label, Literal, Node, rewritten
from ctmc.jit.kernels import Mask
from ctmc.network import Network
from ctmc.solve.transient.one_state import MOST_JUMPS, expected_from
from ctmc.statespace.product import Product

_FEWEST_JUMPS = 1e-9


@dataclass(frozen=True)
class PlainUntil:
    """The formula's path is `left U right`, or the negation of that. Both are plain."""

    question: Reachability
    left: Expr
    right: Expr
    negated: bool

    @staticmethod
    def of(formula: Expr, network: Network, labels: Mapping[str, Expr]) -> "PlainUntil | None":
        def spelled_out(node: Node) -> Node:
            if isinstance(node, Label) and node.name in labels:
                return rewritten(labels[node.name], spelled_out)
            return node

        def no(operand: Expr) -> Expr:
            return Apply("!", (operand,))

        if not (question := Reachability.of(formula, labels)):
            return None
        match rewritten(question.path, spelled_out):
            case Eventually(goal):
                found = PlainUntil(question, Literal(True), goal, False)
            case Always(safe):
                found = PlainUntil(question, Literal(True), no(safe), True)
            case Until(left, right):
                found = PlainUntil(question, left, right, False)
            case WeakUntil(left, right):
                found = PlainUntil(question, no(right), Apply("&", (no(left), no(right))), True)
        return found if is_plain(found.left, network) and is_plain(found.right, network) else None

    def on(self, product: Product, budget: Budget) -> "Factored | None":
        """None where the flat chain does better, or must judge a condition that has no value."""
        try:
            goal = product.states_where(self.right, budget)
            moving = product.states_where(
                Apply("&", (self.left, Apply("!", (self.right,)))), budget
            )
        except InputError:
            return None
        if not (moving[product.start] and goal.any()):
            return None
        jumps = Fraction(product.matrix.fastest(moving)) * self.question.time
        if not _FEWEST_JUMPS < jumps < MOST_JUMPS:
            return None
        return Factored(self, product, moving, goal, float(jumps) * int(moving.sum()))


@dataclass(frozen=True, eq=False)
class Factored:
    """Its `work` is steps times states."""

    until: PlainUntil
    product: Product
    moving: Mask
    goal: Mask
    work: float

    def results(self, precision: float, budget: Budget) -> Iterator[Result]:
        """Up to the first that is decided. Near 1, the digits are in the opposite event."""
        question, product = self.until.question, self.product
        is_compared = isinstance(formula := question.formula, Threshold)
        is_opposite = isinstance(formula, Threshold) and number_of(formula.bound) > Fraction(1, 2)
        values = self.goal if self.until.negated == is_opposite else ~self.goal
        for found in expected_from(
            product.matrix, product.start, self.moving, values, question.time, precision, budget
        ):
            lower, upper = Fraction(found.lower[0]), Fraction(found.upper[0])
            ends = (1 - upper, 1 - lower) if is_opposite else (lower, upper)
            if (result := question.result(*ends, precision)).verdict != "unknown":
                yield result
                return
            yield replace(result, reason=TOO_CLOSE if is_compared else TOO_WIDE)
