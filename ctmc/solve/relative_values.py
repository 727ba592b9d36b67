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
from ctmc.solve.linear.preconditioner import sweep, times_system
from ctmc.solve.matrix import RateMatrix

_MOST_GAIN = 1e-10  # by which one round is asked to shrink the spread


class RelativeValues:
    """For a chain that is one closed class. `lower <= average <= upper` holds at all times."""

    def __init__(self, matrix: RateMatrix, values: Floats, budget: Budget) -> None:
        self.lower, self.upper = float(values.min()), float(values.max())
        self._matrix, self._budget, self._no_leak = matrix, budget, np.zeros(matrix.size)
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
            guess, taken = self._guess(
                min(max(room / 2, spread * _MOST_GAIN), spread / 100), iterations
            )
            evened, slack = residual_of(
                self._matrix, self._no_leak, guess, self._evened, self._matrix.error
            )
            if not float(np.ptp(evened) + slack.max()) < spread / 2:
                return False
            self._evened, self._slack = evened, self._slack + 1.01 * float(slack.max())
            spread, iterations = float(np.ptp(evened)), iterations - taken
            error = self._slack + 4 * ROUNDOFF * float(np.abs(evened).max())
            self.lower = max(self.lower, float(evened.min()) - error)
            self.upper = min(self.upper, float(evened.max()) + error)
        return True

    def _guess(self, spread: float, iterations: int) -> tuple[Floats, int]:
        """What to add to h to leave this spread, and the products that it took to find."""
        matrix, taken = self._matrix, 0

        def apply(vector: Floats) -> Floats:
            nonlocal taken
            if self._budget.expired():
                raise TimeoutError
            self._budget.report("Solving equations", taken := taken + 1)
            product = times_system(matrix.arrays, self._no_leak, precondition(vector))
            return product - float(product.mean())

        def precondition(vector: Floats) -> Floats:
            return sweep(matrix.arrays, matrix.exit_rates, vector)

        side = self._evened - self._evened.mean()
        with suppress(TimeoutError):
            solution = bicgstab(apply, side, lambda left: not np.ptp(left) > spread, iterations)
            return precondition(solution), taken
        return np.zeros(len(side)), taken
