"""Solves a system by whichever method gets there first.

Each method gives an enclosure of its own, so their intersection is one too.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ctmc.budget import Budget
from ctmc.solve.enclosure import Accuracy, Enclosure
from ctmc.solve.graph import components
from ctmc.solve.linear.dissection import dissect
from ctmc.solve.linear.elimination import eliminate
from ctmc.solve.linear.krylov import iterate
from ctmc.solve.linear.preconditioner import Preconditioner
from ctmc.solve.linear.system import System

_LU_ADVANTAGE = 30  # SuperLU makes about this many updates while elimination makes one
_LU_BYTES = 150  # its factors take about this times the 2/3 power of the updates
_MILD = 1e-5  # the slowest rate over the fastest; above it, lumps seldom repay their set-up


Rival = Callable[[int], Enclosure]


def solve(
    system: System, accuracy: Accuracy, budget: Budget, rival: Rival | None = None
) -> Enclosure:
    """From the lower end of the first side's solution to the upper end of the last side's.

    A `rival` is one more method. It is given a number of iterations whose time it may take.
    """
    best = Enclosure.up_to(np.inf, system.matrix.size)
    for solutions in _attempts(system, accuracy, budget, rival):
        best &= Enclosure(solutions[0].lower, solutions[-1].upper)
        if budget.expired() or accuracy.above_rounding().is_met(best):
            break
    return best


def solve_each(system: System, accuracy: Accuracy, budget: Budget) -> list[Enclosure]:
    """The solution for each side. They share one elimination."""
    best = [Enclosure.up_to(np.inf, system.matrix.size)] * len(system.sides)
    for solutions in _attempts(system, accuracy, budget, None):
        best = [old & new for old, new in zip(best, solutions, strict=True)]
        if budget.expired() or all(map(accuracy.above_rounding().is_met, best)):
            break
    return best


def _attempts(
    system: System, accuracy: Accuracy, budget: Budget, rival: Rival | None
) -> Iterator[list[Enclosure]]:
    """Three methods, and any rival, take turns, with ever more effort.

    Elimination is sure to work, and sparse LU factors mostly do. But both are cheap only where the
    states lie in few dimensions, as in random walks. Those are also where iteration crawls.
    """
    component = components(system.matrix)
    transitions = len(system.matrix.targets) + system.matrix.size + 1e5
    is_mild = system.matrix.rates.min(initial=np.inf) > _MILD * system.matrix.exit_rates.max()
    rough, factored = None, False
    for iterations in (400, 2000, 10_000, 50_000, 250_000):
        effort = iterations * transitions
        order, work = dissect(system.matrix, component, _LU_ADVANTAGE * effort)
        # Most mild systems take some hundred iterations, but those give fewer digits.
        is_likely = iterations == 400 and is_mild and accuracy.relative > 1e-9
        if goes_first := is_likely and work > effort / 10:
            plain = Preconditioner(system.matrix, system.leak, lumps=False)
            yield iterate(system, plain, accuracy, iterations, budget)
        if work <= effort and (solutions := eliminate(system, order, component, budget)):
            yield solutions
            return
        if (
            work <= _LU_ADVANTAGE * effort
            and not factored
            and budget.affords(_LU_BYTES * work ** (2 / 3))
        ):
            factored = True
            budget.report("Factoring a matrix", 0)
            exact = Preconditioner(system.matrix, system.leak, order)
            yield iterate(system, exact, accuracy, 300, budget)
        if rival:
            yield [rival(iterations)]
        if not goes_first:
            rough = rough or Preconditioner(system.matrix, system.leak)
            yield iterate(system, rough, accuracy, iterations, budget)
