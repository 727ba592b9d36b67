"""Checks that the molecules of a circuit implement its reactions."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from crncheck.dna.checks import NOTIONS, Check, CircuitVerification
from crncheck.dna.circuit import Circuit
from crncheck.dna.cycles import made_on_cycles
from crncheck.dna.modularity import crosstalk, is_bisimilar_by_modules
from crncheck.dna.molecules import Molecule, segments_of
from crncheck.dna.peers import Enumeration, NoAnswerError, Peers
from crncheck.dna.turnover import Turnover, formal_steps
from ctmc import Budget

# Peppercorn tries every pair of complexes, and the search for a bisimulation is exponential.
_MAX_FUELS_TOGETHER = 150
_MAX_STEPS_TO_BISIMULATE = 36
_MAX_STEPS_IF_REFUTED = 18  # crnverifier would only confirm what is known

_ORDER = ("turnover", "crosstalk", *NOTIONS, "caps")
_TAKEN_BACK = "the fork releases a product before its irreversible step, and can take it back"
_BY_MODULES = "each reaction's gates are bisimilar to it, and meet the modularity condition"
_REFUTED = {
    "bisimulation": "no reading of the intermediates as species fits the reactions",
    "pathway decomposition": "the pathways have no formal basis, or not that of the reactions",
}

_Outcome = tuple[str, str]  # a verdict and its reason


@dataclass(frozen=True)
class _Findings:
    """Of any part of one shape. `taken_back` are positions among the part's signals."""

    outcomes: dict[str, _Outcome]
    taken_back: tuple[int, ...] = ()


def verify_circuit(circuit: Circuit, *, budget: Budget | None = None) -> CircuitVerification:
    """Enumerate what the molecules do, and compare it with the reactions. `dna.verify` is the same.

    It needs the extra `dna`, for Peppercorn and crnverifier.

    Parameters
    ----------
    circuit
        As from `compile_network`.
    budget
        Limits on the work. By default, all cores and the memory that is free.

    Returns
    -------
    CircuitVerification
        A check that runs out of time is "unknown".

    References
    ----------
    Johnson, Dong and Winfree (2019), on CRN bisimulation.

    Examples
    --------
    >>> import ctmc
    >>> from crncheck import dna
    >>> circuit = dna.compile_network(ctmc.parse_network("A -> B"), "soloveichik")
    >>> dna.verify_circuit(circuit).verdict
    'holds'
    """
    budget = budget or Budget()
    parts = circuit.parts()
    by_shape: dict[Hashable, _Findings] = {}
    alone: dict[tuple[str, _Outcome], list[str]] = {}
    refutation = None
    with Peers(budget) as peers:
        for done, part in enumerate(parts):
            budget.report("Checking gates", done, len(parts))
            if (shape := _shape(part)) not in by_shape:
                by_shape[shape] = _check_part(part, peers)
            for item in by_shape[shape].outcomes.items():
                alone.setdefault(item, []).extend(str(module) for module in part.modules)
            refutation = refutation or _refutation(circuit, part, by_shape[shape].taken_back)
        budget.report("Checking all molecules together", 0)
        if len(parts) == 1 and len(parts[0].signals) == len(circuit.signals):
            together = {name: outcome for name, outcome in alone if name in NOTIONS}
        else:
            broken = any(name == "turnover" and verdict == "fails" for name, (verdict, _) in alone)
            together = dict(_check_whole(circuit, () if refutation or broken else NOTIONS, peers))

    checks = [
        Check(name, *outcome, False, tuple(reactions))
        for (name, outcome), reactions in alone.items()
        if name not in together
    ]
    if refutation:
        together |= dict.fromkeys(NOTIONS, ("fails", refutation))
    if circuit.uncapped:
        together["caps"] = "unknown", f"nothing enforces the cap of {', '.join(circuit.uncapped)}"
    everything = tuple(str(module) for module in circuit.modules)
    checks += (Check(name, *outcome, True, everything) for name, outcome in together.items())
    return CircuitVerification(tuple(sorted(checks, key=lambda check: _ORDER.index(check.name))))


def _shape(part: Circuit) -> Hashable:
    """The same for parts that differ only in names, and so behave alike."""
    numbers: dict[str, int] = {}

    def anonymous(molecule: Molecule) -> Hashable:
        return tuple(
            (
                place,
                s.covered,
                len(s.tail),
                numbers.setdefault(d.name, len(numbers)),
                d.toehold,
                d.starred,
            )
            for place, s in enumerate(segments_of(molecule))
            for d in s.domains + s.tail
        )

    signals = {species: anonymous(signal.strand) for species, signal in part.signals.items()}
    return tuple(
        (
            tuple((signals[name], count) for name, count in module.reaction.reactants.items()),
            tuple((signals[name], count) for name, count in module.reaction.products.items()),
            tuple(map(anonymous, module.fuels)),
        )
        for module in part.modules
    )


def _check_part(part: Circuit, peers: Peers) -> _Findings:
    try:
        found = peers.enumerate(part)
        turnover = Turnover(part, found)
        flaw = turnover.flaw()
    except NoAnswerError as error:
        return _Findings(dict.fromkeys(("turnover", *NOTIONS), ("unknown", str(error))))
    names = turnover.taken_back()
    taken_back = tuple(n for n, signal in enumerate(part.signals.values()) if signal.name in names)
    refuted = _refutation(part, part, taken_back)
    outcomes = {"turnover": ("fails", flaw) if flaw else ("holds", "")}
    for notion in NOTIONS:
        if refuted and len(found.steps) > _MAX_STEPS_IF_REFUTED:
            verdict, reason = "fails", ""
        else:
            try:
                verdict, reason = _compare(notion, part, found, peers)
            except NoAnswerError as error:
                verdict, reason = "unknown", str(error)
        outcomes[notion] = verdict, _TAKEN_BACK if verdict == "fails" and refuted else reason
    return _Findings(outcomes, taken_back)


def _refutation(circuit: Circuit, part: Circuit, taken_back: Sequence[int]) -> str | None:
    """A run of one part's molecules that the circuit's reactions cannot match."""
    if not taken_back:
        return None
    reactants, species = part.modules[0].reaction.reactants, list(part.signals)
    possible = made_on_cycles([module.reaction for module in circuit.modules], reactants)
    for name in (species[position] for position in taken_back):
        if name not in possible:
            gates = max((m.reaction for m in part.modules), key=lambda r: r.products.get(name, 0))
            return (
                f"the gates of '{gates}' can release {name} and then undo it all; "
                "no run of the network does that"
            )
    return None


def _check_whole(
    circuit: Circuit, notions: Sequence[str], peers: Peers
) -> Iterator[tuple[str, _Outcome]]:
    """Crosstalk, and those notions that can be decided for all molecules together."""
    if len(circuit.fuels) > _MAX_FUELS_TOGETHER:
        yield "crosstalk", ("unknown", f"not checked, with over {_MAX_FUELS_TOGETHER} fuels")
        return
    try:
        found = peers.enumerate(circuit)
    except NoAnswerError as error:
        yield "crosstalk", ("unknown", str(error))
        return
    culprits = crosstalk(circuit, found)
    yield "crosstalk", ("fails", culprits) if culprits else ("holds", "")
    with suppress(NoAnswerError):
        if notions and not culprits and is_bisimilar_by_modules(circuit, found, peers):
            yield "bisimulation", ("holds", _BY_MODULES)
            return
    for notion in notions:
        if notion != "bisimulation" or len(found.steps) <= _MAX_STEPS_TO_BISIMULATE:
            with suppress(NoAnswerError):
                yield notion, _compare(notion, circuit, found, peers)


def _compare(notion: str, circuit: Circuit, found: Enumeration, peers: Peers) -> _Outcome:
    steps = formal_steps(circuit)
    formal = [step for number, step in enumerate(steps) if step not in steps[:number]]
    changing = [(left, right) for left, right in formal if left != right]
    actual = found.given(set(circuit.fuels.values()))
    signals = found.signals
    if not (changing or actual) or peers.equivalent(notion, changing, actual, signals):
        return "holds", ""
    if notion == "bisimulation" and changing != formal:
        # The search tries few readings of gates that stand for no reaction, so it may miss the
        # right one. Given the reaction it tries them all, but demands more than is needed.
        if peers.equivalent(notion, formal, actual, signals):
            return "holds", ""
        raise NoAnswerError("crnverifier cannot refute it where a reaction changes nothing")
    return "fails", _REFUTED[notion]
