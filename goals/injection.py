"""Obstacle analysis on a model: which goals does each fault break, and whose are they?"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial

from csl.result import Judged, Verdict, all_hold
from ctmc import Budget, Error, Network
from ctmc.errors import without_advice
from ctmc.expr.exact import Number
from ctmc.parallel import attempts
from goals.faults import Fault, single_faults
from goals.outcome import Outcome
from goals.tree import GoalTree
from goals.values import Values
from goals.verification import ONE_AT_A_TIME, Verification, verify


@dataclass(frozen=True, kw_only=True)
class Impact(Judged):
    """What one fault does to the goals that hold without it.

    Attributes
    ----------
    fault
        What went wrong.
    broken
        The outcomes of those that now fail, by id.
    undecided, vacuous
        The ids of those that are now unknown, and now vacuous.
    agents
        Those of the broken goals.
    reason
        Why the faulty network could not be checked, or None.

    Examples
    --------
    >>> import goals
    >>> from crncheck import examples
    >>> tree = goals.parse_tree(examples.text("courier-goals.toml"))
    >>> courier = examples.network("courier")
    >>> values = {"t": 10, "t1": 3, "t2": 7, "e": 0.01, "e1": 0.005, "e2": 0.005}
    >>> fault = goals.Fault.lost(courier, "Step1 -> Step2")
    >>> goals.inject(tree, courier, values, [fault]).impacts[0].agents
    ('Walker',)
    """

    fault: Fault
    broken: Mapping[str, Outcome]
    undecided: tuple[str, ...]
    vacuous: tuple[str, ...] = ()
    agents: tuple[str, ...] = ()
    reason: str | None = None

    @property
    def verdict(self) -> Verdict:
        """It "fails" if a goal is broken, and "holds" if none is broken or undecided."""
        return "fails" if self.broken else "unknown" if self.undecided else "holds"

    def _data(self) -> dict[str, object]:
        data = {"kind": self.fault.kind, "description": self.fault.description} | super()._data()
        del data["fault"]
        return data | {"broken": [{"id": n} | o.to_dict() for n, o in self.broken.items()]}


@dataclass(frozen=True)
class FaultAnalysis(Judged):
    """Which goals each fault breaks. `inject` makes one.

    Attributes
    ----------
    baseline
        The verification with no fault.
    impacts
        One for each fault.

    Examples
    --------
    >>> import ctmc, goals
    >>> tree = goals.parse_tree('''
    ... root = "soon"
    ... parameters = { t = "time" }
    ... goals.soon.formula = "P>=0.9 [ F<=t A=0 ]"
    ... ''')
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> analysis = goals.inject(tree, decay, {"t": 2})
    >>> analysis.baseline.verdict, analysis.verdict
    ('holds', 'fails')
    """

    baseline: Verification
    impacts: tuple[Impact, ...]

    @property
    def verdict(self) -> Verdict:
        """The worst of those of the baseline and the impacts."""
        return all_hold([self.baseline.verdict, *(impact.verdict for impact in self.impacts)])

    def _data(self) -> dict[str, object]:
        faults, tree = [impact.to_dict() for impact in self.impacts], self.baseline.tree
        for goal in (goal for fault in faults for goal in fault["broken"]):
            goal["agent"] = tree and tree.goals[goal["id"]].agent
        found = {"verdict": self.verdict, "baseline": self.baseline.verdict, "faults": faults}
        return found | {"warnings": self.baseline.warnings}


def inject(
    tree: GoalTree,
    network: Network,
    values: Values | None = None,
    faults: Iterable[Fault] | None = None,
    *,
    goal: str | None = None,
    tolerance: Number | str | None = None,
    budget: Budget | None = None,
) -> FaultAnalysis:
    """Verify a network, and then each faulty one, to see which goals break.

    Parameters
    ----------
    tree
        The goals.
    network
        The sound one.
    values
        The parameters' values, as a mapping or the path of a TOML file. Text is an expression, such
        as "4 h".
    faults
        By default, all of `single_faults`.
    goal
        Check this one alone.
    tolerance
        Answer for all rates within this share of the model's, such as 0.1 or "10%". Each reaction
        is off by its own factor.
    budget
        Limits on the work. With a cluster, the faults are spread over it.

    Returns
    -------
    FaultAnalysis
        A fault that cannot be checked leaves its goals undecided, and loses no other.

    Examples
    --------
    By time 2, a rate of 0.2 is too slow, and one of 20 is not.

    >>> import ctmc, goals
    >>> tree = goals.parse_tree('''
    ... root = "soon"
    ... parameters = { t = "time" }
    ... goals.soon.formula = "P>=0.9 [ F<=t A=0 ]"
    ... ''')
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> faults = [goals.Fault.rate(decay, "A ->", factor) for factor in (0.1, 10)]
    >>> [impact.verdict for impact in goals.inject(tree, decay, {"t": 2}, faults).impacts]
    ['fails', 'holds']
    """
    budget = budget or Budget()
    baseline = verify(tree, network, values, goal=goal, tolerance=tolerance, budget=budget)
    chosen = list(single_faults(network) if faults is None else faults)
    networks = [fault.network for fault in chosen]
    work = partial(_outcomes, tree, baseline.values, goal, tolerance)
    impacts: list[Impact] = []

    def report(*_: object) -> None:
        budget.report("Injecting faults", len(impacts), len(chosen))

    found = attempts(work, networks, budget.changed(progress=report), threads=1)
    for fault, outcomes in zip(chosen, found, strict=True):
        impacts.append(_impact(fault, outcomes, baseline, tree))
        report()
    return FaultAnalysis(baseline, tuple(impacts))


def _outcomes(
    tree: GoalTree,
    values: Values,
    goal: str | None,
    tolerance: Number | str | None,
    network: Network,
    budget: Budget,
) -> Mapping[str, Outcome]:
    with ONE_AT_A_TIME:
        if budget.expired():
            raise budget.out_of_time()
        return verify(
            tree, network, values, goal=goal, tolerance=tolerance, warn=False, budget=budget
        ).goals


def _impact(
    fault: Fault, found: Mapping[str, Outcome] | Error, baseline: Verification, tree: GoalTree
) -> Impact:
    sound = [name for name, outcome in baseline.goals.items() if outcome.verdict == "holds"]
    if isinstance(found, Error):
        reason = without_advice(found.message, "engine")
        return Impact(fault=fault, broken={}, undecided=tuple(sound), reason=reason)
    broken = {name: found[name] for name in sound if found[name].verdict == "fails"}
    return Impact(
        fault=fault,
        broken=broken,
        undecided=tuple(name for name in sound if found[name].verdict == "unknown"),
        vacuous=tuple(n for n in sound if found[n].vacuous and not baseline.goals[n].vacuous),
        agents=tuple(dict.fromkeys(filter(None, (tree.goals[name].agent for name in broken)))),
    )
