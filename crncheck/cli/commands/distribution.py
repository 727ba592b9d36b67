"""crncheck distribution"""

import math
from argparse import Namespace
from collections.abc import Iterator

import numpy as np

from crncheck.cli import files
from crncheck.cli.inputs import model_of
from crncheck.cli.output import HOLDS, UNKNOWN, Report, printable
from crncheck.cli.views import size_text
from ctmc import Budget, Distribution, InputError, LimitError, Network, distribution
from ctmc.display import counted, interval_text
from ctmc.network.units import gauge_of

_ROWS_SHOWN, _BAR = 40, 30
_TAIL = 1e-4  # of the probability, at each end of a table for people


def run(options: Namespace, budget: Budget) -> Report:
    network = model_of(options)
    species = [name.strip() for name in options.of.split(",")]
    if len(species) > 2:
        raise InputError("--of takes one species or two, as in --of A,B")
    files.check_outputs(options.csv, options.plot, inputs=[options.model])
    files.plot_format(options.plot or "")
    time = math.inf if options.time.lower() in ("inf", "infinity") else options.time
    limit = None
    try:
        found = distribution(network, species, time, precision=options.precision, budget=budget)
    except LimitError as error:
        assert isinstance(error.so_far, Distribution)
        found, limit = error.so_far, error

    def write() -> None:
        if options.csv:
            files.write_csv(options.csv, _table(found, network))
        if options.plot:
            from crncheck.plots import plot_distribution

            files.write_plot(options.plot, plot_distribution(found, network))

    def view() -> Iterator[str]:
        yield size_text(found.states, found.transitions)
        if written := [path for path in (options.csv, options.plot) if path]:
            yield f"Wrote {printable(' and '.join(written))}."
        elif found.rows:
            yield from (_histogram if len(species) == 1 else _likeliest)(found, network)
        if found.reason and not limit:
            yield f"unknown: {printable(found.reason)}"

    data = found.to_dict()
    return Report(data, view, UNKNOWN if found.reason else HOLDS, write=write, limit=limit)


def _table(found: Distribution, network: Network) -> Iterator[list[object]]:
    """The counts, and then any concentrations."""
    gauges = {i: g for i, name in enumerate(found.species) if (g := gauge_of(network, name)).name}
    amounts = [gauge.heading(found.species[i]) for i, gauge in gauges.items()]
    yield [*found.species, "lower", "upper", *amounts]
    for counts, lower, upper in found.rows:
        yield [*counts, lower, upper, *(float(counts[i] / g.size) for i, g in gauges.items())]


def _histogram(found: Distribution, network: Network) -> Iterator[str]:
    """Neighbouring counts share a line if there are many, so that every peak shows."""
    counts = np.array([row.counts[0] for row in found.rows])
    lower, upper = np.array([row[1:] for row in found.rows]).T
    shown = np.ones(len(counts), bool)
    if len(counts) > _ROWS_SHOWN and (tail := _TAIL * lower.sum()):
        shown = (np.cumsum(lower) > tail) & (np.cumsum(lower[::-1])[::-1] > tail)
    span = int(np.ptp(counts[shown])) + 1 if shown.sum() > _ROWS_SHOWN else 1
    widths = (digit * 10**power for power in range(20) for digit in (1, 2, 5))
    width = next(width for width in widths if span <= width * _ROWS_SHOWN)
    bins, gauge = counts // width, gauge_of(network, found.species[0])
    lines, heights = [], []
    for number in np.unique(bins[shown]).tolist():
        inside = bins == number
        ends = sorted({number * width, (number + 1) * width - 1})
        label = " to ".join(gauge.text(end) if gauge.name else str(end) for end in ends)
        least, most = math.fsum(lower[inside]), math.fsum(upper[inside])
        if width > 1:  # the sums are rounded, and counts with no row may lie among the others
            least *= 1 - 1e-15
            most = min((most + found.rest * (inside.sum() < width)) * (1 + 1e-15), 1.0)
        lines.append([label, interval_text(least, most, 7)])
        heights.append(least)
    yield from _with_bars([found.species[0], "probability"], lines, heights)
    yield _others(found, upper[~np.isin(bins, bins[shown])].tolist(), width > 1)


def _likeliest(found: Distribution, network: Network) -> Iterator[str]:
    rows = sorted(found.rows, key=lambda row: -row.lower)
    shown, gauges = sorted(rows[:_ROWS_SHOWN]), [gauge_of(network, name) for name in found.species]
    lines = [
        [
            *(g.text(n) if g.name else str(n) for g, n in zip(gauges, row.counts, strict=True)),
            interval_text(row.lower, row.upper, 7),
        ]
        for row in shown
    ]
    yield from _with_bars([*found.species, "probability"], lines, [row.lower for row in shown])
    yield _others(found, [row.upper for row in rows[_ROWS_SHOWN:]], False)


def _with_bars(headings: list[str], lines: list[list[str]], heights: list[float]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(headings, *lines, strict=True)]
    for (*counts, ends), height in zip([headings, *lines], [0.0, *heights], strict=True):
        bar = "#" * round(_BAR * height / (max(heights) or 1))
        cells = [*map(str.rjust, counts, widths), ends.ljust(widths[-1]), bar]
        yield printable("  ".join(cells).rstrip())


def _others(found: Distribution, hidden: list[float], is_grouped: bool) -> str:
    most = min(1.01 * (found.rest + math.fsum(hidden)), 1.0)  # so that three digits round it up
    text = f"All other counts together have at most {most:.3g}."
    if hidden or is_grouped:
        text += f" --csv FILE or --json gives all {counted(len(found.rows), 'row')}."
    return text
