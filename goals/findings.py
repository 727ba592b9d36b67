"""What proving a tree finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from csl.result import Judged, Verdict, all_hold


@dataclass(frozen=True, kw_only=True)
class ProofStep:
    """A claim, by a rule from earlier steps, which are numbered from 1.

    `conditions` gives each side condition that took constraints, with those; `gaps` lists those
    that the constraints do not give. `pattern` is the name that engineers know the step by, if it
    has one, and `argument` says in a sentence why it holds.
    """

    claim: str
    rule: str
    premises: tuple[int, ...]
    conditions: Mapping[str, tuple[str, ...]]
    gaps: tuple[str, ...]
    pattern: str | None = None
    argument: str | None = None


@dataclass(frozen=True)
class Obstacle:
    """A countermodel: the text of a .crn file, and of a values file.

    They satisfy all the constraints and a goal's children, and break the goal. If `leaves_hold`,
    all the goals below those children hold too.
    """

    network: str
    values: str
    leaves_hold: bool


@dataclass(frozen=True, kw_only=True)
class Refinement(Judged):
    """It "holds" if the children are proved to imply the goal, and "fails" if it has an obstacle.

    `missing` lists the constraints that would close the gaps in its `steps`, each with the tree's
    constraint that it seems meant to replace, if there is one.
    """

    goal: str
    children: tuple[str, ...]
    verdict: Verdict
    steps: tuple[ProofStep, ...]
    constraints: tuple[str, ...]
    missing: Mapping[str, str | None]
    reason: str | None
    obstacle: Obstacle | None = None

    @property
    def rules(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(step.rule for step in self.steps))

    @property
    def patterns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(step.pattern for step in self.steps if step.pattern))

    def _data(self) -> dict[str, object]:
        missing = [{"constraint": c, "replaces": r} for c, r in self.missing.items()]
        derived = {"rules": self.rules, "patterns": self.patterns, "missing": missing}
        return super()._data() | derived


@dataclass(frozen=True, kw_only=True)
class Proof(Judged):
    """A refinement for each goal with children, or for each of its alternatives.

    The `certificate` is a JSON text with the steps of the proofs, which `goals.replay` checks.
    """

    refinements: tuple[Refinement, ...]
    unused_constraints: tuple[str, ...]
    certificate: str = field(default="", repr=False, compare=False)

    @property
    def verdict(self) -> Verdict:
        return all_hold(refinement.verdict for refinement in self.refinements)

    def _why_undecided(self) -> str:
        unknown = [r.goal for r in self.refinements if r.verdict == "unknown"]
        return f"neither a proof nor an obstacle was found for {', '.join(unknown)}"
