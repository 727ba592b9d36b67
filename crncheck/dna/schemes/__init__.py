"""Schemes that turn reactions into gates. Others use `compile_network` and `SCHEMES`.

A scheme is a module with the strand of a `signal`, the `modules` of reactions, and its `TITLE`.
Only `soloveichik` has rate constants too.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from crncheck.dna.circuit import Circuit, Signal, one_by_one
from crncheck.dna.schemes import chen, soloveichik
from ctmc import InputError, Network, Reaction
from ctmc.errors import suggestion
from ctmc.expr.constants import given_number
from ctmc.expr.exact import Number
from ctmc.expr.units import AMOUNT
from ctmc.network.kinetics import mass_action_constant
from ctmc.network.protocols import require

SCHEMES = {"chen": chen, "soloveichik": soloveichik}

_MAX_SIDE = 1000  # molecules; a gate for so many is over 20,000 bases long

# PIL takes a line that merely begins with a keyword for that statement. Peppercorn names the
# complexes that it finds e1, e2 and so on, and the other numbered names are ours.
_RESERVED = re.compile(
    r"(length|domain|sequence|strand|complex|structure|kinetic|reaction|state|macrostate).*"
    r"|(e|join|fork|relay|aux|buffer|species)[0-9]+"
)


def compile_network(
    network: Network, scheme: str = "chen", *, fuel: Number | str | None = None
) -> Circuit:
    """Compile a network to DNA strand displacement gates. `dna.compile` is the same.

    Parameters
    ----------
    network
        Of mass action.
    scheme
        "chen" or "soloveichik". Only the second has rate constants, and the first fails
        verification for most networks.
    fuel
        The amount of each fuel, such as "10 uM".

    Returns
    -------
    Circuit
        The molecules.

    Raises
    ------
    InputError
        If a reaction has no gates, as one with a `rate` has not.

    References
    ----------
    Chen et al., "Programmable chemical controllers made from DNA" (2013).

    Soloveichik, Seelig and Winfree, "DNA as a universal substrate for chemical kinetics" (2010).

    Examples
    --------
    >>> import ctmc
    >>> from crncheck import dna
    >>> list(dna.compile_network(ctmc.parse_network("A + B -> C")).signals)
    ['A', 'B', 'C']
    """
    if scheme not in SCHEMES:
        raise InputError(f"there is no scheme '{scheme}'{suggestion(str(scheme), SCHEMES)}")
    if not network.species:
        raise InputError("the network has no species, so there is nothing to build")
    require(network, "a DNA circuit", takes={"timed events"})
    supply = None if fuel is None else given_number("the fuel", fuel, network.units, AMOUNT)
    if supply is not None and supply <= 0:
        raise InputError("the amount of fuel must be positive")
    signals = {}
    for number, (species, count) in enumerate(network.start.items(), 1):
        safe = species.isascii() and not _RESERVED.fullmatch(species)
        name = species if safe else f"species{number}"
        signals[species] = Signal(name, SCHEMES[scheme].signal(name), count)
    uncapped = tuple(
        species
        for species in network.caps
        if any(r.k and network.change(r).get(species, 0) > 0 for r in network.reactions)
    )
    per_nM = network.units.molecules_per_nM if network.units else None
    modules = SCHEMES[scheme].modules(_to_build(network), signals, per_nM is not None)
    notes = tuple(_notes(network, uncapped))
    return Circuit(signals, tuple(modules), notes, uncapped, scheme, per_nM, supply)


def _to_build(network: Network) -> list[Reaction]:
    """Each distinct reaction once. Its `k` is the whole factor before the reactants' counts."""
    found: dict[tuple[tuple[str, ...], ...], Reaction] = {}
    for written in network.reactions:
        if written.k == 0:
            continue
        if written.rate is not None:
            reason = "its rate is an expression, and gates follow only mass action, as in [k = 2]"
            raise InputError(f"cannot build '{written}' from DNA: {reason}", written.place)
        products = _restoring(written, network.fixed)
        if (count := sum(products.values())) > _MAX_SIDE:
            reason = f"one gate would hold {count:,} products, and the limit is {_MAX_SIDE:,}"
            raise InputError(f"cannot build '{written}' from DNA: {reason}", written.place)
        sides = tuple(one_by_one(written.reactants)), tuple(one_by_one(products))
        k = mass_action_constant(network, written) + (
            found[sides].k if sides in found else Fraction()
        )
        found[sides] = Reaction(written.reactants, products, k, place=written.place)
    return list(found.values())


def _restoring(reaction: Reaction, fixed: Mapping[str, int]) -> dict[str, int]:
    """Products that give back just as much of each constant species as the reaction takes."""
    products = {name: 0 if name in fixed else count for name, count in reaction.products.items()}
    return products | {name: count for name, count in reaction.reactants.items() if name in fixed}


def _notes(network: Network, uncapped: Sequence[str]) -> Iterator[str]:
    for species in uncapped:
        yield (
            f"'{species} @max {network.caps[species]}' is not built: no gate can count, "
            f"so {species} may pass its cap."
        )
    for species in network.fixed:
        yield f"{species} is @constant, so each gate gives back just as much of it as it takes."
    if network.events:
        yield "The events have no gates: they are for the pipette."
    for reaction in network.reactions:
        if reaction.k == 0:
            yield f"'{reaction}' has no gates, as its rate constant is 0."
