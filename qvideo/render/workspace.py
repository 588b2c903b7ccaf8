"""The hidden work folder beside an output. A render is made there, and finished segments wait for a rerun.

One run owns the folder at a time. That is settled without file locks, which network shares refuse or only
pretend to honour. A run that wants the folder puts an owner file in it, and then looks for those of other
runs. Of two runs that arrive together, at least one sees the other.

The owner file's name identifies the run, which writes to the file regularly as a heartbeat. An owner on this
machine is dead once its process is gone. One on another machine is dead once its heartbeat has long stopped.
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

FORMAT_VERSION = 2
OWNER_PREFIX = "owner-"
SILENT_SECONDS = 120  # a run on another machine may be taken over after this long without a heartbeat

_HEARTBEAT_SECONDS = 10
_MACHINE_ID_DIGITS = 8
_TRIES = 5
_MAX_RETRY_DELAY = 0.2  # seconds between tries
_OWNER_NAME = re.compile(rf"{OWNER_PREFIX}(?P<machine>\w+)-(?P<process>\d+)-(?P<since>\d+)-\w+")

_FOLDER_PREFIX = ".qvideo-work-"
_FOLDER_HASH_DIGITS = 12
_RECIPE_FILE, _RUN_ID_FILE = "recipe.json", "running"
# Another output's folder is given far longer: that machine may be asleep, and nobody needs the folder.
_ABANDONED_SECONDS = 24 * 3600


@contextmanager
def workspace(output: Path) -> Iterator[Workspace]:
    """Own the workspace of `output` for the length of the block. Raise OutputError if another run owns it.

    The folder is removed at the end, unless the run failed and has segments to resume from.
    """
    name = hashlib.sha256(os.fsencode(output.name)).hexdigest()[:_FOLDER_HASH_DIGITS]
    space = Workspace(Path(os.path.abspath(output.parent)) / f"{_FOLDER_PREFIX}{name}")
    remove_abandoned(space.folder.parent)
    owner = _acquire(space.folder)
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


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._resumable = True

    def start(self, recipe: str, *, resumable: bool = False) -> None:
        """Clear what an earlier run left, except for finished segments of the same recipe.

        A failure leaves nothing behind, unless the render is `resumable` or an earlier run left it a segment.
        """
        content = json.dumps({"format_version": FORMAT_VERSION, "recipe": recipe}).encode()
        path = self.folder / _RECIPE_FILE
        self._clear(keep_segments=path.is_file() and path.read_bytes() == content)
        self._resumable = resumable or self._has_segments()
        path.write_bytes(content)
        (self.folder / _RUN_ID_FILE).write_text(unique_word())

    @contextmanager
    def keeping_segments(self) -> Iterator[None]:
        """Keep the finished segments if the block raises an OSError, even a short render's only one."""
        try:
            yield
        except OSError:
            self._resumable = True
            raise

    def mark_not_resumable(self) -> None:
        """Mark the segments as useless to a rerun, so that a failure does not keep them."""
        self._resumable = False

    def _clear(self, *, keep_segments: bool) -> None:
        kept = (OWNER_PREFIX, "part-", _RECIPE_FILE) if keep_segments else (OWNER_PREFIX,)
        for path in list(self.folder.iterdir()):
            if not path.name.startswith(kept):
                remove(path)

    def _leave(self, owner: Owner, *, keep_segments: bool) -> None:
        """Empty the folder while this run still owns it, and then release it."""
        try:
            with suppress(OSError):
                if owner.holds():
                    self._clear(keep_segments=keep_segments)
        finally:
            owner.release()

    def _has_segments(self) -> bool:
        """Return True if the folder holds finished segments that a rerun can resume from."""
        return any(self.folder.glob("part-*.json"))


def current_run_id(folder: Path) -> str | None:
    """Return the id of the run that is using a workspace. A cluster's worker stops when it changes."""
    try:
        return (folder / _RUN_ID_FILE).read_text()
    except OSError:
        return None


def remove_abandoned(parent: Path) -> None:
    """Remove the workspaces in `parent` that killed runs left with nothing to resume from."""
    for space in map(Workspace, list(parent.glob(f"{_FOLDER_PREFIX}*"))):
        with suppress(OSError):
            if space.folder.is_symlink() or space._has_segments():
                continue
            if owner := _acquire_if_abandoned(space.folder, _ABANDONED_SECONDS):
                space._leave(owner, keep_segments=space._has_segments())


class Owner:
    """A run's ownership of a folder, kept alive by a heartbeat thread."""

    def __init__(self, file: Path) -> None:
        self._file, self._released = file, threading.Event()
        threading.Thread(target=self._heartbeat, name="qvideo-owner", daemon=True).start()

    def holds(self) -> bool:
        """Return False once another run has presumed this one dead, as after a laptop's long sleep."""
        return self._file.exists()

    def release(self) -> None:
        """Give up the folder. It is removed only if it is empty, so a run that has just arrived keeps it."""
        self._released.set()
        remove(self._file)
        with suppress(OSError):
            self._file.parent.rmdir()

    def _heartbeat(self) -> None:
        while not self._released.wait(_HEARTBEAT_SECONDS):
            with suppress(OSError), self._file.open("r+b") as file:
                file.write(b".")  # a write is timed by the file server's clock, which all its users share


def _acquire(folder: Path) -> Owner | None:
    """Create the folder if necessary, and take ownership of it. Return None if a living run owns it."""
    errors = []
    for _ in range(_TRIES):
        try:
            if owner := _try_to_acquire(folder, SILENT_SECONDS):
                return owner
        except (FileNotFoundError, FileExistsError, PermissionError) as error:
            errors.append(error)  # its last owner may be removing it just now
        time.sleep(random.SystemRandom().uniform(0, _MAX_RETRY_DELAY))
    if len(errors) == _TRIES:
        raise errors[-1]
    return None


def _acquire_if_abandoned(folder: Path, silent_seconds: float) -> Owner | None:
    """Take ownership of another output's folder, without disturbing any run that still uses it."""
    if any(_is_alive(file, time.time(), silent_seconds) for file in _owner_files(folder)):
        return None
    return _try_to_acquire(folder, silent_seconds)


def _try_to_acquire(folder: Path, silent_seconds: float) -> Owner | None:
    folder.mkdir(parents=True, exist_ok=True)
    hide(folder)
    own_file = folder / f"{OWNER_PREFIX}{_machine_id()}-{os.getpid()}-{int(time.time())}-{unique_word()}"
    own_file.open("xb").close()
    try:
        others = [file for file in _owner_files(folder) if file != own_file]
        if any(_is_alive(file, own_file.stat().st_mtime, silent_seconds) for file in others):
            remove(own_file)
            return None
        for file in others:
            remove(file)
        return Owner(own_file)
    except BaseException:
        remove(own_file)
        raise


def _owner_files(folder: Path) -> list[Path]:
    return [folder / name for name in os.listdir(folder) if name.startswith(OWNER_PREFIX)]


def _is_alive(file: Path, now: float, silent_seconds: float) -> bool:
    try:
        silence = now - file.stat().st_mtime
    except FileNotFoundError:
        return False
    owner = _OWNER_NAME.fullmatch(file.name)
    if owner is None or owner["machine"] != _machine_id():
        return silence < silent_seconds

    import psutil

    try:
        process = psutil.Process(int(owner["process"]))
        if process.status() == psutil.STATUS_ZOMBIE:
            return False
        # A silent owner is only suspended, unless a newer process has been given its id.
        return bool(silence < SILENT_SECONDS or process.create_time() < int(owner["since"]) + 1)
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return silence < silent_seconds


@cache
def _machine_id() -> str:
    """Return an id that is equal for processes that can see each other.

    The host name is not enough, since containers and cloned machines may share one.
    """
    facts = [socket.gethostname()]
    with suppress(OSError):
        facts += [Path("/proc/sys/kernel/random/boot_id").read_text(), os.readlink("/proc/self/ns/pid")]
    return hashlib.sha256(os.fsencode(" ".join(facts))).hexdigest()[:_MACHINE_ID_DIGITS]
