"""Reading formulas and property files."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, Tree, v_args
from lark.exceptions import UnexpectedInput

from csl.logic import syntax
from csl.logic.mistakes import explain
from ctmc.errors import InputError, ModelWarning, suggestion
from ctmc.expr.builder import ExpressionBuilder, spelling
from ctmc.expr.grammar import load_grammar, plain_text, stopped_at
from ctmc.expr.syntax import Declaration, Expr, Label, Literal
from ctmc.expr.units import UNIT
from ctmc.network.rewards import ELAPSED
from ctmc.source import Source

_COMMENT = r"(?://|#)[^\n]*"
_PIECES = re.compile(rf'{_COMMENT}|"[^"\n]*"|\w+|\S|\n')
_JOINING = frozenset("&|=<>+-*/^?:,⇒⟹⇔⟺≤≥≠")  # a line that ends or begins so is continued

_OPERAND = r"(?:[^\W\d]\w*+|[0-9.]++(?:[eE][-+]?[0-9]++)?+|\))"
_MAY_BE_UNIT = rf'{_COMMENT}|"[^"\n]*"|{_OPERAND}(?=[^\S\n]*({UNIT})|)'  # slow to compile
_MASK = "\ue000"
_JOINED = (
    "this line begins with '-', so it was read as a subtraction from the line above; end that "
    "line with ';' to keep them apart, or with the '-' to join them"
)

_PREFIXED = {"X": syntax.Next, "F": syntax.Eventually, "G": syntax.Always}
_INFIXED = {"U": syntax.Until, "W": syntax.WeakUntil}
_FILTER_SIGNS = {"&": "forall", "|": "exists", "+": "sum"}


@dataclass(frozen=True)
class Property:
    name: str | None
    text: str
    formula: Expr


@dataclass
class PropertyFile:
    properties: list[Property] = field(default_factory=list)
    constants: list[Declaration] = field(default_factory=list)
    labels: dict[str, Expr] = field(default_factory=dict)
    formulas: dict[str, Expr] = field(default_factory=dict)
    warnings: list[ModelWarning] = field(default_factory=list)


@cache
def _parser(kind: str = "earley") -> Lark:
    """The LALR parser is far quicker, but takes no operator for a name."""
    rules = Path(__file__).with_name("formulas.lark").read_text(encoding="utf-8")
    if kind == "lalr":
        rules += "\n%override name: NAME"
    return load_grammar(rules, parser=kind, lexer="basic")


def _tree(text: str) -> Tree[Token]:
    with suppress(UnexpectedInput):
        return _parser("lalr").parse(text)
    return _parser().parse(text)


def _tree_with_units(source: Source) -> Tree[Token]:
    """A word is a unit only where the formula has no reading without: `F<=4 h > 0` names an h.

    So whenever the parser is stuck, the last word up to there that could be a unit is masked.
    """
    text = plain_text(source)
    spans: list[tuple[int, int]] = []
    furthest: tuple[int, UnexpectedInput] | None = None
    while True:
        try:
            return _tree(text)
        except UnexpectedInput as error:
            offset = stopped_at(error, source)
            if not furthest:
                spans = [found.span(1) for found in re.finditer(_MAY_BE_UNIT, text) if found[1]]
            if not furthest or offset > furthest[0]:
                furthest = offset, error
        if not (before := [span for span in spans if span[0] <= offset]):
            raise explain(furthest[1], source, _parser())
        spans.remove(before[-1])
        start, stop = before[-1]
        text = text[:start] + _MASK * (stop - start) + text[stop:]


def read_properties(*sources: Source) -> PropertyFile:
    """What the texts say together."""
    found = PropertyFile()
    for source in sources:
        signs: list[int] = []
        for start, stop in _statements(plain_text(source), signs):
            _read_statement(source.piece(start, stop), found)
        found.warnings += [ModelWarning("joined-line", _JOINED, source.place(at)) for at in signs]
    return found


def read_formula(source: Source) -> Expr:
    """One formula, on any number of lines."""
    found = PropertyFile()
    _read_statement(source.piece(0, len(source.text.rstrip().removesuffix(";"))), found)
    if not found.properties:
        raise InputError("expected a formula, such as 'P=? [ F<=10 A=0 ]'", source.place(0))
    return found.properties[0].formula


def _read_statement(source: Source, found: PropertyFile) -> None:
    _Builder(source, found).build(_tree_with_units(source))


def _statements(text: str, signs: list[int]) -> Iterator[tuple[int, int]]:
    """A statement ends at ';', or at the end of a line where it is whole.

    `signs` gets the offset of each '-' that continues a statement, but could have begun one.
    """
    start = stop = depth = 0
    last, new_line = "", False
    for match in _PIECES.finditer(text):
        piece = match[0]
        if piece == "\n" or piece.startswith(("//", "#")):
            new_line = True
            continue
        is_whole = new_line and depth == 0 and last not in _JOINING and last not in ("", "!")
        signs += [match.start()] * (is_whole and piece == "-")
        broken = is_whole and piece not in _JOINING
        broken = broken and not re.fullmatch(
            r"const\s+(int|double|bool)", text[start : min(stop, start + 40)]
        )
        if last and (piece == ";" or (broken and piece != "[")):
            yield start, stop
            last, depth = "", 0
        if piece != ";":
            start, stop = start if last else match.start(), match.end()
            last, new_line = piece, False
            depth += (piece in "([") - (piece in ")]")
    if last:
        yield start, stop


@v_args(inline=True)
class _Builder(ExpressionBuilder):
    """One method for each rule of formulas.lark."""

    def __init__(self, source: Source, found: PropertyFile) -> None:
        super().__init__(source)
        self.found = found

    def constant(
        self, word: Token, first: Token, second: Token | None, _: Token | None, value: Expr | None
    ) -> None:
        if word != "const" and second:
            raise InputError(f"expected '=' or ';', but found '{second}'", self.place(second))
        self.found.constants.append(self.declaration(first, second, value))

    def label(self, _: Token, token: Token, __: Token, condition: Expr) -> None:
        self.define_label(self.found.labels, token, condition)

    def property(self, name: Token | None, formula: Expr) -> None:
        text = self.source.text[name.end_pos :].partition(":")[2] if name else self.source.text
        text = re.sub(rf"\s*(?:{_COMMENT})?\n\s*", " ", text).strip()
        self.found.properties.append(Property(name[1:-1] if name else None, text, formula))

    def formula(self, _: Token, name: Token, __: Token, value: Expr) -> None:
        self.define_formula(self.found.formulas, name, value)

    def operator(
        self,
        head: Any,
        question: tuple[str, Expr] | None,
        inner: Any,
        older: tuple[Any, ...] | None,
    ) -> Expr:
        formula: Expr
        if not isinstance(head, Token):
            formula = syntax.Expectation(head[1], *inner, place=self.place(head[0]))
            if question:
                formula = self.apply(question[0], head[0], formula, question[1])
        else:
            kind = syntax.SteadyState if head == "S" else syntax.Probability
            formula = quantity = kind(inner, place=self.place(head))
            if question:
                formula = syntax.Threshold(quantity, *question, place=quantity.place)
        if not older:
            return formula
        states, *words = older
        if words[1:]:
            raise self._no_single_value("{min}{max}", words[1])
        if words and words[0] not in ("min", "max"):
            raise InputError("expected '{min}' or '{max}'", self.place(words[0]))
        operator = "forall" if question else str(words[0]) if words else "state"
        return syntax.Filter(operator, formula, states, place=formula.place)

    def quantile(self, head: Token, condition: Expr) -> Expr:
        _, extreme, name = re.findall(r"\w+", head)
        return syntax.Quantile(extreme, name, condition, place=self.place(head))

    def time_until(self, letter: Token, *rest: Any) -> Expr:
        return syntax.Expectation(ELAPSED, "F", rest[-1], place=self.place(letter))

    def query(self, *tokens: Token) -> None:
        if tokens[0] not in ("=", "min", "max"):
            raise InputError(f"expected '=?', but found '{tokens[0]}'", self.place(tokens[0]))

    def threshold(self, order: Token, bound: Expr) -> tuple[str, Expr]:
        return spelling(order), bound

    def older_filter(self, *parts: Any) -> tuple[Any, ...]:
        return parts

    def reward(self, letter: Token, which: Expr | None) -> tuple[Token, str | Expr]:
        return letter, which.name if isinstance(which, Label) else which or Literal(Fraction(1))

    def measure(self, letter: Token, *rest: Any) -> tuple[str, Expr | None]:
        if letter == "C" and rest and spelling(rest[0]) not in ("<=", "<"):
            raise InputError("a reward is summed up to a time: write 'C<=t'", self.place(rest[0]))
        return str(letter), rest[-1] if rest else None

    def negated(self, sign: Token, path: syntax.Path) -> syntax.Path:
        def no(operand: Expr) -> Expr:
            return self.apply("!", sign, operand)

        match path:
            case syntax.Eventually(operand, window):
                return syntax.Always(no(operand), window, place=path.place)
            case syntax.Always(operand, window):
                return syntax.Eventually(no(operand), window, place=path.place)
            case syntax.Next(operand, syntax.Window(None, None)):
                return replace(path, operand=no(operand))
            case syntax.Until(left, right, window) if not window.low:
                neither = self.apply("&", sign, no(left), no(right))
                return syntax.WeakUntil(no(right), neither, window, place=path.place)
        message = "this path cannot be negated; ask for '1 - P=? [ ... ]' instead"
        raise InputError(message, self.place(sign))

    def _no_single_value(self, filter: str, word: Token) -> InputError:
        message = f"the filter '{filter}' has no single value; ask for 'min' and 'max'"
        return InputError(message, self.place(word))

    def filter(self, keyword: Token, word: Token, subject: Expr, states: Expr | None) -> Expr:
        operator = _FILTER_SIGNS.get(word, str(word))
        if operator in ("print", "printall", "store"):  # as in PRISM, they change no value
            return subject
        if operator == "range":
            raise self._no_single_value(operator, word)
        if operator not in syntax.FILTERS:
            message = f"there is no filter '{operator}'{suggestion(operator, syntax.FILTERS)}"
            raise InputError(message, self.place(word))
        return syntax.Filter(operator, subject, states or Literal(True), place=self.place(keyword))

    def prefixed(self, operator: Token, window: syntax.Window | None, operand: Expr) -> Any:
        return _PREFIXED[operator](operand, window or syntax.Window(), place=self.place(operator))

    def infixed(
        self, left: Expr, operator: Token, window: syntax.Window | None, right: Expr
    ) -> Any:
        window = window or syntax.Window()
        return _INFIXED[operator](left, right, window, place=self.place(operator))

    def one_sided(self, order: Token, time: Expr) -> syntax.Window:
        sign = spelling(order)
        low, high = None if "<" in sign else time, None if ">" in sign else time
        return syntax.Window(low, high, "=" not in sign, place=self.place(order))

    def two_sided(self, low: Expr, high: Expr) -> syntax.Window:
        return syntax.Window(low, high, place=low.place)
