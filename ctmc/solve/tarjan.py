"""Tarjan's strongly connected components. SciPy's take longer to load than a small check takes."""

import numpy as np

from ctmc.jit.kernels import Indices, Integers, kernel

_UNSEEN = -1


def strong_components(offsets: Integers, targets: Indices) -> Integers:
    """By state, the number of its component, which is above those of all others that it reaches."""
    size = len(offsets) - 1
    component = np.full(size, _UNSEEN)
    path, waiting, rank, low = np.zeros((4, size), np.uint32)
    _search(offsets, targets, offsets[:-1].copy(), path, waiting, rank, low, component)
    return component


@kernel
def _search(
    offsets: Integers,
    targets: Indices,
    untried: Integers,
    path: Indices,
    waiting: Indices,
    rank: Indices,
    low: Indices,
    component: Integers,
) -> None:
    """Depth first. A state that was met, and has no component yet, has a `rank` in `waiting`.

    Ranks start at 1. `low` is the least that a state is known to reach.
    """
    depth = held = found = 0
    for root in range(len(component)):
        if rank[root] == 0:
            path[0], depth = root, 1
        while depth:
            state = path[depth - 1]
            if rank[state] == 0:
                waiting[held] = state
                held += 1
                rank[state] = low[state] = held
            if untried[state] < offsets[state + 1]:
                target = targets[untried[state]]
                if rank[target] == 0:  # and afterwards, this transition is looked at again
                    path[depth] = target
                    depth += 1
                    continue
                if component[target] == _UNSEEN:
                    low[state] = min(low[state], low[target])
                untried[state] += 1
                continue
            depth -= 1
            if low[state] == rank[state]:
                while held >= rank[state]:
                    held -= 1
                    component[waiting[held]] = found
                found += 1
