"""What to change when a tree does not hold: the goals to blame, and rates that would mend it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from ctmc import Budget, Error, Network
from goals import GoalTree, Verification, single_faults, verify

_FACTORS = (2, 10)
_MOST_WORK, _SECONDS = 200_000, 10  # transitions times reactions; and for all trials together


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
    brief = Budget(
        max_states=budget.max_states,
        max_memory=budget.max_memory,
        timeout=min(_SECONDS, budget.seconds_left() or _SECONDS),
        threads=budget.threads,
    )
    alone = next(iter(verification.goals)) if len(verification.goals) == 1 else None

    def mending(factor: int) -> Iterator[str]:
        for change in single_faults(network, factor):
            if change.kind == "rate" and not brief.expired():
                with suppress(Error):
                    again = verify(
                        tree,
                        change.network,
                        verification.values,
                        goal=alone,
                        tolerance=verification.tolerance,
                        warn=False,
                        budget=brief,
                    )
                    if again.verdict == "holds":
                        yield change.description

    found = next(filter(None, (list(mending(factor)) for factor in _FACTORS)), [])
    return RateChanges(found, is_complete=not brief.expired())
