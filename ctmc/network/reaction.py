"""What changes a state: a chemist's reaction, or a guarded command as PRISM has them."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NoReturn

from ctmc.errors import InputError, Place
from ctmc.expr.exact import Number, as_fraction
from ctmc.expr.parser import parse_expression
from ctmc.expr.printer import show_number
from ctmc.expr.syntax import Expr
from ctmc.source import Source

MAX_COUNT = 2**53 - 1
"""The greatest count. Doubles hold every one up to this exactly."""

NAME = r"[^\W\d]\w*"

_MAX_ORDER = 1000

Side = str | Mapping[str, int]


@dataclass(frozen=True, init=False)
class Reaction:
    """A reaction, with mass action or with a rate of its own.

    Parameters
    ----------
    reactants, products
        As text such as "A + 2 B", or as counts by species. Either may be empty.
    k
        Its constant under mass action, by default 1.
    rate
        The whole propensity instead, as an expression such as "3 * X / (10 + X)".
    place
        Where it was written, for messages.

    Attributes
    ----------
    flux
        Its term in the rate equations, if a file states one.

    Raises
    ------
    InputError
        If a side cannot be read, `k` is negative, or both `k` and `rate` are given.

    Examples
    --------
    >>> import ctmc
    >>> reaction = ctmc.Reaction("A + B", {"B": 2}, k=0.1)
    >>> str(reaction), reaction.k
    ('A + B -> 2 B', Fraction(1, 10))
    """

    reactants: Mapping[str, int]
    products: Mapping[str, int]
    k: Fraction
    rate: Expr | None
    place: Place | None = field(compare=False, repr=False)
    flux: Expr | None = field(default=None, compare=False, repr=False, kw_only=True)  # `with_flux`

    def __init__(
        self,
        reactants: Side,
        products: Side,
        k: Number | None = None,
        *,
        rate: str | Expr | None = None,
        place: Place | None = None,
    ) -> None:
        fill(self, reactants=_side(reactants, place), products=_side(products, place), place=place)
        constant = as_fraction(1 if k is None else k, f"the rate constant of '{self}'", place)
        if constant < 0:
            raise InputError(f"the rate constant of '{self}' is negative", place)
        if rate is not None and k is not None:
            raise InputError(f"give '{self}' either k or rate, not both", place)
        if rate is None and sum(self.reactants.values()) > _MAX_ORDER:
            message = f"mass action takes at most {_MAX_ORDER} reactants; give '{self}' a rate"
            raise InputError(message, place)
        fill(self, k=constant, rate=None if rate is None else as_expression(rate, f"<{self}>"))

    def __str__(self) -> str:
        left, right = (
            " + ".join(name if count == 1 else f"{count} {name}" for name, count in side.items())
            for side in (self.reactants, self.products)
        )
        return f"{left} -> {right}".strip()


@dataclass(frozen=True, init=False)
class Command(Reaction):
    """It has no reactants and no products, and its guard is a part of its `rate`.

    It adds `steps` to some variables, and gives others the values of their `updates` in the state
    before. Unlike a reaction, it counts as a jump even where it changes nothing.
    """

    action: str
    steps: Mapping[str, int]
    updates: Mapping[str, Expr]
    text: str = field(compare=False)

    def __init__(
        self,
        action: str,
        rate: Expr,
        steps: Mapping[str, int],
        updates: Mapping[str, Expr],
        text: str,
        place: Place | None,
    ) -> None:
        fill(self, reactants={}, products={}, k=Fraction(1), rate=rate, place=place)
        fill(self, action=action, steps=steps, updates=updates, text=text)

    def __str__(self) -> str:
        return self.text


def updates_of(reaction: Reaction) -> Mapping[str, Expr]:
    return reaction.updates if isinstance(reaction, Command) else {}


def with_rate(reaction: Reaction, change: Callable[[Expr], Expr]) -> Reaction:
    """The same reaction with its `rate` changed, if it has one."""
    if reaction.rate is None:
        return reaction
    other, rate = copy(reaction), change(reaction.rate)
    fill(other, rate=rate, flux=reaction.flux and rate)
    return other


def with_flux(reaction: Reaction, flux: Expr | None) -> Reaction:
    """The same reaction, with its term in the rate equations as a file states it.

    By default mass action has powers there, and a reaction stops when a reactant runs out.
    """
    other = copy(reaction)
    fill(other, flux=flux)
    return other


def as_count(number: object, species: str, place: Place | None = None) -> int:
    """Check a count of molecules.

    Parameters
    ----------
    number
        The count.
    species, place
        Whose it is, and where it was written.

    Returns
    -------
    int
        The same number.

    Raises
    ------
    InputError
        Unless it is whole, and from 0 to `MAX_COUNT`.

    Examples
    --------
    >>> import ctmc
    >>> ctmc.network.as_count(1e3, "A")
    1000
    """
    count = as_fraction(number, f"the count of {species}", place)
    if count.denominator != 1:
        raise InputError(
            f"{show_number(count)} is not a whole number of {species} molecules; "
            "if it is a concentration, multiply it by the volume to give a count",
            place,
        )
    if count < 0:
        raise InputError(f"the count of {species} is negative: {count}", place)
    if count > MAX_COUNT:
        raise InputError(f"the count of {species} overflows: the limit is {MAX_COUNT:,}", place)
    return int(count)


def nearest_count(amount: Fraction) -> int:
    """Halves go up."""
    return min(max(math.floor(amount + Fraction(1, 2)), 0), MAX_COUNT)


def as_expression(given: str | Expr, name: str) -> Expr:
    return given if isinstance(given, Expr) else parse_expression(Source(str(given), name))


class _ReadOnly(dict[str, Any]):
    """Rates and labels were computed from these values, and would not follow a change."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a network cannot be changed; make a new one, as by with_constants(k=2)")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[object, ...]:
        return _ReadOnly, (dict(self),)


def fill(frozen: object, **attributes: Any) -> None:
    for name, value in attributes.items():
        vars(frozen)[name] = _ReadOnly(value) if isinstance(value, dict) else value


def _side(side: Side, place: Place | None) -> dict[str, int]:
    if not isinstance(side, str):
        counts = {name: as_count(count, name, place) for name, count in side.items()}
        return {name: count for name, count in counts.items() if count}
    total: Counter[str] = Counter()
    for term in side.split("+") if side.strip() not in ("", "∅") else ():
        if not (match := re.fullmatch(rf"\s*([0-9]{{0,20}})\s*({NAME})\s*", term)):
            raise InputError(f"{side!r} is not a side of a reaction, such as 'A + 2 B'", place)
        total[match[2]] += int(match[1] or 1)
    return _side(total, place)
