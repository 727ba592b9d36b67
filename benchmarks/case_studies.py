"""The FLUENT project's case studies, each with a statistical estimate as a check."""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.speed.commands import Done, crncheck
from benchmarks.speed.rows import machine, require, seconds, table
from ctmc.display import interval_text

# Each model's property file, and the widths to ask for.
STUDIES = {
    "EnzymaticFutileCycle": ("EnzymaticFutileCycle.props", [1e-6]),
    "SingleSpeciesProductionDegradation": ("SingleSpeciesProductionDegradation.props", [1e-6]),
    "SimplifiedMotilityRegulation": ("SimplifiedMotilityRegulation.props", [1e-2, 1e-4]),
    "Majority_10_10": ("Majority_10_10.props", [1e-2, 1e-6]),
    "GeneticToggleSwitch": ("GeneticToggleSwitch.props", [1e-6]),
    "Circuit0x8E_010to111_G0_10_10": ("Circuit0x8E_G0.csl", [0.2, 1e-2]),
    "ModifiedYeastPolarization": ("ModifiedYeastPolarization.props", [0.1, 1e-2]),
}

_HEADINGS = "model", "asked", "enclosure", "width", "states", "time", "memory", "estimate", "runs"
_PAGE = """# Case studies

`python -m benchmarks.case_studies FOLDER` writes this page. The models and their properties are the
[FLUENT project's](https://github.com/fluentverification/CaseStudies_StochasticModelChecking),
unchanged. The machine was {machine}.

A row is one whole run of `crncheck check`, with compiled kernels, `--max-memory 8G` and the
`--precision` that was asked. Width is (upper - lower) / upper. The estimate is the statistical
engine's interval after {sampling:g} s, at a confidence of 99.9%. The script fails if it misses
the enclosure.

{table}
"""


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.case_studies", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="of the .sm files and their property files")
    add("--models", nargs="+", choices=STUDIES, default=STUDIES, metavar="NAME")
    add("--limit", type=float, default=600, help="seconds for one enclosure")
    add("--sampling", type=float, default=60, help="seconds for one estimate")
    add("--page", type=Path, default=Path(__file__).with_suffix(".md"))
    options, rows = parser.parse_args(), []
    for name in options.models:
        for row in _rows(name, options):
            print(*row, sep=" | ", flush=True)
            rows.append(row)
    text = _PAGE.format(machine=machine(), sampling=options.sampling, table=table(_HEADINGS, rows))
    options.page.write_text(text, encoding="utf-8")


def _rows(name: str, options: argparse.Namespace) -> Iterator[list[str]]:
    properties, widths = STUDIES[name]

    def check(*flags: object) -> tuple[Done, int, dict[str, Any]]:
        files = options.folder / f"{name}.sm", options.folder / properties
        done = crncheck("check", *files, *flags, "--json", may_fail=True)
        data = json.loads(done.output)
        return done, data["states"], data["results"][0]

    sampled = "--engine", "statistical", "--confidence", 0.999, "--precision", 1e-9, "--seed", 1
    _, _, estimate = check(*sampled, "--timeout", options.sampling)
    check("--max-states", 300_000, "--timeout", options.limit)  # to compile the kernels
    for width in widths:
        limits = "--timeout", options.limit, "--max-memory", "8G"
        done, states, result = check("--precision", width, *limits)
        lower, upper = result["lower"], result["upper"]
        require(estimate["lower"] <= upper and lower <= estimate["upper"], name)
        yield [
            name,
            f"{width:g}",
            interval_text(lower, upper, 9),
            f"{(upper - lower) / upper:.2g}",
            f"{states:,}",
            seconds(done.seconds),
            f"{done.peak:.1f} GB",
            interval_text(estimate["lower"], estimate["upper"], 3),
            f"{estimate['runs'] or 0:,}",
        ]


if __name__ == "__main__":
    main()
