"""Threads that take many short steps together, inside kernels.

Numba's own parallel loops run on OpenMP, which aborts in a process forked after it has run, or else
on a pool that two callers must not share. These are Python's threads, and none outlives its call.

A step has a block of work for each thread. A thread `claim`s its own block and then any that is
left, so the work gets done however late the others start. `finish` and `await_blocks` hold the
steps apart, and make each one's writes visible to the next.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from llvmlite import ir

from ctmc.jit.instructions import call, instruction
from ctmc.jit.kernels import IS_COMPILED, Integers, lean_kernel

_SPINS = 2000  # a microsecond or two; after that, a thread that waits offers its core to others
_COUNT = ir.IntType(64)


def thread_count(wanted: int | None) -> int:
    """All cores by default, and at the most."""
    cores = core_count() if IS_COMPILED else 1
    return min(wanted or cores, cores)


def core_count() -> int:
    """Those that this process may use, unless NUMBA_NUM_THREADS says otherwise."""
    if (setting := os.environ.get("NUMBA_NUM_THREADS", "")).isdecimal():
        return max(int(setting), 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_lockstep(work: Callable[[Integers, int], None], threads: int) -> None:
    """Run `work(progress, thread)` in each of so many threads, of which this is one."""
    progress = np.zeros((threads + 1, 16), np.int64)  # each counter has a cache line to itself
    helpers = []
    with suppress(RuntimeError):  # if the system refuses a thread, the others do its share
        for thread in range(1, threads):
            helper = threading.Thread(target=work, args=(progress, thread), daemon=True)
            helper.start()
            helpers.append(helper)
    work(progress, 0)
    for helper in helpers:
        helper.join()


@contextmanager
def meanwhile(work: Callable[[], None], threads: int | None) -> Iterator[None]:
    """Do the work beside the block, or after it where there is no second thread."""
    errors: list[BaseException] = []

    def run() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)

    helper = threading.Thread(target=run, daemon=True)
    if thread_count(threads) > 1:
        with suppress(RuntimeError):
            helper.start()
    yield
    helper.join() if helper.ident else run()
    if errors:
        raise errors.pop()


@lean_kernel
def claim(progress: Integers, block: int, step: int) -> bool:
    """True for the first thread that asks for this block of this step."""
    return _read(progress[block + 1]) == step and _raise_from(progress[block + 1], step)


@lean_kernel
def finish(progress: Integers) -> None:
    """Count one more block as done."""
    _increment(progress[0])


@lean_kernel
def await_blocks(progress: Integers, blocks: int) -> None:
    """Wait until so many blocks are done, over all steps."""
    spins = 0
    while _read(progress[0]) < blocks:
        spins += 1
        if spins > _SPINS:
            _yield_core()


def _atomic_read(builder: Any, cell: Any) -> Any:
    return builder.load_atomic(cell, "acquire", 8, typ=_COUNT)


def _atomic_increment(builder: Any, cell: Any) -> Any:
    return builder.atomic_rmw("add", cell, _COUNT(1), "acq_rel")


def _atomic_raise_from(builder: Any, cell: Any, old: Any) -> Any:
    outcome = builder.cmpxchg(cell, old, builder.add(old, _COUNT(1)), "monotonic")
    return builder.extract_value(outcome, 1)


def _system_yield(builder: Any) -> Any:
    name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
    return call(builder, name, ir.IntType(32))


def _plain_raise_from(cell: Integers, old: int) -> bool:
    """Where nothing is compiled there is one thread."""
    is_first = cell[0] == old
    cell[0] += is_first
    return is_first


_read = instruction("int64", _atomic_read, lambda cell: cell[0])
_increment = instruction("none", _atomic_increment, lambda cell: np.add.at(cell, 0, 1))
_raise_from = instruction("boolean", _atomic_raise_from, _plain_raise_from)
_yield_core = instruction("none", _system_yield, lambda: None)
