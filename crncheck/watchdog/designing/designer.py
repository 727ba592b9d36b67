"""Searches on estimates, and returns only what a sound check then certifies."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import cached_property
from itertools import islice

import ctmc
import goals
from crncheck import dna
from crncheck.watchdog.designing import high_copy, low_copy
from crncheck.watchdog.designing.bench.order import Order, checked_order
from crncheck.watchdog.designing.bench.recipe import Recipe
from crncheck.watchdog.designing.blueprint import Blueprint, Plan
from crncheck.watchdog.designing.bounds import ROOT_VALUES, Bounds, Certificate, refined_risks
from crncheck.watchdog.designing.mechanism import mechanism_of
from crncheck.watchdog.designing.request import Given, Request, Span, checked_request
from crncheck.watchdog.trees import goal_tree
from ctmc import Budget, InputError, LimitError, Network
from ctmc.display import View, counted, view
from ctmc.expr.exact import Number
from ctmc.expr.printer import show_number
from ctmc.expr.spans import as_tolerance
from ctmc.expr.syntax import names
from ctmc.records import Record
from goals.values import Values, read_values, values_text

_WORK = 2e11  # for a check, as `low_copy` estimates it: some twenty seconds. Twice that, at need.
_RANGE = Fraction(10**130)  # a rate times a time times a count must fit a double
_MOST_DETECTORS = 12
_MOST_TRIES = 6  # of the bounds, for one order
_LABORATORY = 10**9  # the population, if none is given and no small one will do


@dataclass(frozen=True)
class Design(Record):
    """A certified watchdog. `design` makes one.

    Attributes
    ----------
    blueprint
        Its heights, populations and rates. Its `text` is the .crn file.
    values
        Those of the goal tree's parameters.
    evidence
        What certified it: a `goals.Verification` or a `Certificate`.

    Examples
    --------
    >>> from crncheck import watchdog
    >>> design = watchdog.design(10, 40, 0.05, 0.05, 4, population=10**6)
    >>> design.certified, design.method, design.values["u"]
    ('root', 'bounds', Fraction(10, 1))
    """

    blueprint: Blueprint | Recipe
    values: Mapping[str, Fraction]
    evidence: goals.Verification | Certificate

    @property
    def certified(self) -> str:
        """What holds: the whole "tree", or its "root" alone."""
        plan = self.blueprint
        return "tree" if isinstance(plan, Blueprint) and plan.low is not None else "root"

    @property
    def method(self) -> str:
        """How that is known: by the "explicit" engine, or by "bounds"."""
        return "bounds" if isinstance(self.evidence, Certificate) else "explicit"

    @cached_property
    def network(self) -> Network:
        """The watchdog, with a monitored system."""
        return ctmc.parse(self.blueprint.text)

    @property
    def values_text(self) -> str:
        """The values as the text of a TOML file."""
        return values_text(self.values, goal_tree().parameters, self.network.units)

    def _data(self) -> dict[str, object]:
        plan, (scheme, own, whole) = self.blueprint, _dna_costs(self)
        data = self.evidence.to_dict() | {
            "certified": self.certified,
            "method": self.method,
            "reactions": plan.reactions,
            "detector": {"height": plan.detector_height, "population": plan.detectors},
            "filter": {
                "height": plan.filter_height,
                "population": plan.filters,
                "threshold": plan.threshold,
            },
            "dna": {**asdict(own), "scheme": scheme, "with_monitored_system": whole},
        }
        if isinstance(plan, Recipe):
            data |= {"amounts": plan.amounts, "alarm_level": plan.level}
        return data


@view.register
def _design_view(design: Design) -> View:
    yield from design_sentences(design)
    yield from view(design.evidence)


def design_sentences(design: Design) -> Iterator[str]:
    plan, (_, own, whole) = design.blueprint, _dna_costs(design)
    detector = f"It has {plan.reactions} reactions: a detector of height {plan.detector_height}"
    filter_ = f"a filter of height {plan.filter_height}"
    if isinstance(plan, Blueprint):
        molecules = counted(plan.detectors, "molecule")
        yield f"{detector} with {molecules}, and {filter_} with {plan.filters:,}."
    else:
        amounts = (f"{name} at {show_number(amount)} nM" for name, amount in plan.amounts.items())
        yield f"{detector}, and {filter_}."
        yield f"Mix {', '.join(amounts)}. The alarm is D at {show_number(plan.level)} nM or more."
        yield f"A heartbeat must decay at {show_number(plan.decay)} /{plan.order.units.time}."
    yield f"In DNA: {own}" + (f"; with the monitored system, {whole}." if whole else ".")


def _dna_costs(design: Design) -> tuple[str, dna.Cost, dna.Cost | None]:
    """The scheme, and its cost for the watchdog, whose reactions come last, and for the whole."""
    network, plan = design.network, design.blueprint
    scheme = "soloveichik" if isinstance(plan, Recipe) else "chen"
    reactions = network.reactions[-plan.reactions :]
    ladders = Network(reactions, volume=network.volume, units=network.units)
    own = dna.compile_network(ladders, scheme).cost
    try:
        return scheme, own, dna.compile_network(network, scheme).cost
    except InputError:  # a pulse may be too large for one gate
        return scheme, own, None


def design(
    min_delay: Given,
    max_delay: Given,
    early: Number,
    late: Number,
    pulse: Span,
    *,
    population: int | None = None,
    beat_rate: Number | None = None,
    decay: Given | None = None,
    volume: Given | None = None,
    rate: Given | None = None,
    tolerance: Given | None = None,
    amounts: Span | None = None,
    budget: Budget | None = None,
) -> Design:
    """Design a watchdog for a client's deadlines and errors, and certify it.

    Parameters
    ----------
    min_delay, max_delay
        No alarm for the first after a heartbeat, and an alarm after the second in silence.
    early, late
        The allowed probabilities of an early and of a late alarm.
    pulse
        The size of a heartbeat, or its least and its greatest.
    population, beat_rate
        Without units: the number of detector molecules, and the rate of heartbeats.
    decay
        The rate at which a heartbeat molecule decays, if it is not for the designer to choose.
    volume, rate
        With these, the design is for the bench: each step of its ladders has the constant `rate`,
        and times, amounts and rates are text with units.
    tolerance
        For the bench: how far each reaction's rate may be off, such as "10%".
    amounts
        For the bench: the least and the most to pipette, by default 1 nM and 1 µM.
    budget
        Limits on the work. By default, all cores and the memory that is free.

    Returns
    -------
    Design
        Only one that a sound check has passed.

    Raises
    ------
    LimitError
        If nothing is found. It tells of the nearest miss, and what to relax.

    Examples
    --------
    >>> from crncheck import watchdog
    >>> design = watchdog.design(10, 40, early=0.05, late=0.05, pulse=4, population=10**6)
    >>> design.evidence.verdict
    'holds'
    """
    budget = budget or Budget()
    has_units = "M" in str(pulse)
    if has_units or any(setting is not None for setting in (volume, rate, tolerance, amounts)):
        if population is not None or beat_rate is not None:
            raise InputError("a design in units takes no `population` or `beat_rate`")
        order = checked_order(
            min_delay, max_delay, early, late, pulse,
            volume=volume, rate=rate, tolerance=tolerance, amounts=amounts, decay=decay,
        )  # fmt: skip
        return _for_the_bench(order, budget)
    request = checked_request(
        min_delay, max_delay, early, late, pulse, population, beat_rate, decay
    )
    return _in_molecules(request, budget)


def _for_the_bench(order: Order, budget: Budget) -> Design:
    from crncheck.watchdog.designing.bench.relaxation import unmet  # SciPy is slow to import
    from crncheck.watchdog.designing.bench.search import Search

    def certificate_of(recipe: Recipe) -> Certificate:
        return certify(ctmc.parse(recipe.text), recipe.values, tolerance=recipe.order.tolerance)

    search = Search(order, budget)
    for recipe in islice(search.recipes(), _MOST_TRIES):
        if (certificate := certificate_of(recipe)).verdict == "holds":
            return Design(recipe, recipe.values, certificate)
    raise unmet(search, lambda recipe: certificate_of(recipe).verdict == "holds")


def _in_molecules(request: Request, budget: Budget) -> Design:
    misses: list[str] = []
    for attempt in low_copy.attempts(request):
        goal = None if attempt.scope == "tree" else "root"
        for plan in _tall_plans(request, attempt, misses):
            network = ctmc.parse(plan.blueprint.text)
            try:
                found = goals.verify(goal_tree(), network, plan.values, goal=goal, budget=budget)
            except LimitError as error:
                misses.append(f"{_described(plan)} could not be checked: {error.message}")
                continue
            if found.verdict == "holds":
                return Design(plan.blueprint, plan.values, found)
            if budget.expired():
                raise budget.out_of_time()
            misses.append(f"{_described(plan)} did not pass the check")

    nearest = None
    for tuned in high_copy.candidates(request, request.population or _LABORATORY, budget):
        certificate = _coarse_certificate(tuned.plan)
        if certificate.verdict == "holds":
            return Design(tuned.plan.blueprint, tuned.plan.values, certificate)
        nearest = max(nearest or tuned, tuned, key=lambda one: one.room)
    assert nearest
    raise _nothing_found(request, nearest, misses)


def certify(network: Network, values: Values, *, tolerance: Given = 0) -> Certificate:
    """Bound the root goal of a watchdog of two ladders, whatever their heights and amounts.

    Parameters
    ----------
    network
        Of the shape that `design` gives.
    values
        Those of the root goal at least, as a mapping or the path of a TOML file.
    tolerance
        How far each reaction's rate may be off, by its own factor, such as "10%".

    Returns
    -------
    Certificate
        With each constraint of the tree whose parameters all have values.

    Raises
    ------
    InputError
        If the network has another shape, or a constant with a range.

    Examples
    --------
    >>> from crncheck import watchdog
    >>> design = watchdog.design(10, 40, 0.05, 0.05, 4, population=10**6)
    >>> watchdog.certify(design.network, design.values).verdict
    'holds'
    """
    if network.uncertainty:
        raise InputError("a certificate takes no range on a constant; give a `tolerance` instead")
    tree, share = goal_tree(), as_tolerance(tolerance)
    exact = read_values(values, tree.parameters, ROOT_VALUES, network.units)
    plan = mechanism_of(network, share)
    if exact["wa"] > exact["v"]:
        raise InputError("wa is over v, so the time bound v - wa is negative")
    sizes = {name: exact[name] for name in ("u", "g")} | {"v - wa": exact["v"] - exact["wa"]}
    if is_for_the_bench := bool(network.units and network.units.litres):
        sizes["v"] = exact["v"]
    rates = ("up", "reset", "climb", "fall", "decay")
    for name, size in (*sizes.items(), *((n, end) for n in rates for end in getattr(plan, n))):
        if size and not 1 / _RANGE <= size <= _RANGE:
            raise InputError(f"the bounds need {name} to be 0, or from 1e-130 to 1e130")
    kept = {
        name: constraint.holds(exact)
        for name, constraint in tree.constraints.items()
        if names(constraint.condition).keys() <= exact.keys()
    }
    return Certificate(refined_risks(plan, exact, must_stay_on=is_for_the_bench), kept, share)


def _coarse_certificate(plan: Plan) -> Certificate:
    as_written = mechanism_of(ctmc.parse(plan.blueprint.text))
    return Certificate(Bounds(as_written).risks(plan.values, must_stay_on=False))


def _tall_plans(request: Request, attempt: low_copy.Attempt, misses: list[str]) -> Iterator[Plan]:
    """More detectors need fewer rungs, but more work. Each try is more cautious, and cheaper."""
    counts = [request.population] if request.population else range(1, _MOST_DETECTORS + 1)
    for caution in (1, 2, 3, 5):
        estimates = [low_copy.shortest(request, attempt, n, caution) for n in counts if n < 1000]
        affordable = [e for e in estimates if e.work <= 2 * _WORK / 2 ** (caution - 1)]
        if feasible := [estimate for estimate in affordable if estimate.miss < 1]:
            quick = _WORK / 2 ** (caution - 1) * attempt.quick
            yield min(
                feasible, key=lambda e: (max(e.work, quick), e.plan.blueprint.reactions, e.work)
            ).plan
        elif estimates and attempt.scope == "root" and caution == 1:
            best = min(estimates, key=lambda e: (max(e.miss, 1), e.work))
            late = f"is late with a probability of about {min(best.miss * request.delta, 1):.2g}"
            misses.append(
                f"{_described(best.plan)} {late if best.miss >= 1 else 'is too large to check'}"
            )


def _described(plan: Plan) -> str:
    height, population = plan.blueprint.detector_height, plan.blueprint.detectors
    return f"a ladder of height {height} and population {population:,}"


def _nothing_found(request: Request, nearest: high_copy.Tuned, misses: list[str]) -> LimitError:
    certificate = _coarse_certificate(nearest.plan)
    worst = max(certificate.risks, key=lambda risk: risk.bound / risk.allowed)
    relax = ["a longer `max_delay`", "a larger `early` or `late`", "a larger least `pulse`"]
    relax += ["a larger `population`"] * bool(request.population)
    relax += ["a faster `decay`"] * bool(request.decay)
    return LimitError(
        f"no design could be certified. The nearest miss is {_described(nearest.plan)}: its bound "
        f"on {worst.event} is {worst.bound:.2g}, where {float(worst.allowed):.2g} is allowed. "
        + "".join(f"On the explicit engine, {miss}. " for miss in misses[-1:])
        + f"Try {', or '.join(relax)}"
    )
