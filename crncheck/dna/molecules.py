"""DNA at the level of domains: strands, and the nicked helices that they form."""

from collections.abc import Iterator
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Domain:
    """A stretch of bases that binds as one. A toehold is short enough to let go again."""

    name: str
    toehold: bool = False
    starred: bool = False

    @property
    def complement(self) -> "Domain":
        return replace(self, starred=not self.starred)

    def __str__(self) -> str:
        return self.name + "^" * self.toehold + "*" * self.starred


Strand = tuple[Domain, ...]  # from 5' to 3'


@dataclass(frozen=True)
class Segment:
    """Part of a gate: a top strand on its complement or, if not `covered`, the complement alone.

    The top strand may go on, unpaired, in a `tail`.
    """

    domains: Strand
    covered: bool = True
    tail: Strand = ()


@dataclass(frozen=True)
class Gate:
    """One bottom strand, with top strands side by side on it, from left to right."""

    segments: tuple[Segment, ...]

    @property
    def bottom(self) -> Strand:
        along = [domain for segment in self.segments for domain in segment.domains]
        return tuple(domain.complement for domain in reversed(along))


Molecule = Strand | Gate


def segments_of(molecule: Molecule) -> tuple[Segment, ...]:
    """A lone strand is one segment."""
    return molecule.segments if isinstance(molecule, Gate) else (Segment(molecule),)


def strands_of(molecule: Molecule) -> Iterator[Strand]:
    if isinstance(molecule, Gate):
        yield from (s.domains + s.tail for s in molecule.segments if s.covered)
        yield molecule.bottom
    else:
        yield molecule


def notation(molecule: Molecule) -> str:
    """Write a molecule as Visual DSD does.

    Parameters
    ----------
    molecule
        A strand or a gate of a circuit.

    Returns
    -------
    str
        With ``<a strand>``, ``[a helix]`` and ``{the bare bottom strand}``.

    Examples
    --------
    >>> import ctmc
    >>> from crncheck import dna
    >>> dna.notation(dna.compile_network(ctmc.parse_network("A -> B")).signals["A"].strand)
    '<t_A^ d_A>'
    """
    if not isinstance(molecule, Gate):
        return f"<{' '.join(map(str, molecule))}>"
    text = ":".join(
        f"[{' '.join(map(str, segment.domains))}]{notation(segment.tail) if segment.tail else ''}"
        if segment.covered
        else f"{{{' '.join(str(domain.complement) for domain in segment.domains)}}}"
        for segment in molecule.segments
    )
    return text.replace("}:[", "}[")
