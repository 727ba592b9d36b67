"""Machine code must give what the same function gives in Python, however its arguments lie."""

import gc
import pickle
import tracemalloc
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ctmc.jit.kernels import inlined_kernel, kernel


class Weighted(NamedTuple):
    table: np.ndarray
    weights: tuple[float, int]


@inlined_kernel
def weighed(cell, weights):
    return cell * weights[0] + weights[1]


@kernel
def row_sums(given, skipped=None):
    sums = np.zeros(len(given.table))
    for i in range(len(sums)):
        for j in range(given.table.shape[1]):
            if skipped is None or j != skipped:
                sums[i] += weighed(given.table[i, j], given.weights) * (j + 1)
    return sums


@kernel
def same(value):
    return value


@kernel
def fresh(size):
    return np.zeros(size)


@kernel
def scratch(size, rounds):
    """Only its callee allocates."""
    total = 0
    for _ in range(rounds):
        total += len(fresh(size))
    return total


LAYOUTS = {
    "rows": lambda table: table,
    "columns": np.asfortranarray,
    "strided": lambda table: table[::-1, ::2].astype(np.uint16)[::2],
    "read-only": lambda table: np.broadcast_to(table[:1], table.shape),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
@given(st.integers(1, 5), st.integers(0, 5), st.floats(-9, 9), st.integers(-9, 9))
def test_a_kernel_agrees_with_numpy(layout, rows, columns, factor, shift):
    table = layout(np.random.default_rng(rows).integers(0, 1000, (rows, columns)))
    expected = (table * factor + shift) @ np.arange(1, table.shape[1] + 1)
    assert row_sums(Weighted(table, (factor, shift))) == pytest.approx(expected, abs=1e-9)


def test_arguments_may_have_names():
    assert row_sums(skipped=1, given=Weighted(np.ones((1, 3), int), (1.0, 0))) == [1 + 3]


def test_numbers_pass_unchanged():
    numbers = -(2**63), np.uint64(2**64 - 1), np.int8(-3), np.float32(0.1), True, np.False_, None
    assert same((numbers, 5e-324)) == (numbers, 5e-324)
    with pytest.raises(OverflowError):
        same(((2**64, *numbers[1:]), 0.0))
    with pytest.raises(TypeError, match="numbers, arrays and tuples"):
        same([1])


def test_a_view_that_comes_back_keeps_its_array_alive():
    returned = same(Weighted(np.arange(10**6)[::-2], (0.5, 1)))
    gc.collect()
    assert isinstance(returned, Weighted) and returned.weights == (0.5, 1)
    assert np.array_equal(returned.table, np.arange(10**6 - 1, 0, -2))


def test_memory_is_given_back():
    fresh(1), scratch(1, 1)
    tracemalloc.start()
    try:
        kept = fresh(10**6)[5:]
        assert tracemalloc.get_traced_memory()[0] > 8e6
        del kept
        assert scratch(10**6, 3) == 3 * 10**6
        assert tracemalloc.get_traced_memory()[0] < 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("size", "error"), [(-1, ValueError), (2**59, MemoryError)])
def test_an_error_in_a_callee_reaches_python(size, error):
    with pytest.raises(error):
        scratch(size, 1)


def test_a_kernel_is_pickled_by_its_name():
    assert pickle.loads(pickle.dumps(fresh)) is fresh
