"""Uniformization on a Chebyshev model for each state. docs/boxes.md has the argument."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ctmc.budget import Budget
from ctmc.jit.kernels import Integers, Mask
from ctmc.jit.lanes import aligned_zeros
from ctmc.solve.ranged.box import ROOM, RateBox
from ctmc.solve.ranged.chebyshev import Model, Term
from ctmc.solve.ranged.likely import spans
from ctmc.solve.ranged.steps import Stepper, Vector, in_terms, padded
from ctmc.solve.transient.poisson import poisson


@dataclass(frozen=True, eq=False)
class Phase:
    """For this long, a run stops on leaving `moving`, and is then worth the state's `values`.

    So is one that lasts to the end of the last phase. If it is `earning`, a run gains that much in
    a unit of time, and only where it moves. From any time on, the mean worth lies between -1 and 1.
    """

    moving: Mask
    values: Model
    time: Fraction
    earning: Model | None = None


def expanded(
    box: RateBox,
    rates: Model,
    phases: Sequence[Phase],
    wanted: Integers,
    terms: Sequence[Term],
    negligible: float,
    budget: Budget,
) -> Model | None:
    """The mean worth of a run from each wanted state, or None if time or memory ran out.

    The `rates` go by the box's numbers. The `terms` start with the constant. A state's mass, or
    a tail of a series, goes into the remainder if it is `negligible`.
    """
    mass, plan = np.zeros(box.graph.size), []
    mass[wanted] = 1.0
    for phase in phases:
        for states, time in spans(box, phase.moving, phase.time, mass, negligible):
            plan.append((phase, states, time))
            if budget.expired():
                return None
    if not budget.affords(50 * len(terms) * max((len(span[1]) for span in plan), default=0)):
        return None
    stepper = Stepper(box, rates, terms, budget)
    worth = _Worth(terms, np.zeros(len(mass), bool), phases[-1].values)
    for done, (phase, states, time) in enumerate(reversed(plan)):
        budget.report(f"Uniformization with {len(terms)} terms", done, len(plan))
        found = _earlier(stepper, phase, states, time, worth, negligible)
        if budget.expired():
            return None
        worth = _Worth(terms, phase.moving, phase.values, (states, found))
    coefficients, errors = worth.at(wanted)
    return Model(dict(zip(terms, coefficients.T, strict=False)), errors)


@dataclass(frozen=True, eq=False)
class _Worth:
    """That of every state at one time. Of a moving state that was not `found`, nothing is known."""

    terms: Sequence[Term]
    moving: Mask
    values: Model
    found: tuple[Integers, Vector] | None = None

    def at(self, states: Integers) -> Vector:
        places, columns, errors = in_terms(self.values.at(states), self.terms)
        coefficients, moving = aligned_zeros(len(states), padded(self.terms)), self.moving[states]
        coefficients[:, places] = np.where(moving[:, None], 0.0, columns)
        errors = np.where(moving, 1.0, errors)
        if self.found:
            _, here, there = np.intersect1d(states, self.found[0], True, return_indices=True)
            coefficients[here], errors[here] = (part[there] for part in self.found[1])
        return coefficients, errors


def _earlier(
    stepper: Stepper, phase: Phase, states: Integers, time: Fraction, later: _Worth, tail: float
) -> Vector:
    """The worth of these states, so long before it is the `later` one."""
    box = stepper.box
    scale = 1 / max(ROOM * box.fastest[states].max(initial=0), 1 / max(float(time), 1e-300))
    series = poisson(float(time / Fraction(scale)))
    first = int(np.searchsorted(np.cumsum(series.weights), tail))
    stop = min(int(np.searchsorted(-series.beyond, -tail)) + 1, len(series.weights))
    weights = np.append(np.zeros(series.first + first), series.weights[first:stop])
    # After k steps a worth is at most 1 and k steps' earnings, so one more weight is counted.
    left_out = 4 * (series.weights[:first].sum() + series.beyond[stop - 1])

    others = box.beyond(states)
    vector = later.at(rows := np.append(states, others))
    outside = _Worth(later.terms, phase.moving, phase.values).at(others)
    vector[0][len(states) :], vector[1][len(states) :] = outside
    earning = phase.earning and phase.earning.at(states)
    sums, errors = stepper.sum(rows, len(states), vector, earning, scale, weights, series.error)
    return sums, (errors + left_out) * (1 + 1e-9)
