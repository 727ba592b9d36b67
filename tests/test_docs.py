"""The manual's Python examples run, and its lists are whole."""

import re
from math import exp
from pathlib import Path

import pytest

import csl
import ctmc

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def blocks(page, language):
    fenced = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)
    return [code for found, code in fenced if found == language]


@pytest.mark.parametrize(
    "page", [p for p in sorted(DOCS.glob("*.md")) if blocks(p, "python")], ids=lambda p: p.name
)
def test_python_examples(page, folder):
    names = {}
    for code in blocks(page, "python"):
        exec(code, names)
    assert any(isinstance(value, ctmc.Network) for value in names.values())


def text_of(name):
    return (DOCS / name).read_text(encoding="utf-8")


def test_the_readmes_proof_is_true_of_its_rate_equations():
    """Input stays at 1 nM, so each gate opens at the rate k times that, at worst 10% less."""
    readme = text_of("../README.md")
    k, hours, needed = re.search(
        r"k = (\S+) /M/s.*F<=(\d+) h Output >= (\S+)", readme, re.S
    ).groups()
    assert 10 * (1 - exp(-0.9 * float(k) * 1e-9 * 3600 * int(hours))) > 1.01 * float(needed)


@pytest.mark.parametrize("listing", ["../README.md", "index.md", "../mkdocs.yml"])
def test_every_page_is_listed(listing):
    listed = {"index", *re.findall(r"(\w+)\.(?:md|ipynb)", text_of(listing))}
    assert {page.stem for page in (*DOCS.glob("*.md"), *DOCS.glob("*.ipynb"))} <= listed


def test_the_site_has_every_package_that_names_its_surface():
    sources = [
        p for top in ("ctmc", "csl", "goals", "crncheck") for p in (ROOT / top).rglob("*.py")
    ]
    public = [p for p in sources if re.search("^__all__", p.read_text(encoding="utf-8"), re.M)]
    names = {".".join(p.relative_to(ROOT).with_suffix("").parts) for p in public}
    built = re.findall("^::: (.*)", text_of("reference.md"), re.M)
    assert {name.removesuffix(".__init__") for name in names} == set(built)


def test_only_true_and_false_are_reserved():
    words = "const label formula volume kinetics time at when in k rate min exp init P S R F G U X"
    for word in words.split():
        network = ctmc.parse(f"A -> {word} [rate = 1 + {word}]; A @i 1")
        assert csl.check(network, f"P=? [ {word}<1 U<=1 {word}>0 ]").value == pytest.approx(
            1 - exp(-1)
        )
    with pytest.raises(ctmc.InputError):
        ctmc.parse("A -> true [rate = 1 + true]; A @i 1")


def test_the_floor_of_a_time_bounded_query():
    """By the time ln(10/9), each molecule is gone with probability 0.1."""
    for count, verdict in ((272, None), (282, "unknown")):
        result = csl.check(ctmc.parse(f"A -> ; A @i {count}"), "P=? [ F<=ln(10/9) A=0 ]")
        assert result.verdict == verdict and result.lower <= 0.1**count <= result.upper
