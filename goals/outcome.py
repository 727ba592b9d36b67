"""What checking one goal on a model finds: its verdict, and by how much."""

from dataclasses import dataclass, field, replace
from fractions import Fraction

from csl import Formula, Result
from csl.engine import ModelChecker
from csl.logic.binding import number_of
from csl.logic.dimensions import in_units
from csl.logic.printer import show
from csl.logic.responses import as_comparison, as_response, conjuncts, triggers_of
from csl.logic.syntax import Filter, Threshold
from csl.result import all_hold, in_its_unit
from ctmc.expr.intervals import Interval
from ctmc.expr.syntax import Apply, Label, Literal, Name, walk
from goals.findings import ProofStep

BY_DEFINITION = "with these labels and values it holds on every chain, whatever the reactions are"


@dataclass(frozen=True, kw_only=True)
class Outcome(Result):
    """The `csl.Result` of one goal, with by how much it holds.

    The enclosure is that of the response, in the worst state where the trigger holds. With no
    trigger it is that at the start, and a plain condition counts as 1 or 0.

    Attributes
    ----------
    formula, syntax
        With the values put in, as text and as a tree. The tree is None if the values leave it with
        no meaning.
    proved
        Whether it follows from its children. Then it was not checked on the model, and has no
        probability.
    premises, steps
        Those children, and the proof from them.
    by_definition
        Whether it is a leaf, or a part of one, that its labels make hold on every chain.
    comparison, bound
        What the probability must pass, such as ">=" and 0.95.
    parts
        The outcomes of a conjunction's parts. It has no probability of its own.
    amount
        If the response compares some other computed number with a bound, its enclosure.

    Examples
    --------
    The probability is 1 - exp(-4).

    >>> import ctmc, goals
    >>> tree = goals.parse_tree('''
    ... root = "soon"
    ... parameters = { t = "time" }
    ... goals.soon.formula = "P>=0.9 [ F<=t A=0 ]"
    ... ''')
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> outcome = goals.verify(tree, decay, {"t": 2}).goals["soon"]
    >>> round(outcome.probability, 4), round(outcome.margin, 4)
    (0.9817, 0.0817)
    """

    formula: str
    proved: bool = False
    by_definition: bool = False
    comparison: str | None = None
    bound: float | None = None
    parts: tuple["Outcome", ...] = ()
    amount: Interval | None = None
    premises: tuple[str, ...] = ()
    steps: tuple[ProofStep, ...] = field(default=(), repr=False, compare=False)
    # The syntax tree of `formula`, unless the values leave it with no meaning.
    syntax: Formula | None = field(default=None, repr=False, compare=False)

    @property
    def probability(self) -> float | None:
        """The same as `value`."""
        return self.value

    @property
    def needs(self) -> tuple[str, Fraction] | None:
        """The comparison that the probability or the amount must pass, with its exact bound."""
        if self.syntax is None:
            return None
        _, response = as_response(self.syntax) or (None, self.syntax)
        if isinstance(response, Threshold):
            return response.comparison, number_of(response.bound)
        compared = as_comparison(response) if self.amount else None
        return compared[1:] if compared else None

    @property
    def margin(self) -> float | None:
        """How far the probability is on the right side of its bound. Over ranges, at worst."""
        is_floor = self.comparison in (">", ">=")
        value = self.value if not self.extremes else self.lower if is_floor else self.upper
        if value is None or self.bound is None:
            return None
        return value - self.bound if is_floor else self.bound - value

    def _data(self) -> dict[str, object]:
        return super()._data() | {"probability": self.probability, "margin": self.margin}


def in_its_units(outcome: Outcome) -> tuple[Interval | None, tuple[str, Fraction] | None]:
    """Its `amount` and what it `needs`, as people read them."""
    if not (outcome.amount and outcome.needs) or outcome.unit.size == 1:
        return outcome.amount, outcome.needs
    shown = in_its_unit(replace(outcome, lower=outcome.amount[0], upper=outcome.amount[1]))
    assert shown.lower is not None and shown.upper is not None
    sign, bound = outcome.needs
    return (shown.lower, shown.upper), (sign, bound / outcome.unit.size)


def outcome_of(checker: ModelChecker, formula: Formula) -> Outcome:
    """Check a bound formula."""
    parts = conjuncts(formula)
    below = tuple(outcome_of(checker, part) for part in parts) if len(parts) > 1 else ()
    (result,) = checker.results([formula], worst_case=not below)
    outcome = Outcome(
        **vars(result),
        formula=show(in_units(formula, checker.network)),
        syntax=formula,
        parts=below,
    )
    if below and outcome.verdict == "unknown":  # as where an engine takes only the parts
        verdict = all_hold(part.verdict or "unknown" for part in below)
        like = next(part for part in below if part.verdict == verdict)
        return replace(outcome, verdict=verdict, reason=like.reason, engine=like.engine)
    _, response = as_response(formula) or (None, formula)
    if isinstance(response, Threshold):
        bound = float(number_of(response.bound))
        return replace(outcome, comparison=response.comparison, bound=bound)
    is_plain = all(isinstance(node, Apply | Label | Literal | Name) for node in walk(response))
    if result.lower is None or result.upper is None or is_plain:
        return outcome
    return replace(outcome, lower=None, upper=None, amount=(result.lower, result.upper))


def proved_outcome(checker: ModelChecker, formula: Formula) -> Outcome:
    """The outcome of a bound formula that a proof has settled."""
    parts = conjuncts(formula)
    met = [Filter("exists", trigger, Literal(True)) for trigger in triggers_of(formula)]
    return Outcome(
        verdict="holds",
        proved=True,
        vacuous=any(result.verdict == "fails" for result in checker.results(met)),
        formula=show(in_units(formula, checker.network)),
        syntax=formula,
        parts=tuple(proved_outcome(checker, part) for part in parts) if len(parts) > 1 else (),
    )
