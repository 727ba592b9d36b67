"""Begins a run, and takes it on by its method. It can stop anywhere, and the run stays the same."""

import numpy as np

from ctmc.jit.kernels import lean_kernel
from ctmc.jit.routines import call
from ctmc.ssa import rejection
from ctmc.ssa.rejection import Tree
from ctmc.ssa.tables import Tables
from ctmc.ssa.walk import COMING, EVENTS, NEXT, NOW, Walk, scrambled


@lean_kernel
def restart(tables: Tables, walk: Walk, seed: np.uint64, number: int) -> None:
    """Begin the run of this number. It depends on nothing but that and the seed."""
    walk.random[0] = scrambled(seed + scrambled(np.uint64(number)))
    for s in range(len(walk.counts)):
        walk.counts[s] = tables.start[s]
        walk.box[s, 0], walk.box[s, 1] = tables.ranges[s, 0], tables.ranges[s, 1]
    walk.tally[EVENTS], walk.clock[NOW], walk.clock[NEXT] = 0, 0.0, np.nan
    walk.tally[COMING] = -1


@lean_kernel
def advance(tables: Tables, walk: Walk, horizon: float) -> int:
    """Fire the reactions that come before the horizon, until one leaves the box or the allowance
    is spent, and draw the time of the next. Whoever sets counts must make NEXT not a number.
    """
    return _advance(tables, walk, walk.tree, horizon)


@lean_kernel
def _advance(tables: Tables, walk: Walk, tree: Tree | None, horizon: float) -> int:
    if tree is None:  # Numba compiles only the branch that an argument's type leaves
        return call(walk.routine, horizon)
    return rejection.go_on(tables, walk, tree, tree.moves, horizon)
