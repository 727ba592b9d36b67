"""Formulas or a goal tree over a grid of constants."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import TYPE_CHECKING

from crncheck.grids import Axes, Grid, Measured, axes_of, headings_of, plain_value, value_text
from crncheck.jobs import Found, Job, Model
from crncheck.tree_jobs import TreeJob
from csl import Formula, Result, Results
from csl.checking import Properties, property_file, titles_of
from csl.display import facts_table
from csl.engine import Method
from csl.logic.syntax import Expectation, Window
from csl.result import Judged, Verdict, all_hold, in_its_unit
from csl.statistical.sampling import Sampling
from ctmc import Budget, Error, InputError, ModelWarning, Network, source
from ctmc.display import View, view, warnings_table
from ctmc.errors import announce
from ctmc.expr.constants import given_value
from ctmc.expr.exact import Number
from ctmc.expr.syntax import Name, Value, walk
from ctmc.expr.units import TIME, Units, units_data
from ctmc.formats import read_model
from ctmc.network.units import gauge_for
from ctmc.parallel import attempts
from ctmc.records import load_pandas
from ctmc.statespace.explorer import network_of
from goals import GoalTree, Verification
from goals.values import Values

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Point:
    """What a sweep found at one point of its grid.

    Attributes
    ----------
    constants
        Their values here, in the units in which the grid gave them.
    results
        One for each formula, or one for the whole tree.
    verification
        That of the tree, or None.
    error
        The bad input or the limit that this point met, or None.

    Examples
    --------
    >>> import crncheck, ctmc
    >>> decay = ctmc.parse_network("const k = 1; A -> [k]; A @initial 1")
    >>> bad, good = crncheck.sweep(decay, "P>=1 [ F A=0 ]", {"k": [-1, 1]}).points
    >>> bad.error.message, good.results[0].verdict
    ("the rate constant of 'A ->' is negative", 'holds')
    """

    constants: Mapping[str, Value]
    results: Results
    verification: Verification | None = None
    error: Error | None = None


@dataclass(frozen=True)
class Sweep(Judged):
    """Answers over a grid of constants. `sweep` makes one, and `plots.plot_sweep` draws it.

    Attributes
    ----------
    axes
        The values of each constant.
    points
        One for each combination. The last constant varies fastest.
    seed
        That of the statistical engine, or None.
    warnings
        One that is not true of every point says at which it is.

    Examples
    --------
    >>> import crncheck, ctmc
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> found = crncheck.sweep(decay, "P>=0.9 [ F<=T A=0 ]", {"T": "1:3"})
    >>> [point.results.verdict for point in found.points], found.verdict
    (['fails', 'holds', 'holds'], 'fails')
    """

    axes: Axes
    points: tuple[Point, ...] = field(repr=False)
    seed: int | None = None
    warnings: tuple[ModelWarning, ...] = ()
    _tree: GoalTree | None = field(default=None, repr=False)
    _goal: str | None = field(default=None, repr=False)

    @property
    def verdict(self) -> Verdict:
        """The worst of the points' verdicts."""
        return all_hold(point.results.verdict for point in self.points)

    def to_frame(self) -> "pandas.DataFrame":
        """As a table, in the units that people read. It needs the extra `tables`.

        Returns
        -------
        pandas.DataFrame
            A row for each point and property.

        Examples
        --------
        >>> import crncheck, ctmc
        >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
        >>> list(crncheck.sweep(decay, "P=? [ F<=T A=0 ]", {"T": [1, 2]}).to_frame())
        ['T', 'property', 'verdict', 'value', 'lower', 'upper', 'reason']
        """
        headings, *rows = rows_of(self)
        return load_pandas().DataFrame(rows, columns=headings)

    def _data(self) -> dict[str, object]:
        usual, points = _units_of(self), []
        for point in self.points:
            units = point.results.units or usual
            data = {
                "constants": {name: _converted(v, units) for name, v in point.constants.items()},
                "results": point.results.to_dict()["results"],
                "error": point.error,
            }
            if point.verification is not None:
                data |= point.verification.to_dict()
            elif self._tree:
                data |= {"verdict": "unknown", "goals": [], "constraints": []}
            points.append(data)
        found = {"verdict": self.verdict, "points": points, "seed": self.seed}
        return found | {"units": units_data(usual), "warnings": self.warnings}


@view.register
def _sweep_view(found: Sweep) -> View:
    for number, (title, _) in enumerate(subjects_of(found)):
        rows = [
            (list(map(value_text, p.constants.values())), p.results[number]) for p in found.points
        ]
        yield title
        yield facts_table(list(found.axes), rows)
    yield warnings_table(found.warnings)


def subjects_of(found: Sweep) -> list[tuple[str, Formula | None]]:
    """The title and the formula of each result at a point. A whole tree has no formula."""
    if found._tree and not found._goal:
        return [(f"Where the goal tree of '{found._tree.root}' holds", None)]
    return [(p.name or p.text, p.formula) for p in found.points[0].results.properties]


def ranges_of(found: Sweep) -> dict[str, list[float]]:
    """The values of each constant that varies, in order, under its name and unit."""
    swept = {name: values for name, values in found.axes.items() if len(values) > 1}
    clock, times = gauge_for(_units_of(found), TIME), _times(found)
    headings = [clock.heading(h) if h in times else h for h in headings_of(swept)]
    return dict(zip(headings, (sorted(map(float, v)) for v in swept.values()), strict=True))


def _times(found: Sweep) -> set[str]:
    """The names that stand for times, so that a bare number is in the model's unit of time."""
    if found._tree:
        return {name for name, kind in found._tree.parameters.items() if kind == "time"}
    nodes = [node for p in found.points[0].results.properties for node in walk(p.formula)]
    ends = [end for node in nodes if isinstance(node, Window) for end in (node.low, node.high)]
    ends += [n.argument for n in nodes if isinstance(n, Expectation) and n.measure != "F"]
    return {end.name for end in ends if isinstance(end, Name)}


def _units_of(found: Sweep) -> Units | None:
    return next(filter(None, (point.results.units for point in found.points)), None)


def rows_of(found: Sweep) -> Iterator[list[object]]:
    """The headings, and then a row for each point and property, in the units that people read."""
    yield [*headings_of(found.axes), "property", "verdict", "value", "lower", "upper", "reason"]
    for point in found.points:
        constants = list(map(plain_value, point.constants.values()))
        for title, result in zip(titles_of(point.results.properties), point.results, strict=True):
            shown = in_its_unit(result)
            numbers = shown.value, shown.lower, shown.upper
            yield [*constants, shown.unit.heading(title), result.verdict, *numbers, result.reason]


def sweep(
    model: Network | source.FilePath,
    properties: Properties | GoalTree,
    grid: Grid,
    *,
    values: Values | None = None,
    goal: str | None = None,
    direct: bool = False,
    precision: float | None = None,
    engine: str = "auto",
    tolerance: Number | str | None = None,
    confidence: float = Sampling.confidence,
    seed: int | None = None,
    budget: Budget | None = None,
) -> Sweep:
    """Check formulas, or verify a tree, at each point of a grid of constants.

    Parameters
    ----------
    model
        A network, or the path of its file.
    properties
        Formulas, as for `csl.check_all`, or a goal tree.
    grid
        Values for constants of the model or the formulas, or for the tree's parameters. Each has a
        list, or text such as "1:0.5:3" for FROM:STEP:TO. They may have units.
    values, goal, direct
        For a tree, as for `goals.verify`.
    precision, engine, tolerance, confidence, seed
        As for `csl.check_all`.
    budget
        Limits on the work. The points are spread over its threads, or its cluster.

    Returns
    -------
    Sweep
        A point that meets an error is "unknown", and loses no other.

    Raises
    ------
    InputError
        If the grid is wrong or has over 100,000 points, or the input is bad at all of them.

    Examples
    --------
    The mean wait is 1 / k.

    >>> import crncheck, ctmc
    >>> decay = ctmc.parse_network("const k = 1; A -> [k]; A @initial 1")
    >>> found = crncheck.sweep(decay, 'R{"time"}=? [ F A=0 ]', {"k": [1, 2, 4]})
    >>> [round(point.results[0].value, 5) for point in found.points]
    [1.0, 0.5, 0.25]
    """
    maker: Model
    if isinstance(model, str | os.PathLike):
        maker = partial(read_model, source.read(model))
    else:
        maker = partial(_with_its_constants, network_of(model))
    method = Method.of(engine, precision, tolerance, confidence=confidence, seed=seed)
    job: Job | TreeJob
    if isinstance(properties, GoalTree):
        filed = source.read(values) if isinstance(values, str | os.PathLike) else values
        job = TreeJob(maker, properties, filed, method, goal, direct)
    elif values or goal or direct:
        raise InputError("values, goal and direct are for a tree, and these are formulas")
    else:
        job = Job(maker, property_file(properties), method)
    found = swept(job, axes_of(grid), budget or Budget())
    announce(found.warnings)
    return found


def swept(job: Job | TreeJob, axes: Axes, budget: Budget) -> Sweep:
    """A point that fails loses no other. If the input is bad at all of them, that is an error."""
    grid = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    texts = [{name: value_text(value) for name, value in point.items()} for point in grid]
    outcomes = attempts(partial(_found, job), texts, budget.changed(progress=None), job.threads)
    points: list[Point] = []
    budget.report("Sweeping", 0, len(grid))
    for constants, outcome in zip(grid, outcomes, strict=True):
        points.append(_point(job, constants, outcome))
        budget.report("Sweeping", len(points), len(grid))
    if points[0].error and all(isinstance(point.error, InputError) for point in points):
        raise points[0].error
    warnings = tuple(dict.fromkeys(_warnings(points, axes)))
    tree, goal = (job.tree, job.goal) if isinstance(job, TreeJob) else (None, None)
    return Sweep(axes, tuple(points), job.method.sampling.seed, warnings, tree, goal)


def _with_its_constants(network: Network, constants: Mapping[str, str]) -> Network:
    own = {name: text for name, text in constants.items() if name in network.constants}
    return network.with_constants(**own) if own else network


def _found(job: Job | TreeJob, constants: Mapping[str, str], budget: Budget) -> Found:
    if budget.expired():
        raise budget.out_of_time()
    return job.run(constants, budget)


def _point(job: Job | TreeJob, constants: Mapping[str, Value], outcome: Found | Error) -> Point:
    if isinstance(outcome, Error):
        unknown = [Result(verdict="unknown", reason=outcome.message)] * len(job.properties)
        results = Results(properties=tuple(job.properties), results=tuple(unknown))
        return Point(constants, results, error=outcome)
    verification = outcome.verification
    if verification is not None and isinstance(job, TreeJob):
        verification = replace(verification, tree=job.tree)
    return Point(constants, outcome.results, verification, outcome.limit)


def _warnings(points: list[Point], axes: Axes) -> Iterator[ModelWarning]:
    """One that is not true of every point says at which it is."""
    checked = [point for point in points if point.results.warnings or not point.error]
    found = Counter(warning for point in checked for warning in set(point.results.warnings))
    for point in checked:
        varied = (f"{n}={value_text(point.constants[n])}" for n in axes if len(axes[n]) > 1)
        where = ", ".join(varied)
        for warning in point.results.warnings:
            if found[warning] == len(checked):
                yield warning
            else:
                yield ModelWarning(warning.kind, f"at {where}, {warning.message}", warning.place)


def _converted(value: Value, units: Units | None) -> float:
    """To molecules and the model's unit of time."""
    if isinstance(value, Measured):
        with suppress(InputError):  # then the point has that for its error
            value = given_value("a constant", value_text(value), units)
    return plain_value(value)
