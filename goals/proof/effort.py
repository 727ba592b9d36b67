"""When a search gives up. It counts z3's steps, so that a slow machine proves as much."""

import math

import z3

from ctmc.budget import Budget


class Effort:
    """The user's budget, and an allowance of z3's steps, of which a million take about a second."""

    def __init__(self, budget: Budget) -> None:
        self.budget, self._meter, self._allowance = budget, z3.SimpleSolver(), math.inf
        self._meter.set(ctrl_c=False)
        self._start = self._reading()

    def spent(self) -> int:
        return (self._reading() - self._start) % 2**32  # z3 reports the count in 32 bits

    def allow(self, steps: int) -> None:
        """At most so many in all."""
        self._allowance = min(steps, self._allowance)

    def is_spent(self) -> bool:
        return self.budget.expired() or self.spent() > self._allowance

    def _reading(self) -> int:
        self._meter.check()
        return int(self._meter.statistics().get_key_value("rlimit count"))
