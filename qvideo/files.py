"""Plain operations on files, alike on every system. What users see is written through guard.py.

Files that are only in iCloud. macOS lists such a `name.mov` as the hidden file `.name.mov.icloud`.
"""

from __future__ import annotations

import hashlib
import os
import secrets
import shutil
import sys
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qvideo.errors import InputError, cannot_write

StrPath = str | os.PathLike[str]

_UNIQUE_BYTES = 6
_SAMPLES, _SAMPLE_BYTES = 16, 1 << 16
_MARK_LETTERS = 24
_LONGEST_NAME = 255  # bytes on Linux, and UTF-16 units on macOS and Windows
_SHORTENED_BYTES, _STEM_MARK_LETTERS = 200, 8
# On Windows a virus scanner or Explorer opens any new file for a moment, and so holds it.
_PAUSES = (0.01, 0.05, 0.1, 0.3, 0.5) if sys.platform == "win32" else ()
# From the Windows API.
_GENERIC_READ = 0x80000000
_UNSHARED = 0
_OPEN_EXISTING = 3
_SHARING_VIOLATION = 32
_HIDDEN = 2


def unique_word() -> str:
    """For a name that no other run will choose."""
    return secrets.token_hex(_UNIQUE_BYTES)


@contextmanager
def draft_of(path: Path, data: bytes) -> Iterator[Path]:
    """A hidden neighbour of `path` that holds `data`, to be renamed, so that no reader ever sees a part."""
    draft = path.with_name(f".qvideo-{unique_word()}.part")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        draft.write_bytes(data)
        yield draft
    finally:
        remove(draft)


def write_whole(path: Path, data: bytes) -> None:
    """Write one of our own hidden files."""
    try:
        with draft_of(path, data) as draft:
            rename(draft, path)
    except OSError as error:
        raise cannot_write(path, error) from error


def rename(old: Path, new: Path) -> None:
    """In one step, and in place of any file called `new`."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(old, new)
        time.sleep(pause)
    return os.replace(old, new)


def is_held(path: Path) -> bool:
    """Whether a program keeps the file open, so that it cannot be replaced. Only Windows tells beforehand."""
    for pause in _PAUSES:
        if not _is_open(path):
            return False
        time.sleep(pause)
    return _is_open(path)


def _is_open(path: Path) -> bool:
    if sys.platform == "win32":
        import ctypes
        from ctypes.wintypes import DWORD, HANDLE

        system = ctypes.WinDLL("kernel32", use_last_error=True)
        system.CreateFileW.restype = HANDLE
        handle = system.CreateFileW(str(path), DWORD(_GENERIC_READ), _UNSHARED, None, _OPEN_EXISTING, 0, None)
        if handle == HANDLE(-1).value:
            return ctypes.get_last_error() == _SHARING_VIOLATION
        system.CloseHandle(HANDLE(handle))
    return False


def hide(path: Path) -> None:
    """Elsewhere the dot in front of its name does that."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetFileAttributesW(str(path), _HIDDEN)


def is_hidden(path: Path) -> bool:
    if sys.platform == "win32":
        with suppress(OSError):
            if path.lstat().st_file_attributes & _HIDDEN:
                return True
    return path.name.startswith(".")


def alike(name: str) -> str:
    """Equal for names that macOS or Windows would take for one."""
    return unicodedata.normalize("NFC", name).casefold()


def is_too_long(name: str) -> bool:
    if sys.platform == "linux":
        return len(os.fsencode(name)) > _LONGEST_NAME
    return len(name.encode("utf-16-le", "surrogatepass")) // 2 > _LONGEST_NAME


def fitting_name(stem: str, ending: str) -> str:
    """Join the parts of a name that qvideo makes up. The stem is shortened if the name would be too long."""
    return shortened_name(stem, ending) if is_too_long(stem + ending) else stem + ending


def shortened_name(stem: str, ending: str) -> str:
    """Cut the stem, and add a hash of it, so that stems which begin alike still get different names."""
    whole = os.fsencode(stem)
    tail = f"~{hashlib.sha256(whole).hexdigest()[:_STEM_MARK_LETTERS]}{ending}"
    room = max(_SHORTENED_BYTES - len(os.fsencode(tail)), 0)
    return whole[:room].decode(errors="ignore") + tail


def content_fingerprint(path: Path, *, first: int | None = None) -> str:
    """The size of a file, or of its `first` bytes, and a hash of up to 1 MiB of those. It survives a copy."""
    size = path.stat().st_size if first is None else first
    digest = hashlib.sha256()
    with path.open("rb") as file:
        for start in range(0, size, max(_SAMPLE_BYTES, size // _SAMPLES)):
            file.seek(start)
            digest.update(file.read(min(_SAMPLE_BYTES, size - start)))
    return f"{size}:{digest.hexdigest()[:_MARK_LETTERS]}"


def change_fingerprint(path: Path) -> str:
    """A text that differs once the file has been written to or replaced."""
    return f"{content_fingerprint(path)}:{path.stat().st_mtime_ns}"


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


_BEFORE, _AFTER = ".", ".icloud"


def placeholder_of(path: Path) -> Path:
    return path.parent / f"{_BEFORE}{path.name}{_AFTER}"


def name_in_finder(name: str) -> str:
    """Return the name of the file that a placeholder stands for. Any other name stays."""
    if name.startswith(_BEFORE) and name.endswith(_AFTER):
        return name[len(_BEFORE) : -len(_AFTER)] or name
    return name


def is_only_in_icloud(path: Path) -> bool:
    return not os.path.lexists(path) and os.path.isfile(placeholder_of(path))


def refuse_if_only_in_icloud(path: Path) -> None:
    if is_only_in_icloud(path):
        raise InputError(
            f"{path}: is not yet downloaded from iCloud. In Finder, right-click it and choose Download Now."
        )
