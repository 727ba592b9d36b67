"""The gates of Soloveichik et al. as a network of their own, with compiled rate constants.

With fuels at the amount C, and Q the fastest that a strand is displaced:

    A -> P        A + join -> trigger                  at k / (g C)
    A + B -> P    A + join <=> held + aux              at k / g, and back at Q
                  held + B -> trigger                  at Q
    either        trigger + fork -> P                  at Q, after a relay at Q if there is one

So for each free A, k / (g Q) more are held. Buffers bring the sum of k over the gates that hold
each species up to the same s. With g = 1 - s / Q, the share g of every species is then free, and
the free signals follow the formal rate equations, but for terms in 1 / C.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from functools import cached_property

from crncheck.dna.circuit import Circuit, Module, one_by_one
from crncheck.dna.schemes import compile_network
from crncheck.dna.schemes.soloveichik import holding
from ctmc import InputError, Network, Reaction
from ctmc.expr.constants import given_number
from ctmc.expr.exact import Number
from ctmc.expr.syntax import Apply, Literal
from ctmc.expr.units import Dimension
from ctmc.network import Event

DEFAULT_FUEL = "10 uM"
_FASTEST, _SLOWEST = 3_000_000, 1000  # /M/s
_DIGITS = Context(prec=12)


def implementation(
    network: Network, *, fuel: Number | str = DEFAULT_FUEL, leak: Number | str = 0
) -> Network:
    """The reactions of Soloveichik's molecules, as a network to check or simulate.

    Parameters
    ----------
    network
        Of mass action, with a volume and a unit of time.
    fuel
        What each fuel starts at. It is used up.
    leak
        The constant with which a join and its fork make products by themselves, such as "1 /M/s".

    Returns
    -------
    Network
        With the same names for its signals and labels. The signals start as they are a moment after
        mixing.

    Examples
    --------
    With plenty of fuel, B follows 10 (1 - exp(-t)) nM.

    >>> import ctmc
    >>> from crncheck import dna
    >>> tube = ctmc.parse_network("volume 1 uL; time h; A -> B [k = 1 /h]; A @initial 10 nM")
    >>> course = ctmc.simulate(dna.implementation(tube), times=[1], method="ode")
    >>> round(float(course.mean["B"][0] / tube.units.molecules_per_nM), 1)
    6.3
    """
    return Compiled.of(network, fuel).network(leak)


@dataclass(frozen=True)
class Compiled:
    """Amounts are in molecules, and constants are per pair of molecules and the model's time."""

    formal: Network
    circuit: Circuit
    fuel: Fraction
    per_molar_second: Fraction

    @staticmethod
    def of(network: Network, fuel: Number | str) -> "Compiled":
        if not (network.units and network.units.litres and network.units.time):
            raise InputError(
                "the gates' rates need a model in laboratory units; state a volume and a unit of "
                "time in it, as in 'volume 100 uL' and 'time h', and give its constants units"
            )
        circuit = compile_network(network, "soloveichik", fuel=fuel)
        for module in circuit.modules:
            if sum(module.reaction.reactants.values()) > 2:
                message = f"no rate can be compiled for '{module}'; split it into steps of two"
                raise InputError(message, module.reaction.place)
        assert circuit.fuel
        compiled = Compiled(
            network, circuit, circuit.fuel, Fraction(network.units.value_of("1/M/s"))
        )
        compiled._refuse_too_fast()
        return compiled

    @property
    def fastest(self) -> Fraction:
        return _FASTEST * self.per_molar_second

    @cached_property
    def free_share(self) -> Fraction:
        """The share of each species that no gate holds."""
        reactions = [module.reaction for module in self.circuit.modules if module.fork]
        return 1 - max(holding(reactions).values(), default=Fraction(0)) / self.fastest

    def constant(self, module: Module) -> Fraction:
        """That of the join's first step, which its toehold must be tuned to."""
        return min(self._uncompensated(module) / self.free_share, self.fastest)

    def constant_back(self, module: Module) -> Fraction:
        """The fastest, but for a buffer that cannot bind fast enough: that lets go more slowly."""
        return self.fastest * self.constant(module) * self.free_share / self._uncompensated(module)

    def notes(self) -> Iterator[str]:
        if self.free_share < 1:
            yield (
                f"Gates hold {float(1 - self.free_share):.2%} of each signal, so pipette "
                f"{float(1 / self.free_share):.4g} times the network's amounts."
            )
        for module in self.circuit.modules:
            if (needed := self.constant(module) / self.per_molar_second) < _SLOWEST:
                factor = _rounded_up(_SLOWEST / needed)
                is_paired = len(one_by_one(module.reaction.reactants)) == 2 or not module.fork
                other = "amounts and fuel" if is_paired else "fuel"
                yield (
                    f"'{module}' needs {float(needed):.3g} /M/s, below the usual {_SLOWEST:,}. Run "
                    f"the network {factor} times as fast, or use 1/{factor} of the {other}."
                )

    def network(self, leak: Number | str) -> Network:
        formal, units = self.formal, self.formal.units
        leaking = given_number("the leak", leak, units, Dimension(-1, -1))
        if leaking < 0:
            raise InputError("the leak cannot be negative")
        reactions = [
            Reaction(_side(left), _side(right), self._short(constant) * formal.volume)
            for number, module in enumerate(self.circuit.modules, 1)
            for left, right, constant in self._steps(module, number, leaking)
        ]
        amounts = dict(formal.exact_start)
        amounts |= {held: amounts[species] * share for held, (species, share) in self._held.items()}
        amounts |= {self._fresh(name): self.fuel for name in self.circuit.fuels.values()}
        return formal.replaced(
            reactions=reactions,
            amounts={name: a for name, a in amounts.items() if a or name in formal.species},
            initial={},
            fixed={},
            caps={},
            kinetics="falling",
            events=map(self._with_held, formal.events),
        )

    def _steps(
        self, module: Module, number: int, leak: Fraction
    ) -> Iterator[tuple[list[str], list[str], Fraction]]:
        join, *others = (self._fresh(self.circuit.fuels[fuel]) for fuel in module.fuels)
        held, trigger = self._fresh(f"held{number}"), self._fresh(f"trigger{number}")
        first, *second = one_by_one(module.reaction.reactants) or others[-1:]
        if second or not module.fork:
            yield [first, join], [held, others[-1]], self.constant(module)
            yield [held, others[-1]], [first, join], self.constant_back(module)
            if second:
                yield [held, *second], [trigger], self.fastest
        else:
            yield [first, join], [trigger], self.constant(module)
        if module.relay:
            relayed = self._fresh(f"relayed{number}")
            yield [trigger, others[1]], [relayed], self.fastest
            trigger = relayed
        if module.fork:
            yield [trigger, others[0]], one_by_one(module.reaction.products), self.fastest
            if leak:
                yield [join, others[0]], one_by_one(module.reaction.products), leak

    @cached_property
    def _held(self) -> Mapping[str, tuple[str, Fraction]]:
        """Each complex that holds a signal, with how much it holds for each free one."""
        return {
            self._fresh(f"held{number}"): (
                reactants[0],
                self._short(self.constant(m)) / self._short(self.constant_back(m)),
            )
            for number, m in enumerate(self.circuit.modules, 1)
            if len(reactants := one_by_one(m.reaction.reactants)) == 2 or not m.fork
        }

    def _with_held(self, event: Event) -> Event:
        shares = {
            held: Apply("*", (Literal(share), event.assignments[species]))
            for held, (species, share) in self._held.items()
            if species in event.assignments
        }
        return replace(event, assignments={**event.assignments, **shares})

    def _uncompensated(self, module: Module) -> Fraction:
        fuels_in_step = 2 - sum(module.reaction.reactants.values()) if module.fork else 0
        return module.reaction.k / self.fuel**fuels_in_step

    def _refuse_too_fast(self) -> None:
        if not (gates := [module for module in self.circuit.modules if module.fork]):
            return
        worst = max(gates, key=self._uncompensated)
        if (excess := self._uncompensated(worst) / self.fastest + 1 - self.free_share) > 1:
            factor, needed = _rounded_up(excess), self._uncompensated(worst) / self.per_molar_second
            raise InputError(
                f"DNA cannot reach the constant of '{worst}': it needs {float(needed):.3g} /M/s, "
                f"and more to make up for what gates hold, but the most is {_FASTEST:,}. Divide "
                f"every constant by {factor}, which takes {factor} times as long. Or use {factor} "
                f"times the amounts and `fuel`, and divide the constants in /M/s by {factor}",
                worst.reaction.place,
            )

    def _short(self, constant: Fraction) -> Fraction:
        """To twelve digits in /M/s, so that the file can be read."""
        value = constant / self.per_molar_second
        return Fraction(_DIGITS.divide(value.numerator, value.denominator)) * self.per_molar_second

    def _fresh(self, name: str) -> str:
        while self.formal.scope.has(name) or name in self.formal.labels:
            name += "_"
        return name


def _side(names: list[str]) -> dict[str, int]:
    return {name: names.count(name) for name in names}


def _rounded_up(number: Fraction) -> str:
    return f"{Context(2, ROUND_CEILING).divide(number.numerator, number.denominator):f}"
