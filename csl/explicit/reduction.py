"""A smaller chain that gives the same answers at the start."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from csl.explicit.checker import times
from csl.logic.responses import triggers_of
from csl.logic.syntax import (
    Always,
    Deadlock,
    Eventually,
    Expectation,
    Filter,
    Initial,
    Next,
    Probability,
    Threshold,
    Until,
    WeakUntil,
)
from csl.result import Result, Step
from ctmc.expr.syntax import Apply, Expr, Label, Literal, Name, Node, species_in, walk
from ctmc.network import Network, Reaction
from ctmc.network.cone_of_influence import changes_any, cone_of_influence, cut_down
from ctmc.network.kinetics import State, propensity, successor
from ctmc.network.rewards import reward_of
from ctmc.statespace.explorer import Explorer
from ctmc.statespace.moves import EVERYWHERE


@dataclass(frozen=True)
class Reduction:
    """The `network` has only the species that matter. The states outside `within` decide all."""

    whole: Network
    network: Network
    within: Expr

    def is_searched_by(self, explorer: Explorer) -> bool:
        return explorer.network is self.network and explorer.within == self.within

    def restored(self, result: Result) -> Result:
        """With a witness in the reactions and the species of the whole network."""
        if not result.witness or self.network is self.whole:
            return result
        whole, state, steps = self.whole, self.whole.start, []
        reactions = [r for r in whole.reactions if changes_any(whole, r, self.network.species)]
        for step in result.witness:
            able = [
                (propensity(whole, reaction, state), str(reaction), after)
                for reaction in reactions
                if _is_within_caps(whole, reaction, state)
                and propensity(whole, reaction, state)
                and step.state.items() <= (after := successor(whole, reaction, state)).items()
            ]
            _, text, reached = max(able, key=lambda option: option[0])
            state = {name: int(count) for name, count in reached.items()}
            steps.append(Step(text, state))
        return replace(result, witness=tuple(steps))


def _is_within_caps(network: Network, reaction: Reaction, state: State) -> bool:
    change = network.change(reaction)
    return all(state[name] + change.get(name, 0) <= cap for name, cap in network.caps.items())


def reduction_of(
    network: Network, formulas: Sequence[Expr], labels: Mapping[str, Expr]
) -> Reduction:
    """For bound formulas, with the labels of their file. It may leave out nothing."""
    kept = species_for(network, formulas, labels)
    smaller = network if len(kept) == len(network.species) else cut_down(network, kept)
    conditions = [part for formula in formulas for part in _still_open(network, formula)]
    within = EVERYWHERE if EVERYWHERE in conditions else Apply("|", (Literal(False), *conditions))
    return Reduction(network, smaller, within)


def species_for(
    network: Network, formulas: Sequence[Expr], labels: Mapping[str, Expr]
) -> tuple[str, ...]:
    """Those that can bear on the formulas."""
    read = _read(network, [*formulas, *labels.values()])
    return tuple(network.species if read is None else cone_of_influence(network, read))


def _read(network: Network, formulas: Sequence[Expr]) -> list[str] | None:
    """The species in the formulas. None if any counts jumps or states, which all species make."""
    exprs = list(formulas)
    for node in (node for formula in formulas for node in walk(formula)):
        match node:
            case Next() | Initial() | Deadlock():
                return None
            case Filter(operator) if operator not in ("min", "max", "forall", "exists"):
                return None
            case Expectation(str(name)) if not (reward := reward_of(network, name)).firing:
                exprs.append(reward.state)
            case Expectation():
                return None
    return species_in(exprs, network.labels)


def _still_open(network: Network, formula: Node) -> Iterator[Expr]:
    """For each path formula, the states where a run from the start has not decided it yet."""

    def plain(*operands: Expr) -> bool:
        return all(
            node.name in network.labels
            if isinstance(node, Label)
            else isinstance(node, Literal | Name | Apply)
            for operand in operands
            for node in walk(operand)
        )

    match formula:
        case Expr() if plain(formula):
            pass
        case Expr() if triggers_of(formula):  # whether it is vacuous shows only in all states
            yield EVERYWHERE
        case Apply(_, operands):
            for operand in operands:
                yield from _still_open(network, operand)
        case Threshold(Probability(path)) | Probability(path) if not times(path.window)[0]:
            yield from _still_open(network, path)
        case Eventually(goal) | Expectation(_, "F", Expr() as goal) if plain(goal):
            yield Apply("!", (goal,))
        case Always(safe) if plain(safe):
            yield safe
        case Until(left, right) | WeakUntil(left, right) if plain(left, right):
            yield Apply("&", (left, Apply("!", (right,))))
        case _:
            yield EVERYWHERE
