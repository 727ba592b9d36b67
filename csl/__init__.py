"""Continuous stochastic logic: formulas, and a checker whose answers are enclosures."""

from dataclasses import replace

from csl import display as display  # registers the view for notebooks
from csl.checking import Properties, Results, check_properties, property_file
from csl.engine import Method
from csl.explicit.checker import DEFAULT_PRECISION
from csl.logic.parser import Property, PropertyFile, read_formula
from csl.logic.properties import bind_properties
from csl.result import Result, Step
from csl.state_values import StateValues, values_in
from csl.statistical.engine import Sampling
from ctmc import Budget, Chain, InputError, Network
from ctmc.errors import announce
from ctmc.expr.constants import Given
from ctmc.expr.exact import Number
from ctmc.expr.syntax import Expr as Formula
from ctmc.source import from_text

__all__ = [
    "Formula",
    "Result",
    "Results",
    "StateValues",
    "Step",
    "check",
    "check_all",
    "estimate",
    "parse",
    "parse_formula",
    "values",
]


def parse_formula(text: str) -> Formula:
    """A formula, to be checked on any network that has the names in it."""
    if not isinstance(text, str):
        raise InputError(f"expected the text of a formula, not {type(text).__name__}")
    return read_formula(from_text(text, "<formula>"))


parse = parse_formula  # shorter, but `ctmc` and `goals` have this name too


def check(
    model: Network | Chain,
    formula: str | Formula,
    constants: Given | None = None,
    *,
    precision: float | None = None,
    engine: str = "auto",
    tolerance: Number | str | None = None,
    budget: Budget | None = None,
) -> Result:
    """The answer to a formula at the start. `constants` gives values to names in the formula.

    A query is narrowed until `upper - lower <= precision * value`, by default to 1e-6. With a
    `tolerance` such as 0.1, or constants with ranges, the answer is for every choice. Each end then
    comes within the precision of a value that is attained, by default within 0.01.
    """
    return _result(model, formula, constants, Method.of(engine, precision, tolerance), budget)


def check_all(
    model: Network | Chain,
    properties: Properties,
    constants: Given | None = None,
    *,
    precision: float | None = None,
    engine: str = "auto",
    tolerance: Number | str | None = None,
    confidence: float = Sampling.confidence,
    seed: int | None = None,
    budget: Budget | None = None,
) -> Results:
    """The answers to several formulas, or to a property file."""
    method = Method.of(engine, precision, tolerance, confidence=confidence, seed=seed)
    written = property_file(properties)
    found, limit = check_properties(model, written, constants or {}, method, budget or Budget())
    announce(found.warnings)
    if limit:
        limit.so_far = found
        raise limit
    return found


def estimate(
    model: Network | Chain,
    formula: str | Formula,
    constants: Given | None = None,
    *,
    precision: float = Sampling.precision,
    confidence: float = Sampling.confidence,
    seed: int | None = None,
    max_runs: int = Sampling.max_runs,
    max_events: int | None = None,
    budget: Budget | None = None,
) -> Result:
    """The same by simulation, for a formula that is one P over X, F, G, U or W.

    The answer is right with the given `confidence`, and `precision` is its absolute width.
    """
    sampling = Sampling(
        precision=precision,
        confidence=confidence,
        seed=seed,
        max_runs=max_runs,
        max_events=max_events,
    )
    return _result(model, formula, constants, Method("statistical", sampling=sampling), budget)


def values(
    chain: Chain,
    formula: str | Formula,
    constants: Given | None = None,
    *,
    precision: float = DEFAULT_PRECISION,
    budget: Budget | None = None,
) -> StateValues:
    """A formula's enclosure in every state, in the order of `chain.counts`.

    Examples
    --------
    >>> import csl, ctmc
    >>> chain = ctmc.explore(ctmc.parse("A -> ; A @initial 2"))
    >>> csl.values(chain, 'R{"time"}=? [ F A=0 ]').value.round(6).tolist()
    [1.5, 1.0, 0.0]
    """
    if not isinstance(chain, Chain):
        raise InputError("values are by state, so give a chain, as from ctmc.explore(network)")
    if chain.network.uncertainty:
        raise InputError("a chain has one value for each constant; for ranges, ask csl.check")
    bound = bind_properties(_alone(formula), chain.network, constants or {})
    announce((*chain.network.warnings, *bound.warnings), depth=1)
    return values_in(chain, bound.properties[0].formula, precision, budget or Budget())


def _alone(formula: str | Formula) -> PropertyFile:
    built = formula if isinstance(formula, Formula) else parse_formula(formula)
    return PropertyFile([Property(None, "", built)])


def _result(
    model: Network | Chain,
    formula: str | Formula,
    constants: Given | None,
    method: Method,
    budget: Budget | None,
) -> Result:
    written = _alone(formula)
    found, limit = check_properties(model, written, constants or {}, method, budget or Budget())
    result = replace(found[0], warnings=found.warnings)
    announce(result.warnings, depth=2)
    if limit:
        limit.so_far = result
        raise limit
    return result
