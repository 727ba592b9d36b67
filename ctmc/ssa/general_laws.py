"""Rates of any form, and commands that set variables. Intervals tell when doubles will not do."""

import numpy as np

from ctmc.expr.machine import run
from ctmc.jit.kernels import Floats, Integers, lean_kernel
from ctmc.ssa.tables import Tables
from ctmc.statespace.moves import MAX_RATE, MIN_RATE, Moves

_RATE_TOLERANCE = 1e-10


@lean_kernel
def _run(instructions: Integers, registers: Floats, first: int, stop: int) -> tuple[float, float]:
    """Compiled once, however many use it."""
    return run(instructions, registers, first, stop)


@lean_kernel
def any_rate(moves: Moves, reaction: int, counts: Floats) -> float:
    rate = moves.constants[reaction]
    for f in range(moves.first_factor[reaction], moves.first_factor[reaction + 1]):
        if counts[moves.factors[f, 0]] <= moves.factors[f, 1]:
            return 0.0
        rate *= counts[moves.factors[f, 0]] - moves.factors[f, 1]
    for w in range(moves.first_window[reaction], moves.first_window[reaction + 1]):
        if not moves.windows[w, 1] <= counts[moves.windows[w, 0]] <= moves.windows[w, 2]:
            return 0.0
    if moves.code[reaction, 1]:
        _load(moves, reaction, counts)
        first, stop = moves.code[reaction, 0], moves.code[reaction, 1]
        low, high = _run(moves.instructions, moves.registers, first, stop)
        rate = (low + high) / 2 if low >= 0 and high - low <= _RATE_TOLERANCE * low else np.nan
    return rate if rate == 0 or MIN_RATE <= rate <= MAX_RATE else np.nan


@lean_kernel
def _load(moves: Moves, reaction: int, counts: Floats) -> None:
    for r in range(moves.first_input[reaction], moves.first_input[reaction + 1]):
        species = moves.inputs[r]
        moves.registers[species, 0] = moves.registers[species, 1] = counts[species]


@lean_kernel
def update(tables: Tables, moves: Moves, reaction: int, counts: Floats) -> bool:
    """Make a command's updates, unless one is in doubt or the command would leave a range."""
    if moves.first_update[reaction] == moves.first_update[reaction + 1]:
        return True
    ranges, registers = tables.ranges, moves.registers
    for c in range(tables.first_change[reaction], tables.first_change[reaction + 1]):
        species = tables.changed[c]
        if not ranges[species, 0] <= counts[species] + tables.steps[c] <= ranges[species, 1]:
            return False
    _load(moves, reaction, counts)
    for u in range(moves.first_update[reaction], moves.first_update[reaction + 1]):
        species = moves.updates[u, 0]
        low, high = _run(moves.instructions, registers, moves.updates[u, 1], moves.updates[u, 2])
        if not ranges[species, 0] <= low == high == low // 1 <= ranges[species, 1]:
            return False
    for u in range(moves.first_update[reaction], moves.first_update[reaction + 1]):
        counts[moves.updates[u, 0]] = registers[moves.updates[u, 2] - 1, 0]
    return True
