"""What a command hands back, and how that or an error reaches the user."""

import codecs
import io
import json
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from crncheck.advice import with_flags
from crncheck.cli.arguments import UsageError
from ctmc.errors import Error, InputError, ModelWarning, Place
from ctmc.records import plain

if TYPE_CHECKING:
    from rich.console import RenderableType

HOLDS, FAILS, BAD_INPUT, UNKNOWN = range(4)

_EXCERPT = 100  # characters of the line that an error is in
_MOST_WARNINGS = 20
_ADVICE = ("message", "reason")  # the keys whose text may name a setting


@dataclass(frozen=True)
class Report:
    """`data` is for --json, and `view` for people. A view that is a str is printed as it is.

    If the view `is_file`, it is UTF-8 whatever the terminal's encoding. `write` saves files, and
    no limit cuts it short. `limit` is one that was reached, and left the answers incomplete.
    `warnings` is None for a command that reads no model.
    """

    data: Mapping[str, object]
    view: Callable[[], Iterable["RenderableType"]]
    status: int = HOLDS
    is_file: bool = False
    write: Callable[[], None] | None = None
    limit: Error | None = None
    warnings: Sequence[ModelWarning] | None = None


def status_of(*verdicts: str | None) -> int:
    return FAILS if "fails" in verdicts else UNKNOWN if "unknown" in verdicts else HOLDS


def printable(text: str) -> str:
    """Users' text stays text: it cannot steer the terminal. Advice names flags."""
    return re.sub("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", " ", with_flags(text))


def deliver(report: Report, as_json: bool) -> int:
    warned = _warn(report.warnings)
    if report.limit:
        print(f"stopped: {printable(str(report.limit))}", file=sys.stderr)
    if as_json:
        stopped = {"error": plain(report.limit), "verdict": "unknown"} if report.limit else {}
        _print_json({**stopped, **report.data, **warned})
        return report.status
    from rich.console import Console

    if isinstance(sys.stdout, io.TextIOWrapper):
        codecs.register_error("plainer", _plainer)
        sys.stdout.reconfigure(encoding="utf-8" if report.is_file else None, errors="plainer")
    width = None if sys.stdout.isatty() else 10_000  # in a file, nothing is wrapped or cut
    console = Console(width=width, markup=False, emoji=False, highlight=False)
    for item in report.view():
        if isinstance(item, str):
            print(item)
        else:
            console.print(item)
    return report.status


def _print_json(data: Mapping[str, object]) -> None:
    def advised(item: object) -> object:
        if isinstance(item, dict):
            return {
                key: with_flags(value)
                if key in _ADVICE and isinstance(value, str)
                else advised(value)
                for key, value in item.items()
            }
        if isinstance(item, list) and item and isinstance(item[0], dict):
            return list(map(advised, item))
        return item

    print(json.dumps(advised(data), allow_nan=False))


def _warn(warnings: Sequence[ModelWarning] | None) -> dict[str, object]:
    """Tell people, and return the same for JSON."""
    if warnings is None:
        return {}
    distinct = list(dict.fromkeys(warnings))
    for warning in distinct[:_MOST_WARNINGS]:
        print(f"warning: {printable(str(warning))}", file=sys.stderr)
    if rest := distinct[_MOST_WARNINGS:]:
        print(f"warning: and {len(rest):,} more, which --json lists", file=sys.stderr)
    return {"warnings": plain(distinct)}


def _plainer(error: UnicodeError) -> tuple[str, int]:
    """For a terminal that lacks a character."""
    assert isinstance(error, UnicodeEncodeError)
    return {"│": "|", "├": "+", "└": "+"}.get(error.object[error.start], "?"), error.start + 1


def refuse(error: Exception, as_json: bool) -> int:
    """Say what went wrong. Never with the status of a failed goal."""
    if isinstance(error, UsageError):
        error = InputError(str(error))
    elif isinstance(error, RecursionError):
        error = InputError("the input is nested too deep; write it flatter")
    elif not isinstance(error, Error):
        error = Error(f"crncheck itself failed, with {error!r}; please report this with your input")
    status = BAD_INPUT if isinstance(error, InputError) else UNKNOWN
    print(f"error: {printable(str(error))}", file=sys.stderr)
    if error.place and error.place.line_text.strip():
        print(_excerpt(error.place), file=sys.stderr)
    if as_json:
        _print_json({"error": plain(error)} | ({"verdict": "unknown"} if status == UNKNOWN else {}))
    return status


def _excerpt(place: Place) -> str:
    start = max(0, min(place.column - _EXCERPT // 2, len(place.line_text) - _EXCERPT))
    line = printable(place.line_text[start : start + _EXCERPT])
    return f"  {line}\n  {' ' * (place.column - 1 - start)}^"
