"""Each plot's axes name their quantity and its unit."""

from math import exp
from pathlib import Path

import pytest

from crncheck.cli import files

DROP = "volume 1 fL; time h; const dose = 10 nM; A -> B [k = 1 /h]; A @i dose"
BARE = "const k = 1; A -> B [k]; A @i 3; formula share = B / 3"
QUEUE = "ctmc module m n : [0..3]; [] n<3 -> 1 : (n'=n+1); endmodule"


@pytest.fixture
def drawn(command, monkeypatch):
    """The axes of the plot that a command draws of a model."""
    figures = []
    monkeypatch.setattr(files, "write_plot", lambda _, figure: figures.append(figure))

    def draw(model, name, *words):
        Path("model").write_text(model, encoding="utf-8")
        status, _, err = command(name, "model", *words, "--plot", "p.png")
        assert status in (0, 1), err
        return figures.pop().axes

    return draw


@pytest.mark.parametrize(
    ("formula", "label"),
    [
        ("P=? [ F<=t A=0 ]", "probability"),
        ("A>0 & P>=0.5 [ F<=t A=0 ]", "verdict"),
        ('R{"B"}=? [ I=t ]', "expected B (nM)"),
        ('R{"B"}>=1 nM [ I=t ]', "expected B (nM)"),
        ('R{"time"}=? [ C<=t ]', "expected time (h)"),
    ],
)
def test_a_sweep_over_a_bare_time(drawn, formula, label):
    (axes,) = drawn(DROP, "sweep", "-p", formula, "-c", "t=1:3")
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("t (h)", label)


def test_a_map_labels_its_colours_and_reads_its_formula(drawn):
    axes, bar = drawn(DROP, "sweep", "-p", 'R{"B"}=? [ I=t ]', "-c", "t=30min,1h,dose=5nM,10nM")
    labels = axes.get_xlabel(), axes.get_ylabel(), bar.get_ylabel()
    assert labels == ("t (min)", "dose (nM)", "expected B (nM)")
    assert "The expected value of B after a time of t." in axes.get_title("left")


def test_a_curve_has_its_bound_and_the_band_of_a_tolerance(drawn):
    words = "-c", "t=1,2", "--tolerance", "50%"
    (axes,) = drawn(BARE, "sweep", "-p", "P=? [ F<=t A<3 ]", *words)
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((1 - exp(-1.5), 1 - exp(-9)), abs=0.02)
    (axes,) = drawn(BARE, "sweep", "-p", "P>=1-0.1 [ F<=t A=0 ]", "-c", "t=1,9")
    legend = {text.get_text() for text in axes.get_legend().get_texts()}
    assert {"needs >= 0.9", "holds", "fails"} <= legend


def test_only_species_are_molecules(drawn):
    words = "--until", "1", "--seed", "1"
    panels = drawn(BARE, "simulate", *words, "--show", "A,B", "--show", "share")
    assert [axes.get_ylabel() for axes in panels] == ["molecules", "value"]
    assert len({line.get_color() for axes in panels for line in axes.lines}) == 3
    assert drawn(QUEUE, "simulate", *words)[0].get_ylabel() == "value"
    for model, name, label in (
        (BARE, "A", "A (molecules)"),
        (DROP, "A", "A (nM)"),
        (QUEUE, "n", "n"),
    ):
        (axes,) = drawn(model, "distribution", "--of", name, "--time", "1")
        assert (axes.get_xlabel(), axes.get_ylabel()) == (label, "probability")
