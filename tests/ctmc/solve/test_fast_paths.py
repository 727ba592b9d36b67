"""Each fast path gives what the plain one does."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ctmc
from ctmc.solve import slices, stepping
from ctmc.solve.enclosure import Accuracy, Enclosure
from ctmc.solve.graph import bsccs, reaching
from ctmc.solve.relative_values import RelativeValues
from ctmc.solve.steady_state import steady_state
from ctmc.solve.transient import faber, uniformization
from ctmc.solve.transient.skellam import skellam
from ctmc.solve.transient.squaring import squared
from ctmc.solve.transient.uniformization import backward, jumps, scale_for
from tests import dense
from tests.programs import programs

TEXTS = dense.models(["1e-3", "1", "30"], most_states=64).map(dense.network_text) | programs()
SEEDS = st.integers(0, 2**32)


def drawn(text, seed):
    """A matrix, the states that move, and values."""
    matrix, random = ctmc.explore(ctmc.parse(text)).matrix, np.random.default_rng(seed)
    moving = random.random(matrix.size) < random.choice([0.8, 1])
    moving[0] = True
    return matrix, moving, random.choice([0, 0, 0.3, 1.0], matrix.size)


@settings(max_examples=40)
@given(TEXTS, SEEDS, st.booleans(), st.booleans())
def test_steps_in_slices_are_products_with_the_matrix(text, seed, three_terms, threads):
    matrix, moving, values = drawn(text, seed)
    scale = scale_for(matrix, moving)
    stay = 1 - matrix.exit_rates * scale
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(slices, "_PAGE", 1)
        patch.setattr(stepping, "_WORK_FOR_THREADS", 0 if threads else 1e9)
        stepper = stepping.Stepper(
            matrix, moving, scale, 1, ctmc.Budget(), None if three_terms else stay
        )
    stepper.start(stepper.slices.vectors(1, values)[0])
    peaks = stepper.advance(np.array([[1.0, 1.0], [0.0, 1.5], [2.0, 1.25], [3.0, 2.0]]))
    vectors = [values, values]
    for stretch in (1, 1.5, 1.25, 2):
        before, now = vectors[-2:]
        product = np.where(moving, stay * now + scale * matrix.times(now), now)
        vectors.append(before + stretch * (product - before) if three_terms else product)
    expected = vectors[1] + 2 * vectors[3] + 3 * vectors[4]
    assert stepper.sums[0, stepper.slices.row_of][moving] == pytest.approx(expected[moving])
    if three_terms:
        assert peaks[:, 0] == pytest.approx([abs(v[moving]).max() for v in vectors[2:]])


@pytest.mark.parametrize(("time", "drift"), [(50, 0.01), (50, 0.69), (333.3, 0.1), (4000, 0.6)])
def test_the_walk_is_skellams(time, drift):
    walk = skellam(time, drift)
    law = scipy.stats.skellam(time * (1 + drift) / 2, time * (1 - drift) / 2)
    places = np.arange(len(walk.end))
    expected = law.pmf(places) + law.pmf(-places) * (places > 0)
    assert walk.end == pytest.approx(expected, rel=1e-9, abs=1e-60)
    assert walk.spent.sum() == pytest.approx(time, rel=1e-13)
    if time < 100:  # the birth-death chain itself, beside a copy that adds up its past
        size = len(places)
        rates = np.diag(walk.up[:-1], 1) + np.diag(1 - walk.up[1:], -1) - np.eye(size)
        both = np.block([[rates, np.eye(size)], [np.zeros((size, 2 * size))]])
        expected = scipy.linalg.expm(both * time)[0]
        assert np.concatenate([walk.end, walk.spent]) == pytest.approx(expected, abs=1e-11)


def test_polynomials_agree_with_uniformization(monkeypatch):
    monkeypatch.setattr(faber, "_LONGEST", 700)
    answered = []

    @settings(max_examples=80)
    @given(TEXTS, SEEDS, st.sampled_from([60, 300, 2500]), st.booleans())
    def run(text, seed, steps, average):
        matrix, moving, values = drawn(text, seed)
        question = matrix, moving, values, steps / Fraction(jumps(matrix, moving, Fraction(1)))
        fast = faber.expanded(*question, Accuracy(1e-9, 1e-10), ctmc.Budget(), average)
        answered.append(fast is not None)
        if fast:
            plain = backward(*question, Accuracy(1e-13), ctmc.Budget(), average)
            assert (fast.lower <= plain.upper).all() and (plain.lower <= fast.upper).all()
            assert (fast.upper - fast.lower).max() < 1e-7

    run()
    assert sum(answered) >= 70


def counted_steps(patch):
    taken, advance = [], stepping.Stepper.advance
    patch.setattr(
        stepping.Stepper, "advance", lambda s, rows: taken.append(len(rows)) or advance(s, rows)
    )
    return taken


def test_a_sweep_that_stops_early_agrees_with_one_that_goes_on(monkeypatch):
    """Even a coarse enclosure, from a chain that has hardly settled, must hold the value."""
    taken, spared = counted_steps(monkeypatch), []
    monkeypatch.setattr(uniformization, "_LOOK", 0)

    @settings(max_examples=120)
    @given(TEXTS, SEEDS, st.sampled_from([150, 700, 4000]), st.sampled_from([0.5, 1e-3, 1e-9]))
    def run(text, seed, steps, relative):
        matrix, moving, values = drawn(text, seed)
        values[moving if seed % 3 == 0 else ~moving] = 0
        moving &= reaching(matrix, moving, values > 0)
        assume((moving & ~matrix.dead_ends).any())
        question = matrix, moving, values, steps / Fraction(jumps(matrix, moving, Fraction(1)))
        monkeypatch.setattr(uniformization, "WORTH_A_LOOK", np.inf)
        plain = backward(*question, Accuracy(1e-13), ctmc.Budget(), seed % 3 == 1)
        monkeypatch.setattr(uniformization, "WORTH_A_LOOK", 0)
        taken.clear()
        wanted = Accuracy(relative, states=np.arange(matrix.size) == np.argmax(moving))
        fast = backward(*question, wanted, ctmc.Budget(), seed % 3 == 1)
        spared.append(sum(taken) < steps)
        assert (fast.lower <= plain.upper).all() and (plain.lower <= fast.upper).all()
        assert replace(wanted, relative=2 * relative).is_met(fast)

    run()
    assert sum(spared) >= 20


def test_a_rare_event_takes_only_the_steps_in_which_the_chain_mixes(monkeypatch):
    chain = ctmc.explore(ctmc.parse("-> X; X -> [rate = 10]; X @max 30"))
    top, taken = chain.counts("X") == 30, counted_steps(monkeypatch)
    question = chain.matrix, ~top, top.astype(float), Fraction(10**5)
    found, exact = (
        backward(*question, Accuracy(1e-7), ctmc.Budget()),
        squared(*question, ctmc.Budget()),
    )
    assert sum(taken) < 1e5 and 0 < found.upper[0] < 1e-24
    assert (found.lower <= exact.upper).all() and (exact.lower <= found.upper).all()
    assert Accuracy(1e-7).is_met(found)


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("width", [1e-2, 1e-5, 1e-9])
def test_polynomials_end_once_the_values_are_even(average, width, monkeypatch):
    """Molecules go round a ring, which calls for a drift, and with it the vectors fade."""
    chain = ctmc.explore(ctmc.parse("A -> B; B -> C; C -> A; A @i 4; D <=> E [20, 20]; D @i 1"))
    values, everywhere = chain.counts("B") / 4, np.ones(chain.states, bool)
    taken, time = counted_steps(monkeypatch), Fraction(3000)
    found = faber.expanded(
        chain.matrix, everywhere, values, time, Accuracy(width, width), ctmc.Budget(), average
    )
    truth = 1 / 3 + average * (values - chain.counts("C") / 4) / (3 * 3000)
    assert sum(taken) < 5000  # for 72,000 jumps
    assert (found.lower <= truth).all() and (truth <= found.upper).all()
    assert (found.upper - found.lower).max() < width


@pytest.mark.parametrize("reset", [0, 0.01, 3, 100])
def test_polynomials_are_right_where_their_vectors_grow(reset):
    """A molecule climbs a long ladder, while a fast clock that changes nothing sets the pace."""
    text = f"-> X; X @max 300; A <=> B [{reset}, {reset}]; A @i 1"
    chain = ctmc.explore(ctmc.parse(text))
    top = chain.counts("X") == 300
    question = chain.matrix, ~top, top.astype(float), Fraction(150)
    found = faber.expanded(*question, Accuracy(1e-7), ctmc.Budget())
    assert (found is None) == (reset < 1)  # pure drift leaves nothing to gain
    if found:
        truth = scipy.stats.poisson.sf(299 - chain.counts("X"), 150)
        assert (found.lower <= truth).all() and (truth <= found.upper).all()
        assert (found.upper - found.lower).max() < 1e-7


@settings(max_examples=30)
@given(dense.models(["0.3", "1", "2.5"], most_states=40), SEEDS)
def test_relative_values_agree_with_elimination(model, seed):
    matrix, _, values = drawn(dense.network_text(model), seed)
    members, everywhere = bsccs(matrix) == 0, np.ones(matrix.size, bool)
    assume(members.sum() > 1)
    plain = steady_state(
        matrix, everywhere, Enclosure.exactly(values), Accuracy(1e-12), ctmc.Budget()
    )
    method = RelativeValues(matrix.among(np.flatnonzero(members)), values[members], ctmc.Budget())
    for iterations in (1, 4, 1000):
        method.run(iterations, Accuracy(1e-9, 1e-9))
        assert method.lower <= plain.upper[members][0] and plain.lower[members][0] <= method.upper
    assert method.upper - method.lower < 2e-9
