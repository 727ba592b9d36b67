"""The work at one point of a sweep: checking formulas. `tree_jobs` has that for trees."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from csl import Results
from csl.checking import check_properties
from csl.engine import Method
from csl.logic.parser import Property, PropertyFile
from ctmc import Budget, LimitError, Network

if TYPE_CHECKING:
    from goals import Verification

# It makes the network, with those of some constants that it has. It can go to another machine.
Model = Callable[[Mapping[str, str]], Network]


@dataclass(frozen=True)
class Found:
    """What a job found, and the `limit` that kept it from being more."""

    results: Results
    limit: LimitError | None
    verification: "Verification | None" = None


@dataclass(frozen=True)
class Job:
    model: Model
    written: PropertyFile
    method: Method

    threads: ClassVar[int | None] = None  # how many points may run at once in one process

    @property
    def properties(self) -> list[Property]:
        return self.written.properties

    def run(self, constants: Mapping[str, str], budget: Budget) -> Found:
        network = self.model(constants)
        return Found(*check_properties(network, self.written, constants, self.method, budget))
