"""Views of things: as text for `print`, and as HTML for notebooks. Users' text stays text."""

import html
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from functools import singledispatch
from itertools import zip_longest
from typing import Any

from ctmc.errors import ModelWarning

# Controls, marks that reorder text, and the stray bytes of a file's name.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")

# Without these classes, a notebook reads the text between two dollar signs as TeX.
NO_TEX = "tex2jax_ignore mathjax_ignore"

_WARNINGS = 20


@dataclass(frozen=True)
class Table:
    """A table of text, cut after the `most` rows. One with no rows is left out."""

    headings: Sequence[str]
    rows: Sequence[Sequence[object]]
    most: int | None = None

    def _shown(self) -> list[Sequence[object]]:
        shown = list(self.rows[: self.most])
        hidden = len(self.rows) - len(shown)
        return [*shown, [f"and {hidden:,} more"]] if hidden else shown

    def __html__(self) -> str:
        def line(tag: str, cells: Sequence[object]) -> str:
            start = f'<{tag} style="text-align:left">'  # notebooks would align it to the right
            return f"<tr>{''.join(f'{start}{escaped(cell)}</{tag}>' for cell in cells)}</tr>\n"

        head = f'<table class="{NO_TEX}"><thead>{line("th", self.headings)}</thead>'
        body = "".join(line("td", row) for row in self._shown())
        return f"{head}<tbody>{body}</tbody></table>" if self.rows else ""

    def __str__(self) -> str:
        lines = [list(map(_one_line, row)) for row in (self.headings, *self._shown())]
        widths = [max(map(len, column)) for column in zip_longest(*lines, fillvalue="")]
        text = "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
        return text if self.rows else ""


@dataclass(frozen=True)
class Picture:
    """It is drawn, as SVG, only where it can be shown."""

    draw: Callable[[], str]

    def __html__(self) -> str:
        return f'<div class="{NO_TEX}" style="overflow-x:auto">{self.draw()}</div>'

    def __str__(self) -> str:
        return ""


Block = str | Table | Picture
View = Iterator[Block]


@singledispatch
def view(thing: object) -> View:
    """Views register themselves here, so that a class need not import its own."""
    yield repr(thing)


class Displayed:
    """Prints as its `view`, and shows as that in a notebook."""

    def __init_subclass__(cls) -> None:
        # IPython would prefer a dataclass's own `repr` to what the class inherits.
        cls._repr_pretty_ = Displayed._repr_pretty_  # type: ignore[method-assign]

    def __str__(self) -> str:
        texts = (_one_line(b) if isinstance(b, str) else str(b) for b in view(self))
        return "\n\n".join(filter(None, texts))

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return "".join(
            f'<p class="{NO_TEX}"><b>{escaped(b)}</b></p>' if isinstance(b, str) else b.__html__()
            for b in view(self)
        )


def escaped(text: object) -> str:
    return html.escape(_UNSAFE.sub("\ufffd", str(text)))


def spreadsheet_cell(cell: object) -> object:
    """Text that a spreadsheet would take for a formula gets a quote before it."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def _one_line(text: object) -> str:
    return _UNSAFE.sub("\ufffd", re.sub(r"\s*[\n\t]\s*", " ", str(text)))


def warnings_table(warnings: Iterable[ModelWarning]) -> Table:
    return Table(("warning", "line"), [(w.message, w.line or "") for w in warnings], _WARNINGS)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def counts_text(counts: Iterable[tuple[str, int]]) -> str:
    return ", ".join(f"{name}={count}" for name, count in counts if count) or "no molecules"


def shared_digits(lower: float, upper: float) -> int:
    """About how many leading digits two numbers have in common."""
    if not 0 < upper - lower < math.inf:
        return 17 if lower == upper else 0
    return int(math.log10(max(abs(lower), abs(upper)) / (upper - lower)))


def interval_text(lower: float, upper: float, most_digits: int = 20) -> str:
    """Rounded outwards, a little past the digit where the ends part."""
    digits = min(max(shared_digits(lower, upper) + 2, 3), most_digits)
    low, high = (
        Context(digits, rounding).plus(Decimal(end)).normalize()
        for end, rounding in ((lower, ROUND_FLOOR), (upper, ROUND_CEILING))
    )
    return f"[{_decimal_text(low)}, {_decimal_text(high)}]"


def _decimal_text(number: Decimal) -> str:
    return f"{number:f}" if -5 < number.adjusted() < 16 else f"{number:e}"
