"""Formulas in plain words. What has no words here is shown as it is written."""

from csl import Formula
from csl.logic.binding import is_condition
from csl.logic.printer import has_unit, show
from csl.logic.responses import as_response
from csl.logic.syntax import (
    Always,
    Deadlock,
    Eventually,
    Expectation,
    Filter,
    Initial,
    Next,
    Path,
    Probability,
    Quantile,
    SteadyState,
    Threshold,
    Until,
    WeakUntil,
    Window,
)
from ctmc.expr.syntax import Apply, Label, Literal, Name, walk
from ctmc.network.rewards import ELAPSED

_AMOUNTS = {
    ">=": "at least", ">": "more than", "<=": "at most", "<": "less than",
    "=": "equal to", "!=": "not equal to",
}  # fmt: skip
_SUMMARIES = {"min": "least value", "max": "greatest value", "sum": "sum", "avg": "average"}
_JOINS = {"&": " and ", "|": " or ", "<=>": " exactly when "}


def reading(formula: Formula) -> str:
    """A sentence that says what a goal asks for."""
    match as_response(formula):
        case Literal(True), response:
            return f"In every state that the system can reach: {_clause(response)}."
        case trigger, response:
            return f"Whenever {_clause(trigger)}: {_clause(response)}."
        case None if _is_about_all_states(formula):
            return f"Over the whole chain: {_clause(formula)}."
    return f"{'At' if _is_about_now(formula) else 'From'} the start: {_clause(formula)}."


def in_words(formula: Formula) -> str:
    """The same for a condition or a query. It is empty where words would only repeat it."""
    if is_condition(formula):
        return reading(formula)
    words = _number(formula)
    if isinstance(formula, Probability):
        words = f"the probability that {_event(formula.path)}"
    return "" if words == show(formula) else f"{words[0].upper()}{words[1:]}."


def quantity_name(formula: Formula) -> str:
    """A few words for an axis: what the number is that goes with a formula's answer."""
    match formula:
        case Threshold(number) | Filter("min" | "max" | "avg" | "first" | "state", number):
            return quantity_name(number)
        case Apply(sign, (Expectation() | Filter() as number, _)) if sign in _AMOUNTS:
            return quantity_name(number)
        case Probability():
            return "probability"
        case SteadyState():
            return "long-run probability"
        case Quantile():
            return "time"
        case Expectation(reward) if reward in ("time", ELAPSED):
            return "expected time"
        case Expectation(reward, measure):
            kind = {"I": "expected", "S": "long-run average of"}.get(measure, "expected total of")
            return f"{kind} {reward if isinstance(reward, str) else 'reward'}"
    return "value"


def _is_about_all_states(formula: Formula) -> bool:
    match formula:
        case Filter(operator):
            return operator not in ("argmin", "argmax")
        case Apply(_, (Filter() as part, Literal()) | (Literal(), Filter() as part)):
            return _is_about_all_states(part)
    return False


def _is_about_now(formula: Formula) -> bool:
    return not any(
        isinstance(node, Probability | SteadyState | Expectation) for node in walk(formula)
    )


def _clause(formula: Formula) -> str:
    match formula:
        case Initial():
            return "the system is in its first state"
        case Deadlock():
            return "no reaction can fire"
        case Label(name) | Name(name):
            return f"{name} holds"
        case Literal(bool() as truth):
            return "true holds, as it always does" if truth else "false holds, which it never does"
        case Apply("!", (Label(name) | Name(name),)):
            return f"{name} is false"
        case Apply("!", (operand,)):
            return f"it is not so that {_part(operand)}"
        case Apply("=>", (premise, conclusion)):
            return f"if {_part(premise)}, then {_part(conclusion)}"
        case Apply(connective, operands) if connective in _JOINS:
            return _JOINS[connective].join(map(_part, operands))
        case Apply(sign, (left, right)) if sign in _AMOUNTS:
            amount = "" if sign == "=" and isinstance(right, Literal) else f"{_AMOUNTS[sign]} "
            return f"{_number(left)} is {amount}{_number(right)}"
        case Threshold(Probability(path), comparison, bound):
            return f"with probability {_amount(comparison, bound)}, {_event(path)}"
        case Threshold(SteadyState(condition), comparison, bound):
            share = _amount(comparison, bound)
            return f"in the long run, with probability {share}, {_state(condition)}"
        case Filter("forall" | "exists" as kind, subject, states):
            which = "every" if kind == "forall" else "some"
            return f"in {which} reachable state{_where(states)}, {_clause(subject)}"
    return f"{show(formula)} holds"


def _part(formula: Formula) -> str:
    """In brackets, if the words around it could be taken to belong to it."""
    match formula:
        case Apply("&" | "|" | "=>" | "<=>") | Threshold() | Filter():
            return f"({_clause(formula)})"
        case Apply("!", (operand,)) if not isinstance(operand, Label | Name):
            return f"({_clause(formula)})"
    return _clause(formula)


def _state(formula: Formula) -> str:
    if isinstance(formula, Threshold):
        return f"the system is in a state from which, {_clause(formula)}"
    return _clause(formula)


def _number(formula: Formula) -> str:
    match formula:
        case Probability(path):
            return f"the probability that ({_event(path)})"
        case SteadyState(condition):
            return f"the long-run probability that ({_state(condition)})"
        case Expectation():
            return _expectation(formula)
        case Filter("count", subject, states):
            both = f" and {_part(states)}" * (states != Literal(True))
            return f"the number of reachable states where {_part(subject)}{both}"
        case Filter(operator, subject, states) if operator in _SUMMARIES:
            over = f"over the reachable states{_where(states)}"
            return f"the {_SUMMARIES[operator]}, {over}, of {_number(subject)}"
    return show(formula)


def _where(states: Formula) -> str:
    return "" if states == Literal(True) else f" where {_part(states)}"


def _expectation(asked: Expectation) -> str:
    reward, argument = asked.reward, asked.argument
    what = reward if isinstance(reward, str) else f"reward number {show(reward)}"
    total = "time" if reward in ("time", ELAPSED) else f"total of {what}"
    if argument is None:
        is_average = asked.measure == "S"
        return f"the long-run average of {what}" if is_average else f"the expected {total} for ever"
    if asked.measure == "I":
        return f"the expected value of {what} after {_span(argument)}"
    if asked.measure == "C":
        return f"the expected {total} over the next {_span(argument)}"
    return f"the expected {total} until ({_state(argument)})"


def _amount(comparison: str, bound: Formula) -> str:
    is_exact = (comparison, show(bound)) in ((">=", "1"), ("<=", "0"))
    return show(bound) if is_exact else f"{_AMOUNTS[comparison]} {show(bound)}"


def _event(path: Path) -> str:
    when = _some_time(path.window)
    moment = f"there comes a moment {when}".rstrip()
    match path:
        case Next(operand):
            comes = f"comes {when} and " if when else ""
            return f"the next reaction {comes}leads to a state where {_part(operand)}"
        case Eventually(operand):
            return f"{moment} when {_state(operand)}"
        case Always(operand):
            return f"{_all_the_time(path.window)}, {_state(operand)}"
        case Until(left, right):
            return f"{moment} when {_part(right)}, and at all times before it {_part(left)}"
        case WeakUntil(left, right) if not when:
            return f"{_before(left, right)}, or for ever if there is no such moment"
        case WeakUntil(left, right) if not path.window.low:
            return f"{_before(left, right)}, or else {_all_the_time(path.window)}"
    return f"the run satisfies {show(Probability(path)).removeprefix('P=? ')}"


def _before(left: Formula, right: Formula) -> str:
    return f"{_part(left)} at all times before the first moment when {_part(right)}"


def _some_time(window: Window) -> str:
    low, high = window.low, window.high
    if low and high:
        return (
            f"after exactly {_span(low)}" if low == high else f"after {show(low)} to {_span(high)}"
        )
    if high:
        return f"{'in less than' if window.strict else 'within'} {_span(high)}"
    return f"after {'more than' if window.strict else 'at least'} {_span(low)}" if low else ""


def _all_the_time(window: Window) -> str:
    if window.low:
        return f"at every moment {_some_time(window)}"
    return f"throughout the next {_span(window.high)}" if window.high else "at all times"


def _span(time: Formula) -> str:
    if has_unit(time):
        return show(time)
    if isinstance(time, Name):  # it may be given in any unit
        return f"a time of {show(time)}"
    return f"{show(time)} time unit{'s' * (show(time) != '1')}"
