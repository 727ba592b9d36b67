"""crncheck sweep"""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from crncheck.advice import with_flags
from crncheck.checking import Checked, Task
from crncheck.cli import files, views
from crncheck.cli.inputs import constants_of
from crncheck.cli.jobs import job_of, results_data, sampling_text
from crncheck.cli.output import Report, error_data, status_of
from crncheck.cli.trees import tree_job_of
from crncheck.cli.verification import verification_report
from crncheck.sweeping import Axes, Measured, Point, axes_of, sweep, value_text
from crncheck.verifying import TreeJob, Verified
from csl import Formula, Result
from csl.logic.syntax import Expectation, Window
from csl.result import in_its_unit
from ctmc import Budget, InputError, ModelWarning
from ctmc.expr.constants import given_value
from ctmc.expr.syntax import Name, Value, walk
from ctmc.expr.units import TIME, Units, units_data
from ctmc.network.units import gauge_for


def run(options: Namespace, budget: Budget) -> Report:
    job, axes = _task(options), axes_of(constants_of(options))
    swept = {name: values for name, values in axes.items() if len(values) > 1}
    inputs = options.model, options.properties, options.goals, options.values
    files.check_outputs(options.csv, options.plot, inputs=inputs)
    if options.plot and files.plot_format(options.plot) and len(swept) not in (1, 2):
        raise InputError("--plot draws one range as a curve, or two as a heat map")
    points = sweep(job, axes, options.scheduler, budget)
    if all(isinstance(point.outcome, InputError) for point in points):
        assert isinstance(points[0].outcome, InputError)
        raise points[0].outcome

    results = [_results(job, point) for point in points]

    units = next((p.outcome.units for p in points if isinstance(p.outcome, Checked)), None)

    def write() -> None:
        if options.csv:
            files.write_csv(options.csv, _rows(job, axes, points))
        if options.plot:
            from crncheck.plots import plot_sweep

            titles = [checked.name or checked.text for checked in job.properties]
            formulas: list[Formula | None] = [checked.formula for checked in job.properties]
            if isinstance(job, TreeJob) and not job.goal:
                titles, formulas = [f"Where the goal tree of '{titles[0]}' holds"], [None]
            clock, times = gauge_for(units, TIME), _times(job)
            headings = [clock.heading(h) if h in times else h for h in _headings(swept)]
            grids = (sorted(map(float, values)) for values in swept.values())
            numbers = dict(zip(headings, grids, strict=True))
            in_order = sorted(points, key=lambda point: list(point.constants.values()))
            heights = [list(map(in_its_unit, _results(job, point))) for point in in_order]
            files.write_plot(options.plot, plot_sweep(numbers, titles, heights, formulas))

    data = [
        {
            "constants": {
                n: _plain(_converted(v, point, units)) for n, v in point.constants.items()
            },
            "results": results_data(job.properties, found),
            "error": error_data(point.error) if point.error else None,
        }
        | (_tree_data(job, point) if isinstance(job, TreeJob) else {})
        for point, found in zip(points, results, strict=True)
    ]
    status = status_of(*(result.verdict for found in results for result in found))
    seed = job.sampling.seed if job.sampling else None
    return Report(
        {"points": data, "seed": seed, "units": units_data(units)},
        lambda: _view(job, axes, points),
        status,
        write=write,
        warnings=list(_warnings(points, list(swept))),
    )


def _task(options: Namespace) -> Task:
    if options.goals is not None:
        return tree_job_of(options)
    if options.values or options.goal or options.direct:
        raise InputError("--values, --goal and --direct are for a tree; name one with --goals")
    return job_of(options)


def _tree_data(job: TreeJob, point: Point) -> dict[str, object]:
    if isinstance(point.outcome, Verified):
        return dict(verification_report(job.tree, point.outcome.verification).data)
    return {"verdict": "unknown", "goals": [], "constraints": []}


def _warnings(points: list[Point], swept: list[str]) -> Iterator[ModelWarning]:
    """One that is not true of every point says at which it is."""
    checked = [(p, p.outcome.warnings) for p in points if isinstance(p.outcome, Checked)]
    found = Counter(warning for _, warnings in checked for warning in set(warnings))
    for point, warnings in checked:
        for warning in warnings:
            if found[warning] == len(checked):
                yield warning
            else:
                where = ", ".join(f"{n}={value_text(point.constants[n])}" for n in swept)
                yield ModelWarning(warning.kind, f"at {where}, {warning.message}", warning.place)


def _headings(axes: Axes) -> list[str]:
    return [f"{n} ({v[0].unit})" if isinstance(v[0], Measured) else n for n, v in axes.items()]


def _times(job: Task) -> set[str]:
    """The names that stand for times, so that a bare number is in the model's unit of time."""
    if isinstance(job, TreeJob):
        return {name for name, kind in job.tree.parameters.items() if kind == "time"}
    nodes = [node for checked in job.properties for node in walk(checked.formula)]
    ends = [end for node in nodes if isinstance(node, Window) for end in (node.low, node.high)]
    ends += [n.argument for n in nodes if isinstance(n, Expectation) and n.measure != "F"]
    return {end.name for end in ends if isinstance(end, Name)}


def _converted(value: Value, point: Point, usual: Units | None) -> Value:
    """To molecules and the model's unit of time."""
    units = point.outcome.units if isinstance(point.outcome, Checked) else usual
    if isinstance(value, Measured):
        with suppress(InputError):  # then the point has that for its error
            return given_value("a constant", value_text(value), units)
    return value


def _plain(value: Value) -> float:
    """For JSON and CSV, which have no fractions."""
    if isinstance(value, bool):
        return value
    return int(value) if value.denominator == 1 or abs(value) > 2**53 else float(value)


def _results(job: Task, point: Point) -> list[Result]:
    if isinstance(point.outcome, Checked):
        return point.outcome.results
    return [Result(verdict="unknown", reason=point.outcome.message)] * len(job.properties)


def _rows(job: Task, axes: Axes, points: list[Point]) -> Iterator[list[object]]:
    yield [*_headings(axes), "property", "verdict", "value", "lower", "upper", "reason"]
    for point in points:
        constants = list(map(_plain, point.constants.values()))
        for checked, result in zip(job.properties, _results(job, point), strict=True):
            shown = in_its_unit(result)
            numbers = shown.value, shown.lower, shown.upper
            yield [
                *constants,
                shown.unit.heading(checked.name or checked.text),
                result.verdict,
                *numbers,
                result.reason and with_flags(result.reason),
            ]


def _view(job: Task, axes: Axes, points: list[Point]) -> Iterator[RenderableType]:
    if job.sampling:
        yield Text(sampling_text(job.sampling), "dim")
    table = Table(box=None, pad_edge=False)
    for heading in (*axes, *(checked.name or checked.text for checked in job.properties)):
        table.add_column(views.plain(heading), overflow="fold")
    for point in points:
        cells = [Text(value_text(value)) for value in point.constants.values()]
        for result in _results(job, point):
            details = filter(
                None, (views.enclosure_text(result), result.reason and f"({result.reason})")
            )
            words = [views.verdict_text(result.verdict), *map(views.plain, details)]
            cells.append(Text(" ").join(word for word in words if word))
        table.add_row(*cells)
    yield table
