"""With exact rates, only rounding and early ends widen an enclosure. Judged with 120 digits."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest

import ctmc
from ctmc.solve.enclosure import Accuracy
from ctmc.solve.matrix import RateMatrix
from ctmc.solve.relative_values import RelativeValues
from ctmc.solve.transient.faber import expanded
from ctmc.solve.transient.uniformization import backward, jumps

SIZE = 5
RELATIVE = (0.3, 1e-4, 1e-8, 1e-15)


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(120):
        yield


def drawn(seed):
    """A ring with chords, some of them very slow; its generator; and values."""
    random = np.random.default_rng(seed)
    edges = (random.random((SIZE, SIZE)) < 0.4) | np.roll(np.eye(SIZE, dtype=bool), 1, axis=1)
    np.fill_diagonal(edges, False)
    sources, targets = np.nonzero(edges)
    count = len(sources)
    rates = 10 ** random.uniform(-2, 0, count) * random.choice([1, 1, 1, 1, 1e-9], count)
    offsets, numbers = np.append(0, np.cumsum(edges.sum(axis=1))), np.arange(count, dtype=np.uint16)
    generator = mpmath.zeros(SIZE)
    for source, target, rate in zip(sources.tolist(), targets.tolist(), rates, strict=True):
        generator[source, target] += rate
        generator[source, source] -= rate
    matrix = RateMatrix(offsets, targets.astype(np.uint32), numbers, rates, 0.0)
    return matrix, generator, np.append(random.choice([0, 1e-9, 0.3], SIZE - 1), 1.0)


@pytest.mark.parametrize("kind", ["reach", "survive", "instant", "average"])
@pytest.mark.parametrize("seed", range(5))
def test_a_long_time(seed, kind):
    matrix, generator, values = drawn(seed)
    moving = np.ones(SIZE, bool)
    if kind in ("reach", "survive"):
        moving[-1], generator[SIZE - 1, :] = False, 0
        values = (moving == (kind == "survive")).astype(float)
    time = Fraction(200_000, 9) / Fraction(jumps(matrix, moving, Fraction(1)))
    both = mpmath.zeros(SIZE + 1)  # its exponential has the average in the last column
    both[:SIZE, :SIZE] = generator * time.numerator / time.denominator
    both[:SIZE, SIZE] = mpmath.matrix(values.tolist())
    ahead = mpmath.expm(both)
    truth = ahead[:, SIZE] if kind == "average" else ahead * mpmath.matrix([*values.tolist(), 0])
    for relative in RELATIVE:
        question = matrix, moving, values, time, Accuracy(relative), ctmc.Budget()
        for found in filter(None, (f(*question, kind == "average") for f in (backward, expanded))):
            for state in np.flatnonzero(moving).tolist():
                assert found.lower[state] <= truth[state] + mpmath.mpf("1e-100")
                assert found.upper[state] >= truth[state] - mpmath.mpf("1e-100")


@pytest.mark.parametrize("seed", range(20))
def test_the_long_run(seed):
    matrix, generator, values = drawn(seed)
    generator[:, 0] = 1
    shares = mpmath.lu_solve(generator.T, mpmath.matrix([1] + [0] * (SIZE - 1)))
    method = RelativeValues(matrix, values, ctmc.Budget())
    for relative in RELATIVE:
        method.run(100, Accuracy(relative))
        assert method.lower <= mpmath.fdot(shares, values.tolist()) <= method.upper
