"""The paper's monitored system, the three-phase oscillator, and its recovery."""

from fractions import Fraction

from crncheck.watchdog.parts import absence_detector, threshold_filter, watchdog_timer
from ctmc import InputError, Network, Reaction, compose
from ctmc.expr.exact import Number, as_fraction

_HEALTHY = "A > 0 & B > 0 & C > 0 & (A-B)*(A-B) + (B-C)*(B-C) + (C-A)*(C-A) > 0.1*N*N"


def oscillator(a: int = 800, b: int = 100, c: int = 100, *, gate: Number = 50) -> Network:
    """The three-phase oscillator, in which A, B and C take turns to prevail. H is its heartbeat.

    Parameters
    ----------
    a, b, c
        The starting counts.
    gate
        How fast C removes H, so that H builds up only while C is low. With 0 it is as the paper
        prints it, and makes the most H at equilibrium, where it has failed.

    Returns
    -------
    Network
        Its label `healthy` says that no phase has died out, and that they are far from equal.

    Examples
    --------
    >>> import csl
    >>> from crncheck import watchdog
    >>> [csl.check(watchdog.oscillator(a, 2, 2), "healthy").verdict for a in (16, 2)]
    ['holds', 'fails']
    """
    start = Network(initial={"A": a, "B": b, "C": c})
    if not (total := sum(start.initial.values())):
        raise InputError("the oscillator needs some molecules")
    k = Fraction(1, total)
    reactions = [
        Reaction("A + B", "2 B + H", k),
        Reaction("B + C", "2 C", k),
        Reaction("C + A", "2 A", k),
        Reaction("H", ""),
        Reaction("H + C", "C", k * as_fraction(gate, "the gate")),
    ]
    return Network(
        [reaction for reaction in reactions if reaction.k],
        initial=start.initial,
        constants={"A0": a, "B0": b, "C0": c, "N": total},
        labels={"healthy": _HEALTHY},
    )


def recovery(slow: Number = 0.001, fast: Number = 0.3) -> Network:
    """Reactions by which the alarm D turns the oscillator's phases into each other.

    Parameters
    ----------
    slow, fast
        The constant of two of them, and that of the third, which upsets the equilibrium.

    Returns
    -------
    Network
        To compose with an oscillator and a watchdog.

    Examples
    --------
    >>> from crncheck import watchdog
    >>> str(watchdog.recovery().reactions[0])
    'D + A -> D + B'
    """
    return Network(
        [
            Reaction("D + A", "D + B", slow),
            Reaction("D + B", "D + C", slow),
            Reaction("D + C", "D + A", fast),
        ]
    )


def self_restarting(a: int = 800, b: int = 100, c: int = 100) -> Network:
    """The oscillator, a watchdog and the recovery reactions: the example `recovery`.

    Parameters
    ----------
    a, b, c
        The oscillator's starting counts.

    Returns
    -------
    Network
        With the labels `healthy` and `Alarm`.

    Examples
    --------
    >>> from crncheck import watchdog
    >>> list(watchdog.self_restarting().labels)
    ['healthy', 'Alarm']
    """
    monitored = oscillator(a, b, c)
    detector = absence_detector(8, 0.06, Fraction(5, a + b + c), population=1000)
    threshold = threshold_filter(5, 0.05, 1, population=100)
    return compose(watchdog_timer(monitored, detector, threshold, {"Alarm": "D >= 3"}), recovery())
