import os
import re
import shlex
import subprocess
import sys
from math import exp
from pathlib import Path

import pytest

import crncheck
from crncheck import examples
from crncheck.cli.arguments import parse_arguments
from crncheck.cli.options import COMMANDS

COURIER = ("verify", "courier.crn", "--goals", "courier-goals.toml", "--values", "courier.toml")
ENDLESS = "A <=> B [1e6, 1e6]; B -> C [1e-9]; A @i 100"


def start(*words, **streams):
    environment = os.environ | {"PYTHONPATH": str(Path(crncheck.__file__).parents[1])}
    return subprocess.Popen([sys.executable, "-m", "crncheck", *words], env=environment, **streams)


def test_check_reads_a_property_file(command, folder):
    (folder / "m.crn").write_text("const k; A -> B [k = k]; A @i 1")
    (folder / "p.csl").write_text(
        'const double T; // a deadline\nlabel "done" = B = 1\n'
        '"soon": P=? [ F<=T\n "done" ];\nP>=1 [ G A=1 ]\n'
    )
    status, data, _ = command("check", "m.crn", "-c", "k=2,T=1/2", "p.csl", "-p", "A=1", "--json")
    soon, always, plain = data["results"]
    assert (status, data["states"], set(data["seconds"])) == (1, 2, {"build", "check"})
    assert (soon["name"], soon["property"], soon["verdict"]) == (
        "soon",
        'P=? [ F<=T "done" ]',
        None,
    )
    assert soon["lower"] <= 1 - exp(-1) <= soon["upper"]
    assert always["witness"] == [{"reaction": "A -> B", "state": {"A": 0, "B": 1}}]
    assert plain["verdict"] == "holds"


@pytest.mark.parametrize(
    ("formula", "status", "shown"),
    [
        ("P=? [ F B=1 ]", 0, "0.5 in [0.4999"),
        ("P>=0.4 [ F B=1 ]", 0, "holds"),
        ("P>=1 [ G B=0 ]", 1, "1  A -> B"),
        ("P>=0.5 [ F B=1 ]", 3, "unknown"),
    ],
)
def test_the_status_follows_the_verdict(command, folder, formula, status, shown):
    (folder / "m.crn").write_text("A -> B; A -> C; A @i 1")
    found, out, _ = command("check", "m.crn", "-p", formula)
    assert found == status
    assert shown in out


def test_verify_prints_verdicts_probabilities_and_margins(command):
    status, out, _ = command(*COURIER)
    row = next(line for line in out.splitlines() if "picked-up" in line)
    assert status == 0
    assert row.split()[2:] == ["holds", f"{1 - exp(-6):.7f}", ">=0.995", "+0.0025", "Loader"]


def test_users_text_stays_text(command, folder):
    tree = examples.text("courier-goals.toml").replace("Loader", r"[/red]:smile:\u001b[2J")
    (folder / "courier-goals.toml").write_text(tree)
    out = command(*COURIER)[1]
    assert "[/red]:smile:" in out
    assert "\x1b" not in out


def test_every_example_is_printed_and_runs(command, folder):
    listed = [example["name"] for example in command("example", "--json")[1]["examples"]]
    assert "tree" in listed
    for name in listed:
        (folder / "copy.crn").write_text(command("example", name)[1])
        words = ("simulate", "copy.crn", "--until", "50", "--seed", "1", "--json")
        status, data, _ = command(*words, *["--volume", "1pL"] * (name == "catalyst"))
        assert status == 0
        assert data["events"] > 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("info", "treee.crn"), "did you mean 'tree.crn'"),
        (("info", "scale.crn", "-c", "m=3"), "no constant 'm'"),
        (("info", "scale.crn", "-c", "n"), "NAME=VALUE"),
        (("info", "scale.crn", "--max-state", "5"), "did you mean '--max-states'"),
        (("info", "scale.crn", "--threads", "0"), "from 1 up"),
        (("info", "."), "cannot read"),
        (("chek",), "did you mean 'check'"),
        (("example", "tre"), "did you mean 'tree'"),
        (("check", "tree.crn"), "no formula"),
        (("check", "tree.crn", "P=? [ F Alarm ]"), "as in -p 'P=? [ F Alarm ]'"),
        (COURIER[:4], "name that with --values"),
        (("check", "tree.crn", "-p", "P=? [ F alarm ]"), "<formula>:1:9: unknown name 'alarm'"),
        (("verify", "tree.crn", "--goals", "watchdgo"), "did you mean 'watchdog'"),
        (("verify", "scale.crn", "--goals", "watchdog", "--values", "tree.toml"), "label Hpres"),
        ((*COURIER, "--goal", "droped"), "did you mean 'dropped'"),
    ],
)
def test_bad_input_gets_status_2(command, words, message):
    status, data, err = command(*words, "--json")
    assert status == 2
    assert message in err
    assert data["error"]["message"] in err


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example_that_fits_the_shipped_files(command, name):
    status, out, _ = command(name, "--help")
    line = re.search("^example:\n  crncheck (.*)", out, re.M)[1]
    options = parse_arguments(shlex.split(line.partition(" > ")[0]))
    assert (status, options.command, command("help", name)[1]) == (0, name, out)
    inputs = {getattr(options, key, None) for key in ("model", "values", "goals")}
    designed = {"design/watchdog.crn", "design/values.toml"}
    assert inputs <= {None, "watchdog", *designed, *examples.files()}


def test_the_top_help_and_the_version(command):
    assert "example:\n  crncheck demo" in command("--help")[1] == command()[1]
    assert command("--version")[:2] == (0, f"crncheck {crncheck.__version__}\n")


def test_a_missing_cluster_extra_is_named(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = command("sweep", "courier.crn", "-p", "Sent", "--scheduler", "inproc://none")
    assert status == 2 and "the extra 'cluster'" in err and "pip install" in err


@pytest.mark.parametrize(
    "words",
    [
        ("--help",),
        ("check", "courier.crn", "-p", "Sent"),
        (*COURIER, "--direct"),
        ("dna", "courier.crn"),
    ],
)
def test_heavy_imports_wait_until_they_are_needed(folder, words):
    script = "import sys; from crncheck.cli import main; print(main(sys.argv[1:]), *sys.modules)"
    environment = os.environ | {"PYTHONPATH": str(Path(crncheck.__file__).parents[1])}
    out = subprocess.check_output([sys.executable, "-c", script, *words], env=environment)
    status, *loaded = out.splitlines()[-1].decode().split()
    assert status == "0"
    assert not {"sympy", "z3", "matplotlib", "jinja2", "libsbml", "dask"}.intersection(loaded)


def test_a_limit_gets_status_3(command):
    status, _, err = command("info", "tree.crn", "--max-states", "1e3")
    assert status == 3
    assert "raise --max-states" in err


def test_the_time_limit_ends_a_run(folder):
    (folder / "m.crn").write_text(ENDLESS)
    words = "check", "m.crn", "-p", "P=? [ F<=1000 C=99 ]", "--timeout", "3"
    with start(*words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        assert "--timeout" in process.stdout.read()
    assert process.returncode == 3


def test_a_tiny_probability_shows_no_digits_that_are_not_known(command, folder):
    """The fluid engine bounds it only by its risk."""
    (folder / "soon.toml").write_text('root = "a"\ngoals.a.formula = "P>=0.9 [ F<=1 h Done ]"')
    status, out, _ = command("verify", "catalyst.crn", "--goals", "soon.toml")
    assert status == 1 and re.search(r"fails +up to \d\.\de-\d+ ", out)
