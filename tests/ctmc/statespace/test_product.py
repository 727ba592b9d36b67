"""A chain in Kronecker form gives what the listed one does."""

import math

import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import csl
import ctmc
from crncheck import examples
from csl.explicit import engine
from ctmc.statespace import explorer, product
from ctmc.statespace.explorer import Explorer, ProductChain

RATES = st.sampled_from([0.02, 0.3, 1, 7])
COMPONENTS = [
    (["A0 -> A1", "A1 -> A2", "A2 -> A0", "A2 -> A1", "2 A1 -> 2 A0"], "A0 @i 3; A1 @i 0; A2 @i 0"),
    (["-> B0", "B0 ->", "-> 2 B0", "-> B0"], "B0 @max 5"),
    (["C0 -> C1", "C1 -> C0", "C0 -> C1"], "C0 @i 1; C1 @i 1"),
]
CATALYSTS = st.sampled_from(["", "", "", "A0", "A2", "2 A1", "B0", "C1", "B0 + C0", "K"])
CONDITIONS = st.sampled_from(
    ["A2>=2", "B0>=4", "A1+B0>=5", "C1=2 & A0=0", "B0*C1>6", "A2=3 & B0=5 & C0=2", "A0+K<3"]
)


@st.composite
def networks(draw):
    lines, is_cascade = ["K @constant 2"], draw(st.booleans())
    for reactions, start in COMPONENTS:
        lines.append(start)
        for reaction in reactions:
            catalyst, k = draw(CATALYSTS), draw(RATES)
            if is_cascade and "C" in catalyst:
                catalyst = ""
            sides = [" + ".join(filter(None, [s.strip(), catalyst])) for s in reaction.split("->")]
            law = draw(st.sampled_from([f"k = {k}"] * 4 + [f"rate = {k} / (1 + A1^2 + K)"]))
            lines.append(f"{sides[0]} -> {sides[1]} [{law}]")
    return ctmc.parse("\n".join(lines))


@pytest.fixture
def always(monkeypatch):
    monkeypatch.setattr(explorer, "WORTH_FACTORING", 0)
    monkeypatch.setattr(engine, "WORTH_FACTORING", 0)


@pytest.mark.slow
def test_the_census_is_that_of_the_search():
    factored = []

    @settings(max_examples=60)
    @given(networks())
    def run(network):
        plain = Explorer(network, ctmc.Budget()).chain()
        if found := product.product_of(network, ctmc.Budget()):
            factored.append(found.census.states < found.inner.size * found.outer.size)
            assert ProductChain(found, ctmc.Budget()).to_dict() == plain.to_dict()

    run()
    assert len(factored) > 40 and sum(factored) > 5


@pytest.mark.slow
def test_probabilities_are_those_of_the_matrix_exponential(always):
    answered = []

    @settings(max_examples=100)
    @given(networks(), CONDITIONS, CONDITIONS, st.sampled_from([0.002, 0.3, 4]), st.booleans())
    def run(network, avoided, goal, time, is_weak):
        plain = Explorer(network, ctmc.Budget()).chain()
        stops, wins = (csl.values(plain, c).lower > 0 for c in (avoided, goal))
        generator = plain.generator.toarray() * ~(stops | wins)[:, None]
        truth = scipy.linalg.expm(generator * time)[0] @ (wins | ~stops if is_weak else wins)
        formula = f"P=? [ !({avoided}) {'W' if is_weak else 'U'}<={time} {goal} ]"
        one, two = (
            csl.check(chain := ctmc.explore(network), formula, budget=ctmc.Budget(threads=threads))
            for threads in (1, 2)
        )
        answered.append(isinstance(chain, ProductChain) and chain._flat is None)
        assert (one.lower, one.upper, one.verdict) == (two.lower, two.upper, None)
        assert one.lower - 1e-13 <= truth <= one.upper + 1e-13
        listed = csl.check(plain, formula, precision=1e-9)  # this has digits for tiny values too
        assert one.lower <= listed.upper and listed.lower <= one.upper

    run()
    assert sum(answered) > 50


PAIR = "-> X [1]; X @max 60; A -> B [2]; A @i 3"


@pytest.mark.parametrize("level", [3, 9, 14, 50])
def test_unlikely_states_that_are_left_out_still_count(always, level):
    """The goal lies among them, at the higher levels."""
    chain = ctmc.explore(ctmc.parse(PAIR))
    truth = scipy.stats.poisson.sf(level - 1, 1) * (1 - math.exp(-2)) ** 3
    found = csl.check(chain, f"P=? [ F<=1 X>={level} & B=3 ]")
    assert found.verdict is None and found.lower <= truth <= found.upper
    for factor, verdict in (0.999, "fails"), (1.001, "holds"):
        rare, usual = (f"{truth * factor:.9e}", f"X<{level} | B<3")
        assert csl.check(chain, f"P<={rare} [ F<=1 !({usual}) ]").verdict == verdict
        assert csl.check(chain, f"P>=1-{rare} [ G<=1 {usual} ]").verdict == verdict
    assert chain._flat is None


def test_other_questions_list_the_states_breadth_first(always):
    chain = ctmc.explore(network := ctmc.parse(PAIR))
    plain = Explorer(network, ctmc.Budget()).chain()
    assert isinstance(chain, ProductChain)
    assert csl.check(chain, "P=? [ F<=1 A=1 & B=1 ]").upper == 0
    assert (chain.all_counts() == plain.all_counts()).all()
    assert np.array_equal(chain.generator.toarray(), plain.generator.toarray())


def test_a_faulty_rate_is_an_error_only_where_it_is_reached(always):
    text = "X @max 60; A @i 1; A -> B; -> X [rate = (40 - X) / 7 * {}]"
    assert ctmc.explore(ctmc.parse(text.format(1))).states == 82
    with pytest.raises(ctmc.InputError, match="negative"):
        ctmc.explore(ctmc.parse(text.format(1).replace("40 -", "40.5 -")))


def test_a_negative_rate_is_an_error_however_small(always):
    text = "-> X; X @max 60; A @i 1; A -> B [rate = X < 12 ? 1 : -exp(-1000)]"
    with pytest.raises(ctmc.InputError, match="negative"):
        ctmc.explore(ctmc.parse(text))


def test_the_limit_on_states_counts_only_those_that_are_reached(always):
    """Searched alone, X would grow without bound. But there is never any G."""
    network = ctmc.parse("G -> H; G -> G + X; A <=> B; A @i 40; C <=> D; C @i 40")
    assert ctmc.explore(network, budget=ctmc.Budget(max_states=41**2)).states == 41**2
    with pytest.raises(ctmc.LimitError, match="over 1,680 states"):
        ctmc.explore(network, budget=ctmc.Budget(max_states=41**2 - 1))


def test_a_billion_states_are_counted():
    chain = ctmc.explore(examples.network("scale", {"n": 20}))
    assert chain.states == 11 * math.comb(23, 3) * math.comb(25, 5)
