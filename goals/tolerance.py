"""How far the rates may be off before a tree stops holding, and which of them matter most."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial

from csl import Formula, Result
from csl.engine import Method, ModelChecker
from ctmc import Budget, InputError, Network
from ctmc.records import Record
from goals.outcome import Outcome
from goals.verification import Verification

# From 0.01% to 95%, in steps of a tenth or less.
_DIGITS = (*range(10, 20), *range(20, 50, 2), *range(50, 100, 5))
_STEPS = [Fraction(digits, 10**power) for power in (5, 4, 3, 2) for digits in _DIGITS]
_NAMED = 5
_FEW_REACTIONS = 4  # with more, halving a box seldom pays
_SOME_BOXES, _HARDLY_ANY = (33,), (1, 2)  # for each search in turn, as long as more prove more


@dataclass(frozen=True)
class Headroom(Record):
    """How far the rates may be off. `largest_tolerance` makes one.

    Attributes
    ----------
    holds
        The largest tolerance with which the tree was proved to hold.
    next
        The next one up that was tried, or None.
    goal, result
        The goal that fails there or could not be proved, and its result.

    Examples
    --------
    >>> import goals
    >>> from crncheck import examples
    >>> tree = goals.parse_tree(examples.text("courier-goals.toml"))
    >>> courier = examples.network("courier")
    >>> values = {"t": 10, "t1": 3, "t2": 7, "e": 0.01, "e1": 0.005, "e2": 0.005}
    >>> room = goals.largest_tolerance(goals.verify(tree, courier, values), courier)
    >>> room.goal, list(room.effects)
    ('picked-up', ['Cargo + Walker -> Step1'])
    """

    holds: Fraction
    next: Fraction | None = None
    goal: str | None = None
    result: Result | None = None

    @property
    def effects(self) -> Mapping[str, float]:
        """Each constant's share of what moves that goal, the greatest first."""
        effects = (
            self.result.extremes.effects if self.result is not None and self.result.extremes else {}
        )
        total = sum(effects.values())
        ranked = sorted(effects.items(), key=lambda item: -item[1])
        return {name: effect / total for name, effect in ranked if effect > total / 1000}

    def _data(self) -> dict[str, object]:
        verdict = None if self.result is None else self.result.verdict
        limits = {"holds": self.holds, "next": self.next}
        return limits | {"goal": self.goal, "verdict": verdict, "effects": self.effects}


def largest_tolerance(
    verification: Verification,
    network: Network,
    *,
    engine: str = "auto",
    budget: Budget | None = None,
) -> Headroom:
    """Find how far every rate may be off before a tree stops holding.

    Parameters
    ----------
    verification
        One that holds.
    network
        The one that was verified.
    engine
        "explicit" or "fluid". "auto" chooses between them.
    budget
        Limits on the work. By default, all cores and the memory that is free.

    Returns
    -------
    Headroom
        A proved tolerance of two digits, from 0.01% to 95% or else 0.

    Raises
    ------
    InputError
        If the verification does not hold.

    Examples
    --------
    The rate of 2 may fall to ln(10) / 2, which is 42.4% less.

    >>> import ctmc, goals
    >>> tree = goals.parse_tree('''
    ... root = "soon"
    ... parameters = { t = "time" }
    ... goals.soon.formula = "P>=0.9 [ F<=t A=0 ]"
    ... ''')
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> print(float(goals.largest_tolerance(goals.verify(tree, decay, {"t": 2}), decay).holds))
    0.42
    """
    if not isinstance(verification, Verification) or verification.verdict != "holds":
        raise InputError("only a tree that holds has a largest tolerance")
    budget = budget or Budget()
    needed = dict(_needed(verification, next(iter(verification.goals))))
    parts = sorted(needed.items(), key=lambda item: _room(item[1]))

    @cache
    def result(formula: Formula, boxes: int, tolerance: Fraction) -> Result:
        method = Method(engine, tolerance=tolerance, boxes=boxes)
        checker = ModelChecker(network, [formula], {}, method, budget)
        (found,) = checker.results([formula], worst_case=True)
        if budget.expired():
            raise budget.out_of_time()
        return found

    def is_broken(formula: Formula, boxes: int, tolerance: Fraction) -> bool:
        return result(formula, boxes, tolerance).verdict != "holds"

    proved = 0  # the number of steps that hold
    for boxes in _SOME_BOXES if len(network.reactions) <= _FEW_REACTIONS else _HARDLY_ANY:
        count, weakest = len(_STEPS), None
        for (name, _), part in parts:
            assert part.syntax
            breaks = partial(is_broken, part.syntax, boxes)
            if count > proved and breaks(_STEPS[count - 1]):
                count = bisect_left(_STEPS, True, proved, count - 1, key=breaks)
                weakest = name, part.syntax
        proved = count
        holds = _STEPS[count - 1] if count else Fraction(0)
        if not weakest:
            return Headroom(holds)
        # A second box brings the polynomials, and the search for a choice that breaks the goal.
        found = result(weakest[1], max(boxes, 2), _STEPS[count])
        if found.verdict != "holds":
            break
    assert weakest
    return Headroom(holds, _STEPS[count], weakest[0], found)


def percent(share: Fraction | float) -> str:
    return f"{float(share * 100):.3g}%"


def headroom_sentences(headroom: Headroom) -> list[str]:
    sentences = [f"It holds with each reaction's rate off by up to {percent(headroom.holds)}."]
    if headroom.next and headroom.result is not None:
        how = "fails" if headroom.result.verdict == "fails" else "could not be proved"
        sentences.append(f"At {percent(headroom.next)}, the goal {headroom.goal} {how}.")
    if most := list(headroom.effects.items())[:_NAMED]:
        shares = ", ".join(f"'{name}' ({share:.0%})" for name, share in most)
        sentences.append(f"What moves that goal most: {shares}.")
    return sentences


def _needed(verification: Verification, name: str) -> Iterator[tuple[tuple[str, str], Outcome]]:
    """The checks on the model that a goal's verdict rests on, each under its goal and formula."""
    outcome, tree = verification.goals[name], verification.tree
    children = (
        outcome.premises if outcome.proved and _is_met(verification, outcome.premises) else ()
    )
    if not children and tree and len(verification.goals) > 1:
        met = (c for c in tree.goals[name].alternatives if _is_met(verification, c))
        children = next(met, ())
    for child in children:
        yield from _needed(verification, child)
    if not (outcome.proved and children == outcome.premises):
        yield from (((name, part.formula), part) for part in outcome.parts or (outcome,))


def _is_met(verification: Verification, names: tuple[str, ...]) -> bool:
    assert verification.tree
    return all(
        verification.goals[name].verdict == "holds"
        and any(
            _is_met(verification, c) for c in verification.tree.goals[name].alternatives or [()]
        )
        for name in names
    )


def _room(outcome: Outcome) -> float:
    """Its margin, as a share of the error that it allows. The least is likely to break first."""
    if outcome.margin is None or outcome.bound in (None, 0, 1):
        return 1.0
    assert outcome.bound is not None
    return outcome.margin / min(outcome.bound, 1 - outcome.bound)
