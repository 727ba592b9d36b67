"""crncheck check"""

from argparse import Namespace
from collections.abc import Iterator

from rich.text import Text

from crncheck.cli import views
from crncheck.cli.inputs import constants_of
from crncheck.cli.jobs import job_of, sampling_text
from crncheck.cli.output import Report, status_of
from csl import Result
from csl.logic.parser import Property
from ctmc import Budget
from ctmc.display import counted


def run(options: Namespace, budget: Budget) -> Report:
    job = job_of(options)
    outcome = job.run(constants_of(options), budget)
    found = outcome.results

    def view() -> Iterator[Text]:
        size = views.size_text(found.states, found.transitions)
        yield Text(sampling_text(job.method.sampling) if found.confidence else size, "dim")
        for checked, result in zip(found.properties, found.results, strict=True):
            yield from _lines(checked, result)

    status = status_of(found.verdict)
    return Report(found.to_dict(), view, status, limit=outcome.limit, warnings=found.warnings)


def _lines(checked: Property, result: Result) -> Iterator[Text]:
    yield Text()
    yield views.plain(f'"{checked.name}": {checked.text}' if checked.name else checked.text, "bold")
    line = Text("  ") + views.verdict_text(result.verdict)
    if enclosure := views.enclosure_text(result):
        line += f", with the value {enclosure}" if result.verdict else enclosure
    if result.runs:
        line += f", from {counted(result.runs, 'run')}"
        line += f", of which {result.undecided:,} undecided" if result.undecided else ""
    yield line
    if result.verdict in (None, "unknown"):
        yield from views.extremes_lines(result)
    yield from views.notes(result)
