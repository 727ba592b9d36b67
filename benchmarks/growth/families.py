"""Networks by their number of molecules n and their height h, with their sizes in closed form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import comb

from crncheck import examples, watchdog
from ctmc import Network, Reaction

Size = tuple[int, int]  # states and transitions


@dataclass(frozen=True)
class Family:
    name: str
    network: Callable[[int, int], Network]
    size: Callable[[int, int], Size]
    formulas: str
    by_molecules: Sequence[tuple[int, int]]
    by_height: Sequence[tuple[int, int]] = ()
    is_timed: bool = True


def _ways(n: int, h: int) -> int:
    """To put n molecules on the rungs 0 to h. With n - 1, those where a given rung is taken."""
    return comb(n + h, h)


def _ladder_size(n: int, h: int) -> Size:
    return _ways(n, h), 2 * h * _ways(n - 1, h)


def _detector(n: int, h: int) -> Network:
    ladder = watchdog.absence_detector(h, population=n)
    return ladder.replaced(fixed={"H": 1})


def _filter(n: int, h: int) -> Network:
    ladder = watchdog.threshold_filter(h, population=n)
    return ladder.replaced(fixed={"Y": 1})


def _whole(n: int, h: int) -> Network:
    ladders = watchdog.absence_detector(h, population=n), watchdog.threshold_filter(h, population=n)
    return watchdog.watchdog_timer(watchdog.monitored_system(), *ladders)


def _whole_size(n: int, h: int) -> Size:
    ways, taken = _ways(n, h), _ways(n - 1, h)
    return 10 * ways**2, 14 * ways**2 + 28 * h * ways * taken + 10 * h * taken**2


def _scale(n: int, _: int) -> Network:
    return examples.network("scale", {"n": n})


def _scale_size(n: int, _: int) -> Size:
    a, b, fewer_a, fewer_b = _ways(n, 3), _ways(n, 5), _ways(n - 1, 3), _ways(n - 1, 5)
    return 11 * a * b, 20 * a * b + 63 * fewer_a * b + 55 * (a + fewer_a) * fewer_b


def _oscillator(n: int, _: int) -> Network:
    phases = [Reaction(f"{a} + {b}", f"2 {b}", 1 / n) for a, b in ("AB", "BC", "CA")]
    return Network(phases, initial={"A": n - 2, "B": 1, "C": 1})


def _oscillator_size(n: int, _: int) -> Size:
    return comb(n + 2, 2), 3 * comb(n, 2)


_LADDER = "With W(n) = C(n + h, h), it has W(n) states and 2h·W(n − 1) transitions."

FAMILIES = [
    Family(
        "Absence Detector",
        _detector,
        _ladder_size,
        f"One ladder, with H always present. {_LADDER}",
        [(n, 3) for n in (5, 10, 30, 100, 300)],
        [(10, h) for h in (2, 4, 8, 12, 16)],
    ),
    Family(
        "Threshold Filter",
        _filter,
        _ladder_size,
        "The same shape, with Y always present, and so the same closed forms.",
        [(n, 5) for n in (5, 10, 20, 40, 60)],
        [(20, h) for h in (2, 4, 6, 8)],
    ),
    Family(
        "Whole watchdog",
        _whole,
        _whole_size,
        "Both ladders have n molecules and the height h, and the monitored system has 10 states. "
        "That makes 10·W(n)² states and 14·W(n)² + 28h·W(n)·W(n − 1) + 10h·W(n − 1)² transitions.",
        [(n, 3) for n in (2, 5, 10, 15)],
        [(5, h) for h in (2, 4, 6, 8)],
    ),
    Family(
        "The example `scale`",
        _scale,
        _scale_size,
        "A watchdog of heights 3 and 5, with up to 10 H, has 11·C(n + 3, 3)·C(n + 5, 5) states. "
        'The paper reports "over 150,000" for 5 detectors and "over 9 million" for 10. '
        "It does not give its model, so the rows for 5 and 10 match it in size only. "
        "Its times are among the [benchmarks](benchmarks.md).",
        [(n, 0) for n in (2, 5, 7, 10)],
        is_timed=False,
    ),
    Family(
        "Oscillator",
        _oscillator,
        _oscillator_size,
        "Its three phases have C(n + 2, 2) states and 3·C(n, 2) transitions. "
        "A heartbeat capped at m multiplies the states by up to m + 1.",
        [(n, 0) for n in (10, 100, 1000, 4000)],
    ),
]
