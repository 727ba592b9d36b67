"""The text of a report, which a notebook can show."""

import html
from pathlib import Path
from typing import Any

from crncheck.writing import write_whole
from ctmc.source import FilePath


class Page(str):
    """A report: a `str` with a whole HTML document, which a notebook shows in a frame.

    Examples
    --------
    >>> from crncheck import report
    >>> report.Page("<!doctype html><p>It holds.").endswith("holds.")
    True
    """

    __slots__ = ()

    def save(self, path: FilePath) -> None:
        """Write it to a file, whole or not at all.

        Parameters
        ----------
        path
            Any missing folders are made.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> from crncheck import report
        >>> report.Page("<!doctype html><p>It holds.").save("report.html")
        """
        write_whole(Path(path), self)

    def _repr_html_(self) -> str:
        """In a frame, so that its styles and the notebook's stay apart."""
        frame = 'sandbox="allow-scripts" style="width:100%;height:40em;border:1px solid #ccc"'
        return f'<iframe title="report" {frame} srcdoc="{html.escape(self)}"></iframe>'

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(f"<a report of {len(self):,} characters of HTML>")
