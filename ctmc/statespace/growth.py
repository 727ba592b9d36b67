"""Telling that a count has no bound, long before the states fill the memory."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ctmc.errors import LimitError
from ctmc.expr.syntax import Apply, Expr, Literal, Name, species_in
from ctmc.jit.kernels import Integers
from ctmc.network import Network
from ctmc.network.laws import law_of
from ctmc.network.reaction import MAX_COUNT, Reaction, updates_of
from ctmc.statespace.moves import Groups


class UnboundedError(LimitError):
    """The chain is infinite. Without a `species` to blame, that is only a suspicion."""

    species: str | None = None


def refuse_growth(network: Network, groups: Groups, run: Integers) -> None:
    """Look whether the end of this run pumps a species for ever. Rows of `run` are counts.

    If a stretch of the run lowers no count, it can be repeated (Karp and Miller), unless a count
    that it raises has a cap or may stop one of its reactions through its rate.
    """
    if not (run[:-1] <= run[-1]).all(axis=1).any():
        return
    updating = [group[0] for group in groups if updates_of(group[0])]
    plain = [(move, group[0]) for move, group in enumerate(groups) if not updates_of(group[0])]
    move_of = {frozenset(network.change(reaction).items()): move for move, reaction in plain}
    blocked = {*network.caps, *(n for n, r in network.ranges.items() if r.high < MAX_COUNT)}
    blocked |= _read_by(updating, network)  # any step of the run may be one of theirs
    seen: set[int | None] = {None}
    for later, earlier in pairwise(run[::-1]):
        step = later - earlier
        change = frozenset((network.species[s], step[s]) for s in np.flatnonzero(step))
        if (move := move_of.get(change)) not in seen and move is not None:
            seen.add(move)
            blocked |= _read_by(groups[move], network)
        gain = run[-1] - earlier
        raised = [network.species[s] for s in np.flatnonzero(gain)]
        if gain.min() >= 0 and blocked.isdisjoint(raised):
            name = raised[0]
            cure = "a guard" if name in network.ranges else f"a cap, as in '{name} @max 100'"
            cure += " (which changes the answer)"
            error = UnboundedError(
                f"the count of {name} has no bound, so the chain is infinite; give it {cure}, "
                "or ask questions of it, which need only a part"
            )
            error.species = name
            raise error


def _read_by(reactions: Sequence[Reaction], network: Network) -> set[str]:
    """The species whose growth may disable one of these reactions, or alter its change."""
    read: set[str] = set()
    for reaction in reactions:
        law, updates = law_of(network, reaction), updates_of(reaction)
        read |= {name for name, (_, high) in law.windows.items() if high < MAX_COUNT}
        read |= {*updates, *species_in(updates.values(), network.labels)}
        if law.rest and not _stays_positive(law.rest, network):
            read.update(species_in([law.rest], network.labels))
    return read


def _stays_positive(rate: Expr, network: Network) -> bool:
    """With no subtraction or condition in it, a positive rate is so for all larger counts."""
    match rate:
        case Name(name):
            return network.range_of(name).low >= 0
        case Literal(value):
            return value >= 0
        case Apply("pow", (base, Literal())):
            return _stays_positive(base, network)
        case Apply("+" | "*" | "/" | "min" | "max" | "exp", arguments):
            return all(_stays_positive(argument, network) for argument in arguments)
    return False
