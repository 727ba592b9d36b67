"""The report of a verification: the tree, with each goal's verdict, probability and margin."""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from crncheck.cli import views
from crncheck.cli.output import Report, status_of
from csl.display import interval_text
from ctmc.display import counted
from goals import GoalTree, Outcome, Verification
from goals.outcome import BY_DEFINITION, in_its_units

_COLUMNS = ("goal", "verdict", "probability", "needs", "margin", "agent")


def verification_report(tree: GoalTree, verification: Verification) -> Report:
    data, status = verification.to_dict(), status_of(verification.verdict)
    return Report(data, lambda: _view(tree, verification), status)


def _view(tree: GoalTree, verification: Verification) -> Iterator[RenderableType]:
    yield Text(views.size_text(verification.states, verification.transitions) + "\n", "dim")
    table = Table(box=None, pad_edge=False, padding=(0, 1, 0, 0), header_style="dim")
    for heading in _COLUMNS:
        table.add_column(heading, overflow="fold", no_wrap=heading not in ("goal", "agent"))
    for row in _rows(tree, verification, next(iter(verification.goals)), "", "", set()):
        table.add_row(*row)
    yield table

    told: set[str] = set()
    for name, outcome in reversed(list(verification.goals.items())):  # leaves have the most to say
        for part in outcome.parts or (outcome,):
            if part.formula not in told and (notes := list(_notes(part))):
                told.add(part.formula)
                yield Text("\n") + views.plain(f"{name}: {part.formula}", "bold")
                yield from notes
    yield Text()
    for name, holds in verification.constraints.items():
        if not holds:
            line = f"The constraint {name} fails: {tree.constraints[name].text}"
            if sides := tree.constraints[name].sides(verification.values):
                line += f", which is {_decimal(sides[0])} {sides[1]} {_decimal(sides[2])}"
            yield views.plain(line, "red")
    yield Text(_tally(verification) + " Verdict: ") + views.verdict_text(verification.verdict)


def _notes(outcome: Outcome) -> Iterator[Text]:
    if outcome.by_definition:
        yield Text(f"  by definition: {BY_DEFINITION}", "yellow")
    yield from views.notes(outcome)


def _rows(
    tree: GoalTree, verification: Verification, name: str, lead: str, indent: str, seen: set[str]
) -> Iterator[list[Text]]:
    """A goal's row, and those below it. A goal with two parents is spread out under the first."""
    goal, outcome = tree.goals[name], verification.goals[name]
    yield [views.plain(lead + name), *_cells(outcome), views.plain(goal.agent or "")]
    if name in seen:
        return
    seen.add(name)
    alternatives = goal.alternatives if len(verification.goals) > 1 else ()
    children = [child for refinement in alternatives for child in refinement]
    their_formulas = {
        part.formula
        for child in map(verification.goals.__getitem__, children)
        for part in child.parts or (child,)
    }
    if not outcome.proved and not their_formulas.issuperset(part.formula for part in outcome.parts):
        for number, part in enumerate(outcome.parts, 1):
            yield [Text(f"{indent}{'│' if children else ' '} part {number}", "dim"), *_cells(part)]
    left = len(children)
    for number, refinement in enumerate(alternatives):
        if len(alternatives) > 1:
            yield [Text(f"{indent}│ {'or' if number else 'either'}", "dim")]
        for child in refinement:
            left -= 1
            branch, below = ("├ ", "│ ") if left else ("└ ", "  ")
            yield from _rows(tree, verification, child, indent + branch, indent + below, seen)


def _cells(outcome: Outcome) -> list[Text]:
    probability = "by proof" * outcome.proved if outcome.value is None else _probability(outcome)
    needs = "" if outcome.bound is None else f"{outcome.comparison}{outcome.bound:.12g}"
    amount, needed = in_its_units(outcome)
    if amount and needed:
        probability = outcome.unit.after(_amount(*amount))
        needs = outcome.unit.after(needed[0] + _decimal(needed[1]))
    margin = "" if outcome.margin is None else f"{outcome.margin:+.2g}"
    mark = "vacuous" * outcome.vacuous or "by definition" * outcome.by_definition
    shown = Text(mark, "yellow") if mark else Text(probability)
    return [views.verdict_text(outcome.verdict), shown, Text(needs), Text(margin)]


def _probability(outcome: Outcome) -> str:
    assert outcome.lower is not None and outcome.upper is not None
    if outcome.lower == outcome.upper:
        return f"{outcome.lower:.7g}"
    if outcome.upper - outcome.lower > 1e-6:
        low, high = math.floor(outcome.lower * 1000), math.ceil(outcome.upper * 1000)
        return f"{low / 1000:.3f} to {high / 1000:.3f}"
    if outcome.upper > 1e-4:
        return f"{outcome.probability:.7f}"
    if outcome.upper > 1.001 * outcome.lower:  # its digits are not known
        return f"up to {Context(2, ROUND_CEILING).plus(Decimal(outcome.upper)):e}"
    return f"{outcome.probability:.3e}"


def _amount(lower: float, upper: float) -> str:
    """It shares the column of the probabilities, so it says that it is none."""
    if 0 < upper - lower < 1e-5 * min(abs(lower), abs(upper)):
        return f"value {(lower + upper) / 2:.5g}"
    return f"value {interval_text(lower, upper).removeprefix('exactly ')}"


def _decimal(number: Fraction) -> str:
    return f"{Context(prec=12).divide(number.numerator, number.denominator):g}"


def _tally(verification: Verification) -> str:
    verdicts = [outcome.verdict for outcome in verification.goals.values()]
    tally = f"{verdicts.count('holds')} of {counted(len(verdicts), 'goal')}"
    if kept := list(verification.constraints.values()):
        tally += f" and {sum(kept)} of {counted(len(kept), 'constraint')}"
    return f"Holding: {tally}."
