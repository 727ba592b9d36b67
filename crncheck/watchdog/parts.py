"""The parts of the watchdog, as networks that `ctmc.compose` puts together.

A ladder of height k has the rungs 0 to k, and all its molecules start on rung 0.
"""

from collections.abc import Mapping
from itertools import pairwise
from numbers import Integral

from ctmc import InputError, Network, Reaction, compose
from ctmc.expr.exact import Number


def unary_ladder(
    height: int, up: Number = 1, reset: Number = 1, *, population: int = 1, name: str = "X"
) -> Network:
    """A ladder whose molecules climb and fall by themselves.

    Parameters
    ----------
    height
        The number of rungs above rung 0.
    up, reset
        The rates at which a molecule climbs a rung, and falls to rung 0.
    population
        The number of molecules, which start on rung 0.
    name
        What the rungs' names begin with.

    Returns
    -------
    Network
        With a species for each rung.

    Examples
    --------
    >>> from crncheck import watchdog
    >>> watchdog.unary_ladder(2, population=5).start
    {'X0': 5, 'X1': 0, 'X2': 0}
    """
    return _ladder(_rungs(name, height), up, reset, population, [], [])


def catalysed_ladder(
    height: int,
    up: Number = 1,
    reset: Number = 1,
    *,
    population: int = 1,
    name: str = "X",
    up_catalyst: str = "U",
    reset_catalyst: str = "R",
    up_count: int | None = 1,
    reset_count: int | None = 1,
    top: str | None = None,
) -> Network:
    """A ladder whose climbs and falls need catalysts.

    Parameters
    ----------
    height, population, name
        As for `unary_ladder`.
    up, reset
        The constants of a climb and of a fall.
    up_catalyst, reset_catalyst
        Their names.
    up_count, reset_count
        Their counts. None leaves that to another part.
    top
        Another name for the top rung.

    Returns
    -------
    Network
        With a species for each rung and catalyst.

    Examples
    --------
    >>> from crncheck import watchdog
    >>> [str(reaction) for reaction in watchdog.catalysed_ladder(1).reactions]
    ['X0 + U -> X1 + U', 'X1 + R -> X0 + R']
    """
    rungs = _rungs(name, height)
    rungs[-1] = top or rungs[-1]
    if len({*rungs, up_catalyst, reset_catalyst}) < len(rungs) + 2:
        raise InputError("a ladder's rungs and catalysts need names that differ")
    counts = {up_catalyst: up_count, reset_catalyst: reset_count}
    catalysts = Network(initial={s: count for s, count in counts.items() if count is not None})
    return compose(
        _ladder(rungs, up, reset, population, [up_catalyst], [reset_catalyst]), catalysts
    )


def absence_detector(
    height: int, up: Number = 1, reset: Number = 1, *, population: int = 1, up_count: int = 1
) -> Network:
    """The ladder L0, L1, ..., Y. It climbs with U, and the heartbeat H resets it.

    Parameters
    ----------
    height, up, reset, population, up_count
        As for `catalysed_ladder`.

    Returns
    -------
    Network
        It leaves the count of H to another part.

    Examples
    --------
    >>> from crncheck import watchdog
    >>> [str(reaction) for reaction in watchdog.absence_detector(1).reactions]
    ['L0 + U -> Y + U', 'Y + H -> L0 + H']
    """
    return catalysed_ladder(
        height, up, reset, population=population, name="L", top="Y",
        up_count=up_count, reset_catalyst="H", reset_count=None,
    )  # fmt: skip


def threshold_filter(
    height: int, up: Number = 1, reset: Number = 1, *, population: int = 1, reset_count: int = 1
) -> Network:
    """The ladder T0, T1, ..., D. It climbs with Y, and R resets it. D is the alarm.

    Parameters
    ----------
    height, up, reset, population, reset_count
        As for `catalysed_ladder`.

    Returns
    -------
    Network
        It leaves the count of Y to another part.

    Examples
    --------
    >>> from crncheck import watchdog
    >>> [str(reaction) for reaction in watchdog.threshold_filter(1).reactions]
    ['T0 + Y -> D + Y', 'D + R -> T0 + R']
    """
    return catalysed_ladder(
        height, up, reset, population=population, name="T", top="D",
        up_catalyst="Y", up_count=None, reset_count=reset_count,
    )  # fmt: skip


def monitored_system(
    pulse: int = 4, beat_rate: Number = 0.5, failure_rate: Number = 0.01, decay: Number = 1
) -> Network:
    """A system S that sends pulses of H until it fails.

    Parameters
    ----------
    pulse
        The molecules in one. A pulse waits until the last one has decayed.
    beat_rate, failure_rate, decay
        The rates at which S beats, S fails, and a molecule of H decays.

    Returns
    -------
    Network
        Of S and H.

    Examples
    --------
    >>> import csl
    >>> from crncheck import watchdog
    >>> system = watchdog.monitored_system(failure_rate=0.01)
    >>> round(csl.check(system, 'R{"time"}=? [ F S=0 ]').value, 3)
    100.0
    """
    return Network(
        [
            Reaction("S", {"S": 1, "H": pulse}, beat_rate),
            Reaction("S", "", failure_rate),
            Reaction("H", "", decay),
        ],
        initial={"S": 1},
        caps={"H": pulse},
    )


def watchdog_timer(
    monitored: Network,
    detector: Network,
    threshold: Network,
    labels: Mapping[str, str] | None = None,
) -> Network:
    """Put a watchdog and what it watches in one vessel.

    Parameters
    ----------
    monitored
        A network whose heartbeat is called H.
    detector, threshold
        As from `absence_detector` and `threshold_filter`.
    labels
        Conditions on the species of any of them.

    Returns
    -------
    Network
        The three together.

    Examples
    --------
    >>> from crncheck import watchdog
    >>> ladders = watchdog.absence_detector(3), watchdog.threshold_filter(2)
    >>> watchdog.watchdog_timer(watchdog.monitored_system(), *ladders, {"Alarm": "D >= 1"})
    <Network of 11 species and 13 reactions>
    """
    if "H" not in monitored.species:
        raise InputError("the monitored system has no heartbeat; call that species H")
    whole = compose(monitored, detector, threshold)
    return whole.labelled(labels or {})


def _rungs(name: str, height: int) -> list[str]:
    if isinstance(height, bool) or not isinstance(height, Integral) or height < 1:
        raise InputError(f"a ladder's height must be a whole number from 1 up, not {height!r}")
    return [f"{name}{rung}" for rung in range(height + 1)]


def _ladder(
    rungs: list[str],
    up: Number,
    reset: Number,
    population: int,
    up_catalysts: list[str],
    reset_catalysts: list[str],
) -> Network:
    def move(start: str, end: str, catalysts: list[str], k: Number) -> Reaction:
        return Reaction(
            dict.fromkeys([start, *catalysts], 1), dict.fromkeys([end, *catalysts], 1), k
        )

    climbs = [move(lower, upper, up_catalysts, up) for lower, upper in pairwise(rungs)]
    falls = [move(rung, rungs[0], reset_catalysts, reset) for rung in rungs[1:]]
    return Network(climbs + falls, initial={rungs[0]: population})
