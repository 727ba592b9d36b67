"""A network's time course: by exact runs, or by its rate equations."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, TextIO

import numpy as np

from ctmc import ode
from ctmc.budget import Budget
from ctmc.display import Table, View, counted, view
from ctmc.errors import InputError, ModelWarning, announce, suggestion
from ctmc.expr.constants import given_number
from ctmc.expr.exact import Number
from ctmc.expr.units import TIME
from ctmc.forecast import Forecast
from ctmc.jit.kernels import Floats, Integers
from ctmc.network.interventions import Interventions, as_events
from ctmc.network.network import Network
from ctmc.network.protocols import PROTOCOLS, require
from ctmc.network.units import Gauge, gauge_for, gauge_of
from ctmc.network.warnings import warnings_of
from ctmc.records import Record, load_pandas
from ctmc.ssa.ensemble import sample
from ctmc.ssa.event_log import write_events
from ctmc.ssa.walker import Simulator, whole_number
from ctmc.statespace.chain import Chain
from ctmc.statespace.explorer import network_of

if TYPE_CHECKING:
    import pandas

_METHODS = ("exact", "ode")
_LONGEST = 10**290


@dataclass(frozen=True, kw_only=True)
class Simulation(Record):
    """A time course, in molecules and the model's unit of time. `simulate` makes one.

    Attributes
    ----------
    times
        Those of the samples.
    mean, sd
        By species and derived quantity, the mean and the standard deviation at each time. With the
        rate equations, `sd` is that of the linear noise approximation, or None where that does not
        apply.
    samples
        By species, a row of counts for each run that was kept.
    runs, events
        How many there were. The rate equations have none.
    seed
        It gives the same runs again.
    method
        "exact" or "ode".
    warnings
        What is suspect in the model.

    Examples
    --------
    >>> import ctmc
    >>> network = ctmc.parse_network("A -> B; A @initial 10")
    >>> found = ctmc.simulate(network, until=1, steps=2, runs=5, keep=5)
    >>> found.times.tolist(), found.samples["A"].shape
    ([0.0, 0.5, 1.0], (5, 3))
    """

    times: Floats
    mean: Mapping[str, Floats]
    sd: Mapping[str, Floats] | None
    samples: Mapping[str, Integers | Floats]
    runs: int
    events: int
    seed: int | None
    method: str = "exact"
    warnings: tuple[ModelWarning, ...] = ()
    _clock: Gauge = field(default=Gauge(), repr=False)
    _gauges: Mapping[str, Gauge] = field(default_factory=dict, repr=False)
    _molecular: tuple[str, ...] = field(default=(), repr=False)  # the rest are no amounts

    def to_frame(
        self, of: Literal["mean", "sd"] = "mean", *, concentrations: bool = False
    ) -> "pandas.DataFrame":
        """As a table. It needs the extra `tables`.

        Parameters
        ----------
        of
            "mean" or "sd".
        concentrations
            Whether a model that has a volume is in nM. The headings then say so.

        Returns
        -------
        pandas.DataFrame
            A row for each time, and a column for each species.

        Examples
        --------
        >>> import ctmc
        >>> tube = ctmc.parse_network("volume 1 uL; A -> [k = 1 /s]; A @initial 10 nM")
        >>> frame = ctmc.simulate(tube, times=[1], method="ode").to_frame(concentrations=True)
        >>> frame.round(3).to_dict()
        {'A (nM)': {1.0: 3.679}}
        """
        frames = load_pandas()
        if of not in ("mean", "sd"):
            raise InputError(f"a frame is of 'mean' or of 'sd', not of {of!r}")
        columns = getattr(self, of) or dict.fromkeys(self.mean, np.nan * self.times)
        index = frames.Index(self.times, name="time")
        if concentrations:
            clock, gauges = gauges_of(self)
            index.name = clock.heading("time")
            columns = {gauges[n].heading(n): gauges[n].of(c) for n, c in columns.items()}
        return frames.DataFrame(columns, index)

    def _data(self) -> dict[str, object]:
        def finite(columns: Mapping[str, Floats]) -> dict[str, Floats]:
            return {name: np.where(np.isfinite(c), c, np.nan) for name, c in columns.items()}

        kept = ("method", "times", "runs", "events", "seed", "warnings")
        moments = {"mean": finite(self.mean), "sd": self.sd and finite(self.sd)}
        return {name: getattr(self, name) for name in kept} | moments


@view.register
def _simulation_view(simulation: Simulation) -> View:
    yield caption_of(simulation)
    yield table_of(simulation, list(simulation.mean))


def caption_of(simulation: Simulation) -> str:
    if simulation.method == "ode":
        noise = ", ± the standard deviation of the linear noise approximation"
        return "The rate equations" + noise * bool(simulation.sd)
    work = counted(simulation.runs, "run"), counted(simulation.events, "event")
    return f"{', '.join(work)}, seed {simulation.seed}"


def table_of(simulation: Simulation, species: Sequence[str], most: int = 11) -> Table:
    """At so many of its times, evenly spread."""
    rows = np.unique(np.linspace(0, len(simulation.times) - 1, most).round().astype(int))
    clock, gauges = gauges_of(simulation)

    def cells(name: str) -> list[str]:
        digits = 7 if simulation.runs == 0 or gauges[name].name else 16
        digits = 5 if simulation.runs > 1 else digits
        texts = [f"{mean:.{digits}g}" for mean in gauges[name].of(simulation.mean[name][rows])]
        if simulation.runs == 1 or not simulation.sd:
            return texts
        spreads = gauges[name].of(simulation.sd[name][rows])
        return [f"{text} ± {sd:.2g}" for text, sd in zip(texts, spreads, strict=True)]

    columns = [[f"{time:g}" for time in simulation.times[rows]], *map(cells, species)]
    headings = [clock.heading("time"), *(gauges[name].heading(name) for name in species)]
    return Table(headings, list(zip(*columns, strict=True)))


def gauges_of(simulation: Simulation) -> tuple[Gauge, dict[str, Gauge]]:
    """The units in which people read its times, and each of its quantities."""
    return simulation._clock, dict.fromkeys(simulation.mean, Gauge()) | dict(simulation._gauges)


def simulate(
    network: Network | Chain,
    until: Number | str | None = None,
    steps: int = 100,
    *,
    method: str = "exact",
    times: Iterable[Number | str] | None = None,
    runs: int = 1,
    seed: int | None = None,
    interventions: Interventions | None = None,
    keep: int = 1,
    events_to: str | os.PathLike[str] | TextIO | None = None,
    budget: Budget | None = None,
) -> Simulation:
    """Simulate a network exactly, or solve its rate equations.

    Parameters
    ----------
    network
        Or its chain.
    until
        The end, such as 2 or "4 h".
    steps
        Sample at time 0, and after each of so many even steps.
    method
        "exact", for stochastic runs, or "ode", for the rate equations.
    times
        Sample at these instead.
    runs
        How many.
    seed
        The same seed gives the same runs, on any threads or cluster. By default, a new one.
    interventions
        Counts to set at given times, as in ``{50: {"A": 0, "B": "A + B"}}``. Text is an expression
        in the counts just before, and a list of such settings is made one after another. A sample
        at that very time sees the new counts.
    keep
        How many of the first runs to keep as `samples`.
    events_to
        A path or an open text file. It gets a line of CSV for every event of every run: the time,
        the reaction and the counts after it. They are not held in memory.
    budget
        Limits on the work. By default, all cores and the memory that is free.

    Returns
    -------
    Simulation
        The means and deviations at each time.

    Raises
    ------
    LimitError
        If the runs would take over an hour, and the budget's timeout does not allow for them. Those
        that would take minutes issue a warning at once.

    References
    ----------
    Gillespie, "Exact stochastic simulation of coupled chemical reactions" (1977).

    Examples
    --------
    The mean is 1000 exp(-t).

    >>> import ctmc
    >>> decay = ctmc.parse_network("A -> [k = 1]; A @initial 1000")
    >>> ctmc.simulate(decay, times=[1, 2], method="ode").mean["A"].round(2).tolist()
    [367.88, 135.34]
    >>> runs = ctmc.simulate(decay, times=[1], runs=100, seed=1)
    >>> bool(abs(runs.mean["A"][0] - 367.88) < 10)
    True
    """
    network, budget = network_of(network), budget or Budget()
    if method not in _METHODS:
        raise InputError(f"there is no method {method!r}{suggestion(str(method), _METHODS)}")
    if events_to is not None and method == "ode":
        raise InputError("the rate equations have no events to write; use `method=exact`")
    runs = whole_number(runs, "runs", 1)
    keep = min(whole_number(keep, "keep", 0), runs)
    row_size = 8 * (len(network.species) + 2) * (keep + min(8 * runs, 32))
    grid, end = _grid(network, until, steps, times, row_size, budget)
    plan = [e for e in as_events(network, interventions or {}, end) if float(e.at or 0) <= grid[-1]]
    # The events of a network take no Booleans, which PRISM's variables may be.
    is_plain = not any(network.range_of(n).is_boolean for e in plan for n in e.assignments)
    planned = network.replaced(events=[*network.events, *plan]) if plan and is_plain else network
    warnings = warnings_of(network, {name for event in plan for name in event.assignments})
    names = (*network.species, *network.derived)

    def by_name(table: Floats) -> dict[str, Floats]:
        return dict(zip(names, table.T, strict=True))

    if method == "ode":
        announce(warnings := tuple(w for w in warnings if w.kind not in ode.ABOUT_COUNTS))
        mean, sd = ode.solve(planned, grid, budget)
        samples, runs, events, seed = {}, 0, 0, None
    else:
        require(network, "exact simulation", PROTOCOLS)
        announce(warnings)
        forecast = Forecast(planned, float(grid[-1]), runs, budget)
        simulator = Simulator(network, seed, budget)
        mean, sd, kept, events = sample(simulator, grid, plan, runs, keep, forecast.note)
        if events_to is not None:
            write_events(events_to, simulator, float(grid[-1]), plan, runs)
        seed = simulator.seed
        samples = {
            name: rows if name in network.derived else rows.astype(np.int64)
            for name, rows in zip(names, kept.transpose(2, 0, 1), strict=True)
        }
    return Simulation(
        times=grid,
        mean=by_name(mean),
        sd=None if sd is None else by_name(sd),
        samples=samples,
        runs=runs,
        events=events,
        seed=seed,
        method=method,
        warnings=warnings,
        _clock=gauge_for(network.units, TIME),
        _gauges={name: gauge_of(network, name) for name in names},
        _molecular=() if network.ranges else tuple(network.species),
    )


def _grid(
    network: Network,
    until: Number | str | None,
    steps: int,
    times: Iterable[Number | str] | None,
    row_size: int,
    budget: Budget,
) -> tuple[Floats, Fraction]:
    """The times of the samples, in order, and the end."""

    def time(given: object) -> Fraction:
        if not 0 <= (exact := given_number("the time", given, network.units, TIME)) < _LONGEST:
            raise InputError(f"the time must be from 0 up, and finite, not {given!s:.20}")
        return exact

    if times is not None:
        if isinstance(times, str) or not (chosen := sorted(map(time, times))):
            raise InputError("`times` must be a list of one time or more")
        if chosen[-1] > (end := chosen[-1] if until is None else time(until)):
            raise InputError("one of `times` lies after `until`; leave that out")
        return np.array(chosen, float), end
    if until is None:
        raise InputError("say how long to simulate, with `until` or `times`")
    end, steps = time(until), whole_number(steps, "steps", 1)
    if not budget.affords((steps + 1) * row_size):
        raise InputError(f"{steps:,} steps would not fit in memory; ask for fewer")
    return np.array([end.numerator * i / (end.denominator * steps) for i in range(steps + 1)]), end
