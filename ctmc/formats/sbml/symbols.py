"""What each id of a model stands for: a number at the start, and a term in the counts later."""

from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import NamedTuple

from ctmc.errors import InputError, suggestion
from ctmc.expr.binding import Scope
from ctmc.expr.constants import Given, constant_value, given_value
from ctmc.expr.exact import evaluate_constant
from ctmc.expr.syntax import Apply, Clock, Expr, Label, Literal, Name, Share
from ctmc.formats.sbml.amounts import Amounts
from ctmc.formats.sbml.document import Element
from ctmc.formats.sbml.marks import Role, mark_of, number_of
from ctmc.formats.sbml.mathml import Translator, content, mentions
from ctmc.formats.sbml.origins import is_from_gillespy2
from ctmc.formats.sbml.terms import Term, Terms, is_indicator, literal
from ctmc.formats.sbml.units import Definitions
from ctmc.network.family import shares_in, with_shares
from ctmc.network.laws import ONE, ZERO

_VALUES = {"parameter": "value", "compartment": "size", "speciesReference": "stoichiometry"}
_NO_VALUE = ("", "inf", "nan")


class _Key(NamedTuple):
    element: Element
    at_start: bool


class Symbols:
    """Values are worked out when they are needed, so one that nothing uses may be missing."""

    def __init__(self, model: Element, level: int, given: Given, terms: Terms) -> None:
        self.model, self.level, self.terms = model, level, terms
        self.findings = terms.findings
        self.amounts = Amounts(Definitions(model, level), self.findings)
        self._given = given
        self._elements: dict[str, Element] = {}
        for element in _declarations(model):
            if self._elements.setdefault(element.id, element) is not element:
                raise element.error(f"the id '{element.id}' is used twice")
        self._translator = Translator(model.listed("listOfFunctionDefinitions"), terms)
        self._rules: dict[Element, Element] = {}
        self._assignments: dict[Element, Element] = {}
        for rule in model.listed("listOfRules"):
            self._assign(self._rules, rule, "variable")
        for assignment in model.listed("listOfInitialAssignments"):
            self._assign(self._assignments, assignment, "symbol")
        self._known: dict[_Key, Term] = {}
        self._set_by_events = {
            self.target(assignment, "variable"): None
            for event in model.listed("listOfEvents")
            for assignment in event.listed("listOfEventAssignments")
        }
        self.variables = {mark_of(e).name: e for e in self._set_by_events if e.tag != "species"}

    def target(self, owner: Element, attribute: str) -> Element:
        """What a rule or an assignment sets."""
        return self.find(owner.get(attribute), owner, "species", *_VALUES)

    def find(self, name: str, at: Element, *tags: str) -> Element:
        """The element with an id, which must be of one of these kinds."""
        element = self._elements.get(name)
        if not element or element.tag not in tags:
            others = (other for other, e in self._elements.items() if e.tag in tags)
            what = tags[0] if len(tags) == 1 else "quantity"
            raise at.error(f"there is no {what} '{name}'{suggestion(name, others)}")
        return element

    def has_rule(self, element: Element) -> bool:
        return element in self._rules

    def has_value(self, element: Element) -> bool:
        """Whether a parameter or a compartment has a finite value from anywhere."""
        written = element.get(_VALUES[element.tag]).lstrip("+-").lower()
        return self._is_given(element) or element in self._assignments or written not in _NO_VALUE

    def term(self, element: Element) -> Term:
        """A symbol's value in any state."""
        return self._resolve(_Key(element, False))

    def expression(self, owner: Element) -> Term:
        """The value of an element's <math> in any state."""
        math = content(owner)
        for key in self._mentioned(math, {}, False):
            self._resolve(key)
        return self._translator.translate(math, lambda ci: self._look_up(ci, {}, False))

    def in_molecules(self, element: Element, value: Term) -> Term:
        """A value for a symbol as the network holds it: for a species, as molecules."""
        if element.tag != "species":
            return value
        if compartment := self._divisor(element):
            value = self.terms.apply("*", element, value, self._size(compartment, False))
        return self.terms.scaled(value, self.amounts.substance(element).factor, element)

    def constant(self, element: Element) -> Fraction:
        """The value of a symbol that must not change."""
        return _value(self.term(element), element)

    def at_start(self, element: Element) -> Fraction:
        return _value(self._resolve(_Key(element, True)), element)

    def size_at_start(self, compartment: Element) -> Fraction:
        return _value(self._size(compartment, True), compartment)

    def start(self, species: Element) -> Fraction:
        """The number of molecules at time 0, not rounded."""
        if species in self._assignments:
            value, is_concentration = self.at_start(species), self._is_concentration(species)
        else:
            value, is_concentration = self._initial(species)
        if is_concentration and value:
            self.amounts.note_concentration(species)
            value *= self.size_at_start(self._compartment(species))
        if species.flag("constant") and self.varies(self._divisor(species)):
            message = "a constant concentration in a compartment that changes size is not supported"
            raise species.error(message)
        return self.amounts.molecules(value, species)

    def _initial(self, species: Element) -> tuple[Fraction, bool]:
        """The number that is written, and whether it is a concentration."""
        found = [name for name in ("initialAmount", "initialConcentration") if species.get(name)]
        if len(found) == 1:
            return number_of(species, found[0]), found[0] != "initialAmount"
        problem = f"{species.id} needs one of initialAmount and initialConcentration"
        if found:
            raise species.error(problem)
        if not self.amounts.scale:  # Antimony writes none unless told, and means 0
            self.findings.needs_scale(species, f"{problem}, or a scale to start it at 0")
        message = f"{species.id} has no starting amount, so it starts at 0"
        self.findings.warn(species, "missing-amount", message)
        return Fraction(0), False

    def _assign(self, table: dict[Element, Element], owner: Element, attribute: str) -> None:
        target = self.target(owner, attribute)
        if target in self._rules or target in self._assignments:
            raise owner.error(f"'{target.id}' is assigned twice")
        if table is self._rules and target.flag("constant"):
            raise owner.error(f"'{target.id}' is declared constant, so it cannot have a rule")
        table[target] = content(owner)

    def _resolve(self, wanted: _Key) -> Term:
        """Depth first, on a stack of our own, as a chain of definitions may be of any length."""
        pending = {} if wanted in self._known else {wanted: self._needs(wanted)}
        while pending:
            key, needs = pending.popitem()
            needed = next((other for other in needs if other not in self._known), None)
            if needed is None:
                self._known[key] = self._work_out(key)
                self.terms.spend(self._known[key].size, key.element)
                continue
            pending[key] = needs
            if needed in pending:
                loop = [k.element.id for k in list(pending)[list(pending).index(needed) :]]
                path = " uses ".join([*dict.fromkeys(loop), loop[0]][:10])
                raise needed.element.error(f"'{loop[0]}' is defined by itself: {path}")
            pending[needed] = self._needs(needed)
        return self._known[wanted]

    def _math(self, key: _Key) -> Element | None:
        element = key.element
        if element.tag == "reaction":
            return content(law_element(element))
        if varying := element.child("stoichiometryMath"):
            return content(varying)
        if key.at_start and element in self._assignments and not self._is_given(element):
            return self._assignments[element]
        return self._rules.get(element)

    def _needs(self, key: _Key) -> Iterator[_Key]:
        element, at_start = key
        if math := self._math(key):
            yield from self._mentioned(math, _local_parameters(element), at_start)
        elif element.tag == "species":
            if compartment := self._scaling(key):
                yield _Key(compartment, at_start)
        elif not at_start:
            yield _Key(element, True)

    def _mentioned(self, math: Element, local: Collection[str], at_start: bool) -> Iterator[_Key]:
        for ci in mentions(math):
            used = None if ci.text() in local else self._elements.get(ci.text())
            if used and used.tag != "functionDefinition":
                yield _Key(used, at_start)

    def _work_out(self, key: _Key) -> Term:
        element, at_start = key
        if math := self._math(key):
            local = _local_parameters(element)
            term = self._translator.translate(math, lambda ci: self._look_up(ci, local, at_start))
            is_open = element.tag == "parameter" and shares_in([term.expr])
            return literal(_value(term, element)) if at_start and not is_open else term
        if element.tag == "species":
            return self._quantity(key)
        if not at_start:
            if element in self._set_by_events:
                return Term(Name(mark_of(element).name, place=element.place))
            return self._known[_Key(element, True)]
        if self._is_given(element):
            if isinstance(given := self._given[element.id], Expr):
                return _ranged(element, given)
            value = given_value(element.id, given)
            if isinstance(value, bool):
                raise element.error(f"'{element.id}' must be a number")
            return literal(value)
        attribute = _VALUES[element.tag]
        if element.get(attribute):
            return self._written(element, attribute)
        if element.tag == "compartment" and self.amounts.scale:  # as libroadrunner does
            message = f"'{element.id}' has no size, so it is taken as 1"
            self.findings.warn(element, "compartment-size", message)
        elif element.tag != "speciesReference":
            why = ", which converts concentrations to counts," if attribute == "size" else ""
            raise element.error(
                f"the {attribute} of the {element.tag} '{element.id}'{why} is missing; "
                f"give it with `constants: {element.id}=VALUE`"
            )
        elif self.level == 3:
            raise element.error(f"the stoichiometry of {element.get('species')} is missing")
        return literal(1)

    def _written(self, element: Element, attribute: str) -> Term:
        match element.get(attribute).lstrip("+").lower():
            case "inf":
                return self.terms.infinity(element)
            case "-inf":
                return self.terms.apply("-", element, self.terms.infinity(element))
        return literal(number_of(element, attribute))

    def _look_up(self, ci: Element, local: dict[str, Element], at_start: bool) -> Term:
        if ci.tag == "csymbol" or (ci.text() not in local and self._is_gillespy2s_clock(ci.text())):
            return literal(0) if at_start else Term(Clock(place=ci.place))
        if parameter := local.get(ci.text()):
            if not parameter.get("value"):
                raise parameter.error(f"the local parameter '{parameter.id}' has no value")
            return self._written(parameter, "value")
        element = self.find(ci.text(), ci, "species", "reaction", *_VALUES)
        term = self._known[_Key(element, at_start)]
        if element in self._rules and not at_start:
            name, role = mark_of(element)
            # Were the rule edited to give more than 0 and 1, the label would not be its value.
            if role is Role.LABEL and is_indicator(term.expr):
                return self.terms.number(Term(Label(name, place=ci.place)), ci)
        return term

    def _is_gillespy2s_clock(self, name: str) -> bool:
        return name == "t" and name not in self._elements and is_from_gillespy2(self.model)

    def _quantity(self, key: _Key) -> Term:
        """A species in MathML: its amount or its concentration, in the model's units."""
        species, at_start = key
        if at_start:
            term = literal(self._initial(species)[0])
        else:
            count = Term(Name(mark_of(species).name, place=species.place))
            term = self.terms.scaled(count, 1 / self.amounts.substance(species).factor, species)
        if not (compartment := self._scaling(key)):
            return term
        operator = "/" if self._is_concentration(species) else "*"
        return self.terms.apply(operator, species, term, self._size(compartment, at_start))

    def _scaling(self, key: _Key) -> Element | None:
        """The compartment whose size stands between what we have of a species and its symbol."""
        species, at_start = key
        have_concentration = at_start and self._initial(species)[1]
        differs = have_concentration != self._is_concentration(species)
        return self._compartment(species) if differs else None

    def varies(self, size: Element | None) -> bool:
        may_vary = size in self._rules or size in self._set_by_events
        return bool(size and may_vary and not isinstance(self.term(size).expr, Literal))

    def _divisor(self, species: Element) -> Element | None:
        return self._compartment(species) if self._is_concentration(species) else None

    def _is_concentration(self, species: Element) -> bool:
        compartment = self.find(species.get("compartment"), species, "compartment")
        is_point = compartment.number("spatialDimensions", "3") == 0 and not compartment.get("size")
        return not species.flag("hasOnlySubstanceUnits") and not is_point

    def _compartment(self, species: Element) -> Element:
        compartment = self.find(species.get("compartment"), species, "compartment")
        if own := species.get("spatialSizeUnits"):
            definitions = self.amounts.definitions
            if not definitions.agree(own, definitions.of_compartment(compartment), species):
                message = "spatialSizeUnits that differ from the compartment's are not supported"
                raise species.error(message)
        return compartment

    def _size(self, compartment: Element, at_start: bool) -> Term:
        size = self._resolve(_Key(compartment, at_start))
        if isinstance(size.expr, Literal) and size.expr.value <= 0:
            raise compartment.error(f"the size of '{compartment.id}' must be positive")
        return size

    def _is_given(self, element: Element) -> bool:
        return (
            element.tag in ("parameter", "compartment")
            and element.id in self._given
            and element not in self._rules
            and mark_of(element).role is Role.PLAIN
        )


def law_element(reaction: Element) -> Element:
    if not (law := reaction.child("kineticLaw")):
        raise reaction.error(f"the reaction '{reaction.id}' has no kinetic law")
    return law


def _declarations(model: Element) -> Iterator[Element]:
    for kind in ("FunctionDefinitions", "Compartments", "Species", "Parameters", "Reactions"):
        yield from model.listed(f"listOf{kind}")
    for reaction in model.listed("listOfReactions"):
        for reference in reaction.listed("listOfReactants") + reaction.listed("listOfProducts"):
            if reference.id:
                yield reference


def _local_parameters(element: Element) -> dict[str, Element]:
    found: dict[str, Element] = {}
    if law := element.child("kineticLaw"):
        for parameter in law.listed("listOfParameters") + law.listed("listOfLocalParameters"):
            if found.setdefault(parameter.id, parameter) is not parameter:
                raise parameter.error(f"the local parameter '{parameter.id}' is declared twice")
    return found


def _ranged(parameter: Element, value: Expr) -> Term:
    """With no minus sign, which would be taken for a reaction's other direction."""
    share = Share.of(parameter.id)
    low, high = (
        Fraction(constant_value(with_shares(value, {share.name: end}), Scope(), "a range"))
        for end in (ZERO, ONE)
    )
    if parameter.tag != "parameter" or low < 0:
        raise parameter.error("in SBML only a parameter takes a range, and not below 0")
    return Term(Apply("+", (Literal(low), Apply("*", (Literal(high - low), share)))), 5, 2)


def _value(term: Term, at: Element) -> Fraction:
    what = f"'{at.id}'" if at.id else f"the stoichiometry of {at.get('species')}"
    try:
        value = evaluate_constant(term.expr, what)
    except InputError as error:
        raise at.error(error.message) from None
    return value if isinstance(value, Fraction) else Fraction(value)
