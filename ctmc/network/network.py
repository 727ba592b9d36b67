"""Networks: reactions, with their start and the names that formulas may use."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any, NamedTuple

from ctmc.display import Displayed
from ctmc.errors import InputError, ModelWarning, Place, suggestion
from ctmc.expr.binding import Kind, Scope, bind, bind_labels, infer
from ctmc.expr.constants import Given, given_value, refuse_unused
from ctmc.expr.exact import Number, as_fraction
from ctmc.expr.expansion import Expansion
from ctmc.expr.printer import show_number
from ctmc.expr.syntax import Expr, Value, reads_clock
from ctmc.expr.units import AMOUNT, TIME, Dimension, Units
from ctmc.network.events import Event
from ctmc.network.reaction import (
    MAX_COUNT,
    NAME,
    Command,
    Reaction,
    as_count,
    as_expression,
    fill,
    nearest_count,
    with_rate,
)

KINETICS = ("falling", "binomial")

_NONE: Mapping[str, Any] = MappingProxyType({})


class Range(NamedTuple):
    """The values of a PRISM variable. Unlike a cap, it disables nothing: leaving it is an error.

    Attributes
    ----------
    low, high
        Its least and its greatest value.
    is_boolean
        Whether 0 and 1 stand for false and true.

    Examples
    --------
    >>> import ctmc
    >>> ctmc.parse_network("ctmc module m x : [2..5]; endmodule").ranges["x"]
    Range(low=2, high=5, is_boolean=False)
    """

    low: int = -MAX_COUNT
    high: int = MAX_COUNT
    is_boolean: bool = False


@dataclass(frozen=True)
class Reward:
    """A reward structure of a PRISM model.

    Attributes
    ----------
    name
        As in ``R{"name"}``, or None.
    state
        What a state earns in a unit of time.
    firing
        By action, what each firing of its commands earns.

    Examples
    --------
    >>> import ctmc
    >>> text = 'ctmc module m x : [0..1]; endmodule rewards "cost" true : 3; endrewards'
    >>> ctmc.parse_network(text).rewards[0].name
    'cost'
    """

    name: str | None
    state: Expr
    firing: Mapping[str, Expr] = field(default_factory=dict)


@dataclass(frozen=True)
class Uncertainty:
    """The `names` of the constants that have a range. A network holds their middles."""

    names: tuple[str, ...]
    read: Callable[[], tuple["Network", "Network"]] | None = field(default=None, compare=False)

    @cached_property
    def readings(self) -> tuple["Network", "Network"]:
        """The model with those middles, and with the constants left open."""
        assert self.read
        return self.read()


@dataclass(frozen=True, init=False)
class Network(Displayed):
    """A stochastic chemical reaction network, with its start and its labels.

    It cannot be changed, and its tables are read-only. All numbers are in molecules and the model's
    unit of time. Each argument is an attribute too. Those from `ranges` on are for readers of
    files.

    Parameters
    ----------
    reactions
        What can happen.
    initial, fixed, caps
        By species, what .crn calls `@initial`, `@constant` and `@max`.
    labels
        Conditions with a name, for formulas to use.
    constants, formulas
        Numbers and expressions with a name, for rates, labels and CSL to use.
    volume
        A reaction of order n has its constant divided by this to the power n - 1.
    kinetics
        "falling", where ``2 A -> B`` fires at k A (A - 1), or "binomial", at half of that.
    derived
        The formulas to show beside the species.
    ranges, rewards
        For a model in PRISM's language, whose variables are the species.
    remarks
        The reader's own warnings.
    places
        Where it met each species ("X"), start ("X @initial") and cap ("X @max").
    units
        What the numbers are at the bench.
    events
        What is done to it from outside.
    amounts
        The starts that are not whole, which `initial` and `fixed` hold rounded.
    variables
        Real numbers that only events change.
    not_counts, no_chain
        Why it is for the rate equations alone: in the first if another scale would give it a chain,
        and else in the second.
    uncertainty
        The constants that have a range. The network holds their middles.

    Attributes
    ----------
    species
        Their names, in the order in which they first appear.

    Raises
    ------
    InputError
        If a name is unknown or taken twice, or a number is out of its range.

    Examples
    --------
    >>> import ctmc
    >>> network = ctmc.Network(
    ...     [ctmc.Reaction("A + B", "2 B", k=0.1)],
    ...     initial={"A": 19, "B": 1},
    ...     labels={"Done": "A = 0"},
    ... )
    >>> network.species, ctmc.explore(network).states
    (('A', 'B'), 20)
    """

    species: tuple[str, ...]
    reactions: tuple[Reaction, ...]
    initial: Mapping[str, int]
    fixed: Mapping[str, int]
    caps: Mapping[str, int]
    labels: Mapping[str, Expr]
    constants: Mapping[str, Value]
    volume: Fraction
    kinetics: str
    formulas: Mapping[str, Expr]
    derived: tuple[str, ...]
    ranges: Mapping[str, Range]
    rewards: tuple[Reward, ...]
    remarks: tuple[ModelWarning, ...] = field(compare=False)
    places: Mapping[str, Place] = field(compare=False)
    units: Units | None
    events: tuple[Event, ...]
    amounts: Mapping[str, Fraction]
    variables: Mapping[str, Fraction]
    not_counts: InputError | None = field(compare=False)
    no_chain: InputError | None = field(compare=False)
    uncertainty: Uncertainty | None

    def __init__(
        self,
        reactions: Iterable[Reaction] = (),
        *,
        initial: Mapping[str, int] = _NONE,
        fixed: Mapping[str, int] = _NONE,
        caps: Mapping[str, int] = _NONE,
        labels: Mapping[str, str | Expr] = _NONE,
        constants: Given = _NONE,
        volume: Number = 1,
        kinetics: str = "falling",
        formulas: Mapping[str, str | Expr] = _NONE,
        derived: Iterable[str] = (),
        ranges: Mapping[str, Range] = _NONE,
        rewards: Iterable[Reward] = (),
        remarks: Iterable[ModelWarning] = (),
        places: Mapping[str, Place] = _NONE,
        units: Units | None = None,
        events: Iterable[Event] = (),
        amounts: Mapping[str, Number] = _NONE,
        variables: Mapping[str, Number] = _NONE,
        not_counts: InputError | None = None,
        no_chain: InputError | None = None,
        uncertainty: Uncertainty | None = None,
    ) -> None:
        reactions = tuple(reactions)
        exact = {name: as_fraction(a, f"the amount of {name}") for name, a in amounts.items()}
        rounded = {name: nearest_count(a) for name, a in exact.items() if name not in fixed}
        initial = {**rounded, **initial} if rounded.keys() - initial.keys() else initial
        reacting = [name for r in reactions for name in (*r.reactants, *r.products)]
        fill(self, ranges=dict(ranges), derived=tuple(derived), rewards=tuple(rewards))
        fill(self, remarks=tuple(remarks), places=dict(places), uncertainty=uncertainty)
        fill(
            self,
            species=tuple(map(_checked_name, dict.fromkeys([*reacting, *initial, *fixed, *caps]))),
            initial={name: self.as_value(count, name) for name, count in initial.items()},
            fixed={name: as_count(count, name) for name, count in fixed.items()},
            caps={name: as_count(count, name) for name, count in caps.items()},
            constants={name: given_value(name, value, units) for name, value in constants.items()},
            variables={n: as_fraction(v, f"the value of {n}") for n, v in variables.items()},
            units=units,
            events=tuple(events),
            volume=as_volume(volume),
            kinetics=as_kinetics(kinetics),
            labels={name: as_expression(text, f"<label {name}>") for name, text in labels.items()},
            formulas={n: as_expression(text, f"<formula {n}>") for n, text in formulas.items()},
        )
        counts = self._counts
        exact = {n: a for n, a in exact.items() if nearest_count(a) == counts[n] != a}
        fill(self, amounts=exact, not_counts=not_counts or _beyond_counts(exact), no_chain=no_chain)
        self._check_names()
        written = {name: getattr(self, name) for name in ("labels", "formulas", "events")}
        fill(self, _written=written | {"reactions": reactions}, _maker=None)
        self._bind(reactions)

    def _bind(self, reactions: tuple[Reaction, ...]) -> None:
        expansion = Expansion(self.formulas)
        scope = replace(self.scope, formulas={}, has_clock=True)

        def number(what: str, wanted: tuple[Dimension, ...], expr: Expr) -> Expr:
            scope.expect(bound := bind(expansion.of(expr), scope, Kind.NUMBER), what, *wanted)
            return bound

        def assigned(name: str, value: Expr) -> Expr:
            if name not in scope.species:
                message = f"an event can set only a species, and '{name}' is none"
                raise InputError(message + suggestion(name, scope.species), value.place)
            return number(f"the new value of {name}", (AMOUNT,), value)

        def condition(expr: Expr) -> Expr:
            return bind(expansion.of(expr), scope, Kind.TRUTH)

        rate = partial(number, "a rate", (Dimension(1, -1), Dimension(0, -1)))
        labels = {name: expansion.of(label) for name, label in self.labels.items()}
        delay = partial(number, "a delay", (TIME,))
        fill(
            self,
            formulas={name: infer(expr, scope)[0] for name, expr in expansion.formulas.items()},
            labels=bind_labels(labels, replace(scope, has_clock=False)),
            reactions=tuple(with_rate(reaction, rate) for reaction in reactions),
            events=tuple(event.changed(condition, delay, assigned) for event in self.events),
        )

    @property
    def start(self) -> dict[str, int]:
        """The count of every species at time 0. A network that has no chain says why."""
        if error := self.no_chain or self.not_counts:
            raise InputError(error.message, error.place)
        return self._counts

    @property
    def exact_start(self) -> dict[str, Fraction]:
        """The amounts before rounding, from which the rate equations start."""
        return {name: Fraction(count) for name, count in self._counts.items()} | dict(self.amounts)

    @property
    def _counts(self) -> dict[str, int]:
        return dict.fromkeys(self.species, 0) | dict(self.initial) | dict(self.fixed)

    @cached_property
    def is_time_dependent(self) -> bool:
        """Whether a rate reads the clock."""
        return any(reaction.rate and reads_clock(reaction.rate) for reaction in self.reactions)

    @property
    def has_protocol(self) -> bool:
        """Whether events or the clock make it more than a Markov chain with fixed rates."""
        return bool(self.events) or self.is_time_dependent

    @property
    def scope(self) -> Scope:
        """What an expression about a state may name."""
        booleans = {name for name, values in self.ranges.items() if values.is_boolean}
        return Scope(
            self.constants,
            dict.fromkeys([*self.species, *self.variables]),
            self.labels,
            formulas=self.formulas,
            booleans=booleans,
            variables=self.variables,
            units=self.units,
        )

    @cached_property
    def warnings(self) -> tuple[ModelWarning, ...]:
        """What is legal here, but probably not what was meant."""
        from ctmc.network.warnings import warnings_of

        return warnings_of(self)

    def range_of(self, species: str) -> Range:
        """The values that a species or a PRISM variable can take, caps aside.

        Parameters
        ----------
        species
            Its name.

        Returns
        -------
        Range
            For a species, from 0 to `MAX_COUNT`.

        Examples
        --------
        >>> import ctmc
        >>> ctmc.parse_network("A -> B").range_of("A").low
        0
        """
        return self.ranges.get(species) or Range(0, MAX_COUNT)

    def as_value(self, number: object, species: str, place: Place | None = None) -> int:
        """Check a count of a species, or a value of a variable.

        Parameters
        ----------
        number
            The count or the value.
        species, place
            Whose it is, and where it was written.

        Returns
        -------
        int
            The same number.

        Raises
        ------
        InputError
            If it is not whole, or outside the range.

        Examples
        --------
        >>> import ctmc
        >>> ctmc.parse_network("A -> B").as_value(1e3, "A")
        1000
        """
        if species not in self.ranges:
            return as_count(number, species, place)
        value = as_fraction(number, f"the value of {species}", place)
        low, high, _ = self.ranges[species]
        if value.denominator != 1 or not low <= value <= high:
            problem = (
                f"outside its range [{low}..{high}]" if value.denominator == 1 else "not whole"
            )
            raise InputError(f"{species} is set to {show_number(value)}, which is {problem}", place)
        return int(value)

    def change(self, reaction: Reaction) -> dict[str, int]:
        """What one firing adds to each count that it changes by a fixed amount.

        Parameters
        ----------
        reaction
            One of this network's.

        Returns
        -------
        dict
            By species, without catalysts and those that are held constant.

        Examples
        --------
        >>> import ctmc
        >>> network = ctmc.parse_network("2 A + C -> B + C")
        >>> network.change(network.reactions[0])
        {'B': 1, 'A': -2}
        """
        if isinstance(reaction, Command):
            return dict(reaction.steps)
        net = Counter(reaction.products)
        net.subtract(reaction.reactants)
        return {name: step for name, step in net.items() if step and name not in self.fixed}

    def labelled(self, labels: Mapping[str, str | Expr]) -> "Network":
        """Add labels.

        Parameters
        ----------
        labels
            Conditions by name. They replace labels of the same names.

        Returns
        -------
        Network
            A new one.

        Examples
        --------
        >>> import ctmc
        >>> list(ctmc.parse_network("A -> B").labelled({"Done": "A = 0"}).labels)
        ['Done']
        """
        ranged = self.uncertainty and replace(
            self.uncertainty, read=partial(_labelled_readings, self.uncertainty, labels)
        )
        other = self.replaced(labels={**self.labels, **labels}, uncertainty=ranged)
        return other.made_by(partial(_labelled_with, self, labels))

    def with_constants(self, /, **constants: Any) -> "Network":
        """Give some constants other values, as if the model had been read with them.

        Parameters
        ----------
        **constants
            Numbers, or text such as "6 /h" or "0.09..0.11".

        Returns
        -------
        Network
            A new one.

        Raises
        ------
        InputError
            If there is no such constant, or the network came from `replaced`.

        Examples
        --------
        >>> import ctmc
        >>> network = ctmc.parse_network("const n = 1; A -> ; A @initial 2 * n")
        >>> network.with_constants(n=5).start
        {'A': 10}
        """
        refuse_unused(constants, self.constants)
        if maker := vars(self)["_maker"]:
            return maker(constants)
        return self._rebuilt(**vars(self)["_written"], constants={**self.constants, **constants})

    def made_by(self, maker: Callable[[dict[str, Any]], "Network"]) -> "Network":
        """For whoever has just built it: say how to build it again with other constants.

        Parameters
        ----------
        maker
            What `with_constants` will call, with a dict of them.

        Returns
        -------
        Network
            This one.

        Examples
        --------
        >>> import ctmc
        >>> def decay(given):
        ...     return ctmc.Network([ctmc.Reaction("A", "", given["k"])], constants=given)
        >>> decay({"k": 1}).made_by(decay).with_constants(k=2).reactions[0].k
        Fraction(2, 1)
        """
        fill(self, _maker=maker)
        return self

    def replaced(self, **arguments: Any) -> "Network":
        """The same network but for some arguments of the constructor.

        Parameters
        ----------
        **arguments
            Each takes the place of the whole old one.

        Returns
        -------
        Network
            A new one. The constants are in its rates, so `with_constants` refuses it.

        Examples
        --------
        >>> import ctmc
        >>> ctmc.parse_network("A -> B; A @initial 3").replaced(initial={"B": 1}).start
        {'A': 0, 'B': 1}
        """
        return self._rebuilt(**arguments).made_by(_constants_are_in)

    def _rebuilt(self, **arguments: Any) -> "Network":
        kept = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "species"}
        return Network(**(kept | arguments))

    def __repr__(self) -> str:
        return f"<Network of {len(self.species)} species and {len(self.reactions)} reactions>"

    def _check_names(self) -> None:
        start = self._counts
        for name in self.variables.keys() & {*start, *self.constants, *self.formulas}:
            raise InputError(f"the name '{name}' is taken already")
        if self.variables and not self.events:
            raise InputError("with no event to change them, give the variables as constants")
        for name, count in start.items():
            if name in self.initial and name in self.fixed:
                raise InputError(f"{name} has both an initial and a fixed count")
            if name in self.constants:
                raise InputError(f"'{name}' is both a constant and a species")
            check_cap(name, count, self.caps.get(name))
        for name, expr in self.formulas.items():
            if name in start or name in self.constants:
                other = "a species" if name in start else "a constant"
                raise InputError(f"'{name}' is both a formula and {other}", expr.place)
        for name in self.derived:
            if name not in self.formulas:
                raise InputError(f"there is no formula '{name}'{suggestion(name, self.formulas)}")


def _labelled_readings(
    uncertainty: Uncertainty, labels: Mapping[str, str | Expr]
) -> tuple[Network, Network]:
    read, opened = uncertainty.readings
    return read.labelled(labels), opened.labelled(labels)


def _labelled_with(
    network: Network, labels: Mapping[str, str | Expr], constants: dict[str, Any]
) -> Network:
    return network.with_constants(**constants).labelled(labels)


def _constants_are_in(constants: dict[str, Any]) -> Network:
    raise InputError(
        "the constants are in this network's rates already; set them before changing it"
    )


def _beyond_counts(amounts: Mapping[str, Fraction]) -> InputError | None:
    for name, amount in amounts.items():
        if amount < 0:
            return InputError(f"the amount of {name} is negative, so only `method=ode` can take it")
        if amount > MAX_COUNT:
            message = f"the count of {name} overflows: the limit is {MAX_COUNT:,}"
            return InputError(f"{message}; give a smaller `volume`, or simulate with `method=ode`")
    return None


def as_volume(number: object, place: Place | None = None) -> Fraction:
    volume = as_fraction(number, "the volume", place)
    if volume <= 0:
        raise InputError("the volume must be positive", place)
    return volume


def as_kinetics(name: str, place: Place | None = None) -> str:
    if name not in KINETICS:
        raise InputError(f"unknown kinetics '{name}'{suggestion(name, KINETICS)}", place)
    return name


def check_cap(species: str, start: int, cap: int | None, place: Place | None = None) -> None:
    if cap is not None and start > cap:
        raise InputError(f"{species} is set to {start}, above its cap of {cap}", place)


def _checked_name(name: str) -> str:
    if not (isinstance(name, str) and re.fullmatch(NAME, name)):
        raise InputError(f"{name!r} cannot name a species; use letters, digits and '_'")
    return name
