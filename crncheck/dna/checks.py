"""What was checked of a circuit, and what follows from it."""

from dataclasses import dataclass

from csl.display import verdict_text
from csl.result import Judged
from ctmc.display import Table, View, view

NOTIONS = ("bisimulation", "pathway decomposition")

_HYBRID = "pathway decomposition with bisimulation (their compositional hybrid)"
_RANKS = ("fails", "unknown", "holds")


@dataclass(frozen=True)
class Check(Judged):
    """One check of a circuit.

    Attributes
    ----------
    name
        "turnover", "crosstalk", "bisimulation", "pathway decomposition" or "caps".
    verdict, reason
        What was found, and why.
    whole
        Whether it took all molecules together, or the gates of `reactions` on their own.
    reactions
        Those that it covers.

    Examples
    --------
    >>> import ctmc
    >>> from crncheck import dna
    >>> circuit = dna.compile_network(ctmc.parse_network("A -> B"), "soloveichik")
    >>> check = dna.verify_circuit(circuit).checks[0]
    >>> check.name, check.verdict
    ('turnover', 'holds')
    """

    name: str
    verdict: str
    reason: str
    whole: bool
    reactions: tuple[str, ...]

    @property
    def title(self) -> str:
        """Its name in the literature. The `name` is a key, which programs may rely on."""
        return _HYBRID if self.name == "pathway decomposition" else self.name

    def _data(self) -> dict[str, object]:
        return super()._data() | {"title": self.title}


@dataclass(frozen=True)
class CircuitVerification(Judged):
    """Whether molecules implement their network, rates aside. `dna.Verification` is the same.

    Attributes
    ----------
    checks
        All that `verify_circuit` made.

    Examples
    --------
    >>> import ctmc
    >>> from crncheck import dna
    >>> circuit = dna.compile_network(ctmc.parse_network("A -> B"), "soloveichik")
    >>> "bisimulation" in [check.name for check in dna.verify_circuit(circuit).checks]
    True
    """

    checks: tuple[Check, ...]

    @property
    def verdict(self) -> str:
        """Each notion is a definition of a correct implementation, so one of them is enough.

        A notion counts only for the whole. Gates that pass on their own may keep reactants from one
        another, and the fault of one that fails may be just what another reaction does.
        """
        whole = {check.name: check.verdict for check in self.checks if check.whole}
        best = max((whole.get(notion, "unknown") for notion in NOTIONS), key=_RANKS.index)
        others = (check.verdict for check in self.checks if check.name not in NOTIONS)
        return min([best, *others], key=_RANKS.index)

    def _why_undecided(self) -> str:
        return "the verification neither holds nor fails; see its checks"


@view.register
def _verification_view(found: CircuitVerification) -> View:
    rows = [
        (c.title, "all together" if c.whole else "gate by gate", verdict_text(c.verdict), c.reason)
        for c in found.checks
    ]
    yield f"Verdict: {verdict_text(found.verdict)}"
    yield Table(("check", "of", "verdict", "why"), rows)
