"""Runs every benchmark, fails if a peer answers otherwise, and writes docs/benchmarks.md."""

import argparse
import os
import tempfile
from collections.abc import Iterator
from dataclasses import astuple
from importlib.metadata import version
from pathlib import Path

from benchmarks.speed import bandwidth, commands, scale, simulation, start_up
from benchmarks.speed.qvbs import Comparison
from benchmarks.speed.rows import Row, machine, table
from benchmarks.speed.sides import alone

_HERE = Path(__file__).parent


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--qvbs", type=Path, metavar="FOLDER", help="of the CTMCs of QVBS")
    parser.add_argument("--limit", type=float, default=60, help="seconds for Storm on one of those")
    parser.add_argument("--sizes", type=int, nargs="+", default=[7, 8, 9, 10], metavar="N")
    parser.add_argument("--largest", type=int, nargs="*", default=[12, 15], metavar="N")
    parser.add_argument("--page", type=Path, default=_HERE.parents[1] / "docs" / "benchmarks.md")
    options = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
    qvbs, rows = Comparison(options.qvbs, options.limit), []
    with tempfile.TemporaryDirectory() as folder:
        for row in _rows(options, qvbs, Path(folder)):
            print(*astuple(row), sep=" | ", flush=True)
            rows.append(astuple(row))
            _write(options, rows, qvbs)  # the whole run takes most of an hour


def _write(options: argparse.Namespace, rows: list[tuple[str, ...]], qvbs: Comparison) -> None:
    page = (
        (_HERE / "page.md")
        .read_text(encoding="utf-8")
        .format(
            machine=machine(),
            storm=version("stormpy"),
            rebop=version("rebop"),
            figures=table(["work", "crncheck", "peer", "ratio"], rows),
            limit=f"{options.limit:g}",
            instances=table(["instance", "states", "crncheck", "Storm", "ratio"], qvbs.lines),
        )
    )
    options.page.write_text(page, encoding="utf-8")


def _rows(options: argparse.Namespace, qvbs: Comparison, folder: Path) -> Iterator[Row]:
    yield from commands.whole_tree(folder)
    yield from start_up.rows(folder, rounds=3)
    yield from simulation.rows(seed=0, rounds=3)
    if options.qvbs:
        yield from qvbs.rows()
    yield from scale.rows(options.sizes, folder)
    yield from filter(None, [alone(bandwidth.row, max(options.sizes))])
    yield from scale.largest(options.largest, folder)


if __name__ == "__main__":
    main()
