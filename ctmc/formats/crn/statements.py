"""What the text of a .crn file says, before any value is worked out."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, Tree, v_args
from lark.exceptions import UnexpectedInput

from ctmc.errors import InputError, Place, suggestion
from ctmc.expr.builder import ExpressionBuilder
from ctmc.expr.grammar import (
    UNIT_RULES,
    decimal_comma,
    load_grammar,
    offset_of,
    plain_text,
    stopped_at,
    syntax_error,
)
from ctmc.expr.spans import around, at_share
from ctmc.expr.syntax import Declaration, Expr, Literal
from ctmc.expr.units import UNIT_WORD
from ctmc.network.network import as_kinetics
from ctmc.source import Source

_KEYWORDS = ("const", "label", "formula", "volume", "kinetics", "time", "when")
_SPECIES_SETS = ("formals", "signals", "fuels")
_AMOUNTS = {"initial": "initial", "i": "initial", "constant": "fixed", "c": "fixed", "max": "caps"}

# What each key in brackets sets. A rate without a key sets what its position says.
_ONE_WAY = {"k": "forward", "rate": "forward"}
_BOTH_WAYS = {"kf": "forward", "fw": "forward", "kr": "reverse", "bw": "reverse", "rv": "reverse"}

Side = list[tuple[str, Expr]]  # each species with its coefficient


@dataclass(frozen=True)
class Rate:
    key: str | None
    value: Expr
    place: Place | None


@dataclass(frozen=True)
class WrittenReaction:
    reactants: Side
    products: Side
    rate: Rate | None
    place: Place


@dataclass(frozen=True)
class WrittenEvent:
    is_timed: bool
    trigger: Expr
    assignments: dict[str, Expr]
    place: Place


@cache
def _parser(has_units: bool) -> Lark:
    rules = Path(__file__).with_suffix(".lark").read_text(encoding="utf-8")
    return load_grammar(rules + UNIT_RULES if has_units else rules, parser="lalr")


def _tree(text: str) -> Tree[Token]:
    """The pattern of units takes long to compile, so a text with no word for one does without."""
    if not re.search(rf"(?<![^\W\d]){UNIT_WORD}", text):
        with suppress(UnexpectedInput):
            return _parser(False).parse(text)
    return _parser(True).parse(text)


def read_statements(source: Source) -> "Statements":
    try:
        tree = _tree(plain_text(source))
    except UnexpectedInput as error:
        raise _mistyped_keyword(error, source) or syntax_error(error, source) from None
    statements = Statements(source)
    statements.build(tree)
    if not statements.species:
        raise InputError("there is no reaction here; write one as 'A + B -> C'", source.place(0))
    return statements


def _mistyped_keyword(error: UnexpectedInput, source: Source) -> InputError | None:
    offset = stopped_at(error, source)
    start = max(source.text.rfind(end, 0, offset) for end in "\n;") + 1
    word = re.fullmatch(r"\s*(\w{3,})\s+(\w+\s*)?", source.text[start:offset])
    if not word or word[1] in _KEYWORDS or "?" not in (hint := suggestion(word[1], _KEYWORDS)):
        return None
    return InputError(f"unknown statement '{word[1]}'{hint}", source.place(start + word.start(1)))


@v_args(inline=True)
class Statements(ExpressionBuilder):
    """Collects what the text says. Values come later, since a constant may follow its use."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.species: dict[str, Place] = {}
        self.reactions: list[WrittenReaction] = []
        self.amounts: dict[str, dict[str, Expr]] = {"initial": {}, "fixed": {}, "caps": {}}
        self.constants: list[Declaration] = []
        self.labels: dict[str, Expr] = {}
        self.formulas: dict[str, Expr] = {}
        self.events: list[WrittenEvent] = []
        self.time_given: Token | None = None
        self.first_list: Place | None = None
        self.volume_given: Expr | None = None
        self.kinetics_given: str | None = None

    @property
    def may_be_nuskells(self) -> bool:
        """Whether it is in the part of our format that is Nuskell's, but for names of states."""
        has_law = any(r.rate and r.rate.key == "rate" for r in self.reactions)
        ours = self.constants, self.events, self.amounts["caps"], self.kinetics_given
        return not (has_law or any(ours) or self.time_given or self.volume_given)

    def term(self, *parts: Any) -> tuple[str, Expr]:
        coefficient, name = parts[0] if parts[1:] else Literal(Fraction(1)), parts[-1]
        if isinstance(coefficient, Token):
            is_number = coefficient.type == "COEFFICIENT"
            coefficient = self.number(coefficient) if is_number else self.variable(coefficient)
        self.species.setdefault(str(name), self.place(name))
        return str(name), coefficient

    def nothing(self, number: Token) -> None:
        if number != "0":
            raise InputError(f"expected a species after '{number}'", self.place(number))

    def side(self, *terms: Any) -> Side:
        return list(filter(None, terms[::2]))

    def rate(self, key: Token | None, value: Expr) -> Rate:
        if key is None:
            return Rate(None, value, value.place)
        return Rate(key.rstrip("=").strip(), value, self.place(key))

    def rates(self, *parts: Any) -> tuple[Any, ...]:
        return parts

    def reaction(
        self, left: Side, arrow: Token, right: Side, parts: tuple[Any, ...] | None
    ) -> None:
        reversible = arrow.type == "BOTH_WAYS"
        rates = self._by_direction(parts, reversible) if parts else {}
        place = self.place(arrow)
        self.reactions.append(WrittenReaction(left, right, rates.get("forward"), place))
        if reversible:
            self.reactions.append(WrittenReaction(right, left, rates.get("reverse"), place))

    def _by_direction(self, parts: tuple[Any, ...], reversible: bool) -> dict[str, Rate]:
        rates: tuple[Rate, ...] = parts[::2]
        keys = _BOTH_WAYS if reversible else _ONE_WAY
        directions = list(dict.fromkeys(keys.values()))
        usage = "'<=>' takes [kf = 1, kr = 2]" if reversible else "'->' takes [k = 1] or [rate = A]"
        if len(rates) != len(directions) or len({rate.key is None for rate in rates}) > 1:
            commas = (decimal_comma(self.source, offset_of(comma)) for comma in parts[1::2])
            raise next(filter(None, commas), InputError(usage, rates[-1].place))
        found = {}
        for direction, rate in zip(directions, rates, strict=True):
            if rate.key is not None and rate.key not in keys:
                message = f"unknown key '{rate.key}': {usage}{suggestion(rate.key, keys)}"
                raise InputError(message, rate.place)
            found[keys[rate.key] if rate.key else direction] = rate
        if len(found) != len(directions):
            raise InputError(usage, rates[-1].place)
        return found

    def amount(self, species: Token, word: Token, value: Expr) -> None:
        if word not in _AMOUNTS:
            raise InputError(f"unknown '@{word}'{suggestion(word, _AMOUNTS)}", self.place(word))
        kind = _AMOUNTS[word]
        rivals = ["caps"] if kind == "caps" else ["initial", "fixed"]
        if any(species in self.amounts[rival] for rival in rivals):
            what = "cap" if kind == "caps" else "count"
            raise InputError(f"the {what} of {species} is given twice", self.place(species))
        self.species.setdefault(str(species), self.place(species))
        self.amounts[kind][str(species)] = value

    def constant(
        self, _: Token, first: Token, second: Token | None, __: Token | None, value: Expr | None
    ) -> None:
        self.constants.append(self.declaration(first, second, value))

    def spread(
        self, _: Token, first: Token, second: Token | None, __: Token, value: Expr, spread: Token
    ) -> None:
        ends = around(value, spread.strip("+-±%").strip(), self.place(spread))
        self.constants.append(replace(self.declaration(first, second, value), ends=ends))

    def between(self, _: Token, name: Token, word: Token, low: Expr, __: Token, high: Expr) -> None:
        if word != "in":
            raise InputError(f"write a range as 'const {name} in [1, 2]'", self.place(word))
        middle = at_share((low, high), Literal(Fraction(1, 2)))
        self.constants.append(replace(self.declaration(name, None, middle), ends=(low, high)))

    def label(self, _: Token, token: Token, __: Token, condition: Expr) -> None:
        self.define_label(self.labels, token, condition)

    def formula(self, _: Token, name: Token, __: Token, value: Expr) -> None:
        self.define_formula(self.formulas, name, value)

    def volume(self, keyword: Token, *rest: Any) -> None:
        if self.volume_given is not None:
            raise InputError("the volume is given twice", self.place(keyword))
        self.volume_given = rest[-1]

    def time(self, keyword: Token, *rest: Token) -> None:
        if self.time_given is not None:
            raise InputError("the unit of time is given twice", self.place(keyword))
        self.time_given = rest[-1]

    def assignment(self, species: Token, _: Token, value: Expr) -> tuple[Token, Expr]:
        return species, value

    def event(self, keyword: Token, trigger: Expr, *parts: Any) -> None:
        assignments: dict[str, Expr] = {}
        for species, value in parts[::2]:
            if assignments.setdefault(str(species), value) is not value:
                raise InputError(f"this event sets {species} twice", self.place(species))
        self.events.append(WrittenEvent(keyword == "at", trigger, assignments, self.place(keyword)))

    def kinetics(self, keyword: Token, *rest: Token) -> None:
        if self.kinetics_given is not None:
            raise InputError("the kinetics is given twice", self.place(keyword))
        self.kinetics_given = as_kinetics(str(rest[-1]), self.place(rest[-1]))

    def species_set(self, word: Token, *members: Token) -> None:
        """Nuskell's lists of species. They give no counts, so they only declare the names."""
        if word not in _SPECIES_SETS:
            message = f"unknown list '{word}'{suggestion(word, _SPECIES_SETS)}"
            raise InputError(message, self.place(word))
        self.first_list = self.first_list or self.place(word)
        for member in members[::2]:
            self.species.setdefault(str(member), self.place(member))
