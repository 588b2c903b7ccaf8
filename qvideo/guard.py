"""The guard through which every command writes, replaces and deletes the files that users see.

- An input is never replaced or deleted, under any of its names.
- Another file is replaced only with `overwrite`, or if it is recognised as an earlier output.
- Finished work that cannot take its name is kept under a numbered one, such as `out (2).mp4`.

The guard asks the file system whether two names are one file, since letter case and links make that
impossible to tell from their spelling. Only hidden `.qvideo-*` files and folders are written without it.
"""

from __future__ import annotations

import errno
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from qvideo import files
from qvideo.errors import OutputError, cannot_write

_LOCKED = "is open in another program, or locked"
_LOCKED_ERRORS = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY)


class BlockedError(OutputError):
    """An existing file that may not or cannot be replaced."""


@dataclass(frozen=True)
class Placed:
    """The path at which a file ended up, with notices for the user."""

    path: Path
    notices: tuple[str, ...] = ()  # they name no folders, because they go into reports


@dataclass(frozen=True)
class EarlierOutput:
    """A rule that recognises an earlier output, which may be replaced without `overwrite`."""

    test: Callable[[Path], bool]
    otherwise: str  # the reason in the message for a file that fails the test


def numbered_name(path: Path, number: int) -> Path:
    """Return `path` with a number added, as in `out (2).mp4`."""
    return path.with_name(files.fitting_name(path.stem, f" ({number}){path.suffix}"))


@dataclass(frozen=True, kw_only=True)
class Guard:
    """The rules for which files one command may replace."""

    overwrite: bool
    inputs: frozenset[object] = frozenset()  # the `_keys` of every input
    earlier: EarlierOutput | None = None

    def protecting(self, inputs: Iterable[Path]) -> Guard:
        """Return a guard that protects these inputs too."""
        return replace(self, inputs=self.inputs.union(*map(_keys, inputs)))

    def accepting(self, earlier: EarlierOutput) -> Guard:
        """Return a guard that lets the files which `earlier` recognises be replaced."""
        return replace(self, earlier=earlier)

    def is_input(self, path: Path) -> bool:
        return not self.inputs.isdisjoint(_keys(path))

    def check(self, path: Path) -> None:
        """Raise if `path` may not be written."""
        location = _real_location(path)
        if not os.path.lexists(location):
            return
        if self.is_input(location):
            raise BlockedError(
                f"{path}: is an input, and inputs are never replaced. Choose another name with -o."
            )
        if os.path.isdir(location):
            raise BlockedError(f"{path}: is a folder. Choose another name with -o.")
        if self.overwrite or self._is_earlier(location):
            return
        reason = f", and {self.earlier.otherwise}" if self.earlier else ""
        raise BlockedError(
            f"{path}: already exists{reason}. Add --overwrite to replace it, or name another with -o."
        )

    def check_free(self, path: Path) -> None:
        """Raise if `path` may not be written, or if another program is known to have it locked."""
        self.check(path)
        if files.is_locked(path):
            raise BlockedError(f"{path}: {_LOCKED}. Close it there, and run this again.")

    def move(self, finished: Path, path: Path) -> None:
        """Rename a finished file to `path`, atomically."""
        self.check_free(path)
        _rename(finished, path, at_risk=path)

    def move_all(self, finished: Sequence[Path], paths: Sequence[Path]) -> None:
        """Rename several finished files, either all or none.

        Each file that is replaced is moved into the folder that its replacement came from.
        """
        with ExitStack() as undo:
            for file, path in zip(finished, paths, strict=True):
                self.check_free(path)
                if os.path.lexists(path):
                    backup = file.with_suffix(".replaced")
                    _rename(path, backup, at_risk=path)
                    undo.callback(files.rename, backup, path)
                files.rename(file, path)
                undo.callback(files.rename, path, file)
            undo.pop_all()

    def delete_earlier(self, path: Path) -> bool:
        """Delete a file if it is an earlier output and not an input. Return True if it is gone."""
        if self._is_earlier(path) and not self.is_input(path):
            with suppress(OSError):
                path.unlink()
        return not os.path.lexists(path)

    def place_with_fallback(
        self,
        path: Path,
        put: Callable[[Guard, Path], None],
        other_name: Callable[[Path, int], Path] = numbered_name,
    ) -> Placed:
        """Call `put` to store finished work at `path`, or at a free numbered name if that is blocked."""
        with suppress(BlockedError):
            put(self, path)
            return Placed(path)
        strict_guard, numbers = replace(self, overwrite=False, earlier=None), count(2)
        while True:
            other = other_name(path, next(numbers))
            with suppress(BlockedError):
                put(strict_guard, other)
                cause = "could not be replaced: another program has it open, or has just made it"
                return Placed(other, (f"{path.name} {cause}. The new one is kept as {other.name}.",))

    def write_with_fallback(self, path: Path, data: bytes) -> Placed:
        """Write a small file atomically, at `path` or, if that is blocked, at a free numbered name."""
        try:
            with files.temporary_file_for(path, data) as temporary:
                return self.place_with_fallback(path, lambda guard, name: guard.move(temporary, name))
        except OSError as error:
            raise cannot_write(path, error) from error

    def write(self, path: Path, data: bytes) -> None:
        """Write a small file atomically. Raise OutputError afterwards if it had to take another name."""
        if notices := self.write_with_fallback(path, data).notices:
            raise OutputError(notices[0])

    def _is_earlier(self, path: Path) -> bool:
        try:
            return self.earlier is not None and path.is_file() and self.earlier.test(path)
        except OSError:  # an unreadable file cannot be proved to be ours
            return False


def _real_location(path: Path) -> Path:
    """Return the location of `path` once its folders are made.

    `new/../in.mp4` does not exist until `new` does, but writing to it would replace `in.mp4`.
    """
    return Path(os.path.realpath(path.parent), path.name)


def _keys(path: Path) -> set[object]:
    """Return keys by which to recognise a file. Two names of one file share at least one key.

    The inode is not enough, since some network shares give a file another one for each spelling of its name.
    """
    try:
        stat = path.stat()
    except OSError:
        return set()
    spelling = files.fold_name(os.path.realpath(path))
    return {files.identity(path), (spelling, stat.st_size, stat.st_mtime_ns)}


def _rename(old: Path, new: Path, *, at_risk: Path) -> None:
    """Rename a file, and raise BlockedError if that fails because the user's file `at_risk` is locked."""
    try:
        files.rename(old, new)
    except OSError as error:
        if error.errno in _LOCKED_ERRORS and os.path.lexists(at_risk):
            raise BlockedError(f"{at_risk}: {_LOCKED}.") from error
        raise
