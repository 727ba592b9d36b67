"""Many runs of a network, sampled on a grid of times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ctmc.expr.syntax import Clock
from ctmc.jit.kernels import Floats, lean_kernel, uncompiled
from ctmc.network.events import Event
from ctmc.ssa.protocol import Protocol
from ctmc.ssa.tables import Tables
from ctmc.ssa.thinning import begin, onward
from ctmc.ssa.walk import ALLOWANCE, ARRIVED, EVENTS, LEFT_THE_BOX, NOW, Walk
from ctmc.ssa.walker import EVENTS_PER_CALL, Simulator
from ctmc.statespace.predicates import Reading

_BLOCKS = 64  # runs are summed in so many blocks, whatever the threads, so that sums are the same
# Python takes a process's first samples, in a fraction of the time that Numba needs to compile.
_FEW_SAMPLES, _SO_FAR = 60_000, {"samples": 0}
_TASK = "Simulating, in %"

# It is told the runs that have finished, the events so far, and the share of all time covered.
Watcher = Callable[[int, int, float], None]


class Ensemble(NamedTuple):
    """A row for each time, and a column for each species and derived quantity."""

    mean: Floats
    sd: Floats
    kept: Floats  # such a table for each of the first runs
    events: int


def sample(
    simulator: Simulator, times: Floats, plan: Sequence[Event], runs: int, keep: int, watch: Watcher
) -> Ensemble:
    """The `plan` is of interventions. They need no kernel of their own, as a protocol would."""
    tally = _Tally(runs, None if simulator.budget.cluster else watch)
    _SO_FAR["samples"] += runs * len(times)
    is_little = simulator.is_one_routine and _SO_FAR["samples"] <= _FEW_SAMPLES
    blocks = pairwise(runs * i // min(runs, _BLOCKS) for i in range(min(runs, _BLOCKS) + 1))

    def block(simulator: Simulator, numbers: tuple[int, int]) -> tuple[_Moments, Floats]:
        return _Sampler(simulator, times, plan, keep, tally, is_little).block(numbers)

    shape = _shape(simulator, times)
    whole, kept = _no_runs(shape), np.zeros((keep, *shape))
    for moments, rows in simulator.spread(block, blocks):
        kept[whole.runs : whole.runs + len(rows)] = rows
        whole = _merged(whole, moments)
        if simulator.budget.cluster:
            simulator.budget.report(_TASK, 100 * whole.runs // runs, 100)
    sd = np.sqrt(whole.squares / max(runs - 1, 1))
    sd[np.isnan(whole.mean)] = np.nan
    return Ensemble(whole.mean, sd, kept, whole.events)


class _Moments(NamedTuple):
    runs: int
    events: int
    mean: Floats
    squares: Floats  # the sum of the squared distances from the mean


def _merged(a: _Moments, b: _Moments) -> _Moments:
    """The formula of Chan, Golub and LeVeque, which loses no digits to large counts."""
    runs, gap = a.runs + b.runs, b.mean - a.mean
    squares = a.squares + b.squares + gap**2 * (a.runs * b.runs / runs)
    return _Moments(runs, a.events + b.events, a.mean + gap * (b.runs / runs), squares)


def _shape(simulator: Simulator, times: Floats) -> tuple[int, int]:
    return len(times), len(simulator.network.species) + len(simulator.network.derived)


def _no_runs(shape: tuple[int, int]) -> _Moments:
    return _Moments(0, 0, np.zeros(shape), np.zeros(shape))


@dataclass
class _Tally:
    """For progress only, so threads may race."""

    runs: int
    watch: Watcher | None
    finished: int = 0
    events: int = 0


class _Sampler:
    def __init__(
        self,
        simulator: Simulator,
        times: Floats,
        plan: Sequence[Event],
        keep: int,
        tally: _Tally,
        is_little: bool,
    ) -> None:
        self.simulator, self.times, self.plan = simulator, times, plan
        self.keep, self.tally = keep, tally
        self.species, self.shape = len(simulator.network.species), _shape(simulator, times)
        self._begin, self._sample = begin, _sample
        if is_little:
            self._begin, self._sample = uncompiled(begin), uncompiled(_sample)

    def block(self, numbers: tuple[int, int]) -> tuple[_Moments, Floats]:
        """With the tables of those of its runs that are kept."""
        walk, moments = self.simulator.new_walk(), _no_runs(self.shape)
        kept = np.zeros((len(range(numbers[0], min(numbers[1], self.keep))), *self.shape))
        network, protocol = self.simulator.network, self.simulator.new_protocol()
        names = [*network.species, *network.variables, Clock.name]
        states, no_spread = np.zeros((len(self.times), len(names))), np.zeros(self.shape)
        states[:, -1] = self.times
        derived = [
            Reading(network, network.formulas[name], may_be_undefined=True)
            for name in network.derived
        ]
        for number in range(*numbers):
            self._run(walk, protocol, number, states)
            counts = states[:, : self.species]
            if derived:
                counts = np.column_stack([counts, *(d.in_states(names, states) for d in derived)])
            if number < self.keep:
                kept[number - numbers[0]] = counts
            moments = _merged(moments, _Moments(1, int(walk.tally[EVENTS]), counts, no_spread))
            self.tally.finished += 1
        return moments, kept

    def _run(self, walk: Walk, protocol: Protocol | None, number: int, states: Floats) -> None:
        simulator, tally, row = self.simulator, self.tally, 0
        self._begin(simulator.tables, walk, protocol, simulator.key, number)
        for event in (*self.plan, None):
            status, pause = None, float(event.at or 0) if event else np.inf
            while status != ARRIVED:
                if simulator.must_stop():
                    raise simulator.budget.out_of_time()
                walk.tally[ALLOWANCE], before = EVENTS_PER_CALL, int(walk.tally[EVENTS])
                status, row = self._sample(simulator.tables, walk, protocol, row, pause, states)
                simulator.serve(walk, protocol, status)
                tally.events += int(walk.tally[EVENTS]) - before
                share = (tally.finished + walk.clock[NOW] / (self.times[-1] or 1)) / tally.runs
                simulator.budget.report(_TASK, int(100 * share), 100)
                if tally.watch:
                    tally.watch(tally.finished, tally.events, share)
            if event:
                simulator.intervene(walk, protocol, event)


@lean_kernel
def _sample(
    tables: Tables, walk: Walk, protocol: Protocol | None, row: int, pause: float, states: Floats
) -> tuple[int, int]:
    """Fill the rows whose times come before the pause, and go on to the pause itself.

    A row has the counts, the variables and, already, the time.
    """
    species = len(walk.counts) - 1
    while row < len(states):
        status = onward(tables, walk, protocol, min(states[row, -1], pause))
        if status == LEFT_THE_BOX:
            continue
        if status != ARRIVED or states[row, -1] >= pause:
            return status, row
        for s in range(species):
            states[row, s] = walk.counts[s]
        if protocol is not None:
            for v in range(len(protocol.values)):
                states[row, species + v] = protocol.values[v]
        row += 1
    return ARRIVED, row
