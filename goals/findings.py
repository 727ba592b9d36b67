"""What proving a tree finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from csl.result import Judged, Verdict, all_hold


@dataclass(frozen=True, kw_only=True)
class ProofStep:
    """A claim, by a rule from earlier steps.

    Attributes
    ----------
    claim, rule
        What is concluded, and by which of the kernel's rules.
    premises
        The earlier steps, which are numbered from 1.
    conditions
        Each side condition that took constraints, with those.
    gaps
        The side conditions that the constraints do not give.
    pattern
        The name that engineers know the step by, or None.
    argument
        Why it holds, in a sentence.

    Examples
    --------
    >>> import goals
    >>> from crncheck import examples
    >>> proof = goals.prove(goals.parse_tree(examples.text("courier-goals.toml")))
    >>> proof.refinements[0].steps[0].rule
    'assumption'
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
    """A countermodel: it satisfies all the constraints and a goal's children, and breaks the goal.

    Attributes
    ----------
    network, values
        The text of a .crn file, and of a values file.
    leaves_hold
        Whether all the goals below those children hold too.

    Examples
    --------
    What happens at some time need not happen soon.

    >>> import ctmc, goals
    >>> tree = goals.parse_tree('''
    ... root = "soon"
    ... goals.soon = { formula = "P>=0.9 [ F<=1 Done ]", children = ["ever"] }
    ... goals.ever = { formula = "P>=0.9 [ F Done ]" }
    ... ''')
    >>> obstacle = goals.prove(tree).refinements[0].obstacle
    >>> found = goals.verify(tree, ctmc.parse_network(obstacle.network))
    >>> found.goals["ever"].verdict, found.goals["soon"].verdict
    ('holds', 'fails')
    """

    network: str
    values: str
    leaves_hold: bool


@dataclass(frozen=True, kw_only=True)
class Refinement(Judged):
    """Whether some children imply their goal.

    Attributes
    ----------
    goal, children
        Their ids.
    verdict
        It "holds" if that is proved, and "fails" if there is an obstacle.
    steps
        The proof, or the nearest attempt.
    constraints
        Those that it uses.
    missing
        The constraints that would close its gaps, each with the tree's constraint that it seems
        meant to replace, or None.
    reason
        Why it is not proved.
    obstacle
        A countermodel, if one was found.

    Examples
    --------
    >>> import goals
    >>> from crncheck import examples
    >>> proof = goals.prove(goals.parse_tree(examples.text("courier-goals.toml")))
    >>> sorted(proof.refinements[0].constraints)
    ['budget', 'deadline']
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
        """The kernel's rules that its steps use."""
        return tuple(dict.fromkeys(step.rule for step in self.steps))

    @property
    def patterns(self) -> tuple[str, ...]:
        """The refinement patterns that its steps use."""
        return tuple(dict.fromkeys(step.pattern for step in self.steps if step.pattern))

    def _data(self) -> dict[str, object]:
        missing = [{"constraint": c, "replaces": r} for c, r in self.missing.items()]
        derived = {"rules": self.rules, "patterns": self.patterns, "missing": missing}
        return super()._data() | derived


@dataclass(frozen=True, kw_only=True)
class Proof(Judged):
    """Whether a tree's leaves imply its root. `prove` makes one.

    Attributes
    ----------
    refinements
        One for each goal with children, or for each of its alternatives.
    unused_constraints
        Those that no proof needs.
    certificate
        A JSON text with the steps of the proofs, which `replay` checks.

    Examples
    --------
    >>> import goals
    >>> from crncheck import examples
    >>> proof = goals.prove(goals.parse_tree(examples.text("courier-goals.toml")))
    >>> bool(proof), proof.unused_constraints
    (True, ())
    """

    refinements: tuple[Refinement, ...]
    unused_constraints: tuple[str, ...]
    certificate: str = field(default="", repr=False, compare=False)

    @property
    def verdict(self) -> Verdict:
        """The worst of the refinements' verdicts."""
        return all_hold(refinement.verdict for refinement in self.refinements)

    def _why_undecided(self) -> str:
        unknown = [r.goal for r in self.refinements if r.verdict == "unknown"]
        return f"neither a proof nor an obstacle was found for {', '.join(unknown)}"
