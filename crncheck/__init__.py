"""What a user touches: the command, sweeps, the examples, and the molecular watchdog timer."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from crncheck.cluster import Cluster
    from crncheck.sweeping import Point, Sweep, sweep

__all__ = ["Cluster", "Point", "Sweep", "__version__", "sweep"]
__version__ = "0.1.0"

_HOMES = {"Cluster": "cluster", "Point": "sweeping", "Sweep": "sweeping", "sweep": "sweeping"}


def __getattr__(name: str) -> object:
    """Nothing heavy loads until it is used, so that the command starts at once."""
    if name not in _HOMES:
        raise AttributeError(f"module 'crncheck' has no attribute '{name}'")
    return getattr(import_module(f"crncheck.{_HOMES[name]}"), name)
