"""Networks put together in one vessel."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TypeVar

from ctmc.errors import InputError
from ctmc.expr.syntax import Value
from ctmc.network.kinetics import symmetry
from ctmc.network.network import Network
from ctmc.network.reaction import Reaction

_T = TypeVar("_T")


def compose(*parts: Network) -> Network:
    """Put networks together in one vessel.

    Species of the same name are the same species, and every reaction keeps its rate. A constant
    stays available to formulas unless its name would be ambiguous.

    Parameters
    ----------
    *parts
        Networks with the same volume and unit of time, and no ranges.

    Returns
    -------
    Network
        With all the parts' reactions.

    Raises
    ------
    InputError
        If two parts state a count, a cap or a label, and disagree.

    Examples
    --------
    >>> import ctmc
    >>> source = ctmc.Network([ctmc.Reaction("", "H", k=0.2)], caps={"H": 10})
    >>> ctmc.compose(source, ctmc.parse_network("H ->"))
    <Network of 1 species and 2 reactions>
    """
    if len({part.units for part in parts}) > 1:
        raise InputError("the parts differ in their volume or unit of time; give all the same ones")
    if len({part.volume for part in parts}) > 1:
        raise InputError("the parts have different volumes; give them all the same one")
    if any(part.uncertainty for part in parts):
        raise InputError("a part has constants with ranges; put such parts together in one file")
    binomial = bool(parts) and all(part.kinetics == "binomial" for part in parts)
    fixed = _agreed((part.fixed for part in parts), "the fixed count of")
    stated = _agreed([*(part.initial for part in parts), fixed], "the initial count of")
    whole = Network(
        [r if binomial else _as_falling(r, part) for part in parts for r in part.reactions],
        initial={name: count for name, count in stated.items() if name not in fixed},
        fixed=fixed,
        caps=_agreed((part.caps for part in parts), "the cap of"),
        labels=_agreed((part.labels for part in parts), "the label"),
        constants=_unambiguous_constants(parts),
        volume=parts[0].volume if parts else 1,
        kinetics="binomial" if binomial else "falling",
        formulas=_agreed((part.formulas for part in parts), "the formula"),
        derived=dict.fromkeys(name for part in parts for name in part.derived),
        ranges=_agreed((part.ranges for part in parts), "the range of"),
        rewards=[reward for part in parts for reward in part.rewards],
        remarks=dict.fromkeys(remark for part in parts for remark in part.remarks),
        places={name: place for part in reversed(parts) for name, place in part.places.items()},
        units=parts[0].units if parts else None,
        events=[event for part in parts for event in part.events],
        amounts=_agreed((part.amounts for part in parts), "the initial amount of"),
        variables=_agreed((part.variables for part in parts), "the value of"),
        not_counts=next((part.not_counts for part in parts if part.not_counts), None),
        no_chain=next((part.no_chain for part in parts if part.no_chain), None),
    )
    return whole.made_by(partial(_composed_with, parts))


def _composed_with(parts: tuple[Network, ...], constants: dict[str, object]) -> Network:
    def own(part: Network) -> Network:
        given = {name: value for name, value in constants.items() if name in part.constants}
        return part.with_constants(**given) if given else part

    return compose(*map(own, parts))


def _agreed(tables: Iterable[Mapping[str, _T]], what: str) -> dict[str, _T]:
    merged: dict[str, _T] = {}
    for table in tables:
        for name, value in table.items():
            if merged.setdefault(name, value) != value:
                raise InputError(f"the parts disagree on {what} {name}; state it in one of them")
    return merged


def _as_falling(reaction: Reaction, part: Network) -> Reaction:
    if part.kinetics == "falling" or reaction.rate is not None:
        return reaction
    k = reaction.k / symmetry(reaction)
    return Reaction(reaction.reactants, reaction.products, k, place=reaction.place)


def _unambiguous_constants(parts: tuple[Network, ...]) -> dict[str, Value]:
    species = {name for part in parts for name in (*part.species, *part.formulas)}
    return {
        name: value
        for part in parts
        for name, value in part.constants.items()
        if name not in species and all(p.constants.get(name, value) == value for p in parts)
    }
