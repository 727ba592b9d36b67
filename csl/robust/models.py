"""What an expression can be in a box: an interval, or a Chebyshev model in the shares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

import numpy as np

from ctmc.expr.machine import Assembler, apply_to_columns, enclose, run_on_columns
from ctmc.expr.syntax import Apply, Expr, Literal, Share
from ctmc.jit.kernels import Floats
from ctmc.network.family import Box, shares_in
from ctmc.solve.enclosure import Enclosure
from ctmc.solve.ranged.chebyshev import Model

_SMALL, _MOST_TERMS, _LONGEST_SERIES = 1e-10, 40, 30


@dataclass(frozen=True, eq=False)
class OverBox:
    """Each column of `counts` gives one function of the shares. An expression has no labels."""

    species: Sequence[str]
    counts: Floats
    shares: Sequence[str]
    box: Box

    def enclosure(self, expr: Expr) -> Enclosure:
        assembler = Assembler([*self.species, *self.shares], {})
        assembler.add(expr)
        ends = []
        for side, corner in enumerate(self.box):
            column = np.array([enclose(value)[side] for value in corner]).reshape(-1, 1)
            ends.append(np.vstack([self.counts, np.tile(column, self.counts.shape[1])]))
        return Enclosure(*run_on_columns(assembler.program(), *ends))

    def model(self, expr: Expr) -> Model:
        """Each share is scaled to run from -1 to 1 in the box."""
        with np.errstate(all="ignore"):
            flat = Model.within(self.enclosure(expr))
            if not (shares_in([expr]) and (smooth := self._smooth(expr))):
                return flat
            return smooth.where(smooth.error < flat.error, flat).pruned(_SMALL, _MOST_TERMS)

    def _smooth(self, expr: Expr) -> Model | None:
        model = self.model
        match expr:
            case Share(name):
                axis, ones = self.shares.index(name), np.ones(self.counts.shape[1])
                low, high = (corner[axis] for corner in self.box)
                variable = Model({(0,) * axis + (1,): ones}, 0 * ones)
                return self._number((low + high) / 2) + self._number((high - low) / 2) * variable
            case Apply("+", parts):
                return reduce(Model.__add__, map(model, parts))
            case Apply("*", parts):
                return reduce(_product, map(model, parts))
            case Apply("-", (operand,)):
                return -model(operand)
            case Apply("/", (dividend, divisor)):
                return model(dividend) * self._inverse(model(divisor))
            case Apply("?", (guard, then, otherwise)):
                holds = self.enclosure(guard)
                chosen = model(then).where(holds.lower == 1, model(otherwise))
                return chosen.widened(np.where(holds.lower == holds.upper, 0.0, np.inf))
            case Apply("exp", (operand,)):
                return self._exp(model(operand))
            case Apply("ln" | "log", (operand,)):
                return self._log(model(operand))
            case Apply("sqrt", (operand,)):
                return model(Apply("pow", (operand, Literal(Fraction(1, 2)))))
            case Apply("pow", (base, Literal(power))) if power in range(1, 9):
                return reduce(_product, [model(base)] * int(power))
            case Apply("pow", (base, power)):
                return self._exp(_product(model(power), self._log(model(base))))
        return None

    def _inverse(self, model: Model) -> Model:
        inverse = self._exactly("/", np.ones(len(model.error)), model.constant)
        ratio = model.centred() * inverse
        return inverse * self._series(ratio, [Fraction((-1) ** k) for k in range(_LONGEST_SERIES)])

    def _log(self, model: Model) -> Model:
        ratio = model.centred() * self._exactly("/", np.ones(len(model.error)), model.constant)
        factors = [Fraction(k and -((-1) ** k), k or 1) for k in range(_LONGEST_SERIES)]
        return self._exactly("log", model.constant) + self._series(ratio, factors)

    def _exp(self, model: Model) -> Model:
        """The series is for a sixteenth of the exponent, and is then squared four times."""
        factors = [Fraction(1, math.factorial(k)) for k in range(_LONGEST_SERIES)]
        root = self._series(model.centred() * self._number(Fraction(1, 16)), factors)
        for _ in range(4):
            root = _product(root, root)
        return self._exactly("exp", model.constant) * root

    def _series(self, variable: Model, factors: Sequence[Fraction]) -> Model:
        """A power series with no factor beyond ±1, so that a geometric one bounds its tail."""
        radius = np.where(variable.norm < 0.99, variable.norm, np.nan)
        widest = float(np.fmax.reduce(radius, initial=_SMALL))
        count = min(math.ceil(math.log(_SMALL, widest)) + 1, len(factors))
        total = self._number(factors[count - 1])
        for factor in reversed(factors[: count - 1]):
            total = _product(total, variable) + self._number(factor)
        return total.widened(1.001 * radius**count / (1 - radius) + 1e-300)

    def _number(self, number: Fraction) -> Model:
        ends = (np.full(self.counts.shape[1], end) for end in enclose(number))
        return Model.within(Enclosure(*ends))

    def _exactly(self, operator: str, *operands: Floats) -> Model:
        columns = np.array(operands)
        ends = apply_to_columns(operator, columns, columns)
        return Model.within(Enclosure(*ends))


def _product(one: Model, another: Model) -> Model:
    return (one * another).pruned(_SMALL, _MOST_TERMS)
