"""Results as tables, for `print`, notebooks and pages."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from csl.result import Result, in_its_unit
from ctmc.display import Table, View, counts_text, view, warnings_table

SIGNS = {"holds": "✓", "fails": "✗", "unknown": "?"}  # so that no verdict rests on colour alone

_DIGITS, _NOTEBOOK_STEPS, _ROWS = 7, 40, 200
_FACTS = (
    *("verdict", "value", "enclosure", "confidence interval", "runs"),
    *("least", "greatest", "breaking", "vacuous", "reason", "witness"),
)


def verdict_text(verdict: str | None) -> str:
    return f"{SIGNS[verdict]} {verdict}" if verdict else ""


def interval_text(lower: float | None, upper: float | None, bound: Fraction | float = 1) -> str:
    """An enclosure, rounded outwards, but not so far that it newly reaches `bound` or 1."""
    if lower is None or upper is None:
        return ""
    if lower == upper and math.isinf(lower):
        return "Infinity" if lower > 0 else "-Infinity"
    if lower == upper:
        return f"exactly {lower!r}".removesuffix(".0")
    if math.isinf(upper - lower):
        return f"[{lower}, {upper}]".replace("inf", "Infinity")
    outside = [Fraction(mark) for mark in (bound, 1) if not lower <= mark <= upper]
    for digits in range(_DIGITS, 40):
        low = Decimal(lower).normalize(Context(digits, ROUND_FLOOR))
        high = Decimal(upper).normalize(Context(digits, ROUND_CEILING))
        if not any(Fraction(low) <= mark <= Fraction(high) for mark in outside):
            break
    ends = (f"{end:f}" if -6 < end.adjusted() < 16 else f"{end:e}" for end in (low, high))
    return f"[{', '.join(ends)}]"


def facts_of(result: Result) -> dict[str, str]:
    """What there is to say of it, by heading."""
    size, result = float(result.unit.size), in_its_unit(result)
    has_value = not (result.value is None or result.verdict or result.extremes)
    value = f"{result.value:.7g}" if has_value else ""
    enclosure = interval_text(result.lower, result.upper)
    facts = {
        "verdict": verdict_text(result.verdict),
        "value": result.unit.after(value),
        "confidence interval" if result.runs else "enclosure": result.unit.after(enclosure),
        "runs": f"{result.runs:,}" if result.runs else "",
        "vacuous": "a trigger holds in no reachable state" * result.vacuous,
        "reason": result.reason,
        "witness": "the start breaks it" * (result.witness == ()),
    }
    if result.extremes:
        for word in ("breaking",) if result.verdict else ("least", "greatest"):
            if choice := getattr(result.extremes, word):
                number = result.unit.after(f"{choice.value / size:.6g}")
                facts[word] = choice.text if result.verdict else f"{number}, with {choice.text}"
    return {name: text for name, text in facts.items() if text}


def facts_table(headings: Sequence[str], rows: Sequence[tuple[Sequence[str], Result]]) -> Table:
    """Each result after its own cells, with a column for each fact that any of them has."""
    facts = [facts_of(result) for _, result in rows]
    known = sorted({name for each in facts for name in each}, key=_FACTS.index)
    lines = [
        [*cells, *(each.get(name, "") for name in known)]
        for (cells, _), each in zip(rows, facts, strict=True)
    ]
    return Table([*headings, *known], lines, _ROWS)


@view.register
def _result_view(result: Result) -> View:
    yield facts_table((), [((), result)])
    yield warnings_table(result.warnings)
    yield witness_table(result, _NOTEBOOK_STEPS)


def witness_table(result: Result, most: int) -> Table:
    """Of a long run, the beginning and the end."""
    steps = list(enumerate(result.witness or (), 1))
    ends = steps if len(steps) <= most else steps[: most // 2] + steps[-(most // 2) :]
    rows = [(str(n), step.reaction, counts_text(step.state.items())) for n, step in ends]
    if len(ends) < len(steps):
        rows.insert(most // 2, ("…", f"{len(steps) - len(ends):,} more", ""))
    return Table(("step", "reaction", "counts after it"), rows)
