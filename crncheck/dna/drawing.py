"""Each reaction's gates as an SVG picture."""

from collections import Counter
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from crncheck.dna.circuit import Circuit, Module
from crncheck.dna.molecules import Domain, Gate, Molecule, Strand, notation, segments_of, strands_of
from ctmc.display import Picture, Table, View, view

# The palette of Okabe and Ito, less its yellow and black, and then darker colours for large gates.
_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#5b2a9d", "#8c510a", "#8a9a00", "#c4004f", "#00585e", "#ff6fb0"),
)
_INK, _GREY = "#222222", "#666666"

# In pixels.
_PAGE, _MARGIN, _GAP, _NICK = 980, 20, 30, 5
_LETTER, _TITLE_LETTER = 7, 9  # the widths of the two monospaced sizes, rounded up
_STRAND_ROW, _GATE_ROW, _HELIX, _LIFT = 52, 84, 12, 28
_MOST_SHOWN = 60  # molecules, in a notebook


@view.register
def _circuit_view(circuit: Circuit) -> View:
    yield f"Bill of materials: {circuit.cost}."
    yield from circuit.notes
    molecules = [(name, notation(signal.strand)) for name, signal in circuit.signals.items()]
    molecules += [(name, notation(fuel)) for fuel, name in circuit.fuels.items()]
    yield Table(("molecule", "domains"), molecules, _MOST_SHOWN)
    if len(molecules) <= _MOST_SHOWN:
        yield Picture(lambda: to_svg(circuit))


def to_svg(circuit: Circuit) -> str:
    """Draw each reaction's gates.

    Parameters
    ----------
    circuit
        As from `compile_network`.

    Returns
    -------
    str
        The text of an SVG file.

    Examples
    --------
    >>> import ctmc
    >>> from crncheck import dna
    >>> "<svg" in dna.to_svg(dna.compile_network(ctmc.parse_network("A -> B")))
    True
    """
    svg = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", "font-family": "monospace"})
    SubElement(svg, "rect", width="100%", height="100%", fill="white")
    legend = "Toeholds are in colour, and a barb marks a 3' end."
    headings = [f"{circuit.cost}. {legend}", *circuit.notes]
    y = _MARGIN
    for heading in headings:
        _text(svg, heading, _MARGIN, y := y + 16, _GREY)
    right = max(_PAGE, _MARGIN + _LETTER * max(map(len, headings)))
    colours = _colours(circuit)
    for module in circuit.modules:
        edge, y = _draw_module(SubElement(svg, "g"), circuit, module, y + 36, colours)
        right = max(right, edge)
    width, height = right + _MARGIN, y + _MARGIN
    svg.attrib.update(width=str(width), height=str(height), viewBox=f"0 0 {width} {height}")
    indent(svg)
    return tostring(svg, encoding="unicode") + "\n"


def _colours(circuit: Circuit) -> dict[str, str]:
    """One for each toehold. Two in one reaction's gates differ, lest they seem to bind.

    This is greedy graph colouring, which takes the colour that is least used so far.
    """
    neighbours: dict[str, set[str]] = {
        domain.name: set() for strand in circuit.strands for domain in strand if domain.toehold
    }
    for module in circuit.modules:
        strands = [strand for fuel in module.fuels for strand in strands_of(fuel)]
        together = {domain.name for strand in strands for domain in strand if domain.toehold}
        for name in together:
            neighbours[name] |= together
    colours: dict[str, str] = {}
    used: Counter[str] = Counter()
    for name in sorted(neighbours, key=lambda name: -len(neighbours[name])):
        near = Counter(colours.get(other) for other in neighbours[name])
        colours[name] = min(_COLOURS, key=lambda colour: (near[colour], used[colour]))
        used[colours[name]] += 1
    return colours


def _draw_module(
    group: Element, circuit: Circuit, module: Module, y: int, colours: dict[str, str]
) -> tuple[int, int]:
    """Returns the right and lower edges."""
    title = str(module)
    _line(group, [(_MARGIN, y - 20), (_PAGE, y - 20)], "#dddddd", 1)
    _text(group, title, _MARGIN, y, _INK).attrib.update({"font-size": "15", "font-weight": "bold"})
    species = dict.fromkeys([*module.reaction.reactants, *module.reaction.products])
    rows: list[list[tuple[str, Molecule]]] = [
        [(f"signal {name}", circuit.signals[name].strand) for name in species],
        [(circuit.fuels[gate], gate) for gate in module.gates],
        [(circuit.fuels[strand], strand) for strand in module.auxiliaries],
    ]
    right, y = _MARGIN + _TITLE_LETTER * len(title), y + 8
    for row in filter(None, rows):
        x, height = _MARGIN, _GATE_ROW if isinstance(row[0][1], Gate) else _STRAND_ROW
        lift = _LIFT * any(segment.tail for _, each in row for segment in segments_of(each))
        height += lift
        for caption, molecule in row:
            width = max(_extent(molecule), _LETTER * len(caption))
            if x > _MARGIN and x + width > _PAGE:
                x, y = _MARGIN, y + height
            _text(group, caption, x, y + 16, _GREY).set("font-style", "italic")
            _draw_molecule(group, molecule, x, y + 42 + lift, colours)
            right, x = max(right, x + width), x + width + _GAP
        y += height
    return right, y


def _draw_molecule(
    group: Element, molecule: Molecule, x: int, y: int, colours: dict[str, str]
) -> None:
    if isinstance(molecule, Gate):
        _draw_strand(group, molecule.bottom, x, y + _HELIX, colours, below=True)
    for segment in segments_of(molecule):
        if segment.covered:
            _draw_strand(group, segment.domains, x, y, colours, barb=not segment.tail)
        x += sum(map(_width, segment.domains))
        if segment.tail:
            _line(group, [(x - _NICK, y), (x, y - _LIFT)], _GREY, 1.5)
            _draw_strand(group, segment.tail, x, y - _LIFT, colours)


def _draw_strand(
    group: Element,
    strand: Strand,
    x: int,
    y: int,
    colours: dict[str, str],
    *,
    below: bool = False,
    barb: bool = True,
) -> None:
    """A top strand runs from 5' to 3' rightwards, and a bottom strand leftwards."""
    for place, domain in enumerate(reversed(strand) if below else strand):
        end = x + _width(domain)
        points = [(x, y), (end, y)]
        if below and place == 0:
            points.insert(0, (x + 7, y + 5))
        elif not below and place == len(strand) - 1:
            points[1:] = [(end - _NICK, y), (end - _NICK - 7, y - 5)][: 1 + barb]
        colour = colours.get(domain.name, _INK)
        _line(group, points, colour, 2.5)
        label = _text(group, str(domain), (x + end) // 2, y + (18 if below else -9), colour)
        label.set("text-anchor", "middle")
        x = end


def _extent(molecule: Molecule) -> int:
    segments = segments_of(molecule)
    return sum(_width(d) for s in segments for d in s.domains) + sum(map(_width, segments[-1].tail))


def _width(domain: Domain) -> int:
    return max(40 if domain.toehold else 72, _LETTER * (len(domain.name) + 3))


def _text(parent: Element, text: str, x: int, y: int, colour: str) -> Element:
    element = SubElement(parent, "text", {"font-size": "11"}, x=str(x), y=str(y), fill=colour)
    element.text = text
    return element


def _line(parent: Element, points: list[tuple[int, int]], colour: str, width: float) -> None:
    path = " ".join(f"{x},{y}" for x, y in points)
    style = {"stroke": colour, "stroke-width": str(width), "stroke-linejoin": "round"}
    SubElement(parent, "polyline", style, points=path, fill="none")
