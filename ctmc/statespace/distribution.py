"""The distribution of some species' counts, with bounds on each probability."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ctmc.budget import Budget
from ctmc.display import Table, View, interval_text, view
from ctmc.errors import InputError, LimitError, suggestion
from ctmc.expr.constants import given_number
from ctmc.expr.exact import Number
from ctmc.expr.units import TIME
from ctmc.network import Network
from ctmc.network.cone_of_influence import cone_of_influence, cut_down
from ctmc.network.protocols import require
from ctmc.records import Record, load_pandas
from ctmc.solve.stationary import sums
from ctmc.statespace.chain import Chain
from ctmc.statespace.explorer import network_of
from ctmc.statespace.probabilities import Probabilities, left_over, probabilities
from ctmc.supervision import supervised

if TYPE_CHECKING:
    import pandas

_GRACE = 1.5
_NOTHING = 1e-50
_ROWS_SHOWN = 20


class Row(NamedTuple):
    """The probability of these counts, one for each species, lies between the two bounds."""

    counts: tuple[int, ...]
    lower: float
    upper: float

    @property
    def value(self) -> float:
        return (self.lower + self.upper) / 2


@dataclass(frozen=True)
class Distribution(Record):
    """Bounds on the probability of each count. `distribution` makes one.

    Attributes
    ----------
    species, time
        What was asked. The time is infinite for the long run.
    rows
        In the order of their `counts`, which have one for each species. Each has a `lower` and an
        `upper` bound, and their middle as `value`.
    rest
        A bound on all other counts together.
    reason
        Why the bounds are wider than was asked, or None.
    states, transitions
        The size of the chain that was built.

    Examples
    --------
    >>> import ctmc, math
    >>> found = ctmc.distribution(ctmc.parse_network("A <=> B; A @initial 2"), "A", math.inf)
    >>> [(row.counts, round(row.value, 5)) for row in found.rows]
    [((0,), 0.25), ((1,), 0.5), ((2,), 0.25)]
    """

    species: tuple[str, ...]
    time: float
    rows: tuple[Row, ...] = field(default=(), repr=False)
    rest: float = 1.0
    reason: str | None = None
    states: int = 0
    transitions: int = 0

    @property
    def width(self) -> float:
        """That of the widest row, or `rest`."""
        return max([self.rest, *(row.upper - row.lower for row in self.rows)])

    def to_frame(self) -> "pandas.DataFrame":
        """The rows as a table. It needs the extra `tables`.

        Returns
        -------
        pandas.DataFrame
            A column for each species' count, and then `lower` and `upper`.

        Examples
        --------
        >>> import ctmc
        >>> found = ctmc.distribution(ctmc.parse_network("A -> ; A @initial 2"), "A", 1)
        >>> list(found.to_frame())
        ['A', 'lower', 'upper']
        """
        rows = [(*row.counts, row.lower, row.upper) for row in self.rows]
        return load_pandas().DataFrame(rows, columns=[*self.species, "lower", "upper"])

    def _data(self) -> dict[str, object]:
        return super()._data() | {"rows": self.rows}


@view.register
def _distribution_view(found: Distribution) -> View:
    likeliest = sorted(sorted(found.rows, key=lambda row: -row.lower)[:_ROWS_SHOWN])
    rows = [(*row.counts, interval_text(row.lower, row.upper, 7)) for row in likeliest]
    yield Table((*found.species, "probability"), rows)
    if len(rows) < len(found.rows):
        yield f"These are the likeliest of {len(found.rows):,} rows."
    if found.reason:
        yield f"unknown: {found.reason}"


def distribution(
    network: Network | Chain,
    species: str | Sequence[str],
    time: Number | str,
    *,
    precision: float = 1e-6,
    budget: Budget | None = None,
) -> Distribution:
    """The joint distribution of some counts at a time, with bounds. The chain may be infinite.

    Parameters
    ----------
    network
        Or its chain.
    species
        A name, or several.
    time
        A number, or text such as "4 h". `math.inf` is the long run.
    precision
        The most that `rest` and the width of a row may be. It is absolute.
    budget
        Limits on the work. By default, all cores and the memory that is free.

    Returns
    -------
    Distribution
        A row for each count that matters.

    Raises
    ------
    LimitError
        If the budget runs out. Its `so_far` is the distribution as far as it was known.

    References
    ----------
    Munsky and Khammash (2006), on the finite state projection.

    Examples
    --------
    Births and deaths settle to a Poisson distribution.

    >>> import ctmc, math
    >>> found = ctmc.distribution(ctmc.parse_network("-> X; X ->"), "X", math.inf)
    >>> found.rows[0].lower <= math.exp(-1) <= found.rows[0].upper
    True
    """
    names = _checked_species(network_of(network), species)
    units = network_of(network).units
    exact = None if time == math.inf else given_number("the time", time, units, TIME)
    if exact is not None and exact < 0:
        raise InputError(f"the time cannot be negative, as {time} is")
    if not (isinstance(precision, int | float) and 0 < precision < 1):
        raise InputError(f"the precision must be between 0 and 1, such as 1e-6, not {precision!r}")
    if isinstance(network, Network):
        require(network, "a distribution with bounds")
        if len(cone := cone_of_influence(network, names)) < len(network.species):
            network = cut_down(network, cone)
    limits = (budget or Budget()).stoppable()
    best = Distribution(names, math.inf if exact is None else float(min(exact, Fraction(10**300))))

    def work() -> None:
        nonlocal best
        for found in probabilities(network, exact, precision, limits):
            if (marginal := _marginal(found, best)).width <= best.width or found.reason:
                best = marginal

    try:
        if not supervised(work, limits, _GRACE) or (limits.expired() and best.width > precision):
            raise limits.out_of_time()
    except LimitError as limit:
        limit.so_far = replace(best, reason=limit.message)
        raise
    if best.width <= precision:
        return best
    too_wide = "rounding keeps the bounds this wide; ask for a larger `precision`"
    return replace(best, reason=best.reason or too_wide)


def _checked_species(network: Network, species: str | Sequence[str]) -> tuple[str, ...]:
    names = (species,) if isinstance(species, str) else tuple(species)
    if not names:
        raise InputError("name at least one species")
    for name in names:
        if name not in network.species:
            raise InputError(
                f"there is no species '{name}'{suggestion(str(name), network.species)}"
            )
        if names.count(name) > 1:
            raise InputError(f"{name} is named twice")
    return names


def _marginal(found: Probabilities, of: Distribution) -> Distribution:
    chain = found.chain
    counts = np.column_stack([chain.counts(name) for name in of.species])
    counts, row_of = np.unique(counts, axis=0, return_inverse=True)
    ends = sums(found.states, row_of.reshape(-1), len(counts))
    unplaced = left_over(ends.lower)
    # A row is left out if it is far below what is in doubt anyway.
    doubt = unplaced / 100 / len(counts) if found.loss > _NOTHING else 0.0
    kept = ends.lower > max(doubt, found.error)
    rest = min(left_over(ends.lower[kept]), ends.upper[~kept].sum() + found.loss) + found.error
    upper = np.minimum(ends.upper + found.loss, ends.lower + unplaced) + found.error
    lower = np.maximum(np.nextafter(ends.lower - found.error, 0.0), 0.0)
    upper = np.minimum(upper * (1 + 1e-15), 1.0)
    rows = map(Row, map(tuple, counts[kept].tolist()), lower[kept].tolist(), upper[kept].tolist())
    return replace(
        of,
        rows=tuple(rows),
        rest=min(float(rest) * (1 + 1e-12), 1.0),
        reason=found.reason,
        states=chain.states,
        transitions=chain.transitions,
    )
