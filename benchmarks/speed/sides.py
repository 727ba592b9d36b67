"""Building and checking a model in PRISM's language, by either checker, in a process of its own."""

import multiprocessing
import os
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from benchmarks.speed.rows import Row, timings

_Found = TypeVar("_Found")

_WARM_UP = ["P=? [ F<=10 Alarm ]", "P=? [ L3=0 U H>1 ]", 'R{"H"}=? [ S ]', "P=? [ G<=99 H<4 ]"]


@dataclass(frozen=True)
class Task:
    model: Path
    properties: str  # the text of a property file, whose constants have values or are given
    constants: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Run:
    states: int
    build: float
    check: float
    built_peak: float  # gigabytes
    peak: float
    values: list[float]
    listing: float = 0.0  # the seconds that it then takes to list a chain in Kronecker form

    @property
    def total(self) -> float:
        return self.build + self.check


@dataclass(frozen=True)
class Round:
    ours: Run
    storms: Run
    on_one_core: Run


@dataclass(frozen=True)
class Rounds:
    count: int
    patience: float  # seconds; if Storm takes longer, its first run stands for all

    def of(self, task: Task, limit: float | None = None) -> list[Round]:
        """No round, if Storm first takes longer than the limit."""
        done: list[Round] = []
        they = alone(storms, task, limit=limit)
        while they and len(done) < self.count:
            if done and done[0].storms.total <= self.patience:
                they = alone(storms, task)
            we, one = alone(ours, task), alone(ours, task, 1)
            assert we and they and one
            done.append(Round(we, they, one))
        return done


def row_of(work: str, rounds: Sequence[Round], seconds: Callable[[Run], float]) -> Row:
    work += " †" * (len(rounds) > 1 and rounds[0].storms is rounds[1].storms)
    sides = ([seconds(run) for run in (r.ours, r.storms, r.on_one_core)] for r in rounds)
    return timings(work, *zip(*sides, strict=True))


def ours(task: Task, threads: int | None = None) -> Run:
    import csl
    import ctmc
    from crncheck import examples
    from csl.engine import Method, ModelChecker
    from csl.logic.parser import read_properties
    from csl.logic.properties import bind_properties
    from ctmc.formats import read_model
    from ctmc.statespace.explorer import chain_of

    small = ctmc.explore(examples.network("scale", {"n": 4}))
    for formula in _WARM_UP:  # load or compile the kernels
        csl.check(small, formula)
    csl.check(examples.network("scale", {"n": 6}), "P=? [ F<=1 L3>1 & Alarm ]", precision=0.01)
    network = read_model(ctmc.source.read(task.model), task.constants)
    written = read_properties(ctmc.source.from_text(task.properties, "properties"))
    bound = bind_properties(written, network, task.constants)
    started = time.perf_counter()
    chain = ctmc.explore(network, budget=(budget := ctmc.Budget(threads=threads)))
    built, peak = time.perf_counter(), peak_memory()
    formulas = [one.formula for one in bound.properties]
    results = ModelChecker(chain, formulas, bound.labels, Method(), budget).check(formulas)
    checked, last_peak = time.perf_counter(), peak_memory()
    chain_of(chain, budget)
    listing = time.perf_counter() - checked
    # Below 1e-280, an answer is "unknown" for want of digits, and right all the same.
    values = [r.value if r.verdict is None or (r.upper or 1) < 1e-270 else None for r in results]
    known = [float("nan") if value is None else value for value in values]
    return Run(chain.states, built - started, checked - built, peak, last_peak, known, listing)


def _in_storm(task: Task) -> tuple[Any, Any, float]:
    """The chain, the properties, and the seconds that building took."""
    import stormpy

    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # it logs there
    program = stormpy.parse_prism_program(str(task.model), prism_compatibility=True)
    properties = stormpy.parse_properties(task.properties, program)
    given = ",".join(f"{name}={value}" for name, value in task.constants.items())
    program, properties = stormpy.instantiate_constants(program, given, properties)
    # With a second formula, Storm builds the whole chain, as we do.
    whole = stormpy.parse_properties("P=? [ X true ]; P=? [ X false ]")
    started = time.perf_counter()
    model = stormpy.build_model(program, [*properties, *whole])
    return model, properties, time.perf_counter() - started


def storms(task: Task) -> Run:
    import stormpy

    model, properties, build = _in_storm(task)
    built, peak = time.perf_counter(), peak_memory()
    values = [
        stormpy.model_checking(model, one, only_initial_states=True).get_value(0)
        for one in properties
    ]
    return Run(model.nr_states, build, time.perf_counter() - built, peak, peak_memory(), values)


def by_scipy(task: Task, reward: str, at: float) -> float:
    """A reward at a time, on the chain that Storm builds."""
    from scipy.sparse import diags_array, dok_array
    from scipy.sparse.linalg import expm_multiply

    model, _, _ = _in_storm(task)
    rates = dok_array((model.nr_states, model.nr_states))
    for state in range(model.nr_states):
        for entry in model.transition_matrix.get_row(state):
            rates[state, entry.column] = entry.value
    generator = rates.tocsr() - diags_array(rates.sum(axis=1))
    rewards = model.reward_models[reward].state_rewards
    return float(expm_multiply(generator * at, np.array(rewards))[0])


def alone(
    work: Callable[..., _Found], *arguments: Any, limit: float | None = None
) -> _Found | None:
    """None if it takes longer than the limit."""
    with multiprocessing.get_context("spawn").Pool(1) as process:
        try:
            return process.apply_async(work, arguments).get(limit)
        except multiprocessing.TimeoutError:
            return None


def peak_memory() -> float:
    """Not `getrusage`, whose figure starts at that of the parent process."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9
