"""Which run owns a work folder, without file locks: network shares refuse those, or only pretend.

A run that wants the folder puts a file of its own in it, and then looks for those of others. Of two that
come at once, at least one sees the other. The file's name says who it is, and the run touches it while it
lives. An owner on this machine is dead once its process is gone; one elsewhere, once it has long been silent.

The hidden folder beside an output in which it is made. Finished segments wait there for a rerun.
"""

from __future__ import annotations

import hashlib
import json
import os
import random
import re
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from qvideo.errors import OutputError
from qvideo.files import hide, remove, unique_word

OWNER_PREFIX = "owner-"
SILENT_SECONDS = 120  # after which a run on another machine may be taken over

_BEAT_SECONDS = 10
_MACHINE_LETTERS = 8
_TRIES = 5
_MOST_PAUSE = 0.2  # seconds between tries
_NAME = re.compile(rf"{OWNER_PREFIX}(?P<machine>\w+)-(?P<process>\d+)-(?P<since>\d+)-\w+")


class Owner:
    """This run's hold on a folder."""

    def __init__(self, file: Path) -> None:
        self._file, self._released = file, threading.Event()
        threading.Thread(target=self._beat, name="qvideo-owner", daemon=True).start()

    def holds(self) -> bool:
        """False once another run has taken this one for dead, as after a laptop's long sleep."""
        return self._file.exists()

    def release(self) -> None:
        """The folder goes only if it is empty, so never from under a run that has just come."""
        self._released.set()
        remove(self._file)
        with suppress(OSError):
            self._file.parent.rmdir()

    def _beat(self) -> None:
        while not self._released.wait(_BEAT_SECONDS):
            with suppress(OSError), self._file.open("r+b") as file:
                file.write(b".")  # a write is timed by the file server's clock, which all its users share


def take(folder: Path) -> Owner | None:
    """Make the folder if need be, and own it. None if a living run does."""
    errors = []
    for _ in range(_TRIES):
        try:
            if owner := _try_to_take(folder, SILENT_SECONDS):
                return owner
        except (FileNotFoundError, FileExistsError, PermissionError) as error:
            errors.append(error)  # its last owner may be removing it just now
        time.sleep(random.SystemRandom().uniform(0, _MOST_PAUSE))
    if len(errors) == _TRIES:
        raise errors[-1]
    return None


def take_if_abandoned(folder: Path, silent_seconds: float) -> Owner | None:
    """Own a folder of another output, without disturbing any run that uses it."""
    if any(_is_alive(file, time.time(), silent_seconds) for file in _owner_files(folder)):
        return None
    return _try_to_take(folder, silent_seconds)


def _try_to_take(folder: Path, silent_seconds: float) -> Owner | None:
    folder.mkdir(parents=True, exist_ok=True)
    hide(folder)
    mine = folder / f"{OWNER_PREFIX}{_machine()}-{os.getpid()}-{int(time.time())}-{unique_word()}"
    mine.open("xb").close()
    try:
        others = [file for file in _owner_files(folder) if file != mine]
        if any(_is_alive(file, mine.stat().st_mtime, silent_seconds) for file in others):
            remove(mine)
            return None
        for file in others:
            remove(file)
        return Owner(mine)
    except BaseException:
        remove(mine)
        raise


def _owner_files(folder: Path) -> list[Path]:
    return [folder / name for name in os.listdir(folder) if name.startswith(OWNER_PREFIX)]


def _is_alive(file: Path, now: float, silent_seconds: float) -> bool:
    try:
        silence = now - file.stat().st_mtime
    except FileNotFoundError:
        return False
    owner = _NAME.fullmatch(file.name)
    if owner is None or owner["machine"] != _machine():
        return silence < silent_seconds

    import psutil

    try:
        process = psutil.Process(int(owner["process"]))
        if process.status() == psutil.STATUS_ZOMBIE:
            return False
        # A silent owner is only suspended, unless a younger process has been given its number.
        return bool(silence < SILENT_SECONDS or process.create_time() < int(owner["since"]) + 1)
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return silence < silent_seconds


@cache
def _machine() -> str:
    """Equal for processes that can see each other. Containers and cloned machines may share a host name."""
    facts = [socket.gethostname()]
    with suppress(OSError):
        facts += [Path("/proc/sys/kernel/random/boot_id").read_text(), os.readlink("/proc/self/ns/pid")]
    return hashlib.sha256(os.fsencode(" ".join(facts))).hexdigest()[:_MACHINE_LETTERS]


FORMAT_VERSION = 2

_PREFIX = ".qvideo-work-"
_NAME_LETTERS = 12
_RECIPE, _TICKET = "recipe.json", "running"
_ABANDONED_SECONDS = 24 * 3600  # another machine's run may be asleep, and nobody is waiting for its folder


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._resumable = True

    def start(self, recipe: str, *, resumable: bool = False) -> None:
        """Clear what an earlier run left, but for finished segments of the same recipe.

        Unless the render is `resumable`, or an earlier run left it a segment, a failure leaves nothing.
        """
        stated = json.dumps({"format_version": FORMAT_VERSION, "recipe": recipe}).encode()
        path = self.folder / _RECIPE
        self._clear(keep_segments=path.is_file() and path.read_bytes() == stated)
        self._resumable = resumable or self._has_segments()
        path.write_bytes(stated)
        (self.folder / _TICKET).write_text(unique_word())

    @contextmanager
    def keeping_segments(self) -> Iterator[None]:
        """A fault in here, which Ctrl-C is not, leaves even a short render's one segment."""
        try:
            yield
        except OSError:
            self._resumable = True
            raise

    def give_up(self) -> None:
        """No rerun will want these segments."""
        self._resumable = False

    def _clear(self, *, keep_segments: bool) -> None:
        kept = (OWNER_PREFIX, "part-", _RECIPE) if keep_segments else (OWNER_PREFIX,)
        for path in list(self.folder.iterdir()):
            if not path.name.startswith(kept):
                remove(path)

    def _leave(self, owner: Owner, *, keep_segments: bool) -> None:
        """It is emptied while it is still ours."""
        try:
            with suppress(OSError):
                if owner.holds():
                    self._clear(keep_segments=keep_segments)
        finally:
            owner.release()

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
    name = hashlib.sha256(os.fsencode(output.name)).hexdigest()[:_NAME_LETTERS]
    space = Workspace(Path(os.path.abspath(output.parent)) / f"{_PREFIX}{name}")
    sweep(space.folder.parent)
    owner = take(space.folder)
    if owner is None:
        raise OutputError(
            f"{output}: another qvideo is writing it now. Wait for that, or choose another name. "
            f"A run that was killed on another machine lets go within {SILENT_SECONDS} seconds."
        )
    keep = False
    try:
        yield space
    except BaseException:
        keep = space._resumable and space._has_segments()
        raise
    finally:
        space._leave(owner, keep_segments=keep)


def sweep(parent: Path) -> None:
    """Remove the workspaces of killed runs that hold nothing to go on from."""
    for space in map(Workspace, list(parent.glob(f"{_PREFIX}*"))):
        with suppress(OSError):
            if space.folder.is_symlink() or space._has_segments():
                continue
            if owner := take_if_abandoned(space.folder, _ABANDONED_SECONDS):
                space._leave(owner, keep_segments=space._has_segments())
