"""Proved bounds on binomial tails and on a ladder's rungs, with rounding allowed for."""

import math

import numpy as np

from ctmc.jit.kernels import Floats

_TERMS = 22  # of a Poisson series with a mean of at most 1/2: the rest is below 1e-27
_STEP_ERROR = 2e-14  # relative, for each rung: that series takes fewer than 180 roundings


def at_least(count: Floats | float, size: int, chance: Floats) -> Floats:
    """Chernoff's bound on P(X >= count), for X binomial with this chance or a lower one."""
    return _chernoff(count, size, chance, np.greater) * np.less_equal(count, size)


def at_most(count: Floats | float, size: int, chance: Floats) -> Floats:
    """No less than P(X <= count), for this chance or a higher one."""
    return _chernoff(count, size, chance, np.less) * np.greater_equal(count, 0)


def ceiling(size: int, chance: Floats, risk: float) -> Floats:
    """Counts that are exceeded with no more than this probability."""
    low, high = np.full(len(chance), -1.0), np.full(len(chance), float(size))
    while (high - low > 1).any():
        middle = np.floor(low / 2 + high / 2)
        is_safe = at_least(middle + 1, size, chance) <= risk
        low, high = np.where(is_safe, low, middle), np.where(is_safe, middle, high)
    return high


def floor(size: int, chance: Floats, risk: float) -> Floats:
    """Counts that are undercut with no more than this probability."""
    low, high = np.zeros(len(chance)), np.full(len(chance), size + 1.0)
    while (high - low > 1).any():
        middle = np.floor(low / 2 + high / 2)
        is_safe = at_most(middle - 1, size, chance) <= risk
        low, high = np.where(is_safe, middle, low), np.where(is_safe, high, middle)
    return low


def _chernoff(count: Floats | float, size: int, chance: Floats, beyond: np.ufunc) -> Floats:
    from scipy.special import rel_entr  # slow to import

    share = np.clip(count / max(size, 1), 0, 1)
    terms = rel_entr(share, chance), rel_entr(1 - share, 1 - chance)
    with np.errstate(invalid="ignore", under="ignore"):
        rounding = 1e-14 * (1 + np.abs(np.nan_to_num(terms, posinf=0)).sum(axis=0))
        exponent = size * np.maximum(terms[0] + terms[1] - rounding, 0) if size else 0 * chance
        return np.where(beyond(share, chance), np.exp(-exponent) + 1e-300, 1.0)


def cell_matrices(height: int, climbs: Floats, falls: Floats) -> tuple[Floats, float]:
    """A molecule's transition matrix for each cell of time, given the expected climbs and falls.

    Also an error e: each entry of a product of these is within a factor exp(e), and then e/1e12.
    """
    jumps = 2 * (climbs + falls) + 1e-30  # twice as many, so that staying put has all its digits
    squarings = np.ceil(np.log2(np.maximum(2 * jumps, 1)))
    identity = np.eye(height + 1)
    error = _STEP_ERROR * (height + 1) * math.fsum(2**squarings)
    if error > 1:  # rounding would leave nothing, and `widened` then claims nothing
        return np.broadcast_to(identity, (len(jumps), *identity.shape)), error
    climb, fall = np.eye(height + 1, k=1), np.zeros_like(identity)
    climb[-1, -1], fall[:, 0] = 1, 1
    jump = (
        identity / 2
        + (np.multiply.outer(climbs + 5e-31, climb) + np.multiply.outer(falls, fall))
        / jumps[:, None, None]
    )
    mean = (jumps / 2**squarings)[:, None, None]
    series = np.broadcast_to(identity, jump.shape)
    for k in range(_TERMS, 0, -1):
        series = identity + mean / k * (jump @ series)
    series = series * np.exp(-mean)
    for done in range(int(squarings.max())):
        series = np.where((done < squarings)[:, None, None], series @ series, series)
    return series, error


def widened(chance: Floats, error: float, sign: int) -> Floats:
    """Upwards if the sign is 1, and downwards if it is -1."""
    if error > 1:
        return np.full(len(chance), float(sign > 0))
    return np.clip(chance * math.exp(sign * (error + 1e-12)) + sign * (error / 1e12 + 1e-25), 0, 1)
