"""Bounds over a box, from a tube in which each share is one more species."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from csl.fluid.engine import FluidEngine
from csl.fluid.question import Question
from csl.fluid.slack import slack_of
from csl.logic.syntax import Initial
from csl.result import Figures, Result
from csl.robust.search import Effort, Insight
from ctmc.budget import Budget
from ctmc.expr.spans import at_share
from ctmc.expr.syntax import Apply, Expr, Literal, Name, walk
from ctmc.network import Event, Network
from ctmc.network.family import Box, Family, Point, with_shares
from ctmc.ode.tube.path import Path
from ctmc.ode.tube.system import Spread, System

_FINE = 1e-9  # a box is halved before its tube is that thin


class TubeBounds:
    name = "fluid"
    most_boxes = 300

    def __init__(self, family: Family, labels: Mapping[str, Expr], budget: Budget) -> None:
        self.family, self.labels, self.budget = family, labels, budget
        self.figures = Figures()
        self.nominal = FluidEngine(family.nominal, labels, _FINE, budget)

    def refusal(self, formula: Expr) -> str | None:
        nodes = (node for expr in (formula, *self.labels.values()) for node in walk(expr))
        if self.family.starts and any(isinstance(node, Initial) for node in nodes):
            return 'with a range on a starting amount, there is no one state for "init"'
        network, _ = with_spread(self.family, self.family.cube)
        return FluidEngine(network, self.labels, _FINE, self.budget).refusal(formula)

    def over(self, formula: Expr, box: Box, worst_case: bool) -> Result:
        network, spread = with_spread(self.family, box)
        engine = FluidEngine(network, self.labels, _FINE, self.budget, spread)
        *_, result = engine.answers(formula, worst_case)
        return result

    def has_polynomials(self, formula: Expr) -> bool:
        return False

    def expanded(
        self, formula: Expr, box: Box, worst_case: bool, effort: Effort
    ) -> tuple[Result, Insight]:
        return self.over(formula, box, worst_case), Insight()

    def slack(self, formula: Expr, point: Point) -> float | None:
        network = self.family.at(point)
        question = Question(formula, network, self.labels)
        with np.errstate(all="ignore"):
            path = Path(System(network, question.read, question.times), self.budget)
            return slack_of(question, path)


def with_spread(family: Family, box: Box) -> tuple[Network, Spread]:
    """Each share's species runs from 0 to twice `half` across the box.

    That is about as large as the counts, which keeps the Jacobian balanced.
    """
    half = 2 ** min(max([2**20, *family.nominal.start.values()]).bit_length(), 50)
    lead = "_" * max(
        map(len, [*family.open.scope.species, *family.open.constants, *family.open.formulas])
    )
    species = [f"{lead}_{number}" for number in range(len(family.shares))]
    values = {
        share: at_share(
            (Literal(low), Literal(high)),
            Apply("*", (Literal(Fraction(1, 2 * half)), Name(name))),
        )
        for share, name, low, high in zip(family.shares, species, *box, strict=True)
    }
    starts = {name: with_shares(value, values) for name, value in family.starts.items()}
    old = family.open
    counts = {
        "initial": {n: c * (n not in starts) for n, c in old.initial.items()}
        | dict.fromkeys(species, half),
        "fixed": {n: c * (n not in starts) for n, c in old.fixed.items()},
    }
    network = family.instance(values, units=None, **counts)
    if starts:
        network = network.replaced(events=[Event(starts, Fraction(0)), *network.events])
    factors = tuple(with_shares(factor, values) for factor in family.factors)
    return network, Spread(frozenset(species), factors)
