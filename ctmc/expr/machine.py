"""A small machine that runs expressions inside kernels, so that no model needs compiling.

A program is a list of instructions, and instruction i writes an interval to register i. The first
registers are the inputs. Where an interval is too wide for its purpose, the caller turns to
`exact.evaluate`.
"""

import math
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from ctmc.errors import InputError
from ctmc.expr import intervals
from ctmc.expr.exact import evaluate
from ctmc.expr.intervals import CHOOSE, Interval, operate
from ctmc.expr.irrational import radius
from ctmc.expr.syntax import Apply, Clock, Expr, Label, Literal, Name, Value
from ctmc.jit.kernels import Floats, Integers, inlined_kernel, kernel

_LOAD = -1  # an input or a constant: there is nothing to run
_OPERATIONS = {
    "+": intervals.ADD,
    "*": intervals.MULTIPLY,
    "/": intervals.DIVIDE,
    "-": intervals.NEGATE,
    "min": intervals.MIN,
    "max": intervals.MAX,
    "floor": intervals.FLOOR,
    "ceil": intervals.CEIL,
    "mod": intervals.MOD,
    "pow": intervals.POW,
    "exp": intervals.EXP,
    "log": intervals.LOG,
    "abs": intervals.ABS,
    "sign": intervals.SIGN,
    "sin": intervals.SIN,
    "cos": intervals.COS,
    "tanh": intervals.TANH,
    "=": intervals.EQUAL,
    "<=>": intervals.EQUAL,
    "<": intervals.LESS,
    "!": intervals.NOT,
    "&": intervals.AND,
    "|": intervals.OR,
}
_UNARY = ("-", "floor", "ceil", "exp", "log", "abs", "sign", "sin", "cos", "tanh", "!")


class Program(NamedTuple):
    instructions: Integers  # rows of an operation and the registers of three operands
    registers: Floats  # rows of a lower and an upper end


def enclose(number: Value) -> Interval:
    """The narrowest interval of doubles around an exact number."""
    if type(number) is Fraction and number.denominator == 1 and abs(number.numerator) <= 2**53:
        return float(number.numerator), float(number.numerator)
    if not -sys.float_info.max <= number <= sys.float_info.max:
        return -math.inf, math.inf
    least, most = number - radius(number), number + radius(number)
    return (
        float(least) if float(least) <= least else math.nextafter(float(least), -math.inf),
        float(most) if float(most) >= most else math.nextafter(float(most), math.inf),
    )


class Assembler:
    """Builds one program from bound expressions over the given inputs."""

    def __init__(self, inputs: Iterable[str], labels: Mapping[str, Expr]) -> None:
        self._inputs = {name: register for register, name in enumerate(inputs)}
        self._labels = labels
        self._label_registers: dict[str, int] = {}
        self._constants: dict[int, Value] = {}
        self._instructions = [(_LOAD, 0, 0, 0)] * len(self._inputs)

    def add(self, expr: Expr) -> range:
        """The instructions to run for an expression. The last of them holds its value."""
        first = len(self._instructions)
        self._label_registers.clear()
        result = self._assemble(expr)
        if result < first or result != len(self._instructions) - 1:
            self._emit(CHOOSE, result, result, result)
        return range(first, len(self._instructions))

    def program(self) -> Program:
        registers = np.zeros((len(self._instructions), 2))
        for register, value in self._constants.items():
            registers[register] = enclose(value)
        return Program(np.array(self._instructions, np.int64).reshape(-1, 4), registers)

    def _emit(self, operation: int, first: int = 0, second: int = 0, third: int = 0) -> int:
        self._instructions.append((operation, first, second, third))
        return len(self._instructions) - 1

    def _load(self, value: Value) -> int:
        self._constants[register := self._emit(_LOAD)] = value
        return register

    def _assemble(self, expr: Expr) -> int:
        match expr:
            case Literal(value):
                return self._load(value)
            case Name(name):
                return self._inputs[name]
            case Clock():
                return self._inputs[Clock.name]
            case Label(name):
                if name not in self._label_registers:
                    self._label_registers[name] = self._assemble(self._labels[name])
                return self._label_registers[name]
            case Apply(operator, arguments):
                return self._apply(operator, *[self._assemble(a) for a in arguments])
        raise TypeError(f"not a plain expression: {expr!r}")

    def _apply(self, operator: str, *operands: int) -> int:
        if all(operand in self._constants for operand in operands):
            with suppress(InputError):  # as in `n > 0 ? 1/n : 0`, the value may never be used
                literals = tuple(Literal(self._constants[operand]) for operand in operands)
                return self._load(evaluate(Apply(operator, literals), lambda _: Fraction(0)))
        match operator, operands:
            case "?", _:
                return self._emit(CHOOSE, *operands)
            case ">", (left, right):
                return self._apply("<", right, left)
            case "<=" | ">=" | "!=", _:
                opposite = {"<=": ">", ">=": "<", "!=": "="}[operator]
                return self._apply("!", self._apply(opposite, *operands))
            case "=>", (premise, conclusion):
                return self._apply("|", self._apply("!", premise), conclusion)
            case "log", (number, base):
                return self._apply("/", self._apply("log", number), self._apply("log", base))
            case _, (operand,) if operator in _UNARY:
                return self._emit(_OPERATIONS[operator], operand, operand)
        return reduce(lambda a, b: self._emit(_OPERATIONS[operator], a, b), operands)


@inlined_kernel
def run(instructions: Integers, registers: Floats, first: int, stop: int) -> Interval:
    """Run instructions `first` to `stop - 1`, and return the result of the last."""
    for i in range(first, stop):
        operation, x, y = instructions[i, 0], instructions[i, 1], instructions[i, 2]
        if operation == CHOOSE:
            z = instructions[i, 3]
            low = y if registers[x, 1] != 0 else z
            high = z if registers[x, 0] != 1 else y
            registers[i, 0] = min(registers[low, 0], registers[high, 0])
            registers[i, 1] = max(registers[low, 1], registers[high, 1])
        elif operation != _LOAD:
            registers[i, 0], registers[i, 1] = operate(
                operation, registers[x, 0], registers[x, 1], registers[y, 0], registers[y, 1]
            )
    return registers[stop - 1, 0], registers[stop - 1, 1]


@kernel
def _run_on_columns(instructions: Integers, registers: Floats, low: Floats, high: Floats) -> Floats:
    inputs, columns = low.shape
    results = np.empty((2, columns))
    for column in range(columns):
        for i in range(inputs):
            is_known = low[i, column] <= high[i, column]  # which NaN is not
            registers[i, 0] = low[i, column] if is_known else -math.inf
            registers[i, 1] = high[i, column] if is_known else math.inf
        results[0, column], results[1, column] = run(
            instructions, registers, inputs, len(instructions)
        )
    return results


def run_on_columns(program: Program, low: Floats, high: Floats) -> Floats:
    """The lower and upper ends of a program's result, for each column of intervals of inputs."""
    return _run_on_columns(program.instructions, program.registers, low, high)


def apply_to_columns(operator: str, low: Floats, high: Floats) -> Floats:
    """The same for one operator, with a row of intervals for each of its operands."""
    operands = [str(row) for row in range(len(low))]
    assembler = Assembler(operands, {})
    assembler.add(Apply(operator, tuple(map(Name, operands))))
    return run_on_columns(assembler.program(), low, high)
