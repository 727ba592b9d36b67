"""Both methods of simulation have the law of the chain."""

import csv
import io

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import csl
import ctmc
from ctmc.jit.lanes import LANES
from ctmc.jit.routines import REAL, WORD, Writer, call_from_python
from ctmc.ssa import direct_method, variates
from tests import dense

UNLIKELY = 1e-5


@pytest.fixture(params=["direct", "rejection"], scope="module")
def method(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "rejection":
            patch.setattr(direct_method, "takes", lambda products: False)
        yield


def ends(network, until, runs):
    """A row of counts for each run."""
    found = ctmc.simulate(network, until, 1, runs=runs, keep=runs, seed=3)
    return np.transpose([found.samples[name][:, -1] for name in network.species])


def fits(seen, law):
    """By Pearson's test, with the rare cells as one."""
    seen, expected = np.asarray(seen), np.asarray(law) * np.sum(seen)
    rare = expected < 10
    gaps = (seen - expected)[~rare] ** 2 / expected[~rare]
    is_rare_enough = stats.poisson.sf(seen[rare].sum() - 1, expected[rare].sum() + 1e-9) > UNLIKELY
    return is_rare_enough and stats.chi2.sf(gaps.sum(), max(len(gaps) - 1, 1)) > UNLIKELY


def has_the_dense_law(model, network, until):
    states, rates = dense.enumerate_states(model)
    generator = np.zeros((len(states), len(states)))
    for (source, target), rate in rates.items():
        generator[source, [source, target]] += -float(rate), float(rate)
    columns = [network.species.index(name) for name in dense.SPECIES]
    found = [states.index(tuple(row)) for row in ends(network, until, 1000)[:, columns].tolist()]
    return fits(np.bincount(found, minlength=len(states)), scipy.linalg.expm(generator * until)[0])


@settings(max_examples=20)
@given(dense.models(["0.3", "1", "2.5"], most_states=40))
def test_the_law_with_caps(method, model):
    assert has_the_dense_law(model, ctmc.parse(dense.network_text(model)), 0.7)


SIDES = st.lists(st.sampled_from(range(3)), min_size=1, max_size=3)
RATES = st.sampled_from(["0.02", "0.3", "4"])


@settings(max_examples=20)
@given(st.lists(st.tuples(SIDES, SIDES, RATES), min_size=1, max_size=12))
def test_the_law_of_plain_mass_action(method, drawn):
    def counts(side):
        return tuple(map(side.count, range(3)))

    reactions = [(counts(left), counts(right[: len(left)]), k) for left, right, k in drawn]
    model = reactions, (4, 2, 1), 7
    network = ctmc.parse(dense.network_text(model)).replaced(caps={})
    assert has_the_dense_law(model, network, 0.4)


@pytest.mark.parametrize("size", [7, 8, 64, 600])
def test_molecules_that_walk_round_a_ring(method, size):
    """Each walks alone, so together they are one sample of its law."""
    rates = np.random.default_rng(size).uniform(0.5, 3, size).round(2)
    ring = "\n".join(f"S{i} -> S{(i + 1) % size} [{k}]" for i, k in enumerate(rates))
    network = ctmc.parse(f"{ring}; S{size - 4} @initial 5000")
    generator = np.roll(np.diag(rates), 1, axis=1) - np.diag(rates)
    assert fits(ends(network, 5, 10).sum(axis=0), scipy.linalg.expm(generator * 5)[size - 4])


def test_one_enzyme_among_many_substrates(method):
    """In the long run it is free, or bound to one of them, as detailed balance says."""
    lines = [f"E + S{i} -> C{i} [{1 + i % 3}]; C{i} -> E + S{i} [40]; S{i} @i 2" for i in range(20)]
    network = ctmc.parse("\n".join([*lines, "E @i 1"]))
    columns = [network.species.index(name) for name in ("E", *(f"C{i}" for i in range(20)))]
    weights = np.array([40, *(2 * (1 + i % 3) for i in range(20))])
    assert fits(ends(network, 1, 3000)[:, columns].sum(axis=0), weights / weights.sum())


@pytest.mark.parametrize(
    "model",
    [
        "2 A -> [rate = A - 1]; -> B [rate = 3]; A @initial 2",
        "ctmc module m A : [-5..5] init 1; B : [0..99];"
        " [] A > 0 -> A : (A' = A - 3); [] true -> 3 : (B' = B + 1); endmodule",
    ],
)
def test_a_factor_below_zero_is_no_negative_rate(method, model):
    network = ctmc.parse(model)
    births = ends(network, 3, 500)[:, network.species.index("B")]
    assert births.mean() == pytest.approx(9, abs=0.6)


def test_a_variable_that_leaves_its_range_is_an_error(method):
    falling = ctmc.parse("ctmc module m x : [0..900] init 900; [] true -> (x' = x - 1); endmodule")
    with pytest.raises(ctmc.InputError, match="outside its range"):
        ctmc.simulate(falling, 2000, seed=1)


def test_a_run_finds_its_dead_end(method):
    network = ctmc.parse("2 A -> B; A @initial 1001")
    assert ends(network, 1e200, 3).tolist() == [[1, 500]] * 3
    assert csl.estimate(network, 'P=? [ F "deadlock" ]', precision=0.1, seed=1).upper == 1


def test_a_run_stops_wherever_a_formula_may_change(method):
    """Gambler's ruin, on a walk that is long beside the boxes in which it is not looked at."""
    network = ctmc.parse("-> X [1]; X -> [rate = 1]; X @initial 130")
    found = csl.estimate(network, "P=? [ X > 100 U X = 200 ]", precision=0.08, seed=1)
    assert found.lower <= 0.3 <= found.upper


def test_a_run_owes_nothing_to_the_grid_or_to_earlier_runs(method):
    network = ctmc.parse("-> A [900]; A -> B; 2 B -> [0.01]")

    def last_runs(steps, runs):  # more runs than blocks share a walk
        return ctmc.simulate(network, 2, steps, runs=runs, keep=8, seed=5).samples["B"]

    assert np.array_equal(last_runs(2, 8), last_runs(200, 200)[:, ::100])


TEXTS = st.sampled_from(["", "A", "B", "C", "2 A", "A + B", "B + C"])


@settings(max_examples=20)
@given(
    st.lists(st.tuples(TEXTS, TEXTS, RATES), min_size=1, max_size=9),
    st.sampled_from([30, 1000, 10**6]),
)
def test_guessed_batches_are_the_events_that_come_one_at_a_time(reactions, count):
    """The log of events stops after each, so it takes no batches."""
    lines = [
        f"{left} -> {right} [{k} * {count} / {count}^{min(len(left), 2)}]"
        for left, right, k in reactions
        if len(right) <= len(left) or not left
    ]
    start = f"-> B [{count}]; A @i {count}; B @i {count}; C @i {count}"
    network, log = ctmc.parse("\n".join([*lines, start])), io.StringIO()
    found = ctmc.simulate(network, 300 / count, 3, seed=count, events_to=log)
    _, *rows = csv.reader(log.getvalue().splitlines())
    assert len(rows) == found.events + 1
    places = np.searchsorted([float(row[0]) for row in rows], found.times, "right") - 1
    samples = np.transpose([found.samples[name][0] for name in network.species])
    assert [list(map(int, rows[place][2:])) for place in places] == samples.tolist()


def test_random_numbers_are_uniform_and_their_logarithms_are_right():
    code = Writer()
    numbers, logarithms, random = code.arrays([REAL, REAL, WORD])
    counter, place = code.variable(random[0]), code.variable(code.argument.word())
    with code.loop():
        place.set(place.get() - LANES)
        numbers[place.get()] = batch = variates.uniforms(code, counter)
        logarithms[place.get()] = variates.minus_log(batch)
        with code.when(place.get() <= 0):
            code.leave()
    routine, drawn, seed = code.finish(place.get()), np.zeros((2, 10**6)), np.ones(1, np.uint64)
    call_from_python(routine.on(*drawn, seed), 10**6)
    assert fits(np.histogram(drawn[0], 1000, (0, 1))[0], np.full(1000, 0.001))
    np.testing.assert_allclose(drawn[1], -np.log(drawn[0]), rtol=1e-15)
