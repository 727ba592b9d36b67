"""Chains on which plain methods crawl or lose their digits, against closed forms."""

from fractions import Fraction
from math import comb, exp, factorial

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components
from scipy.stats import binom

import csl
import ctmc
from ctmc.solve.enclosure import Accuracy
from ctmc.solve.graph import bsccs
from ctmc.solve.linear import portfolio
from ctmc.solve.matrix import RateMatrix
from ctmc.solve.transient.poisson import poisson
from ctmc.solve.transient.squaring import squared
from ctmc.solve.transient.uniformization import backward
from tests import dense


def assert_encloses(network, formula, expected, **options):
    result = csl.check(ctmc.parse(network), formula, **options)
    assert result.verdict is None
    assert result.lower <= expected <= result.upper


def binomial(n, k, p):
    return comb(n, k) * p**k * (1 - p) ** (n - k)


@pytest.mark.parametrize("mean", [1e-8, 0.5, 30.0, 800.0, 1e5, 1e9])
def test_poisson_weights_have_the_right_mean_and_variance(mean):
    series = poisson(mean)
    offsets = series.first + np.arange(len(series.weights)) - mean
    assert series.weights.sum() == pytest.approx(1, rel=1e-13)
    assert series.weights @ offsets == pytest.approx(0, abs=1e-9 * mean**0.5)
    assert series.weights @ offsets**2 == pytest.approx(mean, rel=1e-9)


def test_a_long_fair_walk():
    walk = "X -> 2 X [rate = 1]; X -> [rate = 1]; X @i 30000; X @max 100000"
    assert_encloses(walk, "P=? [ F X=100000 ]", Fraction(3, 10))


def test_a_walk_against_the_drift_down_to_1e_100():
    walk = "X -> 2 X [rate = 1]; X -> [rate = 2]; X @i 1; X @max 333"
    assert_encloses(walk, "P=? [ F X=333 ]", Fraction(1, 2**333 - 1))


def test_a_barrier_that_takes_more_jumps_than_a_double_can_count():
    wells = "-> X [rate = X < 2000 ? 1 : 3]; X -> [rate = X <= 2000 ? 3 : 1]; X @max 4000"
    assert_encloses(wells, "S=? [ X = 0 ]", Fraction(1, 3))


def test_a_well_with_two_rare_exits():
    well = "X -> 2 X [rate = X < 1500 ? 4 : 1]; X -> [rate = X <= 1500 ? 1 : 4]"
    weights = [Fraction(1)]
    for x in range(1, 3000):  # the classical formula for a birth-and-death chain
        weights.append(weights[-1] * Fraction(1 if x <= 1500 else 4, 4 if x < 1500 else 1))
    expected = sum(weights[:1400]) / sum(weights)
    assert_encloses(f"{well}; X @i 1400; X @max 3000", "P=? [ F X=3000 ]", expected)


def test_the_tail_of_a_long_run_distribution():
    weights = [Fraction(50**k, factorial(k)) for k in range(301)]
    assert_encloses("-> X [50]; X ->; X @max 300", "S=? [ X = 260 ]", weights[260] / sum(weights))


@pytest.mark.parametrize("count", [10, 60])
def test_a_stiff_chain_in_three_dimensions(count):
    stiff = "A <=> B [1e4, 1e4]; B <=> C [1e-4, 2e-4]; C <=> D [1e4, 1e4]; A @i 60"
    assert_encloses(stiff, f"S=? [ C = {count} ]", binomial(60, count, Fraction(1, 6)))


def test_a_stiff_race():
    race = "A <=> B [1e4, 1e4]; B -> C [1e-4]; A -> D [2e-4]; A @i 30"
    fast, to_c, to_d = 10**4, Fraction(1, 10**4), Fraction(2, 10**4)
    each = fast * to_c / ((fast + to_d) * (fast + to_c) - fast * fast)
    assert_encloses(race, "P=? [ F C=12 & D=18 ]", binomial(30, 12, each))


def test_a_rare_outcome_in_many_dimensions():
    ring = "A <=> B; B <=> C; C <=> D; D <=> E; E <=> A; A @i 20"
    assert_encloses(ring, "S=? [ E = 20 ]", Fraction(1, 5**20))


@pytest.mark.slow
@settings(max_examples=150)
@given(
    dense.models(["1e-4", "1", "1e4"], most_states=20),
    dense.quantities(dense.conditions([], [], depth=0), ["1"]).filter(
        lambda quantity: quantity[0] == "S" or (quantity[0] != "X" and quantity[1] == ("0", None))
    ),
)
def test_iteration_alone_encloses_the_direct_solution(model, quantity):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(portfolio, "dissect", lambda *_: (None, np.inf))
        result = csl.check(ctmc.parse(dense.network_text(model)), dense.text(quantity))
    truth = float(dense.Dense(model).value(quantity)[0])
    assert result.lower - 1e-130 <= truth <= result.upper + 1e-130


def test_a_wrong_guess_cannot_make_a_wrong_enclosure(monkeypatch):
    from ctmc.solve.linear.krylov import _Solver

    guess = _Solver._guess
    monkeypatch.setattr(portfolio, "dissect", lambda *_: (None, np.inf))
    monkeypatch.setattr(_Solver, "_guess", lambda *arguments: 0.7 * guess(*arguments))
    result = csl.check(ctmc.parse("X -> 2 X; X ->; X @i 3; X @max 10"), "P=? [ F X=10 ]")
    assert 0 < result.lower <= 0.3 <= result.upper < 1


def test_times_far_beyond_any_number_of_steps():
    assert_encloses("A <=> B [1, 3]; A @i 1", "P=? [ F[1e30,1e30] B=1 ]", 0.25)
    assert_encloses("A -> B; A -> C [3]; A @i 1", "P=? [ F<=1e15 B=1 ]", 0.25)


def test_a_small_stiff_chain_within_a_time():
    stiff = "A <=> B [1e4, 1e4]; B -> C [1e-4]; A @i 20"
    judge = dense.Dense(
        (
            [
                ((1, 0, 0), (0, 1, 0), "1e4"),
                ((0, 1, 0), (1, 0, 0), "1e4"),
                ((0, 1, 0), (0, 0, 1), "1e-4"),
            ],
            (1, 0, 0),
            1,
        ),
        exact=True,
    )
    each = judge.value(("F", ("0", "10000"), ("count", 2, "=", 1)))[0]
    assert_encloses(stiff, "P=? [ F<=10000 C=20 ]", each**20, precision=1e-5)


@settings(max_examples=40)
@given(dense.models(["1e-3", "1", "30"], most_states=20), st.data())
def test_squaring_agrees_with_uniformization(model, data):
    matrix = ctmc.explore(ctmc.parse(dense.network_text(model))).matrix
    draws = st.lists(
        st.sampled_from([0, 1e-50, 0.3, 1.0]), min_size=matrix.size, max_size=matrix.size
    )
    values, moving = np.array(data.draw(draws), float), np.array(data.draw(draws)) < 1
    moving[0] = True
    time = Fraction(300) / Fraction(matrix.exit_rates[moving].max()) / 3
    fast = squared(matrix, moving, values, time, ctmc.Budget())
    plain = backward(matrix, moving, values, time, Accuracy(1e-12), ctmc.Budget())
    assert Accuracy(1e-10).is_met(fast)
    assert (fast.lower <= plain.upper).all()
    assert (plain.lower <= fast.upper).all()


def test_a_time_that_is_too_long_is_unknown_and_not_wrong():
    network = ctmc.parse("A <=> B [1e6, 1e6]; B -> C [1e-12]; A @i 1")
    result = csl.check(network, "P=? [ F<=1e12 C=1 ]", budget=ctmc.Budget(timeout=1))
    assert result.verdict == "unknown"
    assert result.lower <= 1 - exp(-0.5) <= result.upper


def test_threads_do_not_change_the_answer():
    chain = ctmc.explore(ctmc.parse("A <=> B; B <=> C; A @i 150"))
    one, two = (
        csl.check(chain, "P=? [ F[1,1] C=25 ]", budget=ctmc.Budget(threads=n)) for n in (1, 2)
    )
    each = scipy.linalg.expm(np.array([[-1.0, 1, 0], [1, -2, 1], [0, 1, -1]]))[0, 2]
    assert one == two
    assert one.lower <= binom.pmf(25, 150, each) <= one.upper


def test_the_transient_distribution():
    chain = ctmc.explore(ctmc.parse("A -> B; A @i 40"))
    expected = binom.pmf(chain.counts("A"), 40, exp(-2))
    assert chain.transient(2.0) == pytest.approx(expected, rel=1e-10, abs=0)
    assert chain.transient(0)[0] == 1


def test_a_walk_in_two_dimensions():
    walk = "; ".join(f"-> {s} [rate=1]; {s} -> [rate=1]; {s} @max 250" for s in "XY")
    assert_encloses(walk, "S=? [ X=0 & Y=0 ]", Fraction(1, 251**2))


def test_fast_cycles_with_a_slow_way_out():
    cycles = "A -> B [1e8]; B -> C [1e8]; C -> A [1e8]; C -> D; D <=> E [1e8, 1e8]; E -> A; A @i 20"
    assert_encloses(
        cycles, "S=? [ D + E = 20 ]", Fraction(1, 1 + Fraction(3 * 10**8 + 2, 2 * 10**8 + 1)) ** 20
    )


@settings(max_examples=200)
@given(st.integers(1, 40), st.sampled_from([0.5, 1, 1.5, 3]), st.integers(0, 2**32))
def test_closed_classes_are_those_among_scipys_components(size, degree, seed):
    edges = np.random.default_rng(seed).random((size, size)) < degree / size
    np.fill_diagonal(edges, False)
    sources, targets = np.nonzero(edges)
    offsets = np.append(0, np.cumsum(edges.sum(axis=1)))
    numbers = np.zeros(len(targets), np.uint16)
    matrix = RateMatrix(offsets, targets.astype(np.uint32), numbers, np.ones(1), 0.0)
    theirs = connected_components(edges, connection="strong")[1]
    closed = ~np.isin(theirs, theirs[sources[theirs[sources] != theirs[targets]]])
    classes = bsccs(matrix)
    assert ((classes >= 0) == closed).all()
    assert len(set(zip(classes[closed], theirs[closed], strict=True))) == classes.max() + 1
