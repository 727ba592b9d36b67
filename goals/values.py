"""Values for a tree's parameters, from a file or from Python."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from os import PathLike

from ctmc import source
from ctmc.errors import InputError, Place, suggestion
from ctmc.expr.binding import Scope
from ctmc.expr.constants import constant_value, given_value
from ctmc.expr.exact import Number, as_fraction, definite
from ctmc.expr.parser import parse_expression
from ctmc.expr.printer import show_number
from ctmc.expr.syntax import Literal
from ctmc.expr.units import PURE, TIME, Quantity, Units
from ctmc.source import FilePath, Source
from goals.document import Document

Values = Mapping[str, Number | str] | FilePath | Source

RANGES = {"time": (0, math.inf), "probability": (0, 1), "number": (-math.inf, math.inf)}
_DIMENSIONS = {"time": TIME, "probability": PURE}
_IN_WORDS = {"time": "cannot be negative", "probability": "must be from 0 to 1"}


def read_values(
    values: Values, parameters: Mapping[str, str], needed: Iterable[str], units: Units | None = None
) -> dict[str, Fraction]:
    """Exact values, each within its parameter's range. Text is an expression, such as "4 h"."""
    document = None
    if isinstance(values, str | PathLike | Source):
        document = Document(values if isinstance(values, Source) else source.read(values))
        values = document.data
    if not isinstance(values, Mapping):
        raise InputError(f"expected a file or a mapping of values, not {type(values).__name__}")

    exact = {}
    for name, value in values.items():
        if name not in parameters:
            message = f"the tree has no parameter '{name}'{suggestion(str(name), parameters)}"
            raise InputError(message, document.key_place(name) if document else None)
        place = document.place(name) if document else None
        if isinstance(value, str):
            text = document.string(value, name) if document else Source(value, f"<value of {name}>")
            value = constant_value(parse_expression(text), Scope(units=units), "a value")
        elif hasattr(value, "magnitude"):
            value = given_value(name, value, units)
        if isinstance(value, Quantity) and parameters[name] in _DIMENSIONS:
            number = Literal(value, place=place)
            Scope(units=units).expect(number, f"'{name}'", _DIMENSIONS[parameters[name]])
        exact[name] = _within_range(name, parameters[name], value, place)
    if missing := [name for name in dict.fromkeys(needed) if name not in exact]:
        message = f"no value is given for {', '.join(missing)}; give one as '{missing[0]} = 0.5'"
        message += " in a TOML file, and name that with `values`" * (not document and not values)
        raise InputError(message, document.place() if document else None)
    return exact


def values_text(
    values: Mapping[str, Fraction], parameters: Mapping[str, str], units: Units | None
) -> str:
    """TOML that reads back as exactly these values."""
    lines = []
    for name, value in values.items():
        text = show_number(value)
        if units and units.time and parameters[name] == "time":
            text = json.dumps(f"({text}) {units.time}" if "/" in text else f"{text} {units.time}")
        elif "/" in text or Fraction(repr(float(value))) != value:
            text = json.dumps(text)
        key = name if re.fullmatch(r"[A-Za-z0-9_]+", name) else json.dumps(name)
        lines.append(f"{key} = {text}\n")
    return "".join(lines)


def _within_range(name: str, kind: str, value: object, place: Place | None) -> Fraction:
    number = as_fraction(value, f"the value of '{name}'", place)
    number = number if isinstance(number, Quantity) else definite(number, place)
    least, most = RANGES[kind]
    if not least <= number <= most:
        message = f"'{name}' is a {kind}, and {_IN_WORDS[kind]}, but it is {show_number(number)}"
        raise InputError(message, place)
    return number
