"""What an engine answers."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

from ctmc.errors import ModelWarning, UndecidedError
from ctmc.expr.machine import enclose
from ctmc.network.units import Gauge
from ctmc.records import Record

Verdict = Literal["holds", "fails", "unknown"]
_RANKS: tuple[Verdict, ...] = ("fails", "unknown", "holds")


def all_hold(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=_RANKS.index, default=_RANKS[-1])


def any_holds(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=_RANKS.index, default=_RANKS[0])


class Judged(Record):
    """Anything with a `verdict` is true if it holds, false if it fails, and else neither."""

    def __bool__(self) -> bool:
        verdict = self.verdict  # type: ignore[attr-defined]
        if verdict not in ("holds", "fails"):
            raise UndecidedError(self._why_undecided())
        return bool(verdict == "holds")

    def _data(self) -> dict[str, object]:
        return {"verdict": self.verdict} | super()._data()  # type: ignore[attr-defined]

    def _why_undecided(self) -> str:
        reason = getattr(self, "reason", None)
        return "the verdict is unknown" + (f": {reason}" if reason else "")


@dataclass(frozen=True)
class Step:
    """One step of a counterexample.

    Attributes
    ----------
    reaction
        What fired.
    state
        The counts after it.

    Examples
    --------
    >>> import csl, ctmc
    >>> csl.check(ctmc.parse_network("A -> B; A @initial 1"), "P>=1 [ G B=0 ]").witness
    (Step(reaction='A -> B', state={'A': 0, 'B': 1}),)
    """

    reaction: str
    state: Mapping[str, int]


@dataclass(frozen=True)
class Choice:
    """A value for each constant that has a range, and the `value` of a formula there.

    With a tolerance, each reaction's factor is among the `constants`. `text` has them in words.
    """

    value: float
    constants: Mapping[str, Fraction]
    text: str = field(repr=False)


@dataclass(frozen=True)
class Extremes:
    """Of the choices that were tried, and one that is `breaking` a comparison.

    `effects` say how far the value moves between the middle and an end of each range, if that had
    to be looked into.
    """

    least: Choice
    greatest: Choice
    breaking: Choice | None
    effects: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class Result(Judged):
    """The answer to a formula.

    `float(result)` is its value, and `bool(result)` whether it holds. Where that is not known, they
    raise `UndecidedError`. Over ranges, the enclosure and "holds" are true of every choice, and
    "fails" of one.

    Attributes
    ----------
    verdict
        "holds", "fails" or "unknown". It is None for a query that met its precision.
    lower, upper
        The true value lies between them, in molecules and the model's unit of time. For a
        comparison such as ``P>=0.9 [ ... ]`` they are those of the probability, and None where none
        was needed. From the statistical engine, they are a confidence interval.
    witness
        A run that breaks an invariant: a shortest one, unless a warning says otherwise.
    vacuous
        Whether a trigger holds in no reachable state.
    reason
        Why the verdict is "unknown".
    runs, undecided
        How many runs the statistical engine made, and how many of them a limit cut short.
    engine
        The one that answered.
    warnings
        Why a right answer may mislead.
    extremes
        Over ranges: the `least` and the `greatest` choice that was tried, and one `breaking` a
        comparison. Each has a `value` and its `constants`.
    unit
        What people read the numbers in.

    Examples
    --------
    >>> import csl, ctmc
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> round(float(csl.check(decay, 'R{"time"}=? [ F A=0 ]')), 5)
    0.5
    >>> bool(csl.check(decay, "P>=0.9 [ F<=1 A=0 ]"))
    False
    """

    verdict: Verdict | None
    lower: float | None = None
    upper: float | None = None
    witness: tuple[Step, ...] | None = None
    vacuous: bool = False
    reason: str | None = None
    runs: int | None = None
    undecided: int | None = None
    engine: str | None = None
    warnings: tuple[ModelWarning, ...] = ()
    extremes: Extremes | None = None
    unit: Gauge = field(default=Gauge(), repr=False, compare=False)

    @property
    def value(self) -> float | None:
        """The middle of the enclosure, or None if it has none."""
        if self.lower == self.upper:  # perhaps infinite
            return self.lower
        if self.lower is None or self.upper is None or math.isinf(self.upper - self.lower):
            return None
        if self.verdict == "unknown" and (self.lower, self.upper) == (0, 1):  # nothing is known
            return None
        return self.lower + (self.upper - self.lower) / 2

    def __float__(self) -> float:
        """The `value`, if it is as precise as was asked for."""
        if self.verdict == "unknown":
            raise UndecidedError(f"{super()._why_undecided()}; use .lower and .upper")
        if self.value is None:
            raise UndecidedError("this result has a verdict, and no number")
        return float(self.value)

    def _why_undecided(self) -> str:
        if self.verdict is None:
            return "a query has a value, and neither holds nor fails; use .value"
        return super()._why_undecided()

    def _data(self) -> dict[str, object]:
        data = super()._data() | {"value": self.value}
        del data["warnings"]  # they go with the whole run
        if self.extremes:
            words = "least", "greatest", "breaking"
            data["extremes"] = {word: getattr(self.extremes, word) for word in words}
        return data


def in_its_unit(result: Result) -> Result:
    """With the enclosure in the result's `unit`, rounded outwards."""
    if result.lower is None or result.upper is None or result.unit.size == 1:
        return result
    lower, upper = (
        end if math.isinf(end) else enclose(Fraction(end) / result.unit.size)[side]
        for side, end in enumerate((result.lower, result.upper))
    )
    return replace(result, lower=lower, upper=upper, unit=Gauge(result.unit.name))


def width(result: Result) -> float:
    """Of its enclosure."""
    if result.lower is None or result.upper is None:
        return math.inf
    return 0.0 if result.lower == result.upper else result.upper - result.lower


@dataclass
class Figures:
    """The size of the chain that an engine built last, and the time for building all of them."""

    states: int | None = None
    transitions: int | None = None
    build_seconds: float = 0.0

    @contextmanager
    def building(self) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self.build_seconds += time.perf_counter() - started
