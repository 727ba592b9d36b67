"""How long exact runs will take, so that nobody waits for days to find out.

The pace of the runs that have finished tells best. Before one has, the rate equations give the
number of events. The share of the time covered is the last resort, as most runs slow down or speed
up, so it never leads to a refusal. The rate equations may cost more than the runs do, so they are
left alone if the latest pace brings the end near.
"""

import math
import os
import threading
import time
import warnings
from functools import cached_property

from ctmc import ode
from ctmc.budget import Budget
from ctmc.errors import Error, LimitError, ModelWarning
from ctmc.network import Network

# In seconds: the work before a forecast, a time that is worth a warning, and one that is refused.
_TRIAL, _LONG, _TOO_LONG = 2.0, 180.0, 3600.0
_TOP_SPEED = 1e9  # events in a second on one core
_MANY = 10**9  # molecules, for which a forecast need not wait until the kernels are compiled
_SPANS = (("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60))


class SlowSimulation(ModelWarning):
    """It is issued while the runs go on."""


class Forecast:
    def __init__(self, network: Network, end: float, runs: int, budget: Budget) -> None:
        self._network, self._end, self._runs, self._budget = network, end, runs, budget
        self._lock = threading.Lock()
        self._first: tuple[float, int, int] | None = None
        self._due, self._has_warned = 0.0, False
        self._latest = 0.0, 0.0  # a time, and the share that was done by then
        if max(network.start.values(), default=0) >= _MANY and (events := self._events):
            cores = min(runs, budget.threads or os.cpu_count() or 1)
            self._refuse_if_too_long(runs * events / (cores * _TOP_SPEED), "over")

    def note(self, finished: int, events: int, share: float) -> None:
        """Of the runs so far. The first call starts the clock, as compiling is done by then."""
        now, (then, share_then) = time.monotonic(), self._latest
        self._latest = now, share
        if now < self._due:
            return
        with self._lock:
            if self._first is None:
                self._first, self._due = (now, finished, events), now + _TRIAL
            elif now >= self._due:
                started, finished_before, events_before = self._first
                if finished or (1 - share) * (now - then) >= (share - share_then) * _LONG / 6:
                    work = finished - finished_before, events - events_before
                    self._judge(now - started, *work, share)
                self._due = time.monotonic() + (now - started)

    def _judge(self, seconds: float, finished: int, events: int, share: float) -> None:
        if finished >= 8:
            self._refuse_if_too_long(total := seconds * self._runs / finished)
        elif not finished and events and self._events:
            self._refuse_if_too_long(total := seconds * self._runs * self._events / events)
        else:
            total = seconds / share if share else 0.0
        if total * (1 - share) > _LONG and not self._has_warned:
            self._has_warned = True
            message = f"exact simulation will take about {_span(total)} at this pace"
            warnings.warn(SlowSimulation("slow", f"{message}; {self._advice()}"), stacklevel=1)

    def _refuse_if_too_long(self, seconds: float, roughly: str = "about") -> None:
        timeout = self._budget.timeout
        if seconds > (max(2 * timeout, _LONG) if timeout else _TOO_LONG):
            raise LimitError(
                f"exact simulation would take {roughly} {_span(seconds)}; {self._advice()}; "
                "to wait for it, give a `timeout` that long"
            )

    def _advice(self) -> str:
        units = self._network.units
        fewer = "a smaller `volume`" if units and units.litres else "fewer molecules"
        fewer += " or fewer runs" * (self._runs > 1)
        return f"`method=ode` solves the rate equations in seconds, or try {fewer}"

    @cached_property
    def _events(self) -> float | None:
        """In one run, if the rate equations can tell."""
        try:
            events = ode.firings(self._network, self._end, Budget(timeout=20))
        except Error:
            return None
        return events if math.isfinite(events) else None


def _span(seconds: float) -> str:
    name, size = next((span for span in _SPANS if seconds >= 2 * span[1]), _SPANS[-1])
    return f"{float(f'{seconds / size:.2g}'):,g} {name}"
