"""Goal trees: whether their refinements are right, and whether a network meets them."""

from ctmc import Budget, Network, source
from ctmc.expr.exact import Number
from ctmc.statespace.explorer import network_of
from goals import display as display  # registers the views for notebooks
from goals.faults import Fault, FaultAnalysis, Impact, inject, single_faults
from goals.findings import Obstacle, Proof, ProofStep, Refinement
from goals.fitting import Fit
from goals.outcome import Outcome
from goals.reader import read_tree
from goals.tolerance import Headroom, largest_tolerance
from goals.tree import Goal, GoalTree, checked_tree
from goals.values import Values
from goals.verification import Verification, verify

__all__ = [
    "Fault",
    "FaultAnalysis",
    "Fit",
    "Goal",
    "GoalTree",
    "Headroom",
    "Impact",
    "Obstacle",
    "Outcome",
    "Proof",
    "ProofStep",
    "Refinement",
    "Verification",
    "fit",
    "inject",
    "largest_tolerance",
    "load",
    "load_tree",
    "parse",
    "parse_tree",
    "prove",
    "replay",
    "single_faults",
    "verify",
]


def load_tree(path: source.FilePath) -> GoalTree:
    """The goal tree in a TOML file."""
    return read_tree(source.read(path))


def parse_tree(text: str) -> GoalTree:
    """The goal tree in a TOML text."""
    return read_tree(source.from_text(text, "<goal tree>"))


load, parse = load_tree, parse_tree  # shorter, but `ctmc` has these names too


def prove(
    tree: GoalTree, *, search: bool = True, seed: int = 0, budget: Budget | None = None
) -> Proof:
    """Prove that each goal's children imply it on every chain, given the constraints.

    Where that fails, `search` for an obstacle. Constraints that contradict each other are an error.
    """
    from goals.proving import prove_tree  # loads sympy and z3

    return prove_tree(checked_tree(tree), search, seed, budget or Budget())


def replay(certificate: str, tree: GoalTree | None = None) -> Proof:
    """Check the text of a `Proof.certificate` with the kernel alone, with no search.

    With a `tree`, it must be about that one. A certificate that does not stand is an `InputError`.
    """
    from goals.proving import replay_certificate  # loads z3

    return replay_certificate(certificate, None if tree is None else checked_tree(tree))


def fit(
    tree: GoalTree,
    network: Network,
    values: Values | None = None,
    *,
    tolerance: Number | str | None = None,
    budget: Budget | None = None,
) -> Fit:
    """Fill in the parameters that `values` leaves out, so that the constraints and the tree hold.

    It seeks the widest margins, and then few digits. The verdict is that of `verify` on the result.
    """
    from goals.fitting.fit import Fitting  # loads SciPy

    given = {} if values is None else values
    return Fitting(
        checked_tree(tree), network_of(network), given, tolerance, budget or Budget()
    ).best()
