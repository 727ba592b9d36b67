"""Work that splits into items: an ordered map, on this machine's cores or on a budget's cluster.

An item's outcome must depend on the item alone, and not on where or when it is worked out. For a
cluster, the work, the items and the outcomes must pickle, and the work must spend only the budget
that it is handed.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import TypeVar

from ctmc.budget import Budget
from ctmc.errors import Error, LimitError
from ctmc.jit.threads import core_count

_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")

_AHEAD = 8  # outcomes for each thread, which may wait in memory for an earlier one


def outcomes(
    work: Callable[[_Item, Budget], _Outcome],
    items: Sequence[_Item],
    budget: Budget,
    threads: int | None = None,
) -> Iterator[_Outcome]:
    """As `attempts`, but the first error is raised."""
    with closing(attempts(work, items, budget, threads)) as found:
        for outcome in found:
            if isinstance(outcome, Error):
                raise outcome
            yield outcome


def attempts(
    work: Callable[[_Item, Budget], _Outcome],
    items: Sequence[_Item],
    budget: Budget,
    threads: int | None = None,
) -> Generator[_Outcome | Error, None, None]:
    """For each item in order, its outcome or its error.

    On this machine, at most so many `threads` take an item each. Kernels release the interpreter's
    lock, so threads serve. Work that is still running is stopped if the caller leaves early.
    """
    if budget.cluster:
        yield from budget.cluster._map(work, items, budget)
        return
    cores = core_count()
    workers = min(threads or cores, budget.threads or cores, cores, len(items))
    if workers <= 1:
        yield from (attempt(work, item, budget) for item in items)
        return
    each = budget.stoppable().changed(threads=1)
    pending: deque[Future[_Outcome | Error]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        try:
            for item in items:
                pending.append(pool.submit(attempt, work, item, each))
                if len(pending) > _AHEAD * workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except BaseException:  # such as Ctrl-C
            each.stop(LimitError("interrupted"))
            raise


def attempt(
    work: Callable[[_Item, Budget], _Outcome], item: _Item, budget: Budget
) -> _Outcome | Error:
    try:
        return work(item, budget)
    except Error as error:
        return type(error)(error.message, error.place)  # with no traceback, which holds the chain
    except MemoryError:
        return budget.out_of_memory()
