"""For each goal with a deadline, the least one that would pass."""

import math
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

import numpy as np

from crncheck.report.curves.curve import Curve
from crncheck.report.curves.plan import NO_CHAIN, Curves
from crncheck.report.curves.question import Question
from csl.engine import Method, ModelChecker
from csl.logic.monotony import direction
from csl.logic.syntax import Always, Probability, Quantile, Threshold, Window
from ctmc import Budget, Chain, Network
from ctmc.expr.syntax import Apply, Expr, Literal, Name
from ctmc.statespace.explorer import network_of
from goals import Verification

_TIME = "(deadline)"
_NOMINAL = " That is with each rate at the middle of its range; at the ends it may not pass."
_SMALL = 50_000  # transitions; a larger chain has its answer read off the curve, which is free
_FINE, _COARSE, _DIGITS = 1e-5, 0.02, 4


def deadlines_of(
    model: Network | Chain, verification: Verification, curves: Curves, budget: Budget
) -> dict[Question, str]:
    """A sentence for each question that has a curve, or that the fluid engine answered."""
    network, found = network_of(model), {}
    is_ranged = bool(network.uncertainty or verification.tolerance)
    is_small = 0 < (verification.transitions or 0) <= _SMALL and not is_ranged
    for question, curve in curves.items():
        if not (quantile := _quantile(question)) or (isinstance(curve, str) and curve != NO_CHAIN):
            continue
        time = None if is_small or isinstance(curve, str) else _read_off(curve, quantile)
        if time is None and not budget.expired():
            nominal = network.replaced(uncertainty=None) if is_ranged else model
            method = Method.of("auto", _FINE if is_small else _COARSE)
            (result,) = ModelChecker(nominal, [quantile], {}, method, budget).results([quantile])
            time = result.upper if quantile.extreme == "min" else result.lower
            if result.verdict == "unknown" and time in (0, math.inf):
                continue
        if time is not None:
            found[question] = _sentence(quantile, time, network) + _NOMINAL * is_ranged
    return found


def _quantile(question: Question) -> Quantile | None:
    if question.slides or question.comparison is None or question.bound in (None, 0, 1):
        return None
    assert question.bound is not None
    path = replace(question.path, window=Window(None, Name(_TIME), question.path.window.strict))
    condition: Expr = Threshold(Probability(path), question.comparison, Literal(question.bound))
    extreme = "min" if direction(condition, _TIME) > 0 else "max"
    if question.trigger:
        always = Always(Apply("=>", (question.trigger, condition)), Window())
        condition = Threshold(Probability(always), ">=", Literal(Fraction(1)))
    return Quantile(extreme, _TIME, condition)


def _read_off(curve: Curve, quantile: Quantile) -> float | None:
    """The best of the curve's times that surely passes, if the next one does not."""
    bound = float(curve.question.bound or 0)
    passes = (
        curve.lower > bound if ">" in (curve.question.comparison or "") else curve.upper < bound
    )
    if curve.is_sparse or not passes.any() or (passes.all() and quantile.extreme == "max"):
        return None
    return float((np.min if quantile.extreme == "min" else np.max)(curve.times[passes]))


def _sentence(quantile: Quantile, time: float, network: Network) -> str:
    is_least = quantile.extreme == "min"
    if time in (0, math.inf):
        return f"{'Any' if (time == 0) == is_least else 'No'} time bound would pass."
    rounded = Context(_DIGITS, ROUND_CEILING if is_least else ROUND_FLOOR).plus(
        Decimal(f"{time:.12g}")
    )
    shown = network.units.show_time(float(rounded)) if network.units else f"{float(rounded):g}"
    if is_least:
        return f"The least deadline found to pass is {shown}."
    return f"The longest time found to pass is {shown}."
