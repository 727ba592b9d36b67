"""crncheck fit"""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rich.console import RenderableType
from rich.text import Text

from crncheck.cli import files, views
from crncheck.cli.output import Report, status_of
from crncheck.cli.trees import instance_for, tree_of
from crncheck.cli.verification import verification_report
from ctmc import Budget
from ctmc.source import Source
from goals import fit
from goals.fitting import conflict_text
from goals.values import read_values


def run(options: Namespace, budget: Budget) -> Report:
    tree = tree_of(options.goals)
    instance = instance_for(tree, options)
    network, values = instance.network, instance.values
    files.check_outputs(options.out, inputs=(options.model, options.goals, options.values))
    found = fit(tree, network, values, tolerance=options.tolerance, budget=budget)
    kept = (
        read_values(values, tree.parameters, (), network.units)
        if isinstance(values, Source)
        else {}
    )
    new = replace(found, values={n: v for n, v in found.values.items() if n not in kept})
    head = values.text.rstrip() + "\n\n" if isinstance(values, Source) else ""
    text = head + "# Found by crncheck fit\n" + new.values_text
    report, holds = verification_report(tree, found.verification), found.verdict == "holds"

    def view() -> Iterator[RenderableType]:
        if not holds:
            yield Text("No values were found with which the tree holds. The nearest miss:")
        yield from map(views.plain, [*new.values_text.splitlines(), ""])
        yield from report.view()
        yield views.plain(f"Wrote {options.out}." if holds else conflict_text(found))

    return Report(
        found.to_dict() | {"out": options.out if holds else None},
        view,
        status_of(found.verdict),
        write=(lambda: files.write_whole(Path(options.out), text)) if holds else None,
        warnings=found.verification.warnings,
    )
