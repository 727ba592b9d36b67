"""Property files, bound to a network."""

from collections.abc import Mapping
from dataclasses import replace

from csl.logic.binding import BUILT_IN_LABELS, is_plain, scope_of
from csl.logic.mistakes import refuse_doubtful_powers
from csl.logic.parser import PropertyFile
from csl.logic.warnings import ambiguous_names, ambiguous_references
from ctmc.errors import InputError, unintended
from ctmc.expr.binding import bind_labels, infer
from ctmc.expr.constants import Given, given_value, refuse_unused, resolve
from ctmc.expr.expansion import Expansion
from ctmc.expr.spans import given_range
from ctmc.expr.syntax import Expr, Label, Literal, Name, Node, Value, names, rewritten, walk
from ctmc.network import Network
from ctmc.network.warnings import warnings_of_labels


def bind_properties(written: PropertyFile, network: Network, given: Given) -> PropertyFile:
    """A given constant may be declared in the file or the network, or just used in a formula."""
    warnings = [*written.warnings, *ambiguous_references(written, network)]
    written = _written_out(written, network)
    if network.ranges:
        for formula in (*(p.formula for p in written.properties), *written.labels.values()):
            refuse_doubtful_powers(formula)
    declared = [constant.name for constant in written.constants]
    formulas = [*(p.formula for p in written.properties), *written.labels.values()]
    formulas += [constant.default for constant in written.constants if constant.default]
    used = {name for formula in formulas for name in names(formula)}
    free = sorted(used - {*network.species, *network.labels, *written.labels})
    for name in given.keys() & network.formulas.keys():  # as in an exported model
        if network.formulas[name] != Literal(given_value(name, given[name], network.units)):
            raise InputError(f"'{name}' is a formula of the model, and no constant to set")
    refuse_unused(given, dict.fromkeys([*network.constants, *declared, *free]))

    for name in [name for name in given if given_range(name, given[name])]:
        if not (network.uncertainty and name in network.uncertainty.names):
            raise InputError(f"'{name}' takes no range; that is for a constant of the model's file")
        given = {other: value for other, value in given.items() if other != name}
    values = {n: given_value(n, given[n], network.units) for n in given if n not in declared}
    refuse_other_values(network, values)
    for name, condition in written.labels.items():
        if name in network.labels:
            raise InputError(f"the network has a label '{name}' already", condition.place)
    scope = scope_of(network, values)
    scope = replace(
        scope,
        constants=resolve(written.constants, given, scope),
        labels=dict.fromkeys([*scope.labels, *written.labels]),
    )
    properties = [replace(p, formula=infer(p.formula, scope)[0]) for p in written.properties]
    warnings += ambiguous_names(formulas, network)
    labels = bind_labels(written.labels, scope)
    plain = {n: condition for n, condition in labels.items() if is_plain(condition, network)}
    warnings += warnings_of_labels(network, plain)
    return PropertyFile(properties, labels=labels, warnings=list(unintended(warnings)))


def refuse_other_values(network: Network, values: Mapping[str, Value]) -> None:
    """The network's constants are in its rates already, so another value would be half used."""
    for name, value in values.items():
        if network.constants.get(name, value) != value:
            raise InputError(f"'{name}' is a constant of the network; give it to ctmc.load_network")


def _written_out(written: PropertyFile, network: Network) -> PropertyFile:
    """With the file's formulas, and the properties that others refer to, put in."""
    texts = [*(p.formula for p in written.properties), *written.labels.values()]
    texts += written.formulas.values()
    quoted = {node.name for text in texts for node in walk(text) if isinstance(node, Label)}
    quoted -= {*network.labels, *written.labels, *BUILT_IN_LABELS}
    referred = [p for p in written.properties if p.name in quoted]
    if not (referred or written.formulas):
        return written
    taken = {*network.species, *network.constants, *network.formulas}
    for name, formula in written.formulas.items():
        if name in taken or any(name == constant.name for constant in written.constants):
            raise InputError(f"the name '{name}' is taken already", formula.place)
    definitions = dict(written.formulas)
    for named in referred:
        if definitions.setdefault(f'"{named.name}"', named.formula) is not named.formula:
            raise InputError(f"two properties are named '{named.name}'", named.formula.place)

    def as_name(node: Node) -> Node:
        if isinstance(node, Label) and f'"{node.name}"' in definitions:
            return Name(f'"{node.name}"', place=node.place)
        return node

    expansion = Expansion({name: rewritten(expr, as_name) for name, expr in definitions.items()})

    def whole(expr: Expr) -> Expr:
        return expansion.of(rewritten(expr, as_name))

    return PropertyFile(
        [replace(p, formula=whole(p.formula)) for p in written.properties],
        [replace(c, default=c.default and whole(c.default)) for c in written.constants],
        {name: whole(condition) for name, condition in written.labels.items()},
    )
