"""A page that does not hold says what was asked, what was found and what to change."""

import re
from math import exp, log
from pathlib import Path

import pytest

import csl
import ctmc
import goals
from crncheck.report.figures import plot_course
from tests.crncheck.report.test_report import COURIER, page_of, text_of


def remedies_in(page):
    return text_of(re.search('<section id="remedies">.*?</section>', page, re.S)[0])


def test_it_names_the_leaf_its_agent_and_the_rate_that_mends_the_tree(command):
    command(*COURIER, "-c", "step=1", "--report", "r.html")
    text = remedies_in(Path("r.html").read_text(encoding="utf-8"))
    assert "The goal dropped , which is the job of Walker Asked Whenever Carried holds" in text
    assert "arrives" not in text and "picked-up" not in text
    lower, upper = re.search(r"state is in \[(.*?), (.*?)\]", text).groups()
    assert float(lower) <= 1 - exp(-7) * (1 + 7 + 7**2 / 2) <= float(upper)  # Erlang's law
    assert text.endswith("“holds”: the constant step is 2 times its value, in 3 reactions")


def test_a_rate_is_offered_only_if_the_whole_tree_then_holds():
    """By time 1 the probability is 1 - exp(-k), and by 0.1 it is 1 - exp(-k / 10)."""
    tables = "goals.g.children = ['soon', 'not-yet']\ngoals.soon.formula = 'P>=0.9 [ F<=1 B=1 ]'\n"

    def remedies(early):
        leaf = f"goals.not-yet.formula = 'P<={early} [ F<=0.1 B=1 ]'"
        return remedies_in(page_of("true", tables=tables + leaf))

    assert "A -> B runs at 10 times its rate" in remedies(0.7)
    assert "No one rate was found" in remedies(0.5)
    least = float(re.search(r"found to pass is ([\d.]+)\.", remedies(0.5))[1])
    assert least == pytest.approx(log(10), rel=1e-3)


def test_a_broken_constraint_is_to_blame_and_no_alternative_that_is_not_needed():
    tables = """goals.g.alternatives = [['a'], ['b']]
        goals.a.formula = 'A=0'
        goals.b.formula = 'A=1'
        parameters.t = 'time'
        constraints.short = 't <= 2'"""
    text = remedies_in(page_of("A<2", tables=tables, values={"t": 3}))
    assert "The constraint short It asks for t <= 2 , but 3 <= 2 is false" in text
    assert "The goal" not in text and "The rates" not in text
    assert 'id="remedies"' not in page_of("A<2", tables=tables, values={"t": 2})


def test_a_tube_gets_its_amounts_over_time():
    tube = "volume 100 uL; time h; A -> B [k = 1 /h]; A @i 10 nM; label Done = B >= 5 nM"
    assert "The amounts over time" in page_of("P>=0.99 [ F<=2 h Done ]", tube)
    tree = goals.parse("root = 'g'\ngoals.g.formula = 'P>=0.99 [ F<=120 min Done ]'")
    formula = goals.verify(tree, network := ctmc.parse(tube)).goals["g"].syntax
    (axes,) = plot_course(network, [formula], ctmc.Budget()).axes
    curve, level, time = axes.lines
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time (h)", "concentration (nM)")
    assert curve.get_ydata()[-1] == pytest.approx(10 * (1 - exp(-curve.get_xdata()[-1])))
    assert (level.get_ydata()[0], time.get_xdata()[0]) == pytest.approx((5, 2))
    assert plot_course(network, [csl.parse("true")], ctmc.Budget()) is None


def test_a_constraint_with_a_unit_says_where_the_unit_goes():
    with pytest.raises(ctmc.InputError, match="give its value the unit"):
        page_of("true", tables="parameters.t = 'time'\nconstraints.short = 't <= 2 h'")
