"""crncheck sweep"""

from argparse import Namespace
from collections.abc import Iterator

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from crncheck.advice import with_flags
from crncheck.cli import files, views
from crncheck.cli.inputs import constants_of
from crncheck.cli.jobs import job_of, sampling_text
from crncheck.cli.output import Report, status_of
from crncheck.cli.trees import tree_job_of
from crncheck.grids import axes_of, value_text
from crncheck.jobs import Job
from crncheck.sweeping import Sweep, rows_of, swept
from crncheck.tree_jobs import TreeJob
from csl.checking import titles_of
from ctmc import Budget, InputError


def run(options: Namespace, budget: Budget) -> Report:
    job, axes = _job(options), axes_of(constants_of(options))
    inputs = options.model, options.properties, options.goals, options.values
    files.check_outputs(options.csv, options.plot, inputs=inputs)
    ranges = sum(len(values) > 1 for values in axes.values())
    if options.plot and files.plot_format(options.plot) and ranges not in (1, 2):
        raise InputError("--plot draws one range as a curve, or two as a heat map")
    found = swept(job, axes, budget)

    def write() -> None:
        if options.csv:
            rows = ([*row, why and with_flags(str(why))] for *row, why in rows_of(found))
            files.write_csv(options.csv, rows)
        if options.plot:
            from crncheck.plots import plot_sweep

            files.write_plot(options.plot, plot_sweep(found))

    return Report(
        found.to_dict(),
        lambda: _view(job, found),
        status_of(found.verdict),
        write=write,
        warnings=found.warnings,
    )


def _job(options: Namespace) -> Job | TreeJob:
    if options.goals is not None:
        return tree_job_of(options)
    if options.values or options.goal or options.direct:
        raise InputError("--values, --goal and --direct are for a tree; name one with --goals")
    return job_of(options)


def _view(job: Job | TreeJob, found: Sweep) -> Iterator[RenderableType]:
    if job.method.engine == "statistical":
        yield Text(sampling_text(job.method.sampling), "dim")
    table = Table(box=None, pad_edge=False)
    for heading in (*found.axes, *titles_of(job.properties)):
        table.add_column(views.plain(heading), overflow="fold")
    for point in found.points:
        cells = [Text(value_text(value)) for value in point.constants.values()]
        for result in point.results:
            details = filter(
                None, (views.enclosure_text(result), result.reason and f"({result.reason})")
            )
            words = [views.verdict_text(result.verdict), *map(views.plain, details)]
            cells.append(Text(" ").join(word for word in words if word))
        table.add_row(*cells)
    yield table
