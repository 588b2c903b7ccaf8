"""The files that the page sends. A browser does not tell where a file is, so the studio works on a copy."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from qvideo.errors import InputError, OptionError, OutputError
from qvideo.files import NOT_IN_A_NAME, fitting_name, remove, unique_word
from qvideo.media.read.container import names_other_files
from qvideo.render.workspace import workspace

_FOLDER_NAME = "qvideo-sent"
_ONLY_FOR_ITS_OWNER = 0o700
_SPARE_BYTES = 200_000_000  # left free for the system, and for the studio's other temporary files
_LONGEST_SUFFIX = 16


def was_sent(path: Path) -> bool:
    return path.parent.parent.name == _FOLDER_NAME


def without_their_folders(message: str) -> str:
    """Name the sent files in a message as the artist knows them."""
    temporary = re.escape(os.path.abspath(tempfile.gettempdir()))
    return re.sub(rf"{temporary}\S+{_FOLDER_NAME}[/\\]\w+[/\\]", "", message)


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """Yield a private folder, and remove it at the end. If the studio is killed, the next one removes it."""
    with ExitStack() as stack:
        try:
            space = stack.enter_context(workspace(Path(tempfile.gettempdir(), unique_word())))
            (folder := space.folder / _FOLDER_NAME).mkdir(_ONLY_FOR_ITS_OWNER)
        except OSError as error:
            raise OutputError(
                f"{tempfile.gettempdir()}: cannot hold the studio's temporary files ({error.strerror}). "
                "Free some space there."
            ) from error
        yield folder


class SentFiles:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: dict[str, Path] = {}  # by the ids that the page knows

    def check_room(self, name: str, size: int) -> None:
        """Raise OutputError if the disk cannot hold a file of `size` bytes."""
        free = max(shutil.disk_usage(self._folder).free - _SPARE_BYTES, 0)
        if size > free:
            raise _no_room(name, f"it needs {size / 1e9:,.2f} GB, and {free / 1e9:,.2f} GB can be spared")

    @contextmanager
    def receiving(self, name: str, size: int) -> Iterator[tuple[str, IO[bytes]]]:
        """Yield a new file's id, and the file to write into. If the block fails, nothing of it stays."""
        self.check_room(name, size)
        file_id, plain = unique_word(), Path(NOT_IN_A_NAME.sub("_", name))
        path = self._folder / file_id / fitting_name(plain.stem, plain.suffix[:_LONGEST_SUFFIX])
        with ExitStack() as undo:
            undo.callback(remove, path.parent)
            try:
                path.parent.mkdir()
                with path.open("xb") as file:
                    yield file_id, file
            except OSError as error:
                raise _no_room(name, error.strerror or str(error)) from error
            undo.pop_all()
        self._files[file_id] = path

    def file(self, file_id: str) -> Path:
        """Return a file that was sent. Refuse a playlist, through which the page could name any path."""
        if not (path := self._files.get(file_id)):
            raise OptionError("The studio has no such file. Open it again.")
        if names_other_files(path):
            raise InputError(f"{path}: is a playlist, which only names other files. Open the clip itself.")
        return path

    def named(self, name: str) -> Path | None:
        """Return the latest file of this name."""
        return next((path for path in reversed(list(self._files.values())) if path.name == name), None)


def _no_room(name: str, cause: str) -> OutputError:
    return OutputError(
        f"{name}: the disk cannot hold a copy of it ({cause}). Free some space, or move the file into the "
        "studio's folder and pick it under Open, which makes no copy."
    )
