"""The molecules that stand for a network, and their bill of materials."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from crncheck.dna.molecules import Gate, Molecule, Strand, notation, strands_of
from ctmc import Reaction
from ctmc.records import Record


@dataclass(frozen=True)
class Signal:
    """The strand of a species. Other tools know it by `name`, and `count` is its start."""

    name: str
    strand: Strand
    count: int


@dataclass(frozen=True)
class Module:
    """The fuels that carry out one reaction. The join takes reactants, and the fork frees products.

    A buffer has no fork: it only holds some of one species for a while, as if for `X -> X`.
    A `relay` stands between the join and the fork.
    """

    reaction: Reaction
    join: Gate
    fork: Gate | None
    auxiliaries: tuple[Strand, ...]
    relay: Gate | None = None

    @property
    def fuels(self) -> tuple[Molecule, ...]:
        return *self.gates, *self.auxiliaries

    @property
    def gates(self) -> tuple[Gate, ...]:
        return tuple(gate for gate in (self.join, self.fork, self.relay) if gate)

    def __str__(self) -> str:
        return (
            str(self.reaction) if self.fork else f"buffer of {', '.join(self.reaction.reactants)}"
        )


@dataclass(frozen=True)
class Cost:
    """A bill of materials.

    Attributes
    ----------
    signals, fuels
        How many species there are of each.
    strands
        How many distinct strands make up both.

    Examples
    --------
    >>> from crncheck import dna
    >>> print(dna.Cost(signals=3, fuels=2, strands=7))
    3 signals, 2 fuels, 7 strands
    """

    signals: int
    fuels: int
    strands: int

    def __str__(self) -> str:
        return ", ".join(
            f"{count:,} {noun.removesuffix('s') if count == 1 else noun}"
            for noun, count in vars(self).items()
        )


@dataclass(frozen=True)
class Circuit(Record):
    """The molecules that stand for a network. `compile_network` makes one.

    Attributes
    ----------
    signals
        By species, its `strand`, the `name` that other tools know it by, and its starting `count`.
    modules
        For each `reaction`, the `fuels` that carry it out.
    notes
        Where the molecules depart from the network as written.
    uncapped
        The species whose cap they may pass.
    scheme
        That of the gates.
    molecules_per_nM
        It is known if the network has a volume in litres.
    fuel
        The molecules of each, if the user has said.

    Examples
    --------
    >>> import ctmc
    >>> from crncheck import dna
    >>> circuit = dna.compile_network(ctmc.parse_network("A -> B; B -> C"))
    >>> circuit.cost.signals, [str(module) for module in circuit.modules]
    (3, ['A -> B', 'B -> C'])
    """

    signals: Mapping[str, Signal]
    modules: tuple[Module, ...]
    notes: tuple[str, ...] = ()
    uncapped: tuple[str, ...] = ()
    scheme: str = "chen"
    molecules_per_nM: Fraction | None = None
    fuel: Fraction | None = None  # molecules of each, if the user has said

    @cached_property
    def fuels(self) -> Mapping[Molecule, str]:
        """Each distinct fuel, with its name."""
        names: dict[Molecule, str] = {}
        counts: Counter[str] = Counter()
        for module in self.modules:
            kinds = ["join", "fork"] if module.fork else ["buffer"]
            kinds += ["relay"] * bool(module.relay) + ["aux"] * len(module.auxiliaries)
            for kind, fuel in zip(kinds, module.fuels, strict=True):
                if fuel not in names:
                    counts[kind] += 1
                    names[fuel] = f"{kind}{counts[kind]}"
        return names

    @cached_property
    def strands(self) -> tuple[Strand, ...]:
        """What a laboratory would order."""
        molecules = [*(signal.strand for signal in self.signals.values()), *self.fuels]
        return tuple(dict.fromkeys(strand for each in molecules for strand in strands_of(each)))

    @property
    def cost(self) -> Cost:
        """Its bill of materials."""
        return Cost(len(self.signals), len(self.fuels), len(self.strands))

    def parts(self) -> list["Circuit"]:
        """Split it by join gate. Reactions that share one compete, so they stay together.

        Returns
        -------
        list of Circuit
            One for each join gate.

        Examples
        --------
        >>> import ctmc
        >>> from crncheck import dna
        >>> len(dna.compile_network(ctmc.parse_network("A -> B; B -> C")).parts())
        2
        """
        sharing: dict[Gate, list[Module]] = {}
        for module in self.modules:
            sharing.setdefault(module.join, []).append(module)
        return [self._part(modules) for modules in sharing.values()]

    def _part(self, modules: Sequence[Module]) -> "Circuit":
        species = (name for m in modules for name in (*m.reaction.reactants, *m.reaction.products))
        signals = {name: self.signals[name] for name in species}
        return Circuit(signals, tuple(modules), scheme=self.scheme)

    def _data(self) -> dict[str, object]:
        materials = {
            "signals": {name: notation(signal.strand) for name, signal in self.signals.items()},
            "fuels": {name: notation(fuel) for fuel, name in self.fuels.items()},
            "strands": list(map(notation, self.strands)),
        }
        reactions = [
            {"reaction": str(module), "fuels": [self.fuels[fuel] for fuel in module.fuels]}
            for module in self.modules
        ]
        details = {"materials": materials, "reactions": reactions, "notes": self.notes}
        return {"scheme": self.scheme, **vars(self.cost), **details}


def one_by_one(side: Mapping[str, int]) -> list[str]:
    """The molecules of a side of a reaction: 2 A + B is A, A, B."""
    return list(Counter(side).elements())
