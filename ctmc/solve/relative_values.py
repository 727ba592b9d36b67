"""A steady-state average from the relative values h, which make `values + Q h` nearly constant.

The stationary distribution gives Q h the average 0, whatever h is. So the average of the values
lies between the least and the greatest entry of that sum (Odoni). BiCGSTAB guesses h, helped
by symmetric Gauss-Seidel sweeps.
"""

from contextlib import suppress

import numpy as np

from ctmc.budget import Budget
from ctmc.jit.kernels import ROUNDOFF, Floats
from ctmc.solve.enclosure import Accuracy, Enclosure
from ctmc.solve.linear.bicgstab import bicgstab
from ctmc.solve.linear.krylov import residual_of
from ctmc.solve.linear.preconditioner import relax
from ctmc.solve.matrix import RateMatrix

_MOST_GAIN = 1e-10  # by which one round is asked to shrink the spread


class RelativeValues:
    """For a chain that is one closed class. `lower <= average <= upper` holds at all times."""

    def __init__(self, matrix: RateMatrix, values: Floats, budget: Budget) -> None:
        self.lower, self.upper = float(values.min()), float(values.max())
        self._matrix, self._budget, self._zeros = matrix, budget, np.zeros(matrix.size)
        self._evened, self._slack = values, 0.0  # values + Q h, and the most that it is off by

    def everywhere(self, size: int) -> Enclosure:
        return Enclosure(np.full(size, self.lower), np.full(size, self.upper))

    @np.errstate(all="ignore")  # a guess may overflow, and is then dropped
    def run(self, iterations: int, accuracy: Accuracy) -> bool:
        """Go on for so many more iterations at the most. Returns whether it is narrow enough."""
        spread = float(np.ptp(self._evened))
        while self.upper - self.lower > accuracy.relative * self.lower + accuracy.absolute:
            likely = max(self.lower, float(self._evened.mean()))
            room = accuracy.relative * likely + accuracy.absolute - 2 * self._slack
            if not (iterations > 0 and room > 0 and spread > 0) or self._budget.expired():
                return False
            guess, taken = self._guess(min(max(room / spread / 10, _MOST_GAIN), 0.01), iterations)
            evened, slack = residual_of(
                self._matrix, self._zeros, guess, self._evened, self._matrix.error
            )
            if not float(np.ptp(evened) + slack.max()) < spread / 2:
                return False
            self._evened, self._slack = evened, self._slack + 1.01 * float(slack.max())
            spread, iterations = float(np.ptp(evened)), iterations - taken
            error = self._slack + 4 * ROUNDOFF * float(np.abs(evened).max())
            self.lower = max(self.lower, float(evened.min()) - error)
            self.upper = min(self.upper, float(evened.max()) + error)
        return True

    def _guess(self, gain: float, iterations: int) -> tuple[Floats, int]:
        """What to add to h to shrink the spread by about this factor, and the iterations taken."""
        taken, zeros = 0, self._zeros
        constant = self._swept(np.ones(len(zeros)), zeros)
        constant /= constant.mean()

        def centred(vector: Floats) -> Floats:
            """Without what a constant side gives, since the average itself is not known."""
            vector -= vector.mean() * constant
            return vector

        def apply(vector: Floats) -> Floats:
            nonlocal taken
            if self._budget.expired():
                raise TimeoutError
            self._budget.report("Solving equations", taken := taken + 1)
            return centred(vector - self._swept(zeros, vector))

        side = centred(self._swept(self._evened - self._evened.mean(), zeros))
        small = gain * np.ptp(side)
        with suppress(TimeoutError):
            return bicgstab(apply, side, lambda left: not np.ptp(left) > small, iterations), taken
        return zeros, taken

    def _swept(self, side: Floats, start: Floats) -> Floats:
        matrix, guess = self._matrix, start.copy()
        for backwards in (False, True):
            relax(matrix.arrays, matrix.exit_rates, side, guess, backwards)
        return guess
