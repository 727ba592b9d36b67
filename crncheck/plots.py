"""Plots. Each function returns a matplotlib figure, which needs no screen."""

import textwrap
from collections.abc import Sequence
from itertools import count

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from crncheck.report.curves.plan import curves_for
from crncheck.report.curves.question import questions_in
from crncheck.report.figures import NotebookFigure, plot_design
from crncheck.report.reading import in_words, quantity_name
from crncheck.sweeping import Sweep, ranges_of, subjects_of
from csl import Formula, Result, parse
from csl.logic.binding import scope_of
from csl.logic.dimensions import in_units
from csl.logic.printer import show
from csl.logic.properties import refuse_other_values
from csl.logic.responses import as_response
from csl.logic.syntax import Threshold
from csl.result import in_its_unit
from ctmc import Budget, Chain, Distribution, InputError, Network, Simulation
from ctmc.errors import suggestion
from ctmc.expr.binding import infer
from ctmc.expr.constants import Given, given_value
from ctmc.expr.exact import evaluate_constant
from ctmc.expr.syntax import names
from ctmc.expr.units import TIME
from ctmc.network.units import Gauge, gauge_for, gauge_of
from ctmc.simulation import gauges_of
from ctmc.statespace.explorer import network_of
from goals import Outcome

__all__ = ["plot_design", "plot_distribution", "plot_probability", "plot_runs", "plot_sweep"]

_MOST_PANELS, _MOST_CURVES, _MOST_BARS, _MOST_TICKS = 4, 10, 8000, 10
_VISIBLE = 1e-4  # a probability, beside the greatest


def plot_probability(
    model: Network | Chain,
    formula: str | Formula,
    constants: Given | None = None,
    *,
    budget: Budget | None = None,
) -> Figure:
    """Draw the probability in a query or a goal as its time bound varies.

    For a goal with a trigger, it is that in the worst state where the trigger holds.

    Parameters
    ----------
    model
        A network, or its chain if that is built already.
    formula
        It needs a `P` with a time bound.
    constants
        Values for the names in the formula.
    budget
        Limits on the work. By default, all cores and the memory that is free.

    Returns
    -------
    Figure
        With a panel for each such `P`.

    Examples
    --------
    >>> import ctmc
    >>> from crncheck import plots
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> plots.plot_probability(decay, "P=? [ F<=2 A=0 ]").savefig("decay.png")
    """
    network = network_of(model)
    units = network.units
    values = {name: given_value(name, value, units) for name, value in (constants or {}).items()}
    refuse_other_values(network, values)
    written = formula if isinstance(formula, Formula) else parse(formula)
    questions = questions_in(infer(written, scope_of(network, values))[0])
    if not questions:
        raise InputError("a plot needs a P with a time bound, as in 'P=? [ F<=10 A=0 ]'")
    curves = curves_for(model, dict.fromkeys(questions, True), budget or Budget())
    figure = NotebookFigure(figsize=(7, 3.4 * len(questions)), layout="constrained")
    for axes, question in zip(
        figure.subplots(len(questions), squeeze=False)[:, 0], questions, strict=True
    ):
        title = show(in_units(question.at(question.deadline), network))
        if question.trigger:
            title += f", at worst where {show(in_units(question.trigger, network))}"
        axes.set_title(textwrap.fill(title, 70), parse_math=False, fontsize="medium", loc="left")
        if isinstance(curve := curves[question], str):
            axes.text(0.5, 0.5, textwrap.fill(f"No curve: {curve}.", 60), ha="center")
            continue
        axes.fill_between(curve.times, curve.lower, curve.upper, alpha=0.25, linewidth=0)
        axes.plot(curve.times, (curve.lower + curve.upper) / 2, "o:" if curve.is_sparse else "-")
        axes.axvline(float(question.deadline), color="0.4", linestyle=":", linewidth=1)
        if question.bound is not None:
            _mark_bound(axes, question.comparison or "", float(question.bound))
            axes.legend(frameon=False)
        varied = "time at which the window opens" if question.slides else "time bound"
        axes.set_xlabel(gauge_for(units, TIME).heading(varied))
        axes.set_ylabel("probability")
        axes.margins(x=0)
    return figure


def plot_runs(
    simulation: Simulation,
    panels: Sequence[Sequence[str]] | None = None,
    marks: Sequence[float] = (),
) -> Figure:
    """Draw amounts over time: the runs themselves if all were kept, or else their mean and spread.

    Parameters
    ----------
    simulation
        As from `ctmc.simulate`.
    panels
        A list of species for each. By default, species of like size share a panel.
    marks
        Times to point out.

    Returns
    -------
    Figure
        In nM, if the model has a volume.

    Examples
    --------
    >>> import ctmc
    >>> from crncheck import plots
    >>> run = ctmc.simulate(ctmc.parse_network("A -> B; A @initial 50"), until=3)
    >>> len(plots.plot_runs(run, [["A"], ["B"]]).axes)
    2
    """
    panels = panels or _by_size(simulation)
    check_species(panels, list(simulation.mean))
    figure = NotebookFigure(figsize=(10, 1.2 + 2 * len(panels)), layout="constrained")
    clock, gauges = gauges_of(simulation)
    column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    colours = (f"C{i}" for i in count())
    for axes, species in zip(column, panels, strict=True):
        curves = [_draw(axes, simulation, name, gauges[name], next(colours)) for name in species]
        for time in marks:
            axes.axvline(time, color="0.4", linestyle=":", linewidth=1)
        axes.set_ylabel(", ".join(dict.fromkeys(_quantity(simulation, name) for name in species)))
        axes.margins(x=0)
        axes.legend(curves, species, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    column[-1].set_xlabel(clock.heading("time"))
    column[0].set_title(
        _caption(simulation) + "; dotted: an intervention" * bool(marks), loc="left"
    )
    return figure


def _quantity(simulation: Simulation, name: str) -> str:
    gauge = gauges_of(simulation)[1][name]
    if gauge.name == "nM":
        return gauge.heading("concentration")
    return "molecules" if name in simulation._molecular else gauge.heading("value")


def _caption(simulation: Simulation) -> str:
    if simulation.method == "ode":
        return "rate equations" + " ± standard deviation of the linear noise" * bool(simulation.sd)
    runs = "one run" if simulation.runs == 1 else f"{simulation.runs:,} runs"
    spread = "" if _all_kept(simulation) else ": mean ± standard deviation"
    return f"{runs}{spread} (seed {simulation.seed})"


def check_species(panels: Sequence[Sequence[str]], known: Sequence[str]) -> None:
    for name in (name for panel in panels for name in panel if name not in known):
        raise InputError(f"there is no species '{name}' to plot{suggestion(name, known)}")


def _all_kept(simulation: Simulation) -> bool:
    return any(len(rows) == simulation.runs for rows in simulation.samples.values())


def _draw(axes: Axes, simulation: Simulation, species: str, gauge: Gauge, colour: str) -> Line2D:
    times, mean = simulation.times, gauge.of(simulation.mean[species])
    if _all_kept(simulation):
        runs, alpha = gauge.of(simulation.samples[species].T), 1 if simulation.runs == 1 else 0.6
        return axes.plot(times, runs, color=colour, linewidth=1, alpha=alpha)[0]
    if simulation.sd:
        sd = gauge.of(simulation.sd[species])
        low = np.where(mean < 0, mean - sd, np.maximum(mean - sd, 0))
        axes.fill_between(times, low, mean + sd, color=colour, alpha=0.2, linewidth=0)
    return axes.plot(times, mean, color=colour)[0]


def _by_size(simulation: Simulation) -> list[list[str]]:
    """The species that change, the largest first."""
    means = {name: np.nan_to_num(mean) for name, mean in simulation.mean.items()}
    peaks = {name: mean.max() for name, mean in means.items() if np.ptp(mean)}
    panels: list[list[str]] = []
    for name in sorted(peaks, key=peaks.__getitem__, reverse=True):
        if not panels or len(panels[-1]) == _MOST_CURVES or peaks[name] < peaks[panels[-1][0]] / 10:
            panels.append([])
        panels[-1].append(name)
    return panels[:_MOST_PANELS] or [list(simulation.mean)[:_MOST_CURVES]]


def plot_distribution(found: Distribution, network: Network | None = None) -> Figure:
    """Draw bars for one species, with their upper bounds in a paler colour, or a map for two.

    Parameters
    ----------
    found
        As from `ctmc.distribution`.
    network
        If it is given and has units, the axes show concentrations.

    Returns
    -------
    Figure
        With one panel.

    Examples
    --------
    >>> import ctmc
    >>> from crncheck import plots
    >>> found = ctmc.distribution(ctmc.parse_network("A -> ; A @initial 20"), "A", 1)
    >>> plots.plot_distribution(found).axes[0].get_ylabel()
    'probability'
    """
    if len(found.species) > 2:
        raise InputError("a plot shows the distribution of one species or two")
    figure = NotebookFigure(figsize=(7.5, 4.5), layout="constrained")
    axes = figure.subplots()
    gauges = [gauge_of(network, name) if network else Gauge() for name in found.species]
    bare = "" if network and network.ranges else "molecules"
    labels = [
        Gauge(gauge.name or bare).heading(name)
        for gauge, name in zip(gauges, found.species, strict=True)
    ]
    labels.append("probability")
    highest = max((row.lower for row in found.rows), default=0.0)
    if rows := [row for row in found.rows if row.lower >= _VISIBLE * highest]:
        counts, most = np.array([row.counts for row in rows]), _MOST_BARS // len(gauges) ** 3
        edges = [
            np.arange(low - 0.5, high + (step := (high - low) // most + 1), step)
            for low, high in zip(counts.min(axis=0), counts.max(axis=0), strict=True)
        ]
        lower, upper = (
            np.histogramdd(counts, edges, weights=[row[end] for row in rows])[0] for end in (1, 2)
        )
        places = [edge / float(gauge.size) for edge, gauge in zip(edges, gauges, strict=True)]
        if (merged := round(np.prod([edge[1] - edge[0] for edge in edges]))) > 1:
            labels[-1] += f" of {merged:,} neighbouring counts"
        if len(places) == 1:
            axes.stairs(upper, *places, fill=True, color="C0", alpha=0.3)
            axes.stairs(lower, *places, fill=True, color="C0")
        else:
            mesh = axes.pcolormesh(*places, lower.T, cmap="Blues", vmin=0, rasterized=True)
            figure.colorbar(mesh, label=labels[-1])
    axes.set_xlabel(labels[0], parse_math=False)
    axes.set_ylabel(labels[1], parse_math=False)
    when = "in the long run"
    if found.time < np.inf:
        when = f"at time {gauge_for(network.units if network else None, TIME).text(found.time)}"
    title = f"The distribution {when}; each probability is known to within {found.width:.1e}"
    axes.set_title(title, loc="left", fontsize="medium")
    return figure


def plot_sweep(sweep: Sweep) -> Figure:
    """Draw a curve over one constant, or a heat map over two.

    Parameters
    ----------
    sweep
        As from `crncheck.sweep`.

    Returns
    -------
    Figure
        With a panel for each formula.

    Raises
    ------
    InputError
        Unless one constant varies, or two.

    Examples
    --------
    >>> import crncheck, ctmc
    >>> from crncheck import plots
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> found = crncheck.sweep(decay, "P=? [ F<=T A=0 ]", {"T": "0:0.5:2"})
    >>> plots.plot_sweep(found).axes[0].get_xlabel()
    'T'
    """
    if len(ranges := ranges_of(sweep)) not in (1, 2):
        raise InputError("a plot shows one range as a curve, or two as a heat map")
    titles, formulas = zip(*subjects_of(sweep), strict=True)
    in_order = sorted(sweep.points, key=lambda point: list(point.constants.values()))
    results = [list(map(in_its_unit, point.results)) for point in in_order]
    figure = NotebookFigure(figsize=(7.5, 4.5 * len(titles)), layout="constrained")
    headings, grids = list(ranges), list(ranges.values())
    for i, axes in enumerate(figure.subplots(len(titles), squeeze=False)[:, 0]):
        found, formula = [point[i] for point in results], formulas[i]
        words = in_words(formula) if formula else ""
        if formula and any(isinstance(result, Outcome) for result in found):
            _, formula = as_response(formula) or (None, formula)  # which a goal's number is of
        valued = [result for result in found if result.value is not None]
        heights = [_height(result, bool(valued)) for result in found]
        values, quantity = np.reshape(heights, list(map(len, grids))), "verdict"
        if valued:
            quantity = valued[0].unit.heading(quantity_name(formula) if formula else "value")
        if len(ranges) == 1:
            _draw_curve(axes, grids[0], values, found if valued else [], formula)
            axes.set_ylabel(quantity, parse_math=False)
        else:
            least, most = (None, None) if valued else (0, 2.5)
            mesh = axes.pcolormesh(
                *grids, values.T, cmap="YlGnBu", alpha=0.8, vmin=least, vmax=most
            )
            if valued:
                figure.colorbar(mesh).set_label(quantity, parse_math=False)
            axes.set_ylabel(headings[1])
            for axis, grid in zip((axes.xaxis, axes.yaxis), grids, strict=True):
                if len(grid) <= _MOST_TICKS:
                    axis.set_ticks(grid)
        _mark_verdicts(
            axes,
            found,
            *(np.meshgrid(*grids, indexing="ij") if len(ranges) == 2 else (grids[0], values)),
        )
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(0, -0.14), ncols=4, frameon=False)
        axes.set_xlabel(headings[0])
        lines = [textwrap.fill(text, 80) for text in (titles[i], words) if 0 < len(text) < 400]
        axes.set_title("\n".join(lines), parse_math=False, fontsize="medium", loc="left")
    return figure


def _draw_curve(
    axes: Axes, x: Sequence[float], y: ArrayLike, found: Sequence[Result], formula: Formula | None
) -> None:
    """With the enclosures as a band, which is wide over ranges. With none, it shows verdicts."""
    axes.plot(x, y, marker="." if found else "", linestyle="-" if found else "")
    if not found:
        axes.set_yticks([0, 0.5, 1], ["fails", "unknown", "holds"])
        return
    lower, upper = np.array([(result.lower, result.upper) for result in found], float).T
    is_seen = (upper - lower > np.ptp(axes.get_ylim()) / 100).any()
    axes.fill_between(x, lower, upper, alpha=0.25, linewidth=0, label="bounds" if is_seen else "")
    match formula:
        case Threshold(_, comparison, bound) if not names(bound):
            _mark_bound(axes, comparison, float(evaluate_constant(bound, "a bound")))


def _mark_bound(axes: Axes, comparison: str, bound: float) -> None:
    label = f"needs {comparison} {bound:.12g}"
    axes.axhline(bound, color="C3", linestyle="--", linewidth=1, label=label)


def _height(result: Result, has_values: bool) -> float:
    """Its value or, where no point has one, a height for its verdict."""
    if has_values:
        return np.nan if result.value is None else result.value
    return {"holds": 1.0, "fails": 0.0}.get(result.verdict or "", 0.5)


def _mark_verdicts(axes: Axes, results: Sequence[Result], x: ArrayLike, y: ArrayLike) -> None:
    verdicts = np.array([str(result.verdict) for result in results])
    for verdict, marker in (("holds", "o"), ("fails", "x"), ("unknown", "$?$")):
        if (chosen := verdicts == verdict).any():
            places = np.ravel(x)[chosen], np.nan_to_num(np.ravel(y))[chosen]
            axes.scatter(*places, marker=marker, color="black", s=18, label=verdict, zorder=3)
