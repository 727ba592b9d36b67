"""Runs that end as soon as it is known whether they satisfy `through U goal`, or `X goal`.

They may earn a reward on the way.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ctmc.errors import InputError
from ctmc.expr.machine import Assembler, run, run_on_columns
from ctmc.expr.syntax import Expr, Name, Value, species_in
from ctmc.jit.kernels import Floats, Integers, lean_kernel
from ctmc.network import Network
from ctmc.network.kinetics import State, describe, value_in
from ctmc.network.laws import ZERO
from ctmc.ssa.advancing import advance
from ctmc.ssa.protocol import WINDOWS, Protocol
from ctmc.ssa.tables import Tables
from ctmc.ssa.thinning import begin, onward
from ctmc.ssa.walk import ALLOWANCE, ARRIVED, EVENTS, LEFT_THE_BOX, NEXT, NOW, PAUSED, Walk
from ctmc.ssa.walker import EVENTS_PER_CALL, Simulator

AT_A_DEAD_END = Name("<dead end>")  # 1 or 0; conditions may use it like a count

YES, NO, UNDECIDED = range(3)
_RUN, _BEGUN, _LATE, _SETTLED = range(3, 7)  # in `progress`, after the tallies of those three
_THROUGH, _GOAL, _REWARD = range(3)  # in `code` and `values`
_EARNED, _PACE, _SINCE = range(3)  # in a run's `account`
_REWARD_TOLERANCE = 1e-10
_MOST_REWARD = 1e90  # its cube is still a double
_DONE, _NEEDS_EXACT_VALUES = range(6, 8)  # beside the reasons of `advance`


class Question(NamedTuple):
    """With `is_next`, it is `X goal`. If `strict`, the goal at `low` counts only in `through`.

    A run earns the `reward` in each unit of time until it ends, or else once, `at_the_end`.
    """

    through: Expr
    goal: Expr
    low: float
    high: float
    strict: bool
    is_next: bool
    most_events: int
    reward: Expr | None = None
    at_the_end: bool = False


class Trials(NamedTuple):
    """How many runs say YES, say NO and are UNDECIDED, which a limit may leave them."""

    tally: Integers
    earned: Floats  # by run, if there is a reward


class _Watch(NamedTuple):
    instructions: Integers
    registers: Floats
    code: Integers  # the ranges of instructions for `through`, `goal` and `reward`
    watched: Integers  # the species that the conditions read
    rewarded: Integers  # those that the reward reads
    ranges: Floats
    values: Floats  # of the three; a condition is 1, 0, or between if in doubt
    reach: Floats  # one number: how far the box reaches, as a share of each count
    progress: Integers
    account: Floats
    earned: Floats
    low: float
    high: float
    strict: bool
    is_next: bool
    most_events: int
    at_the_end: bool


def constant_truth(simulator: Simulator, condition: Expr) -> bool | None:
    """Its value, if intervals show that to be the same for all counts."""
    least, most = span_of(simulator.network, condition, simulator.tables.ranges[:-1])
    return bool(least) if least == most else None


def span_of(network: Network, expr: Expr, counts: Floats) -> tuple[float, float]:
    """Bounds on its value, given a row for each species with its least and greatest count."""
    assembler = _assembler(network)
    assembler.add(expr)
    inputs = np.array([*counts, (0, 1), *[(-np.inf, np.inf)] * len(network.variables)])
    least, most = run_on_columns(assembler.program(), inputs[:, :1].copy(), inputs[:, 1:].copy())
    return least.item(), most.item()


def try_runs(simulator: Simulator, question: Question, first: int, stop: int) -> Trials:
    walk, protocol = simulator.new_walk(), simulator.new_protocol()
    watch = _watch(simulator, question, stop - first)
    watch.progress[_RUN] = first
    while watch.progress[_RUN] < stop and not simulator.must_stop():
        walk.tally[ALLOWANCE] = EVENTS_PER_CALL
        status = _try(simulator.tables, walk, protocol, watch, simulator.key, stop)
        simulator.serve(walk, protocol, status)
        if status == _NEEDS_EXACT_VALUES:
            state = simulator.state(walk, protocol)
            state[AT_A_DEAD_END.name] = int(np.isinf(walk.clock[NEXT]))
            value = partial(value_in, state, labels=simulator.network.labels)
            watch.values[:_REWARD] = value(question.through), value(question.goal)
            if question.reward and not watch.values[_GOAL]:  # at the goal, it need have no value
                watch.values[_REWARD] = _double(value(question.reward), question.reward, state)
            watch.progress[_SETTLED] = 1
    watch.progress[UNDECIDED] += stop - watch.progress[_RUN]
    return Trials(watch.progress[:3], watch.earned)


def _double(value: Value, reward: Expr, state: State) -> float:
    if not -_MOST_REWARD <= value <= _MOST_REWARD:
        counts = {name: n for name, n in state.items() if name != AT_A_DEAD_END.name}
        message = f"the reward is over {_MOST_REWARD:g} in {describe(counts)}"
        raise InputError(message, reward.place)
    return float(value)


def _assembler(network: Network) -> Assembler:
    return Assembler([*network.species, AT_A_DEAD_END.name, *network.variables], network.labels)


def _watch(simulator: Simulator, question: Question, runs: int) -> _Watch:
    network, assembler = simulator.network, _assembler(simulator.network)
    exprs = question.through, question.goal, question.reward or ZERO
    code = [assembler.add(expr) for expr in exprs]

    def read_by(*exprs: Expr) -> Integers:
        read = set(species_in(exprs, network.labels))
        return np.array([i for i, name in enumerate(network.species) if name in read], np.int64)

    program = assembler.program()
    return _Watch(
        program.instructions,
        program.registers,
        np.array([(span.start, span.stop) for span in code], np.int64),
        read_by(*exprs[:_REWARD]),
        read_by(exprs[_REWARD]),
        simulator.tables.ranges,
        np.zeros(3),
        np.full(1, 0.1),
        np.zeros(7, np.int64),
        np.zeros(3),
        np.zeros(runs if question.reward else 0),
        question.low,
        question.high,
        question.strict,
        question.is_next,
        question.most_events,
        question.at_the_end,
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
            watch.account[_EARNED] = watch.account[_PACE] = 0.0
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
            if len(watch.earned):
                watch.earned[progress[_RUN] - stop] = watch.account[_EARNED]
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
        return _NEEDS_EXACT_VALUES, UNDECIDED
    return _DONE, YES if watch.values[_GOAL] else NO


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
    late, values, reach = watch.progress[_LATE], watch.values, watch.reach
    is_settled = watch.progress[_SETTLED]
    _earn_until(watch, walk.clock[NOW])
    if not is_settled and _look(walk, watch, reach[0]) and values[_THROUGH] and not values[_GOAL]:
        reach[0] = min(1.3 * reach[0], 1.0)
    else:
        reach[0] = max(reach[0] / 2, 1e-9)
        if not _look_here(walk, watch):
            return _NEEDS_EXACT_VALUES, UNDECIDED
        if (
            late
            and values[_GOAL]
            and (values[_THROUGH] or not watch.strict or walk.clock[NOW] > watch.low)
        ):
            return _DONE, YES
        if not values[_THROUGH]:
            return _DONE, NO
    is_over = late and known_until >= watch.high
    if len(watch.earned) and (is_over or not watch.at_the_end):
        if not _look_at_the_reward(walk, watch, is_settled):
            return _NEEDS_EXACT_VALUES, UNDECIDED
        watch.account[_EARNED if watch.at_the_end else _PACE] = values[_REWARD]
    if is_over:
        _earn_until(watch, watch.high)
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
        least, most = _enclosure(watch, i)
        watch.values[i] = (least + most) / 2
    return watch.values[_THROUGH] != 0.5 and watch.values[_GOAL] != 0.5


@lean_kernel
def _look_at_the_reward(walk: Walk, watch: _Watch, is_settled: int) -> bool:
    """Stop the run when that changes. Returns whether doubles can tell its value."""
    for s in watch.rewarded:
        walk.box[s, 0] = walk.box[s, 1] = walk.counts[s]
        watch.registers[s, 0] = watch.registers[s, 1] = walk.counts[s]
    if is_settled:
        return True
    least, most = _enclosure(watch, _REWARD)
    watch.values[_REWARD] = (least + most) / 2
    return most - least <= _REWARD_TOLERANCE * abs(least) and abs(least) <= _MOST_REWARD


@lean_kernel
def _earn_until(watch: _Watch, time: float) -> None:
    if watch.account[_PACE]:
        watch.account[_EARNED] += watch.account[_PACE] * (time - watch.account[_SINCE])
    watch.account[_SINCE] = time


@lean_kernel
def _enclosure(watch: _Watch, which: int) -> tuple[float, float]:
    return run(watch.instructions, watch.registers, watch.code[which, 0], watch.code[which, 1])
