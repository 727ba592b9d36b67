"""Files are written whole or not at all."""

import os
import stat
from contextlib import suppress
from pathlib import Path

from ctmc import InputError


def write_whole(path: Path, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    refuse_read_only(path)
    partial = target.with_name(f".crncheck-{os.getpid()}.part")
    try:
        if path.exists() and not path.is_file():  # such as a pipe, which cannot be replaced
            path.write_bytes(data)
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            if target.exists():  # before any data, which may be private
                _copy_access(target, partial)
            file.write(data)
        partial.replace(target)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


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
