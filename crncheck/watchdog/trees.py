"""The watchdog's goal tree, with the paper's constraints or with ours."""

from importlib.resources import files

from ctmc.source import Source
from goals import GoalTree
from goals.reader import read_tree

_PRINTED = {
    "c1": "1-eps1 <= (1-beta)*(1-eps1p)",
    "c2": "1-eps2 <= 1-eps2p",
    "c3": "wh <= g",
    "c4": "1-delta <= (1-alpha)*(1-beta)*(1-delta1p)",
    "c5": "1-eps <= 1-gamma1-gamma2",
    "c6": "(1-eps1p)*(1-eps2p) <= (1-lambda1)*(1-gamma1)*(1-lambda2)*(1-lambda3)",
    "c7": "g-wh >= won+woff",
    "c8": "gamma1 < 1",
    "c9": "1-eps1p <= (1-lambda1)*(1-lambda2)",
    "c10": "1-eps2p <= 1-lambda3",
    "c11": "1-delta1p <= (1-eta1)*(1-eta2)*(1-eta3)*(1-eta4)",
}

# The printed c4 and c11 rest on the paper's Lemma 3.7, which is false: see docs/watchdog.md.
_REPAIRED = _PRINTED | {
    "c4": "1-delta <= (1-beta)*(1-alpha-delta1p)",
    "c11": "1-delta1p <= (1-eta1)*(1-eta2-eta4)*(1-eta3)",
    "c12": "v-wa-2*wh-wth >= 0",
    "c13": "alpha+delta1p <= 1",
    "c14": "eta2+eta4 <= 1",
    "c15": "1-eps <= (1-eps1)*(1-eps2)",
}

TREES = {"watchdog": _REPAIRED, "watchdog-printed": _PRINTED}


def tree_source(name: str) -> Source:
    """One of the trees, as the text of a TOML file."""
    goals = files(__package__).joinpath("goals.toml").read_text(encoding="utf-8")
    constraints = "".join(f'{key} = "{text}"\n' for key, text in TREES[name].items())
    return Source(f"{goals}\n[constraints]\n{constraints}", f"<{name}>")


def goal_tree(*, printed: bool = False) -> GoalTree:
    """The watchdog's 15 goals.

    Parameters
    ----------
    printed
        Take the paper's constraints, which do not make the leaves imply the root, in place of the
        repaired ones.

    Returns
    -------
    GoalTree
        Its root asks for no alarm within `u` of a heartbeat, and one within `v` of silence.

    References
    ----------
    Ellis et al., "Runtime Fault Detection in Programmed Molecular Systems".

    Examples
    --------
    >>> from crncheck import watchdog
    >>> watchdog.goal_tree(printed=True)
    <GoalTree of 15 goals and 11 constraints>
    """
    return read_tree(tree_source("watchdog-printed" if printed else "watchdog"))
