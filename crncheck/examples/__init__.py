"""The models that come with crncheck, with their values and goal trees."""

from importlib import resources

import ctmc
from ctmc.errors import InputError, suggestion
from ctmc.expr.constants import Given

__all__ = ["MODELS", "network", "text"]

MODELS = {
    "courier": "a walker that carries cargo; goals in courier-goals.toml, values in courier.toml",
    "majority": "a vote with a readout; goals in majority-goals.toml, values in majority.toml",
    "catalyst": "a DNA catalyst in nM and hours, with 10^12 molecules",
    "tree": "a watchdog that meets all its goals; values in tree.toml",
    "root-only": "a watchdog that meets the root goal at u = 10, v = 20; values in root-only.toml",
    "countermodel": "four states that refute the paper's constraints; values in countermodel.toml",
    "clock-counter": "an obstacle: a counter that can lose a tick; goals in clock-goals.toml",
    "clock-ladder": "its repair, a ladder",
    "detector": "an obstacle: no grace period; goals in grace-before.toml and grace-after.toml",
    "timer": "an obstacle: a wrong start; goals in start-before.toml and start-after.toml",
    "oscillator": "three phases and a heartbeat, for simulation",
    "heartbeat": "the same, bounded; goals in heartbeat-goals.toml, values in heartbeat.toml",
    "recovery": "the oscillator with a watchdog that restarts it",
    "schloegl": "an open network with two peaks, whose chain is infinite",
    "scale": "watchdogs of n detectors and n filters, for benchmarks",
    "dna-watchdog": "the small watchdog that the paper maps to DNA",
    "dna-composed": "the same, with its oscillator",
}
"""What each model is, by its name."""


def files() -> list[str]:
    shipped = (file.name for file in resources.files(__package__).iterdir())
    return sorted(name for name in shipped if name.endswith((".crn", ".toml")))


def text(name: str) -> str:
    """A file that comes with crncheck.

    Parameters
    ----------
    name
        Such as "tree.toml". One of the `MODELS` needs no ".crn".

    Returns
    -------
    str
        Its text.

    Raises
    ------
    InputError
        If there is no such file.

    Examples
    --------
    >>> from crncheck import examples
    >>> "Cargo + Walker -> Step1" in examples.text("courier")
    True
    """
    file = f"{name}.crn" if name in MODELS else name
    if file not in files():
        raise InputError(f"there is no example '{name}'{suggestion(name, [*MODELS, *files()])}")
    return resources.files(__package__).joinpath(file).read_text(encoding="utf-8")


def network(name: str, constants: Given | None = None) -> ctmc.Network:
    """A model that comes with crncheck.

    Parameters
    ----------
    name
        One of the `MODELS`.
    constants
        Other values for its constants.

    Returns
    -------
    Network
        As `ctmc.parse_network` reads it.

    Examples
    --------
    >>> from crncheck import examples
    >>> examples.network("courier", {"step": 3})
    <Network of 6 species and 4 reactions>
    """
    return ctmc.parse_network(text(name), constants)
