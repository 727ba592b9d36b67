"""Exact simulation beside rebop and batss, on one thread.

The peers do not count events, so both sides simulate the same stretch of time, which is chosen to
hold so many of ours. First, the script fails unless their mean counts over short runs agree.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

import batss
import numpy as np
import rebop

import ctmc
from benchmarks.speed import networks
from benchmarks.speed.rows import Row, compared, require
from ctmc.jit.kernels import Floats
from ctmc.network.kinetics import mass_action_constant

LONG, SHORT = 10**8, 10**4  # events in a run
_SHORT_RUNS, _RUNS_TO_AGREE = 1000, 30
_PART = 0.003  # of a long run on 1,000 reactions, all of which would take rebop many minutes

Peer = Callable[[float, int], list[int]]  # from an end and a seed to the last counts


def rows(seed: int, rounds: int) -> Iterator[Row]:
    random = np.random.default_rng(seed)
    small = {
        "the oscillator, 10^5 molecules": networks.oscillator(random),
        "Lotka-Volterra, 10^5 molecules": networks.lotka_volterra(random),
        "SIR, 10^8 molecules": networks.sir(random),
        "dimerisation, 30 molecules": networks.dimerisation(random),
        "Vilar's oscillator": networks.vilar(random),
    }
    large = {
        "a chain of 1,000 reactions": networks.chain(random),
        "1,000 random reactions": networks.sparse(random),
        "1,000 reactions of one enzyme": networks.hub(random),
    }
    for name, network in (small | large).items():
        work, peer = f"10^8 events of {name} (rebop)", _faster_rebop(network)
        yield _row(work, network, peer, rounds, LONG, part=_PART if name in large else 1)
    for name, network in {
        "the oscillator, 10^4 molecules": networks.oscillator(random, 10**4),
        "approximate majority, 10^4 molecules": networks.majority(random, 10**4),
    }.items():
        work = f"1,000 runs of 10^4 events of {name} (rebop)"
        yield _row(work, network, _faster_rebop(network), rounds, SHORT, runs=_SHORT_RUNS)
    for name, network in {
        "Lotka-Volterra": networks.lotka_volterra(random, 1e8),
        "approximate majority": networks.majority(random, 1e8),
    }.items():
        work = f"10^8 events of {name}, 10^8 molecules (batss)"
        yield _row(work, network, in_batss(network), rounds, LONG)


def _row(
    work: str,
    network: ctmc.Network,
    peer: Peer,
    rounds: int,
    events: int,
    runs: int = 1,
    part: float = 1,
) -> Row:
    """If the pace is steady, the peer may run only a `part`, and is charged for all."""
    require(_means_agree(network, peer), work)
    end, seeds = time_for(network, round(part * events)) / part, count()
    return compared(
        work,
        lambda: _seconds(lambda: _ours(network, end, runs, next(seeds))),
        lambda: _seconds(lambda: [peer(part * end, next(seeds)) for _ in range(runs)]) / part,
        rounds,
    )


def _ours(network: ctmc.Network, end: float, runs: int = 1, seed: int = 0) -> ctmc.Simulation:
    return ctmc.simulate(network, end, 1, runs=runs, seed=seed, budget=ctmc.Budget(threads=1))


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def time_for(network: ctmc.Network, events: int) -> float:
    """In which a run has so many events, to within a tenth."""
    end, too_short, too_long = 1e-3, 0.0, np.inf
    for _ in range(100):
        share = max(_ours(network, end).events, 1) / events
        if 0.9 < share < 1.1:
            return end
        too_short, too_long = (end, too_long) if share < 1 else (too_short, end)
        end *= min(1 / share, 10)
        if not too_short < end < too_long:
            end = (too_short + too_long) / 2
    raise SystemExit(f"no run has {events:,} events")


def _means_agree(network: ctmc.Network, peer: Peer) -> bool:
    """Within six standard errors, since there may be a thousand species."""
    end = time_for(network, SHORT)
    ours = _ours(network, end, _RUNS_TO_AGREE)
    theirs: Floats = np.array([peer(end, seed) for seed in range(_RUNS_TO_AGREE)])
    assert ours.sd
    mean, sd = (np.array([of[s][-1] for s in network.species]) for of in (ours.mean, ours.sd))
    error = np.sqrt((sd**2 + theirs.var(axis=0, ddof=1)) / _RUNS_TO_AGREE)
    return bool((abs(mean - theirs.mean(axis=0)) <= 6 * error).all())


def _sides(network: ctmc.Network) -> Iterator[tuple[float, list[str], list[str]]]:
    for reaction in network.reactions:
        left, right = (
            [name for name, n in side.items() for _ in range(n)]
            for side in (reaction.reactants, reaction.products)
        )
        yield float(mass_action_constant(network, reaction)), left, right


def in_rebop(network: ctmc.Network, sparse: bool) -> Peer:
    system = rebop.Gillespie()
    for reaction in _sides(network):
        system.add_reaction(*reaction)

    core = system.gillespie  # its wrapper spends longer on xarray than on a short run
    core.set_init(network.start)

    def run(end: float, seed: int) -> list[int]:
        _, course = core.run(end, 1, params={}, seed=seed, sparse=sparse, var_names=None)
        return [course[name][-1] for name in network.species]

    return run


def _faster_rebop(network: ctmc.Network) -> Peer:
    end = time_for(network, min(SHORT, 200_000 // len(network.reactions)))
    modes = [in_rebop(network, sparse) for sparse in (False, True)]
    return min(modes, key=lambda run: min(_seconds(partial(run, end, seed)) for seed in range(3)))


def in_batss(network: ctmc.Network) -> Peer:
    species = {name: batss.Specie(name) for name in network.species}

    def side(names: list[str]) -> batss.crn.Expression:
        return batss.crn.Expression([species[name] for name in names])

    reactions = [batss.Reaction(side(left), side(right), k) for k, left, right in _sides(network)]

    def run(end: float, seed: int) -> list[int]:
        start = {species[name]: n for name, n in network.start.items()}
        simulation = batss.Simulation(start, reactions, volume=1, seed=seed)
        simulation.run(end, end, end, timer=False)
        return [simulation.config_dict.get(each, 0) for each in species.values()]

    return run
