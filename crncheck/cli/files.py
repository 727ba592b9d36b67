"""A command's output files."""

import csv
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from crncheck.writing import opened_whole, refuse_read_only
from crncheck.writing import write_whole as write_whole
from ctmc import InputError
from ctmc.display import spreadsheet_cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOT_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def check_outputs(*paths: str | None, inputs: Iterable[str | None] = ()) -> None:
    """Before long work: an output must be writable, and no folder, input or other output."""
    taken = [os.path.realpath(path) for path in inputs if path]
    for path in filter(None, paths):
        if Path(path).is_dir():
            raise InputError(f"{path}: this is a folder; name a file")
        if os.path.realpath(path) in taken and (Path(path).is_file() or not Path(path).exists()):
            raise InputError(f"{path}: this run uses that file already; name another")
        refuse_read_only(Path(path))
        folder = next(parent for parent in Path(path).absolute().parents if parent.exists())
        if not (Path(path).exists() or (folder.is_dir() and os.access(folder, os.W_OK))):
            raise InputError(f"{path}: cannot write it, as {folder} is no folder open to us")
        taken.append(os.path.realpath(path))


def plot_format(path: str) -> str:
    if (kind := Path(path).suffix.lower().lstrip(".") or "png") not in _PLOT_FORMATS:
        raise InputError(f"{path}: a plot's name must end in .png, .svg, .pdf or .jpg")
    return kind


def write_plot(path: str, figure: "Figure") -> None:
    figure.savefig(picture := io.BytesIO(), format=plot_format(path), dpi=130)
    write_whole(Path(path), picture.getvalue())


@contextmanager
def streamed(path: str | None) -> Iterator[TextIO | None]:
    """A text file that may be too long to hold in memory."""
    if not path:
        yield None
        return
    with opened_whole(Path(path)) as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
        yield text


def write_csv(path: str, rows: Iterable[Iterable[object]]) -> None:
    cells = (map(spreadsheet_cell, row) for row in rows)
    csv.writer(table := io.StringIO(), lineterminator="\n").writerows(cells)
    write_whole(Path(path), table.getvalue())
