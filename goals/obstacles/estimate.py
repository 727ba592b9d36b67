"""Quick and rough CSL on a batch of small chains. It steers the search, and decides nothing."""

import math
from collections.abc import Callable
from functools import cached_property, reduce

import numpy as np

from csl.logic.syntax import LETTERS, Path, Probability, SteadyState, Threshold, Window, operands
from ctmc.expr.syntax import Apply, Expr, Label, Literal, Name
from ctmc.jit.kernels import Floats, Mask
from goals.obstacles.candidates import Candidates
from goals.proof.vocabulary import Vocabulary

_CLEAR = 1e-4  # a probability must beat its bound by this, or the checker might not tell
_SQUARINGS = 13
_FOR_EVER = 1e-10  # the rate of a clock that stops the chain, relative to its fastest rate

_FUNCTIONS: dict[str, Callable[..., Floats]] = {
    "+": lambda *terms: reduce(np.add, terms),
    "*": lambda *factors: reduce(np.multiply, factors),
    "min": lambda *numbers: reduce(np.minimum, numbers),
    "max": lambda *numbers: reduce(np.maximum, numbers),
    "log": lambda number, base=math.e: np.log(number) / np.log(base),
    **{"-": np.negative, "/": np.divide, "pow": np.power, "exp": np.exp},
    **{"floor": np.floor, "ceil": np.ceil, "mod": np.mod},
    **{"abs": np.abs, "sign": np.sign, "sin": np.sin, "cos": np.cos, "tanh": np.tanh},
}


class Unsupported(Exception):
    """A kind of formula that the search cannot steer by."""


class Estimate:
    """Arrays are by candidate and state. A *margin* is 0 or more where a formula holds."""

    def __init__(self, candidates: Candidates, words: Vocabulary) -> None:
        self.candidates, self.words = candidates, words
        self.shape = candidates.rates.shape[:2]
        self._zeros = np.zeros(self.shape)
        self._identity = np.eye(self.shape[1])
        self.slack: dict[Expr, Floats] = {}  # how near each P comes to its bound, in any state
        self._numbers: dict[Expr, Floats] = {}
        self._margins: dict[Expr, Floats] = {}

    @cached_property
    def leads_to(self) -> Mask:
        paths = np.sign(self.candidates.rates) + self._identity
        return np.greater(np.linalg.matrix_power(paths, self.shape[1]), 0)

    def margin(self, formula: Expr) -> Floats:
        if (known := self._margins.get(formula)) is None:
            known = self._margins[formula] = self._margin(formula) + self._zeros
        return known

    def number(self, expr: Expr) -> Floats:
        if (known := self._numbers.get(expr)) is None:
            known = self._numbers[expr] = self._number(expr)
        return known

    def _number(self, expr: Expr) -> Floats:
        match expr:
            case Literal(value):
                return np.full((1, 1), float(value) if abs(int(value)) < 10**300 else np.nan)
            case Name(name) if name in self.words.parameters:
                return self.candidates.values[:, [list(self.words.parameters).index(name)]]
            case Name(name) if name in self.words.species:
                return self.candidates.counts[..., self.words.species.index(name)]
            case Apply("?", (condition, then, otherwise)):
                return np.where(
                    self.margin(condition) >= 0, self.number(then), self.number(otherwise)
                )
            case Apply(function, arguments) if function in _FUNCTIONS:
                return _FUNCTIONS[function](*map(self.number, arguments))
        raise Unsupported

    def _margin(self, formula: Expr) -> Floats:
        match formula:
            case Literal(value):
                return _signs(np.array(value))
            case Name("init") | Label("init"):
                return _signs(self._identity[0] > 0)
            case Name("deadlock") | Label("deadlock"):
                return _signs(self.candidates.rates.sum(axis=2) == 0)
            case Name(name) | Label(name) if name in self.words.labels:
                return _signs(self.candidates.labels[..., self.words.labels.index(name)])
            case Apply("!", (operand,)):
                return -self.margin(operand) - 1e-12
            case Apply("&" | "|" as connective, parts):
                return reduce(
                    np.minimum if connective == "&" else np.maximum, map(self.margin, parts)
                )
            case Apply("=>", (premise, conclusion)):
                return self.margin(Apply("|", (Apply("!", (premise,)), conclusion)))
            case Apply("<=>", (left, right)):
                return _signs((self.margin(left) >= 0) == (self.margin(right) >= 0))
            case Apply(sign, (left, right)):
                return _compare(self.number(left), sign, self.number(right))
            case Threshold():
                return self._threshold(formula)
        raise Unsupported

    def _threshold(self, formula: Threshold) -> Floats:
        bound = self.number(formula.bound)
        match formula.quantity:
            case SteadyState(condition):
                values = self._after(np.ones(self.shape, bool), None, self.margin(condition) >= 0)
            case Probability(path):
                is_invariant = LETTERS[type(path)] == "G" and path.window == Window()
                if is_invariant and formula.comparison == ">=" and (bound == 1).all():
                    worst = np.where(self.leads_to, self.margin(*operands(path))[:, None], 1)
                    return np.asarray(worst.min(axis=2))
                values = self._probability(path)
        self.slack[formula] = np.where(self.leads_to[:, 0], np.abs(values - bound), 1).min(axis=1)
        if "<" in formula.comparison:
            values, bound = 1 - values, 1 - bound
        # Relative to the nearer of 0 and 1, or the search would settle for bounds that say nothing.
        margin = (values - bound) / np.maximum(1 - np.abs(values + bound - 1), 1e-6) - _CLEAR
        if "=" in formula.comparison:  # ties at 0 and 1 are no trouble to the checker
            margin = np.where((bound <= 0) | (values > 1 - 1e-13), 1.0, margin)
        return np.clip(margin, -1, 1)

    def _probability(self, path: Path) -> Floats:
        *before, last = (self.margin(operand) >= 0 for operand in operands(path))
        first = before[0] if before else np.ones(self.shape, bool)
        low, high = (
            self.number(end) if end else None for end in (path.window.low, path.window.high)
        )
        match LETTERS[type(path)]:
            case "X":
                exits = self.candidates.rates.sum(axis=2)
                early = 1.0 if low is None else np.exp(-exits * low)
                timely = early - (0.0 if high is None else np.exp(-exits * high))
                share = np.einsum("cst,ct->cs", self.candidates.rates, last) / exits
                return np.where(exits > 0, timely * share, last)
            case "G":
                return 1 - self._until(first, ~last, low, high)
            case "W":
                return 1 - self._until(first & ~last, ~first & ~last, low, high)
        return self._until(first, last, low, high)

    def _until(self, through: Mask, goal: Mask, low: Floats | None, high: Floats | None) -> Floats:
        if low is None:
            return self._after(through & ~goal, high, goal)
        values = self._after(through & ~goal, None if high is None else high - low, goal)
        return self._after(through, low, values * through)

    def _after(self, moving: Mask, time: Floats | None, values: Floats | Mask) -> Floats:
        rates = self.candidates.rates * moving[..., None]
        exits = rates.sum(axis=2, keepdims=True)
        if time is None:
            clock = _FOR_EVER * exits.max(axis=1, keepdims=True) + 1e-200
            stopped = np.linalg.inv(self._identity * (exits + clock) - rates)
        else:
            step = (rates - self._identity * exits) * np.maximum(time[:, :1, None], 0)
            # Beyond a few thousand jumps, a rate might as well be infinite.
            step /= np.maximum(np.abs(step).max(axis=2, keepdims=True) / 2 ** (_SQUARINGS - 1), 1)
            step /= 2**_SQUARINGS
            stopped = self._identity + step + step @ step / 2
            for _ in range(_SQUARINGS):
                stopped = stopped @ stopped
        return np.asarray(np.einsum("cst,ct->cs", stopped, values) / stopped.sum(axis=2))


def _signs(holds: Mask) -> Floats:
    return np.where(holds, 1.0, -1.0)


def _compare(left: Floats, sign: str, right: Floats) -> Floats:
    gap = (right - left) / np.maximum(np.abs(left) + np.abs(right), 1)
    if sign in ("=", "!="):
        return 1e-13 - np.abs(gap) if sign == "=" else np.abs(gap) - 1e-9
    return (gap if "<" in sign else -gap) + (1e-13 if "=" in sign else -1e-9)
