"""The ways in which a network goes wrong. `injection` finds which goals each one breaks."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from ctmc import InputError, Network, Reaction, source
from ctmc.errors import suggestion
from ctmc.expr.constants import given_number, given_value
from ctmc.expr.exact import Number, as_fraction
from ctmc.expr.printer import show, show_number
from ctmc.expr.syntax import Apply, Expr, Literal
from ctmc.expr.units import AMOUNT, Quantity, quantity
from ctmc.network.family import Family
from ctmc.network.reaction import MAX_COUNT, Command, nearest_count, updates_of, with_rate
from ctmc.network.units import amount_text, rate_text

_LEAK_SHARE = Fraction(1, 100)


@dataclass(frozen=True)
class Fault:
    """A network gone wrong. The static methods make the usual kinds.

    Parameters
    ----------
    kind
        "lost", "rate", "leak", "depleted" or "start".
    description
        What went wrong, for people.
    network
        The faulty one.

    Examples
    --------
    >>> import ctmc, goals
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> goals.Fault("start", "too much A", decay.replaced(initial={"A": 9})).network.start
    {'A': 9}
    """

    kind: str
    description: str
    network: Network

    @staticmethod
    def lost(network: Network, reaction: Reaction | str) -> "Fault":
        """A reaction never fires.

        Parameters
        ----------
        network
            The sound one.
        reaction
            One of its own, or text such as "A -> B" or, in a PRISM model, "[serve]".

        Returns
        -------
        Fault
            Of the kind "lost".

        Examples
        --------
        >>> import ctmc, goals
        >>> goals.Fault.lost(ctmc.parse_network("A -> B"), "A -> B").description
        'A -> B is lost'
        """
        reaction = _one(reaction, partial(reactions_named, network))
        description = f"{_name(network, reaction)} is lost"
        return Fault("lost", description, _scaled(network, reaction, Fraction(0)))

    @staticmethod
    def rate(network: Network, reaction: Reaction | str, factor: Number) -> "Fault":
        """A reaction is too fast or too slow.

        Parameters
        ----------
        network, reaction
            As for `lost`.
        factor
            What its rate is multiplied by.

        Returns
        -------
        Fault
            Of the kind "rate".

        Examples
        --------
        >>> import ctmc, goals
        >>> goals.Fault.rate(ctmc.parse_network("A -> B"), "A -> B", 10).description
        'A -> B runs at 10 times its rate'
        """
        reaction, exact = _one(reaction, partial(reactions_named, network)), _positive(factor)
        description = f"{_name(network, reaction)} runs at {show_number(exact)} times its rate"
        return Fault("rate", description, _scaled(network, reaction, exact))

    @staticmethod
    def constant(network: Network, name: str, factor: Number) -> "Fault":
        """A rate constant is off in all its reactions at once. The goals keep its value.

        Parameters
        ----------
        network
            The sound one.
        name, factor
            The constant, and what it is multiplied by.

        Returns
        -------
        Fault
            Of the kind "rate".

        Raises
        ------
        InputError
            If the constant changes more than how fast reactions fire.

        Examples
        --------
        >>> import ctmc, goals
        >>> network = ctmc.parse_network("const k = 1; A -> B [k]; B -> C [k]")
        >>> goals.Fault.constant(network, "k", 10).description
        'the constant k is 10 times its value, in 2 reactions'
        """
        reactions = _with_scaled(network, name, exact := _positive(factor))
        changed = sum(old != new for old, new in zip(network.reactions, reactions, strict=True))
        description = f"the constant {name} is {show_number(exact)} times its value"
        description += f", in {changed} reactions" * (changed > 1)
        if network.uncertainty and not _keeps_proportions(network, reactions, name, exact):
            raise InputError(f"a fault of '{name}' would change the shape of the ranges")
        return Fault("rate", description, network.replaced(reactions=reactions))

    @staticmethod
    def leak(network: Network, reaction: Reaction | str) -> "Fault":
        """One more reaction can fire.

        Parameters
        ----------
        network
            The sound one.
        reaction
            Among its species. Text may use its constants and units.

        Returns
        -------
        Fault
            Of the kind "leak".

        Examples
        --------
        >>> import ctmc, goals
        >>> goals.Fault.leak(ctmc.parse_network("A + C -> B + C"), "A -> B [k = 0.01]").network
        <Network of 3 species and 2 reactions>
        """
        reaction = _one(reaction, partial(reactions_in, network))
        for species in (*reaction.reactants, *reaction.products):
            _check_species(network, species)
        speed = "" if reaction.rate else f" at {rate_text(network, reaction)}"
        leaky = network.replaced(reactions=[*network.reactions, reaction])
        return Fault("leak", f"{reaction} leaks{speed}", leaky)

    @staticmethod
    def start(network: Network, species: str, count: int | str) -> "Fault":
        """A species starts at a wrong count.

        Parameters
        ----------
        network
            The sound one.
        species, count
            Its name, and a number or text such as "5 nM".

        Returns
        -------
        Fault
            Of the kind "start" or, at 0, "depleted".

        Examples
        --------
        >>> import ctmc, goals
        >>> goals.Fault.start(ctmc.parse_network("A -> B; A @initial 3"), "A", 0).description
        'A is depleted'
        """
        _check_species(network, species)
        count = _count_of(network, species, count)
        counts = "fixed" if species in network.fixed else "initial"
        wrong = network.replaced(**{counts: {**getattr(network, counts), species: count}})
        if network.range_of(species).is_boolean:
            return Fault("start", f"{species} starts {'true' if count else 'false'}", wrong)
        if count == 0:
            return Fault("depleted", f"{species} is depleted", wrong)
        shown = partial(amount_text, network) if network.units else str
        usual = network.start[species]
        return Fault("start", f"{species} starts at {shown(count)}, not {shown(usual)}", wrong)


def single_faults(network: Network, factor: Number = 10) -> Iterator[Fault]:
    """List the usual faults of a network.

    Each reaction is lost, too slow, too fast, and leaking past its catalysts at 1% of its constant.
    Each rate constant that reactions share is too small and too large. Each species is depleted,
    and at twice its count or, if it starts at 0, has a stray molecule. A variable of a PRISM model
    stays within its range.

    Parameters
    ----------
    network
        The sound one.
    factor
        How much too slow, and how much too fast.

    Yields
    ------
    Fault
        One at a time.

    Examples
    --------
    >>> import ctmc, goals
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> [fault.kind for fault in goals.single_faults(decay)]
    ['lost', 'rate', 'rate', 'depleted', 'start']
    """
    exact = as_fraction(factor, "the factor")
    active = (r for r in network.reactions if network.change(r) or updates_of(r))
    for reaction in {_identity(r): r for r in active}.values():
        yield Fault.lost(network, reaction)
        yield Fault.rate(network, reaction, exact)
        yield Fault.rate(network, reaction, 1 / exact)
        change = network.change(reaction)
        used = {name: -step for name, step in change.items() if step < 0}
        if reaction.rate is None and used != reaction.reactants:
            made = {name: step for name, step in change.items() if step > 0}
            yield Fault.leak(network, Reaction(used, made, reaction.k * _LEAK_SHARE))
    for name in _shared_constants(network):
        for times in (exact, 1 / exact):
            with suppress(InputError):  # as for a constant that must be whole
                yield Fault.constant(network, name, times)
    for species, count in network.start.items():
        too_many = min(2 * count or 1, network.caps.get(species, 2 * count + 1))
        low, high, _ = network.range_of(species)
        for wrong in sorted({min(max(n, low), high) for n in (0, too_many)} - {count}):
            yield Fault.start(network, species, wrong)


def reactions_named(network: Network, text: str) -> Sequence[Reaction]:
    """The commands of a PRISM model are named as witnesses print them, or by their action."""
    commands = [r for r in network.reactions if isinstance(r, Command)]
    if not commands:
        return reactions_in(network, text, with_rates=False)
    wanted = "".join(text.split())
    found = [c for c in commands if wanted in (c.text.replace(" ", ""), f"[{c.action}]")]
    if not found:
        raise InputError(f"the model has no command '{text}'{suggestion(text, map(str, commands))}")
    return found


def reactions_in(network: Network, text: str, with_rates: bool = True) -> Sequence[Reaction]:
    """They may use the network's constants."""
    from ctmc.formats.crn.reader import read_reactions

    reactions = read_reactions(source.from_text(text, "<reaction>"), network, with_rates)
    if not reactions:
        raise InputError(f"expected a reaction, such as 'A + B -> C', not '{text}'")
    return reactions


def _one(given: Reaction | str, read: Callable[[str], Sequence[Reaction]]) -> Reaction:
    first, *others = read(given) if isinstance(given, str) else [given]
    if others:
        raise InputError(f"'{given}' is {len(others) + 1} reactions; name one, such as '{first}'")
    return first


def _count_of(network: Network, species: str, given: int | str) -> int:
    value = given_value(species, given, network.units)
    if isinstance(value, Quantity):
        amount = given_number(species, value, network.units, AMOUNT)
        value = Fraction(nearest_count(amount)) if 0 <= amount <= MAX_COUNT else amount
    is_flag = isinstance(value, bool) and network.range_of(species).is_boolean
    return network.as_value(int(value) if is_flag else value, species)


def _positive(factor: Number) -> Fraction:
    if (exact := as_fraction(factor, "the factor")) <= 0:
        raise InputError(f"the factor must be positive, not {show_number(exact)}")
    return exact


def _shared_constants(network: Network) -> Iterator[str]:
    for name in network.constants:
        with suppress(InputError):
            pairs = zip(network.reactions, _with_scaled(network, name, Fraction(2)), strict=True)
            if len({_identity(old) for old, new in pairs if old != new}) > 1:
                yield name


def _with_scaled(network: Network, name: str, factor: Fraction) -> tuple[Reaction, ...]:
    """The reactions with a constant scaled, which must change how fast they fire and no more."""
    if name not in network.constants:
        raise InputError(f"there is no constant '{name}'{suggestion(name, network.constants)}")
    if not isinstance(old := network.constants[name], bool):
        new = quantity(old * factor, old.dimension) if isinstance(old, Quantity) else old * factor
        other = network.with_constants(**{name: new})
        shapes = [
            (n.start, n.caps, n.ranges, n.volume, [(str(r), n.change(r)) for r in n.reactions])
            for n in (network, other)
        ]
        pairs = zip(network.reactions, other.reactions, strict=False)
        if shapes[0] == shapes[1] and all(_is_rescaled(a.rate, b.rate) for a, b in pairs):
            return other.reactions
    raise InputError(f"'{name}' is no rate constant; give it another value with `constants`")


def _keeps_proportions(
    network: Network, scaled: Iterable[Reaction], name: str, factor: Fraction
) -> bool:
    """Whether each constant of mass action changes by one factor, for all values in the ranges.

    That of `[k * j]` does, and that of `[k + j]` does not. An uneven point tells them apart.
    """
    family = Family(network, Fraction(0))
    point = tuple(Fraction(1, 7 + 4 * i) for i in range(len(family.shares)))
    other = network.with_constants(**family.constants(point))
    rows = zip(
        network.reactions, scaled, other.reactions, _with_scaled(other, name, factor), strict=False
    )
    return all(math.isclose(a.k * d.k, b.k * c.k) for a, b, c, d in rows if a.rate is None)


def _is_rescaled(old: Expr | None, new: Expr | None) -> bool:
    """Whether two rates differ only in numbers that cannot change where they are positive."""
    match old, new:
        case Literal(first), Literal(second):
            return first == second or first * second > 0
        case Apply("?", olds), Apply("?", news):
            return olds[0] == news[0] and all(map(_is_rescaled, olds, news))
        case Apply("*" | "/" | "+" as sign, these), Apply(other, those) if sign == other:
            return len(these) == len(those) and all(map(_is_rescaled, these, those))
    return old == new


def _identity(reaction: Reaction) -> Hashable:
    """Reactions with the same two sides are one. A command has no sides, but a guarded rate."""
    if isinstance(reaction, Command):
        return reaction.text, reaction.rate
    return frozenset(reaction.reactants.items()), frozenset(reaction.products.items())


def _name(network: Network, reaction: Reaction) -> str:
    """With its rate, if that is all that tells a command from another."""
    namesakes = {_identity(other) for other in network.reactions if str(other) == str(reaction)}
    if reaction.rate and len(namesakes) > 1:
        return f"{reaction} (rate {show(reaction.rate)})"
    return str(reaction)


def _scaled(network: Network, chosen: Reaction, factor: Fraction) -> Network:
    def scaled(old: Reaction) -> Reaction:
        if _identity(old) != _identity(chosen):
            return old
        if old.rate is None:
            return Reaction(old.reactants, old.products, old.k * factor)
        times = Literal(factor)
        return with_rate(old, lambda rate: Apply("*", (times, rate)) if factor else times)

    if _identity(chosen) not in map(_identity, network.reactions):
        hint = suggestion(str(chosen), map(str, network.reactions))
        raise InputError(f"the network has no reaction '{chosen}'{hint}")
    return network.replaced(reactions=map(scaled, network.reactions))


def _check_species(network: Network, name: str) -> None:
    if name not in network.species:
        raise InputError(f"there is no species '{name}'{suggestion(name, network.species)}")
