"""Expected rewards by simulation, against closed forms and the explicit engine."""

from math import exp, inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import csl
import ctmc
from csl.statistical.confidence import Moments, bernstein_radius
from tests import dense

DECAY = "A -> B; A @i 10"
BIRTHS = "-> X [5]; formula loss = 1 - X; formula edge = 0.3 - 0.1 * min(X, 3)"
SERVER = """ctmc
module m
  busy : bool;
  [come] !busy -> 2 : (busy' = true);
  [poll] true -> 7 : true;
endmodule
rewards "polls" [poll] busy : 1; endrewards"""


def estimate(model, formula, **options):
    return csl.estimate(ctmc.parse(model), formula, **{"precision": 0.05, "seed": 1} | options)


@pytest.mark.parametrize(
    ("model", "formula", "value", "is_proved"),
    [
        (DECAY, 'R{"A"}=? [ I=1 ]', 10 / exp(1), True),
        (DECAY, 'R{"A"}=? [ C<=2 ]', 10 * (1 - exp(-2)), True),
        (DECAY, 'R{"A"}=? [ C<=1e9 ]', 10, False),
        (DECAY, 'R{"A"}=? [ F A=4 ]', 6, False),
        (DECAY, 'R{"time"}=? [ F "deadlock" ]', sum(1 / n for n in range(1, 11)), False),
        (BIRTHS, 'R{"X"}=? [ I=2 ]', 10, False),
        (BIRTHS, 'R{"loss"}=? [ C<=2 ]', -8, False),
        (BIRTHS, 'R{"edge"}=? [ F X=9 ]', 0.12, False),
        (SERVER, 'R{"polls"}=? [ C<=1 ]', 7 * (1 - (1 - exp(-2)) / 2), True),
        ("X -> [1]; at 1: X = 8", 'R{"X"}=? [ C<=2 ]', 8 * (1 - exp(-1)), False),
        ("-> X [rate = 4 * time]", 'R{"X"}=? [ I=2 ]', 8, False),
    ],
)
def test_closed_forms_and_what_they_rest_on(model, formula, value, is_proved):
    found = estimate(model, formula)
    assert found.verdict is None
    assert found.lower <= value <= found.upper <= found.lower + 0.06 * abs(value)
    assert ("normal-approximation" not in [w.kind for w in found.warnings]) == is_proved


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ('R{"A"}=? [ I=0 ]', 10),
        ('R{"A"}=? [ C<=0 ]', 0),
        ('R{"A"}=? [ F A=10 ]', 0),
        ('R{"time"}=? [ C<=3 ]', 3),
        ('R{"time"}=? [ F B=11 ]', inf),
    ],
)
def test_values_that_leave_no_doubt(formula, value):
    found = estimate(DECAY, formula)
    assert (found.lower, found.upper) == pytest.approx((value, value), rel=1e-8)


@settings(max_examples=15)
@given(dense.models(["0.3", "1", "2.5"], most_states=24), st.sampled_from(["I=0.7", "C<=1.5"]))
def test_intervals_contain_the_explicit_value(model, measure):
    text, formula = dense.network_text(model), f'R{{"A"}}=? [ {measure} ]'
    exact = csl.check(ctmc.parse(text), formula)
    found = estimate(text, formula, precision=0.2, confidence=1 - 1e-6)
    assert max(found.lower, exact.lower) <= min(found.upper, exact.upper)


def test_comparisons():
    verdicts = [estimate(DECAY, f'R{{"A"}}>={n} [ I=1 ]').verdict for n in (3, 3.679, 4.5, 11)]
    assert verdicts == ["holds", "unknown", "fails", "fails"]


def test_a_jackpot_that_no_run_has_seen_is_not_ruled_out():
    found = estimate("-> 1000000000000 X [1e-11]", 'R{"X"}<1 [ I=9 ]')
    assert (found.verdict, found.upper, "rarer" in found.reason) == ("unknown", inf, True)


def test_runs_that_are_cut_short_give_no_mean():
    found = estimate("-> X; X -> [rate = 2]", "T=? [ F X=30 ]", max_events=100)
    assert (found.verdict, found.lower, found.upper) == ("unknown", 0, inf)


@pytest.mark.parametrize(("measure", "reason"), [("S", "long run"), ("C", "all time")])
def test_measures_without_end_are_refused(measure, reason):
    with pytest.raises(ctmc.InputError, match=reason):
        estimate(DECAY, f'R{{"A"}}=? [ {measure} ]')


def test_threads_do_not_change_the_answer():
    one, two = (
        estimate(BIRTHS, 'R{"X"}=? [ C<=1 ]', budget=ctmc.Budget(threads=n)) for n in (1, 2)
    )
    assert (one.lower, one.upper) == (two.lower, two.upper)


def test_moments_merge():
    sample = np.random.default_rng(1).exponential(size=50)
    merged = Moments.of(sample[:7]).merged(Moments.of(sample[7:]))
    assert merged == pytest.approx((50, sample.mean(), *(50 * stats.moment(sample, [2, 3]))))


@pytest.mark.parametrize("chance", [0.002, 0.05, 0.5])
def test_the_proved_interval_keeps_its_risk_on_a_skewed_coin(chance):
    samples = [Moments.of(np.repeat([1.0, 0.0], [k, 300 - k])) for k in range(301)]
    misses = [abs(s.mean - chance) > bernstein_radius(s, 1, 0.01) for s in samples]
    assert stats.binom.pmf(range(301), 300, chance) @ misses <= 0.01
