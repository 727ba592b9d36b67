"""Values with which a tree holds, or else what stands in the way."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product

from csl.engine import Method, ModelChecker
from csl.logic.binding import scope_of
from csl.logic.responses import conjuncts
from csl.logic.syntax import Window
from ctmc import Budget, InputError, Network
from ctmc.expr.exact import Number
from ctmc.expr.syntax import Literal, walk
from goals.fitting import Fit
from goals.fitting.knobs import Demand, Judge, Knob
from goals.fitting.search import Search, Surrogate, first_point
from goals.fitting.space import Space
from goals.tree import GoalTree
from goals.values import Values, read_values
from goals.verification import verify

_MOST_SELECTIONS = 8  # of one refinement for each goal
_PRECISION = 0.01
_LOSSES = (0.15, 0.02)  # the share of the margin that may go to rounding, tried in turn
_TIGHT = 0.05


class Fitting:
    def __init__(
        self,
        tree: GoalTree,
        network: Network,
        values: Values,
        tolerance: Number | str | None,
        budget: Budget,
    ) -> None:
        self.tree, self.network, self.tolerance, self.budget = tree, network, tolerance, budget
        self.given = given = read_values(values, tree.parameters, (), network.units)
        self.free = [name for name in tree.parameters if name not in given]
        nodes = [node for goal in tree.goals.values() for node in walk(goal.formula)]
        ends = [node.high for node in nodes if isinstance(node, Window)]
        times = [end.value for end in ends if isinstance(end, Literal)]
        times += [value for name, value in given.items() if tree.parameters[name] == "time"]
        errors = [min(p, 1 - p) for n, p in given.items() if tree.parameters[n] == "probability"]
        self.time = float(max(times, default=0)) or 10.0
        self.error = float(min(filter(None, errors), default=0.01))

    def best(self) -> Fit:
        if not self.free:
            return self._verified(self.given)
        misses: list[tuple[float, Fit]] = []
        for leaves in islice(_selections(self.tree, self.tree.root), _MOST_SELECTIONS):
            goals = list(leaves)
            while True:
                margin, found = self._for(goals)
                if found.verdict == "holds":
                    return found
                # A goal that does not follow from its children is a demand of its own.
                outcomes = found.verification.goals
                more = [n for n in _above(self.tree, leaves) if outcomes[n].verdict != "holds"]
                if margin < 0 or not (more := [name for name in more if name not in goals]):
                    break
                goals += more
            misses.append((margin, found))
        return max(misses, key=lambda miss: miss[0])[1]

    def _for(self, goals: Sequence[str]) -> tuple[float, Fit]:
        tree, given = self.tree, self.given
        parts = {part: name for name in goals for part in conjuncts(tree.goals[name].formula)}
        demands = [Demand(name, part, self.free, given) for part, name in parts.items()]
        space = Space(tree, given, [k for d in demands for k in d.knobs], self.time, self.error)
        if (point := first_point(space)) is None:
            raise _contradiction(space)
        at = dict(zip(space.knobs, space.positions(point), strict=True))
        search = Search(space, demands, self._judge(demands, at), self.budget)
        surrogate = search.climbed(point)
        margin = float(surrogate.margins.min())
        for loss in _LOSSES:
            values = space.rounded(surrogate, surrogate.point, loss * min(abs(margin), 2))
            found = self._verified(values)
            if found.verdict == "holds":
                return margin, found
            if margin < 0:
                break
        return margin, _blamed(found, search, surrogate)

    def _judge(self, demands: Sequence[Demand], positions: Mapping[Knob, float]) -> Judge:
        scope = scope_of(self.network, self.given)
        method = Method.of("auto", _PRECISION, self.tolerance)
        quiet = self.budget.changed(progress=None)
        usual = [demand.bound(positions, scope) for demand in demands]
        checker = ModelChecker(self.network, usual, {}, replace(method, boxes=1), quiet)
        return Judge(checker, scope, self.error)

    def _verified(self, values: Mapping[str, Fraction]) -> Fit:
        tolerance, budget = self.tolerance, self.budget
        found = verify(self.tree, self.network, values, tolerance=tolerance, budget=budget)
        return Fit(values, found, _units=self.network.units)


def _selections(tree: GoalTree, goal: str) -> Iterator[tuple[str, ...]]:
    """The sets of leaves that would each be enough."""
    if not tree.goals[goal].alternatives:
        yield (goal,)
    for children in tree.goals[goal].alternatives:
        below = [list(islice(_selections(tree, child), _MOST_SELECTIONS)) for child in children]
        for parts in product(*below):
            yield tuple(dict.fromkeys(leaf for part in parts for leaf in part))


def _above(tree: GoalTree, leaves: Sequence[str]) -> list[str]:
    """The goals that these leaves are enough for."""
    met = list(leaves)
    while more := [
        name
        for name, goal in tree.goals.items()
        if name not in met and any(set(children) <= set(met) for children in goal.alternatives)
    ]:
        met += more
    return met[len(leaves) :]


def _blamed(found: Fit, search: Search, surrogate: Surrogate) -> Fit:
    """The goals with the least margin, and each constraint without which that would grow."""
    space, least = search.space, surrogate.margins.min()
    outcomes, kept = found.verification.goals, found.verification.constraints
    goals = [
        demand.goal
        for demand, margin in zip(search.demands, surrogate.margins, strict=True)
        if margin <= least + _TIGHT or outcomes[demand.goal].verdict != "holds"
    ]

    def reached(without: str | None) -> float:
        point = space.best(surrogate, surrogate.point, 1.0, without=without)
        return least if point is None else surrogate(space.positions(point)).min()

    usual = reached(None)
    constraints = [name for name, holds in kept.items() if not holds]
    constraints += [name for name in space.constraints if reached(name) > usual + _TIGHT / 5]
    return replace(
        found, goals=tuple(dict.fromkeys(goals)), constraints=tuple(dict.fromkeys(constraints))
    )


def _contradiction(space: Space) -> InputError:
    needed = [name for name in space.constraints if first_point(space, name) is not None]
    hint = f"; they can be met without {' or without '.join(needed)}" if needed else ""
    return InputError(f"no values were found that meet the constraints with the given ones{hint}")
