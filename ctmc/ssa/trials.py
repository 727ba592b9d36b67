"""Runs that end as soon as it is known whether they satisfy `through U goal`, or `X goal`."""

from typing import NamedTuple

import numpy as np

from ctmc.expr.machine import Assembler, run
from ctmc.expr.syntax import Expr, Literal, Name, species_in
from ctmc.jit.kernels import Floats, Integers, lean_kernel
from ctmc.network.kinetics import value_in
from ctmc.ssa.advancing import advance
from ctmc.ssa.protocol import WINDOWS, Protocol
from ctmc.ssa.tables import Tables
from ctmc.ssa.thinning import begin, onward
from ctmc.ssa.walk import ALLOWANCE, ARRIVED, EVENTS, LEFT_THE_BOX, NEXT, NOW, PAUSED, Walk
from ctmc.ssa.walker import EVENTS_PER_CALL, Simulator

AT_A_DEAD_END = Name("<dead end>")  # 1 or 0; conditions may use it like a count

YES, NO, UNDECIDED = range(3)
_RUN, _BEGUN, _LATE, _SETTLED = range(3, 7)  # in `progress`, after the tallies of those three
_DONE, _NEEDS_EXACT_TRUTH = range(6, 8)  # beside the reasons of `advance`


class Question(NamedTuple):
    """With `is_next`, it is `X goal`. If `strict`, the goal at `low` counts only in `through`."""

    through: Expr
    goal: Expr
    low: float
    high: float
    strict: bool
    is_next: bool
    most_events: int


class _Watch(NamedTuple):
    instructions: Integers
    registers: Floats
    code: Integers  # the ranges of instructions for `through` and for `goal`
    watched: Integers  # the species that they read
    ranges: Floats
    truths: Floats  # of the two: 1, 0, or between if in doubt
    reach: Floats  # one number: how far the box reaches, as a share of each count
    progress: Integers
    low: float
    high: float
    strict: bool
    is_next: bool
    most_events: int


def constant_truth(simulator: Simulator, condition: Expr) -> bool | None:
    """Its value, if intervals show that to be the same for all counts."""
    watch = _watch(simulator, Question(condition, Literal(True), 0.0, 0.0, False, False, 0))
    anything = [(-np.inf, np.inf)] * len(simulator.network.variables)
    inputs = [*simulator.tables.ranges[:-1], (0, 1), *anything]
    watch.registers[: len(inputs)] = inputs
    least, most = run(watch.instructions, watch.registers, *watch.code[0])
    return bool(least) if least == most else None


def try_runs(simulator: Simulator, question: Question, first: int, stop: int) -> Integers:
    """How many of these runs say YES, say NO and are UNDECIDED, which a limit may leave them."""
    walk, protocol = simulator.new_walk(), simulator.new_protocol()
    watch = _watch(simulator, question)
    watch.progress[_RUN] = first
    while watch.progress[_RUN] < stop and not simulator.must_stop():
        walk.tally[ALLOWANCE] = EVENTS_PER_CALL
        status = _try(simulator.tables, walk, protocol, watch, simulator.key, stop)
        simulator.serve(walk, protocol, status)
        if status == _NEEDS_EXACT_TRUTH:
            state = simulator.state(walk, protocol)
            state[AT_A_DEAD_END.name] = int(np.isinf(walk.clock[NEXT]))
            watch.truths[:] = [value_in(state, c, simulator.network.labels) for c in question[:2]]
            watch.progress[_SETTLED] = 1
    watch.progress[UNDECIDED] += stop - watch.progress[_RUN]
    return watch.progress[:3]


def _watch(simulator: Simulator, question: Question) -> _Watch:
    network, conditions = simulator.network, (question.through, question.goal)
    assembler = Assembler(
        [*network.species, AT_A_DEAD_END.name, *network.variables], network.labels
    )
    code = [assembler.add(condition) for condition in conditions]
    read = set(species_in(conditions, network.labels))
    program = assembler.program()
    return _Watch(
        program.instructions,
        program.registers,
        np.array([(span.start, span.stop) for span in code], np.int64),
        np.array([i for i, name in enumerate(network.species) if name in read], np.int64),
        simulator.tables.ranges,
        np.zeros(2),
        np.full(1, 0.1),
        np.zeros(7, np.int64),
        question.low,
        question.high,
        question.strict,
        question.is_next,
        question.most_events,
    )


@lean_kernel
def _try(
    tables: Tables, walk: Walk, protocol: Protocol | None, watch: _Watch, seed: np.uint64, stop: int
) -> int:
    progress = watch.progress
    while progress[_RUN] < stop:
        if not progress[_BEGUN]:
            begin(tables, walk, protocol, seed, progress[_RUN])
            progress[_BEGUN], progress[_LATE] = 1, watch.low == 0
            walk.tally[ALLOWANCE] -= 10
        # This fires only the events of this instant. It tells if this is a dead end.
        status = onward(tables, walk, protocol, -1.0)
        if status == LEFT_THE_BOX:
            continue
        if status != ARRIVED or walk.tally[ALLOWANCE] <= 0:
            return status
        status, answer = (
            _next(tables, walk, watch) if watch.is_next else _until(tables, walk, protocol, watch)
        )
        if status == _DONE:
            progress[answer] += 1
            progress[_RUN], progress[_BEGUN] = progress[_RUN] + 1, 0
        elif status not in (ARRIVED, PAUSED, LEFT_THE_BOX):
            return status
    return _DONE


@lean_kernel
def _next(tables: Tables, walk: Walk, watch: _Watch) -> tuple[int, int]:
    if walk.tally[EVENTS] == 0 and walk.clock[NEXT] < np.inf:
        if not watch.low <= walk.clock[NEXT] <= watch.high:
            return _DONE, NO
        allowance, walk.tally[ALLOWANCE] = walk.tally[ALLOWANCE], 1
        status = advance(tables, walk, np.inf)
        walk.tally[ALLOWANCE] = allowance
        return status, UNDECIDED
    if not _look_here(walk, watch):
        return _NEEDS_EXACT_TRUTH, UNDECIDED
    return _DONE, YES if watch.truths[1] else NO


@lean_kernel
def _until(tables: Tables, walk: Walk, protocol: Protocol | None, watch: _Watch) -> tuple[int, int]:
    """Judge the state at hand, and go on to the next one that could matter.

    Conditions are dear beside a reaction. So intervals judge a whole box of counts at once, and
    nothing is judged again while the run stays in it.
    """
    known_until, work = walk.clock[NEXT], walk.tally[EVENTS]
    if protocol is not None:
        known_until, work = walk.clock[NOW], work + protocol.tally[WINDOWS]
        watch.progress[_LATE] = walk.clock[NOW] >= watch.low
        for v in range(len(protocol.values)):
            watch.registers[len(walk.counts) + v, :] = protocol.values[v]
    late, truths, reach = watch.progress[_LATE], watch.truths, watch.reach
    if (
        not watch.progress[_SETTLED]
        and _look(walk, watch, reach[0])
        and truths[0]
        and not truths[1]
    ):
        reach[0] = min(1.3 * reach[0], 1.0)
    else:
        reach[0] = max(reach[0] / 2, 1e-9)
        if not _look_here(walk, watch):
            return _NEEDS_EXACT_TRUTH, UNDECIDED
        if late and truths[1] and (truths[0] or not watch.strict or walk.clock[NOW] > watch.low):
            return _DONE, YES
        if not truths[0]:
            return _DONE, NO
    if late and known_until >= watch.high:
        return _DONE, NO
    if work >= watch.most_events:
        return _DONE, UNDECIDED

    allowance, before = walk.tally[ALLOWANCE], walk.tally[EVENTS]
    walk.tally[ALLOWANCE] = share = min(allowance, watch.most_events - work)
    status = onward(tables, walk, protocol, watch.high if late else watch.low)
    walk.tally[ALLOWANCE] += allowance - share
    just_ended = walk.clock[NEXT] == np.inf and walk.tally[EVENTS] > before  # so judge it once more
    watch.progress[_LATE] |= status == ARRIVED and not just_ended
    return status, UNDECIDED


@lean_kernel
def _look_here(walk: Walk, watch: _Watch) -> bool:
    settled, watch.progress[_SETTLED] = watch.progress[_SETTLED], 0
    return bool(settled) or _look(walk, watch, 0.0)


@lean_kernel
def _look(walk: Walk, watch: _Watch, reach: float) -> bool:
    """Set a box around the counts. Returns whether both conditions are the same all over it."""
    registers = watch.registers
    for species in watch.watched:
        count, radius = walk.counts[species], np.floor(reach * abs(walk.counts[species]))
        registers[species, 0] = walk.box[species, 0] = max(count - radius, watch.ranges[species, 0])
        registers[species, 1] = walk.box[species, 1] = min(count + radius, watch.ranges[species, 1])
    registers[len(walk.counts) - 1, :] = walk.clock[NEXT] == np.inf
    for i in range(2):
        least, most = run(watch.instructions, registers, watch.code[i, 0], watch.code[i, 1])
        watch.truths[i] = (least + most) / 2
    return watch.truths[0] != 0.5 and watch.truths[1] != 0.5
