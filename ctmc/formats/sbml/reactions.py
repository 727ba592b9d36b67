"""From SBML's reactions to ours, which count molecules and go one way."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction

from ctmc.expr.irrational import radius
from ctmc.expr.syntax import Apply, Clock, Expr, Literal, Name, names, walk
from ctmc.formats.sbml.directions import Splitter
from ctmc.formats.sbml.document import Element
from ctmc.formats.sbml.marks import mark_of
from ctmc.formats.sbml.origins import is_from_gillespy2
from ctmc.formats.sbml.symbols import Symbols, law_element
from ctmc.formats.sbml.terms import Term, literal
from ctmc.formats.sbml.units import MOLAR_TOLERANCE, leading_digits
from ctmc.network import MAX_COUNT, Network, Reaction
from ctmc.network.family import shares_in
from ctmc.network.flux import Flux, needed
from ctmc.network.laws import ZERO, flattened, law_of_rate
from ctmc.network.reaction import with_flux

_LARGEST_ORDER = 1000
_ANY_NETWORK = Network()  # laws ask a network only for the ranges of its counts

_Side = dict[Element, Term]  # by species, its stoichiometry


def reactions_of(symbols: Symbols, is_ours: bool) -> Iterator[Reaction]:
    """A law from another program is kept for the rate equations just as it is written."""
    are_one_way = is_from_gillespy2(symbols.model)
    for reaction in symbols.model.listed("listOfReactions"):
        is_reversible = reaction.flag("reversible", default=True) and not are_one_way
        for one_way, law in _reactions(reaction, is_reversible, symbols):
            if isinstance(one_way, Flux):
                yield one_way
            else:
                yield _unguarded(one_way) if is_ours else with_flux(one_way, law)


def _reactions(
    reaction: Element, is_reversible: bool, symbols: Symbols
) -> list[tuple[Reaction, Expr]]:
    for modifier in reaction.listed("listOfModifiers"):
        symbols.find(modifier.get("species"), modifier, "species")
    left, right = (_side(reaction, tag, symbols) for tag in ("listOfReactants", "listOfProducts"))
    changed = [species for species in {**left, **right} if not species.flag("boundaryCondition")]
    firings, molecules = _scales(reaction, changed, symbols)
    law = symbols.terms.scaled(symbols.term(reaction), firings, reaction)
    reactants, products = (_counts(side, molecules, reaction, symbols) for side in (left, right))
    directions: list[Expr] | None = [law.expr]
    if symbols.amounts.are_unknown or reactants is None or products is None:
        directions = None
    elif is_reversible and reactants != products:
        directions = _directions(law, reactants, products, reaction, symbols)
    if not directions or reactants is None or products is None:
        return [(_flux(reaction, left, right, molecules, law, symbols), law.expr)]
    sources, sinks = (_boundary(side, symbols) for side in (left, right))
    sides = (reactants, products, sources, sinks), (products, reactants, sinks, sources)
    return [
        (_one_way(*side, rate, reaction, symbols), rate)
        for side, rate in zip(sides, directions, strict=False)
    ]


def _side(reaction: Element, tag: str, symbols: Symbols) -> _Side:
    side: defaultdict[Element, list[Term]] = defaultdict(list)
    for reference in reaction.listed(tag):
        species = symbols.find(reference.get("species"), reference, "species")
        is_set = species.flag("constant") or symbols.has_rule(species)
        if is_set and not species.flag("boundaryCondition"):
            raise reference.error(
                f"{species.id} is constant or has a rule, so it can react only with "
                'boundaryCondition="true"'
            )
        side[species].append(symbols.term(reference))
    return {s: symbols.terms.series("+", reaction, terms, literal(0)) for s, terms in side.items()}


def _scales(
    reaction: Element, changed: list[Element], symbols: Symbols
) -> tuple[Fraction, dict[Element, Fraction]]:
    """The firings in one unit of the law, and the molecules in one unit of each stoichiometry."""
    amounts, model, law = symbols.amounts, symbols.model, law_element(reaction)
    if amounts.definitions.has_other_time(law):
        raise law.error("timeUnits that differ from the model's are not supported")
    extent = amounts.extent(law)
    if not extent and changed:
        extent = amounts.substance(changed[0])
    firings = extent.factor if extent else Fraction(1)
    yields, is_mismatched = {}, False
    for species in changed:
        yields[species] = amounts.substance(species).factor
        if name := species.get("conversionFactor", model.get("conversionFactor")):
            yields[species] *= symbols.constant(symbols.find(name, species, "parameter"))
        elif yields[species] != firings:  # SBML converts nothing, so the numbers are what counts
            is_mismatched = True
            symbols.findings.needs_scale(
                reaction,
                f"{species.id} and the kinetic law of '{reaction.id}' have different units of "
                "substance, and there is no conversionFactor",
            )
    if len(set(yields.values())) == 1 and (own := yields[changed[0]]) > 0:
        # A conversion factor may be the model's own Avogadro's number.
        is_close = extent and extent.is_molar and abs(own / firings - 1) <= MOLAR_TOLERANCE
        firings = own if is_close or is_mismatched else firings
    return firings, {species: molecules / firings for species, molecules in yields.items()}


def _counts(
    side: _Side, molecules: dict[Element, Fraction], at: Element, symbols: Symbols
) -> Counter[str] | None:
    counts: Counter[str] = Counter()
    for species in (species for species in side if species in molecules):
        value = side[species].expr
        if not isinstance(value, Literal) or radius(value.value):
            problem = "is irrational or changes; make it a whole constant"
        elif (count := value.value * molecules[species]) % 1 or not 0 <= count <= MAX_COUNT:
            problem = (
                f"comes to {leading_digits(count)} molecules; make it a whole number from 0 up"
            )
        else:
            counts[mark_of(species).name] = int(count)
            continue
        symbols.findings.only_ode(at, f"the stoichiometry of {species.id} in '{at.id}' {problem}")
        return None
    return +counts


def _flux(
    at: Element,
    left: _Side,
    right: _Side,
    molecules: dict[Element, Fraction],
    law: Term,
    symbols: Symbols,
) -> Flux:
    terms, changes = symbols.terms, {}
    for species, each in molecules.items():
        used, made = (side.get(species, literal(0)) for side in (left, right))
        net = terms.apply("+", at, made, terms.apply("-", at, used))
        changes[mark_of(species).name] = terms.scaled(net, each, at).expr
    return Flux(law.expr, changes, at.id, at.place)


def _boundary(side: _Side, symbols: Symbols) -> Counter[str]:
    """The species that a reaction names but cannot change. They only help to recognise it."""
    return +Counter(
        {
            mark_of(species).name: min(int(count.expr.value), MAX_COUNT)
            for species, count in side.items()
            if species.flag("boundaryCondition") and not symbols.has_rule(species)
            if isinstance(count.expr, Literal)
        }
    )


def _directions(
    law: Term, reactants: Counter[str], products: Counter[str], at: Element, symbols: Symbols
) -> list[Expr] | None:
    """Only a law whose two parts each stop with what they use up is surely two reactions."""
    parts = Splitter(symbols.variables).split(law.expr)
    used, made = set(reactants - products), set(products - reactants)
    if parts and parts.forward and parts.backward:
        needs = needed(parts.forward), needed(parts.backward)
        if all(n is None or n >= side for n, side in zip(needs, (used, made), strict=True)):
            return [parts.forward, parts.backward]
    # A difference of two constants is worked out by now, yet it may have been both directions.
    elif (
        parts
        and parts.forward
        and not (law.subtracts and (used | made).isdisjoint(names(law.expr)))
    ):
        return [law.expr]
    symbols.findings.only_ode(
        at,
        f"the reaction '{at.id}' is reversible, but its law is not plainly a forward rate minus a "
        'backward rate; write it as two reactions, or set reversible="false" if it goes one way',
    )
    return None


def _one_way(
    reactants: Counter[str],
    products: Counter[str],
    sources: Counter[str],
    sinks: Counter[str],
    rate: Expr,
    at: Element,
    symbols: Symbols,
) -> Reaction:
    """Boundary `sources` stay reactants only under mass action, where the law needs them too."""
    is_scheduled = any(
        isinstance(node, Clock) or (isinstance(node, Name) and node.name in symbols.variables)
        for node in walk(rate)
    )
    is_law = is_scheduled or shares_in([rate]) or symbols.findings.no_chain
    if not is_law and (found := _mass_action(rate, reactants)):
        k, orders = found
        catalysts = orders - reactants - sources
        return Reaction(orders, products + sinks + catalysts, k, place=at.place)
    return Reaction(reactants, products + sinks, rate=rate, place=at.place)


def _unguarded(reaction: Reaction) -> Reaction:
    """Without our writer's tests that the reactants are there, which do not scale."""
    match reaction.rate:
        case Apply("?", (guard, rate, otherwise)) if otherwise == ZERO:
            implied = [
                Apply(">=", (Name(name), Literal(Fraction(count))))
                for name, count in reaction.reactants.items()
            ]
            if all(test in implied for test in flattened("&", guard)):
                return Reaction(
                    reaction.reactants, reaction.products, rate=rate, place=reaction.place
                )
    return reaction


def _mass_action(rate: Expr, reactants: Counter[str]) -> tuple[Fraction, Counter[str]] | None:
    """The constant and the orders of a product of falling factorials that covers the reactants."""
    if reactants.total() > _LARGEST_ORDER:
        return None
    law = law_of_rate(_ANY_NETWORK, rate, {name: (n, MAX_COUNT) for name, n in reactants.items()})
    orders = Counter(name for name, _ in law.factors)
    falling = {(name, less) for name, order in orders.items() for less in range(order)}
    if law.rest or law.windows or set(law.factors) != falling or orders.total() > _LARGEST_ORDER:
        return None
    return (law.constant, orders) if orders >= reactants else None
