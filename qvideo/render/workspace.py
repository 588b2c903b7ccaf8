"""The hidden folder beside an output in which it is made. Finished segments wait there for a rerun."""

from __future__ import annotations

import errno
import hashlib
import json
import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from qvideo.errors import OutputError
from qvideo.files import remove

FORMAT_VERSION = 1

_PREFIX = ".qvideo-work-"
_LOCK, _RECIPE, _TICKET = "lock", "recipe.json", "running"


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def start(self, recipe: str) -> None:
        """Clear what an earlier run left, but for finished segments of the same recipe."""
        stated = json.dumps({"format_version": FORMAT_VERSION, "recipe": recipe}).encode()
        path = self.folder / _RECIPE
        self._clear(keep_segments=path.is_file() and path.read_bytes() == stated)
        path.write_bytes(stated)
        (self.folder / _TICKET).write_text(secrets.token_hex(8))

    def _clear(self, *, keep_segments: bool) -> None:
        for path in self.folder.iterdir():
            if path.name != _LOCK and not (keep_segments and path.name.startswith(("part-", _RECIPE))):
                remove(path)

    def _has_segments(self) -> bool:
        """Whether it holds finished work that a rerun can go on from."""
        return any(self.folder.glob("part-*.json"))


def ticket(folder: Path) -> str | None:
    """A word that names the run now using the workspace, by which a worker learns that its run is over."""
    try:
        return (folder / _TICKET).read_text()
    except OSError:
        return None


@contextmanager
def workspace(output: Path) -> Iterator[Workspace]:
    """Held by one run at a time. It is removed at the end, unless a failed run has finished segments."""
    name = hashlib.sha256(os.fsencode(output.name)).hexdigest()[:12]
    space = Workspace(Path(os.path.abspath(output.parent)) / f"{_PREFIX}{name}")
    _sweep(space.folder.parent)
    space.folder.mkdir(parents=True, exist_ok=True)
    keep = False
    with (space.folder / _LOCK).open("ab") as lock:
        if not _take(lock):
            raise OutputError(
                f"{output}: another qvideo is writing it now. Wait for that, or choose another name."
            )
        try:
            yield space
        except BaseException:
            keep = space._has_segments()
            raise
        finally:
            with suppress(OSError):
                space._clear(keep_segments=keep)
            lock.close()
            if not keep:
                remove(space.folder)


def _sweep(parent: Path) -> None:
    """Remove the workspaces of killed runs that hold nothing to go on from."""
    for recipe in list(parent.glob(f"{_PREFIX}*/{_RECIPE}")):
        with suppress(OSError):
            with (recipe.parent / _LOCK).open("r+b") as lock:
                dead = _take(lock) and not Workspace(recipe.parent)._has_segments()
            if dead:
                remove(recipe.parent)


def _take(lock: BinaryIO) -> bool:
    """The system drops the lock when its process dies. A file system without locks lets everyone in."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True
