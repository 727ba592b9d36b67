import html
import json
import re

import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter

import csl
import ctmc
import goals
from crncheck import examples
from crncheck.plots import plot_probability, plot_runs
from tests import awkward, machine

COURIER = examples.network("courier")


def displayed(thing):
    """What Jupyter would be sent for the last value of a cell."""
    return DisplayFormatter().format(thing)[0]


def html_of(thing):
    return displayed(thing)["text/html"]


def cells(markup):
    return [html.unescape(cell) for cell in re.findall("<t[dh] [^>]*>(.*?)</t[dh]>", markup)]


def test_a_network_lists_all_that_defines_it():
    text = "const c = 2; A -> B [k = c]; B -> [rate = B / 2]; B @max 4; U @c 1; label L = A < 1"
    shown = cells(html_of(ctmc.parse(text)))
    assert {"A -> B", "k = 2", "rate = B / 2", "at most 4", "held constant", "A < 1"} <= set(shown)


@pytest.mark.parametrize(
    ("make", "shown"),
    [
        (lambda: COURIER, "Step1 -> Step2"),
        (lambda: ctmc.explore(COURIER), "Cargo=1, Walker=1"),
        (lambda: csl.check(COURIER, "P=? [ F<=1 Carried ]"), "0.8646647"),
        (lambda: csl.check(COURIER, "P>=1 [ G Sent ]"), "✗ fails"),
        (lambda: csl.check(COURIER, 'R{"time"}=? [ F Parcel=2 ]'), "Infinity"),
    ],
)
def test_jupyter_gets_html(make, shown):
    assert shown in cells(displayed(make())["text/html"])


def test_a_verification_shows_the_reward_that_a_goal_compares():
    found = goals.verify(goals.parse(machine.TREE), ctmc.parse(machine.MODEL), {"t": 1, "m": 0.3})
    shown = cells(displayed(found)["text/html"])
    _, verdict, enclosure, needs = shown[shown.index("mends") :][:4]
    assert (verdict, needs) == ("✓ holds", "<= 0.6")
    assert json.loads(enclosure) == pytest.approx([0.5, 0.5], abs=1e-5)


def test_long_lists_are_cut():
    network = ctmc.parse("".join(f"S{i} -> S{i + 1}\n" for i in range(100)) + "S0 @i 1")
    chain = ctmc.explore(network)
    assert "and 40 more" in cells(html_of(network))
    assert "101 states" in chain._repr_html_() and "S0=1" in cells(chain._repr_html_())
    assert "60 more" in cells(html_of(csl.check(chain, "P>=1 [ G S100=0 ]")))


def test_a_result_shows_what_it_has():
    assert "0.8646647" in cells(html_of(csl.check(COURIER, "P=? [ F<=1 Carried ]")))
    failed = cells(html_of(csl.check(COURIER, "P>=1 [ G !Carried ]")))
    assert {"✗ fails", "Cargo + Walker -> Step1"} <= set(failed)
    estimate = csl.estimate(COURIER, "P=? [ F<=1 Carried ]", precision=0.2, seed=1)
    assert "confidence interval" in cells(html_of(estimate))


def test_trees_verifications_and_proofs_display():
    tree = goals.parse(awkward.TREE)
    bare = displayed(tree)["text/html"]
    verified = displayed(goals.verify(tree, COURIER, {"t": 10, "e": 0.01}))["text/html"]
    for markup in (bare, verified):
        assert "<svg" in markup and not re.search("<img|</script|<i>|<b>short", markup)
        assert "<i>slow</i>" in cells(markup)
    assert "? unknown" in cells(verified) and "holds" not in bare
    proof = goals.prove(goals.parse(examples.text("courier-goals.toml")))
    assert "✓ holds" in cells(displayed(proof)["text/html"])


def test_a_plot_is_one_call_and_needs_no_pyplot():
    figure = plot_probability(COURIER, "P=? [ F<=T Carried ]", {"T": 2})
    times, heights = figure.axes[0].lines[0].get_data()
    assert heights == pytest.approx(1 - np.exp(-2 * times), abs=1e-6)
    runs = plot_runs(ctmc.simulate(COURIER, until=1, steps=2, seed=1))
    assert "image/png" in displayed(figure) and "image/png" in displayed(runs)


def test_a_plot_needs_a_time_bound():
    with pytest.raises(ctmc.InputError, match="time bound"):
        plot_probability(COURIER, "P=? [ F Arrived ]")
