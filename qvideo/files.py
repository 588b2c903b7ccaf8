"""Writing a file whole or not at all, and telling whether a file has changed."""

from __future__ import annotations

import hashlib
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from qvideo.errors import cannot_write

StrPath = str | os.PathLike[str]

_SAMPLES, _SAMPLE_BYTES = 16, 1 << 16


def write_whole(path: Path, data: bytes) -> None:
    """Write `path` through a hidden neighbour, so that no reader ever sees a part of it."""
    partial = path.with_name(f".qvideo-{secrets.token_hex(6)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(data)
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from error


def content_mark(path: Path) -> str:
    """The size of a file and a hash of up to 1 MiB spread over it. It survives a copy."""
    size = path.stat().st_size
    digest = hashlib.sha256()
    with path.open("rb") as file:
        for start in range(0, size, max(_SAMPLE_BYTES, size // _SAMPLES)):
            file.seek(start)
            digest.update(file.read(_SAMPLE_BYTES))
    return f"{size}:{digest.hexdigest()[:24]}"


def change_mark(path: Path) -> str:
    """A text that differs once the file has been written to or replaced."""
    return f"{content_mark(path)}:{path.stat().st_mtime_ns}"


def identity(path: Path) -> object:
    """Equal for two names of one file, through links and letter case too. None if there is no such file."""
    try:
        found = path.stat()
    except OSError:
        return None
    return (found.st_dev, found.st_ino) if found.st_ino else path.resolve()


def remove(path: Path) -> None:
    """Remove a file or folder of our own, as far as it can be."""
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()
