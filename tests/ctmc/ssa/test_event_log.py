"""Every event of a run, from Python and from the command."""

import csv
import io

import numpy as np
import pytest
from scipy import stats

import ctmc
from ctmc.ssa import event_log

GUARDED = """ctmc
module m
  x : [0..9] init 1;
  [] x < 9 -> 3 : (x' = min(2 * x, 9));
  [] x > 1 -> x : (x' = x - 1);
endmodule"""


def logged(model, until, **options):
    network, file = ctmc.parse(model), io.StringIO()
    found = ctmc.simulate(network, until, seed=4, events_to=file, **options)
    return network, found, list(csv.reader(file.getvalue().splitlines()))


def test_each_row_follows_from_the_one_before_at_the_right_rate(monkeypatch):
    monkeypatch.setattr(event_log, "_CELLS", 500)
    _, found, (headings, start, *rows) = logged("-> A [30]; A -> B [2]; A @i 5", 50)
    assert (headings, start) == (["time", "reaction", "A", "B"], ["0.0", "(start)", "5", "0"])
    assert len(rows) == found.events
    table = np.array([[row[0], *row[2:]] for row in (start, *rows)], float)
    changes = np.diff(table, axis=0)
    steps = {"'-> A": [1, 0], "A -> B": [-1, 1]}  # a spreadsheet would take -> for a formula
    assert changes[:, 1:].tolist() == [steps[row[1]] for row in rows]
    assert stats.kstest(changes[:, 0] * (30 + 2 * table[:-1, 1]), "expon").pvalue > 1e-4


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("-> X [rate = 40 / (1 + X)]; X -> [rate = 0.3 - 0.1 * min(X, 3)]", {}),
        ("-> X [rate = 30 * time]; X -> [1]; at 1.1: X = 3; when X > 20: X = 0", {}),
        ("X -> ; X @i 50", {"interventions": {0: {"X": 9}, 1.1: {"X": "X + 70"}, 4: {"X": 1}}}),
        (GUARDED, {}),
    ],
)
def test_the_log_is_of_the_runs_that_were_sampled(model, options):
    network, found, (headings, *rows) = logged(model, 4, runs=3, keep=3, **options)
    assert headings[:3] == ["run", "time", "reaction"]
    assert sum(row[2] not in ("(start)", "(event)") for row in rows) == found.events
    for number, sampled in enumerate(found.samples[network.species[0]], 1):
        times, counts = np.array([row[1::2] for row in rows if row[0] == str(number)], float).T
        assert np.array_equal(counts[np.searchsorted(times, found.times, "right") - 1], sampled)


def test_the_command_writes_what_python_does(command, folder):
    (folder / "m.crn").write_text(model := "time h; A -> B [1 /h]; A @i 20")
    words = "simulate", "m.crn", "--until", "2", "--seed", "4", "--events"
    assert command(*words, "e.csv")[0] == 0
    ctmc.simulate(ctmc.parse(model), 2, seed=4, events_to=folder / "python.csv")
    written = (folder / "e.csv").read_text()
    assert written == (folder / "python.csv").read_text()
    assert written.startswith("time (h),reaction,A,B\n0.0,(start),20,0\n")

    assert command(*words, "m.crn")[0] == 2
    status, _, errors = command(*words, "e.csv", "--method", "ode")
    assert (status, "no events" in errors) == (2, True)
    assert (folder / "e.csv").read_text() == written
    assert not list(folder.glob(".*part"))


def test_a_file_that_cannot_be_written(tmp_path):
    with pytest.raises(ctmc.InputError, match="cannot write it"):
        ctmc.simulate(ctmc.parse("A ->"), 1, events_to=tmp_path)
