"""An expected reward, from the mean of what runs earn.

The interval is proved where that has a bound of a useful size. Otherwise it rests on the central
limit theorem, and the result says so: runs too rare to have been seen might earn any amount.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from csl.result import Result, Verdict
from csl.statistical import confidence
from csl.statistical.confidence import Moments
from csl.statistical.sampling import UNDECIDED_RUNS, Sample, Sampling, enlarged
from ctmc import InputError, ModelWarning
from ctmc.expr.syntax import Literal, species_in
from ctmc.jit.kernels import Floats
from ctmc.network.conservation import upper_bounds
from ctmc.network.kinetics import value_in
from ctmc.network.reaction import MAX_COUNT
from ctmc.ssa.trials import AT_A_DEAD_END, Question, span_of
from ctmc.ssa.walker import Simulator

Judge = Callable[[float, float], Verdict]  # of an interval

_USEFUL_SPAN = 100  # times the scale of the sample; a proof takes runs in proportion to that
_ROUNDING = 1e-9  # relative, in what one run earns
_ENOUGH_ALIKE = 10**5  # runs
_TOO_NEAR = "the expectation is too near its bound; lower `precision`, or use the chain"


def estimates(
    simulator: Simulator, question: Question, sampling: Sampling, judge: Judge | None
) -> Iterator[Result]:
    """Ever better ones. With a `judge`, they are of a comparison."""

    def result(lower: float, upper: float, runs: int | None = None) -> Result:
        verdict = judge(lower, upper) if judge else None
        return Result(verdict=verdict, lower=lower, upper=upper, runs=runs, undecided=runs and 0)

    least, most = _span(simulator, question)
    found = result(least, most)
    if _is_a_point(least, most) or found.verdict in ("holds", "fails"):
        yield found if found.verdict != "unknown" else replace(found, reason=_TOO_NEAR)
        return
    tried, reason = Sample(), None
    for planned, risk in confidence.looks_without_end(1 - sampling.confidence):
        runs = min(planned, sampling.max_runs)
        tried = enlarged(tried, runs, simulator, question)
        if tried.no and question.high == math.inf:  # one run that never reaches the goal is proof
            yield result(math.inf, math.inf, runs)
            return
        if tried.undecided:
            budget = simulator.budget
            reason = budget.out_of_time().message if budget.expired() else UNDECIDED_RUNS
            if not budget.expired():  # the earlier runs were no fair guide
                found = replace(result(least, most, runs), undecided=tried.undecided)
            yield replace(found, verdict="unknown", reason=reason)
            return

        sample = tried.earned
        scale = max(abs(sample.mean), sample.sd) or (most - least)
        has_spread = sample.sd > _ROUNDING * abs(sample.mean)
        radius = confidence.bernstein_radius(sample, most - least, risk)
        found = result(*_around(sample, radius, least, most), runs)
        is_provable = most - least <= _USEFUL_SPAN * scale < math.inf
        is_settled = found.verdict in ("holds", "fails")
        if has_spread and not (is_provable or is_settled):
            radius = min(radius, normal := confidence.normal_radius(sample, risk))
            found = result(*_around(sample, radius, least, most), runs)
            found = replace(found, warnings=(_doubt(question, most - least),) * (normal < math.inf))
        is_narrow = 2 * radius <= sampling.precision * scale < math.inf
        if found.verdict in ("holds", "fails") or (is_narrow and not judge):
            yield found
            return
        if is_narrow:
            reason = _TOO_NEAR
        elif runs >= sampling.max_runs:
            reason = f"{runs:,} runs were not enough; raise `max_runs` or `precision`"
        elif runs >= _ENOUGH_ALIKE and not (has_spread or is_provable):
            reason = f"every run earned {sample.mean:.6g}, which says nothing of rarer ones"
        yield replace(found, verdict="unknown", reason=reason or "more runs are needed")
        if reason:
            return


def _is_a_point(least: float, most: float) -> bool:
    return most - least <= 4 * _ROUNDING * abs(least) < math.inf


def _around(sample: Moments, radius: float, least: float, most: float) -> tuple[float, float]:
    radius += _ROUNDING * (abs(sample.mean) + sample.sd)
    return max(sample.mean - radius, least), min(sample.mean + radius, most)


def _doubt(question: Question, span: float) -> ModelWarning:
    bound = "no known bound" if span == math.inf else "no known bound that is near enough to help"
    message = (
        f"what a run earns has {bound}, so the interval rests on the normal approximation: "
        "it is wrong if runs too rare to be seen earn much"
    )
    message += ", or never reach the goal" * (question.high == math.inf)
    return ModelWarning("normal-approximation", message)


def _span(simulator: Simulator, question: Question) -> tuple[float, float]:
    """The least and the most that a run can earn."""
    network = simulator.network
    assert question.reward
    if question.high == 0 and not question.at_the_end:
        return 0.0, 0.0
    is_plain = AT_A_DEAD_END.name not in species_in([question.goal], {})
    if is_plain and value_in(simulator.first_state(), question.goal, network.labels):
        return 0.0, 0.0
    if question.high == 0:
        exact = value_in(simulator.first_state(), question.reward, network.labels)
        return span_of(network, Literal(exact), _counts(simulator))
    least, most = span_of(network, question.reward, _counts(simulator))
    if question.at_the_end:
        return least, most
    if question.high == math.inf:
        return 0.0 if least >= 0 else -math.inf, math.inf
    least, most = least * question.high, most * question.high
    return least - _ROUNDING * abs(least), most + _ROUNDING * abs(most)


def _counts(simulator: Simulator) -> Floats:
    """By species, the least and the most that ranges, caps and conservation laws allow."""
    network, counts = simulator.network, simulator.tables.ranges[:-1].copy()
    bounds = dict(network.caps)
    with suppress(InputError):  # events break conservation laws
        bounds |= upper_bounds(network)
    counts[:, 1] = np.minimum(counts[:, 1], [bounds.get(s, MAX_COUNT) for s in network.species])
    return np.where(abs(counts) < MAX_COUNT, counts, np.copysign(np.inf, counts))
