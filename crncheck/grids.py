"""The grid of a sweep: exact values for each constant, from lists and ranges."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from ctmc import InputError
from ctmc.expr.constants import given_value
from ctmc.expr.exact import Number, as_fraction
from ctmc.expr.irrational import radius
from ctmc.expr.printer import show_number
from ctmc.expr.spans import given_range
from ctmc.expr.syntax import Value
from ctmc.expr.units import UNIT, Units

_MOST_POINTS = 100_000
_ANY_UNITS = Units("s", Fraction(1))

Grid = Mapping[str, Number | str | Iterable[Number | str]]
Axes = Mapping[str, Sequence[Value]]


class Measured(Fraction):
    """A number of some `unit`. Only the model of each point can say how many molecules that is."""

    unit: str


def axes_of(grid: Grid) -> dict[str, list[Value]]:
    """From lists of values and ranges, such as '1:0.5:3', '1:3' (in steps of 1) and '1,2,5:7'.

    With units, as in '0,30min,1h:4h', all of an axis is in the first that it names.
    """
    if not isinstance(grid, Mapping):
        raise InputError("a grid gives values by name, as in {'k': [1, 2, 5]}")
    settings = {name: _as_text(name, values) for name, values in grid.items()}
    for name in (name for name, text in settings.items() if given_range(name, text)):
        raise InputError(f"a sweep takes steps, as in {name}=1:0.5:3; put a range in the model")
    axes = {name: _axis(name, text) for name, text in settings.items()}
    if math.prod(map(len, axes.values())) > _MOST_POINTS:
        raise InputError(f"the grid has over {_MOST_POINTS:,} points; take larger steps")
    return axes


def _as_text(name: str, values: object) -> str:
    if isinstance(values, str):
        return values
    if not isinstance(values, Iterable):
        return value_text(given_value(name, values))
    if not (texts := [_as_text(name, value) for value in values]):
        raise InputError(f"the grid has no value for '{name}'")
    return ",".join(texts)


def _axis(name: str, text: str) -> list[Value]:
    written = re.search(rf"(?<=[\d.)])\s*/?\s*{UNIT}\s*(?=[,:]|$)", text)
    unit = written[0].strip() if written else ""
    values = dict.fromkeys(v for item in _items(name, text) for v in _values(name, item, unit))
    return [_measured(value, unit) if unit else value for value in values]


def _measured(number: Value, unit: str) -> Measured:
    measured = Measured(number)
    measured.unit = unit
    return measured


def _number_of(unit: str, name: str, text: str) -> Value:
    if not unit:
        return given_value(name, text)
    one, value = (given_value(name, each, _ANY_UNITS) for each in (f"1 {unit}", text))
    if value and getattr(value, "dimension", None) != getattr(one, "dimension", None):
        raise InputError(f"each value of '{name}' needs a unit like {unit}, but one is '{text}'")
    return Fraction(value) / one


def _items(name: str, text: str) -> list[str]:
    """The parts between the commas that are in no brackets."""
    items, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        if character == "," and depth == 0:
            items.append("")
        else:
            items[-1] += character
    if any(re.match(r"0[0-9]", item) for item in items[1:]):  # as in 1,000 or 0,05
        given_value(name, text)  # which says how to write that number
    return items


def _values(name: str, text: str, unit: str) -> list[Value]:
    """The arithmetic is exact."""
    parts = [
        _number_of(unit, name, part) for part in (text.split(":") if "?" not in text else [text])
    ]
    if any(radius(part) or not -1e300 < part < 1e300 for part in parts):
        raise InputError(f"a sweep takes rational values below 1e300, and '{text}' is not one")
    if len(parts) == 1:
        return parts
    first, *middle, last = (as_fraction(part, name) for part in parts)
    step = middle[0] if middle else Fraction(1)
    if middle[1:] or step == 0 or (last - first) / step < 0:
        raise InputError(f"'{text}' is no range; give FROM:STEP:TO, as in '-c {name}=1:0.5:3'")
    return [first + i * step for i in range(min((last - first) // step, _MOST_POINTS) + 1)]


def value_text(value: Value) -> str:
    if isinstance(value, Measured):
        number = show_number(value)
        return f"({number}) {value.unit}" if "/" in number else f"{number} {value.unit}"
    return str(value).lower() if isinstance(value, bool) else show_number(value)


def headings_of(axes: Axes) -> list[str]:
    return [f"{n} ({v[0].unit})" if isinstance(v[0], Measured) else n for n, v in axes.items()]


def plain_value(value: Value) -> float:
    """For JSON and tables, which have no fractions."""
    if isinstance(value, bool):
        return value
    return int(value) if value.denominator == 1 or abs(value) > 2**53 else float(value)
