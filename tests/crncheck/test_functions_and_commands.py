"""Whatever a command does, a function does, and what it returns can be printed, shown and saved."""

import html
import json
import shlex
from math import exp
from pathlib import Path

import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter

import crncheck
import csl
import ctmc
import goals
from crncheck import dna, examples, plots, report, watchdog
from tests import awkward

COURIER = examples.network("courier")
TREE = goals.parse_tree(examples.text("courier-goals.toml"))
WITH_TREE = "courier.crn --goals courier-goals.toml"
SOON = "P=? [ F<=3 Arrived ]"
PROPERTIES = f'const T = 2;\n"soon": {SOON};\nP>=1 [ G Sent ];\nR{{"time"}}=? [ F Parcel=T ]'
DESIGN = "design --min-delay 10 --max-delay 40 --early 0.05 --late 0.05 --pulse 4:4"
OF_THE_RUN = {"seconds", "units", "warnings", "out", "files", "command", "largest_tolerance"}


def designed():
    return watchdog.design(10, 40, 0.05, 0.05, 4, population=10**6)


def certified():
    stored = Path(__file__).parents[1] / "releases/4f4cf97/files/design"
    return watchdog.certify(ctmc.load_network(stored / "watchdog.crn"), stored / "values.toml")


CASES = {
    "info courier.crn": lambda: ctmc.explore(COURIER),
    "check courier.crn all.csl": lambda: csl.check_all(COURIER, "all.csl"),
    f"check courier.crn -p '{SOON}' --tolerance 1%": lambda: csl.check_all(
        COURIER, SOON, tolerance="1%"
    ),
    f"check courier.crn -p '{SOON}' --engine statistical --seed 1": lambda: csl.check_all(
        COURIER, [SOON], engine="statistical", seed=1
    ),
    "simulate courier.crn --until 2 --runs 3 --seed 1": lambda: ctmc.simulate(
        COURIER, 2, runs=3, seed=1
    ),
    "distribution courier.crn --of Parcel --time inf": lambda: ctmc.distribution(
        COURIER, "Parcel", np.inf
    ),
    f"verify {WITH_TREE} --values courier.toml": lambda: goals.verify(
        TREE, COURIER, "courier.toml"
    ),
    f"fit {WITH_TREE} -c t=10,e=0.01 --out found.toml": lambda: goals.fit(
        TREE, COURIER, {"t": 10, "e": 0.01}
    ),
    f"faults {WITH_TREE} --values courier.toml": lambda: goals.inject(
        TREE, COURIER, "courier.toml"
    ),
    "prove --goals courier-goals.toml": lambda: goals.prove(TREE),
    f"sweep courier.crn -p '{SOON}' -c step=-1,1:2": lambda: crncheck.sweep(
        "courier.crn", SOON, {"step": [-1, 1, 2]}
    ),
    f"sweep {WITH_TREE} --values courier.toml -c step=1,2": lambda: crncheck.sweep(
        COURIER, TREE, {"step": "1:2"}, values="courier.toml"
    ),
    "dna courier.crn": lambda: dna.compile_network(COURIER),
    f"{DESIGN} --population 1e6 --out design": designed,
}


@pytest.mark.parametrize(
    "line", [pytest.param(c, marks=[pytest.mark.slow] * c.startswith("design")) for c in CASES]
)
def test_a_function_gives_what_its_command_prints(line, command, folder):
    (folder / "all.csl").write_text(PROPERTIES)
    printed, found = command(*shlex.split(line), "--json")[1], CASES[line]()
    data = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert {k: v for k, v in data.items() if k not in OF_THE_RUN} == {
        k: v for k, v in printed.items() if k not in OF_THE_RUN
    }
    shown = DisplayFormatter().format(found)[0]
    assert shown["text/plain"] == str(found) != repr(found)
    assert "<table" in shown["text/html"]


def test_a_certificate_and_a_tolerance_print_their_figures(folder):
    assert str(certified()).count("holds") == 4
    room = goals.largest_tolerance(goals.verify(TREE, COURIER, "courier.toml"), COURIER)
    # The loader needs exp(-3 * 2 (1 - x)) <= 0.005, so x <= 0.1169.
    assert "up to 11%" in str(room) and room.to_dict()["holds"] == 0.11


def test_users_text_stays_text_in_every_view():
    tree, values = goals.parse_tree(awkward.TREE), {"t": 10, "e": 0.01}
    verification = goals.verify(tree, COURIER, values)
    lost = goals.Fault("lost", "<img src=x>\x1b[2J", COURIER)
    named = '"<img src=x>": Sent'
    for found in (
        goals.inject(tree, COURIER, values, [lost]),
        csl.check_all(COURIER, named),
        crncheck.sweep(COURIER, named, {"step": [1, 2]}),
        goals.Fit(verification.values, verification, ("<img src=x>",)),
    ):
        assert html.escape("<img src=x>") in found._repr_html_()
        assert "<img" not in found._repr_html_() and "\x1b" not in str(found)


def test_results_are_found_by_position_name_or_text():
    found = csl.check_all(COURIER, PROPERTIES, {"T": 1})
    assert found[0] is found["soon"] is found[SOON]
    assert float(found[-1]) == pytest.approx(1 / 2 + 3 / 1.5)
    assert (len(found), [r.verdict for r in found], bool(found)) == (
        3,
        [None, "fails", None],
        False,
    )
    with pytest.raises(KeyError, match="did you mean 'soon'"):
        found["son"]


def test_a_limit_keeps_the_results_so_far():
    with pytest.raises(ctmc.LimitError) as caught:
        network = ctmc.parse_network("A <=> B; A @initial 100")
        csl.check_all(network, "S=? [ A=0 ]", budget=ctmc.Budget(max_states=10))
    assert caught.value.so_far.verdict == "unknown"


def test_a_sweep_takes_arrays_units_and_the_formulas_constants():
    decay = ctmc.parse_network("time h; const k = 1 /h; A -> [k]; A @initial 1")
    grid = {"k": ["1 /h", "0.05 /min"], "T": np.linspace(0.1, 0.3, 3)}
    found = crncheck.sweep(decay, csl.parse_formula("P=? [ F<=T A=0 ]"), grid)
    frame = found.to_frame()
    expected = [1 - exp(-k * t) for k in (1, 3) for t in (0.1, 0.2, 0.3)]
    assert frame["value"].tolist() == pytest.approx(expected)
    assert plots.plot_sweep(found).axes


@pytest.mark.parametrize(
    ("properties", "grid", "settings"),
    [
        (SOON, {"step": []}, {}),
        (SOON, {"stop": [1]}, {}),
        (SOON, {"step": [None]}, {}),
        (SOON, [1, 2], {}),
        (SOON, {"step": 1}, {"goal": "arrives"}),
        ([], {"step": 1}, {}),
        (3, {"step": 1}, {}),
        ("missing.csl", {"step": 1}, {}),
        (TREE, {"step": 1}, {"goal": "leaves"}),
    ],
)
def test_bad_sweeps(properties, grid, settings):
    with pytest.raises(ctmc.InputError):
        crncheck.sweep(COURIER, properties, grid, **settings)


def test_faults_are_named_as_on_the_command_line():
    tube = examples.network("catalyst")
    assert goals.Fault.lost(tube, "Fuel + Open -> Spent + Out").network.reactions[2].k == 0
    assert goals.Fault.start(tube, "C", "2 nM").network.start["C"] == 2 * tube.start["C"]
    assert goals.Fault.leak(tube, "Fuel -> [k = 1 /min]").network.reactions[-1].k == 60
    with pytest.raises(ctmc.InputError, match="2 reactions"):
        goals.Fault.lost(tube, "Spent <=> C + Waste")


def test_an_export_warns_of_what_it_leaves_out():
    with pytest.warns(ctmc.ModelWarning, match="no place for units"):
        ctmc.export(ctmc.parse_network("time h; A -> [k = 1 /h]; A @initial 1"), "prism")


def test_a_report_is_text_that_a_notebook_frames(folder):
    page = report.verification_page(goals.verify(TREE, COURIER, "courier.toml"), COURIER)
    page.save("out/report.html")
    assert (folder / "out/report.html").read_text(encoding="utf-8") == page
    framed = DisplayFormatter().format(page)[0]["text/html"]
    assert framed.count("<") == 2 and html.escape(page) in framed
