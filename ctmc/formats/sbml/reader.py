"""The reader of SBML Levels 2 and 3."""

import re
from collections.abc import Iterable
from fractions import Fraction

from ctmc.errors import InputError, ModelWarning
from ctmc.expr.constants import Given
from ctmc.expr.syntax import Expr, Literal, Value
from ctmc.expr.units import UNIT_WORD, Dimension, Units, quantity
from ctmc.formats.sbml import pitfalls
from ctmc.formats.sbml.document import Element, parse_document
from ctmc.formats.sbml.events import events_of
from ctmc.formats.sbml.findings import Findings
from ctmc.formats.sbml.marks import Role, fact_of, mark_of
from ctmc.formats.sbml.mathml import check_mathml
from ctmc.formats.sbml.reactions import reactions_of
from ctmc.formats.sbml.structure import REMARKS, checked_model
from ctmc.formats.sbml.submodels import flattened
from ctmc.formats.sbml.symbols import Symbols
from ctmc.formats.sbml.terms import Terms
from ctmc.network import Network
from ctmc.network.family import shares_in
from ctmc.network.reaction import NAME, nearest_count
from ctmc.network.scaling import AS_WRITTEN, Size, resized
from ctmc.source import Source


def read_sbml(source: Source, given: Given, size: Size = AS_WRITTEN) -> Network:
    """The network in an SBML document. Given constants that it does not have are left alone."""
    root, elements = parse_document(source)
    if whole := flattened(root):
        root, elements = parse_document(whole)
    model = checked_model(root)
    _check_all_mathml(model)
    scale = None if size.scale is None else size.factor(None, Fraction(1))
    overruled = {n: v for n, v in pitfalls.unit_sizes(model, scale).items() if n not in given}
    terms = Terms(elements, Findings())
    symbols = Symbols(model, int(root.get("level")), {**given, **overruled}, terms)
    try:
        if vessel := _our_vessel(model):
            if size.is_given and any(isinstance(value, Expr) for value in given.values()):
                raise InputError("this file takes either a range or another size; use its .crn")
            network = _network(symbols, vessel)
        else:
            symbols.amounts.scale = scale
            symbols.amounts.dilution = None if size.volume is None else _dilution(symbols, size)
            pitfalls.warn_of_sizes(symbols, overruled)
            return _network(symbols, None)
    except InputError as error:
        raise InputError(error.message, error.place or model.place) from None
    return resized(network, size.volume, size.scale)


def _check_all_mathml(parent: Element) -> None:
    for child in parent.children:
        if child.tag == "math":
            check_mathml(child)
        elif child.tag not in REMARKS:
            _check_all_mathml(child)


def _our_vessel(model: Element) -> Element | None:
    """The compartment of a file that we wrote. Its laws are propensities, not rate equations."""
    match model.listed("listOfCompartments"):
        case [vessel] if mark_of(vessel).role is Role.INNER:
            return vessel
    return None


def _network(symbols: Symbols, vessel: Element | None) -> Network:
    model, findings = symbols.model, symbols.findings
    species = model.listed("listOfSpecies")
    others = model.listed("listOfCompartments") + model.listed("listOfParameters")
    _check_names(species + others, symbols)
    starts = {each: symbols.start(each) for each in species if not symbols.has_rule(each)}
    pitfalls.warn_of_moles(symbols, starts)
    initial: dict[str, int] = {}
    fixed: dict[str, int] = {}
    for element, amount in starts.items():
        is_fixed = element.flag("boundaryCondition") or element.flag("constant")
        (fixed if is_fixed else initial)[mark_of(element).name] = nearest_count(amount)
    constants, formulas, labels = _definitions(
        [e for e in species + others if e not in starts], symbols
    )
    reactions = list(reactions_of(symbols, is_ours=bool(vessel)))
    events = events_of(model, symbols)
    for constraint in model.listed("listOfConstraints"):
        advice = "remove it, and check it as P>=1 [ G ... ]"
        if not _is_property(constraint):
            findings.only_ode(constraint, f"constraints are not supported in a chain: {advice}")
        findings.warn(constraint, "constraint", "this constraint is not checked")
    network = Network(
        reactions,
        initial=initial,
        fixed=fixed,
        amounts={mark_of(element).name: amount for element, amount in starts.items()},
        variables={name: symbols.at_start(element) for name, element in symbols.variables.items()},
        events=events,
        labels=labels,
        constants=constants,
        formulas=formulas,
        derived=[mark_of(element).name for element in species if symbols.has_rule(element)],
        units=_our_units(symbols, vessel) if vessel else _bench_units(symbols, bool(events)),
        not_counts=findings.not_counts,
        no_chain=findings.no_chain,
        remarks=findings.warnings,
        places={mark_of(element).name: element.place for element in starts},
    )
    if not (empty := pitfalls.empty_sources(network)):
        return network
    more = [ModelWarning("empty-source", text, network.places[n]) for n, text in empty.items()]
    return network.replaced(remarks=[*network.remarks, *more])


def _definitions(
    elements: list[Element], symbols: Symbols
) -> tuple[dict[str, Value], dict[str, Expr], dict[str, Expr]]:
    """The constants, the formulas and the labels."""
    constants: dict[str, Value] = {}
    formulas: dict[str, Expr] = {}
    labels: dict[str, Expr] = {}
    for element in elements:
        name, role = mark_of(element)
        if role is Role.INNER or name in symbols.variables:
            continue
        if role is Role.VALUE:
            formulas[name] = Literal(_with_dimension(symbols.constant(element), element))
        elif symbols.has_rule(element):
            term = symbols.in_molecules(element, symbols.term(element))
            term = term if role is Role.PLAIN else symbols.terms.condition(term, element)
            (labels if role is Role.LABEL else formulas)[name] = term.expr
        elif symbols.has_value(element) and shares_in([expr := symbols.term(element).expr]):
            formulas[element.id] = expr
        elif symbols.has_value(element):
            constants[element.id] = symbols.constant(element)
    return constants, formulas, labels


def _with_dimension(value: Fraction, element: Element) -> Fraction:
    if not re.fullmatch(r"(-?[0-9]{1,2} ){2}-?[0-9]{1,2}", powers := fact_of(element, "dimension")):
        return value
    return quantity(value, Dimension(*map(int, powers.split())))


def _volumes(symbols: Symbols) -> list[tuple[Fraction, Fraction | None]]:
    """The size of each compartment that has species, and the litres in one unit of that size."""
    model, definitions = symbols.model, symbols.amounts.definitions
    used = {species.get("compartment") for species in model.listed("listOfSpecies")}
    return [
        (symbols.at_start(each), definitions.litres(each))
        for each in model.listed("listOfCompartments")
        if each.id in used and (symbols.has_value(each) or symbols.has_rule(each))
    ]


def _dilution(symbols: Symbols, size: Size) -> Fraction:
    """All compartments grow or shrink alike, so that together they have the given volume."""
    volumes = _volumes(symbols)
    litres = sum((value * unit for value, unit in volumes if unit), Fraction(0))
    units = Units(None, litres) if litres and size.litres else None
    return size.factor(units, sum((value for value, _ in volumes), Fraction(0)) or Fraction(1))


def _bench_units(symbols: Symbols, has_events: bool) -> Units | None:
    """One volume gives concentrations a meaning."""
    model, amounts, findings = symbols.model, symbols.amounts, symbols.findings
    kinds = ("Species", "Parameters", "Compartments")
    ids = [each.id for kind in kinds for each in model.listed(f"listOf{kind}")]
    is_plain = not (has_events or amounts.dilution or findings.not_counts or findings.no_chain)
    if is_plain and any(re.fullmatch(UNIT_WORD, name) for name in ids):
        return None  # a formula such as `F<=10 M>0` keeps its meaning
    litres = None
    match _volumes(symbols):
        case [(size, unit)] if unit and size > 0 and not _is_elastic(symbols):
            litres = size * unit
    return amounts.bench_units(model.listed("listOfSpecies"), litres)


def _is_elastic(symbols: Symbols) -> bool:
    return any(map(symbols.varies, symbols.model.listed("listOfCompartments")))


def _our_units(symbols: Symbols, vessel: Element) -> Units | None:
    if not (stated := fact_of(vessel, "units").split()):
        return None
    definitions = symbols.amounts.definitions
    unit = definitions.litres(vessel) if "volume" in stated else None
    time = definitions.time() if "time" in stated else None
    return Units(time, unit and unit * symbols.size_at_start(vessel))


def _check_names(elements: Iterable[Element], symbols: Symbols) -> None:
    """Another program may have edited the model and left our annotations as they were."""
    seen = set()
    for element in elements:
        name, role = mark_of(element)
        if element.tag == "species":
            allowed = [Role.PLAIN, Role.CONDITION] if symbols.has_rule(element) else [Role.PLAIN]
            fits = role in allowed and (symbols.has_rule(element) or re.fullmatch(NAME, name))
        else:
            fits = symbols.has_rule(element) or role in (Role.PLAIN, Role.INNER, Role.VALUE)
        if not fits:
            raise element.error(f"the annotation of '{element.id}' does not fit it; remove it")
        if role is not Role.INNER:
            if (name, role is Role.LABEL) in seen:
                raise element.error(f"the name '{name}' is used twice")
            seen.add((name, role is Role.LABEL))


def _is_property(constraint: Element) -> bool:
    """iBioSim keeps a temporal formula as a constraint. That is a question, and limits no run."""
    calls = (e.children[0] for e in constraint.walk() if e.tag == "apply" and e.children)
    return any(c.tag == "ci" and c.text() in ("F", "G", "U", "PF", "PG", "PU", "St") for c in calls)
