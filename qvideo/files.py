"""Low-level file operations that behave the same on every system.

They cover atomic writes, file names, fingerprints and iCloud's placeholders. Files that users see are written
through guard.py.
"""

from __future__ import annotations

import hashlib
import os
import re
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

# The parts of a file's name that some system refuses or hides: certain characters, a dot at the start, a dot
# or a space at the end, an empty name, and the names of Windows' devices.
NOT_IN_A_NAME = re.compile(
    r'[\x00-\x1f\x7f/\\:*?"<>|\ud800-\udfff]|^\.|[. ]$|^$|^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$))',
    re.IGNORECASE,
)

_RANDOM_BYTES = 6
_SAMPLES, _SAMPLE_BYTES = 16, 1 << 16  # a fingerprint hashes this many blocks of this size
_HASH_DIGITS = 24
_MAX_NAME_LENGTH = 255  # bytes on Linux, and UTF-16 units on macOS and Windows
_SHORTENED_BYTES, _STEM_HASH_DIGITS = 200, 8
# Seconds between retries. On Windows, a virus scanner or Explorer locks any new file for a moment.
_RETRY_DELAYS = (0.01, 0.05, 0.1, 0.3, 0.5) if sys.platform == "win32" else ()
# From the Windows API.
_GENERIC_READ = 0x80000000
_UNSHARED = 0
_OPEN_EXISTING = 3
_SHARING_VIOLATION = 32
_HIDDEN = 2

# macOS lists a `name.mov` that is only in iCloud as the hidden file `.name.mov.icloud`.
_ICLOUD_PREFIX, _ICLOUD_SUFFIX = ".", ".icloud"


def write_whole(path: Path, data: bytes) -> None:
    """Write one of qvideo's own hidden files atomically, without the guard."""
    try:
        with temporary_file_for(path, data) as temporary:
            rename(temporary, path)
    except OSError as error:
        raise cannot_write(path, error) from error


@contextmanager
def temporary_file_for(path: Path, data: bytes) -> Iterator[Path]:
    """Write `data` to a hidden file beside `path`, and yield that file for the caller to rename.

    No reader ever sees a half-written `path` that way. The file is removed unless it was renamed.
    """
    temporary = path.with_name(f".qvideo-{unique_word()}.part")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        temporary.write_bytes(data)
        yield temporary
    finally:
        remove(temporary)


def rename(old: Path, new: Path) -> None:
    """Rename a file atomically, replacing any file called `new`."""
    for delay in _RETRY_DELAYS:
        with suppress(PermissionError):
            return os.replace(old, new)
        time.sleep(delay)
    return os.replace(old, new)


def remove(path: Path) -> None:
    """Remove one of qvideo's own files or folders, ignoring errors."""
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


def unique_word() -> str:
    """Return random hex digits, for a file name that no other run will choose."""
    return secrets.token_hex(_RANDOM_BYTES)


def is_locked(path: Path) -> bool:
    """Return True if another program has the file open, so that it cannot be replaced.

    Only Windows can tell this in advance. Elsewhere the answer is always False.
    """
    for delay in _RETRY_DELAYS:
        if not _is_open(path):
            return False
        time.sleep(delay)
    return _is_open(path)


def _is_open(path: Path) -> bool:
    if sys.platform == "win32":
        import ctypes
        from ctypes.wintypes import DWORD, HANDLE

        kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel32.CreateFileW.restype = HANDLE
        handle = kernel32.CreateFileW(
            str(path), DWORD(_GENERIC_READ), _UNSHARED, None, _OPEN_EXISTING, 0, None
        )
        if handle == HANDLE(-1).value:
            return ctypes.get_last_error() == _SHARING_VIOLATION
        kernel32.CloseHandle(HANDLE(handle))
    return False


def hide(path: Path) -> None:
    """Set a file's hidden attribute on Windows. Elsewhere the leading dot of its name hides it."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetFileAttributesW(str(path), _HIDDEN)


def is_hidden(path: Path) -> bool:
    if sys.platform == "win32":
        with suppress(OSError):
            if path.lstat().st_file_attributes & _HIDDEN:
                return True
    return path.name.startswith(".")


def fold_name(name: str) -> str:
    """Fold a name's case and Unicode form, so that names match if macOS or Windows treats them as one."""
    return unicodedata.normalize("NFC", name).casefold()


def is_too_long(name: str) -> bool:
    if sys.platform == "linux":
        return len(os.fsencode(name)) > _MAX_NAME_LENGTH
    return len(name.encode("utf-16-le", "surrogatepass")) // 2 > _MAX_NAME_LENGTH


def fitting_name(stem: str, ending: str) -> str:
    """Join a stem and an ending into a file name, shortening the stem if the name would be too long."""
    return shortened_name(stem, ending) if is_too_long(stem + ending) else stem + ending


def shortened_name(stem: str, ending: str) -> str:
    """Truncate the stem and add its hash, so that stems with the same start still get different names."""
    encoded = os.fsencode(stem)
    tail = f"~{hashlib.sha256(encoded).hexdigest()[:_STEM_HASH_DIGITS]}{ending}"
    stem_bytes = max(_SHORTENED_BYTES - len(os.fsencode(tail)), 0)
    return encoded[:stem_bytes].decode(errors="ignore") + tail


def content_fingerprint(path: Path, *, first: int | None = None) -> str:
    """Return a file's size and a hash of up to 1 MiB sampled from it. A copy has the same fingerprint.

    With `first`, only that many bytes at the start of the file count.
    """
    size = path.stat().st_size if first is None else first
    digest = hashlib.sha256()
    with path.open("rb") as file:
        for start in range(0, size, max(_SAMPLE_BYTES, size // _SAMPLES)):
            file.seek(start)
            digest.update(file.read(min(_SAMPLE_BYTES, size - start)))
    return f"{size}:{digest.hexdigest()[:_HASH_DIGITS]}"


def change_fingerprint(path: Path) -> str:
    """Return a fingerprint that changes whenever the file is written to or replaced."""
    return f"{content_fingerprint(path)}:{path.stat().st_mtime_ns}"


def identity(path: Path) -> object:
    """Return a key that all names of one file share, through links and letter case. None if it is missing."""
    try:
        stat = path.stat()
    except OSError:
        return None
    return (stat.st_dev, stat.st_ino) if stat.st_ino else path.resolve()


def placeholder_of(path: Path) -> Path:
    """Return the hidden file that macOS lists in place of `path` while that is only in iCloud."""
    return path.parent / f"{_ICLOUD_PREFIX}{path.name}{_ICLOUD_SUFFIX}"


def name_in_finder(name: str) -> str:
    """Return the name of the file that an iCloud placeholder stands for. Any other name is unchanged."""
    if name.startswith(_ICLOUD_PREFIX) and name.endswith(_ICLOUD_SUFFIX):
        return name[len(_ICLOUD_PREFIX) : -len(_ICLOUD_SUFFIX)] or name
    return name


def is_only_in_icloud(path: Path) -> bool:
    return not os.path.lexists(path) and os.path.isfile(placeholder_of(path))


def refuse_if_only_in_icloud(path: Path) -> None:
    if is_only_in_icloud(path):
        raise InputError(
            f"{path}: is not yet downloaded from iCloud. In Finder, right-click it and choose Download Now."
        )
