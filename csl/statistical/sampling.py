"""How to sample, and the runs so far. They are the same on any threads or cluster."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from csl.statistical.confidence import Moments
from ctmc import InputError, LimitError
from ctmc.ssa.trials import NO, YES, Question, try_runs
from ctmc.ssa.walker import Simulator, whole_number

UNDECIDED_RUNS = (
    "too many runs were still undecided at their limit; raise `max_events`, or give a time bound"
)
_JOBS = 16  # for each look


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How to sample. `precision` is the width of the interval: absolute for P, relative for R."""

    precision: float = 0.01
    confidence: float = 0.99
    seed: int | None = None
    max_runs: int = 10**8
    max_events: int | None = None  # in one run; by default a million, if it has no time bound

    def __post_init__(self) -> None:
        for name in ("precision", "confidence"):
            if not (isinstance(share := getattr(self, name), int | float) and 1e-9 <= share < 1):
                raise InputError(f"the {name} must be between 1e-9 and 1, not {share!r}")
        whole_number(self.max_runs, "max_runs", 1)
        whole_number(self.max_events or 1, "max_events", 1)


class Sample(NamedTuple):
    """The first so many runs."""

    runs: int = 0
    yes: int = 0
    no: int = 0
    earned: Moments = Moments()

    @property
    def undecided(self) -> int:
        return self.runs - self.yes - self.no


def enlarged(sample: Sample, runs: int, simulator: Simulator, question: Question) -> Sample:
    """To so many runs. Those that a time limit cuts off are undecided."""
    cuts = sorted({sample.runs + (runs - sample.runs) * i // _JOBS for i in range(_JOBS + 1)})
    try:
        for part in simulator.spread(partial(_part, question), pairwise(cuts)):
            counts = sample.runs + part.runs, sample.yes + part.yes, sample.no + part.no
            sample = Sample(*counts, sample.earned.merged(part.earned))
            simulator.budget.report("Sampling runs", sample.runs, runs)
    except LimitError:
        if not simulator.budget.expired():
            raise
    return sample._replace(runs=runs)


def _part(question: Question, simulator: Simulator, numbers: tuple[int, int]) -> Sample:
    tally, earned = try_runs(simulator, question, *numbers)
    with np.errstate(all="ignore"):  # a run that misses its goal may earn without end
        moments = Moments.of(earned) if len(earned) else Moments()
    return Sample(int(tally.sum()), int(tally[YES]), int(tally[NO]), moments)
