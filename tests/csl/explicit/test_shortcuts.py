"""The shortcuts that only large models take, forced on small ones and judged by dense methods."""

from math import exp

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import csl
import ctmc
from crncheck import examples
from csl.explicit import engine
from csl.explicit.answers import answer
from ctmc.network.kinetics import propensity, successor
from ctmc.solve.transient import expectation
from ctmc.statespace import refinement
from tests import dense
from tests.csl.explicit.test_against_dense import MILD, NESTED, QUALITATIVE, TIMES, check_query
from tests.programs import programs

FLAT = dense.conditions([], [], depth=0)


def reduced(network, formula):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engine, "LARGE", 0)
        return csl.check(network, formula)


@pytest.mark.slow
def test_every_shortcut_at_once_keeps_the_true_value(monkeypatch):
    monkeypatch.setattr(engine, "LARGE", 0)
    monkeypatch.setattr(expectation, "WORTH_POLYNOMIALS", 0)
    monkeypatch.setattr(refinement, "FIRST_STATES", 2)
    telling = []

    @settings(max_examples=300)
    @given(MILD, dense.quantities(FLAT | NESTED, [*TIMES, "40"]))
    def run(model, quantity):
        telling.append(check_query(model, quantity, exact=False))

    run()
    assert sum(telling) >= 30


@pytest.mark.slow
@settings(max_examples=200)
@given(
    MILD,
    QUALITATIVE
    | st.tuples(st.just("compare"), st.just(">="), st.just("1"), dense.quantities(FLAT, ["1"])),
)
def test_a_smaller_chain_gives_the_same_verdict_and_as_short_a_witness(model, formula):
    network = ctmc.parse(dense.network_text(model))
    fast, plain = reduced(network, dense.text(formula)), csl.check(network, dense.text(formula))
    assert (fast.verdict, fast.vacuous) == (plain.verdict, plain.vacuous)
    assert (fast.witness is None) == (plain.witness is None)
    assert len(fast.witness or ()) == len(plain.witness or ())
    state = network.start
    for step in fast.witness or ():
        able = [r for r in network.reactions if str(r) == step.reaction]
        assert any(
            propensity(network, r, state) and successor(network, r, state) == step.state
            for r in able
        )
        state = step.state


@pytest.mark.parametrize(
    "formula",
    [
        "P=? [ F<=2 B=3 ]",
        'R{"B"}=? [ S ]',
        "filter(max, P=? [ B>0 U<=1 A=0 ], B<2)",
        "P>=1 [ G (A=0 => P>0.9 [ F<=0.1 A>0 ]) ]",
        "P>=1 [ G (A=9 => B=0) ]",
    ],
)
def test_a_formula_gets_the_same_answer_on_the_chain_of_its_own_species(formula, monkeypatch):
    network = ctmc.parse("A <=> B [1, 2]; A @i 3; B + D -> B + E; E -> D; D @i 9")
    plain, sizes = csl.check(network, formula), []
    monkeypatch.setattr(engine, "WORTH_A_CONE", 0)
    monkeypatch.setattr(
        engine, "answer", lambda c, *rest: sizes.append(c.chain.states) or answer(c, *rest)
    )
    fast = csl.check(network, formula)
    assert sizes == [4]
    assert (fast.verdict, fast.vacuous, fast.witness) == (
        plain.verdict,
        plain.vacuous,
        plain.witness,
    )
    assert fast.value == pytest.approx(plain.value)


@settings(max_examples=15)
@given(programs())
def test_a_smaller_chain_of_commands_gives_the_same_values(text):
    network = ctmc.parse(text)
    for formula in ("P=? [ F<=0.5 g=2 ]", 'R{"time"}=? [ F g=1 ]', "S=? [ y=0 ]", "P=? [ X g=0 ]"):
        assert reduced(network, formula).value == pytest.approx(csl.check(network, formula).value)


@pytest.mark.parametrize(
    ("text", "formula", "expected"),
    [
        ("A -> W; A @i 2; W @max 1", "P=? [ F A=0 ]", 0),  # the waste's cap stops the reaction
        ("A ->; A @i 1; B <=> C; B @i 1", "P=? [ X A=0 ]", 0.5),
        ("A ->; A @i 1; B <=> C; B @i 1", "filter(count, A=0)", 2),
        ("A ->; A @i 1; B <=> C; B @i 1", 'P=? [ F "deadlock" ]', 0),
        ("A ->; A @i 1; B ->; B @i 1", 'P=? [ G<=1 "init" ]', exp(-2)),
        ("A ->; A @i 1; B ->; B @i 2", 'R{"B"}=? [ F A=0 ]', 1),
        ("A -> [rate = on ? 1 : 0]; A @i 1; B ->; B @i 1; label on = B>0", "P=? [ F A=0 ]", 0.5),
    ],
)
def test_species_that_matter_in_roundabout_ways_are_kept(text, formula, expected):
    assert reduced(ctmc.parse(text), formula).value == pytest.approx(expected)


def test_what_is_undefined_only_where_nobody_asks_is_no_error():
    capped = "-> X [rate = 1 / (2 - X)]; X @max 2; 2 X -> 2 X + Y + Z; Y @max 1"
    assert len(reduced(ctmc.parse(capped), "P>=1 [ G Y=0 ]").witness) == 3
    assert reduced(ctmc.parse("A ->; A @i 1; B ->; B @i 1"), "A=1 | P>0.5 [ F 1/B>2 ]")


def test_a_chain_that_settles_early_is_not_stepped_to_the_end():
    network, tasks = ctmc.parse("-> X; X -> [rate = 0.5]; X @max 3000"), set()
    budget = ctmc.Budget(progress=lambda task, *_: tasks.add(task))
    assert csl.check(network, "P=? [ F=3e7 X=3000 ]", budget=budget).value == pytest.approx(0.5)
    assert "Expanding in polynomials" not in tasks


def test_a_chain_far_too_large_to_build_answers_about_its_small_part(monkeypatch):
    monkeypatch.setattr(engine, "LARGE", 10_000)
    formula = "P=? [ F<=10 H>=2 ]"
    large, small = (csl.check(examples.network("scale", {"n": n}), formula) for n in (1000, 1))
    assert large.verdict is None
    assert large.value == pytest.approx(small.value)
