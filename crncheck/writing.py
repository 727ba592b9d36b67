"""Files are written whole or not at all."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ctmc import InputError

_DRAFTS: set[Path] = set()


def write_whole(path: Path, content: str | bytes) -> None:
    with opened_whole(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


@contextmanager
def opened_whole(path: Path) -> Iterator[BinaryIO]:
    """What is written takes the place of the old file at the end, if nothing went wrong."""
    target = Path(os.path.realpath(path))
    refuse_read_only(path)
    partial = target.with_name(f".crncheck-{os.getpid()}.part")
    _DRAFTS.add(partial)
    try:
        if path.exists() and not path.is_file():  # such as a pipe, which cannot be replaced
            with path.open("wb") as file:
                yield file
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            if target.exists():  # before any data, which may be private
                _copy_access(target, partial)
            yield file
        partial.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
    finally:
        _discard(partial)


def discard_drafts() -> None:
    """Before the process ends, as another thread may be in the middle of a long file."""
    for draft in list(_DRAFTS):
        _discard(draft)


def _discard(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()
    _DRAFTS.discard(draft)


def refuse_read_only(path: Path) -> None:
    """Renaming would replace it all the same, and the system would let an administrator write."""
    with suppress(OSError):
        if not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
            raise InputError(f"{path}: this file is read-only; name another, or make it writable")


def _copy_access(old: Path, new: Path) -> None:
    """The mode, and the group and the owner as far as we may set them."""
    status = old.stat()
    with suppress(OSError, AttributeError):
        os.chown(new, -1, status.st_gid)
        os.chown(new, status.st_uid, -1)
    with suppress(OSError):  # some file systems have no modes
        new.chmod(stat.S_IMODE(status.st_mode))
