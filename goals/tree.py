"""Goal trees: requirements, refined until each can be given to one agent."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING

from csl import Formula
from ctmc import InputError
from ctmc.display import Displayed
from goals.constraints import Constraint
from goals.findings import ProofStep

if TYPE_CHECKING:
    from networkx import DiGraph

Alternatives = tuple[tuple[str, ...], ...]
_Question = tuple[str, tuple[str, ...], tuple[str, ...]]


@dataclass(frozen=True, kw_only=True)
class Goal:
    """One requirement of a tree.

    Attributes
    ----------
    id
        Its key in the tree.
    formula, text
        What it asks, as a syntax tree and as written.
    title
        The same in words, or None.
    agent
        Who is responsible for it, or None.
    alternatives
        Each is a refinement: goals that together should imply this one.

    Examples
    --------
    >>> import goals
    >>> from crncheck import examples
    >>> tree = goals.parse_tree(examples.text("courier-goals.toml"))
    >>> tree.goals["arrives"].alternatives, tree.goals["dropped"].agent
    ((('picked-up', 'dropped'),), 'Walker')
    """

    id: str
    formula: Formula
    text: str
    title: str | None = None
    agent: str | None = None
    alternatives: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True, kw_only=True)
class GoalTree(Displayed):
    """Requirements, refined until each can be given to one agent. `load_tree` makes one.

    A goal may refine more than one parent, so it need not be a tree in the strict sense. It has no
    cycle.

    Attributes
    ----------
    root
        The id of the top goal.
    parameters
        Each name's kind: "time", "probability" or "number".
    constraints
        Conditions on the parameters, by id. Each has its `text`.
    goals
        By id.
    counts
        Names that a proof may take to be whole and not negative.

    Examples
    --------
    >>> import goals
    >>> from crncheck import examples
    >>> tree = goals.parse_tree(examples.text("courier-goals.toml"))
    >>> tree.root, tree.leaves
    ('arrives', ['picked-up', 'dropped'])
    """

    root: str
    parameters: Mapping[str, str]
    constraints: Mapping[str, Constraint]
    goals: Mapping[str, Goal]
    counts: tuple[str, ...] = ()

    @cached_property
    def graph(self) -> "DiGraph":
        """A NetworkX graph of the ids, with edges from parents to children."""
        from networkx import DiGraph  # slow to import

        return DiGraph({name: [*chain(*goal.alternatives)] for name, goal in self.goals.items()})

    @cached_property
    def children_first(self) -> tuple[str, ...]:
        """The goals' names, each after all those below it."""
        steps = depth_first({name: g.alternatives for name, g in self.goals.items()}, self.root)
        return tuple(name for name, is_done in steps if is_done)

    @cached_property
    def known_proofs(self) -> dict[_Question, tuple[ProofStep, ...] | None]:
        """How a goal follows from some children and constraints, as far as was asked."""
        return {}

    @property
    def leaves(self) -> list[str]:
        """The ids of the goals that have no children."""
        return [name for name, goal in self.goals.items() if not goal.alternatives]

    def __repr__(self) -> str:
        return f"<GoalTree of {len(self.goals)} goals and {len(self.constraints)} constraints>"


def checked_tree(tree: GoalTree) -> GoalTree:
    if not isinstance(tree, GoalTree):
        raise InputError(
            f"expected a goal tree, as from goals.load_tree, not {type(tree).__name__}"
        )
    return tree


def depth_first(alternatives: Mapping[str, Alternatives], root: str) -> Iterator[tuple[str, bool]]:
    """Each goal when it is first met, with False, and when all below it are done, with True."""
    seen, pending = set(), [(root, False)]
    while pending:
        name, is_done = pending.pop()
        if is_done or name not in seen:
            yield name, is_done
        if name not in seen:
            seen.add(name)
            children = [(child, False) for child in chain(*alternatives[name])]
            pending += [(name, True), *reversed(children)]
