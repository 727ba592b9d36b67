"""What the transitions decide whatever their rates are: reachability, and the BSCCs.

No number is rounded here, so the answers are exact.
"""

import numpy as np
from numpy.typing import NDArray

from ctmc.jit.kernels import Indices, Integers, Mask, kernel
from ctmc.solve.matrix import RateMatrix
from ctmc.solve.tarjan import strong_components

_Parents = NDArray[np.int32]
_UNSEEN = -1
_SWEEPS = 16


def reaching(matrix: RateMatrix, through: Mask, goal: Mask) -> Mask:
    """The states with a path to `goal` whose earlier states are all in `through`."""
    found = goal.copy()
    if not (goal.any() and (through & ~goal).any()):
        return found
    # A few sweeps mostly settle it, and spare the memory of the transposed matrix.
    for sweep in range(_SWEEPS):
        if not _sweep(matrix.offsets, matrix.targets, through, found, sweep % 2 == 0):
            return found
    back = matrix.transposed
    parents, _ = _search(back.offsets, back.targets, found, through, np.zeros_like(goal))
    return np.not_equal(parents, _UNSEEN)


def reached(matrix: RateMatrix, sources: Mask) -> Mask:
    """The states with a path from `sources`."""
    everywhere = np.ones_like(sources)
    parents, _ = _search(matrix.offsets, matrix.targets, sources, everywhere, ~everywhere)
    return np.not_equal(parents, _UNSEEN)


def leading_to(matrix: RateMatrix, goal: Mask) -> Mask:
    """The states with a transition into `goal`."""
    return matrix.times(goal.astype(float)) > 0


def shortest_run(matrix: RateMatrix, through: Mask, goal: Mask) -> list[int] | None:
    """The states of a shortest path from state 0 to `goal` by way of `through`, if there is one."""
    if not (goal[0] or through[0]):
        return None
    start = np.arange(matrix.size) == 0
    parents, end = _search(matrix.offsets, matrix.targets, start, through | goal, goal)
    return None if end == _UNSEEN else _trace(parents, end)


def run_to_frontier(matrix: RateMatrix, most: int) -> list[int]:
    """In a breadth-first search, the end of a shortest path to the first state without a row."""
    parents = np.zeros(matrix.size + 1, np.int32)
    _first_parents(matrix.offsets, matrix.targets, parents)
    return _trace(parents, matrix.size, most)


def components(matrix: RateMatrix) -> Integers:
    """The number of each state's strongly connected component. Transitions never lead upwards."""
    return strong_components(matrix.offsets, matrix.targets)


def bsccs(matrix: RateMatrix) -> Integers:
    """For each state, the number from 0 of its closed class, or -1 if the state is transient."""
    first, everywhere = np.arange(matrix.size) == 0, np.ones(matrix.size, bool)
    if matrix.size and reaching(matrix, everywhere, first).all():  # common, and quick to see
        parents, _ = _search(matrix.offsets, matrix.targets, first, everywhere, ~everywhere)
        return np.where(parents == _UNSEEN, -1, 0)
    component = components(matrix)
    closed = np.ones(component.max() + 1, bool)
    closed[component[_exits(matrix.offsets, matrix.targets, component) < component]] = False
    return np.where(closed, np.cumsum(closed) - 1, -1)[component]


def _trace(parents: _Parents, end: int, most: float = np.inf) -> list[int]:
    run = [end]
    while run[-1] != 0 and len(run) < most:
        run.append(int(parents[run[-1]]))
    return run[::-1]


@kernel
def _sweep(offsets: Integers, targets: Indices, through: Mask, found: Mask, down: bool) -> bool:
    """Add the states with a transition to a found one. Returns whether there were any."""
    grew = False
    for i in range(len(found)):
        state = len(found) - 1 - i if down else i
        if through[state] and not found[state]:
            for edge in range(offsets[state], offsets[state + 1]):
                if found[targets[edge]]:
                    found[state] = grew = True
                    break
    return grew


@kernel
def _search(
    offsets: Integers, targets: Indices, sources: Mask, allowed: Mask, stop_at: Mask
) -> tuple[_Parents, int]:
    """Breadth first into allowed states: each one's parent, and the first found of `stop_at`."""
    parents = np.full(len(sources), _UNSEEN, np.int32)
    queue = np.empty(len(sources), np.int32)
    head = tail = 0
    for state in range(len(sources)):
        if sources[state]:
            parents[state] = queue[tail] = state
            tail += 1
    while head < tail:
        state = queue[head]
        head += 1
        if stop_at[state]:
            return parents, state
        for edge in range(offsets[state], offsets[state + 1]):
            target = targets[edge]
            if parents[target] == _UNSEEN and allowed[target]:
                parents[target] = state
                queue[tail] = target
                tail += 1
    return parents, _UNSEEN


@kernel
def _first_parents(offsets: Integers, targets: Indices, parents: _Parents) -> None:
    for state in range(len(parents) - 2, -1, -1):
        for edge in range(offsets[state], offsets[state + 1]):
            if state < targets[edge] < len(parents):
                parents[targets[edge]] = state


@kernel
def _exits(offsets: Integers, targets: Indices, component: Integers) -> Integers:
    """The lowest component among each state and its successors."""
    lowest = component.copy()
    for state in range(len(component)):
        for edge in range(offsets[state], offsets[state + 1]):
            lowest[state] = min(lowest[state], component[targets[edge]])
    return lowest
