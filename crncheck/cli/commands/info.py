"""crncheck info"""

import time
from argparse import Namespace

from crncheck.cli.inputs import model_of
from crncheck.cli.output import UNKNOWN, Report
from csl.fluid.choice import has_vast_chain
from ctmc import Budget, LimitError, Network, explore
from ctmc.network.units import volume_text


def run(options: Namespace, budget: Budget) -> Report:
    network = model_of(options)
    if _is_vast(network):
        return _without_chain(network)
    started = time.perf_counter()
    chain = explore(network, budget=budget)
    seconds = time.perf_counter() - started
    data = chain.to_dict()
    sizes = {name: size for name, size in data.items() if name != "labels"}
    lines = [f"{name.replace('_', ' '):12} {size:,}" for name, size in sizes.items()]
    return Report(
        data | {"seconds": {"build": seconds}},
        lambda: [*lines, f"{'built in':12} {seconds:.2f} s"],
    )


def _is_vast(network: Network) -> bool:
    """Surely so: nothing but its reactants can hold back a reaction of mass action."""
    if not (network.units and network.units.litres) or network.caps:
        return False
    plain = [reaction for reaction in network.reactions if reaction.k and not reaction.rate]
    return has_vast_chain(Network(plain, initial=network.initial, fixed=network.fixed))


def _without_chain(network: Network) -> Report:
    sizes = {"species": len(network.species), "reactions": len(network.reactions)}
    unknown = dict.fromkeys(["states", "transitions", "dead_ends"])
    facts = {
        **sizes,
        "volume": volume_text(network),
        "molecules": f"{sum(network.start.values()):.3g}",
    }
    message = "the chain has billions of states; a smaller `volume` has fewer"
    return Report(
        {**sizes, **unknown, "labels": list(network.labels), "seconds": {"build": 0.0}},
        lambda: [f"{name:12} {fact}" for name, fact in facts.items()],
        UNKNOWN,
        limit=LimitError(message),
    )
