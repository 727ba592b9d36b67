"""Which reaction makes which transition of a chain, and how its rate follows the shares."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from csl.robust.models import OverBox
from ctmc.budget import Budget
from ctmc.errors import InputError, LimitError
from ctmc.expr.syntax import Apply, Expr, Literal, names
from ctmc.jit.kernels import ROUNDOFF, Floats, Integers, Mask
from ctmc.network.family import HALF, Box, Family, shares_in, with_shares
from ctmc.network.laws import ONE, ZERO
from ctmc.network.reaction import Reaction, updates_of
from ctmc.ode.tube.substitution import is_zero, substituted
from ctmc.ode.tube.system import channel_of
from ctmc.solve.enclosure import Enclosure
from ctmc.solve.ranged.box import RateBox
from ctmc.solve.ranged.chebyshev import Model
from ctmc.statespace.chain import Chain
from ctmc.statespace.predicates import states_where, values_of

_SMALL, _MOST_TERMS = 1e-7, 16  # of a rate's model; each term is a pass over the coefficients


@dataclass(frozen=True, eq=False)
class _Firings:
    """Those of one reaction. Each has a `kind`, which is a column of `plain` and of `counts`.

    Its rate is `plain` times `varying`, which reads the shares and these `species`.
    """

    reaction: Reaction
    transitions: Integers
    kinds: Integers
    plain: Floats
    varying: Expr
    species: list[str]
    counts: Floats


class Firings:
    """For the chain of a family's nominal network."""

    def __init__(self, family: Family, chain: Chain, budget: Budget) -> None:
        self.family, self.chain, self.budget = family, chain, budget
        matrix, self._error = chain.matrix, 0.0
        if matrix.excess:
            raise LimitError("a rate is too small for a double; give each constant one value")
        self._sources = np.repeat(np.arange(matrix.size), np.diff(matrix.offsets))
        self._counts = {name: chain.counts(name) for name in chain.network.species}
        pairs = zip(family.open.reactions, family.factors, strict=True)
        found = [self._of(reaction, factor) for reaction, factor in pairs]
        self._parts = parts = [part for part in found if len(part.transitions)]
        # Reactions are in one group if their rates vary alike, whatever the counts are.
        keys = [i if part.species else part.varying for i, part in enumerate(parts)]
        starts = np.cumsum([0, *(len(part.plain) for part in parts)])
        self._groups = np.repeat(list(map(list(dict.fromkeys(keys)).index, keys)), np.diff(starts))
        transitions = _joined([part.transitions for part in parts])
        numbers = _joined([part.kinds + start for part, start in zip(parts, starts, strict=False)])
        groups = self._groups[numbers]
        order = np.lexsort((groups, self._sources[transitions]))
        self._transitions, groups = transitions[order], groups[order]
        sources = self._sources[self._transitions]
        closes = (np.diff(sources, append=-1) != 0) | (np.diff(groups, append=-1) != 0)
        self._numbers = (2 * numbers[order] + closes).astype(np.uint32)
        self._offsets = np.searchsorted(sources, np.arange(matrix.size + 1))

    def within(self, box: Box, may_vanish: bool) -> RateBox | Reaction:
        """The rates, or a reaction whose rate may be out of range somewhere in the box."""
        lows, widths = [np.zeros(0)], [np.zeros(0)]
        for part in self._parts:
            varying = self._over(part, box).enclosure(part.varying)
            with np.errstate(all="ignore"):
                lows.append(low := part.plain * varying.lower)
                widths.append(width := part.plain * (varying.upper - varying.lower))
            is_off = may_vanish & (varying.lower == 0) & (width > 1e-100)
            if not ((is_off | (low > 1e-100)) & (width >= 0) & (low + width < 1e100)).all():
                return part.reaction
        low, width = (np.repeat(np.concatenate(parts), 2) for parts in (lows, widths))
        closes, error = np.arange(len(low)) % 2 == 1, self._error + 4 * ROUNDOFF
        firings = self.chain.matrix, self._offsets, self._transitions, self._numbers
        return RateBox(*firings, low, width, closes, np.repeat(self._groups, 2), error)

    def model(self, box: Box) -> Model:
        """Of the rates, by their numbers in the box that `within` gives, and with its `error`."""
        models = []
        for part in self._parts:
            varying = self._over(part, box).model(part.varying).pruned(_SMALL, _MOST_TERMS)
            models.append(Model.within(Enclosure.exactly(part.plain)) * varying)
        rates = Model.joined(models)
        return rates.at(np.arange(2 * len(rates.error)) // 2)

    def _over(self, part: _Firings, box: Box) -> OverBox:
        return OverBox(part.species, part.counts, self.family.shares, box)

    def _of(self, reaction: Reaction, factor: Expr) -> _Firings:
        chain, network = self.chain, self.family.open
        guards, plain, varying = _split(Apply("*", (channel_of(network, reaction).rate, factor)))
        is_on = ~chain.frontier
        for name, needed in reaction.reactants.items():
            is_on = is_on & (self._counts[name] >= needed)
        for guard in guards:
            is_on = is_on & states_where(chain, guard, is_on, self.budget)[0]
        values = values_of(chain, plain, is_on, self.budget, is_rate=True)
        is_on = is_on & (values.upper != 0)
        species = [name for name in names(varying) if name in self._counts]
        is_on = self._without_zeros(reaction, varying, species, is_on)
        transitions = self._made_by(reaction, is_on)
        states = self._sources[transitions]
        lower, upper = values.lower[states], values.upper[states]
        self._error = max(self._error, 2 * float(((upper - lower) / np.abs(lower)).max(initial=0)))
        columns = np.array([upper, *(self._counts[name][states] for name in species)])
        distinct, kinds = _distinct(columns)
        return _Firings(reaction, transitions, kinds, distinct[0], varying, species, distinct[1:])

    def _without_zeros(
        self, reaction: Reaction, varying: Expr, species: list[str], is_on: Mask
    ) -> Mask:
        """A rate that is 0 in the middle of the cube has no transition, so it must be 0 in all."""
        middle = with_shares(varying, dict.fromkeys(self.family.shares, Literal(HALF)))
        is_off = is_on & (values_of(self.chain, middle, is_on, self.budget).upper == 0)
        columns = np.array(
            [is_off[is_off], *(self._counts[name][is_off] for name in species)], float
        )
        for counts in _distinct(columns)[0][1:].T:
            known = dict(zip(species, map(Fraction, counts), strict=True))
            if not is_zero(substituted(varying, known, {})):
                raise vanishing(reaction)
        return is_on & ~is_off

    def _made_by(self, reaction: Reaction, is_on: Mask) -> Integers:
        """The transitions that lead from such a state to where the reaction does."""
        found = np.flatnonzero(is_on[self._sources])
        change, updates = self.family.open.change(reaction), updates_of(reaction)
        for name in sorted(self._counts, key=lambda name: name not in change):
            counts = self._counts[name]
            after = (
                values_of(self.chain, updates[name], is_on, self.budget).lower.round()
                if name in updates
                else counts + change.get(name, 0)
            )
            found = found[after[self._sources[found]] == counts[self.chain.matrix.targets[found]]]
        return found


def vanishing(reaction: Reaction) -> InputError:
    return InputError(
        f"the rate of '{reaction}' may be 0, negative or undefined in these ranges; only a "
        "formula with time bounds can do without a reaction, so start the range just above 0",
        reaction.place,
    )


def _split(rate: Expr) -> tuple[list[Expr], Expr, Expr]:
    """Conditions without which it is 0, and its factors without shares and with them."""
    guards: list[Expr] = []

    def factors(expr: Expr, is_inverse: bool) -> Iterator[Expr]:
        match expr:
            case Apply("?", (guard, then, otherwise)) if (
                otherwise == ZERO and not is_inverse and not shares_in([guard])
            ):
                guards.append(guard)
                yield from factors(then, False)
            case Apply("*", parts):
                for part in parts:
                    yield from factors(part, is_inverse)
            case Apply("/", (dividend, divisor)):
                yield from factors(dividend, is_inverse)
                yield from factors(divisor, not is_inverse)
            case _:
                yield Apply("/", (ONE, expr)) if is_inverse else expr

    parts = list(factors(rate, False))
    plain = [part for part in parts if not shares_in([part])]
    varying = sorted((part for part in parts if shares_in([part])), key=str)
    return guards, Apply("*", (ONE, ONE, *plain)), Apply("*", (ONE, ONE, *varying))


def _distinct(columns: Floats) -> tuple[Floats, Integers]:
    """The distinct columns, and which of them each is. This is quicker than `unique` on an axis."""
    kinds = np.zeros(columns.shape[1], np.int64)
    first = kinds[:0]
    for row in columns:
        values, own = np.unique(row, return_inverse=True)
        _, first, kinds = np.unique(kinds * len(values) + own, True, True)
    return columns[:, first], kinds


def _joined(parts: list[Integers]) -> Integers:
    return np.concatenate([np.zeros(0, np.int64), *parts])
