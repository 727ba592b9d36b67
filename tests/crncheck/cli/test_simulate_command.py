"""`crncheck simulate` and `ctmc.simulate`, with units and both methods, against closed forms."""

import csv
from pathlib import Path

import numpy as np
import pint
import pytest

import ctmc
from crncheck.plots import plot_runs
from ctmc import Budget, InputError, LimitError, forecast

DECAY = "volume 100 uL; time h; A -> B [k = 1 /h]; A @initial 10 nM"
PER_NM = 6.02214076e10


@pytest.fixture
def simulate(command):
    def run(text, *words):
        Path("m.crn").write_text(text, encoding="utf-8")
        return command("simulate", "m.crn", *words)

    return run


def table():
    header, *rows = csv.reader(Path("t.csv").read_text(encoding="utf-8").splitlines())
    return dict(zip(header, np.array(rows, float).T, strict=True))


def test_json_is_in_molecules_and_tables_are_in_concentrations(simulate):
    words = "--method", "ode", "--times", "2 h,30min,1", "--csv", "t.csv", "--json"
    status, data, _ = simulate(DECAY, *words)
    left = np.exp(-np.array([0.5, 1, 2]))
    assert (status, data["times"], data["units"]["time"]) == (0, [0.5, 1, 2], "h")
    assert data["mean"]["A"] == pytest.approx(10 * PER_NM * left)
    assert data["sd"]["A"] == pytest.approx(np.sqrt(10 * PER_NM * left * (1 - left)), rel=1e-5)
    assert table()["time (h)"].tolist() == data["times"]
    assert table()["A (nM)"] == pytest.approx(10 * left)
    assert table()["A-sd (nM)"] * PER_NM == pytest.approx(data["sd"]["A"])
    shown = simulate(DECAY, "--method", "ode", "--until", "1h")[1]
    assert "A (nM)" in shown and f"{10 / np.e:.7g}" in shown


@pytest.mark.parametrize("method", ["exact", "ode"])
def test_interventions_have_units(simulate, method):
    words = "--method", method, "--volume", "1nL", "--times", "1,2", "--csv", "t.csv", "--seed", "1"
    assert simulate(DECAY, *words, "--at", "60 min", "A=A+5 nM,B=0")[0] == 0
    after = 10 / np.e + 5
    assert table()["A (nM)"] == pytest.approx([after, after / np.e], rel=5e-3)
    assert table()["B (nM)"][0] == 0


def test_chosen_times_sample_the_same_run():
    network = ctmc.parse("-> A [k = 50]; A -> ")
    every = ctmc.simulate(network, 4, 8, seed=3).samples["A"][0]
    assert (ctmc.simulate(network, times=[0.5, 3], seed=3).samples["A"][0] == every[[1, 6]]).all()


def test_amounts_need_not_be_whole_for_the_rate_equations(simulate):
    text = "A -> ; A @initial 0.5"
    _, data, _ = simulate(text, "--method", "ode", "--times", "1", "--json")
    assert (data["mean"]["A"], data["warnings"]) == ([pytest.approx(0.5 / np.e)], [])
    status, _, errors = simulate(text, "--until", "1")
    assert status == 2 and "--method ode" in errors


def test_noise_that_is_not_gaussian_is_null(simulate):
    text = "-> X [k = 9]; when X > 5: X = 0"
    _, data, _ = simulate(text, "--method", "ode", "--times", "1", "--plot", "p.png", "--json")
    assert (data["mean"]["X"], data["sd"]) == ([pytest.approx(4)], None)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "--until or --times"),
        (["--until", "3 nM"], "--until takes a time"),
        (["--until", "-1"], "from 0 up"),
        (["--times", "1,x"], "--times takes a time"),
        (["--times", ""], "--times takes a time"),
        (["--times", "2", "--until", "1"], "lies after --until"),
        (["--times", "2", "--steps", "4"], "not both"),
        (["--until", "2", "--at", "1", "A=A-9 nM"], "A is set to -"),
        (["--until", "2", "--at", "1", "A=3 h"], "the count of A"),
    ],
)
def test_mistakes(simulate, words, message):
    status, _, errors = simulate(DECAY, "--method", "ode", *words)
    assert status == 2 and message in errors


def test_a_test_tube_is_refused_at_once(simulate):
    status, _, errors = simulate(DECAY, "--until", "4h", "--runs", "1000")
    assert status == 3 and "--method ode" in errors and "--volume" in errors


def test_the_forecast_counts_a_quick_start_only_once():
    network = ctmc.parse("A -> [k = 1e6]; A @i 1e7; -> B [k = 2]")
    assert ctmc.ode.firings(network, 1e5, Budget()) == pytest.approx(1e7 + 2e5, rel=0.02)


def test_slow_runs_are_refused_or_warned_of_by_their_pace(monkeypatch, simulate):
    monkeypatch.setattr(forecast, "_TRIAL", 0.0)
    with pytest.raises(LimitError, match=r"would take about .* `method=ode`"):
        ctmc.simulate(ctmc.parse("A <=> B [kf = 1, kr = 1]; A @i 1000"), 1e15)
    monkeypatch.setattr(forecast, "_LONG", 0.0)
    status, _, errors = simulate("A <=> B [kf = 1, kr = 1]; A @i 1000", "--until", "1e4")
    assert status == 0 and errors.count("--method ode") == 1


def test_frames_and_plots():
    hours = pint.UnitRegistry().Quantity(120, "minute")
    found = ctmc.simulate(ctmc.parse(DECAY), hours, 2, method="ode")
    expected = 10 * np.exp(-np.arange(3))
    assert found.to_frame().index.tolist() == [0, 1, 2]
    assert found.to_frame()["A"].tolist() == pytest.approx(expected * PER_NM)
    assert found.to_frame(concentrations=True)["A (nM)"].tolist() == pytest.approx(expected)
    assert found.to_frame("sd")["B"].tolist() == found.sd["B"].tolist()
    axes = plot_runs(found).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time (h)", "concentration (nM)")
    assert axes.lines[0].get_ydata() == pytest.approx(expected)
    with pytest.raises(InputError, match="did you mean 'ode'"):
        ctmc.simulate(ctmc.parse(DECAY), 1, method="odes")


def test_a_cap_that_is_met_is_warned_of(simulate):
    _, data, _ = simulate("-> X [k = 100]; X -> ; X @max 50", "--until", "5", "--json")
    assert [warning["kind"] for warning in data["warnings"]] == ["cap"]


@pytest.mark.parametrize("runs", ["1", "3"])
def test_an_observable_may_be_undefined_for_a_while(simulate, runs):
    text = "A -> ; B -> ; A @i 1; B @i 1; formula share = A / (A + B)"
    words = "--times", "0,100", "--runs", runs, "--plot", "p.png", "--json"
    _, data, _ = simulate(text, *words)
    assert (data["mean"]["share"], data["sd"]["share"]) == ([0.5, None], [0, None])
