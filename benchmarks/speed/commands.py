"""Whole processes, from their start to their exit."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import ctmc
from benchmarks.speed.rows import Row, require, timed
from crncheck import examples, watchdog
from crncheck.cli.output import UNKNOWN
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


@dataclass(frozen=True)
class Done:
    output: str
    seconds: float
    peak: float  # gigabytes


def python(
    *arguments: object, settings: Mapping[str, str] | None = None, may_be_unknown: bool = False
) -> Done:
    started = time.perf_counter()
    command, environment = (
        [sys.executable, *map(str, arguments)],
        {**os.environ, **(settings or {})},
    )
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status and not (may_be_unknown and os.waitstatus_to_exitcode(status) == UNKNOWN):
        raise SystemExit(f"this failed: {command}\n{output[-2000:]}")
    return Done(output, time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e9)


def crncheck(
    *arguments: object, settings: Mapping[str, str] | None = None, may_be_unknown: bool = False
) -> Done:
    return python("-m", "crncheck", *arguments, settings=settings, may_be_unknown=may_be_unknown)


def whole_tree(folder: Path) -> Iterator[Row]:
    """Storm gets the same goals with the values put in, and gives only their verdicts."""
    for name in ("tree.crn", "tree.toml"):
        (folder / name).write_text(examples.text(name))
    words = "verify", folder / "tree.crn", "--goals", "watchdog", "--values", folder / "tree.toml"
    _, we = (crncheck(*words, "--direct", "--json") for _ in ("to compile", "to measure"))
    network, tree = examples.network("tree"), watchdog.goal_tree()
    scope = scope_of(network, read_values(folder / "tree.toml", tree.parameters, tree.parameters))
    formulas = [bind(goal.formula, scope, Kind.TRUTH) for goal in tree.goals.values()]
    (folder / "tree.sm").write_text(ctmc.export(network, "prism"))
    goals = dict.fromkeys(part for formula in formulas for part in conjuncts(formula))
    they = python(
        "-c", _IN_STORM, folder / "tree.sm", ";".join(show(rewritten(g, _for_storm)) for g in goals)
    )
    theirs = dict(zip(goals, they.output.splitlines()[-1].split(), strict=True))
    holds = [all(theirs[part] == "True" for part in conjuncts(formula)) for formula in formulas]
    require(holds == [g["verdict"] == "holds" for g in json.loads(we.output)["goals"]], "the goals")
    yield timed("`verify --direct` on `tree`", we.seconds, they.seconds)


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
