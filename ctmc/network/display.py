"""A network as tables, for notebooks and pages."""

from collections.abc import Iterator
from fractions import Fraction

from ctmc.display import Table, View, view, warnings_table
from ctmc.expr.printer import show, show_number
from ctmc.expr.syntax import Expr, Literal, Value
from ctmc.expr.units import Quantity
from ctmc.network.network import Network
from ctmc.network.reaction import MAX_COUNT
from ctmc.network.units import (
    amount_text,
    constant_text,
    event_text,
    rate_text,
    volume_text,
    with_units,
)

_NOTEBOOK_ROWS = 60


def network_tables(network: Network, most: int | None = None) -> list[Table]:
    """Its reactions, species, events, labels, formulas, rewards and constants, if it has any."""

    def shown(expr: Expr) -> str:
        return show(with_units(network, expr, digits=6))

    reactions = [(reaction, rate_text(network, reaction)) for reaction in network.reactions]
    species = [_species_row(network, name, count) for name, count in network.exact_start.items()]

    def constant(value: Value) -> str:
        if isinstance(value, Quantity):
            return constant_text(network.units, value)
        return shown(Literal(value))

    settings = [(name, constant(value)) for name, value in network.constants.items()]
    settings += [(name, show_number(value)) for name, value in network.variables.items()]
    if any(reaction.rate is None for reaction in network.reactions):
        settings += [("volume", volume_text(network)), ("kinetics", network.kinetics)]
    events = [event_text(event, shown) for event in network.events]
    step, amount = ("command", "variable") if network.ranges else ("reaction", "species")
    tables = [
        Table((step, "speed"), reactions, most),
        Table((amount, "at the start", ""), species, most),
        Table(("event", "sets"), events, most),
        Table(("label", "holds if"), [(n, shown(e)) for n, e in network.labels.items()], most),
        Table(("formula", "is"), [(n, shown(e)) for n, e in network.formulas.items()], most),
        Table(("reward", "earns", "for each"), list(_reward_rows(network)), most),
        Table(("constant", "value"), settings, most),
    ]
    return [table for table in tables if table.rows]


def _species_row(network: Network, name: str, count: Fraction) -> tuple[str, str, str]:
    if values := network.ranges.get(name):
        if values.is_boolean:
            return name, "true" if count else "false", ""
        is_bounded = values.high < MAX_COUNT
        return name, f"{int(count):,}", f"from {values.low:,} to {values.high:,}" * is_bounded
    if name in network.fixed:
        return name, amount_text(network, count), "held constant"
    cap = f"at most {amount_text(network, network.caps[name])}" if name in network.caps else ""
    return name, amount_text(network, count), cap


def _reward_rows(network: Network) -> Iterator[tuple[str, str, str]]:
    for number, reward in enumerate(network.rewards, 1):
        name = reward.name or str(number)
        if show(reward.state) != "0" or not reward.firing:
            yield name, show(reward.state), "unit of time"
        for action, value in reward.firing.items():
            yield name, show(value), f"firing of [{action}]"


@view.register
def _network_view(network: Network) -> View:
    yield repr(network).strip("<>")
    yield warnings_table(network.warnings)
    yield from network_tables(network, _NOTEBOOK_ROWS)
