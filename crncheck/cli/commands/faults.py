"""crncheck faults"""

from argparse import Namespace
from collections.abc import Iterator

from rich.text import Text

from crncheck.cli import views
from crncheck.cli.inputs import settings_in
from crncheck.cli.output import Report, status_of
from crncheck.cli.trees import instance_for, tree_of
from ctmc import Budget, Network
from ctmc.expr.constants import given_value
from goals import Fault, FaultAnalysis, GoalTree, inject, single_faults
from goals.faults import reactions_in, reactions_named


def run(options: Namespace, budget: Budget) -> Report:
    tree = tree_of(options.goals)
    instance = instance_for(tree, options)
    network, values = instance.network, instance.values
    faults = list(_named_faults(options, network))
    if options.kinds or not faults:
        every = single_faults(network, options.factor)
        faults += [fault for fault in every if fault.kind in (options.kinds or [fault.kind])]
    analysis = inject(
        tree, network, values, faults, goal=options.goal, tolerance=options.tolerance, budget=budget
    )
    return Report(
        analysis.to_dict(),
        lambda: _view(tree, analysis),
        status_of(analysis.verdict),
        warnings=analysis.baseline.warnings,
    )


def _named_faults(options: Namespace, network: Network) -> Iterator[Fault]:
    for text in options.lose:
        yield from (Fault.lost(network, r) for r in reactions_named(network, text))
    for text, factor in options.scale:
        exact = given_value("the factor", factor)
        if text.isidentifier():
            yield Fault.constant(network, text, exact)
        else:
            yield from (Fault.rate(network, r, exact) for r in reactions_named(network, text))
    for text in options.leak:
        yield from (Fault.leak(network, r) for r in reactions_in(network, text))
    for text in options.start:
        settings = settings_in([text], "--start", "SPECIES=COUNT", "--start A=0")
        yield from (Fault.start(network, species, count) for species, count in settings.items())


def _view(tree: GoalTree, analysis: FaultAnalysis) -> Iterator[Text]:
    yield Text("With no fault: ") + views.verdict_text(analysis.baseline.verdict)
    if analysis.baseline.verdict != "holds":
        yield Text("Only the goals that hold with no fault are listed below.")
    yield Text()
    for impact in analysis.impacts:
        if impact.verdict == "holds" and not impact.vacuous:
            yield views.plain(f"{impact.fault.description}: breaks nothing", "dim")
            continue
        yield views.plain(f"{impact.fault.description}:", "bold")
        for name, outcome in impact.broken.items():
            agent = tree.goals[name].agent
            yield views.plain(f"  breaks {name}" + (f", a goal of {agent}" if agent else ""))
            if outcome.extremes and outcome.extremes.breaking:
                yield views.plain(f"    with {outcome.extremes.breaking.text}")
        if impact.vacuous:
            yield views.plain(f"  leaves vacuous: {', '.join(impact.vacuous)}", "yellow")
        if impact.undecided:
            why = impact.reason or ", ".join(impact.undecided)
            yield views.plain(f"  unknown: {why}", "yellow")
    harmful = sum(impact.verdict == "fails" for impact in analysis.impacts)
    yield Text(f"\nFaults that break a goal: {harmful} of {len(analysis.impacts)}.")
    for agent in dict.fromkeys(agent for impact in analysis.impacts for agent in impact.agents):
        yield views.plain(f"  {agent}: {sum(agent in i.agents for i in analysis.impacts)}")
