"""Answers over ranges, held to closed forms and to the plain engines at random points."""

import math
import random
from fractions import Fraction

import pytest

import csl
import ctmc
import goals
from crncheck import examples
from csl.logic.parser import read_properties
from csl.logic.properties import bind_properties
from csl.robust.explicit import ChainBounds
from csl.robust.fluid import TubeBounds
from ctmc.network.family import Family
from ctmc.source import from_text

TWO_STEPS = "const k in [0.2, 5]; A -> B [k]; B -> C [k]; A @i 1"


def assert_extremes(result, least, greatest, precision=0.01):
    found, room = result.extremes, precision * result.upper
    assert result.verdict is None
    assert result.lower <= least <= found.least.value * (1 + 1e-4) <= result.lower + 1.01 * room
    assert (
        result.upper >= greatest >= found.greatest.value * (1 - 1e-4) >= result.upper - 1.01 * room
    )


@pytest.mark.parametrize(
    ("formula", "least", "greatest"),
    [
        ("P=? [ F=1 B=1 ]", 5 * math.exp(-5), 1 / math.e),
        ("P=? [ G<=1 A=1 ]", math.exp(-5), math.exp(-0.2)),
        ("P=? [ X[1,2] B=1 ]", math.exp(-5) - math.exp(-10), 1 / 4),
        ('R{"time"}=? [ F C=1 ]', 2 / 5, 10),
        ('R{"A"}=? [ C<=1 ]', (1 - math.exp(-5)) / 5, (1 - math.exp(-0.2)) / 0.2),
        ('R{"B"}=? [ C ]', 1 / 5, 5),
    ],
)
def test_the_extremes_of_closed_forms(formula, least, greatest):
    assert_extremes(csl.check(ctmc.parse(TWO_STEPS), formula), least, greatest)


def test_a_choice_inside_the_range_breaks_what_both_ends_meet():
    network = ctmc.parse(TWO_STEPS)
    assert csl.check(network, "P<0.37 [ F=1 B=1 ]").verdict == "holds"
    result = csl.check(network, "P<0.367 [ F=1 B=1 ]")
    k = result.extremes.breaking.constants["k"]
    assert result.verdict == "fails"
    assert k * math.exp(-k) >= 0.367


def test_a_tolerance_gives_each_reaction_its_own_factor():
    network = ctmc.parse("const k = 3; A <=> B [kf = k, kr = k]; A @i 1")
    assert_extremes(csl.check(network, "S=? [ B=1 ]", tolerance="10%"), 0.45, 0.55)
    shared = network.with_constants(k="3 +- 10%")
    assert_extremes(csl.check(shared, "S=? [ B=1 ]"), 0.5, 0.5)


def test_a_range_from_zero():
    network = ctmc.parse("const leak in [0, 0.5]; A -> B [leak]; A @i 1")
    assert_extremes(csl.check(network, "P=? [ F<=2 B=1 ]"), 0, 1 - 1 / math.e)


def test_an_infinite_chain():
    """X is Poisson, with the mean a (1 - e^-t)."""
    network = ctmc.parse("const a in [1, 4]; -> X [a]; X -> [1]")
    least, greatest = (math.exp(-a * (1 - math.exp(-2))) for a in (4, 1))
    assert_extremes(csl.check(network, "P=? [ F=2 X=0 ]"), least, greatest)
    assert_extremes(csl.check(network, 'R{"X"}=? [ I=2 ]'), -math.log(greatest), -math.log(least))
    area = 1 + math.exp(-2)
    assert_extremes(csl.check(network, 'R{"X"}=? [ C<=2 ]'), area, 4 * area)


def test_a_prism_model_with_a_reward_for_firing():
    text = """ctmc const double k = 1; const double twice = 2 * k;
    module m x : [0..1]; [go] true -> twice : (x' = 1 - x); endmodule
    rewards "jumps" [go] true : 1; endrewards"""
    network = ctmc.parse(text, {"k": "1..2"})
    assert_extremes(csl.check(network, 'R{"jumps"}=? [ C<=3 ]'), 6, 12)
    assert_extremes(csl.check(network, 'R{"jumps"}=? [ S ]', tolerance=0.5), 1, 6)


MIXED = """
const a in [0.5, 2]; const b = 1.5 +- 40%; const K in [0.5, 3]; const c = a * b
-> X [a]; 2 X -> Y [c]; X + Y -> 2 X [b]; Y -> [rate = a * Y / (K + Y) + b * Y]; X -> [0.3]
X + Y -> Z [k = 0.1 / a]; X @max 4; Y @max 3; Z @max 1; X @i 1
"""
QUERIES = [
    "P=? [ F<=1 Y >= 2 ]",
    "P=? [ X > 0 U[0.5,1.5] Y = 1 ]",
    "P=? [ X < 4 W Z = 1 ]",
    "P=? [ Y < 2 U>=1 X = 0 ]",
    "P=? [ X[0.1,0.7] X = 2 ]",
    "1 - P=? [ X<=0.3 X = 0 ]",
    "S=? [ X > Y ]",
    "S=? [ P>0.3 [ F<=1 Y = 2 ] ]",
    "P=? [ G<=2 P<0.5 [ F<=0.5 X = 0 ] ]",
    'R{"X"}=? [ I=1 ]',
    'R{"Y"}=? [ C<=2 ]',
    'R{"X"}=? [ S ]',
    'R{"Y"}=? [ F Z = 1 ]',
    'filter(max, R{"time"}=? [ F X = 4 ], Z = 0)',
]


def bound(network, text):
    written = read_properties(from_text(text, "<formula>"))
    return bind_properties(written, network, {}).properties[0].formula


def random_box(rng, sides, widest=1):
    width = Fraction(widest) / rng.choice([1, 4, 64])
    low = tuple(Fraction(rng.randrange(65), 64) * (1 - width) for _ in range(sides))
    return low, tuple(end + width for end in low)


def random_point(rng, box):
    shares = [0, 1, Fraction(rng.randrange(100), 100)]
    return tuple(a + (b - a) * rng.choice(shares) for a, b in zip(*box, strict=True))


@pytest.mark.parametrize("query", QUERIES)
def test_random_points_lie_inside_the_bounds_of_their_box(query):
    """The point's network is read anew from the text, so it shares no code with the box."""
    rng, network = random.Random(query), ctmc.parse(MIXED)
    family = Family(network, Fraction(0))
    bounds = ChainBounds(family, {}, ctmc.Budget())
    for _ in range(4):
        box = random_box(rng, 3)
        found = bounds.over(bound(network, query), box, False)
        for point in (*box, random_point(rng, box)):
            plain = csl.check(ctmc.parse(MIXED, family.constants(point)), query)
            assert found.lower <= plain.upper and plain.lower <= found.upper
    point = random_point(rng, family.cube)
    thin = bounds.over(bound(network, query), (point, point), False)
    assert thin.upper - thin.lower <= 1e-5 * thin.upper


def test_a_long_time_steps_only_the_likely_states(monkeypatch):
    """The fast molecules are soon gone, and the slow one stays with the probability e^-kt."""
    monkeypatch.setattr("ctmc.solve.ranged.transient._FEW_STATES", 1)
    network = ctmc.parse("const k in [0.01, 0.02]; A -> [k]; F -> [5]; A @i 1; F @i 60")
    bounds = ChainBounds(family := Family(network, Fraction(0)), {}, ctmc.Budget())
    found = bounds.over(bound(network, "P<0.45 [ G<=100 A = 1 ]"), family.cube, False)
    assert math.exp(-2) - 1e-5 <= found.lower <= math.exp(-2)
    assert math.exp(-1) <= found.upper <= math.exp(-1) + 1e-5


SOURCE = """
const k in [0.8, 1.25]; const start in [9e8, 11e8]; const dose = 2e8 +- 50%
A -> B [k]; B -> [rate = 2e9 * B / (k * 1e9 + B)]; A @i start; at 0.5: A = A + dose
"""


@pytest.mark.parametrize("seed", range(3))
def test_random_points_lie_inside_the_tube_of_their_box(seed):
    rng, network = random.Random(seed), ctmc.parse(SOURCE)
    family, query = Family(network, Fraction(0)), 'R{"B"}=? [ I=1 ]'
    box = random_box(rng, 3, widest=Fraction(1, 8))
    found = TubeBounds(family, {}, ctmc.Budget()).over(bound(network, query), box, False)
    assert found.upper < 1.5 * found.lower
    for point in (*box, random_point(rng, box), random_point(rng, box)):
        one = ctmc.parse(SOURCE, family.constants(point), scale=1)
        assert found.lower <= ctmc.simulate(one, 1, 1, method="ode").mean["B"][-1] <= found.upper


def test_ranges_on_a_rate_and_a_start_in_the_tube():
    network = ctmc.parse("const k = 1 +- 10%; const n in [9e11, 11e11]; A -> [k]; A @i n")
    least, greatest = 9e11 * math.exp(-1.1), 11e11 * math.exp(-0.9)
    assert_extremes(csl.check(network, 'R{"A"}=? [ I=1 ]'), least, greatest)
    assert csl.check(network, f"P>=1-1e-9 [ F<=1 A < {1.02 * greatest} ]").verdict == "holds"
    broken = csl.check(network, f"P>=1-1e-9 [ F<=1 A < {0.99 * greatest} ]").extremes.breaking
    assert broken.constants == {"k": Fraction(9, 10), "n": 11 * 10**11}
    assert csl.check(network, "A < 105e10").verdict == "fails"


@pytest.mark.slow
def test_the_catalyst_works_with_two_constants_off_by_a_fifth():
    ranges = {"bind": "6.5e5 /M/s +- 20%", "displace": "3.36e5..5.04e5 /M/s"}
    assert csl.check(examples.network("catalyst", ranges), "P>=1-1e-9 [ F<=4 h Done ]")


@pytest.mark.parametrize(
    ("model", "formula", "words"),
    [
        ("const k in [0, 1]; A -> [k]; A @i 1", "P=? [ F A=0 ]", "just above 0"),
        ("const k in [0, 1]; A -> [k]; A @i 1", "P>0 [ F<=1 A=0 ]", "just above 0"),
        ("const k in [-1, 2]; A -> [k]; A @i 1", "P=? [ F<=1 A=0 ]", "negative"),
        ("const k in [2, 1]; A -> [k]", "A = 0", "wrong way round"),
        ("const k at [1, 2]; A -> [k]", "A = 0", "write a range as"),
        ("const k = 1 +- 150%; A -> [k]", "A = 0", "100% at most"),
        ("time s; const k in [1, 2 /s]; A -> [rate = k]", "A = 0", "a unit each"),
        ("const int n = 2 +- 50%; A -> [n]", "A = 0", "type int"),
        ("const n in [1, 3]; A -> n B", "A = 0", "cannot depend on 'n'"),
        ("const n in [1, 3]; A -> ; label L = A > n", "A = 0", "a condition cannot"),
        ("const n in [1, 3]; A -> ; A @i n", "P=? [ F<=1 A=0 ]", "only the fluid engine"),
        (TWO_STEPS + "; const t = 1 / k", "P=? [ F<=t C=1 ]", "cannot depend on 'k'"),
        (TWO_STEPS, "P=? [ F<=1 C < k ]", "cannot depend on 'k'"),
    ],
)
def test_what_a_range_cannot_do(model, formula, words):
    with pytest.raises(ctmc.InputError, match=words):
        csl.check(ctmc.parse(model), formula)


@pytest.mark.parametrize(
    ("renaming", "ranged", "least", "greatest"),
    [("k = j", "k", 5, 5), ("k = j", "j", 1, 2), ("j = k", "k", 1, 2)],
)
def test_a_module_may_rename_a_constant_with_a_range(renaming, ranged, least, greatest):
    text = f"""ctmc const double k = 3; const double j = 5; formula speed = k;
    module m x : [0..1]; [] x = 0 -> speed : (x' = 1); endmodule
    module n = m [x = y, {renaming}] endmodule"""
    result = csl.check(ctmc.parse(text, {ranged: "1..2"}), "P=? [ G<=1 y = 0 ]")
    assert_extremes(result, math.exp(-greatest), math.exp(-least))


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("[] x = 0 -> max(0, 2 - k) : true; endmodule", "may change nothing"),
        ("[] x = 0 -> (x' = 1); endmodule init x = floor(k) endinit", "the start cannot"),
    ],
)
def test_what_a_range_cannot_do_in_a_prism_model(rest, words):
    network = ctmc.parse(f"ctmc const double k; module m x : [0..1]; {rest}", {"k": "0.5..2.5"})
    with pytest.raises(ctmc.InputError, match=words):
        csl.check(network, 'P=? [ F "deadlock" ]')


def test_a_label_that_is_added_later_cannot_read_a_range_either():
    network = ctmc.parse(TWO_STEPS).labelled({"Done": "C = 1"})
    assert csl.check(network, "P>=1 [ F Done ]").verdict == "holds"
    with pytest.raises(ctmc.InputError, match="a condition cannot"):
        csl.check(network.labelled({"Few": "C < k"}), "P>=1 [ G Few ]")


@pytest.mark.parametrize("rate", ["A / (A + C)", "1 + 1 / (1 + (5 / B)^2)"])
def test_a_tolerance_takes_a_rate_that_divides_by_a_count_of_0(rate):
    network = ctmc.parse(f"A -> B [rate = {rate}]; A @i 1; C @i 0")
    result = csl.check(network, "P=? [ G<=1 A = 1 ]", tolerance="50%")
    assert_extremes(result, math.exp(-1.5), math.exp(-0.5))


SBML = """<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1"><model>
<listOfCompartments><compartment id="v" size="1" constant="true"/></listOfCompartments>
<listOfSpecies>{species}</listOfSpecies>
<listOfParameters><parameter id="k" value="1" constant="true"/><parameter id="j" constant="true"/>
<parameter id="n" value="1" constant="true"/></listOfParameters>
<listOfInitialAssignments><initialAssignment symbol="j"><math {math}>
<apply><times/><cn>2</cn><ci>k</ci></apply></math></initialAssignment>{more}</listOfInitialAssignments>
<listOfReactions><reaction id="r" reversible="true" fast="false">
<listOfReactants><speciesReference species="A" stoichiometry="1" constant="true"/></listOfReactants>
<listOfProducts><speciesReference species="B" stoichiometry="1" constant="true"/></listOfProducts>
<kineticLaw><math {math}><apply><minus/><apply><times/><ci>j</ci><ci>A</ci></apply>
<apply><times/><ci>n</ci><ci>B</ci></apply></apply></math></kineticLaw></reaction></listOfReactions>
</model></sbml>"""
MATH = 'xmlns="http://www.w3.org/1998/Math/MathML"'


def sbml(more=""):
    species = "".join(
        f'<species id="{name}" compartment="v" initialAmount="{count}" substanceUnits="item" '
        'hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>'
        for name, count in (("A", 1), ("B", 0))
    )
    return SBML.format(species=species, math=MATH, more=more)


def test_ranges_on_the_parameters_of_an_sbml_file():
    """A turns into B at the rate 2 k, and back at the rate n."""
    network = ctmc.parse(sbml(), {"k": "0.5..2", "n": "2 +- 50%"})
    assert_extremes(csl.check(network, "S=? [ B=1 ]"), 1 / 4, 4 / 5)
    assert_extremes(csl.check(network, "P=? [ G<=1 A=1 ]"), math.exp(-4), math.exp(-1))


@pytest.mark.parametrize(
    ("name", "given", "words"),
    [("v", "1..2", "only a parameter"), ("k", "-1..3", "not below 0"), ("n", "1..3", "'n'")],
)
def test_what_a_range_cannot_do_in_an_sbml_file(name, given, words):
    start = f'<initialAssignment symbol="A"><math {MATH}><ci>n</ci></math></initialAssignment>'
    with pytest.raises(ctmc.InputError, match=words):
        ctmc.parse(sbml(start), {name: given})


@pytest.mark.parametrize(
    "formula", ["P<0.5 [ G<=20 A = 1 ]", "P>=1 [ G (A = 1 => P<0.5 [ G<=20 A = 1 ]) ]"]
)
def test_the_extremes_of_a_comparison_are_attained(formula):
    """The value is far from the bound, so the comparison needs none of its digits."""
    tree = goals.parse(f'root = "g"\n[goals.g]\nformula = "{formula}"')
    network = ctmc.parse("const k in [1, 1.1]; A -> B [k]; B -> [99]; A @i 1")
    least = goals.verify(tree, network).goals["g"].extremes.least
    assert least.value == pytest.approx(math.exp(-20 * least.constants["k"]), rel=1e-3)


def test_an_old_sum_is_no_range():
    assert ctmc.parse("const k = 3 +- 2; A -> [k]").reactions[0].k == 1


DECAY = "const k = 2; A -> B [k]; A @i 1"
IN_TIME = goals.parse('root = "done"\n[goals.done]\nformula = "P>=0.8 [ F<=1 B = 1 ]"')


def test_the_largest_tolerance():
    """It holds while the rate is at least ln 5, which is 19.5% below 2."""
    network = ctmc.parse(DECAY + "; C -> D; C @i 1")
    found = goals.largest_tolerance(goals.verify(IN_TIME, network), network)
    assert (found.holds, found.next) == (Fraction(19, 100), Fraction(20, 100))
    assert (found.result.verdict, list(found.effects)) == ("fails", ["A -> B"])


def test_the_search_goes_on_where_one_box_is_too_loose():
    """The chance is greatest inside the ranges, where no binomial law passes 20/64."""
    network = ctmc.parse("A <=> B; A @i 6; C -> D; D -> E; E -> C; C @i 1")
    tree = goals.parse('root = "low"\n[goals.low]\nformula = "P<=0.32 [ F=2 B = 3 ]"')
    found = goals.largest_tolerance(goals.verify(tree, network), network)
    assert found.holds >= Fraction(1, 20)
    assert found.result is None or found.result.verdict == "unknown"


def test_a_fault_keeps_the_ranges():
    network = ctmc.parse(DECAY, {"k": "2..4"})
    faults = [goals.Fault.rate(network, network.reactions[0], f) for f in (0.9, 0.75)]
    harmless, harmful = goals.inject(IN_TIME, network, faults=faults).impacts
    assert harmless.verdict == "holds"
    assert harmful.broken["done"].extremes.breaking.constants == {"k": 2}


def test_a_fault_scales_a_constant_only_where_the_ranges_can_follow():
    text = "const j = 1; const k in [1, 3]; A -> B [{}]; A @i 1"
    faulty = goals.Fault.constant(ctmc.parse(text.format("j * k")), "j", 2).network
    assert_extremes(csl.check(faulty, "P=? [ G<=1 A = 1 ]"), math.exp(-6), math.exp(-2))
    for name in "jk":
        with pytest.raises(ctmc.InputError, match="shape of the ranges"):
            goals.Fault.constant(ctmc.parse(text.format("j + k")), name, 2)


def test_constants_that_are_read_off_mean_the_same_in_another_volume():
    text = "volume 1 fL; const k = 1e6 /M/s +- 10%; const a = 9 nM; A + B -> [k]; A @i a; B @i a"
    network = ctmc.parse(text, volume="2 fL")
    assert network.with_constants(a=network.constants["a"]).start == network.start
    (faster,) = goals.Fault.constant(network, "k", 10).network.reactions
    assert faster.k == 10 * network.reactions[0].k


def test_the_commands(command, folder):
    query = ("check", "courier.crn", "-p", "P=? [ G<=1 Sent ]", "-c", "load=1..2", "--json")
    status, reply, _ = command(*query)
    least = reply["results"][0]["extremes"]["least"]
    assert (status, least["constants"]) == (0, {"load": 2})
    assert least["value"] == pytest.approx(math.exp(-2), rel=1e-4)
    tree = ("courier.crn", "--goals", "courier-goals.toml", "--values", "courier.toml")
    status, out, _ = command("verify", *tree, "--tolerance", "15%")
    assert status == 1
    assert "It fails with 15% slower: 'Cargo + Walker -> Step1'" in out
    # The loader's goal needs 3 k >= ln 200, so k may be 11.7% below 2.
    status, reply, _ = command(
        "verify", *tree, "--tolerance", "max", "--report", "r.html", "--json"
    )
    assert reply["largest_tolerance"]["holds"] == 0.11
    assert "off by up to 11%" in (folder / "r.html").read_text()
    assert "parameter of the tree" in command("verify", *tree, "-c", "t=9..11")[2]
    assert command("faults", *tree, "--tolerance", "15%", "--json")[1]["baseline"] == "fails"
