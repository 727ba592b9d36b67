"""A second process compiles the kernels that some work is known to need, and fills the cache.

It starts with the last, so that it meets the work halfway. The list is only a hint: the work
compiles whatever it does not find, and an entry that no longer fits the code is passed over.
"""

import gc
import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from pkgutil import resolve_name
from types import NoneType
from typing import Any

import numpy as np

from ctmc.jit import cache
from ctmc.jit.kernels import Kernel
from ctmc.jit.kinds import Kind

_ROOT = Path(__file__).parents[2]


def line_for(kernel: Kernel, kind: Kind) -> str:
    """A variant's entry in a list."""
    return json.dumps([kernel, kind], default=_name, separators=(",", ":"))


@contextmanager
def compiling_ahead(listed: Path) -> Iterator[bool]:
    """Gives whether it has started. It does not if most of the list is compiled already."""
    are_kept = [bool(cache.read(*variant)) for variant in _variants(listed)]
    paths = os.pathsep.join(filter(None, (str(_ROOT), os.environ.get("PYTHONPATH"))))
    helper = None
    with ExitStack() as stack:
        if 2 * sum(are_kept) < len(are_kept):
            with suppress(OSError):
                helper = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, listed],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"PYTHONPATH": paths},
                )
                stack.enter_context(helper)
                stack.callback(helper.kill)
        yield helper is not None


def _variants(listed: Path) -> Iterator[tuple[Kernel, Kind]]:
    for line in listed.read_text(encoding="utf-8").splitlines():
        name, kind = json.loads(line)
        with suppress(ImportError, AttributeError):
            if isinstance(kernel := resolve_name(name), Kernel):
                yield kernel, _kind(kind)


def _name(thing: Any) -> str:
    if isinstance(thing, np.dtype):
        return thing.name
    return "types:NoneType" if thing is NoneType else f"{thing.__module__}:{thing.__qualname__}"


def _kind(written: Any) -> Kind:
    match written:
        case "numpy:ndarray", dtype, *rest:
            return np.ndarray, np.dtype(dtype), *rest
        case list():
            return tuple(map(_kind, written))
    return resolve_name(written)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # the pipe closes, however the parent ends
    os._exit(0)


if __name__ == "__main__":
    gc.set_threshold(50_000)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    for kernel, kind in reversed([*_variants(Path(sys.argv[1]))]):
        with suppress(Exception):
            kernel.code(kind)
