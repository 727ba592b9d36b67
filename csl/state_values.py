"""A formula's value in every state of a chain."""

from dataclasses import dataclass

import numpy as np

from csl.display import interval_text
from csl.explicit.checker import Checker
from csl.logic.binding import is_condition
from csl.logic.syntax import Quantile
from ctmc import Budget, Chain, InputError
from ctmc.display import Table, View, view
from ctmc.expr.syntax import Expr
from ctmc.jit.kernels import Floats
from ctmc.records import Record
from ctmc.solve.enclosure import Enclosure
from ctmc.statespace.explorer import chain_of

_ROWS_SHOWN = 20


@dataclass(frozen=True, eq=False)
class StateValues(Record):
    """An enclosure for each state of a chain. `values` makes one.

    Attributes
    ----------
    lower, upper
        Arrays with ``lower[i] <= truth <= upper[i]``. A condition is 1 where it holds, and else 0.

    Examples
    --------
    >>> import csl, ctmc
    >>> chain = ctmc.explore(ctmc.parse_network("A -> ; A @initial 2"))
    >>> csl.values(chain, "A > 0").lower.tolist()
    [1.0, 1.0, 0.0]
    """

    lower: Floats
    upper: Floats

    @property
    def value(self) -> Floats:
        """The middle of each enclosure."""
        with np.errstate(invalid="ignore"):
            middle = self.lower + (self.upper - self.lower) / 2
        return np.where(self.lower == self.upper, self.lower, middle)

    def _data(self) -> dict[str, object]:
        return super()._data() | {"value": self.value}


@view.register
def _values_view(found: StateValues) -> View:
    ends = zip(found.lower[:_ROWS_SHOWN].tolist(), found.upper[:_ROWS_SHOWN].tolist(), strict=True)
    rows = [(str(state), interval_text(*pair)) for state, pair in enumerate(ends)]
    yield Table(("state", "enclosure"), rows + [("…", "")] * (len(found.lower) > len(rows)))


def values_in(chain: Chain, formula: Expr, precision: float, budget: Budget) -> StateValues:
    def is_narrow(ends: Enclosure) -> bool:
        differ = ends.lower != ends.upper
        lower, upper = ends.lower[differ], ends.upper[differ]
        return bool((upper - lower <= precision * np.minimum(abs(lower), abs(upper))).all())

    if isinstance(formula, Quantile):
        raise InputError("a quantile is found for the start alone; ask csl.check", formula.place)
    checker = Checker(chain_of(chain, budget), {}, precision, budget)
    if is_condition(formula):
        ends = checker.truth(formula).as_numbers()
    else:
        ends = checker.refined(formula, checker.everywhere, is_narrow)
    lower, upper = (np.broadcast_to(end, chain.states).copy() for end in (ends.lower, ends.upper))
    return StateValues(lower, upper)
