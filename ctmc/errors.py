"""The one family of errors that all four packages raise, and their warnings."""

import difflib
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Place:
    """A position in a user's text. Lines and columns count from 1."""

    file: str
    line: int
    column: int
    line_text: str = field(default="", repr=False)

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


class Error(Exception):
    """Anything that crncheck refuses.

    Parameters
    ----------
    message
        What is wrong, and what to try.
    place
        Where in a user's text, if anywhere.

    Attributes
    ----------
    file, line, column
        Those of the place, or None. Lines and columns count from 1.

    Examples
    --------
    >>> import ctmc
    >>> try:
    ...     ctmc.parse_network("A -> B [k = q]")
    ... except ctmc.Error as error:
    ...     print(error.line, error.column)
    1 13
    """

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message, place)
        self.message = message
        self.place = place
        self.file = place.file if place else None
        self.line = place.line if place else None
        self.column = place.column if place else None

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InputError(Error, ValueError):
    """A model, formula, goal tree or value that is wrong. It is a `ValueError` too.

    Examples
    --------
    >>> import ctmc
    >>> ctmc.Reaction("A", "B", k=-1)
    Traceback (most recent call last):
    ctmc.errors.InputError: the rate constant of 'A -> B' is negative
    """


class LimitError(Error):
    """A limit on states, memory or time was reached. The message says what to try next.

    Attributes
    ----------
    so_far
        The result, distribution or verification with all that was known by then, or None.

    Examples
    --------
    >>> import ctmc
    >>> network = ctmc.parse_network("A -> B; A @initial 100")
    >>> try:
    ...     ctmc.explore(network, budget=ctmc.Budget(max_states=10))
    ... except ctmc.LimitError as error:
    ...     print(error.so_far)
    None
    """

    so_far: object = None


class UndecidedError(Error):
    """A result was used as a truth value or a number, and is none.

    Examples
    --------
    >>> import csl, ctmc
    >>> bool(csl.Result(verdict="unknown"))
    Traceback (most recent call last):
    ctmc.errors.UndecidedError: the verdict is unknown
    """


class ModelWarning(UserWarning):
    """Input that is legal, but probably not what was meant.

    Networks and results carry theirs as `warnings`. Functions that answer a question also issue
    them as Python's warnings.

    Parameters
    ----------
    kind
        A fixed name, for programs to tell by.
    message
        For people.
    place
        Where in a user's text, if anywhere.

    Attributes
    ----------
    file, line
        Those of the place, or None.

    Examples
    --------
    Nothing makes a B here, so the reaction can never fire.

    >>> import ctmc
    >>> network = ctmc.parse_network("A + B -> C; A @initial 5")
    >>> network.warnings[0].line
    1
    """

    def __init__(self, kind: str, message: str, place: Place | None = None) -> None:
        super().__init__(kind, message, place)
        self.kind, self.message, self.place = kind, message, place
        self.file = place.file if place else None
        self.line = place.line if place else None

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ModelWarning) and self.args == other.args

    def __hash__(self) -> int:
        return hash(self.args)


def is_intended(place: Place | None) -> bool:
    """Whether a comment on the line says so, as in `H @max 4  # intended`."""
    return bool(place and re.search(r"(#|//)\s*intended\b", place.line_text))


def unintended(found: Iterable[ModelWarning]) -> tuple[ModelWarning, ...]:
    """Each once, and none that the user has silenced."""
    return tuple(warning for warning in dict.fromkeys(found) if not is_intended(warning.place))


def announce(found: Iterable[ModelWarning], depth: int = 1) -> None:
    """Issue them as Python's warnings, at the line that called us from so many functions up."""
    for warning in found:
        warnings.warn(warning, stacklevel=depth + 2)


def without_advice(message: str, setting: str) -> str:
    """Without the clauses that advise a setting, such as "engine=fluid" or any "engine"."""
    return re.sub(
        rf"(, or |; )[^,;()]*`{re.escape(setting)}(=\w+)?`[^,;()]*?(?= \(|[,;]|$)", "", message
    )


def suggestion(name: str, known: Iterable[str]) -> str:
    """The tail of a message about a mistyped name: the nearest known one, or a short list."""
    choices = list(dict.fromkeys(known))
    by_lower_case = {choice.lower(): choice for choice in choices}
    if near := difflib.get_close_matches(name.lower()[:100], by_lower_case, n=1):
        return f"; did you mean '{by_lower_case[near[0]]}'?"
    if not choices:
        return ""
    return "; choose from " + ", ".join(choices[:12]) + (", ..." if len(choices) > 12 else "")
