"""Builds each chain, fails unless its size is the closed form's, and writes docs/growth.md."""

import argparse
import time
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

import ctmc
from benchmarks.growth.families import FAMILIES, Family
from benchmarks.speed.rows import machine, require, table
from benchmarks.speed.sides import alone, peak_memory
from ctmc.statespace.explorer import chain_of

_HEADINGS = ["n", "h", "states", "closed form", "transitions", "closed form", "MB", "seconds"]
_INTRODUCTION = """# How state spaces grow

`python -m benchmarks.growth` writes this page, and fails unless every count equals its closed form.
A ladder of height h has n molecules. States grow as n^h, and those of composed parts multiply. So
large populations are [simulated](simulation.md), or [certified by bounds](design.md).

Each chain was listed once, state by state, on {machine}. Its memory is what the
build added to the peak of the process.

![States, transitions, memory and time, against molecules and against height](growth.png)
"""


class Built(NamedTuple):
    states: int
    transitions: int
    megabytes: float
    seconds: float


Measured = dict[tuple[str, int, int], Built]


def build(family: Family, n: int, h: int) -> Built:
    ctmc.explore(family.network(3, 1))  # load or compile the kernels
    network, before, started = family.network(n, h), peak_memory(), time.perf_counter()
    chain = chain_of(network, ctmc.Budget())
    seconds = time.perf_counter() - started
    return Built(chain.states, chain.transitions, 1000 * (peak_memory() - before), seconds)


def section(family: Family, measured: Measured) -> str:
    lines = []
    for n, h in dict.fromkeys([*family.by_molecules, *family.by_height]):
        built, expected = alone(build, family, n, h), family.size(n, h)
        assert built
        require(built[:2] == expected, f"{family.name}, n = {n}, h = {h}: {built} and {expected}")
        measured[family.name, n, h] = built
        counts = (f"{count:,}" for pair in zip(built, expected, strict=False) for count in pair)
        lines.append(
            [n, h or "", *counts, f"{max(built.megabytes, 0):,.0f}", f"{built.seconds:.3f}"]
        )
        print(family.name, *lines[-1], sep=" | ", flush=True)
    shown = slice(None if family.is_timed else -2)
    counts_table = table(_HEADINGS[shown], [line[shown] for line in lines])
    return f"\n## {family.name}\n\n{family.formulas}\n\n{counts_table}\n"


def plot(measured: Measured, path: Path) -> None:
    figure = Figure((12, 6), layout="constrained")
    panels = figure.subplots(2, 4, sharey="col")
    for axis, row in enumerate(panels):
        for panel, measure in zip(row, Built._fields, strict=True):
            for family, marker in zip(FAMILIES, "os^Dv", strict=True):
                points = (family.by_molecules, family.by_height)[axis]
                values = [getattr(measured[family.name, *point], measure) for point in points]
                if measure == "megabytes":  # less than one is lost in the peak of loading
                    values = [max(value, 1) for value in values]
                label = family.name.replace("`", "")
                panel.plot([point[axis] for point in points], values, marker=marker, label=label)
            panel.set(xlabel=("molecules", "height")[axis], ylabel=measure, yscale="log")
            panel.set_xscale(("log", "linear")[axis])
    panels[0, 0].plot([5, 10], [150e3, 9e6], "kx", markersize=12, label="the paper")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    figure.savefig(path, dpi=80, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.growth", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[2] / "docs")
    folder, measured = parser.parse_args().out, Measured()
    sections = [section(family, measured) for family in FAMILIES]
    folder.mkdir(parents=True, exist_ok=True)
    page = _INTRODUCTION.format(machine=machine()) + "".join(sections)
    (folder / "growth.md").write_text(page, encoding="utf-8")
    plot(measured, folder / "growth.png")
