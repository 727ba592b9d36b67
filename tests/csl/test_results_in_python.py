"""Values by state, and results as numbers and as plain data."""

import json
import math

import numpy as np
import pytest

import csl
import ctmc
import goals
from crncheck import examples

DECAY = "A -> [k = 2]; A @initial 3"


def test_values_enclose_the_closed_form_in_every_state():
    chain = ctmc.explore(ctmc.parse(DECAY))
    exact = (1 - math.exp(-2)) ** chain.counts("A")
    found = csl.values(chain, "P=? [ F<=T A=0 ]", {"T": 1})
    assert (found.lower <= exact + 1e-15).all() and (exact - 1e-15 <= found.upper).all()
    assert found.value == pytest.approx(exact, rel=1e-6)
    holds = csl.values(chain, "P>=0.7 [ F<=1 A=0 ]")
    assert holds.lower.tolist() == holds.upper.tolist() == (exact >= 0.7).tolist()
    assert csl.values(chain, "filter(max, A)").value.tolist() == [3] * 4
    assert np.isinf(csl.values(chain, 'R{"time"}=? [ F A=4 ]').value).all()


@pytest.mark.parametrize(
    "model",
    [
        ctmc.parse(DECAY),
        ctmc.explore(ctmc.parse("const k = 1; A -> [k]; A @initial 1", {"k": "1..2"})),
    ],
)
def test_values_need_one_chain(model):
    with pytest.raises(ctmc.InputError):
        csl.values(model, "P=? [ F<=1 A=0 ]")


@pytest.mark.parametrize("form", ["{}", "1 + {}", "{} <= 2"])
def test_values_refuse_a_quantile(form):
    formula = form.format("quantile(min t, P>=0.95 [ F<=t A=0 ])")
    with pytest.raises(ctmc.InputError, match="quantile"):
        csl.values(ctmc.explore(ctmc.parse(DECAY)), formula)


def test_a_result_is_a_number_only_if_it_is_known():
    assert float(csl.check(ctmc.parse(DECAY), 'R{"time"}=? [ F A=0 ]')) == pytest.approx(11 / 12)
    for result in (
        csl.Result(verdict="unknown", lower=0.1, upper=0.9),
        csl.Result(verdict="holds"),
    ):
        with pytest.raises(ctmc.UndecidedError):
            float(result)


def test_results_turn_into_plain_data():
    def data(result):
        return json.loads(json.dumps(result.to_dict()))

    network, courier = ctmc.parse(DECAY), examples.network("courier")
    broken = data(csl.check(network, "P>=1 [ G A>1 ]"))
    assert (broken["verdict"], broken["witness"][-1]["state"]) == ("fails", {"A": 1})
    assert data(ctmc.simulate(network, until=1, steps=1, seed=1))["mean"]["A"][0] == 3
    assert len(data(ctmc.distribution(network, ["A"], time=1))["rows"]) == 4
    tree = goals.parse(examples.text("courier-goals.toml"))
    values = {"t": 10, "t1": 3, "t2": 7, "e": 0.01, "e1": 0.005, "e2": 0.005}
    verified = data(goals.verify(tree, courier, values))
    assert verified["values"] == values
    assert [goal["id"] for goal in verified["goals"]] == list(tree.goals)
    assert data(goals.prove(tree))["verdict"] == "holds"
    assert data(goals.inject(tree, courier, values))["faults"]
