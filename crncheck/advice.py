"""Advice in the command line's own words.

The packages below it name a setting as Python does, between backticks: "raise `max_states`", or
"try `engine=statistical`".
"""

import re

_FLAGS = {
    "amounts": "--amounts",
    "beat_rate": "--beat-rate",
    "constants": "-c",
    "decay": "--decay",
    "early": "--early",
    "engine": "--engine",
    "fuel": "--fuel",
    "late": "--late",
    "max_delay": "--max-delay",
    "max_events": "--max-events",
    "max_memory": "--max-memory",
    "max_runs": "--max-runs",
    "max_states": "--max-states",
    "method": "--method",
    "population": "--population",
    "precision": "--precision",
    "pulse": "--pulse",
    "rate": "--rate",
    "scale": "--scale",
    "scheduler": "--scheduler",
    "timeout": "--timeout",
    "times": "--times",
    "tolerance": "--tolerance",
    "until": "--until",
    "values": "--values",
    "volume": "--volume",
}
_SETTING = re.compile(rf"`({'|'.join(_FLAGS)})(?:[=:] ?([^`]+))?`")


def with_flags(message: str) -> str:
    return _SETTING.sub(lambda found: f"{_FLAGS[found[1]]} {found[2] or ''}".strip(), message)
