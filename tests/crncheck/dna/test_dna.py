"""The compiler, its bill of materials and its outputs."""

import random
import re
from xml.etree import ElementTree

import pytest
from lark import Lark

import ctmc
from crncheck import dna, examples

# The part of Visual DSD's language that the paper's appendix uses.
DSD = Lark(r"""
    start: "def" "Fuel" "=" INT "(" species ("|" species)* ")"
    species: (INT | "constant" "Fuel") "*" (strand | gate)
    strand: "<" DOMAIN+ ">"
    gate: bare? helix (":" helix)* (":" bare)?
    helix: "[" DOMAIN+ "]"
    bare: "{" DOMAIN "}"
    DOMAIN: /[A-Za-z][A-Za-z0-9_]*\^?\*?/
    INT: /[0-9]+/
    %ignore /\s+/
    %ignore /\(\*.*?\*\)/
""")


def compiled(text):
    return dna.compile(ctmc.parse(text))


def up_to_names(text):
    numbers = {}
    numbered = re.sub(r"\w+", lambda m: f"{numbers.setdefault(m[0], len(numbers))},", text)
    return "".join(numbered.split())


# The strands are counted from the listings in the paper's appendix.
@pytest.mark.parametrize(
    ("name", "bill"), [("dna-watchdog", (15, 107, 198)), ("dna-composed", (16, 131, 235))]
)
def test_the_papers_counts_under_any_names_and_order(command, name, bill):
    status, data, _ = command("dna", f"{name}.crn", "--json")
    assert (status, (data["signals"], data["fuels"], data["strands"])) == (0, bill)
    assert tuple(len(set(listed)) for listed in data["materials"].values()) == bill

    network, chance = examples.network(name), random.Random(1)
    names = ["tr1", "dr1", "join1", "aux1", "e1", "species1", "species2", "α", "β", "t_A", "A"]
    names += ["a", "_", "Fuel", "length", "strandA"]
    for _ in range(5):
        new = dict(zip(network.species, chance.sample(names, len(names)), strict=False))
        reactions = [
            ctmc.Reaction(*({new[s]: n for s, n in x.items()} for x in (r.reactants, r.products)))
            for r in chance.sample(network.reactions, len(network.reactions))
        ]
        assert dna.compile(ctmc.Network(reactions)).cost == dna.Cost(*bill)


def test_the_gates_are_those_of_the_appendix():
    circuit = compiled("A + B -> 2 B + H")
    ours = [s.strand for s in circuit.signals.values()] + list(circuit.modules[0].fuels[:2])
    printed = """< t0^  d1 > < t2^  d3 > < t8^  d9 >
        { t0^* }[ d1  t2^ ]:[ d3  t96^ ]:[ d97  t98^ ]
        [ d99 ]:[ t8^  d9 ]:[ t2^  d3 ]:[ t2^  d3 ]:[ t96^  d97 ]:{ t98^* }"""
    assert up_to_names("".join(map(dna.notation, ours))) == up_to_names(printed)


@pytest.mark.parametrize(
    ("text", "fuels"),
    [
        ("A ->", 4),  # two gates, the link, and the strand that closes the fork
        ("A + B -> C + D", 6),  # and one more for each product
        ("-> A", 6),  # and one in the place of a reactant
        ("A -> 500 B", 6),  # the strands between equal products are equal
        ("A -> B; A -> B [k = 2]", 5),
        ("A + B -> C; A + B -> D", 8),  # one join and one link
        ("A -> C + D; B -> C + D", 11),  # one strand between C and D
        ("A @initial 3", 0),
    ],
)
def test_shared_fuels_count_once(text, fuels):
    assert compiled(text).cost.fuels == fuels


def test_constant_species_are_given_back():
    circuit = compiled("U + A -> B; A -> U + B; 2 U -> U + A; U @constant 5")
    built = [str(module.reaction) for module in circuit.modules]
    assert built == ["U + A -> B + U", "A -> B", "2 U -> 2 U + A"]
    assert circuit.signals["U"].count == 5
    assert "U is @constant" in circuit.notes[0]


def test_a_reaction_that_never_fires_has_no_gates():
    circuit = compiled("A -> B [k = 0]")
    assert circuit.cost == dna.Cost(2, 0, 2)
    assert "'A -> B' has no gates" in circuit.notes[0]


def test_every_output_tells_of_a_cap(command, folder):
    for words in ([], ["--to", "pil"], ["--to", "dsd"], ["--svg", "gates.svg"]):
        status, out, _ = command("dna", "timer.crn", *words)
        assert status == 0 and "'H @max 1' is not built" in out
    assert "'H @max 1' is not built" in (folder / "gates.svg").read_text()
    assert compiled("A -> B; A @max 3").notes == ()  # nothing makes A


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A -> B\nB -> C [rate = 2 / (1 + B)]", "m.crn:2:9: cannot build 'B -> C' from DNA: its"),
        ("A -> 1000000000 B", "m.crn:1:3: cannot build 'A -> 1000000000 B' from DNA: one gate"),
    ],
)
def test_refusals(command, folder, text, message):
    (folder / "m.crn").write_text(text)
    status, out, err = command("dna", "m.crn", "--svg", "gates.svg")
    assert (status, out) == (2, "") and message in err
    assert not (folder / "gates.svg").exists()


def test_an_empty_network_is_refused():
    with pytest.raises(ctmc.InputError, match="no species"):
        dna.compile(ctmc.Network())


def test_the_picture_does_not_replace_the_model(command, folder):
    assert command("dna", "timer.crn", "--svg", "timer.crn")[0] == 2
    assert (folder / "timer.crn").read_text() == examples.text("timer")


def test_visual_dsd_output_parses(command, folder):
    (folder / "m.crn").write_text("def + α -> 2 Fuel; -> new; _ ->; α @initial 7", encoding="utf-8")
    status, out, _ = command("dna", "m.crn", "--to", "dsd", "--svg", "gates.svg")
    assert status == 0 and out.isascii()
    species = list(DSD.parse(out).find_data("species"))
    assert len(species) == 5 + (6 + 6 + 4)
    assert [int(each.children[0]) for each in species[:5]] == [0, 7, 0, 0, 0]
    DSD.parse(dna.to_dsd(compiled("A -> B"), ["a remark *) with\nmischief (*"]))


def test_the_picture_names_every_fuel_of_every_reaction():
    circuit = compiled("α + B -> 2 B; -> α; B -> 30 C")
    svg = ElementTree.fromstring(dna.to_svg(circuit))
    for module, group in zip(circuit.modules, svg.findall("{*}g"), strict=True):
        texts = group.findall("{*}text")
        assert texts[0].text == str(module.reaction)
        wanted = {circuit.fuels[fuel] for fuel in module.fuels} | set(map(str, module.fork.bottom))
        assert wanted <= {text.text for text in texts}
        assert max(int(text.get("x")) for text in texts) < int(svg.get("width"))
        assert max(int(text.get("y")) for text in texts) < int(svg.get("height"))


@pytest.mark.parametrize("scheme", ["chen", "soloveichik"])
def test_a_toehold_has_one_colour_and_shares_it_with_none_in_its_gates(scheme):
    network = ctmc.parse("A + B -> C + D; C -> A; B + C -> 2 B; D + E -> F + G; G + A -> H + E")
    everywhere = set()
    for group in ElementTree.fromstring(dna.to_svg(dna.compile(network, scheme))).findall("{*}g"):
        texts = [text for text in group.findall("{*}text") if "^" in text.text]
        pairs = {(text.text.rstrip("*"), text.get("fill")) for text in texts}
        assert len(dict(pairs)) == len({colour for _, colour in pairs}) == len(pairs) > 2
        everywhere |= pairs
    assert len(dict(everywhere)) == len(everywhere) > 12


def test_design_reports_its_cost(command):
    words = "design --min-delay 1 --max-delay 20 --early 0.05 --late 0.05 --pulse 4:4"
    words += " --population 1000000 --out d"
    status, data, _ = command(*words.split(), "--json")
    cost, height, top = data["dna"], data["detector"]["height"], data["filter"]["height"]
    assert status == 0
    assert cost["signals"] == (height + 1) + (top + 1) + len("UHR")
    # Six fuels a reaction, but the resets of a ladder share the strand between their products.
    assert cost["fuels"] == 6 * data["reactions"] - (height - 1) - (top - 1)
    whole = command("dna", "d/watchdog.crn", "--json")[1]
    assert cost["with_monitored_system"].items() <= whole.items()
    assert f"{cost['fuels']} fuels, {cost['strands']} strands" in command(*words.split())[1]
