"""The extremes of one polynomial, from its values on a grid of angles whose cosines are x."""

import math
from dataclasses import dataclass

import numpy as np

from ctmc.jit.kernels import Floats, Integers

_POINTS, _FINEST = 2**21, 512  # in all, and on one axis
_ROUNDING = 1e-12  # beside the sum of the coefficients' magnitudes


@dataclass(frozen=True, eq=False)
class Grid:
    """Each point is within `reach` of the grid in each angle, and within `slope` in its value.

    At an extreme, the value is within `bend`. The polynomial reads only the variables in `axes`.
    """

    variables: int
    axes: Integers
    values: Floats
    reach: float
    slope: float
    bend: float

    @staticmethod
    def of(degrees: Integers, coefficients: Floats) -> "Grid | None":
        """From a row of degrees for each term. None if there are too many variables."""
        axes = np.flatnonzero(degrees.any(axis=0))
        sizes = (degrees.max(axis=0)[axes] + 1).tolist()
        count = min(int(_POINTS ** (1 / max(len(axes), 1))), _FINEST)
        if count < 3 or not sizes or math.prod(max(size, count) for size in sizes) > 8 * _POINTS:
            return None
        values, angles = np.zeros(sizes), np.linspace(0, np.pi, count)
        values[tuple(degrees[:, axes].T)] = coefficients
        for size in sizes:
            values = np.tensordot(values, np.cos(np.outer(np.arange(size), angles)), (0, 0))
        reach = np.pi / (2 * (count - 1))
        turns = degrees.sum(axis=1) * reach
        slope, bend = (float(np.abs(coefficients) @ (t + _ROUNDING)) for t in (turns, turns**2 / 2))
        return Grid(degrees.shape[1], axes, values, reach, slope, bend)

    def bound(self, sign: int) -> float:
        """On the polynomial times the `sign`, from above."""
        return float((sign * self.values).max()) + self.bend

    def peak(self, sign: int) -> Floats:
        """Where that is nearly greatest."""
        point = np.zeros(self.variables)
        place = np.unravel_index((sign * self.values).argmax(), self.values.shape)
        point[self.axes] = np.cos(2 * self.reach * np.array(place))
        return point

    def around_peak(self, sign: int, margin: float) -> tuple[Floats, Floats]:
        """The corners of a box with all points where that is within the `margin` of its most."""
        values = sign * self.values
        is_near = values >= values.max() - margin - self.slope - self.bend
        low, high = np.full(self.variables, -1.0), np.ones(self.variables)
        for i, axis in enumerate(self.axes):
            places = np.flatnonzero(np.moveaxis(is_near, i, 0).reshape(len(values), -1).any(axis=1))
            angles = np.array([2 * places[-1] + 1.001, 2 * places[0] - 1.001]) * self.reach
            low[axis], high[axis] = np.cos(angles.clip(0, np.pi))
        return low, high
