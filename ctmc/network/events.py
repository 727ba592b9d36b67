"""Events: what is done to a network at a time, or each time that a condition turns true."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ctmc.errors import InputError, Place
from ctmc.expr.printer import show, show_number
from ctmc.expr.syntax import Expr


@dataclass(frozen=True)
class Event:
    """What is done to a network at a time, or each time that a condition turns true.

    Parameters
    ----------
    assignments
        The new amounts, which are all set at once.
    at, when
        The time, or the condition. Give one of them.
    delay
        The time from the trigger to the assignments.
    priority
        Events of one instant go by falling priority, and then in their order.
    initial_value
        What the condition is taken to be just before time 0.
    persistent
        If False, the event is dropped when its condition turns false while it waits.
    values_from_trigger_time
        Whether the new amounts are worked out before the delay, or after it.
    name, place
        For messages.

    References
    ----------
    SBML Level 3 Version 2 Core, section 4.12, whose meanings these are.

    Examples
    --------
    >>> import ctmc
    >>> print(ctmc.parse_network("A -> ; at 2: A = A + 10").events[0])
    at 2
    """

    assignments: Mapping[str, Expr]
    at: Fraction | None = None
    when: Expr | None = None
    delay: Expr | None = None
    priority: Expr | None = None
    initial_value: bool = True
    persistent: bool = True
    values_from_trigger_time: bool = True
    name: str | None = field(default=None, compare=False)
    place: Place | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if (self.at is None) == (self.when is None):
            raise InputError("an event needs either a time or a condition", self.place)
        if self.at is not None and self.at < 0:
            raise InputError("the time of an event cannot be negative", self.place)

    @property
    def expressions(self) -> Iterator[Expr]:
        """Its condition, delay, priority and new amounts."""
        yield from filter(None, (self.when, self.delay, self.priority))
        yield from self.assignments.values()

    def changed(
        self,
        condition: Callable[[Expr], Expr],
        number: Callable[[Expr], Expr],
        assigned: Callable[[str, Expr], Expr],
    ) -> "Event":
        """Put each kind of expression through a function.

        Parameters
        ----------
        condition, number, assigned
            For `when`; for the delay and the priority; and for each name with its new amount.

        Returns
        -------
        Event
            A new one.

        Examples
        --------
        >>> import ctmc
        >>> (event,) = ctmc.parse_network("A -> ; at 2: A = 10").events
        >>> event.changed(lambda e: e, lambda e: e, lambda name, e: e) == event
        True
        """
        return replace(
            self,
            assignments={name: assigned(name, e) for name, e in self.assignments.items()},
            when=self.when and condition(self.when),
            delay=self.delay and number(self.delay),
            priority=self.priority and number(self.priority),
        )

    def __str__(self) -> str:
        if self.name:
            return self.name
        return (
            f"when {show(self.when)}" if self.when else f"at {show_number(Fraction(self.at or 0))}"
        )
