"""A cheap and rough inverse of a system's matrix, which makes Krylov methods quick."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ctmc.jit.kernels import Floats, Integers, kernel
from ctmc.solve.graph import components
from ctmc.solve.linear.dissection import dissect
from ctmc.solve.linear.lumping import lumped
from ctmc.solve.matrix import Arrays, RateMatrix

_CHEAP = 1e9  # updates


class Preconditioner:
    """Incomplete LU factors follow the fast transitions, and a system of lumps the slow ones.

    Given an `order` of elimination, it has complete factors instead.
    """

    def __init__(
        self, matrix: RateMatrix, leak: Floats, order: Integers | None = None, lumps: bool = True
    ) -> None:
        self._arrays, self._leak = matrix.arrays, leak
        if order is not None:
            with suppress(RuntimeError):  # singular, as far as doubles can tell
                self.solve = factored(matrix, leak, order)
                return
        self.solve = self._roughly
        self._pivots = _pivots(matrix.arrays, matrix.exit_rates + leak)
        self._lumping = lumping = lumped(matrix) if lumps else None
        if lumping:
            order, work = dissect(lumping.matrix, components(lumping.matrix), _CHEAP)
            order = order if work <= _CHEAP else None
            self._lumps = Preconditioner(lumping.matrix, lumping.average(leak), order)

    def apply(self, x: Floats) -> Floats:
        """The matrix itself, times a vector."""
        return _apply(self._arrays, self._leak, x)

    def _roughly(self, side: Floats) -> Floats:
        down, x = np.zeros(len(side)), np.zeros(len(side))
        relax(self._arrays, self._pivots, side, down, False)
        relax(self._arrays, self._pivots, self._pivots * down, x, True)
        if self._lumping:
            x += self._lumps.solve(self._lumping.average(side - self.apply(x)))[self._lumping.lump]
        return x


def factored(
    matrix: RateMatrix, leak: Floats, order: Integers, transposed: bool = False
) -> Callable[[Floats], Floats]:
    """Solves a system, or its transpose, by complete LU factors. It needs no pivoting."""
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    system = diags_array((matrix.exit_rates + leak)[order]) - matrix.among(order).to_scipy()
    factors = splu(
        system.tocsc(), "NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
    )
    back, how = np.argsort(order), "T" if transposed else "N"
    return lambda side: np.asarray(factors.solve(side[order], how)[back])


@kernel
def _apply(matrix: Arrays, leak: Floats, x: Floats) -> Floats:
    offsets, targets, numbers, rates = matrix
    product = np.empty(len(x))
    for state in range(len(x)):
        total = leak[state] * x[state]
        for edge in range(np.uint64(offsets[state]), np.uint64(offsets[state + 1])):
            total += rates[numbers[edge]] * (x[state] - x[targets[edge]])
        product[state] = total
    return product


@kernel
def _pivots(matrix: Arrays, outflow: Floats) -> Floats:
    """The diagonal of an incomplete LU factorisation that changes no other entry."""
    offsets, targets, numbers, rates = matrix
    pivots = outflow.copy()
    for state in range(len(pivots)):
        for edge in range(offsets[state], offsets[state + 1]):
            other = np.int64(targets[edge])
            if other < state:
                for back in range(offsets[other], offsets[other + 1]):
                    if targets[back] == state:
                        share = rates[numbers[back]] / pivots[other]
                        pivots[state] -= rates[numbers[edge]] * share
        pivots[state] = max(pivots[state], 1e-14 * outflow[state])
    return pivots


@kernel
def relax(matrix: Arrays, pivots: Floats, side: Floats, x: Floats, backwards: bool) -> None:
    """A Gauss-Seidel sweep over x, in place. From zeros, it solves with one triangle."""
    offsets, targets, numbers, rates = matrix
    for i in range(len(x)):
        state = np.uint64(len(x) - 1 - i if backwards else i)
        total, share = side[state], 1 / pivots[state]
        for edge in range(np.uint64(offsets[state]), np.uint64(offsets[state + np.uint64(1)])):
            total += rates[numbers[edge]] * x[targets[edge]]
        x[state] = total * share
