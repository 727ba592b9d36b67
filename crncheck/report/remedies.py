"""What to change when a tree does not hold: the goals to blame, and rates that would mend it."""

import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from ctmc import Budget, Error, Network
from goals import GoalTree, Verification, single_faults, verify

_FACTORS = (2, 10)
_MOST_WORK = 200_000  # transitions times reactions
_SECONDS = 20  # of the processor's time, so that a busy machine makes the same page


@dataclass(frozen=True)
class RateChanges:
    """Each of those `found` makes the tree hold by itself. A limit may cut the search short."""

    found: list[str]
    is_complete: bool


def blamed(tree: GoalTree, verification: Verification) -> list[str]:
    """The lowest goals that keep the top one from being met."""
    outcomes = verification.goals

    @cache
    def under(name: str) -> tuple[str, ...]:
        alternatives = tree.goals[name].alternatives if len(outcomes) > 1 else ()
        branches = [[goal for child in each for goal in under(child)] for each in alternatives]
        if branches and all(branches):
            return tuple(dict.fromkeys(goal for branch in branches for goal in branch))
        return () if outcomes[name].verdict == "holds" else (name,)

    return list(under(next(iter(outcomes))))


def rate_changes(
    tree: GoalTree, verification: Verification, network: Network, budget: Budget
) -> RateChanges | None:
    """Verify again with each rate changed by the least factor that helps. None if that is dear."""
    work = (verification.transitions or 0) * len(network.reactions)
    is_mendable = verification.verdict == "fails" and all(verification.constraints.values())
    if not (is_mendable and 0 < work <= _MOST_WORK):
        return None
    quiet, end = budget.changed(progress=None), time.process_time() + _SECONDS
    alone = next(iter(verification.goals)) if len(verification.goals) == 1 else None
    culprits = blamed(tree, verification)

    def holds(changed: Network, goal: str | None) -> bool:
        values, tolerance = verification.values, verification.tolerance
        with suppress(Error):
            again = verify(
                tree, changed, values, goal=goal, tolerance=tolerance, warn=False, budget=quiet
            )
            return again.verdict == "holds"
        return False

    found: list[str] = []
    for factor in _FACTORS:
        for change in (c for c in single_faults(network, factor) if c.kind == "rate"):
            if budget.expired() or time.process_time() > end:
                return RateChanges(found, is_complete=False)
            # One goal costs far less than the tree with its proofs, and rules out most changes.
            if any(holds(change.network, g) for g in culprits) and holds(change.network, alone):
                found.append(change.description)
        if found:
            break
    return RateChanges(found, is_complete=not budget.expired())
