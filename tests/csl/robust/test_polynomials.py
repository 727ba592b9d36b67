"""Chebyshev models of a box, held to matrix exponentials, closed forms and the plain engine."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from numpy.polynomial.chebyshev import Chebyshev
from scipy.linalg import expm

import csl
import ctmc
from csl.robust.explicit import ChainBounds
from csl.robust.firings import Firings
from csl.robust.models import OverBox
from csl.robust.search import Effort
from ctmc.expr.exact import evaluate_constant
from ctmc.expr.syntax import Literal
from ctmc.network.family import Family, with_shares
from ctmc.solve.enclosure import Enclosure
from ctmc.solve.ranged import expansion
from ctmc.solve.ranged.chebyshev import Model, degrees_of, leading_terms
from ctmc.solve.ranged.grid import Grid
from tests.csl.robust.test_ranges import MIXED, assert_extremes, bound, random_box, random_point


def value_of(terms, x):
    return sum(
        column * math.prod(Chebyshev.basis(n)(x[i]) for i, n in enumerate(term))
        for term, column in terms.items()
    )


def scaled(point, box):
    return [float(2 * (p - a) / (b - a) - 1) for p, a, b in zip(point, *box, strict=True)]


@pytest.mark.parametrize(
    ("law", "is_smooth"),
    [
        ("a * b - a / (b + 3)", True),
        ("exp(-2 * a / b)", True),
        ("ln(a + b) + sqrt(a)", True),
        ("3 ^ a / (b ^ 2 + 1.5 ^ a)", True),
        ("min(a, b) * a", False),
        ("a > b ? a : 2 * b", False),
    ],
)
def test_the_model_of_an_expression(law, is_smooth):
    text = f"const a in [0.5, 2]; const b in [0.2, 3]; A -> [rate = {law}]; A @i 1"
    family, rng = Family(ctmc.parse(text), Fraction(0)), random.Random(law)
    expr = family.open.reactions[0].rate
    for box in (family.cube, *(random_box(rng, 2) for _ in range(4))):
        model = OverBox([], np.zeros((0, 1)), family.shares, box).model(expr)
        for point in (*box, *(random_point(rng, box) for _ in range(6))):
            values = dict(zip(family.shares, map(Literal, point), strict=True))
            exact = float(evaluate_constant(with_shares(expr, values), "a rate"))
            assert abs(value_of(model.terms, scaled(point, box)) - exact) <= model.error[0] + 1e-15
        assert not is_smooth or box[1][0] - box[0][0] > 0.1 or model.error[0] < 1e-8


def remainder_and_worst_error(text, worth, time, count, negligible=1e-9, is_earned=False):
    """Over a grid of the cube, beside the matrix exponential. `worth` takes the counts of A."""
    family, budget = Family(ctmc.parse(text), Fraction(0)), ctmc.Budget()
    chain = ctmc.explore(family.nominal)
    firings, terms = Firings(family, chain, budget), leading_terms([1] * len(family.shares), count)
    values = Model.within(Enclosure.exactly(1.0 * worth(chain.counts("A"))))
    nothing, moving = Model({}, np.zeros(chain.states)), np.ones(chain.states, bool)
    phase = expansion.Phase(moving, *((nothing, time, values) if is_earned else (values, time)))
    rates = firings.within(family.cube, True), firings.model(family.cube)
    model = expansion.expanded(*rates, [phase], np.array([0]), terms, negligible, budget)
    errors = []
    for place in np.ndindex(*[5] * len(family.shares)):
        point = tuple(Fraction(i, 4) for i in place)
        one = ctmc.explore(ctmc.parse(text, family.constants(point)))
        generator, ends = one.generator.toarray(), 1.0 * worth(one.counts("A"))
        if is_earned:
            generator = np.block([[generator, ends[:, None]], [np.zeros(one.states + 1)]])
            ends = np.append(0 * ends, 1)
        exact = (expm(generator * float(time)) @ ends)[0]
        errors.append(abs(value_of(model.terms, scaled(point, family.cube))[0] - exact))
    return model.error[0], max(errors)


DECAY = "const k in [0.5, 1.5]; A -> [{}]; A @i 3"


@pytest.mark.parametrize(
    ("law", "count", "is_earned"),
    [
        ("k", 1, False),
        ("k", 2, False),
        ("k", 1, True),
        ("1 / k", 1, False),
        ("min(k, 2 * k)", 8, False),
    ],
)
def test_a_remainder_is_nearly_attained(law, count, is_earned):
    """So one that left out a part would be too small."""
    remainder, error = remainder_and_worst_error(
        DECAY.format(law), lambda a: a == 3, Fraction(1, 5), count, is_earned=is_earned
    )
    assert error <= remainder <= 2.2 * error


@pytest.mark.parametrize("count", [1, 3, 6, 10, 21])
def test_the_remainder_with_any_number_of_terms(count):
    text = """const a in [6, 9]; const b in [0.7, 1.2]
    -> A [a]; A -> [rate = A / (b + A / 9)]; A @max 12"""
    remainder, error = remainder_and_worst_error(text, lambda a: a % 5 == 1, Fraction(1), count)
    assert error <= remainder <= 100 * error


def test_a_bad_guess_at_the_likely_states_goes_into_the_remainder():
    text = "const a in [9, 10]; -> A [a]; A @max 40"
    remainder, error = remainder_and_worst_error(
        text, lambda a: a >= 0, Fraction(1), 8, negligible=0.02
    )
    assert 1e-3 < error <= remainder <= 0.5


def test_a_long_time_is_cut_into_spans():
    text = "const a in [400, 410]; -> A [a]; A -> [20]; A @max 70"
    remainder, error = remainder_and_worst_error(text, lambda a: a / 70, Fraction(1), 8)
    assert error <= remainder <= 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_a_grid_bounds_its_polynomial_and_holds_its_peak(seed, monkeypatch):
    monkeypatch.setattr("ctmc.solve.ranged.grid._FINEST", 12)
    rng, terms = np.random.default_rng(seed), leading_terms([1, 1], 15)
    coefficients, points = rng.normal(size=15), rng.uniform(-1, 1, (2, 20_000))
    grid = Grid.of(degrees_of(terms, 2), coefficients)
    for sign in (-1, 1):
        values = sign * value_of(dict(zip(terms, coefficients, strict=True)), points)
        assert values.max() <= grid.bound(sign)
        low, high = grid.around_peak(sign, 0.5)
        near = points[:, values >= values.max() - 0.4].T
        assert ((low <= near) & (near <= high)).all()


TIMED = [
    "P=? [ F<=1 Y >= 2 ]",
    "P=? [ X > 0 U[0.5,1.5] Y = 1 ]",
    "P=? [ G[0.5,1] X > 0 ]",
    "P=? [ F=1 X = 1 ]",
    "P=? [ Y < 2 U>=1 X = 0 ]",
    "P>0.7 [ X < 3 W<=2 Z = 1 ]",
    "P<0.7 [ F[1,2] X = 0 ]",
    "P=? [ G<=2 P<0.5 [ F<=0.5 X = 0 ] ]",
    "P=? [ F<=1 Y = 1 ] - P=? [ F=2 X = 0 ]",
    'R{"X"}=? [ I=1 ]',
    'R{"Y"}=? [ C<=2 ]',
]


@pytest.mark.parametrize("query", TIMED)
def test_random_points_lie_inside_the_polynomials_of_their_box(query):
    """And none is better than the best point of a core."""
    rng, network = random.Random(query), ctmc.parse(MIXED)
    family = Family(network, Fraction(0))
    bounds = ChainBounds(family, {}, ctmc.Budget())

    def plain(point):
        return csl.check(ctmc.parse(MIXED, family.constants(point)), query)

    for terms in (4, 24):
        box = random_box(rng, 3, widest=Fraction(1, 2))
        found, insight = bounds.expanded(
            bound(network, query), box, False, Effort(terms, (1, 1, 1), 1)
        )
        for point in (*box, random_point(rng, box), *insight.leads.values()):
            one = plain(point)
            assert found.lower <= one.upper and one.lower <= found.upper
            for sign, core in insight.cores.items():
                is_inside = all(a <= p <= b for p, a, b in zip(point, *core, strict=True))
                assert is_inside or sign * one.value < sign * plain(insight.leads[sign]).value


def test_a_reward_that_has_both_signs_and_a_range():
    """x is 1 with the probability (1 - e^-2kt) / 2."""
    text = """ctmc const double k; module m x : [0..1]; [] true -> k : (x' = 1 - x); endmodule
    rewards "r" true : k * (1 - 2 * x) - 0.1; endrewards"""
    network = ctmc.parse(text, {"k": "0.1..3"})
    result = csl.check(network, 'R{"r"}=? [ I=1 ]', precision=1e-4)
    assert result.lower <= 3 * math.exp(-6) - 0.1 <= result.lower + 1e-5
    assert result.upper >= 0.5 / math.e - 0.1 >= result.upper - 1e-5


def test_a_flat_answer_in_three_ranges():
    """Whatever the rates are, each of three molecules soon is in A or in B with even chances."""
    text = """const a in [20, 30]; const b in [1, 2]; const c in [1, 2]
    S -> A [a]; S -> B [a]; A -> B [b * c]; B -> A [b * c]; S @i 3"""
    assert_extremes(csl.check(ctmc.parse(text), "P=? [ F=1 A > B ]"), 0.5, 0.5)


def test_the_result_does_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr("ctmc.solve.ranged.steps._WORTH_THREADS", 0)
    network, query = ctmc.parse(MIXED), "P=? [ F=1 X = 1 ]"
    family, effort = Family(network, Fraction(0)), Effort(24, (1, 1, 1), 1)
    one, two = (
        ChainBounds(family, {}, ctmc.Budget(threads=n)).expanded(
            bound(network, query), family.cube, False, effort
        )
        for n in (1, 2)
    )
    assert one == two
