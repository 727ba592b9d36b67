"""crncheck simulate"""

import math
import sys
import time
import warnings
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction

from crncheck.cli import files
from crncheck.cli.inputs import each_setting, model_of
from crncheck.cli.output import Report, printable
from ctmc import Budget, InputError, ModelWarning, Network, Simulation, simulate
from ctmc.expr.constants import given_number
from ctmc.expr.units import TIME
from ctmc.forecast import SlowSimulation
from ctmc.jit.kernels import Floats, Integers
from ctmc.simulation import caption_of, gauges_of, table_of

_FEW_RUNS = 5  # up to so many are drawn one by one
_ROWS_SHOWN, _CHOSEN_ROWS_SHOWN = 11, 50


def run(options: Namespace, budget: Budget) -> Report:
    if options.times is not None and "--steps" in options.given:
        raise InputError("give either --steps or --times, not both")
    network = model_of(options, whole=options.method == "exact")
    panels = [panel.replace(" ", "").split(",") for panel in options.show]
    names = [*network.species, *network.derived]
    files.check_outputs(options.csv, options.plot, options.events, inputs=[options.model])
    if options.plot or panels:
        from crncheck import plots

        files.plot_format(options.plot or "")
        plots.check_species(panels, names)
    interventions = _interventions(options.at, network)
    times = None if options.times is None else options.times.rstrip(", ").split(",")

    started = time.perf_counter()
    with _forecast_shown(), files.streamed(options.events) as events:
        simulation = simulate(
            network,
            None if options.until is None else _time("--until", options.until, network),
            options.steps,
            method=options.method,
            times=times and [_time("--times", text, network) for text in times],
            runs=options.runs,
            seed=options.seed,
            interventions=dict(interventions.items()),
            keep=options.runs if options.runs <= _FEW_RUNS else 0,
            events_to=events,
            budget=budget,
        )
    seconds = time.perf_counter() - started
    options.warnings = [
        *simulation.warnings,
        *_further_warnings(options, network, simulation, budget),
    ]
    if options.csv:
        files.write_csv(options.csv, _table(simulation))
    if options.plot:
        files.write_plot(
            options.plot, plots.plot_runs(simulation, panels, list(map(float, interventions)))
        )
    data = simulation.to_dict() | {"seconds": {"simulate": seconds}}
    shown = [name for panel in panels for name in panel] or names
    most = _CHOSEN_ROWS_SHOWN if times else _ROWS_SHOWN
    written = [options.csv, options.plot, options.events]
    return Report(data, lambda: _view(simulation, shown, most, written))


def _time(flag: str, text: str, network: Network) -> Fraction:
    try:
        return given_number(flag, text, network.units, TIME)
    except InputError as error:
        raise InputError(f"{flag} takes a time, not '{text}': {error.message}") from None


def _interventions(
    given: list[list[str]], network: Network
) -> dict[Fraction, list[dict[str, str]]]:
    """Settings for one time are made together, until one sets a species again."""
    found: dict[Fraction, list[dict[str, str]]] = {}
    for when, what in given:
        steps = found.setdefault(_time("--at", when, network), [{}])
        for name, value in each_setting(what, "--at", "SPECIES=COUNT", "--at 50 A=0"):
            if name in steps[-1]:
                steps.append({})
            steps[-1][name] = value
    return found


@contextmanager
def _forecast_shown() -> Iterator[None]:
    """Unlike other warnings, it cannot wait for the report."""

    def show(message: object, *_: object, **__: object) -> None:
        print(f"warning: {printable(str(message))}", file=sys.stderr, flush=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", SlowSimulation)
        warnings.showwarning = show
        yield


def _further_warnings(
    options: Namespace, network: Network, simulation: Simulation, budget: Budget
) -> Iterator[ModelWarning]:
    if simulation.method == "ode":
        if options.runs > 1:
            yield ModelWarning(
                "unused-option", "the rate equations have no runs, so --runs is idle"
            )
    elif network.caps:
        from csl.caps import likely_caps

        yield from likely_caps(network, Fraction(simulation.times[-1]), budget)


def _lists(columns: Mapping[str, Floats | Integers]) -> dict[str, list[float | None]]:
    """A quantity that has no value at some time is None there."""
    return {
        name: [value if math.isfinite(value) else None for value in values.tolist()]
        for name, values in columns.items()
    }


def _table(simulation: Simulation) -> Iterator[list[object]]:
    """The amounts of one run; else their means, and the standard deviations if there are any."""
    clock, gauges = gauges_of(simulation)
    parts: dict[str, Mapping[str, Floats | Integers]] = {
        "-mean" if simulation.runs else "": simulation.mean,
        "-sd": simulation.sd or {},
    }
    if simulation.runs == 1:
        parts = {"": {name: rows[0] for name, rows in simulation.samples.items()}}
    columns = {
        gauges[name].heading(name + kind): gauges[name].of(values)
        for kind, part in parts.items()
        for name, values in part.items()
    }
    yield [clock.heading("time"), *columns]
    yield from map(list, zip(simulation.times.tolist(), *_lists(columns).values(), strict=True))


def _view(
    simulation: Simulation, species: list[str], most: int, written: list[str | None]
) -> Iterator[str]:
    yield caption_of(simulation)
    if any(written):
        yield "Wrote " + printable(" and ".join(filter(None, written))) + "."
        return
    table = table_of(simulation, species, most)
    lines = [[printable(str(cell)) for cell in line] for line in (table.headings, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    yield from ("  ".join(map(str.rjust, line, widths)) for line in lines)
    if len(table.rows) < len(simulation.times):
        yield "--csv FILE or --json gives every step."
