"""Does a network meet a tree's goals, with these values?"""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING

from csl import Formula
from csl.caps import with_cap_warnings
from csl.engine import Method, ModelChecker
from csl.explicit.checker import DEFAULT_PRECISION
from csl.logic.binding import BoundError, scope_of
from csl.logic.warnings import ambiguous_names
from csl.result import Judged, Result, Verdict, all_hold, any_holds
from csl.statistical.sampling import Sampling
from ctmc import Budget, Chain, InputError, Network
from ctmc.errors import ModelWarning, announce, suggestion, unintended
from ctmc.expr.binding import Kind, Scope, bind
from ctmc.expr.exact import Number
from ctmc.expr.spans import as_tolerance
from ctmc.expr.syntax import names
from ctmc.statespace.explorer import network_of
from goals.findings import ProofStep
from goals.outcome import Outcome, outcome_of, proved_outcome
from goals.proof.applicability import confirm_counts, may_be_misread, proof_applies
from goals.tree import Goal, GoalTree, checked_tree
from goals.values import Values, read_values

if TYPE_CHECKING:
    from goals.tautology import AnyChain

# z3 is for one thread, and a cluster's worker may have several.
ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, kw_only=True)
class Verification(Judged):
    """Whether a network meets a tree. `verify` makes one.

    Attributes
    ----------
    verdict
        It is "holds" if the constraints hold and the root is met. A goal is met if its formula
        holds and, unless it is a leaf, all the goals of one of its refinements are met.
    goals
        The outcome of each.
    constraints
        Whether each holds.
    values, tree, tolerance
        What was verified.
    states, transitions
        The size of the largest chain that was built, or None.
    warnings
        Why a right verdict may mislead.

    Examples
    --------
    >>> import goals
    >>> from crncheck import examples
    >>> tree = goals.parse_tree(examples.text("courier-goals.toml"))
    >>> courier = examples.network("courier")
    >>> values = {"t": 10, "t1": 3, "t2": 7, "e": 0.01, "e1": 0.005, "e2": 0.005}
    >>> goals.verify(tree, courier, values | {"t": 9}).constraints
    {'budget': True, 'deadline': False}
    """

    verdict: Verdict
    goals: Mapping[str, Outcome]
    constraints: Mapping[str, bool]
    values: Mapping[str, Fraction]
    states: int | None
    transitions: int | None
    tree: GoalTree | None = field(default=None, repr=False, compare=False)
    warnings: tuple[ModelWarning, ...] = ()
    tolerance: Fraction = Fraction(0)

    def _why_undecided(self) -> str:
        unknown = [name for name, goal in self.goals.items() if goal.verdict == "unknown"]
        return f"the verdict is unknown for {', '.join(unknown)}"

    def _data(self) -> dict[str, object]:
        data, tree = super()._data(), self.tree
        if tree:
            data["goals"] = [
                {"id": name, "title": tree.goals[name].title, "agent": tree.goals[name].agent}
                | outcome.to_dict()
                for name, outcome in self.goals.items()
            ]
            data["constraints"] = [
                {"id": name, "holds": holds, "constraint": tree.constraints[name].text}
                for name, holds in self.constraints.items()
            ]
        return data


def verify(
    tree: GoalTree,
    network: Network | Chain,
    values: Values | None = None,
    *,
    goal: str | None = None,
    direct: bool = False,
    precision: float = DEFAULT_PRECISION,
    engine: str = "auto",
    confidence: float = Sampling.confidence,
    seed: int | None = None,
    tolerance: Number | str | None = None,
    warn: bool = True,
    budget: Budget | None = None,
) -> Verification:
    """Check a tree's constraints, and its goals on a network.

    Parameters
    ----------
    tree
        The goals.
    network
        Or its chain.
    values
        The parameters' values, as a mapping or the path of a TOML file. Text is an expression, such
        as "4 h".
    goal
        Check this one alone, which needs only the values and labels that it names.
    direct
        Check every goal on the model. Otherwise, one whose children hold is settled by its proof,
        if it has one.
    precision
        The widest enclosure, relative to its value.
    engine
        "explicit", "fluid" or "statistical". "auto" chooses between the first two.
    confidence
        For the statistical engine: the chance that an answer is right.
    seed
        For the statistical engine. The same seed gives the same answers.
    tolerance
        Answer for all rates within this share of the model's, such as 0.1 or "10%". Each reaction
        is off by its own factor.
    warn
        If False, no warnings are looked for, and no leaf is marked as holding by definition.
    budget
        Limits on the work. By default, all cores and the memory that is free.

    Returns
    -------
    Verification
        Each goal's outcome, and the verdict on the whole.

    Raises
    ------
    InputError
        If a value is missing or out of its range, or a goal names what the network lacks.
    LimitError
        If a chain outgrows the budget. Its `so_far` is the verification by then.

    Examples
    --------
    The molecule is gone by time t with probability 1 - exp(-2 t).

    >>> import ctmc, goals
    >>> tree = goals.parse_tree('''
    ... root = "soon"
    ... parameters = { t = "time" }
    ... goals.soon.formula = "P>=0.9 [ F<=t A=0 ]"
    ... ''')
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> [goals.verify(tree, decay, {"t": t}).verdict for t in (1.1, 1.2)]
    ['fails', 'holds']
    """
    tree = checked_tree(tree)
    if goal is not None and goal not in tree.goals:
        raise InputError(f"there is no goal '{goal}'{suggestion(goal, tree.goals)}")
    goals = list(tree.goals.values()) if goal is None else [tree.goals[goal]]
    constraints = list(tree.constraints.values()) if goal is None else []
    used = [
        n
        for expr in (*(g.formula for g in goals), *(c.condition for c in constraints))
        for n in names(expr)
    ]
    exact = read_values(
        {} if values is None else values,
        tree.parameters,
        filter(tree.parameters.get, used),
        network_of(network).units,
    )
    kept = {constraint.id: constraint.holds(exact) for constraint in constraints}
    scope = scope_of(network_of(network), exact)
    formulas = {g.id: _bound(g, scope, excused=not all(kept.values())) for g in goals}

    # A proof takes a name to mean one thing. In a model, it may be both a label and a species.
    others = {*scope.species, *scope.constants, *scope.formulas}
    direct |= any(name in {*scope.labels, *scope.built_in} and name in others for name in used)
    direct |= any(may_be_misread(g.formula) for g in goals)

    budget = budget or Budget()
    sampling = Sampling(confidence=confidence, seed=seed)
    method = Method(engine, precision, sampling, as_tolerance(tolerance or 0))
    bound = [formula for formula in formulas.values() if isinstance(formula, Formula)]
    checker = ModelChecker(network, bound, {}, method, budget)

    def check(formula: Formula) -> Result:
        return ModelChecker(network, [formula], {}, method, budget).results([formula])[0]

    def applies(name: str, children: tuple[str, ...]) -> bool:
        own, *below = (formulas[goal] for goal in (name, *children))
        bound = [formula for formula in below if isinstance(formula, Formula)]
        return isinstance(own, Formula) and proof_applies(own, bound, network_of(network))

    direct |= not confirm_counts(filter(used.count, tree.counts), network_of(network), scope, check)
    outcomes: dict[str, Outcome] = {}
    for name in tree.children_first if goal is None else [goal]:
        budget.report("Checking goals", len(outcomes), len(formulas))
        if isinstance(formula := formulas[name], Outcome):
            outcomes[name] = formula
        elif (
            not direct
            and goal is None
            and (proof := _proof(tree, name, outcomes, kept, applies, budget))
        ):
            proved = proved_outcome(checker, formula)
            outcomes[name] = replace(proved, premises=proof[0], steps=proof[1])
        else:
            outcomes[name] = outcome_of(checker, formula)
    if warn and not budget.expired():
        outcomes |= _marked(tree, outcomes, checker.network)
    met = _met(tree, outcomes) if goal is None else _own_verdict(outcomes[goal])
    verification = Verification(
        verdict=met if all(kept.values()) else "fails",
        goals={name: outcomes[name] for name in formulas},
        constraints=kept,
        values=exact,
        states=checker.figures.states,
        transitions=checker.figures.transitions,
        tree=tree,
        tolerance=method.tolerance,
        warnings=_warnings(checker, goals, list(outcomes.values())) if warn else (),
    )
    announce(verification.warnings)
    if checker.limit:
        checker.limit.so_far = verification
        raise checker.limit
    return verification


def _marked(
    tree: GoalTree, outcomes: Mapping[str, Outcome], network: Network
) -> dict[str, Outcome]:
    """The leaves, each with a mark if it would hold whatever the reactions were."""

    @cache
    def any_chain() -> "AnyChain":
        from goals.tautology import AnyChain  # loads z3

        return AnyChain(network)

    def marked(outcome: Outcome) -> Outcome:
        # Where both the probability and its bound leave room for doubt, the rates must matter.
        ends = outcome.lower, outcome.upper, outcome.bound
        is_chancy = not outcome.amount and all(end is not None and 0 < end < 1 for end in ends)
        formula = outcome.syntax if outcome.verdict == "holds" and not is_chancy else None
        is_empty = formula is not None and any_chain().satisfies(formula)
        return replace(outcome, by_definition=is_empty, parts=tuple(map(marked, outcome.parts)))

    return {name: marked(outcomes[name]) for name in tree.leaves if name in outcomes}


def _warnings(
    checker: ModelChecker, goals: list[Goal], outcomes: list[Outcome]
) -> tuple[ModelWarning, ...]:
    """A proved goal depends on a cap only by way of its children."""
    found = [
        *checker.network.warnings,
        *ambiguous_names((g.formula for g in goals), checker.network),
    ]
    checked = {o.syntax: o for o in outcomes if o.syntax and not o.proved}
    for outcome in with_cap_warnings(checker, list(checked), list(checked.values())):
        found += outcome.warnings
    return unintended(found)


def _bound(goal: Goal, scope: Scope, excused: bool) -> Formula | Outcome:
    """The goal's formula, bound. A broken constraint excuses a bound that makes no sense."""
    known = dict.fromkeys(
        [*scope.species, *scope.constants, *scope.labels, *scope.formulas, *scope.built_in]
    )
    for name, place in names(goal.formula).items():
        if name not in known:
            hint = suggestion(name, known)
            if "?" not in hint:
                hint = f"; define it in the model, as 'label {name} = ...', or under [parameters]"
            raise InputError(f"unknown name '{name}' in the goal '{goal.id}'{hint}", place)
    try:
        return bind(goal.formula, scope, Kind.TRUTH)
    except BoundError as error:
        if not excused:
            raise
        return Outcome(verdict="unknown", formula=goal.text, reason=error.message)


def _proof(
    tree: GoalTree,
    goal: str,
    below: Mapping[str, Outcome],
    kept: Mapping[str, bool],
    applies: Callable[[str, tuple[str, ...]], bool],
    budget: Budget,
) -> tuple[tuple[str, ...], tuple[ProofStep, ...]] | None:
    """Children that hold, and the steps from them to the goal by the constraints that hold."""
    constraints = tuple(filter(kept.get, kept))
    for children in tree.goals[goal].alternatives:
        if all(below[child].verdict == "holds" for child in children) and applies(goal, children):
            steps = _steps(tree, goal, children, constraints, budget)
            if steps is not None:
                return children, steps
    return None


def prove_ahead(tree: GoalTree, budget: Budget) -> None:
    """The proofs that `verify` will want if all holds. They need no model, and so no kernel."""
    for name in tree.children_first:
        for children in tree.goals[name].alternatives[:1]:
            _steps(tree, name, children, tuple(tree.constraints), budget)


def _steps(
    tree: GoalTree, goal: str, children: tuple[str, ...], kept: tuple[str, ...], budget: Budget
) -> tuple[ProofStep, ...] | None:
    if (key := (goal, children, kept)) not in tree.known_proofs:
        if budget.expired():
            return None
        from goals.proof.refinements import proof_of, theory_of  # loads z3
        from goals.proof.wording import steps_of

        theory = theory_of(tree, kept)
        proof = proof_of(tree, goal, children, theory, budget)
        tree.known_proofs[key] = tuple(steps_of(proof, theory)) if proof else None
    return tree.known_proofs[key]


def _met(tree: GoalTree, outcomes: Mapping[str, Outcome]) -> Verdict:
    met: dict[str, Verdict] = {}
    for name in tree.children_first:
        refinements = [
            all_hold(met[c] for c in children) for children in tree.goals[name].alternatives
        ]
        best = any_holds(refinements or ["holds"])
        met[name] = all_hold([_own_verdict(outcomes[name]), best])
    return met[tree.root]


def _own_verdict(outcome: Outcome) -> Verdict:
    assert outcome.verdict  # a goal is a condition, never a query
    return outcome.verdict
