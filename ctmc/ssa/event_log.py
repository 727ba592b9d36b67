"""Every event of some runs, as CSV. The runs are made again, from the seed and their numbers."""

import csv
import os
from collections.abc import Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import TextIO

import numpy as np

from ctmc.display import spreadsheet_cell
from ctmc.errors import InputError
from ctmc.expr.units import TIME
from ctmc.jit.kernels import Floats, lean_kernel
from ctmc.network.events import Event
from ctmc.network.units import gauge_for
from ctmc.ssa.protocol import Protocol
from ctmc.ssa.tables import Tables
from ctmc.ssa.thinning import begin, onward
from ctmc.ssa.walk import ALLOWANCE, ARRIVED, EVENTS, LAST, LEFT_THE_BOX, NOW, PAUSED, Walk
from ctmc.ssa.walker import EVENTS_PER_CALL, Simulator

_CELLS = 2**17  # are held at a time
_TIME, _CAUSE, _EVENTS, _COUNTS = range(4)  # in a row
_SET, _START = -2, -1  # causes that are not reactions


def write_events(
    to: str | os.PathLike[str] | TextIO,
    simulator: Simulator,
    end: float,
    plan: Sequence[Event],
    runs: int,
) -> None:
    """A row for the start, and one for each instant at which counts change."""
    if not isinstance(to, str | os.PathLike):
        return _write(to, simulator, end, plan, runs)
    try:
        with Path(to).open("w", encoding="utf-8", newline="") as file:
            return _write(file, simulator, end, plan, runs)
    except OSError as error:
        raise InputError(f"{os.fspath(to)}: cannot write it: {error.strerror}") from None


def _write(
    file: TextIO, simulator: Simulator, end: float, plan: Sequence[Event], runs: int
) -> None:
    network, writer = simulator.network, csv.writer(file, lineterminator="\n")
    causes = [*(spreadsheet_cell(str(r)) for r in simulator.reactions), "(event)", "(start)"]
    clock = gauge_for(network.units, TIME).heading("time")
    headings = ["run"] * (runs > 1) + [clock, "reaction", *network.species]
    writer.writerow(map(spreadsheet_cell, headings))
    for number in range(runs):
        for rows in _pieces(simulator, number, end, plan):
            run = [repeat(number + 1)] * (runs > 1)
            texts = map(causes.__getitem__, rows[:, _CAUSE].astype(int).tolist())
            counts = rows[:, _COUNTS:].T.astype(np.int64).tolist()
            writer.writerows(zip(*run, rows[:, _TIME].tolist(), texts, *counts, strict=False))


def _pieces(
    simulator: Simulator, number: int, end: float, plan: Sequence[Event]
) -> Iterator[Floats]:
    """Of one run. Each takes the place of the one before."""
    walk, protocol = simulator.new_walk(), simulator.new_protocol()
    begin(simulator.tables, walk, protocol, simulator.key, number)
    walk.box[:] = 1, 0  # so that every event leaves it
    width = _COUNTS + len(simulator.network.species)
    rows = np.zeros((_CELLS // width + 2, width))
    rows[0, _CAUSE], rows[0, _COUNTS:] = _START, walk.counts[:-1]
    yield rows[:1]
    for event in (*plan, None):
        status, until = None, float(event.at or 0) if event else end
        while status != ARRIVED:
            if simulator.must_stop():
                raise simulator.budget.out_of_time()
            walk.tally[ALLOWANCE] = EVENTS_PER_CALL
            status, last = _record(simulator.tables, walk, protocol, until, rows)
            yield rows[1 : last + 1]
            rows[0] = rows[last]
            simulator.serve(walk, protocol, status)
            simulator.budget.report("Writing events", int(walk.tally[EVENTS]), None)
        if event:
            simulator.intervene(walk, protocol, event)


@lean_kernel
def _record(
    tables: Tables, walk: Walk, protocol: Protocol | None, until: float, rows: Floats
) -> tuple[int, int]:
    """Fill the rows after the first, which has the last event so far. Returns the last of them."""
    last, species = 0, len(walk.counts) - 1
    while last + 1 < len(rows):
        status = onward(tables, walk, protocol, -1.0)  # this only finishes the instant
        if status == ARRIVED:
            has_fired = is_new = walk.tally[EVENTS] > rows[last, _EVENTS]
            for s in range(species):
                rows[last + 1, _COUNTS + s] = walk.counts[s]
                is_new |= walk.counts[s] != rows[last, _COUNTS + s]
            if is_new:
                last += 1
                rows[last, _TIME], rows[last, _EVENTS] = walk.clock[NOW], walk.tally[EVENTS]
                rows[last, _CAUSE] = walk.tally[LAST] if has_fired else _SET
            status = onward(tables, walk, protocol, until)
        if status != LEFT_THE_BOX:
            return status, last
    return PAUSED, last
