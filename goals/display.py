"""Goal trees, and what is found of them, for `print` and for notebooks."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from csl.display import interval_text, verdict_text
from ctmc.display import Picture, Table, View, view, warnings_table
from ctmc.expr.printer import show_number
from goals.diagram.drawing import BROADEST, diagram, status_text
from goals.findings import Proof, Refinement
from goals.injection import FaultAnalysis, Impact
from goals.outcome import Outcome, in_its_units
from goals.tolerance import Headroom, headroom_sentences, percent
from goals.tree import GoalTree
from goals.verification import Verification

_ROWS = 200


@view.register
def _tree_view(tree: GoalTree) -> View:
    yield Picture(lambda: _svg(tree, {}))
    yield Table(("goal", "formula"), [(g.id, g.text) for g in tree.goals.values()], _ROWS)
    constraints = [(constraint.id, constraint.text) for constraint in tree.constraints.values()]
    yield Table(("constraint", "condition"), constraints, _ROWS)


@view.register
def _verification_view(found: Verification) -> View:
    room = f", with each rate up to {percent(found.tolerance)} off" * bool(found.tolerance)
    yield f"Verdict: {verdict_text(found.verdict)}{room}"
    yield warnings_table(found.warnings)
    if tree := found.tree:
        yield Picture(lambda: _svg(tree, found.goals))
    rows = [row for name, outcome in found.goals.items() for row in _rows(name, outcome)]
    yield Table(("goal", "verdict", "enclosure", "needs"), rows, _ROWS)
    broken = [(name, verdict_text("fails")) for name, ok in found.constraints.items() if not ok]
    yield Table(("constraint", "verdict"), broken, _ROWS)
    notes = [(name, why) for name, outcome in found.goals.items() if (why := _why(outcome))]
    yield Table(("goal", "why"), notes, _ROWS)


@view.register
def _proof_view(proof: Proof) -> View:
    rows = [
        (r.goal, ", ".join(r.children), verdict_text(r.verdict), r.reason or ", ".join(r.rules))
        for r in proof.refinements
    ]
    yield f"Verdict: {verdict_text(proof.verdict)}"
    yield Table(("goal", "from", "verdict", "why"), rows, _ROWS)


@view.register
def _refinement_view(found: Refinement) -> View:
    yield f"{found.goal}, from {', '.join(found.children)}: {verdict_text(found.verdict)}"
    steps = [
        (number, step.claim, step.pattern or step.rule, ", ".join(map(str, step.premises)))
        for number, step in enumerate(found.steps, 1)
    ]
    yield Table(("step", "claim", "by", "from"), steps, _ROWS)
    missing = [(constraint, replaced or "") for constraint, replaced in found.missing.items()]
    yield Table(("missing constraint", "in place of"), missing, _ROWS)


@view.register
def _headroom_view(headroom: Headroom) -> View:
    yield from headroom_sentences(headroom)


@view.register
def _analysis_view(analysis: FaultAnalysis) -> View:
    yield f"With no fault: {verdict_text(analysis.baseline.verdict)}"
    yield _impacts_table(analysis.impacts)


@view.register
def _impact_view(impact: Impact) -> View:
    yield _impacts_table([impact])


def _impacts_table(impacts: Sequence[Impact]) -> Table:
    rows = [
        (i.fault.description, verdict_text(i.verdict), ", ".join(i.broken), ", ".join(i.agents))
        for i in impacts
    ]
    return Table(("fault", "verdict", "breaks", "agents"), rows, _ROWS)


def _rows(name: str, outcome: Outcome) -> Iterator[tuple[str, ...]]:
    amount, needs = in_its_units(outcome)
    sign, bound = needs or ("", Fraction(1))
    enclosure = interval_text(*(amount or (outcome.lower, outcome.upper)), bound)
    numbers = enclosure, sign and f"{sign} {show_number(bound)}"
    yield name, status_text(outcome), *(map(outcome.unit.after, numbers) if amount else numbers)
    for number, part in enumerate(() if outcome.proved else outcome.parts, 1):
        yield from _rows(f"{name}, part {number}", part)


def _why(outcome: Outcome) -> str | None:
    breaking = outcome.extremes and outcome.extremes.breaking
    return f"it fails with {breaking.text}" if breaking else outcome.reason


def _svg(tree: GoalTree, outcomes: Mapping[str, Outcome]) -> str:
    drawn = diagram(tree, outcomes)
    if drawn.width > BROADEST:
        drawn = diagram(tree, outcomes, as_outline=True)
    return drawn.svg.replace('style="', 'style="max-width:100%;', 1)
