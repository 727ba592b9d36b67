"""What an engine is, the choice of one, and how it is held to the limits."""

import heapq
import math
import secrets
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Protocol

from csl.explicit.checker import DEFAULT_PRECISION, checked_precision
from csl.explicit.engine import LARGE, ExplicitEngine
from csl.fluid.choice import has_large_populations, has_vast_chain
from csl.logic.binding import is_condition
from csl.logic.dimensions import dimension_of
from csl.logic.responses import as_comparison
from csl.logic.syntax import Probability, Quantile, SteadyState, Threshold
from csl.quantile import Bisection, at_time
from csl.result import Figures, Result, in_its_unit, width
from csl.statistical.engine import StatisticalEngine
from csl.statistical.sampling import Sampling
from ctmc.budget import Budget
from ctmc.display import interval_text
from ctmc.errors import InputError, LimitError, suggestion, without_advice
from ctmc.expr.spans import as_tolerance
from ctmc.expr.syntax import Expr
from ctmc.network import Network
from ctmc.network.units import Gauge, gauge_for
from ctmc.statespace.chain import Chain
from ctmc.statespace.explorer import network_of
from ctmc.supervision import supervised

if TYPE_CHECKING:
    from csl.fluid.engine import FluidEngine

ENGINES = ("auto", "explicit", "fluid", "statistical")
_WORTH_A_TRY = 3 * LARGE // 2  # states of a vast chain; a formula may need only a few of them
_GRACE = 1.5  # seconds after a limit, in which a solver may hand in the enclosure that it has


class Engine(Protocol):
    """A method that answers bound formulas about the start of one network."""

    name: str
    figures: Figures

    def refusal(self, formula: Expr) -> str | None:
        """Why it cannot answer this, or None if it can. This does no long work."""

    def answers(self, formula: Expr, worst_case: bool) -> Iterator[Result]:
        """Ever better results. Each is sound, for a limit may make any of them the last.

        In the `worst_case`, the enclosure of a requirement is that of the number that its response
        compares, in the worst state where its trigger holds.
        """


@dataclass(frozen=True)
class Method:
    """Which of the `ENGINES` to use, and how finely.

    With a `tolerance`, each reaction's rate may be off by that share. Ranges are searched in at
    most so many `boxes`. Unless the precision `is_chosen`, what is dear gets a coarser one.
    """

    engine: str = "auto"
    precision: float = DEFAULT_PRECISION
    sampling: Sampling = field(default_factory=Sampling)
    tolerance: Fraction = Fraction(0)
    is_chosen: bool = False
    boxes: int | None = None

    @staticmethod
    def of(
        engine: str,
        precision: float | None,
        tolerance: object = None,
        *,
        seed: int | None = None,
        **sampling: Any,
    ) -> "Method":
        """From what a user gave. The `sampling` is for the statistical engine."""
        method = Method(engine, tolerance=as_tolerance(tolerance or 0))
        if engine == "statistical":
            width = Sampling.precision if precision is None else precision
            seed = secrets.randbits(32) if seed is None else seed
            return replace(method, sampling=Sampling(precision=width, seed=seed, **sampling))
        if precision is None:
            return method
        return replace(method, precision=precision, is_chosen=True)

    def precision_or(self, coarser: float) -> float:
        return self.precision if self.is_chosen else max(self.precision, coarser)

    def __post_init__(self) -> None:
        checked_precision(self.precision)
        if self.engine not in ENGINES:
            hint = suggestion(str(self.engine), ENGINES)
            raise InputError(f"there is no engine '{self.engine}'{hint}")


class ModelChecker:
    """Gives each formula to the first engine that can answer it. A limit loses no answer.

    It takes the `formulas` that it was made for, and their parts. `labels` are those of a property
    file. `limit` is what kept an engine from building its chain, if anything did.
    """

    def __init__(
        self,
        model: Network | Chain,
        formulas: Sequence[Expr],
        labels: Mapping[str, Expr],
        method: Method,
        budget: Budget,
    ) -> None:
        self.network, self.labels, self.method = network_of(model), labels, method
        self._progress, self._so_far = budget.progress, ""
        self.budget = budget = budget.stoppable().changed(progress=self._progress and self._report)
        self.limit: LimitError | None = None
        self.engines: list[Engine] = []
        self._fluid: FluidEngine | None = None
        self._precision, self._is_abandoned = method.precision, False
        self.is_ranged = bool(self.network.uncertainty or method.tolerance)
        formulas = list(map(_typical, formulas))
        if self.is_ranged:
            self.engines.append(_robust_engine(self.network, formulas, labels, method, budget))
        else:
            self._add_engines(model, formulas)

    def _add_engines(self, model: Network | Chain, formulas: Sequence[Expr]) -> None:
        network, labels, method, budget = self.network, self.labels, self.method, self.budget
        is_open = method.engine == "auto" and model is network
        if method.engine == "fluid" or (
            is_open and has_large_populations(network, formulas, labels)
        ):
            from csl.fluid import engine  # loads SciPy

            self._fluid = engine.FluidEngine(network, labels, method.precision, budget)
            self.engines.append(self._fluid)
            if is_open and has_vast_chain(network) and any(map(self._fluid.refusal, formulas)):
                budget = budget.changed(max_states=budget.max_states or _WORTH_A_TRY)
        if method.engine == "statistical":
            self.engines.append(StatisticalEngine(network, labels, method.sampling, budget))
        elif method.engine != "fluid":
            explicit = ExplicitEngine(model, formulas, labels, method.precision, budget)
            self.engines.insert(0, explicit)

    @property
    def figures(self) -> Figures:
        """Those of the engine that did the most."""
        return max((engine.figures for engine in self.engines), key=lambda f: f.states or 0)

    def refusal(self, formula: Expr) -> str | None:
        """Why no engine can answer this, or None."""
        if isinstance(formula, Quantile) and self.method.engine == "statistical":
            return "the statistical engine cannot take a quantile"
        formula = _typical(formula)
        refusals = [engine.refusal(formula) for engine in self.engines]
        return self._workable(refusals[-1] or "", formula) if all(refusals) else None

    def check(self, formulas: Sequence[Expr]) -> list[Result]:
        """As `results`, but a formula that no engine can answer is an error, before any work."""
        for formula in formulas:
            if refusal := self.refusal(formula):
                raise InputError(refusal, formula.place)
        return self.results(formulas)

    def results(self, formulas: Sequence[Expr], worst_case: bool = False) -> list[Result]:
        """The formulas take turns, so that a hard one does not starve the others."""
        found = [_nothing_known(formula) for formula in formulas]

        def work() -> None:
            turns = [(0.0, i, self._answers(f, worst_case)) for i, f in enumerate(formulas)]
            while turns and not self._is_abandoned:
                spent, i, answers = heapq.heappop(turns)
                started, self._so_far = time.perf_counter(), _so_far(found[i], formulas[i])
                try:
                    if (result := next(answers, None)) is not None:
                        reason = result.reason and self._workable(result.reason, formulas[i])
                        if result.verdict == "unknown" and result.lower is None:
                            result = replace(result, lower=found[i].lower, upper=found[i].upper)
                        found[i] = replace(result, reason=reason, unit=self._unit(formulas[i]))
                        heapq.heappush(turns, (spent + time.perf_counter() - started, i, answers))
                except (LimitError, MemoryError) as error:
                    limit = error if isinstance(error, LimitError) else self.budget.out_of_memory()
                    self.limit = type(limit)(
                        self._workable(limit.message, formulas[i]), limit.place
                    )
                    found[i] = replace(found[i], reason=self.limit.message)

        self._is_abandoned = self._is_abandoned or not supervised(work, self.budget, _GRACE)
        if not self.budget.expired():
            return found
        reason = self.budget.out_of_time().message
        return [replace(r, reason=reason) if r.verdict == "unknown" else r for r in found]

    def _unit(self, formula: Expr) -> Gauge:
        if not self.network.units:
            return Gauge()
        compared = as_comparison(formula)
        number = compared[0] if compared else formula
        return gauge_for(self.network.units, dimension_of(number, self.network))

    def _report(self, task: str, done: int, total: int | None) -> None:
        if self._progress:
            self._progress(self._so_far + task, done, total)

    def _workable(self, message: str, formula: Expr) -> str:
        """Without advice to use an engine that would refuse the formula."""
        for name in ENGINES:
            if f"`engine={name}`" in message and not self._would_take(name, formula):
                message = without_advice(message, f"engine={name}")
        return message

    def _would_take(self, name: str, formula: Expr) -> bool:
        with suppress(InputError):
            method = Method(name, tolerance=self.method.tolerance)
            other = ModelChecker(self.network, [formula], self.labels, method, self.budget)
            is_taken = not all(engine.refusal(_typical(formula)) for engine in other.engines)
            return is_taken and not (name == "statistical" and isinstance(formula, Quantile))
        return False

    def _answers(self, formula: Expr, worst_case: bool) -> Iterator[Result]:
        """If one engine falls short, the next has its turn, and the better result stands."""
        if refusal := self.refusal(formula):
            yield replace(_nothing_known(formula), reason=refusal)
            return
        if isinstance(formula, Quantile) and not self.is_ranged:
            yield from Bisection(formula, self._last_answer, self.budget).results(self._for_times)
            return
        best: Result | None = None
        limit = None
        for engine in self._in_turn(formula):
            earlier = best
            try:
                for result in engine.answers(formula, worst_case):
                    if earlier is None or _merit(result) > _merit(earlier):
                        yield (best := replace(result, engine=result.engine or engine.name))
            except LimitError as error:
                limit = error
            if self.budget.expired() or (best is not None and self._is_final(best)):
                break
        if limit and (best is None or best.verdict == "unknown"):
            if self._fluid and (refusal := self._fluid.refusal(formula)):
                raise type(limit)(f"{refusal}. Without it, {limit.message}", limit.place)
            raise limit

    def _last_answer(self, condition: Expr) -> Result:
        *_, result = self._answers(condition, True)
        return result

    def _for_times(self, engine: str | None) -> float:
        """A tube knows a time no better than its noise allows."""
        return self.method.precision_or(1e-3 if engine == "fluid" else 0)

    def _in_turn(self, formula: Expr) -> list[Engine]:
        able = [engine for engine in self.engines if not engine.refusal(_typical(formula))]
        if len(able) < 2 or not self._fluid:
            return able
        size = self._fluid.size(formula)
        return able if size.is_small else able[::-1] if size.is_within_reach else [self._fluid]

    def _is_final(self, result: Result) -> bool:
        """Not so a query that is only known to be near 0: a chain may give it digits."""
        if (
            result.verdict
            or self.is_ranged
            or result.engine != "fluid"
            or (self._fluid and self._fluid.network.units)
        ):
            return result.verdict != "unknown"
        return width(result) <= self._precision * abs(result.value or 0)


def _typical(formula: Expr) -> Expr:
    """Engines are asked about a quantile's condition, at one time after another."""
    return at_time(formula, 1) if isinstance(formula, Quantile) else formula


def _robust_engine(
    network: Network,
    formulas: Sequence[Expr],
    labels: Mapping[str, Expr],
    method: Method,
    budget: Budget,
) -> Engine:
    """A search over ranges, which asks a plain checker at single points."""
    from csl.robust.choice import bounds_for
    from csl.robust.engine import RobustEngine
    from ctmc.network.family import Family

    if method.engine == "statistical":
        raise InputError("the statistical engine takes no ranges; give each constant one value")
    family = Family(network, method.tolerance)
    bounds = bounds_for(family, formulas, labels, method.engine, budget)
    precision = method.precision_or(0.01)
    at_a_point = Method.of(
        bounds.name, min(precision / 10, 1e-3 if bounds.name == "fluid" else 1e-4)
    )

    def plain(one: Network, formula: Expr, worst_case: bool) -> Result:
        quiet = budget.changed(progress=None)
        checker = ModelChecker(one, [formula], labels, at_a_point, quiet)
        (result,) = checker.results([formula], worst_case)
        if checker.limit:
            raise checker.limit
        return result

    return RobustEngine(family, bounds, plain, labels, precision, budget, method.boxes)


def _merit(result: Result) -> tuple[bool, float]:
    return result.verdict != "unknown", -width(result)


def _so_far(result: Result, formula: Expr) -> str:
    shown = in_its_unit(result)
    if shown.lower is None or shown.upper is None or result == _nothing_known(formula):
        return ""
    return f"In {interval_text(shown.lower, shown.upper)} {shown.unit.name}".rstrip() + " so far. "


def _nothing_known(formula: Expr) -> Result:
    if isinstance(formula, Probability | SteadyState | Threshold):
        return Result(verdict="unknown", lower=0.0, upper=1.0)
    if is_condition(formula):
        return Result(verdict="unknown")
    return Result(verdict="unknown", lower=-math.inf, upper=math.inf)
