"""Goals that hold by how their labels are defined, whatever the reactions are.

z3 is given one arbitrary state, in which each P, S and R is an unknown number. All it is told of
them is what holds on every chain: `F b` is certain where b holds now, `G a` is if no state at all
breaks a, and so on. Only a mark on a goal rests on this, and never a verdict.
"""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any

import z3

from csl.logic.binding import is_condition, number_of
from csl.logic.syntax import (
    Always,
    Eventually,
    Expectation,
    Filter,
    Next,
    Path,
    Probability,
    SteadyState,
    Threshold,
    Until,
    Window,
)
from ctmc import Network
from ctmc.expr.irrational import radius
from ctmc.expr.syntax import Apply, Expr, Flag, Label, Literal, Name, walk

Z3 = Any

_EFFORT = 300_000  # for one question, in z3's own steps, so that every machine marks the same
_HIGHEST_POWER = 8

_OPERATIONS: dict[str, Callable[..., Z3]] = {
    "!": z3.Not, "&": z3.And, "|": z3.Or, "=>": z3.Implies, "<=>": operator.eq, "?": z3.If,
    "=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le,
    ">": operator.gt, ">=": operator.ge,
    "+": z3.Sum, "*": z3.Product, "-": operator.neg, "/": operator.truediv, "abs": z3.Abs,
    "floor": lambda a: z3.ToReal(z3.ToInt(a)), "ceil": lambda a: -z3.ToReal(z3.ToInt(-a)),
    "min": lambda *numbers: reduce(lambda a, b: z3.If(a < b, a, b), numbers),
    "max": lambda *numbers: reduce(lambda a, b: z3.If(a > b, a, b), numbers),
}  # fmt: skip


class AnyChain:
    """What is true of every chain with a network's species, caps and labels."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._context = z3.Context()  # the shared one is for one thread only
        self._solver = z3.SimpleSolver(self._context)
        self._solver.set(rlimit=_EFFORT, ctrl_c=False)
        self._terms: dict[Expr, Z3] = {}

    def satisfies(self, formula: Expr) -> bool:
        """Whether a bound formula can be shown to hold in every state."""
        return self._is_valid(self._term(formula))

    def _is_valid(self, condition: Z3) -> bool:
        return bool(self._solver.check(z3.Not(condition)) == z3.unsat)

    def _everywhere(self, condition: Z3) -> Z3:
        return z3.BoolVal(self._is_valid(condition), self._context)

    def _term(self, expr: Expr) -> Z3:
        if expr not in self._terms:
            self._terms[expr] = self._translated(expr)
        return self._terms[expr]

    def _translated(self, expr: Expr) -> Z3:
        match expr:
            case Literal(bool() as truth):
                return z3.BoolVal(truth, self._context)
            case Literal(number) if not radius(number):
                return z3.RealVal(str(Fraction(number)), self._context)
            case Label(name) if name in self.network.labels:
                return self._term(self.network.labels[name])
            case Flag(name):
                return self._term(Name(name)) == 1
            case Name(name) if name in self.network.species:
                return self._count(name)
            case Apply() if not is_condition(expr) and _may_be_infinite(expr):
                pass  # R + 1 need not exceed R
            case Apply("pow", (base, Literal(power))) if power in range(1, _HIGHEST_POWER + 1):
                return z3.Product([self._term(base)] * int(power))
            case Apply(name, operands) if name in _OPERATIONS:
                return _OPERATIONS[name](*map(self._term, operands))
            case Threshold(quantity, sign, bound):
                return self._term(Apply(sign, (quantity, bound)))
            case Probability(path):
                return self._probability(*self._decided(path))
            case SteadyState(condition):
                holds = self._term(condition)
                return self._probability(self._everywhere(holds), self._everywhere(z3.Not(holds)))
        fresh = z3.FreshBool if is_condition(expr) else z3.FreshReal
        unknown = fresh(ctx=self._context)
        match expr:
            case Expectation(_, "F", Expr() as goal):
                self._solver.add(z3.Implies(self._term(goal), unknown == 0))
            case Filter("forall", subject, states) if self.satisfies(
                Apply("=>", (states, subject))
            ):
                self._solver.add(unknown)
        return unknown

    def _count(self, name: str) -> Z3:
        count, network = z3.FreshInt(ctx=self._context), self.network
        low, high, _ = network.range_of(name)
        self._solver.add(low <= count)
        if name in network.caps or name in network.ranges:
            self._solver.add(count <= network.caps.get(name, high))
        if name in network.fixed and not network.events:
            self._solver.add(count == network.fixed[name])
        return z3.ToReal(count)

    def _probability(self, is_one: Z3, is_zero: Z3) -> Z3:
        value = z3.FreshReal(ctx=self._context)
        self._solver.add(value >= z3.If(is_one, 1, 0), value <= z3.If(is_zero, 0, 1))
        return value

    def _decided(self, path: Path) -> tuple[Z3, Z3]:
        """Conditions on the state under which a path formula is certain, and impossible."""
        true = self._term(Literal(True))
        match path:
            case Next(operand):
                return z3.Not(true), self._everywhere(z3.Not(self._term(operand)))
            case Eventually(operand, window):
                return self._until(true, self._term(operand), window)
            case Always(operand, window):
                return self._until(true, z3.Not(self._term(operand)), window)[::-1]
        left, right = self._term(path.left), self._term(path.right)
        if isinstance(path, Until):
            return self._until(left, right, path.window)
        waiting, broken = (z3.And(side, z3.Not(right)) for side in (left, z3.Not(left)))
        return self._until(waiting, broken, path.window)[::-1]

    def _until(self, through: Z3, goal: Z3, window: Window) -> tuple[Z3, Z3]:
        is_instant = window.high is not None and number_of(window.high) == 0
        if is_instant:  # with a strict bound, no time is in the window
            goal = z3.And(goal, not window.strict)
            return goal, z3.Not(goal)
        never = self._everywhere(z3.Not(goal))
        if window.low and (window.strict or number_of(window.low) > 0):
            return self._everywhere(z3.And(through, goal)), z3.Or(never, z3.Not(through))
        return goal, z3.Or(never, z3.Not(z3.Or(through, goal)))


def _may_be_infinite(number: Expr) -> bool:
    return any(isinstance(node, Expectation) for node in walk(number))
