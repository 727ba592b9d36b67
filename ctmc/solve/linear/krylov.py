"""Large systems: a Krylov method guesses the solution, and a check bounds the guess.

Write the system as A x = b. The inverse of A has no negative entry. So if some y has
A y >= |b - A x| in every state, then x is within y of the solution. Only that check has to be
right, and it allows for its own rounding.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ctmc.budget import Budget
from ctmc.jit.kernels import ROUNDOFF, Floats, kernel
from ctmc.solve.enclosure import NEGLIGIBLE, Accuracy, Enclosure
from ctmc.solve.linear.bicgstab import bicgstab
from ctmc.solve.linear.preconditioner import Preconditioner
from ctmc.solve.linear.system import System
from ctmc.solve.matrix import Arrays, RateMatrix

_GAIN = 1e-8  # by how much one round is asked to shrink the residual
_GAIN_OF_A_GUESS = 1e-5
_MOST_ROUNDS = 45
_MOST_TERMS = 6


def iterate(
    system: System,
    preconditioner: Preconditioner,
    accuracy: Accuracy,
    iterations: int,
    budget: Budget,
) -> list[Enclosure]:
    """The solution for each side, as narrow as so many iterations can make it."""
    solver = _Solver(system, preconditioner, iterations, budget)
    if system.per is None:
        return [solver.enclose(side, accuracy) for side in system.sides]
    # Nothing is known of the divisor's size, so an absolute width has to wait for it.
    part = max(accuracy.relative, accuracy.absolute) / 4
    divisor = solver.enclose(system.per, Accuracy(part, 0.0, accuracy.states))
    least = divisor.lower.min(
        initial=1e100, where=True if accuracy.states is None else accuracy.states
    )
    accuracy = Accuracy(part, accuracy.absolute * least / 4, accuracy.states)
    return [solver.enclose(side, accuracy).per(divisor) for side in system.sides]


class _Sum(NamedTuple):
    total: Floats
    size: Floats  # the sum of the terms' absolute values
    slack: Floats  # how far `left` may be from its exact value
    left: Floats  # the residual


class _Solver:
    def __init__(
        self, system: System, preconditioner: Preconditioner, iterations: int, budget: Budget
    ) -> None:
        matrix = system.matrix
        self.system, self.iterations, self.budget = system, iterations, budget
        self.outflow = matrix.exit_rates + system.leak
        self.preconditioner = preconditioner
        self.done, self.robust = 0, False

    def enclose(self, side: Floats, accuracy: Accuracy) -> Enclosure:
        best = Enclosure.up_to(np.inf, len(side))
        if not side.any():
            return Enclosure.exactly(side)
        idle = self.done = 0
        # A guess may overflow or divide by zero. The check then fails, and no harm is done.
        with np.errstate(all="ignore"), suppress(TimeoutError):
            for enclosure in self._rounds(side):
                narrower = enclosure.upper - enclosure.lower < (best.upper - best.lower) / 4
                idle = 0 if (narrower & (best.upper > NEGLIGIBLE)).any() else idle + 1
                best &= enclosure
                if accuracy.is_met(best) or idle == 2:
                    break
        return best

    def _rounds(self, side: Floats) -> Iterator[Enclosure]:
        """Refine a guess. Each round weighs a state by its value, so small values get digits."""
        guess = np.zeros(len(side))
        scale = np.full(len(side), (side / self.outflow).max())
        for _ in range(_MOST_ROUNDS):
            residual, slack = self._residual(guess, side)
            weights = self.outflow * scale
            before = np.abs(residual / weights).max()
            step = self._sum_of_guesses(residual, weights, _GAIN * before)
            worst = np.abs(step.left / weights).max()
            if not worst <= before / 2:
                return
            even = np.maximum(worst * weights, np.abs(step.left))  # smooth, so easy to solve for
            error = self._outweigh((even + slack + step.slack) * 1.01)
            guess = guess + step.total
            scale = np.maximum(np.abs(guess), np.maximum(scale * 10 * _GAIN, NEGLIGIBLE))
            error += 2 * _MOST_TERMS * ROUNDOFF * (np.abs(guess) + step.size + error)
            yield Enclosure(np.maximum(guess - error, 0.0), guess + error)

    def _outweigh(self, wanted: Floats) -> Floats:
        """No less than a vector y with A y >= wanted."""
        half = self._sum_of_guesses(wanted, wanted, 0.4)
        if ((half.left + half.slack) / wanted).max() <= 0.499 and np.isfinite(half.size).all():
            return 2 * half.size
        return np.full(len(wanted), np.inf)

    def _sum_of_guesses(self, side: Floats, weights: Floats, small: float) -> _Sum:
        """Each guess is for what those before it left. Kept apart, they have more digits."""
        zero = np.zeros(len(side))
        found = _Sum(zero, zero, zero, side)
        for _ in range(_MOST_TERMS):
            if (before := np.abs(found.left / weights).max()) <= small:
                break
            guess = self._guess(found.left, weights, _GAIN_OF_A_GUESS, self.robust)
            left, slack = self._residual(guess, found.left)
            if not (after := np.abs(left / weights).max()) < before / 10:
                self.robust = not self.robust
            if after < 1e6 * before:  # it may have rough edges, but be right in its slow parts
                found = _Sum(
                    found.total + guess, found.size + np.abs(guess), found.slack + slack, left
                )
        return found

    def _residual(self, guess: Floats, side: Floats) -> tuple[Floats, Floats]:
        return residual_of(self.system.matrix, self.system.leak, guess, side, self.system.error)

    def _guess(self, side: Floats, weights: Floats, tolerance: float, robust: bool) -> Floats:
        """BiCGSTAB is the quicker. Where it breaks down, LGMRES takes over."""

        def precondition(vector: Floats) -> Floats:
            return self.preconditioner.solve(vector * weights)

        def apply(vector: Floats) -> Floats:
            if self.budget.expired() or self.done > self.iterations:
                raise TimeoutError
            self.done += 1
            self.budget.report("Solving equations", self.done)
            return self.preconditioner.apply(precondition(vector)) / weights

        if not 0 < (norm := np.abs(side / weights).max()) < np.inf:
            return np.zeros(len(side))
        steps = self.iterations // 8 + 60  # so that a solve that stalls leaves some for others
        side = side / weights / norm
        if not robust:
            small = tolerance**2 * np.square(side).sum()
            solution = bicgstab(apply, side, lambda left: np.square(left).sum() <= small, steps)
            return precondition(solution * norm)
        from scipy.sparse.linalg import LinearOperator, lgmres

        operator = LinearOperator((len(side), len(side)), apply, dtype=float)
        with suppress(ValueError, np.linalg.LinAlgError):  # numbers that are not finite
            solution, _ = lgmres(operator, side, rtol=tolerance, maxiter=steps // 30 + 1)
            return precondition(solution * norm)
        return np.zeros(len(side))


def residual_of(
    matrix: RateMatrix, leak: Floats, guess: Floats, side: Floats, error: float
) -> tuple[Floats, Floats]:
    """b - A x, and a bound on how far that is from its value with exact rates and sums."""
    residual, size = _residual(matrix.arrays, leak, guess, side)
    return residual, size * (1.01 * (error + (matrix.degree + 6) * ROUNDOFF)) + 1e-305


@kernel
def _residual(matrix: Arrays, leak: Floats, x: Floats, side: Floats) -> tuple[Floats, Floats]:
    """With the sum of its terms' sizes. Fast transitions join like values, so theirs are small."""
    offsets, targets, numbers, rates = matrix
    residual, size = np.empty(len(x)), np.empty(len(x))
    for state in range(len(x)):
        total = side[state] - leak[state] * x[state]
        sizes = abs(side[state]) + leak[state] * abs(x[state])
        for edge in range(np.uint64(offsets[state]), np.uint64(offsets[state + 1])):
            term = rates[numbers[edge]] * (x[targets[edge]] - x[state])
            total += term
            sizes += abs(term)
        residual[state], size[state] = total, sizes
    return residual, size
