"""Designs in laboratory units, against SciPy's rate equations and the explicit engine."""

import html
import re
import shlex
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import csl
import ctmc
from crncheck import watchdog
from crncheck.report import design_page
from crncheck.watchdog.designing.bench import forecast
from crncheck.watchdog.designing.curves import level_curves
from tests.test_docs import DOCS, blocks

REFERENCE = Path(__file__).with_name("lab-watchdog.crn")
ERRORS = {"eps": 1e-6, "delta": 1e-6, "eps1": 5e-7, "eps2": 5e-7}
VALUES = {"u": "4 h", "v": "8 h", "g": "0.5 h", "wa": 0, **ERRORS}
CLIENT = "--min-delay 4h --max-delay 8h --early 1e-6 --late 1e-6 --pulse 80nM:100nM --out d"
BENCH = f"{CLIENT} --volume 100uL --rate 1e5/M/s --tolerance 10%"


def alarm_levels(network, times, factors=1.0, **start):
    """D in nM, from rate equations that are written out here. `start` is in nM too."""
    names, per_nM = list(network.species), float(network.units.molecules_per_nM)
    taken, given = (
        np.array([[getattr(r, side).get(name, 0) for name in names] for r in network.reactions])
        for side in ("reactants", "products")
    )
    constants = factors * np.array([float(r.k) for r in network.reactions])
    constants = constants * float(per_nM / network.volume) ** (taken.sum(axis=1) - 1.0)
    first = [start.get(name, network.start[name] / per_nM) for name in names]
    course = solve_ivp(
        lambda _, x: (constants * (x**taken).prod(axis=1)) @ (given - taken),
        (0, times[-1]), first, "LSODA", times, rtol=1e-8, atol=1e-10,
    )  # fmt: skip
    return course.y[names.index("D")]


def alarming(network):
    """For each reaction, 1 if a faster rate brings the alarm forward, and else -1."""
    return np.array([-1 if {"L0", "T0"} & set(r.products) else 1 for r in network.reactions])


@pytest.mark.parametrize(
    ("u", "v", "rate"),
    [
        ("4h", "8h", "1e5/M/s"),
        pytest.param("10min", "25min", "1e6/M/s", marks=pytest.mark.slow),
        pytest.param("2d", "5d", "1e4/M/s", marks=pytest.mark.slow),
    ],
)
def test_a_design_keeps_its_deadlines_at_the_corners_and_inside(u, v, rate):
    design = watchdog.design(
        u, v, 1e-6, 1e-6, ("80nM", "100nM"), volume="100uL", rate=rate, tolerance="10%"
    )
    network, recipe = design.network, design.blueprint
    u, v, g = (float(design.values[name]) for name in "uvg")
    assert recipe.reactions <= 16 and g <= u / 4
    assert all(1 <= amount <= 1000 for amount in (*recipe.amounts.values(), recipe.level))
    assert {r.k / network.volume for r in network.reactions[1:]} == {
        Fraction(rate.removesuffix("/M/s")) * network.units.value_of("1/M/s")
    }
    ringing = {"L0": 0, "T0": 0, "Y": recipe.amounts["L0"], "D": recipe.amounts["T0"]}
    inside = np.random.default_rng(1).uniform(-1, 1, (2, len(network.reactions)))
    for signs in (alarming(network), -alarming(network), *inside):
        factors = 1 + 0.1 * signs
        assert alarm_levels(network, np.linspace(0, u, 50), factors, H=0).max() < recipe.level
        quiet = alarm_levels(network, np.linspace(g, g + u, 50), factors, **ringing)
        assert quiet.max() < recipe.level
        assert alarm_levels(network, np.linspace(v, 2 * v, 50), factors, H=100).min() > recipe.level


@pytest.mark.parametrize(
    ("threshold", "tolerance", "proved"),
    [
        ("3.2", "10%", [True] * 4),
        ("0.4", "0", [None, False, True, True]),  # D reaches 0.43 nM
        ("1.8", "10%", [None, False, True, True]),  # and 1.85 nM at worst
        ("5.6", "10%", [True, True, False, False]),  # at v it may be only 5.54 nM
        ("3.2", "20%", [None, False, False, False]),
    ],
)
@pytest.mark.slow
def test_the_reference_design(threshold, tolerance, proved):
    network = ctmc.parse(REFERENCE.read_text().replace("3.2 nM", f"{threshold} nM"))
    risks = watchdog.certify(network, VALUES, tolerance=tolerance).risks
    for risk, is_proved in zip(risks, proved, strict=True):
        assert is_proved in (None, risk.verdict == "holds")


@pytest.mark.slow
def test_the_alarm_stays_on_after_the_largest_pulse():
    """The root goal counts from when H falls under a heartbeat, which a huge pulse puts off."""
    network = ctmc.parse(REFERENCE.read_text().replace("H @initial 80 nM", "H @initial 100 uM"))
    assert alarm_levels(network, [8], 1 - 0.1 * alarming(network))[0] < 3.2
    risks = watchdog.certify(network, VALUES, tolerance="10%").risks
    assert [risk.verdict for risk in risks] == ["holds", "holds", "holds", "unknown"]


def test_the_band_covers_every_size_of_pulse():
    design = watchdog.design("4h", "16h", 1e-6, 1e-6, ("10nM", "1uM"), volume="1uL", rate="1e5/M/s")
    band = level_curves(design)
    for pulse in (10, 1000):
        course = alarm_levels(design.network, band.times, H=pulse)
        assert (band.least - 1e-3 <= course).all() and (course <= band.most + 1e-3).all()


@pytest.mark.parametrize(
    ("old", "new", "values", "message"),
    [
        ("H >= 80 nM", "H >= 1e30", {}, "Hpres never holds"),
        ("3.2 nM", "1e400 nM", {}, "Alarm never holds"),
        ("", "", {"v": 10**400, "wa": 10**400 - 8}, "need v to be"),
    ],
)
def test_numbers_beyond_the_bounds_are_refused(old, new, values, message):
    with pytest.raises(ctmc.InputError, match=message):
        watchdog.certify(ctmc.parse(REFERENCE.read_text().replace(old, new)), VALUES | values)


def test_rates_that_differ_from_rung_to_rung_against_the_explicit_engine():
    """The bounds for the written rates must cover each network within the tolerance."""
    steps = [
        *[("L0 + U -> L1 + U", 0.25), ("L1 + U -> Y + U", 0.5), ("H ->", 2)],
        *[("L1 + H -> L0 + H", 3), ("Y + H -> L0 + H", 2)],
        *[("T0 + Y -> D + Y", 0.6), ("D + R -> T0 + R", 0.2)],
    ]
    rest = "L0 @initial 8; T0 @initial 7; U @initial 2; R @initial 3; H @initial 3\n"
    rest += "label Hpres = H >= 4; label Alarm = D >= 3"

    def network(factors):
        lines = (f"{s} [k = {k * f:.4f}]" for (s, k), f in zip(steps, factors, strict=True))
        return ctmc.parse("\n".join([*lines, rest]))

    values = {"u": 0.03, "g": 1, "v": 30, "wa": 0} | dict.fromkeys(ERRORS, 0.3)
    early, _, late = watchdog.certify(network([1] * 7), values, tolerance="30%").risks
    assert max(early.bound, late.bound) < 1
    corner = 0.3 * alarming(network([1] * 7))
    for shares in (corner, -corner, *np.random.default_rng(2).uniform(-0.3, 0.3, (3, 7))):
        chain = ctmc.explore(network(1 + shares))
        assert csl.check(chain, "P=? [ F<=0.03 Alarm ]").lower <= early.bound
        assert csl.check(chain, "P=? [ G<=30 !Alarm ]").lower <= late.bound


@pytest.mark.slow
def test_from_four_numbers_to_strands(command, folder):
    lines = re.findall(r"^\$ crncheck ([^>\n]*)", blocks(DOCS / "design.md", "console")[0], re.M)
    first, *others = map(shlex.split, lines)
    status, data, _ = command(*first, "--json")
    assert (status, data["tolerance"], len(data["risks"])) == (0, 0.1, 4)
    assert list(data["amounts"]) == ["L0", "U", "T0", "R"]
    assert shlex.split(data["command"])[1:] == others[0]
    assert [command(*words)[0] for words in others] == [0] * 4

    page = html.unescape((folder / "bench" / "report.html").read_text(encoding="utf-8"))
    strands = command(*others[-1], "--json")[1]["materials"]["strands"]
    assert all(f"<code>{strand}</code>" in page for strand in strands)
    ladders = command("dna", "bench/ladders.crn", "--scheme", "soloveichik", "--json")[1]
    assert data["dna"]["strands"] == ladders["strands"]
    assert "time units" not in page
    *words, leak = re.search(r"crncheck (dna watchdog.*?)/M/s<", page)[1].split()
    words[1] = "bench/watchdog.crn"
    for factor, is_on_time in ((0, True), (1, True), (1.15, False)):
        molecules = ctmc.parse(command(*words, f"{factor * float(leak):g}/M/s")[1])
        at_u, at_v = alarm_levels(molecules, [4, 8])
        assert (at_u < data["alarm_level"] < at_v) == is_on_time
    assert command(*first)[0] == 0, "a design replaces its own files"


@pytest.mark.slow
def test_a_page_has_its_strands_though_no_fuel_lasts(monkeypatch):
    """R resets 7.2 times each nM of D in an hour, so 10 nM of D soon use a tenth of 5 µM."""
    monkeypatch.setattr(forecast, "_fuels", lambda _: iter([5000]))
    design = watchdog.design(
        "4h", "8h", 1e-6, 1e-6, ("80nM", "100nM"), volume="100uL", rate="1e5/M/s", tolerance="10%"
    )
    page = design_page(design)
    assert "Strands to order" in page and "That is short of 16 h" in page


@pytest.mark.slow
@pytest.mark.parametrize("obstacle", ["--max-delay 5.5h", "--decay 0.4/h"])
def test_each_piece_of_advice_gives_a_design(command, obstacle):
    words = *BENCH.split(), *obstacle.split()
    status, _, err = command("design", *words)
    changes = re.findall(r"with (--[\w-]+) (\S+?),?(?:\s|$)", err)
    assert status == 3 and changes
    for flag, value in changes:
        assert command("design", *words, flag, value)[0] == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (CLIENT, "needs both --volume and --rate"),
        (f"{CLIENT} --volume 100uL", "needs both --volume and --rate"),
        (f"{BENCH} --min-delay 4", "needs a unit, as in 4h"),
        (f"{BENCH} --pulse 4:4", "needs a unit, as in 80nM"),
        (f"{BENCH} --rate 3/s", "the rate constant"),
        (f"{BENCH} --max-delay 240min", "longer than the minimum"),
        (f"{BENCH} --tolerance 10", "under 100%"),
        (f"{BENCH} --amounts 1uM:1nM", "is empty"),
        (f"{BENCH} --population 5", "takes no --population"),
        (f"{BENCH} --volume 1000L", "a smaller --volume"),
    ],
)
def test_bad_requests(command, folder, words, message):
    status, _, err = command("design", *words.split())
    assert status == 2 and message in " ".join(err.split())
    assert not (folder / "d").exists()
