import csv
import shlex
from math import exp

import pytest
from distributed import LocalCluster

from tests.test_docs import DOCS, blocks

SWEEP = ("sweep", "m.crn", "-p", "P=? [ F<=T B=1 ]", "--json")


@pytest.fixture(autouse=True)
def model(folder):
    (folder / "m.crn").write_text("const k; A -> B [k = k]; A @i 1")


def values(data):
    return {
        tuple(point["constants"].values()): point["results"][0]["value"] for point in data["points"]
    }


def test_a_grid_has_its_ends_exactly(command, folder):
    status, data, _ = command(*SWEEP, "-c", "k=0.1:0.1:0.3,T=1:2", "--plot", "p.svg")
    expected = {(k, t): 1 - exp(-k * t) for k in (0.1, 0.2, 0.3) for t in (1, 2)}
    assert (status, values(data)) == (0, pytest.approx(expected))
    assert "<svg" in (folder / "p.svg").read_text()


def test_a_point_that_fails_loses_no_other(command, folder):
    status, data, _ = command(
        *SWEEP, "-c", "k=-1:2:3", "-c", "T=1", "--csv", "t.csv", "--plot", "p.png"
    )
    assert status == 3
    assert "negative" in data["points"][0]["error"]["message"]
    assert list(values(data).values()) == [
        None,
        pytest.approx(1 - exp(-1)),
        pytest.approx(1 - exp(-3)),
    ]
    rows = list(csv.DictReader((folder / "t.csv").read_text().splitlines()))
    assert [(row["k"], row["verdict"]) for row in rows] == [("-1", "unknown"), ("1", ""), ("3", "")]


def test_text_in_a_table_is_no_formula(command, folder):
    command(
        "sweep", "m.crn", "-p", '"=1+$1$": A=1', "-c", "k=1:2", "--csv", "t.csv", "--plot", "p.png"
    )
    assert ",'=1+$1$," in (folder / "t.csv").read_text()


@pytest.mark.parametrize(
    "constants",
    ["k=3:1:1,T=1", "k=2^0.5,T=1:2", "k=1:0:2,T=1", "k=1:1e-9:2,T=1", "k=1:2", "q=1:2,k=1,T=1"],
)
def test_bad_grids(command, constants):
    assert command(*SWEEP, "-c", constants)[0] == 2


def test_the_manual_draws_where_the_deadlines_are_met(command, folder):
    _, design, sweep = blocks(DOCS / "design.md", "console")[-1].split("$ crncheck ")
    assert command(*shlex.split(design))[0] == 0
    points = command(*shlex.split(sweep.partition("\n...")[0]), "--json")[1]["points"]
    met = [point["constants"] for point in points if point["results"][0]["verdict"] == "holds"]
    assert 1.8 < min(point["up"] for point in met) <= max(point["up"] for point in met) < 2.3
    assert min(point["reset"] for point in met) > 2
    assert (folder / "deadlines.png").exists()


def test_a_list_of_values_and_ranges(command, folder):
    words = "-c", "k=5,1,min(2,9),T=1,3:4", "--plot", "p.svg"
    status, data, _ = command(*SWEEP, *words)
    expected = {(k, t): 1 - exp(-k * t) for k in (5, 1, 2) for t in (1, 3, 4)}
    assert (status, values(data)) == (0, pytest.approx(expected))
    assert list(values(data)) == list(expected)


def test_a_thousand_is_no_list(command):
    status, _, errors = command(*SWEEP, "-c", "k=1,000,T=1")
    assert status == 2 and "write '1000'" in errors


def test_a_cluster_with_no_workers_says_so(command, monkeypatch):
    monkeypatch.setattr("crncheck.cluster._PATIENCE", 3)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        status, _, errors = command(
            *SWEEP, "-c", "k=1,T=1", "--scheduler", cluster.scheduler_address
        )
    assert status == 2 and "has no workers" in errors


@pytest.mark.slow
@pytest.mark.parametrize("module", ["", "def build(): return '0.0.1'"], ids=["older", "other"])
def test_workers_of_another_version_are_refused(command, folder, monkeypatch, module):
    (other := folder / "other" / "crncheck").mkdir(parents=True)
    (other / "__init__.py").write_text("__version__ = '0.0.1'")
    if module:
        (other / "cluster.py").write_text(module)
    monkeypatch.syspath_prepend(other.parent)  # which workers inherit; we have ours loaded
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        status, _, errors = command(
            *SWEEP, "-c", "k=1,T=1", "--scheduler", cluster.scheduler_address
        )
    assert status == 2 and "another version" in errors
