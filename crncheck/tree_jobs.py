"""The work at one point of a sweep over a goal tree."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

from crncheck.jobs import Found, Model
from csl import Result, Results
from csl.engine import Method
from csl.logic.parser import Property
from ctmc import Budget, LimitError, ModelWarning, Network
from ctmc.errors import InputError, suggestion
from ctmc.expr.constants import refuse_unused
from ctmc.expr.spans import given_range
from goals import GoalTree, Verification, verify
from goals.values import Values, read_values
from goals.verification import ONE_AT_A_TIME


@dataclass(frozen=True)
class Instance:
    """A network, and the values for a tree's parameters."""

    network: Network
    values: Values | None
    warnings: list[ModelWarning]


def instance_of(
    model: Model, tree: GoalTree, values: Values | None, constants: Mapping[str, str]
) -> Instance:
    """Each of the `constants` sets the model's constant or the tree's parameter of its name.

    Where there are both, and the values file has the parameter, it keeps that value.
    """
    network = model(constants)
    refuse_unused(constants, dict.fromkeys([*network.constants, *tree.parameters]))
    given = {name: text for name, text in constants.items() if name in tree.parameters}
    if not given:
        return Instance(network, values, [*network.warnings])
    filed = read_values(values or {}, tree.parameters, (), network.units)
    both = [name for name in given if name in filed and name in network.constants]
    for name in given:
        if name not in both and given_range(name, given[name]):
            raise InputError(
                f"'{name}' is a parameter of the tree, which takes no range; give it one value, "
                "or let 'crncheck sweep' try several"
            )
    warnings = [
        ModelWarning(
            "ambiguous-name",
            f"`constants` sets the model's constant '{name}', and the tree's parameter of that "
            "name keeps its value; to set both, leave it out of the values file",
        )
        for name in both
    ]
    kept = {name: filed[name] for name in both}
    return Instance(network, {**filed, **given, **kept}, [*network.warnings, *warnings])


@dataclass(frozen=True)
class TreeJob:
    """Like a `Job`, with a tree in place of formulas. Its one result is that of the tree."""

    model: Model
    tree: GoalTree
    values: Values | None
    method: Method
    goal: str | None = None
    direct: bool = False

    threads: ClassVar[int | None] = 1

    def __post_init__(self) -> None:
        if self.goal is not None and self.goal not in self.tree.goals:
            hint = suggestion(self.goal, self.tree.goals)
            raise InputError(f"there is no goal '{self.goal}'{hint}")

    @property
    def properties(self) -> list[Property]:
        top = self.tree.goals[self.goal or self.tree.root]
        return [Property(top.id, top.text, top.formula)]

    def run(self, constants: Mapping[str, str], budget: Budget) -> Found:
        instance = instance_of(self.model, self.tree, self.values, constants)
        with ONE_AT_A_TIME:
            found, limit = verified(
                self.tree, instance, self.method, self.goal, self.direct, budget
            )
        results = Results(
            properties=tuple(self.properties),
            results=(found.goals[self.goal] if self.goal else _summary(found),),
            states=found.states,
            transitions=found.transitions,
            units=instance.network.units,
            warnings=(*instance.warnings, *found.warnings),
        )
        limit = limit and LimitError(limit.message, limit.place)
        return Found(results, limit, replace(found, tree=None))  # the caller has the tree


def verified(
    tree: GoalTree,
    instance: Instance,
    method: Method,
    goal: str | None,
    direct: bool,
    budget: Budget,
) -> tuple[Verification, LimitError | None]:
    """All that was found, and the limit that kept it from being more."""
    try:
        found = verify(
            tree,
            instance.network,
            instance.values,
            goal=goal,
            direct=direct,
            precision=method.precision,
            engine=method.engine,
            confidence=method.sampling.confidence,
            seed=method.sampling.seed,
            tolerance=method.tolerance,
            budget=budget,
        )
    except LimitError as error:
        if not isinstance(error.so_far, Verification):
            raise
        return error.so_far, error
    return found, None


def _summary(found: Verification) -> Result:
    """The tree's verdict, with what is to blame for it."""
    blamed = [name for name, holds in found.constraints.items() if not holds]
    blamed += [name for name, outcome in found.goals.items() if outcome.verdict == found.verdict]
    if found.verdict == "holds":
        return Result(verdict="holds")
    word = "failing" if found.verdict == "fails" else "undecided"
    return Result(verdict=found.verdict, reason=f"{word}: {', '.join(blamed)}")
