"""Goal trees: whether their refinements are right, and whether a network meets them."""

from ctmc import Budget, Network, source
from ctmc.expr.exact import Number
from ctmc.statespace.explorer import network_of
from goals import display as display  # registers the views for notebooks
from goals.faults import Fault, single_faults
from goals.findings import Obstacle, Proof, ProofStep, Refinement
from goals.fitting import Fit
from goals.injection import FaultAnalysis, Impact, inject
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
    """Read a goal tree from a file. `goals.load` is the same.

    Parameters
    ----------
    path
        A TOML file.

    Returns
    -------
    GoalTree
        Its goals, parameters and constraints.

    Raises
    ------
    InputError
        If the file cannot be read, or is wrong.

    Examples
    --------
    >>> import goals
    >>> from crncheck import examples
    >>> from pathlib import Path
    >>> _ = Path("tree.toml").write_text(examples.text("courier-goals.toml"))
    >>> goals.load_tree("tree.toml")
    <GoalTree of 3 goals and 2 constraints>
    """
    return read_tree(source.read(path))


def parse_tree(text: str) -> GoalTree:
    """Read a goal tree from a text. `goals.parse` is the same.

    Parameters
    ----------
    text
        In TOML.

    Returns
    -------
    GoalTree
        Its goals, parameters and constraints.

    Raises
    ------
    InputError
        If the text is wrong, with the line and the column.

    Examples
    --------
    >>> import goals
    >>> tree = goals.parse_tree('''
    ... root = "soon"
    ... parameters = { t = "time" }
    ... goals.soon.formula = "P>=0.9 [ F<=t A=0 ]"
    ... ''')
    >>> tree.leaves
    ['soon']
    """
    return read_tree(source.from_text(text, "<goal tree>"))


load = load_tree
"""The same as `load_tree`."""
parse = parse_tree
"""The same as `parse_tree`."""


def prove(
    tree: GoalTree, *, search: bool = True, seed: int = 0, budget: Budget | None = None
) -> Proof:
    """Prove that each goal's children imply it on every chain, given the constraints.

    Parameters
    ----------
    tree
        The goals.
    search
        Whether to search for an obstacle where there is no proof.
    seed
        Of that search.
    budget
        Limits on the work. By default, all cores and the memory that is free.

    Returns
    -------
    Proof
        A verdict for each refinement, with its steps or what is missing.

    Raises
    ------
    InputError
        If the constraints contradict each other.

    Examples
    --------
    >>> import goals
    >>> from crncheck import examples
    >>> goals.prove(goals.parse_tree(examples.text("courier-goals.toml"))).verdict
    'holds'
    """
    from goals.proving import prove_tree  # loads sympy and z3

    return prove_tree(checked_tree(tree), search, seed, budget or Budget())


def replay(certificate: str, tree: GoalTree | None = None) -> Proof:
    """Check a stored proof with the kernel alone, and no search.

    Parameters
    ----------
    certificate
        The text of a `Proof.certificate`.
    tree
        If it is given, the certificate must be about this one.

    Returns
    -------
    Proof
        As the kernel found it.

    Raises
    ------
    InputError
        If the certificate does not stand.

    Examples
    --------
    >>> import goals
    >>> from crncheck import examples
    >>> proof = goals.prove(goals.parse_tree(examples.text("courier-goals.toml")))
    >>> goals.replay(proof.certificate).verdict
    'holds'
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
    """Find values for a tree's other parameters, with which it holds on a network.

    It seeks the widest margins, and then few digits.

    Parameters
    ----------
    tree
        The goals.
    network
        What must meet them.
    values
        Those that are given, as for `verify`.
    tolerance
        Answer for all rates within this share of the model's, such as 0.1 or "10%". Each reaction
        is off by its own factor.
    budget
        Limits on the work. By default, all cores and the memory that is free.

    Returns
    -------
    Fit
        All the values, or the nearest miss. Its verdict is that of `verify` on them.

    Examples
    --------
    The deadline cannot be under ln(10) / 2.

    >>> import ctmc, goals, math
    >>> tree = goals.parse_tree('''
    ... root = "soon"
    ... parameters = { t = "time" }
    ... goals.soon.formula = "P>=0.9 [ F<=t A=0 ]"
    ... ''')
    >>> decay = ctmc.parse_network("A -> [k = 2]; A @initial 1")
    >>> found = goals.fit(tree, decay)
    >>> found.verdict, found.values["t"] > math.log(10) / 2
    ('holds', True)
    """
    from goals.fitting.fit import Fitting  # loads SciPy

    given = {} if values is None else values
    return Fitting(
        checked_tree(tree), network_of(network), given, tolerance, budget or Budget()
    ).best()
