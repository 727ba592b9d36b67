"""From a verification or a design to the text of its page."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from crncheck import __version__
from crncheck.advice import with_flags
from crncheck.report.charts import gauge_of, short_number
from crncheck.report.curves.plan import curves_of
from crncheck.report.deadlines import deadlines_of
from crncheck.report.page import Page
from crncheck.report.reading import reading
from crncheck.report.remedies import blamed, rate_changes
from crncheck.report.sections import section_of
from csl.display import verdict_text, witness_table
from csl.logic.binding import scope_of
from csl.logic.dimensions import in_units
from csl.logic.printer import show
from csl.logic.responses import conjuncts
from ctmc import Budget, Chain, InputError, ModelWarning, Network
from ctmc.display import escaped, warnings_table
from ctmc.expr.binding import Kind, bind
from ctmc.expr.units import PURE, TIME
from ctmc.network.display import network_tables
from ctmc.network.units import gauge_for
from ctmc.statespace.explorer import network_of
from goals import GoalTree, Headroom, Outcome, Verification
from goals.diagram.drawing import BROADEST, diagram, status_text
from goals.outcome import BY_DEFINITION
from goals.tolerance import headroom_sentences, percent

if TYPE_CHECKING:
    from crncheck.watchdog import Design

_WITNESS_STEPS = 200
_STAYING_ON = (
    "P>=1 [ G (H<=pulse => P>=1-delta [ G[v,2*v] Alarm ]) ]",
    "Beyond the root goal: from v after the last heartbeat, even the largest, the alarm stays on "
    "for as long again.",
)


def verification_page(
    verification: Verification,
    model: Network | Chain,
    *,
    name: str = "the network",
    command: str | None = None,
    headroom: Headroom | None = None,
    budget: Budget | None = None,
) -> Page:
    """Make a page that tells a colleague what was verified.

    Parameters
    ----------
    verification
        As from `goals.verify`.
    model
        The network that was verified, or its chain.
    name
        What the page calls the network.
    command
        A command that makes the page again, to show on it.
    headroom
        As from `goals.largest_tolerance`, to show too.
    budget
        Limits on the plots. One that they do not allow is left out, and the page says so.

    Returns
    -------
    Page
        One file, which needs no network.

    Examples
    --------
    >>> import ctmc, goals
    >>> from crncheck import report
    >>> tree = goals.parse_tree('''
    ... root = "soon"
    ... parameters = { t = "time" }
    ... goals.soon.formula = "P>=0.9 [ F<=t A=0 ]"
    ... ''')
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> report.verification_page(goals.verify(tree, decay, {"t": 2}), decay).save("report.html")
    """
    if not isinstance(verification, Verification) or not (tree := verification.tree):
        raise InputError("expected a verification, as from goals.verify")
    outcomes, network = verification.goals, network_of(model)
    budget = budget or Budget()
    curves = curves_of(model, outcomes.values(), budget)
    deadlines = deadlines_of(model, verification, curves, budget)
    return _rendered(
        "verification.html",
        tree,
        outcomes,
        network,
        verification.values,
        name=name,
        command=command,
        verdict=verification.verdict,
        verification=verification,
        robustness=_robustness(verification, network, headroom),
        warnings=verification.warnings,
        blamed=blamed(tree, verification),
        rates=rate_changes(tree, verification, network, budget),
        course=_course(verification, network, budget),
        sections=[
            section_of(tree, outcomes, goal, curves, deadlines, network) for goal in outcomes
        ],
        constraints=[
            _row(tree, verification, constraint) for constraint in verification.constraints
        ],
    )


def _course(verification: Verification, network: Network, budget: Budget) -> str | None:
    """The fluid engine builds no chain to plot probabilities from, so its page has the amounts."""
    outcomes = verification.goals.values()
    if not any(outcome.engine == "fluid" for outcome in outcomes):
        return None
    from crncheck.report.figures import plot_course, png_of  # loads matplotlib

    figure = plot_course(network, [o.syntax for o in outcomes if o.syntax], budget)
    return b64encode(png_of(figure)).decode() if figure else None


def _robustness(verification: Verification, network: Network, headroom: Headroom | None) -> str:
    """What the verdicts say of other rates than the model's own."""
    sentences = []
    if network.uncertainty:
        names = ", ".join(network.uncertainty.names)
        sentences.append(f"The verdicts are for all values in the ranges of {names}.")
    if verification.tolerance:
        sentences.append(f"Each reaction's rate may be off by {percent(verification.tolerance)}.")
    sentences += ["Plots and tables show the middle of each range."] * bool(sentences)
    return " ".join(sentences + (headroom_sentences(headroom) if headroom else []))


def design_page(
    design: "Design",
    *,
    name: str = "watchdog.crn",
    command: str | None = None,
    budget: Budget | None = None,
) -> Page:
    """Make the page of a watchdog's design, whether the explicit engine certified it or bounds did.

    Parameters
    ----------
    design
        As from `watchdog.design`.
    name, command, budget
        As for `verification_page`.

    Returns
    -------
    Page
        One file, which needs no network.

    Examples
    --------
    >>> from crncheck import report, watchdog
    >>> design = watchdog.design(10, 40, 0.05, 0.05, 4, population=10**6)
    >>> report.design_page(design).save("design.html")
    """
    evidence, network = design.evidence, design.network
    if isinstance(evidence, Verification):
        return verification_page(evidence, network, name=name, command=command, budget=budget)
    from crncheck.report.bench import bench_context
    from crncheck.report.figures import plot_design, png_of  # loads matplotlib
    from crncheck.watchdog import goal_tree
    from crncheck.watchdog.designing.bench.recipe import Recipe

    tree = goal_tree()
    root = tree.goals[tree.root]
    bound = bind(root.formula, scope_of(network, design.values), Kind.TRUTH)
    claims = [(show(part), reading(part)) for part in conjuncts(in_units(bound, network))]
    bench = None
    if isinstance(design.blueprint, Recipe):
        bench = bench_context(design.blueprint, budget or Budget())
        claims.append(_STAYING_ON)
    return _rendered(
        "bench.html" if bench else "certificate.html",
        tree,
        {root.id: Outcome(verdict=evidence.verdict, formula=root.text)},
        network,
        design.values,
        name=name,
        command=command,
        verdict=evidence.verdict,
        warnings=network.warnings,
        risks=[
            {
                "formula": formula,
                "words": words,
                "event": risk.event,
                "verdict": risk.verdict,
                "bound": f"{Context(3, ROUND_CEILING).plus(Decimal(min(risk.bound, 1))):g}",
                "allowed": short_number(risk.allowed),
                "gauge": gauge_of(0.0, min(risk.bound, 1.0), "<=", risk.allowed),
            }
            for (formula, words), risk in zip(claims, evidence.risks, strict=True)
        ],
        bench=bench,
        picture=b64encode(png_of(plot_design(design))).decode(),
    )


@dataclass(frozen=True)
class _ConstraintRow:
    id: str
    text: str
    verdict: str
    numbers: str
    slack: str


def _row(tree: GoalTree, verification: Verification, name: str) -> _ConstraintRow:
    constraint, values = tree.constraints[name], verification.values
    slack = constraint.slack(values)
    sides = None if slack is None else constraint.sides(values)
    return _ConstraintRow(
        id=name,
        text=constraint.text,
        verdict="holds" if verification.constraints[name] else "fails",
        numbers=f"{short_number(sides[0])} {sides[1]} {short_number(sides[2])}" if sides else "",
        slack="" if slack is None else short_number(slack, signed=True),
    )


def _value_text(network: Network, value: Fraction, kind: str) -> str:
    unit = gauge_for(network.units, TIME if kind == "time" else getattr(value, "dimension", PURE))
    return unit.after(short_number(value / unit.size))


def _rendered(
    template: str,
    tree: GoalTree,
    outcomes: Mapping[str, Outcome],
    network: Network,
    values: Mapping[str, Fraction],
    warnings: Sequence[ModelWarning],
    **context: object,
) -> Page:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        finalize=lambda value: value if isinstance(value, Markup) else Markup(escaped(value)),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # Goals may be named anything, so their anchors are numbers.
    anchors = {goal: f"goal-{number}" for number, goal in enumerate(outcomes, 1)}
    # A page that a command wrote gives its advice in that command's flags.
    advised = environment.filters["advised"] = with_flags if context["command"] else str
    environment.globals.update(
        warnings=Markup(
            warnings_table([ModelWarning(w.kind, advised(w.message), w.place) for w in warnings])
        ),
        by_definition=BY_DEFINITION,
        anchors=anchors,
        clock=gauge_for(network.units, TIME),
        meanings={
            label: show(in_units(meaning, network)) for label, meaning in network.labels.items()
        },
        verdict_text=verdict_text,
        status_text=status_text,
        witness=lambda outcome: Markup(witness_table(outcome, _WITNESS_STEPS)),
    )
    broad = diagram(tree, outcomes, links=anchors)
    text = environment.get_template(template).render(
        context,
        version=__version__,
        top=tree.goals[next(iter(outcomes))],
        is_alone=len(outcomes) < len(tree.goals),
        broad=broad if broad.width <= BROADEST else None,
        outline=diagram(tree, outcomes, as_outline=True, links=anchors),
        network=network,
        tables=list(map(Markup, network_tables(network))),
        values=[
            (n, _value_text(network, value, tree.parameters[n]), tree.parameters[n])
            for n, value in values.items()
        ],
    )
    return Page(text)
