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


def timed(work: str, ours: float, peer: float) -> Row:
    return Row(work, seconds(ours), seconds(peer), f"{peer / ours:.1f} ×")


def compared(work: str, ours: Callable[[], float], peer: Callable[[], float], rounds: int) -> Row:
    """Each side returns the seconds that it took. They take turns, so both meet the same noise."""
    mine, theirs = zip(*[(ours(), peer()) for _ in range(rounds)], strict=True)
    return timings(work, mine, theirs)


def timings(work: str, ours: Sequence[float], peer: Sequence[float]) -> Row:
    mine, theirs = (seconds(statistics.median(times)) for times in (ours, peer))
    return Row(work, mine, theirs, ratio(ours, peer))


def ratio(ours: Sequence[float], peer: Sequence[float]) -> str:
    """The peer's figure over ours: the median of the rounds, then the least and the greatest."""
    each = [theirs / mine for mine, theirs in zip(ours, peer, strict=True)]
    return f"{statistics.median(each):.3g} × ({min(each):.3g} to {max(each):.3g})"


def seconds(time: float) -> str:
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
