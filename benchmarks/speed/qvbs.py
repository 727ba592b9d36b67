"""The Quantitative Verification Benchmark Set: build each instance, and check its properties."""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator
from operator import attrgetter
from pathlib import Path

from benchmarks.conformance.qvbs import Instance, instances
from benchmarks.speed.rows import Row, require, timings
from benchmarks.speed.sides import Round, Rounds, Run, Task, alone, by_scipy, row_of
from csl.logic.parser import read_properties
from csl.logic.syntax import Expectation
from ctmc import source
from ctmc.expr.syntax import Name
from ctmc.formats import read_model

_SHOWN = 1  # seconds for Storm; a quicker instance has no row of its own
_HOPELESS = 1.4  # times the limit, by the growth from the last two instances
_STORMS_ERROR = 1e-4  # it asks for 1e-6, but ends its iterations on no proved bound


def rows(folder: Path, limit: float, rounds: Rounds) -> Iterator[Row]:
    """A model's instances run from the smallest up, until one takes Storm over the `limit`."""
    every: list[list[Round]] = []
    times = defaultdict[Path, list[float]](lambda: [0.001, 0.001])
    for instance in sorted(instances(folder, 1e8), key=lambda i: (i.properties, i.states)):
        *_, before, last = family = times[instance.properties]
        task = Task(instance.model, source.read(instance.properties).text, instance.constants)
        if last > limit / 10 and last * last / before > _HOPELESS * limit:
            continue
        if not (done := rounds.of(task, limit)):
            family.append(math.inf)
            continue
        every.append(done)
        first = done[0]
        family.append(first.storms.total)
        mark = _compare(instance, task, first.ours, first.storms)
        work = f"{instance}{mark} ({instance.states:,} states)"
        if first.storms.total > _SHOWN:
            yield row_of(work, done, lambda run: run.total)
    slow = [done for done in every if done[0].storms.total > _SHOWN]
    yield _summary(f"**the sum of all {len(every)}**", every, sum)
    yield _summary(f"**the geometric mean of all {len(every)}**", every, statistics.geometric_mean)
    yield _summary(f"**that of the {len(slow)} above**", slow, statistics.geometric_mean)


def _summary(work: str, every: list[list[Round]], mean: Callable[[list[float]], float]) -> Row:
    by_round = list(zip(*every, strict=True))
    sides = (attrgetter(f"{side}.total") for side in ("ours", "storms", "on_one_core"))
    return timings(work, *([mean(list(map(side, some))) for some in by_round] for side in sides))


def _compare(instance: Instance, task: Task, we: Run, they: Run) -> str:
    """A mark, if Storm's reward at a time was wrong and SciPy had to judge."""
    require(we.states == they.states, f"the states of {instance}")
    properties, mark = read_properties(source.read(instance.properties)).properties, ""
    for asked, mine, theirs in zip(properties, we.values, they.values, strict=True):
        match asked.formula:
            case Expectation(reward, "I", Name(time)) if not _is_close(mine, theirs):
                first = next(iter(read_model(source.read(task.model), task.constants).rewards))
                name = reward if isinstance(reward, str) else first.name
                theirs, mark = alone(by_scipy, task, name, task.constants[time]) or 0.0, " *"
        require(_is_close(mine, theirs), f"{asked.name} of {instance}: {mine} and {theirs}")
    return mark


def _is_close(mine: float, theirs: float) -> bool:
    return abs(mine - theirs) <= _STORMS_ERROR * abs(mine) + 1e-6
