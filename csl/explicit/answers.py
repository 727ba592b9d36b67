"""From the values in every state of a chain to the result at its start."""

import math
from dataclasses import replace

from csl.explicit import filters
from csl.explicit.checker import Checker
from csl.explicit.counterexample import witness
from csl.explicit.truth import Truth
from csl.logic.binding import MIRRORED, is_condition, number_of
from csl.logic.responses import as_comparison, as_response, triggers_of
from csl.logic.syntax import Expectation, Threshold
from csl.result import Result
from ctmc.expr.intervals import Interval
from ctmc.expr.syntax import Apply, Expr
from ctmc.solve.enclosure import NEGLIGIBLE, Enclosure


def answer(checker: Checker, formula: Expr, worst_case: bool = False) -> Result:
    """Check a bound formula. `Engine.answers` says what the worst case is."""
    if not is_condition(formula):
        return _measure(checker, formula)
    result = _decide(checker, formula)
    if worst_case:
        lower, upper = _worst(checker, formula) or (None, None)
        return replace(result, lower=lower, upper=upper)
    return result


def narrowed(best: Result, result: Result) -> Result:
    """The later result, within the enclosure of the earlier."""
    if best.lower is None or best.upper is None or result.lower is None or result.upper is None:
        return best if result.verdict == "unknown" and best.lower is not None else result
    return replace(result, lower=max(best.lower, result.lower), upper=min(best.upper, result.upper))


def width_of(result: Result) -> float:
    return math.inf if result.lower is None or result.upper is None else result.upper - result.lower


def size_of(result: Result) -> float:
    """The least magnitude in the enclosure."""
    if result.lower is None or result.upper is None:
        return 0.0
    return max(result.lower, -result.upper, 0.0)


def _worst(checker: Checker, formula: Expr) -> Interval | None:
    trigger, response = as_response(formula) or (None, formula)
    states = checker.reachable(trigger) if trigger else Truth.exactly(checker.start)
    if not states.possibly.any():
        return None
    subject: Expr = response
    if isinstance(response, Threshold):
        likelihood = checker.likelihood(response.quantity)
        likelihood.near(number_of(response.bound), checker.efforts[0], states.possibly)
        values, sign, subject = likelihood.known, response.comparison, response.quantity
    elif checker.is_plain(response):
        values, sign = checker.truth(response, states.possibly).as_numbers(), ">"
    elif compared := as_comparison(response):
        values, sign = checker.refined(compared[0], states.possibly, lambda _: True), compared[1]
        subject = compared[0]
    else:
        return None
    unseen = checker.unseen(trigger, subject) if trigger else None
    worst = filters.least if ">" in sign else filters.greatest
    return worst(*filters.with_unseen(values, states, unseen))


def _is_vacuous(checker: Checker, formula: Expr) -> bool:
    if frontier := checker.frontier:
        return any(frontier.excludes(trigger) for trigger in triggers_of(formula))
    return any(not checker.truth(trigger).possibly.any() for trigger in triggers_of(formula))


def _decide(checker: Checker, formula: Expr) -> Result:
    verdict = checker.truth(formula, checker.start).verdict()
    result = Result(
        verdict=verdict,
        witness=witness(checker, formula) if verdict == "fails" else None,
        vacuous=_is_vacuous(checker, formula),
        reason=TOO_CLOSE if verdict == "unknown" else None,
    )
    if isinstance(formula, Threshold):
        known = checker.likelihood(formula.quantity).known
        lower, upper = float(known.lower[0]), float(known.upper[0])
        if upper - lower < 1 or 0 < number_of(formula.bound) < 1:
            return replace(result, lower=lower, upper=upper)
    match formula:
        case Apply(sign, (Expectation() as expected, _)) if sign in MIRRORED:
            known = checker.refined(expected, checker.start, lambda _: verdict != "unknown")
            return replace(result, lower=float(known.lower[0]), upper=float(known.upper[0]))
    return result


def _measure(checker: Checker, formula: Expr) -> Result:
    def is_precise(values: Enclosure) -> bool:
        lower, upper = float(values.lower[0]), float(values.upper[0])
        size = min(abs(lower), abs(upper))
        return lower == upper or upper - lower <= checker.precision * size < math.inf

    values = checker.refined(formula, checker.start, is_precise)
    lower, upper = float(values.lower[0]), float(values.upper[0])
    if is_precise(values):
        return Result(verdict=None, lower=lower, upper=upper)
    reason = _TOO_SMALL if max(abs(lower), abs(upper)) < 1e10 * NEGLIGIBLE else TOO_WIDE
    reason = _UNDEFINED if math.isinf(upper - lower) else reason
    return Result(verdict="unknown", lower=lower, upper=upper, reason=reason)


TOO_CLOSE = "a value could not be told apart from its bound; move the bound a little"
_TOO_SMALL = "the value is too close to 0 to have digits"
_UNDEFINED = "the value may be undefined or infinite, as when a divisor may be 0"
TOO_WIDE = (
    "rounding, or a nested comparison that is too close to call, keeps the enclosure this wide; "
    "ask for a larger `precision`, or a shorter time bound"
)
