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
from csl.statistical.sampling import Sampling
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
    """Read a formula, to check on any network that has its names. `csl.parse` is the same.

    Parameters
    ----------
    text
        One query or condition, in PRISM's syntax for CSL.

    Returns
    -------
    Formula
        Its syntax tree.

    Raises
    ------
    InputError
        If the text is wrong, with the line and the column.

    Examples
    --------
    >>> import csl
    >>> print(csl.parse_formula("P=?[F<=T Done]"))
    P=? [ F<=T Done ]
    """
    if not isinstance(text, str):
        raise InputError(f"expected the text of a formula, not {type(text).__name__}")
    return read_formula(from_text(text, "<formula>"))


parse = parse_formula
"""The same as `parse_formula`."""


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
    """Answer a formula at the start, with proved bounds.

    Parameters
    ----------
    model
        A network, or its chain if that is built already.
    formula
        As text, or parsed.
    constants
        Values for the names in the formula.
    precision
        A query is narrowed until ``upper - lower <= precision * value``, by default to 1e-6. Over
        ranges, each end comes so near a value that is attained, by default within 0.01.
    engine
        "explicit", "fluid" or "statistical". "auto" chooses between the first two.
    tolerance
        Answer for all rates within this share of the model's, such as 0.1 or "10%". Each reaction
        is off by its own factor.
    budget
        Limits on the work. By default, all cores and the memory that is free.

    Returns
    -------
    Result
        An enclosure and, for a condition, a verdict. After a timeout it is "unknown", with the
        enclosure so far.

    Raises
    ------
    InputError
        If the formula is wrong, or no engine can take it.
    LimitError
        If the chain that it needs outgrows the budget. Its `so_far` is the result by then.

    References
    ----------
    Baier, Haverkort, Hermanns and Katoen, "Model-checking algorithms for continuous-time Markov
    chains" (2003).

    Examples
    --------
    >>> import csl, ctmc, math
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> result = csl.check(decay, "P=? [ F<=T A=0 ]", {"T": 1})
    >>> result.lower <= 1 - math.exp(-2) <= result.upper
    True
    >>> csl.check(decay, "P>=0.85 [ F<=1 A=0 ]", tolerance="10%").verdict
    'fails'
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
    """Answer several formulas, or a property file, on one chain.

    Parameters
    ----------
    model
        A network, or its chain if that is built already.
    properties
        A formula, the text of a property file, its path, or a list of any of these. A `str` is a
        path if it ends in .csl, .props, .prop, .pctl or .txt.
    constants
        Values for the names in the formulas, and for the file's constants.
    precision
        As for `check` or, with the statistical engine, for `estimate`.
    engine
        "explicit", "fluid" or "statistical". "auto" chooses between the first two.
    tolerance
        Answer for all rates within this share of the model's, such as 0.1 or "10%". Each reaction
        is off by its own factor.
    confidence
        For the statistical engine: the chance that an answer is right.
    seed
        For the statistical engine. The same seed gives the same answers.
    budget
        Limits on the work. By default, all cores and the memory that is free.

    Returns
    -------
    Results
        One for each property.

    Raises
    ------
    InputError
        If a formula is wrong, or no engine can take it. Then none is checked.
    LimitError
        If a chain outgrows the budget. Its `so_far` has all the results by then.

    Examples
    --------
    >>> import csl, ctmc
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> found = csl.check_all(decay, ['"wait": R{"time"}=? [ F A=0 ]', "P>=1 [ F A=0 ]"])
    >>> round(found["wait"].value, 5), found[1].verdict
    (0.5, 'holds')
    """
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
    """Answer a formula by simulation, with a confidence interval.

    Parameters
    ----------
    model
        A network, or its chain if that is built already.
    formula
        One operator about the start, with no other nested in it.
    constants
        Values for the names in the formula.
    precision
        The width of the interval. For a probability it is absolute. For a reward it is
        relative to the mean, or to the standard deviation of the runs if that is larger.
    confidence
        The chance that the answer is right.
    seed
        The same seed gives the same answer, on any threads or cluster.
    max_runs
        After so many, the answer is "unknown".
    max_events
        In one run. By default a million if there is no time bound, and else no limit.
    budget
        Limits on the work. By default, all cores and the memory that is free.

    Returns
    -------
    Result
        With the number of `runs`.

    Raises
    ------
    InputError
        If runs cannot judge the formula, as with `S`.

    Examples
    --------
    >>> import csl, ctmc, math
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> result = csl.estimate(decay, "P=? [ F<=1 A=0 ]", precision=0.05, seed=1)
    >>> abs(result.value - (1 - math.exp(-2))) < 0.05
    True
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
    """Answer a formula in every state.

    Parameters
    ----------
    chain
        As from `ctmc.explore`, of a network with no ranges.
    formula
        As text, or parsed.
    constants
        Values for the names in the formula.
    precision
        The widest enclosure, relative to its value.
    budget
        Limits on the work. By default, all cores and the memory that is free.

    Returns
    -------
    StateValues
        In the order of `chain.counts`.

    Raises
    ------
    InputError
        If the formula is wrong, or is a quantile.

    Examples
    --------
    >>> import csl, ctmc
    >>> chain = ctmc.explore(ctmc.parse_network("A -> ; A @initial 2"))
    >>> csl.values(chain, 'R{"time"}=? [ F A=0 ]').value.round(5).tolist()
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
