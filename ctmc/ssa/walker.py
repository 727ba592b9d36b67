"""What the simulator's kernels need from Python: a walk for each thread, exact rates, and seeds."""

import math
import secrets
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from fractions import Fraction
from functools import partial
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ctmc.budget import Budget
from ctmc.errors import InputError
from ctmc.network import Event, Network
from ctmc.network.kinetics import successor, value_in
from ctmc.network.laws import ZERO
from ctmc.network.network import check_cap
from ctmc.network.protocols import PROTOCOLS, require
from ctmc.network.reaction import Command, with_rate
from ctmc.parallel import outcomes
from ctmc.ssa import direct_method, rejection, thinning
from ctmc.ssa.planner import Planner, varies
from ctmc.ssa.protocol import (
    ENDLESS,
    HAS_KNOWN,
    IN_DOUBT,
    IS_STALE,
    QUEUE_IS_FULL,
    UNRESOLVED,
    Protocol,
)
from ctmc.ssa.tables import products_of, tables_of
from ctmc.ssa.walk import (
    ARRIVED,
    CLOCK_SIZE,
    LAST,
    NEEDS_EXACT_FIRING,
    NEEDS_EXACT_RATES,
    NEXT,
    NOW,
    OVERFLOWED,
    Walk,
)
from ctmc.statespace.moves import MIN_RATE, can_change, checked_rate

_NEVER = 1e-30  # a chance that no number of runs could show
EVENTS_PER_CALL = 2_000_000  # kernels return this often, for progress and the time limit

_PROBLEMS = {
    UNRESOLVED: "cannot be bounded over any stretch of time; is it finite there?",
    ENDLESS: "is one of a chain of events that set each other off without end",
    QUEUE_IS_FULL: "is one of too many that wait for their delays",
}

_Job = TypeVar("_Job")
_Done = TypeVar("_Done")


class Simulator:
    """A network, ready to run with one seed. Without one, it picks a seed at random.

    Commands that change nothing fire only if the runs are to count `every_jump`.
    """

    def __init__(
        self, network: Network, seed: int | None, budget: Budget, every_jump: bool = False
    ) -> None:
        require(network, "exact simulation", PROTOCOLS)
        self.network, self.budget = network, budget
        self.seed = secrets.randbits(32) if seed is None else whole_number(seed, "the seed", 0)
        self.key = np.random.SeedSequence(self.seed).generate_state(1, np.uint64)[0]
        self.reactions = [
            reaction
            for reaction in network.reactions
            if can_change(network, reaction) or (every_jump and isinstance(reaction, Command))
        ]
        steady = [with_rate(r, lambda _: ZERO) if varies(network, r) else r for r in self.reactions]
        self.tables, products = tables_of(network, steady), products_of(network, steady)
        self._method = (
            direct_method.DirectMethod(self.tables, products, bool(network.ranges))
            if direct_method.takes(products)
            else rejection.RejectionMethod(network, steady, products)
        )
        self._planner = Planner(network, self.reactions) if network.has_protocol else None
        # Whether runs need no kernel of Numba's between one sample and the next.
        self.is_one_routine = direct_method.takes(products) and not self._planner
        self.horizon = 0.0  # how long a run may last, if its caller says
        self._every_jump = every_jump

    def __copy__(self) -> "Simulator":
        other = object.__new__(Simulator)
        vars(other).update(vars(self))
        return other

    def __reduce__(self) -> tuple[object, ...]:
        """Machine code does not travel, so a cluster's worker makes its own."""
        arguments = self.network, self.seed, Budget(), self._every_jump
        return Simulator, arguments, {"horizon": self.horizon}

    def new_walk(self) -> Walk:
        counts = len(self.tables.start)
        walk = Walk(
            counts=_apart((counts,)),
            box=_apart((counts, 2)),
            clock=_apart((CLOCK_SIZE,)),
            tally=_apart((4,), np.int64),
            random=_apart((1,), np.uint64),
            routine=np.zeros(0, np.int64),
            tree=None,
        )
        return self._method.equipped(walk)

    def new_protocol(self) -> Protocol | None:
        return self._planner.new_protocol() if self._planner else None

    def state(self, walk: Walk, protocol: Protocol | None = None) -> dict[str, int | Fraction]:
        """The counts and, given the protocol, the variables and the clock."""
        if self._planner and protocol:
            return dict(self._planner.state(walk, protocol))
        return dict(zip(self.network.species, map(int, walk.counts), strict=False))

    def first_state(self) -> dict[str, int | Fraction]:
        """The start, after the events of time 0."""
        walk, protocol = self.new_walk(), self.new_protocol()
        if protocol is None:
            return dict(self.network.start)
        thinning.begin(self.tables, walk, protocol, self.key, 0)
        while (status := thinning.onward(self.tables, walk, protocol, 0.0)) != ARRIVED:
            self.serve(walk, protocol, status)
        return self.state(walk, protocol)

    def intervene(self, walk: Walk, protocol: Protocol | None, event: Event) -> None:
        """Set counts, in a run that has come to the event's time."""
        network, before = self.network, self.state(walk, protocol)
        for species, expr in event.assignments.items():
            amount = Fraction(value_in(before, expr, network.labels))
            if network.units and network.units.litres:  # a concentration is seldom a whole count
                amount = Fraction(round(amount))
            count = network.as_value(amount, species, expr.place)
            check_cap(species, count, network.caps.get(species), expr.place)
            walk.counts[network.species.index(species)] = count
        self._resume_at(walk, protocol, float(event.at or 0))

    def _resume_at(self, walk: Walk, protocol: Protocol | None, time: float) -> None:
        """After counts were set from outside."""
        walk.clock[NOW], walk.clock[NEXT] = time, np.nan
        if protocol:
            protocol.known[:], protocol.tally[[HAS_KNOWN, IS_STALE]] = np.nan, (0, 1)

    def serve(self, walk: Walk, protocol: Protocol | None, status: int) -> None:
        """Do what a kernel stopped for, if that is for us."""
        if self._planner and protocol and status == IN_DOUBT:
            self._planner.settle_doubt(walk, protocol)
        elif self._planner and protocol and status in _PROBLEMS:
            of_event = status != UNRESOLVED
            raise self._planner.error(walk, protocol, _PROBLEMS[status], of_event)
        elif walk.tree and status == NEEDS_EXACT_RATES:
            rates = rejection.leaves(walk.tree)
            for index in np.flatnonzero(np.isnan(rates)):
                reaction = self.reactions[index]
                rates[index] = checked_rate(self.network, reaction, self.state(walk))
                if rates[index] == MIN_RATE and self.horizon * MIN_RATE > _NEVER:
                    message = f"the rate of '{reaction}' is too small for a double"
                    raise InputError(f"{message}, so this needs a time bound", reaction.place)
        elif status in (OVERFLOWED, NEEDS_EXACT_FIRING):
            reaction, before = self.reactions[walk.tally[LAST]], self.state(walk)
            if status == OVERFLOWED:  # go back, and meet the error in words
                for name, step in self.network.change(reaction).items():
                    before[name] -= step
            walk.counts[:-1] = list(successor(self.network, reaction, before).values())
            self._resume_at(walk, protocol, walk.clock[NOW])

    def must_stop(self) -> bool:
        return self.budget.expired()

    def spread(
        self, work: Callable[["Simulator", _Job], _Done], jobs: Iterable[_Job]
    ) -> Iterator[_Done]:
        """The results in the order of the jobs, from threads or from the budget's cluster."""
        return outcomes(partial(self._do, work), list(jobs), self.budget)

    def _do(self, work: Callable[["Simulator", _Job], _Done], job: _Job, budget: Budget) -> _Done:
        simulator = copy(self)
        simulator.budget = budget
        return work(simulator, job)


def whole_number(number: object, what: str, least: int) -> int:
    if isinstance(number, bool) or not isinstance(number, Integral) or int(number) < least:
        raise InputError(f"{what} must be a whole number from {least} up, not {number!r}")
    return int(number)


def _apart(shape: tuple[int, ...], kind: type = float) -> NDArray[Any]:
    """Zeros with room around them, so that no cache line is shared with another thread's array."""
    return np.zeros(math.prod(shape) + 32, kind)[16:-16].reshape(shape)
