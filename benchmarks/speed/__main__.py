"""Times crncheck beside its peers, fails if one answers otherwise, and fills docs/benchmarks.md."""

import argparse
import math
import os
import re
import tempfile
from collections.abc import Iterator
from dataclasses import astuple
from importlib.metadata import version
from pathlib import Path

import numpy as np

from benchmarks.speed import qvbs, scale, simulation, start_up, tree
from benchmarks.speed.rows import Row, machine, table
from benchmarks.speed.sides import Rounds

_PARTS = {
    "tree": "A goal tree",
    "scale": "Large chains",
    "largest": "The largest chains",
    "qvbs": "QVBS",
    "simulation": "Simulation",
    "start": "Start-up",
}
_HEADINGS = ["work", "crncheck", "peer", "ratio", "on one core"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=list(_PARTS))
    parser.add_argument("--qvbs", type=Path, metavar="FOLDER", help="of the CTMCs of QVBS")
    parser.add_argument(
        "--limit", type=float, default=600, help="seconds for Storm on each of those"
    )
    parser.add_argument("--seed", type=int, default=0, help="from which the rates are drawn")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument(
        "--patience",
        type=float,
        default=math.inf,
        help="seconds, past which Storm runs once",
    )
    parser.add_argument("--sizes", type=int, nargs="+", default=[7, 8, 9, 10], metavar="N")
    parser.add_argument("--largest", type=int, nargs="+", default=[17, 20], metavar="N")
    parser.add_argument(
        "--page", type=Path, default=Path(__file__).parents[2] / "docs/benchmarks.md"
    )
    options = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
    peers = ", ".join(f"{name} {version(name)}" for name in ("stormpy", "rebop", "batss"))
    _fill(options.page, "Method", table(["machine", "peers"], [[machine(), peers]]))
    for part in options.parts:
        lines = []
        with tempfile.TemporaryDirectory() as folder:
            for row in _rows(part, options, Path(folder)):
                print(*astuple(row), sep=" | ", flush=True)
                lines.append(astuple(row))
                used = max(len(list(filter(None, line))) for line in lines)
                _fill(
                    options.page, _PARTS[part], table(_HEADINGS[:used], [c[:used] for c in lines])
                )


def _rows(part: str, options: argparse.Namespace, folder: Path) -> Iterator[Row]:
    random, rounds = np.random.default_rng(options.seed), options.rounds
    beside_storm = Rounds(rounds, options.patience)
    match part:
        case "tree":
            yield from tree.rows(folder, random, rounds)
        case "scale":
            yield from scale.rows(options.sizes, folder, random, beside_storm)
        case "largest":
            yield from scale.largest(options.largest, folder)
        case "qvbs" if options.qvbs:
            yield from qvbs.rows(options.qvbs, options.limit, beside_storm)
        case "simulation":
            yield from simulation.rows(options.seed, rounds)
        case "start":
            yield from start_up.rows(folder, rounds)


def _fill(page: Path, heading: str, figures: str) -> None:
    """They replace the first table under the heading."""
    pattern = rf"(^## {heading}\n(?:(?![|#]).*\n)*)(?:\|.*\n)+"
    text = page.read_text(encoding="utf-8")
    text, found = re.subn(pattern, lambda old: f"{old[1]}{figures}\n", text, flags=re.MULTILINE)
    if found != 1:
        raise SystemExit(f"{page} has no table under '{heading}'")
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
