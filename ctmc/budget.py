"""What a run may spend, and how it tells of its progress."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

from ctmc.errors import InputError, LimitError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class Machines(Protocol):
    """Other machines, which `ctmc.parallel` sends work to. `crncheck.Cluster` is such."""

    def _threads(self) -> int:
        """How many items they can work on at once."""

    def _map(
        self, work: Callable[[Any, "Budget"], Any], items: Sequence[Any], budget: "Budget"
    ) -> Iterator[Any]:
        """For each item in order, what the work returns, or the `Error` that stopped it."""


@dataclass(frozen=True, kw_only=True)
class Budget:
    """Limits for long work, and where it runs. The clock starts when the budget is made.

    Users only make one. Its methods are for the code that does the work.

    Parameters
    ----------
    max_states
        The most states of a chain. By default, what fits in memory.
    max_memory
        In bytes, for the whole process. By default, what is free.
    timeout
        In seconds.
    threads
        By default, all cores. No result depends on it.
    progress
        It is called as ``progress(task, done, total)`` several times a second during long work.
        `total` is None while it is not known.
    cluster
        A `crncheck.Cluster`, for the work that splits. The limits on states and memory then apply
        to each of its workers.

    Examples
    --------
    >>> import ctmc
    >>> budget = ctmc.Budget(max_states=100, timeout=60)
    >>> ctmc.explore(ctmc.parse_network("A -> B; A @initial 3"), budget=budget).states
    4
    """

    max_states: int | None = None
    max_memory: int | None = None
    timeout: float | None = None
    threads: int | None = None
    progress: Callable[[str, int, int | None], None] | None = None
    cluster: Machines | None = None
    _started: float = field(default_factory=time.monotonic, init=False, repr=False)
    # When and why it was stopped: a list for each budget that it came from, and the last its own.
    _stops: tuple[list[tuple[float, LimitError]], ...] = field(
        default=(), init=False, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        for name in ("max_states", "max_memory", "timeout", "threads"):
            if (limit := getattr(self, name)) is not None and not limit > 0:
                raise InputError(f"{name} must be positive, not {limit}")
        if self.cluster is not None and not hasattr(self.cluster, "_map"):
            raise InputError("the cluster must be a crncheck.Cluster, which takes its address")

    def report(self, task: str, done: int, total: int | None = None) -> None:
        """Call `progress`, if there is one.

        Parameters
        ----------
        task
            What is being done.
        done, total
            How many of its steps are done, and how many there are.

        Examples
        --------
        >>> import ctmc
        >>> ctmc.Budget(progress=print).report("Sweeping", 1, 4)
        Sweeping 1 4
        """
        if self.progress:
            self.progress(task, done, total)

    def changed(self, **limits: Any) -> "Budget":
        """With other limits, on the same clock.

        Parameters
        ----------
        **limits
            Arguments of the constructor.

        Returns
        -------
        Budget
            It is stopped whenever this one is.

        Examples
        --------
        >>> import ctmc
        >>> ctmc.Budget(timeout=60).changed(threads=1).timeout
        60
        """
        part = replace(self, **limits)
        object.__setattr__(part, "_started", self._started)
        object.__setattr__(part, "_stops", self._stops)
        return part

    def stoppable(self) -> "Budget":
        """The same limits, for work that can be stopped by itself.

        Returns
        -------
        Budget
            To `stop` it leaves this one running.

        Examples
        --------
        >>> import ctmc
        >>> whole = ctmc.Budget()
        >>> part = whole.stoppable()
        >>> part.stop(ctmc.LimitError("enough"))
        >>> part.expired(), whole.expired()
        (True, False)
        """
        part = self.changed()
        object.__setattr__(part, "_stops", (*self._stops, []))
        return part

    def stop(self, reason: LimitError) -> None:
        """Let a `stoppable` budget expire now.

        Parameters
        ----------
        reason
            What the work should raise.

        Examples
        --------
        >>> import ctmc
        >>> budget = ctmc.Budget().stoppable()
        >>> budget.stop(ctmc.LimitError("enough"))
        >>> budget.out_of_time().message
        'enough'
        """
        if self._stops and not self._stops[-1]:
            self._stops[-1].append((time.monotonic(), reason))

    def reporting_as(self, task: str, done: int, total: int) -> "Budget":
        """For a part of a task, whose own progress is of no interest.

        Parameters
        ----------
        task, done, total
            What to report in its place.

        Returns
        -------
        Budget
            With the same limits and clock.

        Examples
        --------
        >>> import ctmc
        >>> ctmc.Budget(progress=print).reporting_as("Sweeping", 1, 4).report("Solving", 70)
        Sweeping 1 4
        """
        return self.changed(progress=lambda *_: self.report(task, done, total))

    def seconds_left(self) -> float | None:
        """The time until the `timeout`.

        Returns
        -------
        float or None
            At least a millisecond, or None if there is no timeout.

        Examples
        --------
        >>> import ctmc
        >>> 0 < ctmc.Budget(timeout=60).seconds_left() <= 60
        True
        """
        return self.timeout and max(self._started + self.timeout - time.monotonic(), 0.001)

    def expired(self, grace: float = 0.0) -> bool:
        """Whether long work should end.

        Parameters
        ----------
        grace
            Seconds to allow beyond the limit.

        Returns
        -------
        bool
            True after the `timeout`, or a `stop`.

        Examples
        --------
        >>> import ctmc
        >>> ctmc.Budget().expired()
        False
        """
        ends = [stop[0][0] for stop in self._stops if stop]
        ends += [self._started + self.timeout] if self.timeout else []
        return bool(ends) and time.monotonic() >= min(ends) + grace

    def affords(self, size: float) -> bool:
        """Whether there is room for more.

        Parameters
        ----------
        size
            In bytes.

        Returns
        -------
        bool
            True for anything under a megabyte, for which it is not worth asking the system.

        Examples
        --------
        >>> import ctmc
        >>> ctmc.Budget(max_memory=10**9).affords(2e9)
        False
        """
        return size < 1e6 or size <= self.memory_left()

    def memory_left(self) -> int:
        """The memory that the process may still take.

        Returns
        -------
        int
            In bytes. It is negative once the limit is passed.

        Examples
        --------
        >>> import ctmc
        >>> ctmc.Budget(max_memory=1).memory_left() < 0
        True
        """
        import psutil  # a short run is over before anyone asks

        used: int = psutil.Process().memory_info().rss
        if self.max_memory is not None:
            return self.max_memory - used
        free: int = psutil.virtual_memory().available
        for path in _CONTAINER_LIMITS:
            with suppress(OSError, ValueError):
                free = min(free, int(Path(path).read_text()) - used)
        return free - (free + used) // 10

    def out_of_time(self) -> LimitError:
        """Why it has expired.

        Returns
        -------
        LimitError
            For the caller to raise.

        Examples
        --------
        >>> import ctmc
        >>> "limit of 60 s" in ctmc.Budget(timeout=60).out_of_time().message
        True
        """
        for stop in filter(None, self._stops):
            return LimitError(stop[0][1].message)
        return LimitError(
            f"the time limit of {self.timeout or 0:g} s was reached; raise `timeout`, "
            "or try fewer molecules or shorter time bounds"
        )

    def out_of_memory(self) -> LimitError:
        """What to say when memory has run out.

        Returns
        -------
        LimitError
            For the caller to raise.

        Examples
        --------
        >>> import ctmc
        >>> "limit of 500 MB" in ctmc.Budget(max_memory=5 * 10**8).out_of_memory().message
        True
        """
        if self.max_memory is None:
            return LimitError("memory ran out; try fewer molecules, or a larger machine")
        return LimitError(
            f"the memory limit of {self.max_memory / 1e6:,.0f} MB was reached; "
            "raise `max_memory`, or try fewer molecules"
        )
