"""Results, for people at a terminal."""

import math
from collections.abc import Iterator, Sequence

from rich.text import Text

from crncheck.cli.output import printable
from csl import Result, Step
from csl.result import in_its_unit
from ctmc.display import counted, counts_text, interval_text, shared_digits

_COLOURS = {"holds": "green", "fails": "bold red", "unknown": "yellow"}
_STEPS_SHOWN = 40


def plain(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def verdict_text(verdict: str | None) -> Text:
    return Text(verdict or "", _COLOURS.get(verdict or "", ""))


def size_text(states: int | None, transitions: int | None) -> str:
    if not states or transitions is None:
        return "no chain was built"
    return f"{counted(states, 'state')}, {counted(transitions, 'transition')}"


def enclosure_text(result: Result) -> str:
    """The value to the digits that it has, and its enclosure rounded outwards."""
    numbers = _numbers_text(in_its_unit(result))
    head, exactly, _ = numbers.partition(" exactly")
    return head and f"{head} {result.unit.name}".rstrip() + exactly


def _numbers_text(result: Result) -> str:
    lower, upper, value = result.lower, result.upper, result.value
    if lower is None or upper is None:
        return ""
    if value is None:
        return f"in [{lower}, {upper}]"
    if math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    if lower == upper:
        return f"{value!r}".removesuffix(".0") + " exactly"
    digits = max(shared_digits(lower, upper), 2)
    # Over ranges, the middle of the enclosure is the value of nothing.
    shown = f"{value:.{digits}g} " if upper - lower < abs(value) and not result.extremes else ""
    return f"{shown}in {interval_text(lower, upper)}"


def notes(result: Result) -> Iterator[Text]:
    """What there is to say beyond the verdict."""
    if result.vacuous:
        yield Text("  vacuous: a trigger holds in no reachable state", "yellow")
    if result.reason:
        yield plain(f"  {result.reason}")
    if result.extremes and (breaking := result.extremes.breaking):
        yield plain(f"  It fails with {breaking.text}.")
    if result.witness == ():
        yield Text("  The start breaks it.")
    elif result.witness:
        is_shortest = all(warning.kind != "long-witness" for warning in result.warnings)
        yield from _witness_lines(result.witness, "A shortest run" if is_shortest else "A run")


def extremes_lines(result: Result) -> Iterator[Text]:
    """For a query over ranges."""
    for word in ("least", "greatest") if result.extremes else ():
        choice = getattr(result.extremes, word)
        value = result.unit.text(choice.value) if math.isfinite(choice.value) else "Infinity"
        yield plain(f"  The {word} found is {value}, with {choice.text}.")


def _witness_lines(steps: Sequence[Step], run: str) -> Iterator[Text]:
    yield Text(f"  {run} that breaks it has {counted(len(steps), 'reaction')}:")
    for number, step in enumerate(steps, 1):
        if number <= _STEPS_SHOWN // 2 or number > len(steps) - _STEPS_SHOWN // 2:
            yield plain(f"  {number:4}  {step.reaction}")
        elif number == _STEPS_SHOWN // 2 + 1:
            yield Text("        ... (--json has them all)")
    yield plain(f"  It ends with {counts_text(steps[-1].state.items())}.")
