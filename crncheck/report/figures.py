"""The matplotlib figures that a page embeds. `crncheck.plots` offers them to users."""

import io
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from csl import Formula
from csl.logic.responses import as_comparison
from csl.logic.syntax import Expectation, Window
from ctmc import Budget, Error, Network, simulate
from ctmc.expr.syntax import Apply, Label, Literal, Name, walk
from ctmc.expr.units import TIME
from ctmc.network.units import gauge_for, gauge_of

if TYPE_CHECKING:
    from crncheck.watchdog import Design

_MOST_CURVES = 10
_Naming, _Timed = Name | Expectation, Window | Expectation


class NotebookFigure(Figure):
    """A notebook shows a plain figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return png_of(self)


def png_of(figure: Figure) -> bytes:
    figure.savefig(picture := io.BytesIO(), format="png", dpi=100)
    return picture.getvalue()


def plot_course(network: Network, formulas: Sequence[Formula], budget: Budget) -> Figure | None:
    """The rate equations for the species that bound formulas name, with their levels and times."""
    nodes = [node for formula in formulas for node in walk(formula)]
    labels = {node.name for node in nodes if isinstance(node, Label)} & network.labels.keys()
    nodes += [node for label in sorted(labels) for node in walk(network.labels[label])]
    names = [n.name if isinstance(n, Name) else n.reward for n in nodes if isinstance(n, _Naming)]
    species = [name for name in network.species if name in names][:_MOST_CURVES]
    ends = [n.high if isinstance(n, Window) else n.argument for n in nodes if isinstance(n, _Timed)]
    times = {float(end.value) for end in ends if isinstance(end, Literal) and end.value}
    if not (species and times):
        return None
    try:
        course = simulate(network, 1.1 * max(times), 200, method="ode", budget=budget)
    except Error:  # the verdicts stand without a picture
        return None
    figure = NotebookFigure(figsize=(8, 3.8), layout="constrained")
    axes, gauge = figure.subplots(), gauge_of(network, species[0])
    lines = {name: axes.plot(course.times, gauge.of(course.mean[name]))[0] for name in species}
    for node in nodes:
        match as_comparison(node) if isinstance(node, Apply) else None:
            case (Name(name) | Expectation(str(name), "I"), _, level) if name in lines:
                colour = lines[name].get_color()
                axes.axhline(float(level / gauge.size), color=colour, linestyle="--", linewidth=1)
    for time in times:
        axes.axvline(time, color="0.3", linestyle=":")
    axes.legend(lines.values(), species, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.set_xlabel(gauge_for(network.units, TIME).heading("time"))
    axes.set_ylabel(gauge.heading("concentration") if gauge.name else "molecules")
    axes.margins(x=0)
    return figure


def plot_design(design: "Design") -> Figure:
    """Draw a watchdog's alarm over time, against the client's two deadlines.

    Parameters
    ----------
    design
        As from `watchdog.design`.

    Returns
    -------
    Figure
        The alarm's probability or, for the bench, the amount of D.

    Examples
    --------
    >>> from crncheck import plots, watchdog
    >>> design = watchdog.design(10, 40, 0.05, 0.05, 4, population=10**6)
    >>> plots.plot_design(design).savefig("alarm.png")
    """
    from crncheck.watchdog.designing.curves import alarm_curves

    if design.network.units:
        return _plot_levels(design)
    times, least, most = alarm_curves(design)
    u, v, eps, delta = (float(design.values[name]) for name in ("u", "v", "eps", "delta"))
    figure = NotebookFigure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.fill_between(
        [0, u], eps, 1, color="C3", alpha=0.12, linewidth=0, label="too early or too late"
    )
    axes.fill_between([v, times[-1]], 0, 1 - delta, color="C3", alpha=0.12, linewidth=0)
    axes.fill_between(times, least, most, color="C0", alpha=0.3, linewidth=0)
    axes.plot(
        times, most, color="C0", label="this design" if least is most else "bounds on this design"
    )
    axes.plot(times, least, color="C0")
    _mark_deadlines(axes, u, v, "")
    axes.set(
        xlabel="time with no heartbeat",
        ylabel="probability of an alarm by then",
        xlim=(0, times[-1]),
    )
    figure.legend(loc="outside upper left", ncols=2, frameon=False)
    return figure


def _plot_levels(design: "Design") -> Figure:
    from crncheck.watchdog.designing.curves import level_curves

    curves = level_curves(design)
    times, level, top = curves.times, curves.level, max(3 * curves.level, 1.3 * curves.nominal[-1])
    u, v, g = (float(design.values[name]) for name in ("u", "v", "g"))
    figure = NotebookFigure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    forbidden = partial(axes.fill_between, color="C3", alpha=0.12, linewidth=0)
    forbidden([g, g + u], level, top, label="too early or too late")
    forbidden([v, times[-1]], 0, level)
    band = f"rates up to {curves.tolerance:.3g}% off"
    axes.fill_between(times, curves.least, curves.most, color="C0", alpha=0.3, lw=0, label=band)
    axes.plot(times, curves.nominal, color="C0", label="nominal")
    axes.axhline(level, color="0.3", linestyle="--", linewidth=1, label=f"alarm at {level:g} nM")
    _mark_deadlines(axes, g + u, v, f" {curves.unit}")
    axes.set(xlabel=f"time since the last heartbeat ({curves.unit})", xlim=(0, times[-1]))
    axes.set(ylabel="the alarm signal D (nM)", ylim=(0, top))
    figure.legend(loc="outside upper left", ncols=4, frameon=False)
    return figure


def _mark_deadlines(axes: Axes, silent: float, ringing: float, unit: str) -> None:
    """At the edges of the two forbidden regions."""
    place = axes.get_xaxis_transform()
    for time, words, height in ((silent, "silent until", 0.9), (ringing, "ringing by", 0.1)):
        axes.axvline(time, color="0.3", linestyle=":")
        text, side = f" {words} \n {time:.4g}{unit} ", "left" if time == ringing else "right"
        axes.text(time, height, text, transform=place, ha=side, va="center")
