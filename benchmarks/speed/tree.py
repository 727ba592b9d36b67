"""`verify --direct` on the watchdog's goal tree, as a whole process."""

import json
from collections.abc import Iterator
from pathlib import Path

from numpy.random import Generator

import ctmc
from benchmarks.speed.commands import ONE_CORE, crncheck, python
from benchmarks.speed.networks import with_drawn_rates
from benchmarks.speed.rows import Row, require, timings
from crncheck import examples, watchdog
from csl.logic.binding import MIRRORED, number_of, scope_of
from csl.logic.printer import show
from csl.logic.responses import conjuncts
from csl.logic.syntax import Always, Eventually, Probability, Threshold, Until, WeakUntil
from ctmc.expr.binding import Kind, bind
from ctmc.expr.syntax import Apply, Expr, Literal, Node, rewritten
from goals.values import read_values

_IN_STORM = """
import sys, stormpy
program = stormpy.parse_prism_program(sys.argv[1], prism_compatibility=True)
goals = stormpy.parse_properties(sys.argv[2], program)
model = stormpy.build_model(program, goals)
results = [stormpy.model_checking(model, goal, only_initial_states=True) for goal in goals]
print("", *(result.get_truth_values_vector().get(0) for result in results))
"""


def rows(folder: Path, random: Generator, rounds: int) -> Iterator[Row]:
    """Storm gets the same goals with the values put in, and gives only their verdicts."""
    network, tree = with_drawn_rates(examples.network("tree"), random, 1.1), watchdog.goal_tree()
    (model := folder / "tree.crn").write_text(ctmc.export(network, "crn"))
    (program := folder / "tree.sm").write_text(ctmc.export(network, "prism"))
    (values := folder / "tree.toml").write_text(examples.text("tree.toml"))
    scope = scope_of(network, read_values(values, tree.parameters, tree.parameters))
    formulas = [bind(goal.formula, scope, Kind.TRUTH) for goal in tree.goals.values()]
    goals = dict.fromkeys(part for formula in formulas for part in conjuncts(formula))
    asked = ";".join(show(rewritten(goal, _for_storm)) for goal in goals)
    words = "verify", model, "--goals", "watchdog", "--values", values, "--direct", "--json"
    found = json.loads(crncheck(*words, may_fail=True).output)  # this also compiles the kernels
    times = []
    for _ in range(rounds):
        they = python("-c", _IN_STORM, program, asked)
        theirs = dict(zip(goals, they.output.splitlines()[-1].split(), strict=True))
        holds = [all(theirs[part] == "True" for part in conjuncts(f)) for f in formulas]
        verdicts = ["holds" if is_true else "fails" for is_true in holds]
        require(verdicts == [goal["verdict"] for goal in found["goals"]], "the goals")
        we, alone = (crncheck(*words, settings=s, may_fail=True) for s in ({}, ONE_CORE))
        times.append((we.seconds, they.seconds, alone.seconds))
    yield timings("`verify --direct` on `tree`", *zip(*times, strict=True))


def _for_storm(node: Node) -> Node:
    """It has no W, and no G with a time bound."""

    def no(operand: Expr) -> Expr:
        return Apply("!", (operand,))

    opposite: Eventually | Until
    match node:
        case Threshold(Probability(Always(safe, window)), comparison, bound):
            opposite = Eventually(no(safe), window)
        case Threshold(Probability(WeakUntil(left, right, window)), comparison, bound):
            opposite = Until(no(right), Apply("&", (no(left), no(right))), window)
        case Apply("=>", (trigger, response)):
            return Apply("|", (no(trigger), response))
        case _:
            return node
    return Threshold(Probability(opposite), MIRRORED[comparison], Literal(1 - number_of(bound)))
