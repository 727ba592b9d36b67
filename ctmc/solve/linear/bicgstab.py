"""Van der Vorst's BiCGSTAB. SciPy has it too, but takes longer to import than most solves take."""

from collections.abc import Callable

import numpy as np

from ctmc.jit.kernels import Floats

_LEAST_COSINE = 0.7


def bicgstab(
    apply: Callable[[Floats], Floats], side: Floats, is_small: Callable[[Floats], bool], most: int
) -> Floats:
    """A guess at x with `apply(x) == side`, from at most about so many products.

    It ends once the residual `is_small`, or where the method breaks down.
    """
    guess, residual, direction = np.zeros(len(side)), side.copy(), side.copy()
    overlap = _dot(side, residual)
    for _ in range(most // 2 + 1):
        turned = apply(direction)
        if not np.isfinite(along := overlap / _dot(side, turned)):
            break
        guess += along * direction
        residual -= along * turned
        if is_small(residual):
            break
        product = apply(residual)
        damping = _damping(product, residual)
        if not 0 < abs(damping) < np.inf:
            break
        guess += damping * residual
        residual -= damping * product
        before, overlap = overlap, _dot(side, residual)
        if is_small(residual) or not overlap:
            break
        direction -= damping * turned
        direction *= overlap / before * along / damping
        direction += residual
    return guess


def _damping(product: Floats, residual: Floats) -> np.float64:
    """That which leaves the least residual, unless it is so small that later steps would stall.

    The remedy is Sleijpen and van der Vorst's. A chain with a drift has most need of it.
    """
    overlap, square = _dot(product, residual), _dot(product, product)
    least = _LEAST_COSINE * np.sqrt(square * _dot(residual, residual))
    return np.copysign(max(abs(overlap), least), overlap) / square


def _dot(a: Floats, b: Floats) -> np.float64:
    """Not by BLAS, whose sum depends on its number of threads."""
    return np.float64(np.einsum("i,i", a, b))
