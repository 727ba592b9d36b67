"""The simulator against closed forms and conservation laws."""

import os
import subprocess
import sys
from math import exp

import numpy as np
import pytest
from hypothesis import given, settings

import ctmc
from crncheck import examples
from tests import dense

RUNS = 4000


def assert_moments(simulation, species, mean, variance):
    """Within 4.5 standard errors. The variance gets more room, for laws that are not normal."""
    assert simulation.mean[species][-1] == pytest.approx(mean, abs=4.5 * (variance / RUNS) ** 0.5)
    assert simulation.sd[species][-1] ** 2 == pytest.approx(variance, rel=7 * (2 / RUNS) ** 0.5)


@pytest.mark.parametrize(
    ("text", "mean", "variance"),
    [
        ("X -> ; X @i 50", 50 / exp(1), 50 / exp(1) * (1 - 1 / exp(1))),
        ("-> X [20]; X ->", 20 * (1 - exp(-1)), 20 * (1 - exp(-1))),
        ("-> 3 X [2]; volume 2", 12, 36),
        ("X -> 2 X; X @i 10", 10 * exp(1), 10 * exp(1) * (exp(1) - 1)),
        ("2 A -> X; A @i 2", 1 - exp(-2), exp(-2) * (1 - exp(-2))),
        ("kinetics binomial; 3 A -> X; A @i 3", 1 - exp(-1), exp(-1) * (1 - exp(-1))),
        ("-> X [rate = 0.3 - 0.1 * X]", 3 * (1 - exp(-0.1)), 3 * exp(-0.1) * (1 - exp(-0.1))),
        ("-> X; X @max 1", 1 - exp(-1), exp(-1) * (1 - exp(-1))),
        ("A -> B [1e12]; B -> X; A @i 9", 9 * (1 - exp(-1)), 9 * exp(-1) * (1 - exp(-1))),
        ("-> X [9]; X @i 1e15", 1e15 + 9, 9),
    ],
)
def test_means_and_variances(text, mean, variance):
    simulation = ctmc.simulate(ctmc.parse(text), 1, 2, runs=RUNS, seed=1)
    if mean > 1e12:  # a double holds such a mean only to 1/8
        assert simulation.mean["X"][-1] == pytest.approx(mean, abs=1)
        assert simulation.sd["X"][-1] ** 2 == pytest.approx(variance, rel=0.2)
    else:
        assert_moments(simulation, "X", mean, variance)


@settings(max_examples=25)
@given(dense.models(["0.3", "1", "2.5"], most_states=40))
def test_means_are_those_of_the_chain(model):
    chain = ctmc.explore(ctmc.parse(dense.network_text(model)))
    simulation, law = ctmc.simulate(chain, 0.7, 1, runs=1000, seed=2), chain.transient(0.7)
    for species in dense.SPECIES:
        mean = law @ chain.counts(species)
        error = (law @ (chain.counts(species) - mean) ** 2 / 1000) ** 0.5
        assert simulation.mean[species][-1] == pytest.approx(mean, abs=5 * error + 0.004)


def test_conservation_laws():
    samples = ctmc.simulate(examples.network("recovery"), 150, 300, runs=3, keep=3, seed=1).samples
    assert (samples["A"] + samples["B"] + samples["C"] == 1000).all()
    assert (sum(samples[f"L{i}"] for i in range(8)) + samples["Y"] == 1000).all()
    assert (sum(samples[f"T{i}"] for i in range(5)) + samples["D"] == 100).all()
    assert samples["A"].std() > 100


def test_counts_never_go_below_zero():
    simulation = ctmc.simulate(ctmc.parse("A -> [rate = 5]; A @i 2"), 100, runs=50, seed=1)
    assert (simulation.mean["A"].min(), simulation.events) == (0, 100)


def test_a_seed_gives_the_same_runs_on_any_grid_and_any_threads():
    def simulate(steps, threads, seed=7):
        return ctmc.simulate(
            examples.network("oscillator"), 30, steps, runs=70, seed=seed,
            interventions={10.5: {"H": 0}}, budget=ctmc.Budget(threads=threads),
        )  # fmt: skip

    coarse, fine = simulate(10, 1), simulate(100, 2)
    assert coarse.events == fine.events != simulate(10, 1, seed=8).events
    for field in ("mean", "sd"):
        assert np.array_equal(getattr(coarse, field)["A"], getattr(fine, field)["A"][::10])


def test_an_intervention_sets_counts_at_its_time():
    moved = {1: {"X": 0, "Y": "X + 2"}, 2: {"X": 100}}
    simulation = ctmc.simulate(
        ctmc.parse("X -> ; Y @i 0; X @i 50"), 3, 3, runs=RUNS, seed=1, interventions=moved
    )
    assert list(simulation.mean["X"][:3]) == [50, 0, 100]
    assert_moments(simulation, "Y", 2 + 50 / exp(1), 50 / exp(1) * (1 - 1 / exp(1)))
    assert_moments(simulation, "X", 100 / exp(1), 100 / exp(1) * (1 - 1 / exp(1)))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("A -> B [rate = A - 1.5]; A @i 2", {}, "'A -> B' is negative in the state A=1, B=1"),
        ("A -> 9000000000000000 B; A @i 2", {}, "overflows the count of B in the state A=1"),
        ("A -> B", {"interventions": {1: {"a": 0}}}, "did you mean 'A'"),
        ("A -> B", {"interventions": {1: {"A": "B - 1"}}}, "negative"),
        ("A -> B", {"interventions": {1000: {"A": 1}}}, "outside the run"),
        ("A -> B", {"runs": 0}, "from 1 up"),
    ],
)
def test_mistakes(text, options, message):
    with pytest.raises(ctmc.InputError, match=message):
        ctmc.simulate(ctmc.parse(text), 100, seed=1, **options)


def test_an_explosion_ends_at_the_time_limit():
    with pytest.raises(ctmc.LimitError, match="`timeout`"):
        ctmc.simulate(
            ctmc.parse("2 X -> 3 X; X @i 2"), 100, seed=1, budget=ctmc.Budget(timeout=0.5)
        )


def test_a_first_small_simulation_needs_no_numba(tmp_path):
    code = "import ctmc, sys; ctmc.simulate(ctmc.parse('-> A'), 1); print('numba' in sys.modules)"
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=fresh).split() == [b"False"]
