"""The example `scale`: building its chain, and one time-bounded check."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from numpy.random import Generator

import ctmc
from benchmarks.speed.commands import crncheck
from benchmarks.speed.networks import with_drawn_rates
from benchmarks.speed.rows import Row, ratio, require, seconds
from benchmarks.speed.sides import Round, Rounds, Task, row_of
from crncheck import examples

FORMULA = 'P=? [ F<={} "Alarm" ]'
_SHORT, _LONG = 10, 30


def rows(sizes: Sequence[int], folder: Path, random: Generator, rounds: Rounds) -> Iterator[Row]:
    for n in sizes:
        network = with_drawn_rates(examples.network("scale", {"n": n}), random, 1.25)
        (model := folder / "scale.sm").write_text(ctmc.export(network, "prism"))
        done = _rounds(model, n, _SHORT, rounds)
        yield row_of(f"build, n = {n} ({states_of(n):,} states)", done, lambda run: run.build)
        yield row_of("build and list", done, lambda run: run.build + run.listing)
        yield row_of(f"check, t = {_SHORT}", done, lambda run: run.check)
        if n == min(sizes):
            long = _rounds(model, n, _LONG, rounds)
            yield row_of(f"check, t = {_LONG}", long, lambda run: run.check)
        if n == max(sizes):
            yield _memory("building", [(r.ours.built_peak, r.storms.built_peak) for r in done])
            yield _memory("checking", [(r.ours.peak, r.storms.peak) for r in done])


def _rounds(model: Path, n: int, time: int, rounds: Rounds) -> list[Round]:
    done = rounds.of(Task(model, FORMULA.format(time)))
    we, they = done[0].ours, done[0].storms
    require(we.states == they.states == states_of(n), f"the states of scale at n = {n}")
    require(abs(we.values[0] - they.values[0]) <= 2e-6, f"the value on scale at n = {n}")
    require(we.values == done[0].on_one_core.values, "the value on one core")
    return done


def _memory(work: str, peaks: Sequence[tuple[float, float]]) -> Row:
    ours, theirs = zip(*peaks, strict=True)
    sizes = f"{max(ours):.2f} GB", f"{max(theirs):.2f} GB"
    return Row(f"peak memory after {work}", *sizes, ratio(ours, theirs))


def largest(sizes: Iterable[int], folder: Path) -> Iterator[Row]:
    """Storm is not run: these take it too long, or more memory than there is."""
    (model := folder / "scale.crn").write_text(examples.text("scale"))
    for n in sizes:
        done = crncheck("check", model, "-c", f"n={n}", "-p", FORMULA.format(_SHORT), "--json")
        found = json.loads(done.output)
        require(found["results"][0]["verdict"] is None, f"no precise answer at n = {n}")
        require(found["states"] == states_of(n), f"the states of scale at n = {n}")
        work = f"`check`, n = {n} ({states_of(n):,} states)"
        yield Row(work, f"{seconds(done.seconds)}, {done.peak:.1f} GB")


def states_of(n: int) -> int:
    return 11 * math.comb(n + 3, 3) * math.comb(n + 5, 5)
