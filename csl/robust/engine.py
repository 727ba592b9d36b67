"""The search for the extremes of a query, and for a choice that breaks a comparison."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache

from csl.logic.binding import is_condition
from csl.logic.responses import as_comparison, as_response, conjuncts
from csl.logic.syntax import Filter, Quantile, Threshold
from csl.result import Choice, Extremes, Result, Verdict, width
from csl.robust.boxes import Bounds, Boxes, Question
from csl.robust.search import Cover, Piece, Samples
from ctmc.budget import Budget
from ctmc.errors import LimitError
from ctmc.expr.syntax import Expr
from ctmc.network import Network
from ctmc.network.family import Family, Point, shares_in

# The plain answer to a formula on a network, perhaps in the worst case.
Plain = Callable[[Network, Expr, bool], Result]

_NO_DIGITS = 1e-11  # a tube tells a probability no better than this
_TOO_WIDE = (
    "the bounds over the ranges did not come near enough to values that are attained; "
    "ask for a larger `precision`, or give fewer or narrower ranges"
)
_TOO_CLOSE = (
    "no choice was found to break it, but the bounds over the ranges are too wide to prove it; "
    "give fewer or narrower ranges, or move the bound"
)


class RobustEngine:
    """It answers for every network of a family."""

    def __init__(
        self,
        family: Family,
        bounds: Bounds,
        plain: Plain,
        labels: Mapping[str, Expr],
        precision: float,
        budget: Budget,
        most_boxes: int | None = None,
    ) -> None:
        self.family, self.bounds, self.plain, self.labels = family, bounds, plain, labels
        self.precision, self.budget = precision, budget
        self.name, self.figures = bounds.name, bounds.figures
        self.most_boxes = most_boxes or bounds.most_boxes
        self.network_at = lru_cache(maxsize=128)(family.at)
        self._decided: dict[Expr, Result] = {}

    def refusal(self, formula: Expr) -> str | None:
        if shares := shares_in([formula, *self.labels.values()]):
            name = self.family.names[self.family.shares.index(min(shares))]
            return f"a formula cannot depend on '{name}', which has a range"
        return self.bounds.refusal(formula)

    def answers(self, formula: Expr, worst_case: bool) -> Iterator[Result]:
        if not is_condition(formula):
            yield from _Search(self, formula, False).extremes()
        elif len(parts := conjuncts(formula)) == 1:
            if formula not in self._decided:
                for result in _Search(self, formula, worst_case).decision():
                    yield result
                self._decided[formula] = result
            yield self._decided[formula]
        else:
            found = []
            for part in parts:
                *_, result = self.answers(part, worst_case)
                found.append(replace(result, lower=None, upper=None))
                if result.verdict == "fails":
                    yield found[-1]
                    return
            whole = Result(verdict="holds", vacuous=any(part.vacuous for part in found))
            yield next((part for part in found if part.verdict == "unknown"), whole)


class _Search:
    def __init__(self, engine: RobustEngine, formula: Expr, worst_case: bool) -> None:
        self.engine, self.family = engine, engine.family
        self.formula, self.worst_case = formula, worst_case
        self.results: dict[Point, Result] = {}
        self._attained = cache(self._with_digits)
        self.samples = Samples(self.family, self._score)
        is_smooth = not isinstance(formula, Quantile) and engine.bounds.has_polynomials(formula)
        guess = self._at(self.family.middle).value if isinstance(formula, Quantile) else None
        boxes = Boxes(engine.bounds, Question(formula, worst_case, engine.precision, guess or 1.0))
        self.cover = Cover(self.family, boxes.pieces, is_smooth, engine.precision)

    def extremes(self) -> Iterator[Result]:
        cover, samples = self.cover, self.samples
        yield self._result("unknown", _TOO_WIDE)
        self._explore()
        for sign in (-1, 1):
            samples.at(samples.corner(sign))
        while True:
            lower, upper = cover.ends
            gaps = {sign: self._gap(sign) for sign in (-1, 1)}
            sign = max(gaps, key=gaps.__getitem__)
            if gaps[sign] <= self._allowed(lower, upper):
                yield self._result(None)
                return
            piece = max(cover.pieces, key=lambda piece: piece.end(sign))
            yield self._result("unknown", self._reason(_TOO_WIDE))
            if self._is_over() or self._is_stuck():
                return
            for point in self._leads(piece, sign) or [samples.candidate(piece.box, sign)]:
                samples.at(point)
            is_wide = self._gap(sign) > self._allowed(lower, upper)
            if is_wide and not cover.refine(piece, sign, self._size):
                return

    def decision(self) -> Iterator[Result]:
        cover, samples = self.cover, self.samples
        worse = _worse_side(self.formula)
        point: Point | None = self.family.middle
        while True:
            if point is not None:
                self._at(point)
            if any(result.verdict == "fails" for result in self.results.values()):
                yield self._result("fails")
                return
            doubts = [p for p in cover.pieces if p.result.verdict != "holds" and worse in p.signs]
            if not doubts:
                yield self._result("holds")
                return
            piece = max(doubts, key=lambda piece: piece.end(worse))
            yield self._result("unknown", self._reason(_TOO_CLOSE))
            if self._is_over() or self._is_stuck():
                return
            if not samples.slopes:
                self._explore()
                samples.at(point := samples.corner(-1))
                continue
            for lead in self._leads(piece, worse):
                samples.at(lead)
            if any(result.verdict == "fails" for result in self.results.values()):
                continue
            point = samples.candidate(piece.box, -1)
            if piece.result.verdict == "fails" or not cover.refine(piece, worse, self._size):
                if point in self.results:
                    return
            elif (samples.at(point) or 0) > 0 and point not in self.results:
                point = None  # by the guess at its slack, it is not worth a proof

    def _leads(self, piece: Piece, sign: int) -> list[Point]:
        """Where a polynomial is extreme. In a compound formula, either end may be the one."""
        leads = piece.insight.leads if piece.insight.blur < 1 else {}
        return [leads[sign]] if leads and piece.insight.cores else list(leads.values())

    @property
    def _size(self) -> float:
        return max((abs(result.value or 0) for result in self.results.values()), default=0) or 1.0

    def _explore(self) -> None:
        self.samples.measure_slopes()
        self.cover.weights = list(map(abs, self.samples.slopes))

    def _at(self, point: Point) -> Result:
        if point not in self.results:
            network = self.engine.network_at(point)
            self.results[point] = self.engine.plain(network, self.formula, self.worst_case)
        return self.results[point]

    def _score(self, point: Point) -> float | None:
        """The value of a query. For a condition, less is worse."""
        if not is_condition(self.formula):
            return self._at(point).value
        if (slack := self.engine.bounds.slack(self.formula, point)) is not None:
            return slack
        return -_worse_side(self.formula) * _number(self._at(point))

    def _gap(self, sign: int) -> float:
        """Between an end of the enclosure and a value that is surely attained or passed."""
        ends = [r.lower if sign > 0 else r.upper for r in self.results.values()]
        attained = max((sign * end for end in ends if end is not None), default=-math.inf)
        bound = max(piece.end(sign) for piece in self.cover.pieces)
        return 0.0 if bound == attained else bound - attained

    def _allowed(self, lower: float, upper: float) -> float:
        size = max((abs(end) for end in (lower, upper) if math.isfinite(end)), default=0.0)
        # A tube tells a probability no better than its risk.
        return max(self.engine.precision * size, 3e-12 * (self.engine.name == "fluid"))

    def _is_over(self) -> bool:
        return self.engine.budget.expired() or self.cover.tried >= self.engine.most_boxes

    def _is_stuck(self) -> bool:
        """No box can be answered if a point in it cannot. A few more may still break a formula."""
        return sum(result.verdict == "unknown" for result in self.results.values()) > 2 + len(
            self.family.shares
        )

    def _reason(self, otherwise: str) -> str:
        """If a single choice cannot be answered, that is what to mend."""
        unknown = (r.reason for r in self.results.values() if r.verdict == "unknown")
        return next(unknown, None) or otherwise

    def _result(self, verdict: Verdict | None, reason: str | None = None) -> Result:
        lower, upper = self.cover.ends
        has_number = any(piece.result.lower is not None for piece in self.cover.pieces)
        usual = self.results.get(self.family.middle, Result(verdict=None))
        broken = next((r for r in self.results.values() if r.verdict == "fails"), usual)
        return Result(
            verdict=verdict,
            lower=lower if has_number else None,
            upper=upper if has_number else None,
            witness=broken.witness,
            vacuous=usual.vacuous,
            reason=reason,
            extremes=self._extremes(),
        )

    def _extremes(self) -> Extremes | None:
        family, found = self.family, self.results
        numbers = {point: _number(r) for point, r in found.items() if r.verdict != "unknown"}
        if not numbers:
            return None
        worse = _worse_side(self.formula)
        broken = [point for point in numbers if found[point].verdict == "fails"]
        ends = [pick(numbers, key=numbers.__getitem__) for pick in (min, max)]
        worst = sorted(broken, key=lambda point: -worse * numbers[point])[:1]
        choices = {
            point: Choice(self._attained(point), family.constants(point), family.describe(point))
            for point in {*ends, *worst}
        }
        least, greatest = sorted((choices[point] for point in ends), key=lambda c: c.value)
        effects = dict(zip(family.names, map(abs, self.samples.slopes), strict=False))
        return Extremes(least, greatest, choices[worst[0]] if worst else None, effects)

    def _with_digits(self, point: Point) -> float:
        """A comparison may be decided long before its number has digits."""
        engine, result = self.engine, self.results[point]
        allowed = max(engine.precision / 10 * abs(result.value or 0), _NO_DIGITS)
        is_vague = result.lower is not None and width(result) > allowed
        if is_vague and (query := _compared(self.formula)) and not engine.bounds.refusal(query):
            with suppress(LimitError):
                asked = engine.plain(engine.network_at(point), query, False)
                return _number(min(result, asked, key=width))
        return _number(result)


def _compared(condition: Expr) -> Expr | None:
    """The number that it compares, in the worst state where its trigger holds."""
    trigger, response = as_response(condition) or (None, condition)
    compared = as_comparison(response)
    number = response.quantity if isinstance(response, Threshold) else compared and compared[0]
    if not (number and trigger):
        return number
    return Filter("max" if _worse_side(condition) > 0 else "min", number, trigger)


def _number(result: Result) -> float:
    """A condition with no number of its own is 1 where it holds."""
    return float(result.verdict == "holds") if result.value is None else result.value


def _worse_side(condition: Expr) -> int:
    """1 if the number that it compares must be small, and else -1."""
    _, response = as_response(condition) or (None, condition)
    compared = as_comparison(response)
    sign = response.comparison if isinstance(response, Threshold) else compared and compared[1]
    return 1 if sign in ("<", "<=") else -1
