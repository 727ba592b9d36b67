"""Networks of mass action to simulate. Each rate constant is drawn from 0.7 to 1.4 times its usual
value. At its default size, each network lasts for 10^8 events.
"""

from collections.abc import Iterable, Mapping

from numpy.random import Generator

import ctmc

Reactions = Iterable[tuple[str, float]]


def _drawn(random: Generator, reactions: Reactions, start: Mapping[str, float]) -> ctmc.Network:
    lines = [f"{text} [k = {k * 2 ** random.uniform(-0.5, 0.5):.4g}]" for text, k in reactions]
    return ctmc.parse("\n".join([*lines, *(f"{s} @initial {round(n)}" for s, n in start.items())]))


def with_drawn_rates(network: ctmc.Network, random: Generator, most: float) -> ctmc.Network:
    """Each rate constant is off by its own factor, up or down, of at `most` so much."""
    drawn = [
        ctmc.Reaction(r.reactants, r.products, round(float(r.k) * most ** random.uniform(-1, 1), 5))
        for r in network.reactions
    ]
    return network.replaced(reactions=drawn)


def oscillator(random: Generator, n: float = 1e5) -> ctmc.Network:
    cycle = [("A + B -> 2 B + H", 1 / n), ("B + C -> 2 C", 1 / n), ("C + A -> 2 A", 1 / n)]
    heartbeat = [("H ->", 1), ("H + C -> C", 50 / n)]
    return _drawn(random, cycle + heartbeat, {"A": 0.6 * n, "B": 0.2 * n, "C": 0.2 * n})


def lotka_volterra(random: Generator, n: float = 1e5) -> ctmc.Network:
    reactions = [("R -> 2 R", 1), ("R + F -> 2 F", 2 / n), ("F ->", 1)]
    return _drawn(random, reactions, {"R": n / 2, "F": n / 2})


def sir(random: Generator, n: float = 1e8) -> ctmc.Network:
    return _drawn(random, [("S + I -> 2 I", 4 / n), ("I -> R", 1)], {"S": 0.999 * n, "I": n / 1000})


def majority(random: Generator, n: float = 1e8) -> ctmc.Network:
    texts = "X + Y -> X + B", "X + Y -> Y + B", "X + B -> 2 X", "Y + B -> 2 Y"
    return _drawn(random, [(text, 1 / n) for text in texts], {"X": 0.51 * n, "Y": 0.49 * n})


def dimerisation(random: Generator) -> ctmc.Network:
    """Of a few dozen molecules, so that every event moves the rates."""
    reactions = [("-> P", 10), ("P ->", 1), ("2 P -> D", 0.1), ("D -> 2 P", 1)]
    return _drawn(random, reactions, {"P": 10, "D": 10})


def vilar(random: Generator) -> ctmc.Network:
    """The circadian clock of Vilar, Kueh, Barkai and Leibler, which has one copy of each gene."""
    reactions = [
        *[("Da + A -> Ba", 1), ("Ba -> Da + A", 50), ("Dr + A -> Br", 1), ("Br -> Dr + A", 100)],
        *[("Da -> Da + Ma", 50), ("Ba -> Ba + Ma", 500), ("Ma -> Ma + A", 50), ("Ma ->", 10)],
        *[("Dr -> Dr + Mr", 0.01), ("Br -> Br + Mr", 50), ("Mr -> Mr + R", 5), ("Mr ->", 0.5)],
        *[("A + R -> C", 2), ("C -> R", 1), ("A ->", 1), ("R ->", 0.2)],
    ]
    return _drawn(random, reactions, {"Da": 1, "Dr": 1})


def _each(species: int, count: float) -> dict[str, float]:
    return {f"S{i}": count for i in range(species)}


def chain(random: Generator, count: float = 10) -> ctmc.Network:
    """Of 1,000 reactions, closed to a ring."""
    reactions = [(f"S{i} -> S{(i + 1) % 1000}", 1) for i in range(1000)]
    return _drawn(random, reactions, _each(1000, count))


def sparse(random: Generator, count: float = 100) -> ctmc.Network:
    """500 reversible reactions among 500 species, each of one or two molecules to as many."""
    reactions = []
    for first, order in enumerate(random.integers(1, 3, 500)):
        others = first + 1 + random.choice(499, 2 * order - 1, replace=False)
        names = [f"S{i % 500}" for i in (first, *others)]
        left, right, k = (
            " + ".join(names[:order]),
            " + ".join(names[order:]),
            count ** (1.0 - order),
        )
        reactions += [(f"{left} -> {right}", k), (f"{right} -> {left}", k)]
    return _drawn(random, reactions, _each(500, count))


def hub(random: Generator, count: float = 100) -> ctmc.Network:
    """One enzyme binds 500 substrates, so that each of 1,000 reactions changes its count."""
    binding = [(f"E + S{i} -> C{i}", 1 / count) for i in range(500)]
    release = [(f"C{i} -> E + S{(i + 1) % 500}", 1) for i in range(500)]
    start = _each(500, count) | {f"C{i}": count for i in range(500)} | {"E": count}
    return _drawn(random, binding + release, start)
