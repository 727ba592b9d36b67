"""Enclosures from Chebyshev models of a box, and what the models tell the search."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from csl.robust.search import Effort, Insight
from ctmc.budget import Budget
from ctmc.network.family import Box, Point
from ctmc.solve.enclosure import NEGLIGIBLE, Accuracy, Enclosure
from ctmc.solve.ranged.box import RateBox
from ctmc.solve.ranged.chebyshev import Model, degrees_of, leading_terms
from ctmc.solve.ranged.expansion import Phase, expanded
from ctmc.solve.ranged.grid import Grid

_NEGLIGIBLE = 2e-5  # beside the width that is wanted; it falls with the box, as all else does
_FEW_STATES = 8  # a grid for each is worth its time
_SMALLEST, _PLACES = 1e-200, 512  # the least size; and how finely a side of a box is cut


class Expander:
    """Its `insight` is that of the model with the largest remainder so far."""

    def __init__(
        self, box: Box, rates: RateBox, model: Model, effort: Effort, budget: Budget
    ) -> None:
        self.box, self.rates, self.model, self.budget = box, rates, model, budget
        self.effort, self.terms = effort, leading_terms(effort.weights, effort.terms)
        self.insight = Insight()

    def enclosure(
        self, phases: Sequence[Phase], accuracy: Accuracy, unit: float = 1.0, sign: int = 1
    ) -> Enclosure:
        """Of the mean worth of a run from each state.

        A worth of 1 is a `unit` of the answer, which falls as the worth grows if the `sign` is -1.
        """
        states = self.rates.graph.size
        known = Enclosure(np.full(states, -1.0), np.ones(states))
        wanted = np.arange(states) if accuracy.states is None else np.flatnonzero(accuracy.states)
        is_compared = accuracy.absolute > NEGLIGIBLE
        size = accuracy.absolute / accuracy.relative if is_compared else self.effort.size / unit
        size = min(max(size, _SMALLEST), 1.0)
        longest = max(float(high - low) for low, high in zip(*self.box, strict=True))
        negligible = _NEGLIGIBLE * self.effort.precision * size * max(longest, 1e-3) ** 2
        with np.errstate(all="ignore"):
            model = expanded(
                self.rates, self.model, phases, wanted, self.terms, negligible, self.budget
            )
            if model is None or not np.isfinite(model.norm).all():
                self.insight = Insight(np.inf)
                return known
        found, degrees = model.enclosure(), degrees_of(self.terms, len(self.box[0]))
        coefficients, grid = np.column_stack([model[term] for term in self.terms]), None
        for row in range(len(wanted)) if len(wanted) <= _FEW_STATES else ():
            if grid := Grid.of(degrees, coefficients[row]):
                found.lower[row] = max(found.lower[row], -grid.bound(-1) - model.error[row])
                found.upper[row] = min(found.upper[row], grid.bound(1) + model.error[row])
        if (error := float(model.error.max(initial=0))) / size > self.insight.blur:
            curved = np.abs(coefficients[model.error.argmax()]) * (degrees.sum(axis=1) > 1)
            self.insight = Insight(error / size, tuple((curved @ degrees).tolist()))
            if grid and wanted.tolist() == [0]:
                leads = {side: self._point(grid.peak(side * sign), round) for side in (-1, 1)}
                near = {side: grid.around_peak(side * sign, 2 * error) for side in (-1, 1)}
                cores = {
                    side: (self._point(low - 1e-9, math.floor), self._point(high + 1e-9, math.ceil))
                    for side, (low, high) in near.items()
                }
                self.insight = replace(self.insight, leads=leads, cores=cores)
        return found.placed(wanted, known) & known

    def _point(self, variables: Iterable[float], rounded: Callable[[float], int]) -> Point:
        return tuple(
            low + (high - low) * Fraction(rounded(min(max(x + 1, 0), 2) / 2 * _PLACES), _PLACES)
            for x, low, high in zip(variables, *self.box, strict=True)
        )
