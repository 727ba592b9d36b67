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

    def _map(
        self, work: Callable[[Any, "Budget"], Any], items: Sequence[Any], budget: "Budget"
    ) -> Iterator[Any]:
        """For each item in order, what the work returns, or the `Error` that stopped it."""


@dataclass(frozen=True, kw_only=True)
class Budget:
    """Limits for a run. The clock starts when the budget is made.

    `max_memory` is in bytes, for the whole process, and `timeout` in seconds. By default a run
    may use all cores and the memory that is free. `progress(task, done, total)` is called several
    times a second during long work; `total` is None while it is not known.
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

    def report(self, task: str, done: int, total: int | None = None) -> None:
        if self.progress:
            self.progress(task, done, total)

    def changed(self, **limits: Any) -> "Budget":
        """With other limits or another `progress`, on the same clock."""
        part = replace(self, **limits)
        object.__setattr__(part, "_started", self._started)
        object.__setattr__(part, "_stops", self._stops)
        return part

    def stoppable(self) -> "Budget":
        """The same limits, for work that can be stopped by itself."""
        part = self.changed()
        object.__setattr__(part, "_stops", (*self._stops, []))
        return part

    def stop(self, reason: LimitError) -> None:
        """Let a stoppable budget expire now."""
        if self._stops and not self._stops[-1]:
            self._stops[-1].append((time.monotonic(), reason))

    def reporting_as(self, task: str, done: int, total: int) -> "Budget":
        """For a part of a task, whose own progress is of no interest."""
        return self.changed(progress=lambda *_: self.report(task, done, total))

    def seconds_left(self) -> float | None:
        return self.timeout and max(self._started + self.timeout - time.monotonic(), 0.001)

    def expired(self, grace: float = 0.0) -> bool:
        ends = [stop[0][0] for stop in self._stops if stop]
        ends += [self._started + self.timeout] if self.timeout else []
        return bool(ends) and time.monotonic() >= min(ends) + grace

    def affords(self, size: float) -> bool:
        """Whether so many more bytes fit. For small sizes it is not worth asking the system."""
        return size < 1e6 or size <= self.memory_left()

    def memory_left(self) -> int:
        """The bytes that the process may still take."""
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
        """Why it has expired."""
        for stop in filter(None, self._stops):
            return LimitError(stop[0][1].message)
        return LimitError(
            f"the time limit of {self.timeout or 0:g} s was reached; raise `timeout`, "
            "or try fewer molecules or shorter time bounds"
        )

    def out_of_memory(self) -> LimitError:
        if self.max_memory is None:
            return LimitError("memory ran out; try fewer molecules, or a larger machine")
        return LimitError(
            f"the memory limit of {self.max_memory / 1e6:,.0f} MB was reached; "
            "raise `max_memory`, or try fewer molecules"
        )
