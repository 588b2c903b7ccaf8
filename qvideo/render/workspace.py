"""The hidden folder beside an output in which it is made. Finished segments wait there for a rerun."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qvideo.errors import OutputError
from qvideo.files import remove, unique_word
from qvideo.render import owners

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
        kept = (owners.PREFIX, "part-", _RECIPE) if keep_segments else (owners.PREFIX,)
        for path in list(self.folder.iterdir()):
            if not path.name.startswith(kept):
                remove(path)

    def _leave(self, owner: owners.Owner, *, keep_segments: bool) -> None:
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
    owner = owners.take(space.folder)
    if owner is None:
        raise OutputError(
            f"{output}: another qvideo is writing it now. Wait for that, or choose another name. "
            f"A run that was killed on another machine lets go within {owners.SILENT_SECONDS} seconds."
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
            if owner := owners.take_if_abandoned(space.folder, _ABANDONED_SECONDS):
                space._leave(owner, keep_segments=space._has_segments())
