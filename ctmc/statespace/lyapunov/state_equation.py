"""Proofs that no reachable state meets a condition, from conservation laws.

Every reachable state is the start plus each reaction's change times its number of firings. That
equation implies every linear conservation law, every sum that never grows, and every parity. z3
shows that it has no solution in whole numbers that meets the condition.
"""

import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

from ctmc.expr.irrational import radius
from ctmc.expr.syntax import COMPARISONS, CONNECTIVES, Apply, Expr, Flag, Label, Literal, Name
from ctmc.statespace.lyapunov.ceilings import Box
from ctmc.statespace.lyapunov.region import Region

_MOST_STEPS = 2_000_000  # of z3's own count, which unlike a time is the same on every machine
_MOST_MILLISECONDS = 5000  # it does not count all of its work
_MOST_POWER = 8

_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "*": operator.mul,
    "/": operator.truediv,
    "=": operator.eq,
    "<=>": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def excludes(region: Region, condition: Expr, starts: Box | None = None) -> bool:
    """Whether no reachable state meets it, or none that comes after one in the box `starts`."""
    last = region if starts is None else region.onwards(starts)
    if (truth := last.over(last.box).truth(condition)) is not None:
        return not truth
    import z3

    context = z3.Context()
    solver = z3.Solver(ctx=context)
    solver.set(rlimit=_MOST_STEPS, timeout=_MOST_MILLISECONDS, ctrl_c=False)

    def after(before: Mapping[str, Any], leg: Region, box: Box) -> dict[str, Any]:
        sums = {name: [count] for name, count in before.items()}
        for move in leg.moves:
            solver.add((firings := z3.FreshInt(ctx=context)) >= 0)
            for name, step in move.change.items():
                sums[name].append(step * firings)
            for name in move.updated:
                sums[name].append(z3.FreshInt(ctx=context))
        counts = {name: z3.Sum(terms) for name, terms in sums.items()}
        for name, (low, high) in box.items():
            solver.add([counts[name] >= low] if low > -math.inf else [])
            solver.add([counts[name] <= high] if high < math.inf else [])
        return counts

    counts = {name: z3.IntVal(count, context) for name, count in region.network.start.items()}
    if starts is not None:
        counts = after(counts, region, starts)
    counts = after(counts, last, last.box)
    solver.add(_term(condition, counts, region.network.labels, context) != 0)
    return bool(solver.check() == z3.unsat)


def _term(expr: Expr, counts: Mapping[str, Any], labels: Mapping[str, Expr], context: Any) -> Any:
    """A real number, with 1 for true. What z3 has no word for may be any number."""
    import z3

    known: dict[Expr, Any] = {}

    def real(value: Fraction | int) -> Any:
        return z3.RealVal(str(value), context)

    def number(expr: Expr) -> Any:
        if isinstance(expr, Literal):
            exact = not radius(expr.value)
            return real(Fraction(expr.value)) if exact else z3.FreshReal(ctx=context)
        if expr not in known:
            known[expr] = translated(expr)
        return known[expr]

    def translated(expr: Expr) -> Any:
        match expr:
            case Name(name) | Flag(name):
                return z3.ToReal(counts[name])
            case Label(name):
                return number(labels[name])
            case Apply(name, operands) if name in COMPARISONS or name in CONNECTIVES:
                return z3.If(condition(name, list(map(number, operands))), real(1), real(0))
            case Apply("pow", (base, Literal(n))) if not radius(n) and n in range(_MOST_POWER):
                return reduce(operator.mul, [number(base)] * int(n), real(1))
            case Apply(name, operands):
                return applied(name, list(map(number, operands)))
        return z3.FreshReal(ctx=context)

    def condition(name: str, operands: list[Any]) -> Any:
        if name in _BINARY:
            return _BINARY[name](*operands)
        connective = {"!": z3.Not, "&": z3.And, "|": z3.Or, "=>": z3.Implies}[name]
        return connective(*[operand != 0 for operand in operands])

    def applied(name: str, operands: list[Any]) -> Any:
        match name, operands:
            case "-", [x]:
                return -x
            case "?", [test, then, otherwise]:
                return z3.If(test != 0, then, otherwise)
            case "min" | "max", _:
                return reduce(lambda x, y: z3.If(x < y if name == "min" else x > y, x, y), operands)
            case "abs", [x]:
                return z3.If(x < 0, -x, x)
            case "floor", [x]:
                return z3.ToReal(z3.ToInt(x))
            case "ceil", [x]:
                return -applied("floor", [-x])
            case "mod", [x, y]:
                return x - y * applied("floor", [x / y])
        return reduce(_BINARY[name], operands) if name in _BINARY else z3.FreshReal(ctx=context)

    return number(expr)
