"""Files that spare the next process some work: compiled kernels, and the tables of parsers."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_SEAL = 32  # bytes


class Slot:
    """The file for one `variant` of a thing that is made from the module `source`.

    It starts with a digest of its `ingredients` and of the rest. So a file that is out of date, cut
    short or damaged counts as missing, and processes need no lock.
    """

    def __init__(self, source: Path, name: str, variant: str, ingredients: str) -> None:
        identity = _digest(str(source), name, variant)
        self._ingredients = identity + _digest(ingredients)
        file = f"{source.stem}.{name}-{identity[:8].hex()}.cache"
        self._paths = [folder / file for folder in _folders(source)]

    def read(self) -> bytes | None:
        for path in self._paths:
            with suppress(OSError):
                content = path.read_bytes()
                if content == self._sealed(content[_SEAL:]):
                    return content[_SEAL:]
        return None

    def write(self, content: bytes) -> None:
        """To the first folder that takes it, if any does."""
        for path in self._paths:
            draft = path.with_suffix(f".{os.getpid()}")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self._sealed(content))
                draft.replace(path)
                return
            except OSError:
                with suppress(OSError):
                    draft.unlink()

    def _sealed(self, content: bytes) -> bytes:
        return hashlib.sha256(self._ingredients + content).digest() + content


def _folders(source: Path) -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
        return
    if source.is_file():
        yield source.parent / "__pycache__"
    with suppress(RuntimeError):  # a user may have no home
        common = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        yield Path(common or Path.home() / ".cache") / "crncheck"


def _digest(*texts: str) -> bytes:
    return hashlib.sha256("\0".join(texts).encode(errors="replace")).digest()
