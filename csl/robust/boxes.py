"""Bounds on one formula over boxes, worked out here or on a cluster."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Protocol

from csl.logic.syntax import Quantile
from csl.quantile import Bisection
from csl.result import Figures, Result
from csl.robust.search import Effort, Insight, Job, Piece
from ctmc.budget import Budget
from ctmc.errors import Error
from ctmc.expr.syntax import Expr
from ctmc.network.family import Box, Family, Point
from ctmc.parallel import attempts


class Bounds(Protocol):
    """What an engine adds to answer over ranges."""

    name: str
    figures: Figures
    most_boxes: int
    family: Family
    labels: Mapping[str, Expr]
    budget: Budget

    def __init__(self, family: Family, labels: Mapping[str, Expr], budget: Budget) -> None: ...

    def refusal(self, formula: Expr) -> str | None: ...

    def over(self, formula: Expr, box: Box, worst_case: bool) -> Result:
        """A verdict or an enclosure that is true of every choice in the box."""

    def has_polynomials(self, formula: Expr) -> bool:
        """Whether it may be `expanded`."""

    def expanded(
        self, formula: Expr, box: Box, worst_case: bool, effort: Effort
    ) -> tuple[Result, Insight]:
        """As `over`, with polynomials in the shares."""

    def slack(self, formula: Expr, point: Point) -> float | None:
        """A guess at how well a condition is met, if its probability would be no guide."""


@dataclass(frozen=True)
class Question:
    """What is asked of each box. The search for a quantile starts at the `guess`."""

    formula: Expr
    worst_case: bool
    precision: float
    guess: float

    def piece(self, bounds: Bounds, job: Job) -> Piece:
        formula, (box, effort) = self.formula, job
        if effort:
            result, insight = bounds.expanded(formula, box, self.worst_case, effort)
            return Piece(box, result, effort, insight)
        if not isinstance(formula, Quantile):
            return Piece(box, bounds.over(formula, box, self.worst_case))

        def check(condition: Expr) -> Result:
            return replace(bounds.over(condition, box, False), engine=bounds.name)

        bisection = Bisection(formula, check, bounds.budget, is_wide=True)
        *_, result = bisection.results(lambda _: self.precision, min(self.guess, 1e30))
        return Piece(box, result)


class Boxes:
    """Idle workers of a cluster bound the boxes that the search is `likely` to ask for next.

    It sees only those that it does ask for, so it takes the same steps as on one machine.
    """

    def __init__(self, bounds: Bounds, question: Question) -> None:
        self.bounds, self.question = bounds, question
        self._work = _Remote(type(bounds), bounds.family, bounds.labels, question)
        self._ready: dict[Job, Piece | Error] = {}

    def pieces(self, jobs: Sequence[Job], likely: Iterable[Job] = ()) -> list[Piece]:
        budget = self.bounds.budget
        if not budget.cluster or len(jobs) == 1:
            return [self.question.piece(self.bounds, job) for job in jobs]
        if due := [job for job in jobs if job not in self._ready]:
            spare = max(budget.cluster._threads() - len(due), 0)
            due += islice((job for job in likely if job not in self._ready), spare)
            self._ready.update(zip(due, attempts(self._work, due, budget), strict=True))
        return [self._taken(job) for job in jobs]

    def _taken(self, job: Job) -> Piece:
        if isinstance(found := self._ready.pop(job), Piece):
            return found
        if not self.bounds.budget.expired():
            raise found
        return Piece(job[0], Result(verdict="unknown"))


@dataclass
class _Remote:
    """On a worker, it builds the chain for its first box, and keeps it for the next."""

    kind: type[Bounds]
    family: Family
    labels: Mapping[str, Expr]
    question: Question

    @cached_property
    def _bounds(self) -> Bounds:
        return self.kind(self.family, self.labels, Budget())

    def __call__(self, job: Job, budget: Budget) -> Piece:
        bounds = copy(self._bounds)
        bounds.budget = budget
        return self.question.piece(bounds, job)
