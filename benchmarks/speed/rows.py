"""What a benchmark finds."""

import os
import platform
import re
import statistics
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    peer: str = ""
    ratio: str = ""
    on_one_core: str = ""


def compared(work: str, ours: Callable[[], float], peer: Callable[[], float], rounds: int) -> Row:
    """Each side returns the seconds that it took. They take turns, so both meet the same noise."""
    mine, theirs = zip(*[(ours(), peer()) for _ in range(rounds)], strict=True)
    return timings(work, mine, theirs)


def timings(
    work: str, ours: Sequence[float], peer: Sequence[float], on_one_core: Sequence[float] = ()
) -> Row:
    mine, theirs = (seconds(statistics.median(times)) for times in (ours, peer))
    return Row(
        work, mine, theirs, ratio(ours, peer), ratio(on_one_core, peer) if on_one_core else ""
    )


def ratio(ours: Sequence[float], peer: Sequence[float]) -> str:
    """The peer's figure over ours: the median of the rounds, then the least and the greatest."""
    each = [theirs / mine for mine, theirs in zip(ours, peer, strict=True)]
    middle, least, most = (_digits(pick(each)) for pick in (statistics.median, min, max))
    return f"{middle} × ({least} to {most})" if len(each) > 1 else f"{middle} ×"


def _digits(number: float) -> str:
    return f"{number:.0f}" if number > 20 else f"{number:.1f}" if number > 2 else f"{number:.2f}"


def seconds(time: float) -> str:
    if time < 0.1:
        return f"{time * 1000:.0f} ms"
    return f"{time:.2f} s" if time < 10 else f"{time:.1f} s"


def table(headings: Sequence[str], lines: Sequence[Sequence[object]]) -> str:
    cells = [headings, ["---"] * len(headings), *lines]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in cells)


def machine() -> str:
    processor = platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    memory = psutil.virtual_memory().total / 2**30
    return f"{os.cpu_count()} cores ({processor}) with {memory:.0f} GB"


def require(is_same: bool, what: str) -> None:
    if not is_same:
        raise SystemExit(f"the answers differ: {what}")
