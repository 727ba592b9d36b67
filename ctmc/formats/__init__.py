"""Networks from files and text, and as text: in .crn, in PRISM's language, SBML and PIL.

Others use the functions here. Each format is a subpackage, which loads when a file needs it.
`chemistry` turns commands into reactions, for the writers, and `crn` is our own format.
"""

import re
from functools import partial
from pathlib import PurePath

from ctmc import source
from ctmc.errors import InputError, ModelWarning, announce, suggestion
from ctmc.expr.binding import Scope
from ctmc.expr.constants import Given, refuse_unused
from ctmc.expr.exact import Number
from ctmc.expr.spans import at_share, check_ends, given_range
from ctmc.expr.syntax import Expr, Literal, Share
from ctmc.network import Network
from ctmc.network.family import HALF, shares_in, with_shares
from ctmc.network.network import Uncertainty
from ctmc.network.protocols import PROTOCOLS, require
from ctmc.network.reaction import with_rate
from ctmc.network.scaling import AS_WRITTEN, Size, resized

FORMATS = ("crn", "prism", "sbml")

_PRISM_SUFFIXES = (".prism", ".sm", ".pm", ".nm")
_XML = re.compile(r"\s*<[?!\w]")
_PRISM = re.compile(
    r"^[^#\n]*\bmodule\s+[\w-]+\s+(\w+\s*:|[\[/=]|endmodule)|^[ \t]*(ctmc|stochastic)[ \t]*$", re.M
)
_PIL = re.compile(  # a reaction with its rate in front, or the length of a domain
    r"^[ \t]*((reaction|kinetic)[ \t]*\[|(length|domain|sequence)[ \t]+[\w*-]+[ \t]*=)", re.M
)


def load_network(
    path: source.FilePath,
    constants: Given | None = None,
    *,
    volume: Number | str | None = None,
    scale: Number | str | None = None,
    whole: bool = True,
) -> Network:
    """Read a network from a .crn, PRISM, SBML or PIL file. `ctmc.load` is the same.

    Parameters
    ----------
    path
        The file. Its text shows the format, or else its name does.
    constants
        Values that give or replace those of its constants. Text may have a unit or a range, as in
        "6 /h +- 10%".
    volume
        Keep the concentrations in this volume, such as "1 fL".
    scale
        So many molecules to one unit of the file's amounts, with the same rate equations.
    whole
        If False, a .crn file may have starting amounts that are no counts, for the rate equations.

    Returns
    -------
    Network
        In molecules and the model's unit of time.

    Raises
    ------
    InputError
        If the file cannot be read, is wrong, or lacks one of the `constants`.

    Examples
    --------
    >>> import ctmc
    >>> from pathlib import Path
    >>> _ = Path("decay.crn").write_text("const n; A -> ; A @initial n")
    >>> ctmc.load_network("decay.crn", {"n": 3}).start
    {'A': 3}
    """
    return _read_strictly(source.read(path), constants or {}, Size(volume, scale, whole))


def parse_network(
    text: str,
    constants: Given | None = None,
    *,
    volume: Number | str | None = None,
    scale: Number | str | None = None,
    whole: bool = True,
) -> Network:
    """Read a network from a text, in any of the formats. `ctmc.parse` is the same.

    Parameters
    ----------
    text
        In .crn, a semicolon may stand for the end of a line.
    constants, volume, scale, whole
        As for `load_network`.

    Returns
    -------
    Network
        In molecules and the model's unit of time.

    Raises
    ------
    InputError
        If the text is wrong, with the line and the column.

    Examples
    --------
    A micromolar is 602 molecules in a femtolitre.

    >>> import ctmc
    >>> text = "volume 100 uL; A -> [k = 1 /s]; A @initial 1 uM"
    >>> ctmc.parse_network(text, volume="1 fL").start
    {'A': 602}
    """
    size = Size(volume, scale, whole)
    return _read_strictly(source.from_text(text, "<network>"), constants or {}, size)


def export(network: Network, to: str) -> str:
    """Write a network in some format. It reads back as the same chain.

    Parameters
    ----------
    network
        What to write.
    to
        "crn", "prism" or "sbml".

    Returns
    -------
    str
        The text of the file.

    Raises
    ------
    InputError
        If the format cannot express the network, as PRISM's cannot an event.

    Warns
    -----
    ModelWarning
        Of anything else that the format has no place for, such as units or a range.

    Examples
    --------
    >>> import ctmc
    >>> text = ctmc.export(ctmc.parse_network("A -> B; A @initial 3"), "prism")
    >>> ctmc.explore(ctmc.parse_network(text)).states
    4
    """
    if to not in FORMATS:
        raise InputError(f"there is no format {to!r}{suggestion(str(to), FORMATS)}")
    if lost := left_out(network, to):
        announce([ModelWarning("left-out", f"{to} has no place for {', '.join(lost)}")])
    if to == "prism":
        require(network, "PRISM's language")
        from ctmc.formats.prism.writer import write_prism

        return write_prism(network)
    from ctmc.formats.chemistry import as_chemistry

    if to == "sbml":
        require(network, "the export to SBML", PROTOCOLS)
        from ctmc.formats.sbml.writer import write_sbml

        return write_sbml(as_chemistry(network))
    from ctmc.formats.crn.writer import write_crn

    return write_crn(as_chemistry(network))


def left_out(network: Network, to: str) -> list[str]:
    """What a format has no place for."""
    from ctmc.formats import chemistry

    if to != "prism":
        return list(chemistry.left_out(network))
    units = network.units
    return (
        [f"units, so its numbers are in molecules and {units.time or 'bare times'}"]
        if units
        else []
    )


def read_model(text: source.Source, given: Given, size: Size = AS_WRITTEN) -> Network:
    """Given constants that the model does not declare are left alone."""
    ranges = {name: found for name in given if (found := given_range(name, given[name]))}
    middles = {**given, **{name: middle for name, (middle, _) in ranges.items()}}
    network = _read(text, middles, size)
    declared = network.uncertainty.names if network.uncertainty else ()
    opened: dict[str, Expr] = {name: Share.of(name) for name in declared}
    for name in filter(network.constants.__contains__, ranges):
        check_ends(name, ranges[name][1], Scope(units=network.units))
        opened[name] = at_share(ranges[name][1], Share.of(name))
    if opened:
        both = partial(_read_both_ways, text, middles, opened, size)
        if _format_of(text) == "sbml":
            network, _ = both()
        network = network.replaced(uncertainty=Uncertainty(tuple(opened), both))
    return network.made_by(partial(_read_again, text, dict(given), size))


def _read_both_ways(
    text: source.Source, middles: Given, opened: dict[str, Expr], size: Size
) -> tuple[Network, Network]:
    read, left_open = _read(text, middles, size), _read(text, {**middles, **opened}, size)
    if _format_of(text) != "sbml" or read.no_chain:
        return read, left_open
    if left_open.no_chain:
        raise left_open.no_chain
    # SBML has only laws. One may be mass action in the middle alone, as where an exponent is 1.
    shares = dict.fromkeys(shares_in(opened.values()), Literal(HALF))
    laws = [with_rate(r, partial(with_shares, values=shares)) for r in left_open.reactions]
    return read.replaced(reactions=laws), left_open


def _read_again(text: source.Source, given: Given, size: Size, constants: Given) -> Network:
    return read_model(text, {**given, **constants}, size)


def _read(text: source.Source, given: Given, size: Size) -> Network:
    match _format_of(text):
        case "sbml":
            from ctmc.formats.sbml.reader import read_sbml

            return read_sbml(text, given, size)
        case "pil":
            from ctmc.formats.pil.reader import read_pil

            return read_pil(text, size)
        case "prism":
            from ctmc.formats.prism.reader import read_prism

            return resized(read_prism(text, given), size.volume, size.scale)
    from ctmc.formats.crn.reader import read_crn

    return read_crn(text, given, size)


def _format_of(text: source.Source) -> str:
    """What the text shows, or else what its name says."""
    suffix = PurePath(text.name).suffix.lower()
    if suffix == ".jani" or text.text.lstrip().startswith("{"):
        raise InputError("JANI is not supported; give a .crn, PRISM or SBML file", text.place(0))
    if _XML.match(text.text):
        return "sbml"
    if ("module" in text.text or "ctmc" in text.text) and _PRISM.search(text.text):
        return "prism"
    if suffix == ".pil" or _PIL.search(text.text):
        return "pil"
    return (
        "sbml" if suffix in (".xml", ".sbml") else "prism" if suffix in _PRISM_SUFFIXES else "crn"
    )


def _read_strictly(text: source.Source, constants: Given, size: Size) -> Network:
    try:
        network = read_model(text, constants, size)
    except InputError as error:
        if "`method=ode`" not in error.message:
            raise
        message = error.message.replace("`method=ode`", "`method=ode` once loaded with whole=False")
        raise InputError(message, error.place) from None
    refuse_unused(constants, network.constants)
    return network
