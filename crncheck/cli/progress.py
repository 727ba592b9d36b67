"""One line of progress on standard error, for long work on a terminal."""

import sys
import time
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from ctmc.jit.kernels import COMPILING

if TYPE_CHECKING:
    from rich.progress import Progress

_PATIENCE = 0.7  # seconds before it appears


class ProgressLine(AbstractContextManager["ProgressLine"]):
    """The worker only notes where it is. The supervisor draws."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._latest: tuple[str, int, int | None] = "Reading", 0, None
        self._display: Progress | None = None

    def note(self, task: str, done: int, total: int | None) -> None:
        self._latest = task, done, total

    def draw(self) -> None:
        elapsed = time.monotonic() - self._started
        if elapsed < _PATIENCE or not sys.stderr.isatty():
            return
        if self._display is None:
            self._display = _new_display()
            self._display.start()
        task, done, total = self._latest
        count = f"{done:,} of {total:,}" if total else f"{done:,}" if done else ""
        shown = self._display.tasks[0]
        shown.description, shown.completed, shown.total = task, done, total
        shown.fields["detail"] = f"{count}  {elapsed:.0f} s"
        if COMPILING.locked():
            shown.description, shown.total = "Compiling kernels, on first use only", None
            shown.fields["detail"] = f"{elapsed:.0f} s"
        self._display.refresh()

    def __exit__(self, *_: object) -> None:
        if self._display:
            self._display.stop()


def _new_display() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    display = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[detail]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    display.add_task("", detail="")
    return display
