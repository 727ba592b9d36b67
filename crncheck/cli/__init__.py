"""The `crncheck` command.

`options` declares each command, and `commands` has a module for each. No other package uses it.
"""

import gc
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from crncheck.cli.arguments import parse_arguments

__all__ = ["main"]

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command in this process.

    Parameters
    ----------
    argv
        The words after ``crncheck``. By default, those of this program.

    Returns
    -------
    int
        The exit status: 0 if all holds, 1 if something fails, 2 for bad input and 3 for unknown.

    Examples
    --------
    >>> import crncheck
    >>> from crncheck.cli import main
    >>> main(["--version"])  # doctest: +ELLIPSIS
    crncheck ...
    0
    """
    from crncheck.cli.output import deliver, refuse
    from crncheck.cli.supervisor import supervise
    from ctmc.errors import ModelWarning

    words = list(sys.argv[1:] if argv is None else argv)
    try:
        options = parse_arguments(words)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ModelWarning)  # the report has them
            report = supervise(options)
        return deliver(report, options.json)
    except SystemExit as leaving:  # after --help or --version
        return int(leaving.code or 0)
    except BrokenPipeError:
        raise
    except Exception as error:
        return refuse(error, "--json" in words)


def run() -> NoReturn:
    """The entry point of the installed command."""
    # Idle threads of BLAS would spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        _load_library()
        status = main()
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        status = _INTERRUPTED
    except BrokenPipeError:
        status = 141  # what a shell reports for a program whose reader has gone
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):
            stream.flush()
    if writing := sys.modules.get("crncheck.writing"):
        writing.discard_drafts()
    os._exit(status)  # a kernel may still be running, and cannot be stopped from outside


def _load_library() -> None:
    """Loading is most of a short run. It makes many objects and no garbage, as does compiling."""
    gc.disable()
    importlib.import_module("crncheck.cli.views")
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()
