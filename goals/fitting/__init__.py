"""The search for values of a tree's parameters. Nothing here is trusted: `verify` decides.

Others use `fit`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from csl.result import Judged, Verdict
from ctmc.display import Table, View, view
from ctmc.expr.units import Units
from goals.values import values_text
from goals.verification import Verification


@dataclass(frozen=True)
class Fit(Judged):
    """Values for a tree's parameters. `fit` makes one.

    Attributes
    ----------
    values
        All of them, with the given ones. Unless the verdict is "holds", they are the nearest miss.
    verification
        Of the tree with these values.
    goals, constraints
        After a miss, those that conflict.

    Examples
    --------
    >>> import goals
    >>> from crncheck import examples
    >>> tree = goals.parse_tree(examples.text("courier-goals.toml"))
    >>> courier = examples.network("courier")
    >>> found = goals.fit(tree, courier, {"t": 10, "e": 0.01})
    >>> found.values["t1"] + found.values["t2"] <= 10
    True
    """

    values: Mapping[str, Fraction]
    verification: Verification
    goals: tuple[str, ...] = ()
    constraints: tuple[str, ...] = ()
    _units: Units | None = field(default=None, repr=False)

    @property
    def verdict(self) -> Verdict:
        """That of the `verification`."""
        return self.verification.verdict

    @property
    def values_text(self) -> str:
        """The values as the text of a TOML file, which `verify` reads back exactly."""
        assert self.verification.tree
        return values_text(self.values, self.verification.tree.parameters, self._units)

    def _data(self) -> dict[str, object]:
        conflict = {"goals": self.goals, "constraints": self.constraints}
        found = {"values": self.values, "conflict": None if self.verdict == "holds" else conflict}
        return self.verification.to_dict() | found


def conflict_text(found: Fit) -> str:
    goals = f"the goal{'s' * (len(found.goals) > 1)} {', '.join(found.goals)}"
    if not found.constraints:
        return f"No constraint is to blame: the model falls short of {goals}." * bool(found.goals)
    constraints = (
        f"the constraint{'s' * (len(found.constraints) > 1)} {', '.join(found.constraints)}"
    )
    return f"In conflict: {f'{goals}, and ' * bool(found.goals)}{constraints}."


@view.register
def _fit_view(found: Fit) -> View:
    if found.verdict != "holds":
        yield f"No values were found with which the tree holds. {conflict_text(found)}"
    settings = (line.rpartition(" = ") for line in found.values_text.splitlines())
    yield Table(("parameter", "value"), [(name, text.strip('"')) for name, _, text in settings])
    yield from view(found.verification)
