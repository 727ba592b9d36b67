"""A circuit in PIL, which Peppercorn reads, and in the syntax of Visual DSD."""

import math
from collections.abc import Iterable, Iterator
from decimal import Decimal

from crncheck.dna.circuit import Circuit
from crncheck.dna.molecules import Domain, Gate, Molecule, notation, strands_of
from crncheck.dna.schemes import SCHEMES

# In bases. Peppercorn lets a helix of up to 9 come apart by itself.
_TOEHOLD, _LONG = 6, 21

# Peppercorn parses the kernel notation by recursion, a dozen calls for each paired domain.
_MAX_KERNEL_SEGMENTS = 16

_PLACEHOLDERS = "The toeholds' lengths are placeholders: they do not set the rate constants."


def to_pil(circuit: Circuit, remarks: Iterable[str] = ()) -> str:
    """Write a circuit for Peppercorn.

    Parameters
    ----------
    circuit
        As from `compile_network`.
    remarks
        Lines to add to the comments at the top.

    Returns
    -------
    str
        The text of a PIL file.

    Examples
    --------
    >>> import ctmc
    >>> from crncheck import dna
    >>> "# Batch 7" in dna.to_pil(dna.compile_network(ctmc.parse_network("A -> B")), ["Batch 7"])
    True
    """
    domains = {domain.name: domain.toehold for strand in circuit.strands for domain in strand}
    lines = [f"# {line}" for line in preface(circuit, [*remarks, _PLACEHOLDERS])]
    if not circuit.molecules_per_nM:
        lines.append("# The network has no volume in litres, so one molecule is written as 1 nM.")
    # A strand that invades a gate makes the complex one strand larger, for a moment.
    size = 1 + max((len(list(strands_of(fuel))) for fuel in circuit.fuels), default=0)
    lines.append(f"# Peppercorn needs a --max-complex-size of at least {size}.\n")
    lines += (f"length {name} = {_TOEHOLD if short else _LONG}" for name, short in domains.items())
    lines.append("\n# Signals")
    for species, signal in circuit.signals.items():
        # Peppercorn would leave out a species at 0 nM, but not one with no amount.
        amount = f" @initial {_nanomolar(circuit, signal.count)} nM" if signal.count else ""
        alias = "" if signal.name == species else f"  # {_comment(species)}"
        lines.append(f"{signal.name} = {pil_text(signal.strand)}{amount}{alias}")
    supply = _nanomolar(circuit, _fuel_supply(circuit))
    for reaction, fuels in _new_fuels(circuit):
        lines.append(f"\n# {reaction}")
        for fuel in fuels:
            name = circuit.fuels[fuel]
            if isinstance(fuel, Gate) and len(fuel.segments) > _MAX_KERNEL_SEGMENTS:
                lines += _structure(name, fuel)
            else:
                lines.append(f"{name} = {pil_text(fuel)} @constant {supply} nM")
    return "\n".join(lines) + "\n"


def to_dsd(circuit: Circuit, remarks: Iterable[str] = ()) -> str:
    """Write a circuit for Visual DSD.

    Parameters
    ----------
    circuit, remarks
        As for `to_pil`.

    Returns
    -------
    str
        The text of a program.

    Examples
    --------
    >>> import ctmc
    >>> from crncheck import dna
    >>> "3 * <t_A^ d_A>" in dna.to_dsd(dna.compile_network(ctmc.parse_network("A -> B; A @i 3")))
    True
    """
    lines = [f"(* {line} *)" for line in preface(circuit, [*remarks, _PLACEHOLDERS])]
    lines.append(f"\ndef Fuel = {_fuel_supply(circuit)}\n")
    for number, (species, signal) in enumerate(circuit.signals.items()):
        mark = "|" if number else "("
        lines.append(f"{mark} {signal.count} * {notation(signal.strand)} (* {_comment(species)} *)")
    for reaction, fuels in _new_fuels(circuit):
        lines.append(f"(* {reaction} *)")
        lines += (f"| constant Fuel * {notation(f)} (* {circuit.fuels[f]} *)" for f in fuels)
    return "\n".join(lines) + "\n)\n"


def preface(circuit: Circuit, remarks: Iterable[str]) -> Iterator[str]:
    yield f"{SCHEMES[circuit.scheme].TITLE}, compiled by crncheck."
    yield f"Bill of materials: {circuit.cost}."
    yield from map(_comment, (*circuit.notes, *remarks))


def _comment(text: str) -> str:
    """One line of ASCII that neither opens nor closes a comment."""
    line = text.encode("unicode_escape").decode()
    return line.replace("(*", "( *").replace("*)", "* )")


def _fuel_supply(circuit: Circuit) -> int:
    most = max([1, *(signal.count for signal in circuit.signals.values())])
    return math.ceil(circuit.fuel or 100 * most)


def _nanomolar(circuit: Circuit, count: int) -> str:
    if not circuit.molecules_per_nM:
        return str(count)
    return f"{Decimal(f'{float(count / circuit.molecules_per_nM):.9g}'):f}"


def _new_fuels(circuit: Circuit) -> Iterator[tuple[str, list[Molecule]]]:
    """Each reaction, with the fuels that no earlier one has."""
    seen: set[Molecule] = set()
    for module in circuit.modules:
        fuels = [fuel for fuel in dict.fromkeys(module.fuels) if fuel not in seen]
        yield _comment(str(module)), fuels
        seen.update(fuels)


def _name(domain: Domain) -> str:
    return domain.name + "*" * domain.starred


def pil_text(molecule: Molecule) -> str:
    """In the kernel notation."""
    if not isinstance(molecule, Gate):
        return " ".join(map(_name, molecule))
    tops = [
        " ".join([*(f"{_name(d)}(" for d in segment.domains), *map(_name, segment.tail)])
        for segment in molecule.segments
        if segment.covered
    ]
    bottom = [
        ")" if segment.covered else _name(domain.complement)
        for segment in reversed(molecule.segments)
        for domain in reversed(segment.domains)
    ]
    return " + ".join([*tops, " ".join(bottom)])


def _structure(name: str, gate: Gate) -> Iterator[str]:
    """The flat notation, which names the strands and has no place for an amount."""
    names: dict[Molecule, str] = {}
    for strand in strands_of(gate):
        if strand not in names:
            names[strand] = f"{name}-{len(names) + 1}"
            yield f"strand {names[strand]} = {pil_text(strand)}"
    tops = ["(" * len(s.domains) + "." * len(s.tail) for s in gate.segments if s.covered]
    bottom = "".join((")" if s.covered else ".") * len(s.domains) for s in reversed(gate.segments))
    parts = " + ".join(names[strand] for strand in strands_of(gate))
    yield f"structure {name} = {parts} : {'+'.join([*tops, bottom])}"
