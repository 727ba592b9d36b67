"""Does an answer depend on a cap? `X @max n` changes the network, and is often meant not to.

A small chain is checked again with higher caps. Of any other, a few runs show whether a cap is
likely to be met in the time that the formula asks about. Only warnings rest on this.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from csl.engine import Method, ModelChecker
from csl.logic.horizon import horizon_of
from csl.logic.syntax import Eventually, Expectation, Probability, Window
from csl.result import Result
from csl.statistical.sampling import Sampling
from ctmc import Budget, Error, ModelWarning, Network
from ctmc.errors import is_intended
from ctmc.expr.syntax import COMPARISONS, Apply, Expr, Literal, Name, species_in, walk
from ctmc.network import MAX_COUNT
from ctmc.network.cone_of_influence import cone_of_influence
from ctmc.network.rewards import reward_of

_Result = TypeVar("_Result", bound=Result)

_SMALL = 200_000  # transitions; beyond that, a second check would be felt
_MORE_STATES, _SECONDS = 50_000, 10.0  # for the second check, beyond four times the first's states
_FEW_RUNS = Method("statistical", sampling=Sampling(precision=0.2, seed=0, max_events=100_000))
_ADVICE = "; raise the cap or, if the real system has it, end its line with '# intended'"


def with_cap_warnings(
    checker: ModelChecker, formulas: Sequence[Expr], results: Sequence[_Result]
) -> list[_Result]:
    """The results that the checker found for these formulas, with a warning for each such cap."""
    network, found = checker.network, list(results)
    if not (caps := _doubtful_caps(network)):
        return found
    if checker.is_ranged:  # the middle of the ranges stands for all of them
        nominal, method = network.replaced(uncertainty=None), Method(checker.method.engine)
        plain = ModelChecker(nominal, formulas, checker.labels, method, checker.budget)
        usual = with_cap_warnings(plain, formulas, plain.results(formulas))
        return [replace(r, warnings=u.warnings) for r, u in zip(found, usual, strict=True)]
    for i, (formula, result) in enumerate(zip(formulas, results, strict=True)):
        if result.verdict != "unknown" and not checker.budget.expired():
            warnings = tuple(_Inquiry(checker, formula, result).warnings(caps))
            found[i] = replace(result, warnings=result.warnings + warnings)
    return found


def likely_caps(
    network: Network, horizon: Fraction, budget: Budget, among: Sequence[str] | None = None
) -> Iterator[ModelWarning]:
    """A warning for each cap that holds back a reaction by then, in one of a few runs."""
    for name in _doubtful_caps(network) if among is None else among:
        met = Probability(Eventually(_is_held_back(network, name), Window(None, Literal(horizon))))
        result = _answer(network, met, {}, _FEW_RUNS, _limited(budget, _SECONDS / 2, None))
        if result is not None and result.lower:
            message = f"{_cap(network, name)} is likely to be met, and that changes the answer"
            yield _warning(network, name, message)


class _Inquiry:
    def __init__(self, checker: ModelChecker, formula: Expr, result: Result) -> None:
        self.checker, self.network = checker, checker.network
        self.formula, self.result = formula, result
        self.labels = {**self.network.labels, **checker.labels}
        states = 4 * (checker.figures.states or 0) + _MORE_STATES
        self.budget = _limited(checker.budget, _SECONDS, states)

    def warnings(self, caps: list[str]) -> Iterator[ModelWarning]:
        is_small = (
            self.result.engine == "explicit" and (self.checker.figures.transitions or 0) < _SMALL
        )
        if is_small and (other := self._with_higher(caps)) is not None:
            if self._differs(other):
                alone = {n: self._with_higher([n]) if caps[1:] else other for n in caps}
                blamed = {n: r for n, r in alone.items() if r is not None and self._differs(r)}
                for name, result in (blamed or dict.fromkeys(caps, other)).items():
                    yield self._dependence(name, result)
        elif horizon := horizon_of(self.formula, self.checker.labels):
            relevant = cone_of_influence(self.network, self._species())
            among = [name for name in caps if name in relevant]
            yield from likely_caps(self.network, horizon, self.checker.budget, among)

    def _with_higher(self, names: Sequence[str]) -> Result | None:
        network = self.network.replaced(
            caps={**self.network.caps, **{name: self._higher(name) for name in names}}
        )
        method = replace(self.checker.method, engine="explicit")
        result = _answer(network, self.formula, self.checker.labels, method, self.budget)
        return None if result is None or result.verdict == "unknown" else result

    def _higher(self, name: str) -> int:
        """Twice the cap, and past any number that the formula compares the count with."""
        levels = [
            abs(int(part.value))
            for expr in (self.formula, *self.labels.values())
            for node in walk(expr)
            if isinstance(node, Apply) and node.operator in COMPARISONS
            if name in species_in([node], {})
            for part in walk(node)
            if isinstance(part, Literal)
        ]
        step = max(self.network.change(r).get(name, 0) for r in self.network.reactions)
        return min(max([2 * self.network.caps[name], *levels]) + step, MAX_COUNT)

    def _differs(self, other: Result) -> bool:
        first = self.result
        if first.verdict or first.value is None or other.value is None:
            return first.verdict != other.verdict
        # Each is within half the precision of its truth.
        least = min(abs(first.value), abs(other.value))
        return abs(first.value - other.value) > self.checker.method.precision * least

    def _species(self) -> list[str]:
        nodes = [node for e in (self.formula, *self.checker.labels.values()) for node in walk(e)]
        rewards = [n.reward for n in nodes if isinstance(n, Expectation)]
        states = [reward_of(self.network, r).state for r in rewards if isinstance(r, str)]
        return species_in([self.formula, *states], self.labels) or list(self.network.species)

    def _dependence(self, name: str, other: Result) -> ModelWarning:
        outcome = other.verdict or f"is {other.value:.7g}"
        message = f"{_cap(self.network, name)} can be met, and that changes the answer: "
        message += f"with a cap of {self._higher(name):,}, {self.formula} {outcome}"
        return _warning(self.network, name, message)


def _doubtful_caps(network: Network) -> list[str]:
    caps = [name for name in network.caps if not is_intended(network.places.get(f"{name} @max"))]
    return [n for n in caps if any(network.change(r).get(n, 0) > 0 for r in network.reactions)]


def _is_held_back(network: Network, name: str) -> Expr:
    """The states in which only the cap keeps some reaction from firing."""

    def exceeds(number: Expr, level: int) -> Expr:
        return Apply(">", (number, Literal(Fraction(level))))

    cases: list[Expr] = []
    for reaction in network.reactions:
        if (step := network.change(reaction).get(name, 0)) > 0:
            tests = [exceeds(Name(name), network.caps[name] - step)]
            tests += [exceeds(Name(other), n - 1) for other, n in reaction.reactants.items()]
            cases.append(Apply("&", (Literal(True), *tests)))
    return Apply("|", (Literal(False), *cases))


def _limited(budget: Budget, seconds: float, states: int | None) -> Budget:
    return Budget(
        max_states=min(filter(None, (states, budget.max_states)), default=None),
        max_memory=budget.max_memory,
        timeout=min(seconds, budget.seconds_left() or seconds),
        threads=budget.threads,
    )


def _answer(
    network: Network, formula: Expr, labels: Mapping[str, Expr], method: Method, budget: Budget
) -> Result | None:
    try:
        return ModelChecker(network, [formula], labels, method, budget).check([formula])[0]
    except Error:  # as where a rate is negative beyond the cap
        return None


def _cap(network: Network, name: str) -> str:
    return f"the cap of {network.caps[name]:,} on {name}"


def _warning(network: Network, name: str, message: str) -> ModelWarning:
    place = network.places.get(f"{name} @max")
    return ModelWarning("cap", message + _ADVICE * bool(place), place)
