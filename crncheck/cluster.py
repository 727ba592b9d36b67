"""Work on a Dask cluster, whose workers must run the very code that we do."""

import hashlib
import math
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any, Self

import csl
import ctmc
import goals
from crncheck import __version__
from ctmc import Budget, InputError, LimitError
from ctmc.parallel import attempt
from ctmc.supervision import supervised

_PATIENCE = 10.0  # seconds, for the scheduler to answer or for a worker to join
_TICK = 0.5


class Cluster:
    """A connection to a running Dask cluster, to put in a `ctmc.Budget`.

    Work that splits then runs there, with the same results as on one machine. What a lost worker
    held is done again. Use it in a `with` statement, or `close` it. It needs the extra `cluster`.

    Parameters
    ----------
    scheduler
        Its address, such as "tcp://127.0.0.1:8786", or a Dask cluster or client.

    Raises
    ------
    InputError
        If it cannot be reached, has no workers, or has one with another version of crncheck.

    Examples
    --------
    >>> import crncheck, ctmc
    >>> from distributed import LocalCluster
    >>> workers = LocalCluster(n_workers=1, processes=False, dashboard_address=None)
    >>> cluster = crncheck.Cluster(workers)
    >>> decay = ctmc.parse_network("A -> ; A @initial 1")
    >>> budget = ctmc.Budget(cluster=cluster)
    >>> crncheck.sweep(decay, "P>=0.9 [ F<=T A=0 ]", {"T": [3, 4]}, budget=budget).verdict
    'holds'
    >>> cluster.close()
    >>> _ = workers.close()
    """

    def __init__(self, scheduler: Any) -> None:
        self._client, self._is_ours = _client_of(scheduler)
        try:
            if not _has_workers(self._client, Budget()):
                address = self._client.scheduler.address
                raise InputError(
                    f"the Dask scheduler at {address} has no workers; start one with "
                    f"'dask worker {address}', or leave out `scheduler`"
                )
            _check_workers(self._client)
            self._thread_count: int = sum(self._client.nthreads().values())
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Disconnect. The cluster keeps running, and a client that was passed in stays open."""
        if self._is_ours:
            self._client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _threads(self) -> int:
        return self._thread_count

    def _map(
        self, work: Callable[[Any, Budget], Any], items: Sequence[Any], budget: Budget
    ) -> Iterator[Any]:
        """Nothing is scattered, so Dask can do again whatever a lost worker held."""
        from cloudpickle import dumps

        if self._client.status == "closed":
            raise InputError("the connection to the cluster is closed; make a new crncheck.Cluster")
        limits = replace(budget, progress=None, threads=1, cluster=None)
        task = partial(_remotely, build(), dumps(work), limits)
        futures = deque(self._client.map(task, list(map(dumps, items)), key="crncheck", pure=False))
        is_staffed = True
        try:
            while futures:
                while is_staffed and not (futures[0].done() or budget.expired()):
                    with suppress(Exception):  # a task's own error is read below
                        futures[0].exception(timeout=_TICK)
                    is_staffed = futures[0].done() or _has_workers(self._client, budget)
                yield _outcome(futures.popleft(), budget)
        finally:
            for future in futures:
                future.release()


@cache
def build() -> str:
    """The version, with a digest of the code that answers: it can change within a version."""
    digest = hashlib.sha256()
    for package in (ctmc, csl, goals):
        files = Path(package.__path__[0]).rglob("*")
        for file in sorted((f for f in files if f.suffix in (".py", ".lark")), key=Path.as_posix):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} ({digest.hexdigest()[:8]})"


def _client_of(scheduler: Any) -> tuple[Any, bool]:
    """With whether we made it."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "`scheduler` needs the extra 'cluster'; in crncheck's folder, run "
            "pip install '.[cluster]'"
        ) from None
    if isinstance(scheduler, Client):
        return scheduler, False
    if not scheduler:  # Dask would start a cluster of its own
        raise InputError("`scheduler` needs an address, such as tcp://127.0.0.1:8786")
    try:
        return Client(scheduler, timeout=_PATIENCE, set_as_default=False), True
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None


def _has_workers(client: Any, budget: Budget) -> bool:
    deadline = time.monotonic() + _PATIENCE
    with suppress(OSError):  # the scheduler has gone
        while not client.nthreads():
            if time.monotonic() > deadline or budget.expired():
                return False
            time.sleep(_TICK)
        return True
    return False


def _check_workers(client: Any) -> None:
    def their_build() -> str:  # a local function is sent whole, so any version can run it
        from importlib import import_module

        try:
            return str(import_module("crncheck.cluster").build())
        except ImportError:
            return "an older crncheck, or none"

    for worker, theirs in client.run(their_build).items():
        if theirs != build():
            raise _mismatch(f"the Dask worker {worker}", theirs, build())


def _mismatch(worker: str, theirs: str, ours: str) -> InputError:
    return InputError(
        f"{worker} has another version of crncheck: {theirs}, where this is {ours}; "
        "install the same one on every worker"
    )


def _remotely(wanted: str, work: bytes, limits: Budget, item: bytes) -> Any:
    """On a worker. Dask cannot end a task that nobody waits for, so we end it by its budget."""
    from distributed import Reschedule, get_worker

    if build() != wanted:  # it joined later
        return _mismatch("a Dask worker", build(), wanted)
    worker, found = get_worker(), []
    task = worker.state.tasks[worker.get_current_task()]
    budget = replace(limits).stoppable()  # a new one, on this machine's clock

    def watch() -> None:
        if task.state == "cancelled":
            budget.stop(LimitError("cancelled"))
            raise Reschedule  # if it is wanted after all, then from its start

    def run() -> None:
        found.append(attempt(_unpacked(work), pickle.loads(item), budget))

    supervised(run, budget, math.inf, watch)
    return found[0]


@lru_cache(maxsize=2)
def _unpacked(work: bytes) -> Any:
    """What it builds for one item, such as a chain, then serves the next."""
    return pickle.loads(work)


def _outcome(future: Any, budget: Budget) -> Any:
    if not future.done():
        return budget.out_of_time() if budget.expired() else LimitError("the workers have all gone")
    try:
        return future.result(timeout=_PATIENCE)
    except Exception as error:  # such as a worker that died
        return LimitError(f"the cluster failed here: {error!r}")
