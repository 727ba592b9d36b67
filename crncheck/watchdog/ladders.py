"""What can be said of a ladder in closed form."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ctmc import InputError
from ctmc.expr.exact import Number, as_fraction
from ctmc.jit.kernels import Floats
from ctmc.ssa.walker import whole_number


class Ladder:
    """One molecule on a ladder, in closed form.

    It starts on rung 0. The *delay* is the time until it first reaches the top.

    Parameters
    ----------
    height
        The number of rungs above rung 0.
    up, reset
        The rates at which it climbs a rung, and falls to rung 0. For a catalysed ladder, these are
        the constants times the catalysts' counts.

    Examples
    --------
    With no resets, the delay is an Erlang time.

    >>> from crncheck import watchdog
    >>> ladder = watchdog.Ladder(8, up=2)
    >>> ladder.mean_delay, ladder.delay_variance
    (Fraction(4, 1), Fraction(2, 1))
    """

    def __init__(self, height: int, up: Number = 1, reset: Number = 0) -> None:
        self.height = whole_number(height, "a ladder's height", 1)
        self.up, self.reset = as_fraction(up, "up"), as_fraction(reset, "reset")
        if self.up <= 0 or self.reset < 0:
            raise InputError("up must be positive, and reset cannot be negative")

    @property
    def mean_delay(self) -> Fraction:
        """Exactly. It takes 1/p tries on average, if each reaches the top with probability p."""
        if not self.reset:
            return self.height / self.up
        return (1 / self._success - 1) / self.reset

    @property
    def delay_variance(self) -> Fraction:
        """Exactly, from the Laplace transform of an Erlang time that restarts."""
        if not self.reset:
            return self.height / self.up**2
        p, falls = self._success, self.reset / (self.up + self.reset)
        return 2 * (1 - p - self.height * falls * p) / (self.reset * p) ** 2 - self.mean_delay**2

    def delay_cdf(self, times: ArrayLike) -> Floats:
        """The distribution of the delay. With resets, it takes a matrix exponential.

        Parameters
        ----------
        times
            One, or an array.

        Returns
        -------
        ndarray
            The probability that the delay is over by each.

        Examples
        --------
        >>> import math
        >>> from crncheck import watchdog
        >>> watchdog.Ladder(1).delay_cdf([0, math.log(2)]).round(6).tolist()
        [0.0, 0.5]
        """
        from scipy.linalg import expm
        from scipy.special import gammainc

        up, reset, when = float(self.up), float(self.reset), _times(times)
        if not reset:
            return gammainc(self.height, up * when)
        rates = up * np.eye(self.height + 1, k=1)
        rates[1:-1, 0] = reset
        return expm((rates - np.diag(rates.sum(axis=1))) * when[..., None, None])[..., 0, -1]

    def rung_probability(self, rung: int, time: float = math.inf) -> float:
        """Where the molecule is.

        It is on rung j or higher if, since the start or its last fall, it has climbed j times.

        Parameters
        ----------
        rung
            From 0 to the height.
        time
            By default, the long run.

        Returns
        -------
        float
            The probability that it is on that rung then.

        Examples
        --------
        >>> from crncheck import watchdog
        >>> watchdog.Ladder(3, up=1, reset=1).rung_probability(3)
        0.125
        """
        from scipy.special import gammainc
        from scipy.stats import poisson

        if whole_number(rung, "a rung", 0) > self.height:
            raise InputError(f"the ladder has no rung {rung}; its top is {self.height}")
        both = float(self.up + self.reset)
        climbs, jumps = float(self.up) / both, both * float(_times(time))
        if rung == self.height:
            return float(climbs**rung * gammainc(rung, jumps))
        no_fall = poisson.pmf(rung, jumps) if jumps < math.inf else 0.0
        return float(
            climbs**rung * (no_fall + float(self.reset) / both * gammainc(rung + 1, jumps))
        )

    def rung_count(self, rung: int, population: int, time: float = math.inf) -> Any:
        """The law of a rung's count. The molecules are independent.

        Parameters
        ----------
        rung, time
            As for `rung_probability`.
        population
            How many molecules there are.

        Returns
        -------
        scipy.stats.binom
            A frozen distribution.

        Examples
        --------
        >>> from crncheck import watchdog
        >>> float(watchdog.Ladder(3, up=1, reset=1).rung_count(3, population=80).mean())
        10.0
        """
        from scipy.stats import binom

        return binom(
            whole_number(population, "the population", 0), self.rung_probability(rung, time)
        )

    @property
    def _success(self) -> Fraction:
        return (self.up / (self.up + self.reset)) ** self.height


def _times(times: ArrayLike) -> Floats:
    if not ((array := np.asarray(times, float)) >= 0).all():
        raise InputError("a time cannot be negative")
    return array
