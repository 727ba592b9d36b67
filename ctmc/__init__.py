"""Chemical reaction networks and their continuous-time Markov chains."""

from ctmc.budget import Budget
from ctmc.errors import Error, InputError, LimitError, ModelWarning, UndecidedError
from ctmc.formats import export, load_network, parse_network
from ctmc.network import Network, Reaction
from ctmc.network.composition import compose
from ctmc.simulation import Simulation, simulate
from ctmc.statespace.chain import Chain
from ctmc.statespace.distribution import Distribution, distribution
from ctmc.statespace.explorer import explore

__all__ = [
    "Budget",
    "Chain",
    "Distribution",
    "Error",
    "InputError",
    "LimitError",
    "ModelWarning",
    "Network",
    "Reaction",
    "Simulation",
    "UndecidedError",
    "compose",
    "distribution",
    "explore",
    "export",
    "load",
    "load_network",
    "parse",
    "parse_network",
    "simulate",
]

load = load_network
"""The same as `load_network`."""
parse = parse_network
"""The same as `parse_network`."""
